"""What a run shows: progress, each warning once, errors whole, and at the end a table."""

import logging
import sys
import threading
from collections.abc import Collection
from contextlib import suppress
from textwrap import shorten
from typing import Any

from tqdm import tqdm

from calib.config.studies import Project
from calib.errors import InputError
from calib.published.stamps import RESULTS, published_is_current
from calib.report.stamps import PAGE, SUMMARY, report_stamp
from calib.results.formats import read_json
from calib.results.freshness import is_current
from calib.stages.state import standings
from calib.workflow.jobs import JobError, Message

MAX_ROWS, MAX_NAMES, PROGRESS_LINES = 30, 5, 8
#: Snakemake's own account of a run, which its log file keeps.
_ROUTINE_EVENTS = ("job_info", "job_started", "resources_info", "run_info", "workflow_started")
_ROUTINE_LINES = ("Building DAG", "Using shell", "Assuming unrestricted", "host:", "Complete log")
_COLUMNS = ("study", "status", "error", "is the order below 1?")


def _cells(row: dict[str, Any]) -> tuple[str, ...]:
    error = "" if row["mean_relative_error"] is None else f"{row['mean_relative_error']:.1%}"
    status = row["status"] + (", synthetic" if row["synthetic"] else "")
    return row["study"], status, error, row["order_verdict"] or ""


def table(rows: list[dict[str, Any]]) -> str:
    """The rows of summary.json. Of very many, those that need attention are kept."""
    shown = rows
    if len(rows) > MAX_ROWS:
        shown = sorted(rows, key=lambda row: row["status"] == "done")[:MAX_ROWS]
    cells = [_COLUMNS, *map(_cells, shown)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    if len(shown) < len(rows):
        lines.append(f"and {len(rows) - len(shown)} more, in results/summary.csv")
    return "\n".join(lines)


class Terminal(logging.Filter):
    """Also a filter on Snakemake's messages, unless the run is `verbose`."""

    def __init__(self, verbose: bool) -> None:
        super().__init__()
        self.verbose = verbose
        self.running = self.ran = False
        self._warned: dict[str, list[str]] = {}  # the studies that each warning was given for
        self._bar: tqdm | None = None
        self._lines = 0
        self._lock = threading.Lock()

    def quieten(self, logger: logging.Logger) -> None:
        """Filter what goes to the terminal, and not what goes to the log file."""
        for handler in logger.handlers:
            if isinstance(handler, logging.StreamHandler) and not hasattr(handler, "baseFilename"):
                handler.addFilter(self)

    def write(self, text: str) -> None:
        """A line that stays."""
        tqdm.write(text, file=sys.stderr)

    def start(self) -> None:
        """The jobs are about to begin."""
        self.running = self.ran = True
        if not self.verbose:
            self.write("Working. Add -p to see every step.")
            if sys.stderr.isatty():
                self._bar = tqdm(
                    bar_format="{n}/{total} steps {bar:20} {elapsed} {desc}", leave=False, total=1
                )

    def show(self, study: str, message: Message) -> None:
        """A job's message."""
        with self._lock:
            if message.kind == "error":
                self.write(f"error: {study}: {message.text}")
            elif message.kind == "status":
                if self._bar is not None:
                    self._bar.set_description_str(f"{study}: {message.text}")
            elif self.verbose:
                self.write(f"{study}: {message.text}")
            elif message.kind == "alert":
                if message.text not in self._warned:
                    self.write(f"{study}: {message.text}")
                self._warned.setdefault(message.text, []).append(study)

    def name_the_others(self) -> None:
        """A warning is written once, so this says which further studies it holds for."""
        for text, studies in self._warned.items():
            first, *others = dict.fromkeys(studies)
            if len(others) > MAX_NAMES:
                others[MAX_NAMES:] = [f"and {len(others) - MAX_NAMES} more"]
            if others:
                start = shorten(text, 60, placeholder=" ...")
                self.write(f"{', '.join(others)}: as for {first}: {start}")

    def _progress(self, done: int, total: int) -> None:
        if self._bar is not None:
            self._bar.total = total
            self._bar.update(done - self._bar.n)
        elif (lines := PROGRESS_LINES * done // total) > self._lines:
            self._lines = lines
            self.write(f"{done} of {total} steps done")

    def filter(self, record: logging.LogRecord) -> bool:
        event, text = str(getattr(record, "event", "")), str(record.msg)
        self.ran = self.ran or text.startswith("Nothing to be done")
        if self.verbose:
            return True
        if record.levelno > logging.INFO:
            # A job that failed has said why. Snakemake would add where in the rules that was.
            return JobError.__name__ not in text
        if event == "progress" and self.running:
            self._progress(record.done, record.total)  # type: ignore[attr-defined]
        return not (self.running or event in _ROUTINE_EVENTS or text.startswith(_ROUTINE_LINES))

    def finish(self, project: Project, targets: Collection[str] = ()) -> None:
        """The table of the studies and the report's path, and what else is ready to be read."""
        if self._bar is not None:
            self._bar.close()
        self.name_the_others()
        if not self.ran:
            return
        try:
            found = {
                name: standings(study.folder, study) for name, study in project.studies.items()
            }
            current = is_current(SUMMARY, report_stamp(project, found))
        except InputError:
            current = False
        if current:
            self.write(f"\n{table(read_json(SUMMARY)['studies'])}\n")
            self.write(f"The report is {PAGE.absolute()}")
        else:
            self.write("The report is not up to date. `calib run` finishes it.")
        if not current or "published" in targets:
            with suppress(InputError):
                if published_is_current(project):
                    page = (RESULTS / "index.html").absolute()
                    self.write(f"The check of the papers is {page}")
