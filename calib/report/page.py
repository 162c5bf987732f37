"""results/report.html."""

from pathlib import Path

import jinja2

from calib.config import Project
from calib.files import write_text
from calib.results import read_json

_PAGE = """<!doctype html><meta charset="utf-8"><title>Calibration report</title><table>
{% for row in studies %}<tr><th>{{ row.study }}<td>{{ row.status }}<td>{{ row.caveat }}{% endfor %}
</table>"""


def write_report(project: Project) -> Path:
    """Write the page from results/summary.json."""
    path = project.folder / "results" / "report.html"
    summary = read_json(path.with_name("summary.json"))
    write_text(path, jinja2.Template(_PAGE, autoescape=True).render(summary))
    return path
