"""What calib says in a run: its jobs' messages, and at the end a table with a line of cautions."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import Any

from tabulate import tabulate

from calib.config.studies import Project
from calib.errors import InputError
from calib.formatting import percent
from calib.published.stamps import RESULTS, published_is_current
from calib.report.stamps import PAGE, SUMMARY, report_stamp
from calib.results.formats import read_json
from calib.results.freshness import Standing, is_current
from calib.results.state import standings
from calib.workflow.jobs import Message
from calib.workflow.logger import CONSOLE
from calib.workflow.plan import index_file

MAX_ROWS, MAX_NAMES = 30, 5
_COLUMNS = ("study", "status", "error", "is the order below 1?")


def _cells(row: dict[str, Any]) -> tuple[str, ...]:
    status = row["status"] + (", synthetic" if row["synthetic"] else "")
    verdict = row["order_verdict"] or ""
    if row["status"] == "done":  # its own curve fits, but the order is tested without its changes
        verdict = verdict.replace("the model does not fit", "constant rates do not fit")
    return row["study"], status, percent(row["mean_relative_error"]), verdict


def table(rows: list[dict[str, Any]]) -> str:
    """The rows of summary.json. Of very many, those that need attention are kept."""
    shown = rows
    if len(rows) > MAX_ROWS:
        shown = sorted(rows, key=lambda row: row["status"] == "done")[:MAX_ROWS]
    lines = [tabulate(map(_cells, shown), _COLUMNS, tablefmt="plain", disable_numparse=True)]
    if len(shown) < len(rows):
        lines.append(f"and {len(rows) - len(shown)} more, in results/summary.csv")
    return "\n".join(lines)


def _warnings_of(study: str, found: Mapping[str, Standing]) -> list[str]:
    """In the stages' order, but first of all that a posterior is not a result."""
    texts: list[str] = []
    for stage in (stage for stage, each in found.items() if each.state.readable):
        content = read_json(index_file(stage, study))
        own = content.get("warnings", [])
        missed = any(each.get("cause") for each in content.get("adequacy", []))
        grave = stage == "sample" and (missed or not content["converged"])
        texts = own + texts if grave else texts + own
    return texts


def cautions(warnings: Mapping[str, list[str]]) -> Iterator[str]:
    """Each study's first warning, whole. Studies that have the same one share a line."""
    studies = defaultdict(list)
    for study, texts in warnings.items():
        if texts:
            more = f" The report has {len(texts) - 1} more." if texts[1:] else ""
            studies[texts[0] + more].append(study)
    for text, names in list(studies.items())[:MAX_ROWS]:
        if len(names) > MAX_NAMES:
            names[MAX_NAMES:] = [f"and {len(names) - MAX_NAMES} more"]
        yield f"{', '.join(names)}: {text}"
    if len(studies) > MAX_ROWS:
        yield "The other studies' cautions are in the report."


def show(verbose: bool, job: str, study: str, message: Message) -> None:
    """A job's message."""
    line = f"{study or job}: {message.text}"
    if message.kind == "error":
        CONSOLE.explained.add(job)
        CONSOLE.write(f"error: {line}")
    elif message.kind == "status":
        CONSOLE.status(line)
    elif verbose or message.kind == "fitted":
        CONSOLE.write(line)
    elif message.kind == "alert":
        CONSOLE.write(line, once_for=message.text)


def conclusion(project: Project, targets: Collection[str]) -> Iterator[str]:
    """The table of the studies, their cautions, and the paths of what is ready to be read."""
    current, warnings = False, {}
    with suppress(InputError):
        found = {name: standings(s.folder, s) for name, s in project.studies.items()}
        warnings = {name: _warnings_of(name, each) for name, each in found.items()}
        current = is_current(SUMMARY, report_stamp(project, found))
    if current:
        yield f"\n{table(read_json(SUMMARY)['studies'])}\n"
    yield from cautions(warnings)
    if current:
        yield f"The report is {PAGE.absolute()}"
    else:
        yield "The report is not up to date. `calib run` finishes it."
    with suppress(InputError):
        if (not current or "published" in targets) and published_is_current(project):
            yield f"The check of the papers is {(RESULTS / 'index.html').absolute()}"
