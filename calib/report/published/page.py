"""The page of results/published/: one file that needs nothing else."""

import base64
import shutil
from pathlib import Path

import jinja2

from calib.files.atomic import write_text
from calib.published.claims import VERDICTS
from calib.published.finding import number_text
from calib.published.review import Review, table_stem, write_reviews
from calib.published.tables import TITLES
from calib.report.published.comparison import draw_comparison
from calib.report.published.figures import INDEX
from calib.results.formats import read_json


def _embedded(path: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(path.read_bytes()).decode()


def write_published(reviews: list[Review], folder: Path) -> None:
    """Write the tables, their plots and index.html, which takes in any figures already drawn."""
    # A plot from before a study lost its data or its fit must not outlive it.
    shutil.rmtree(folder / "tables", ignore_errors=True)
    (folder / "tables").mkdir(parents=True, exist_ok=True)
    write_reviews(reviews, folder)
    plots = {}
    for comparison in (c for review in reviews for c in review.tables.values()):
        path = folder / "tables" / f"{table_stem(comparison)}.png"
        if draw_comparison(comparison, path):
            plots[comparison] = _embedded(path)
    index = folder / "figures" / INDEX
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
