"""What every figure shares: colours, labels that stay text, and saving."""

import re
from collections.abc import Sequence
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from calib.files import replacing

#: Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta vartheta theta iota kappa lambda mu nu xi pi rho "
    "sigma tau phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
).split()
_SYMBOL = re.compile(rf"({'|'.join(_GREEK)}|[A-Za-z])(?:_([A-Za-z0-9]+)|([0-9]+))?(\(0\))?")

mpl.rcParams.update(
    {
        "axes.prop_cycle": mpl.cycler(color=PALETTE),
        "axes.spines.top": False,
        "axes.spines.right": False,
        "font.size": 9,
        "legend.frameon": False,
        "pdf.fonttype": 42,
        "savefig.dpi": 150,
    }
)


def plain(text: str) -> str:
    """A user's text as a label in which `$` starts no formula."""
    return text.replace("$", r"\$")


def symbol(name: str) -> str:
    """A quantity's name as a label: `mu_d` becomes a Greek letter with a subscript."""
    match = _SYMBOL.fullmatch(name)
    if not match:
        return plain(name)
    letter, subscript = match[1], match[2] or match[3]
    below = rf"_{{\mathrm{{{subscript}}}}}" if subscript else ""
    return "$" + ("\\" if len(letter) > 1 else "") + letter + below + (match[4] or "") + "$"


def save(figure: Figure, path: Path, marks: Sequence[str] = ()) -> None:
    """Write `path`, a PNG, and a PDF beside it. `marks` are warnings such as "synthetic data"."""
    if marks:
        figure.text(1, 1, plain(" · ".join(marks)), ha="right", va="bottom", color=PALETTE[1], weight="bold")
    for target in (path.with_suffix(".pdf"), path):
        with replacing(target) as temporary:
            figure.savefig(temporary, bbox_inches="tight")
