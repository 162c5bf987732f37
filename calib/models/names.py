"""A quantity's name as a symbol: `mu_d` is a Greek letter with a subscript."""

import re
import unicodedata
from collections.abc import Collection
from typing import NamedTuple

_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
#: TeX's name of each letter -> the letter. Unicode spells lambda without its b.
GREEK = {
    name: unicodedata.lookup(
        f"greek {'small' if name.islower() else 'capital'} letter {name.replace('mb', 'm')}"
    )
    for name in _NAMES.split()
} | {"vartheta": "ϑ"}
GREEK_NAMES = {letter: name for name, letter in GREEK.items()}
_SYMBOL = re.compile(
    rf"({'|'.join([*GREEK, *GREEK_NAMES])}|[A-Za-z])(?:_([A-Za-z0-9]+)|([0-9]+))?(\(0\))?"
)
#: calib's own quantities, by the letters that papers give them.
_OWN = {
    "order": "alpha",
    "noise_sd": "sigma_noise",
    "noise_rho": "rho_noise",
    "noise_dispersion": "phi_noise",
}
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_ONE_ORDER = re.compile(r"order\(([A-Za-z0-9]+)\)")


class Symbol(NamedTuple):
    """A letter, what stands below it, and `(0)` for an initial value."""

    letter: str
    below: str
    after: str

    @property
    def tex(self) -> str:
        """As a formula, for LaTeX and for matplotlib."""
        letter = "\\" + GREEK_NAMES[self.letter] if self.letter in GREEK_NAMES else self.letter
        below = rf"_{{\mathrm{{{self.below}}}}}" if self.below else ""
        return f"${letter}{below}{self.after}$"


def _parsed(name: str) -> Symbol | None:
    match = _SYMBOL.fullmatch(name)
    if not match:
        return None
    return Symbol(GREEK.get(match[1], match[1]), match[2] or match[3] or "", match[4] or "")


def symbol_of(name: str, others: Collection[str] = ()) -> Symbol | None:
    """None for a name that is a word, such as `reporting`.

    The order is α, unless one of the study's `others` is: then it stays a word.
    """
    one_order = _ONE_ORDER.fullmatch(name)
    if not one_order and name not in _OWN:
        return _parsed(name)
    symbol = _parsed(f"alpha_{one_order[1]}" if one_order else _OWN[name])
    return None if symbol in map(_parsed, others) else symbol


def written(name: str, others: Collection[str] = ()) -> str:
    """A quantity's symbol in plain text, as in a caption's file: μ_d, α₂ or S(0)."""
    symbol = symbol_of(name, others)
    if not symbol:
        return name
    below = symbol.below
    lowered = below.translate(_LOWERED) if below.isdigit() or not below else f"_{below}"
    return symbol.letter + lowered + symbol.after
