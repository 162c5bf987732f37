"""results/report.html, one file that opens offline, and the summary beside it."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from calib import __version__
from calib.config.studies import Project
from calib.files.atomic import write_text
from calib.inference.assess.records import Ranking
from calib.inference.optimise.records import STRONG
from calib.models.names import symbol_of
from calib.published.stamps import RESULTS, published_is_current
from calib.report.embedded import Embedded, embedded
from calib.report.figures.likelihood import MAX_RANKED, comparison_figure
from calib.report.numbers import percent, shown
from calib.report.parameters import HELD, LOCALLY_FREE
from calib.report.section import READING_ORDER, Section
from calib.report.stamps import PAGE, SUMMARY, report_stamp
from calib.report.study import update_figures
from calib.report.style import figure_files, journal_style, mark, write_figure
from calib.report.view import View
from calib.results.formats import read_csv
from calib.results.freshness import write_stamped
from calib.results.sentences import status
from calib.results.sentences.evidence import entrant_name, ranking_sentence
from calib.results.sentences.fit import changes
from calib.results.sentences.numbers import probability
from calib.results.summary import Status
from calib.stages.state import standings
from calib.stages.stored import stored_results
from calib.stages.summary import summarise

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
        "changes": changes,
        "code": _with_code,
        "percent": percent,
        "probability": probability,
        "ranking_sentence": ranking_sentence,
        "shown": shown,
        "symbol": symbol_of,
    }
    environment.globals |= {
        "HELD": HELD,
        "LOCALLY_FREE": LOCALLY_FREE,
        "STRONG": STRONG,
        "Status": Status,
        "stages": READING_ORDER,
        "entrant_name": entrant_name,
        "words": status,
    }
    return environment


def _comparison(
    path: Path, rankings: Sequence[Ranking], views: Mapping[str, View]
) -> Embedded | None:
    rankings = [ranking for ranking in rankings if ranking.studies][:MAX_RANKINGS]
    if not rankings:
        for file in figure_files(path):
            file.unlink(missing_ok=True)
        return None
    ranked = [views[row.study] for ranking in rankings for row in ranking.studies]
    marks = [status.SYNTHETIC] if any(status.SYNTHETIC in view.marks() for view in ranked) else []
    caption = [
        *(status.MEANINGS[each] for each in marks),
        f"Each study's AICc and BIC, measured from the best, for up to {MAX_RANKED} studies of the "
        "same observations. Lower is better, and under 2 (shaded) is too close to choose.",
        *dict.fromkeys(caveat for view in ranked for caveat in view.caveats),
    ]
    with journal_style():
        figure = comparison_figure(rankings)
        mark(figure, marks)
        write_figure(figure, path, " ".join(caption))
    return embedded(path, path.name)


def _claims(project: Project) -> list[tuple[str, Counter[str], list[Any]]]:
    """Each paper, how many of its claims have each verdict, and the claims."""
    if not published_is_current(project):
        return []
    papers = read_csv(project.folder / RESULTS / "claims.csv").groupby("paper", sort=False)
    return [(str(name), Counter(rows["verdict"]), list(rows.itertuples())) for name, rows in papers]


def write_report(project: Project) -> Path:
    """Write the summary and the page from whatever results are current, with their figures."""
    folder, page = project.folder / "results", project.folder / PAGE
    found = {name: standings(study.folder, study) for name, study in project.studies.items()}
    for study in project.studies.values():
        update_figures(study)
    stored = {name: stored_results(study, arrays=False) for name, study in project.studies.items()}
    views = {name: View(study, stored[name]) for name, study in project.studies.items()}
    summary = summarise(project.studies, stored)
    brief = sum(each.fit is not None for each in stored.values()) > MAX_IN_FULL
    caveats = defaultdict(list)
    for name, view in views.items():
        for caveat in view.caveats:
            caveats[caveat].append(name)
    text = (
        _environment()
        .get_template("report.html")
        .render(
            version=__version__,
            sections=[Section(views[row.study], row, brief) for row in summary.studies],
            views=views,
            brief=brief,
            caveats=caveats,
            rankings=summary.comparisons,
            comparison=_comparison(folder / "comparison.png", summary.comparisons, views),
            papers=_claims(project),
        )
    )
    write_text(page, text)
    figure = [file for file in figure_files(folder / "comparison.png") if file.exists()]
    files = [page, *summary.write_tables(folder), *figure]
    write_stamped(project.folder / SUMMARY, report_stamp(project, found), summary.content(), files)
    return page
