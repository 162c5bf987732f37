"""results/report.html: one file that opens offline."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from pathlib import Path

import jinja2
from markupsafe import Markup, escape

from calib import __version__
from calib.config.studies import Project
from calib.files.atomic import write_text
from calib.report.current import Record, Results, current_results, read_rows
from calib.report.figures.likelihood import comparison_figure
from calib.report.names import symbol_of
from calib.report.numbers import percent, shown
from calib.report.parameters import HELD, LOCALLY_FREE
from calib.report.pictures import PICTURES, remove, stamp_of
from calib.report.section import Embedded, Section, embedded
from calib.report.style import write_figure
from calib.results.formats import read_json
from calib.stages.catalogue import code_hash, digest
from calib.stages.words import probability

#: With more fitted studies than this, every figure would make the page too large to send.
MAX_IN_FULL = 25
#: Likewise for the panels of comparison.png.
MAX_RANKINGS = 8


def _with_code(text: str) -> Markup:
    """A message, with what it quotes in backticks set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "code": _with_code,
        "percent": percent,
        "probability": probability,
        "shown": shown,
        "symbol": symbol_of,
    }
    environment.globals |= {"HELD": HELD, "LOCALLY_FREE": LOCALLY_FREE}
    return environment


def _comparison(
    path: Path, rankings: list[Record], studies: Mapping[str, Results]
) -> Embedded | None:
    rankings = [ranking for ranking in rankings if ranking["studies"]][:MAX_RANKINGS]
    if not rankings:
        remove(path)
        return None
    caveats = [studies[row["study"]].caveats for each in rankings for row in each["studies"]]
    stamp = digest(rankings, caveats, code_hash("report"))
    if stamp_of(path) != stamp:
        write_figure(comparison_figure(rankings, studies), path, stamp)
    return embedded(path, "Each study's AICc and BIC, measured from the best", path.name)


def _claims(path: Path) -> list[tuple[str, Counter[str], list[Record]]]:
    """Each paper, how many of its claims have each verdict, and the claims."""
    papers = defaultdict(list)
    for row in read_rows(path) if path.exists() else []:
        papers[row["paper"]].append(row)
    return [(name, Counter(row["verdict"] for row in rows), rows) for name, rows in papers.items()]


def write_report(project: Project) -> Path:
    """Write the page from results/summary.json and whatever results and figures are current."""
    folder = project.folder / "results"
    summary = read_json(folder / "summary.json")
    studies = {name: current_results(study) for name, study in project.studies.items()}
    for results in studies.values():
        for picture in PICTURES:
            if picture.optional and not picture.current(results):
                picture.update(results)
    rows = {row["study"]: row for row in summary["studies"]}
    brief = sum(bool(results["fit"]) for results in studies.values()) > MAX_IN_FULL
    finished = {name for name, results in studies.items() if results["evidence"]}
    rankings = [
        ranking
        for ranking in summary["comparisons"]
        if all(row["study"] in finished for row in ranking["studies"])
    ]
    caveats = defaultdict(list)
    for name, results in studies.items():
        for caveat in results.caveats:
            caveats[caveat].append(name)
    template = _environment().get_template("report.html")
    page = template.render(
        version=__version__,
        sections=[Section(results, rows.get(name, {}), brief) for name, results in studies.items()],
        studies=studies,
        brief=brief,
        caveats=caveats,
        rankings=rankings,
        comparison=_comparison(folder / "comparison.png", rankings, studies),
        papers=_claims(folder / "published" / "claims.csv"),
        published_page=(folder / "published" / "index.html").exists(),
    )
    write_text(folder / "report.html", page)
    return folder / "report.html"
