"""What every figure shares: sizes, colours, labels that stay text, and saving."""

import io
import re
import textwrap
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.rcsetup import cycler

from calib.files.atomic import replacing, write_text
from calib.models.names import symbol_of

#: Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
BLUE, RED, GREY = PALETTE[0], PALETTE[1], PALETTE[7]
DARK = "#555555"  #: for what is not a result, such as an unconverged posterior
#: Curves differ in these too, so that they can be told apart in black and white.
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
#: A journal's column, and its two columns, in inches.
COLUMN, PAGE = 3.5, 7.2
#: For scripts that matplotlib's own font lacks, where the machine has one of these.
_FALLBACKS = (
    "Noto Sans CJK JP",
    "Noto Sans Devanagari",
    "Noto Sans Thai",
    "WenQuanYi Zen Hei",
    "Arial Unicode MS",
    "Microsoft YaHei",
    "Nirmala UI",
)
_STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.titlesize": 8,
    "axes.titlelocation": "center",  # a panel's letter stands on the left
    "axes.titley": 1.0,  # else every drawing measures the axes again, to place the title
    "axes.titlepad": 4,
    "font.size": 8,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "legend.handlelength": 2.0,
    "legend.columnspacing": 1.0,
    "lines.linewidth": 1.2,
    "pdf.fonttype": 42,  # TrueType: journals refuse Type 3
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
}


def journal_style() -> AbstractContextManager[None]:
    """The style of the files that calib writes. It holds only inside the block."""
    fonts = ["DejaVu Sans", *sorted(set(_FALLBACKS) & {*fontManager.get_font_names()})]
    return mpl.rc_context(_STYLE | {"font.family": fonts})


class ShownFigure(Figure):
    """A figure that pyplot does not know of, and that a notebook still shows."""

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=110)
        return content.getvalue()


def load_fonts() -> None:
    """Draw a little, since the first figure of a process has to read the fonts."""
    with journal_style():
        figure = ShownFigure(figsize=(1, 1))
        figure.text(0, 0, r"a $\beta_1$")
        figure.savefig(io.BytesIO(), format="png")
        with _fonts_without_layout():
            figure.savefig(io.BytesIO(), format="pdf")


def letter(place: int) -> str:
    """A panel's letter: a to z, then aa, ab and so on."""
    lap, rest = divmod(place, 26)
    return (letter(lap - 1) if lap else "") + chr(ord("a") + rest)


def letters(first: int, count: int) -> str:
    """A run of panels, as a caption names it."""
    return letter(first) + (f"–{letter(first + count - 1)}" if count > 1 else "")


def panels(
    count: int = 1, columns: int = 1, width: float = COLUMN, height: float = 2.5, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels in rows, lettered if there are several.

    `height` is that of a row, in inches.
    """
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = ShownFigure(figsize=(width, rows * height + 0.2), layout="constrained")
    grid = list(np.ravel(figure.subplots(rows, columns, squeeze=False, **shared)))
    for spare in grid[count:]:
        spare.remove()
    for place, axes in enumerate(grid[:count] if count > 1 else ()):
        axes.set_title(f"({letter(place)})", loc="left")
    return figure, grid[:count]


def legend_below(figure: Figure, columns: int) -> None:
    """One legend for everything in the panels that has a label, in as many of `columns` as fit."""
    handles = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    # A sign with its gaps is as wide as six letters, and a letter about 0.55 of the font's size.
    room = figure.get_figwidth() * 72 / (0.55 * _STYLE["legend.fontsize"])
    sizes = np.array([len(re.sub(r"\\[A-Za-z]+|[${}]", "", label)) + 6 for label in handles])
    while columns > 1 and sum(c.max(initial=0) for c in np.array_split(sizes, columns)) > room:
        columns -= 1
    labels = [x if "$" in x else textwrap.fill(x, int(room) - 6) for x in handles]
    figure.legend(handles.values(), labels, loc="outside lower center", ncols=columns)


def mark(target: Figure | Axes, marks: Sequence[str]) -> None:
    """Write warnings such as SYNTHETIC DATA on the picture itself."""
    if not marks:
        return
    style: dict[str, Any] = {"color": RED, "weight": "bold", "ha": "right", "fontsize": 7}
    text = plain(" · ".join(marks))
    if isinstance(target, Figure):
        target.suptitle(text, x=0.99, **style)
    else:
        target.text(1, 1.01, text, transform=target.transAxes, va="bottom", **style)


def plain(text: str) -> str:
    """A user's text as a label in which `$` starts no formula."""
    return text.replace("$", r"\$")


def wrapped(text: str, width: int, lines: int = 2) -> str:
    """A user's text as a label of limited size."""
    return plain(textwrap.fill(text, width, max_lines=lines, placeholder="…"))


def symbol(name: str, others: Collection[str] = ()) -> str:
    """A quantity's name as a label, among the study's `others`: see `symbol_of`."""
    parts = symbol_of(name, others)
    return parts.tex if parts else plain(name)


def figure_files(path: Path) -> list[Path]:
    """A figure's PNG, which is `path`, its PDF and its caption."""
    return [path, path.with_suffix(".pdf"), path.with_suffix(".caption.txt")]


@contextmanager
def _fonts_without_layout() -> Iterator[None]:
    """Embed no tables of kerning and ligatures in a PDF, whose letters are placed already.

    Cutting them down takes a third of a figure's time, and matplotlib has no setting for it.
    """
    from fontTools import subset

    load = subset.load_font

    def load_bare(*arguments: Any, **options: Any) -> Any:
        font = load(*arguments, **options)
        for table in {"GDEF", "GPOS", "GSUB", "MATH", "kern"}.intersection(font.keys()):
            del font[table]
        return font

    subset.load_font = load_bare
    try:
        yield
    finally:
        subset.load_font = load


def write_figure(figure: Figure, path: Path, caption: str) -> None:
    """Write `figure_files`."""
    png, pdf, text = figure_files(path)
    dpi = 280 if figure.get_figwidth() <= COLUMN else 180
    with warnings.catch_warnings(record=True) as caught:
        # Left to itself, savefig would draw everything once more to find the layout, for each file.
        figure.set_dpi(dpi)
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)
        with replacing(png) as temporary:
            figure.savefig(temporary, dpi=dpi)
        # In memory, since matplotlib answers a disk that fills under a PDF with an AttributeError.
        with io.BytesIO() as content, replacing(pdf) as temporary, _fonts_without_layout():
            figure.savefig(content, format="pdf", metadata={"CreationDate": None})
            temporary.write_bytes(content.getvalue())
    write_text(text, caption + "\n")
    # matplotlib warns of a missing letter each time that it measures or draws it.
    lacking = (
        f"{path.name}: no font here has some of its letters. Install Noto Sans for that script."
    )
    texts = (str(each.message) for each in caught)
    for message in dict.fromkeys(lacking if "missing from font" in t else t for t in texts):
        warnings.warn(message, stacklevel=2)
