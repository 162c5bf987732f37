"""What every figure shares: colours, labels that stay text, and saving."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.rcsetup import cycler

from calib.files.atomic import replacing
from calib.report.names import symbol_of

#: Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
BLUE, RED, GREY = PALETTE[0], PALETTE[1], PALETTE[7]
DARK = "#555555"  #: for what is not a result, such as an unconverged posterior
DPI = 150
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

# `pdf.fonttype` is left to the user's matplotlibrc: 42 would add half to the time of drawing.
mpl.rcParams.update(
    {
        "axes.prop_cycle": cycler(color=PALETTE),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "font.family": ["DejaVu Sans", *sorted(set(_FALLBACKS) & {*fontManager.get_font_names()})],
        "font.size": 9,
        "legend.frameon": False,
        "savefig.dpi": DPI,
    }
)


def plain(text: str) -> str:
    """A user's text as a label in which `$` starts no formula."""
    return text.replace("$", r"\$")


def symbol(name: str) -> str:
    """A quantity's name as a label: `mu_d` becomes a Greek letter with a subscript."""
    parts = symbol_of(name)
    return parts.tex if parts else plain(name)


def write_figure(figure: Figure, path: Path, stamp: str = "", crop: bool = False) -> None:
    """Write `path`, a PNG that carries `stamp`, and a PDF beside it. Cropping draws twice."""
    formats = {path.with_suffix(".pdf"): {"CreationDate": None}, path: {"Comment": stamp}}
    with warnings.catch_warnings(record=True) as caught:
        for target, metadata in formats.items():
            with replacing(target) as temporary:
                figure.savefig(temporary, metadata=metadata, bbox_inches="tight" if crop else None)
    # matplotlib warns of a missing letter each time that it measures or draws it.
    lacking = f"{path}: no font here has some of its letters. Install Noto Sans for that script."
    texts = (str(each.message) for each in caught)
    for text in dict.fromkeys(lacking if "missing from font" in text else text for text in texts):
        warnings.warn(text, stacklevel=2)


def save(figure: Figure, path: Path, marks: Sequence[str] = ()) -> None:
    """Write a figure cropped to its content. `marks` are warnings such as "synthetic data"."""
    if marks:
        text = plain(" · ".join(marks))
        figure.text(1, 1, text, ha="right", va="bottom", color=RED, weight="bold")
    write_figure(figure, path, crop=True)
