"""A quantity's name as a symbol: `mu_d` is a Greek letter with a subscript."""

import re
import unicodedata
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
_NOISE = {"noise_sd": "sigma_noise", "noise_rho": "rho_noise", "noise_dispersion": "phi_noise"}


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


def symbol_of(name: str) -> Symbol | None:
    """None for a name that is a word, such as `reporting`."""
    match = _SYMBOL.fullmatch(_NOISE.get(name, name))
    if not match:
        return None
    return Symbol(GREEK.get(match[1], match[1]), match[2] or match[3] or "", match[4] or "")
