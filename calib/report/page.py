"""results/report.html, one file that opens offline, and the summary beside it."""

from collections import Counter
from collections.abc import Collection
from pathlib import Path
from typing import Any

from calib import __version__
from calib.config.studies import Project
from calib.files.atomic import staging, write_text
from calib.findings import control, status
from calib.findings import tables as grids
from calib.findings.lead import assumptions
from calib.findings.methods import methods_of
from calib.findings.references import cited_in
from calib.findings.reproduction import stored_findings
from calib.findings.summary import Status
from calib.findings.view import View
from calib.formatting import apart
from calib.problem.parallel import in_processes
from calib.published.stamps import RESULTS, published_is_current
from calib.report.comparison import (
    EXPLANATION,
    comparison_tex,
    draw_comparison,
    draw_fits,
    table_for,
)
from calib.report.control import strategy_grid
from calib.report.embedded import embedded
from calib.report.equations import derivation_of
from calib.report.guide import Guide, shared_by
from calib.report.rendering import environment
from calib.report.section import Section
from calib.report.stamps import PAGE, SUMMARY, report_stamp
from calib.report.study import update_figures
from calib.results.catalogue import STAGES
from calib.results.formats import read_csv
from calib.results.products import install
from calib.results.state import standings
from calib.results.stored import stored_results
from calib.stages.summary import earlier_note, summarise

#: With more fitted studies than this, every figure would make the page too large to send.
MAX_IN_FULL = 25
_FILTERS = {"derivation": derivation_of}
_NAMES = {
    "EXPLANATION": EXPLANATION,
    "STAGES": STAGES,
    "Status": Status,
    "apart": apart,
    "assumptions": assumptions,
    "control_words": control,
    "earlier_note": earlier_note,
    "grids": grids,
    "headlines": stored_findings,
    "strategy_grid": strategy_grid,
    "words": status,
}


def _claims(project: Project) -> list[tuple[str, Counter[str]]]:
    """Each paper, and how many of its claims have each verdict."""
    if not published_is_current(project):
        return []
    papers = read_csv(project.folder / RESULTS / "claims.csv").groupby("paper", sort=False)
    return [(str(name), Counter(rows["verdict"])) for name, rows in papers]


def _said_once(sections: Collection[Section]) -> dict[str, Any]:
    """What the template needs in order to repeat nothing from one study to the next."""
    # A caption's first sentence names its figure, and so stays with it.
    captions = ({name: texts[1:] for name, texts in each.captions.items()} for each in sections)
    return {
        "keys": Guide("key", in_place=len(sections) < 2),
        "methods": Guide("methods", in_place=False),
        "shared_captions": shared_by(captions),
        "shared_methods": shared_by(each.methods for each in sections),
        "references": cited_in(" ".join(methods_of(each.view) for each in sections)),
    }


def _write(project: Project, folder: Path) -> dict[str, Any]:
    """Write the page and the tables beside it, and give what summary.json holds."""
    stored = {name: stored_results(study, arrays=False) for name, study in project.studies.items()}
    views = {name: View(study, stored[name]) for name, study in project.studies.items()}
    summary = summarise(project.studies, stored)
    brief = sum(each.fit is not None for each in stored.values()) > MAX_IN_FULL
    caveats: dict[str, list[str]] = {}
    for view in views.values():
        for name, dataset in view.study.datasets.items():
            # `for_each` adds each study's place to what its dataset is about.
            about = project.config.datasets.get(name, dataset).about or name
            if dataset.caveat and about not in caveats.setdefault(dataset.caveat, []):
                caveats[dataset.caveat].append(about)
    tables = [table_for(ranking, views) for ranking in summary.comparisons]
    sections = {name: Section(view, brief) for name, view in views.items() if view.stored.fit}
    ranks, fits = folder / "comparison.png", folder / "comparison_fits.png"
    draw_comparison(tables, ranks)
    draw_fits(views.values(), fits)
    text = (
        environment(_FILTERS, _NAMES)
        .get_template("report.html")
        .render(
            version=__version__,
            summary=summary.studies,
            views=views,
            sections=sections,
            brief=brief,
            caveats=caveats,
            tables=tables,
            comparison=embedded(ranks, ranks.name, list(caveats)),
            fits=embedded(fits, fits.name, list(caveats)),
            papers=_claims(project),
            **_said_once(sections.values()),
        )
    )
    write_text(folder / PAGE.name, text)
    write_text(folder / "comparison.tex", comparison_tex(tables))
    summary.write_tables(folder)
    return summary.content()


def write_report(project: Project, processes: int = 1) -> Path:
    """Write the summary and the page from whatever results are current, with their figures."""
    in_processes(update_figures, list(project.studies.values()), processes)
    found = {name: standings(study.folder, study) for name, study in project.studies.items()}
    stamp, index = report_stamp(project, found), project.folder / SUMMARY
    with staging(index.parent) as new:
        install(new, index, stamp, _write(project, new))
    return project.folder / PAGE
