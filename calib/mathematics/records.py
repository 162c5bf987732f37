"""A model's mathematics at one set of values."""

from collections import Counter
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, SkipValidation

from calib.fitting.records import Fit
from calib.mathematics.formulas import Formulas
from calib.mathematics.latex import document
from calib.mathematics.stability import Stability
from calib.problem.record import Array, Real, Record, Result, frame

if TYPE_CHECKING:
    import pandas as pd


def _row(parameter: dict, before: dict, states: dict, after: dict) -> dict[str, Any]:
    """A table's row. A column of ours gets an underscore if the model has the same name."""
    before, after = (
        {name + "_" * (name in parameter or name in states): cell for name, cell in ours.items()}
        for ours in (before, after)
    )
    return parameter | before | states | after


class Eigenvalue(Record):
    """A complex number."""

    re: Real
    im: Real


class Equilibrium(Record):
    """A point at which the states are at rest."""

    #: disease-free, endemic or unclassified; of several diseases, as in "endemic: A and B".
    kind: str
    state: dict[str, float]
    stable: bool | None
    stability: Stability
    eigenvalues: tuple[Eigenvalue, ...]

    @property
    def totals(self) -> dict[str, float]:
        """`state` without the single strata."""
        return {name: value for name, value in self.state.items() if "[" not in name}


class Branch(Record):
    """A connected curve of equilibria."""

    name: str  #: its equilibria's kind, numbered if there are several of that kind
    values: Array  #: the parameter's, in their order along the curve
    r0: Array
    states: dict[str, Array]
    stability: tuple[Stability, ...]
    whole: bool  #: False if it could not be followed to an end


class Event(Record):
    """Where a branch turns back, meets another, or starts to oscillate."""

    kind: Literal["fold", "branch point", "Hopf"]
    branch: str
    value: float
    r0: Real
    state: dict[str, float]


class Bifurcation(Result):
    """The equilibria over a range of one parameter."""

    model: str
    operator: str
    parameter: str
    low: float
    high: float
    logarithmic: bool  #: whether the range was stepped through by equal factors
    value: float | None  #: the parameter's own; None for the order, where states differ in it
    r0: Real  #: at that value
    fitted: bool = False  #: whether the values are a fit's
    synthetic: bool = False
    names: tuple[str, ...]  #: the model's parameters
    infectious: tuple[str, ...]
    branches: tuple[Branch, ...]
    events: tuple[Event, ...]  #: by the parameter's value

    @property
    def folds(self) -> list[float]:
        """The parameter's value at each fold."""
        return [event.value for event in self.events if event.kind == "fold"]

    @property
    def lowest_endemic_r0(self) -> float:
        """The least R0 at which an endemic equilibrium was found; NaN if there is none."""
        endemic = [each.r0 for each in self.branches if each.name.startswith("endemic")]
        return float(np.fmin.reduce(np.concatenate([[np.nan], *endemic])))

    def to_frame(self) -> "pd.DataFrame":
        """The columns of bifurcation.csv. `stable` is False where `stability` leaves it open."""
        rows = [
            _row(
                {self.parameter: branch.values[k]},
                {"r0": branch.r0[k]},
                {state: values[k] for state, values in branch.states.items()},
                {"stable": stability == "stable", "branch": branch.name, "stability": stability},
            )
            for branch in self.branches
            for k, stability in enumerate(branch.stability)
        ]
        return frame(rows, columns=None if rows else [self.parameter, "stable", "branch"])

    def heading(self) -> str:
        counts = Counter(branch.name.split()[0].strip(":") for branch in self.branches)
        found = ", ".join(f"{count} {kind}" for kind, count in counts.items()) or "none"
        synthetic = ", fitted to synthetic values," if self.synthetic else ""
        lost = (
            "" if all(b.whole for b in self.branches) else "; not all were followed to their ends"
        )
        return (
            f"Branches of equilibria of {self.model} ({self.operator}){synthetic} for "
            f"{self.parameter} from {self.low:g} to {self.high:g}: {found}{lost}"
        )

    def overview(self) -> "pd.DataFrame":
        rows = [(event.value, event.r0, event.branch) for event in self.events]
        kinds = [event.kind for event in self.events]
        return frame(rows, index=kinds, columns=[self.parameter, "R0", "branch"])


class Analysis(Formulas):
    """R0, its formula and the equilibria, at a fit's values or at given ones."""

    SOURCE: ClassVar[str] = "fit"

    order: float | dict[str, float]
    r0_formula: str | None  #: in the model language
    r0_at_start: float | None  #: in the initial population, before it has settled
    elasticities: dict[str, Real]
    equilibria: tuple[Equilibrium, ...]
    counters: tuple[str, ...]  #: the states that the equilibria leave out
    notes: tuple[str, ...]
    bifurcations: tuple[Bifurcation, ...] = ()
    fit: SkipValidation[Fit | None] = Field(default=None, exclude=True)

    def to_latex(self) -> str:
        """The content of model.tex: a whole document, for pdflatex."""
        return document(self)

    def to_frame(self) -> "pd.DataFrame":
        """The columns of equilibria.csv."""
        rows = [
            _row(
                {},
                {"kind": each.kind},
                each.state,
                {
                    "stable": each.stable,
                    "stability": each.stability,
                    "largest_real_part": max((z.re for z in each.eigenvalues), default=np.nan),
                },
            )
            for each in self.equilibria
        ]
        return frame(rows, columns=None if rows else ["kind", "stable", "stability"])

    def tables(self) -> dict[str, "pd.DataFrame"]:
        import pandas as pd

        tables = {"equilibria.csv": self.to_frame()}
        if self.bifurcations:
            parts = [each.to_frame() for each in self.bifurcations]
            table = pd.concat(parts, ignore_index=True)
            varied = [each.parameter for each in self.bifurcations]
            tables["bifurcation.csv"] = table[[*dict.fromkeys([*varied, *table.columns])]]
        return tables

    def heading(self) -> str:
        at = " at its least-squares values" if self.fit else ""
        at += ", fitted to synthetic values" if self.fit and self.fit.synthetic else ""
        short = self.r0 and self.r0_formula and len(self.r0_formula) <= 200
        formula = f"{self.r0_formula} = " if short else ""
        r0 = "no R0" if self.r0 is None else f"R0 = {formula}{self.r0:.4g}"
        return " ".join([f"Analysis of {self.model} ({self.operator}){at}: {r0}.", *self.notes])

    def overview(self) -> "pd.DataFrame":
        rows = [[*each.totals.values(), each.stability] for each in self.equilibria]
        columns = [*self.equilibria[0].totals, "stability"] if rows else []
        return frame(rows, index=[each.kind for each in self.equilibria], columns=columns)
