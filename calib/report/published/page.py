"""The page of results/published/: one file that needs nothing else."""

import base64
import shutil
from pathlib import Path

import jinja2

from calib.config.studies import Project
from calib.files.atomic import write_text
from calib.published.claims import VERDICTS
from calib.published.finding import number_text
from calib.published.papers import load_papers, references_of
from calib.published.review import Review, review, table_stem, write_reviews
from calib.published.stamps import PUBLISHED, PUBLISHED_FIGURES, RESULTS, published_stamp
from calib.published.tables import TITLES
from calib.report.published.comparison import draw_comparison
from calib.report.published.figures import draw_papers
from calib.report.style import journal_style
from calib.results.formats import read_json
from calib.results.freshness import write_stamped


def _embedded(path: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()


def write_published(reviews: list[Review], folder: Path) -> None:
    """Write the tables, their plots and index.html, which takes in any figures already drawn."""
    # A plot from before a study lost its data or its fit must not outlive it.
    shutil.rmtree(folder / "tables", ignore_errors=True)
    (folder / "tables").mkdir(parents=True, exist_ok=True)
    write_reviews(reviews, folder)
    plots = {}
    for comparison in (c for each in reviews for c in each.tables.values()):
        path = folder / "tables" / f"{table_stem(comparison)}.png"
        if draw_comparison(comparison, path):
            plots[comparison] = _embedded(path)
    index = folder / PUBLISHED_FIGURES.relative_to(RESULTS)
    notes = read_json(index)["notes"] if index.exists() else {}
    drawn = {name: index.with_name(f"{name}.png") for name in notes}
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = lambda value: (
        number_text(value) if isinstance(value, int | float) else ""
    )
    page = environment.get_template("page.html").render(
        reviews=reviews,
        verdicts=VERDICTS,
        titles=TITLES,
        plots=plots,
        figures={name: _embedded(path) for name, path in drawn.items() if path.exists()},
        notes=notes,
    )
    write_text(folder / "index.html", page)


def publish(project: Project, only: str | None = None) -> list[str]:
    """Write results/published/, or `only` its figures or its claims; a line for each paper."""
    papers, folder = load_papers(project.folder), project.folder / RESULTS
    references = references_of(papers)
    with journal_style():
        if only != "claims":
            draw_papers(papers, project)
        if only == "figures":
            return []
        stamp = published_stamp(project, references)
        reviews = [review(paper, project) for paper in papers]
        write_published(reviews, folder)
    files = [
        *(folder / name for name in ("index.html", "claims.csv", "values.csv")),
        *folder.glob("tables/*"),
    ]
    write_stamped(project.folder / PUBLISHED, stamp, references._asdict(), files)
    counts = [", ".join(f"{n} {verdict}" for verdict, n in each.counts.items()) for each in reviews]
    return [f"{each.paper.title}: {text}" for each, text in zip(reviews, counts, strict=True)]
