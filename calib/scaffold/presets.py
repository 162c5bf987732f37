"""Where a new study of a built-in model starts.

The papers' own values describe small or imagined populations. These describe hepatitis B in one
with about one new case a year: the acute stage lasts three months, and 5% of cases become chronic.
Few quantities are free, and each sets another feature of the curve.
"""

from typing import NamedTuple

from calib.models.model import Model
from calib.scaffold.disease import Disease


class Range(NamedTuple):
    """A free quantity."""

    name: str
    low: float
    usual: float
    high: float


class Preset(NamedTuple):
    """Rates are in the model's time unit."""

    rates: dict[str, float]
    population: dict[str, float]  #: the susceptible people first, then what flows into them
    infected: dict[str, float]  #: the other initial values, which grow with the first cases
    growth: Range
    turn: Range | None
    level: Range  #: of an initial value
    tail: Range | None = None  #: how much carriers transmit
    scales: bool = True  #: False if a rate would change its meaning with the population's size
    acute: bool = False  #: whether the ranges already suit a disease that changes within days

    @property
    def pool(self) -> str:
        """The initial value that holds nearly everybody."""
        return next(iter(self.population))


_HEPATITIS = {
    "sacr": Preset(
        {},
        {"S(0)": 1e8},
        {"C(0)": 1.5},
        Range("beta", 2, 4, 12),
        Range("nu", 1e-4, 0.01, 0.5),
        Range("A(0)", 0.002, 0.25, 2),
        Range("r", 1e-3, 0.005, 1),
    ),
    "wxyz": Preset(
        {"d0": 0.00106, "d1": 0.317, "r1": 0.0167, "kappa": 0.0017, "delta": 0},
        {"W(0)": 1e4, "Lambda": 10.6},
        {"Y(0)": 1.5, "Z(0)": 0},
        Range("beta", 0.17, 0.33, 1),
        Range("nu", 1e-5, 1e-3, 0.04),
        Range("X(0)", 0.002, 0.25, 2),
        Range("d2", 1e-3, 0.005, 1),
    ),
    "seicr": Preset(
        {"kappa4": 0, "rho2": 0},
        {"S(0)": 1},
        {"E(0)": 1e-5, "C(0)": 1.5e-4, "R(0)": 0},
        Range("p", 2, 4, 12),
        Range("rho1", 1e-4, 0.01, 0.5),
        Range("I(0)", 2e-7, 2.5e-5, 2e-4),
        Range("mu", 1e-3, 0.005, 1),
        scales=False,
    ),
    # Only carriers transmit here, so cases can fall no faster than carriers leave.
    "abci": Preset(
        {"xi0": 0.0127, "sigma1": 3.8, "gamma": 0.2, "sigma2": 0.1},
        {"A(0)": 1e4, "b": 127},
        {"B(0)": 0.25, "I(0)": 0},
        Range("rho", 1e-5, 2e-4, 1e-2),
        Range("psi", 1e-3, 0.01, 1),
        Range("C(0)", 0.002, 0.5, 20),
        scales=False,
    ),
    # Acute cases recover only under treatment here, and transmit next to nothing.
    "seictvr": Preset(
        {"mu": 0.0127, "alpha2": 6, "alpha6": 4, "delta2": 0.01, "omega2": 0, "sigma2": 0},
        {"S(0)": 1e4, "Lambda": 127},
        {"E(0)": 0.17, "IA(0)": 0.25, "T(0)": 0, "V(0)": 0, "R(0)": 0},
        Range("beta2", 0.1, 0.5, 5),
        Range("omega1", 1e-4, 0.01, 0.5),
        Range("IC(0)", 0.02, 2, 20),
    ),
    # Nobody is vaccinated here, so people leaving the group at risk turn the curve.
    # The states are shares, since a tiny beta raised to the order would tie the two together.
    "slacp": Preset(
        {"theta": 6, "gamma": 3.7, "rho": 0.2, "sigma": 0.02, "delta": 0} | {"tau": 0, "eta": 0},
        {"S(0)": 1, "Lambda": 0, "m": 0},
        {"L(0)": 1e-5, "C(0)": 1.5e-4, "P(0)": 0},
        Range("beta", 2, 4, 20),
        Range("mu", 1e-4, 0.01, 0.5),
        Range("A(0)", 2e-7, 2.5e-5, 2e-4),
        Range("r", 1e-3, 0.005, 1),
        scales=False,
    ),
}


def _outbreak(model: Model, disease: Disease) -> Preset:
    """One infectious person at the threshold."""
    gamma = 1 / disease.infectious if disease.infectious else model.parameters["gamma"]
    rates, infected = {"gamma": gamma}, {}
    if "sigma" in model.parameters:
        rates["sigma"] = 1 / disease.latent if disease.latent else model.parameters["sigma"]
        infected["E(0)"] = gamma / rates["sigma"]
    growth = Range("beta", 0.2 * gamma, gamma, 30 * gamma)
    level = Range("I(0)", 1e-3, 1, 30)
    return Preset(rates, {"S(0)": 1e9}, infected, growth, None, level, acute=True)


def preset_of(name: str, model: Model, disease: Disease) -> Preset | None:
    """For the built-in model called `name`; None for a user's own."""
    return _outbreak(model, disease) if name in ("sir", "seir") else _HEPATITIS.get(name)
