"""The least-squares fit."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field, PlainSerializer, SkipValidation

from calib.errors import InputError
from calib.fitting.metrics import Metrics, metrics_of, relative_errors
from calib.formatting import significant
from calib.models.roles import Meaning, Role
from calib.problem.arrays import Floats
from calib.problem.factors import Factor
from calib.problem.limits import GROSS_EXCESS, MAX_MISFIT, STRAY_EXCESS
from calib.problem.record import Array, LogDensity, OrInfinite, Real, Record, Result, frame
from calib.problem.specification import Specification

if TYPE_CHECKING:
    import pandas as pd
    from lmfit.minimizer import MinimizerResult

    from calib.problem.problem import Problem


def _with_nan(metrics: Any) -> Any:
    if not isinstance(metrics, dict):
        return metrics
    return {key: np.nan if value is None else value for key, value in metrics.items()}


_Metrics = Annotated[Metrics, BeforeValidator(_with_nan), PlainSerializer(Metrics._asdict)]


class Maximum(Record):
    """A local maximum of the likelihood. The roughness of a smooth change counts against it."""

    values: dict[str, float]  #: every quantity, the noise parameters too
    log_likelihood: LogDensity  #: -inf if the start could not be solved


class Prior(Record):
    """A free quantity's bounds and prior."""

    low: float
    high: float
    prior: str
    median: float | None
    sd: float | None
    log: bool
    dated: bool
    half_at_high: bool = False  #: whether half of its weight lies at exactly the upper bound
    noise: bool
    description: str

    def scaled(self, values: Floats | float) -> Floats:
        """Values on the scale that it is searched on."""
        return np.asarray(np.log(values) if self.log else values)


class HeldOut(Record):
    """A series' values after its `end`, and the least-squares curve as it runs on to them."""

    time: tuple[str, ...]
    observed: Array
    fitted: Array

    @property
    def metrics(self) -> Metrics:
        """The curve's errors on them."""
        return metrics_of(self.observed, self.fitted)


def pooled(parts: Iterable[HeldOut | None]) -> Metrics | None:
    """The errors over what several series hold out; None if they hold out nothing."""
    pairs = [np.array([part.observed, part.fitted]) for part in parts if part]
    return metrics_of(*np.hstack(pairs)) if pairs else None


class SeriesFit(Record):
    """One series, what the model is matched to it by, and the fitted curve."""

    name: str
    column: str
    period: str
    first: str
    last: str
    observe: str
    flow: bool
    cumulative: bool = False  #: whether it is a running total, with the likelihood of its rises
    noise: str
    correlated: bool
    lognormal: bool
    #: A model time t lies at about the position origin + t·scale.
    origin: float
    scale: float
    metrics: _Metrics
    time: tuple[str, ...]
    position: Array  #: each period's start in decimal years, or the file's own number
    observed: Array
    fitted: Array
    warnings: tuple[str, ...] = ()  #: the reader's
    #: By its time, the two ends of each value that is known only as a range.
    ranges: dict[str, tuple[float, float]] = Field(default_factory=dict)
    held_out: HeldOut | None = None
    ages: tuple[str, ...] = ()  #: of each of a survey's rows, and "" for everybody

    @property
    def survey(self) -> bool:
        """Whether it is one. Its values are then in percent, and several may share a time."""
        return bool(self.ages)

    @property
    def identity(self) -> tuple[tuple[str, ...], list[float]]:
        """Equal for two series exactly when they hold the same observations."""
        return self.time, self.observed.tolist()


class Optimiser(Record):
    """How the search went."""

    stop: str
    converged: bool  #: False if it ran out of evaluations while still improving
    starts: int
    starts_at_optimum: int
    optima: tuple[dict[str, float], ...]  #: the free values at the end of the best starts
    rtol: float
    mesh_error: float  #: the change under a finer solve, as a share of the residuals
    penalty: float = 0.0  #: the factor on a smooth change's `Problem.walk_residuals`
    noise: dict[str, float] = Field(default_factory=dict)  #: that deviance residuals were under


class CloserFit(Record):
    """Values that a later stage found, with a smaller sum of squares than the fit's."""

    values: dict[str, float]  #: of the free quantities
    reduction: float  #: of the sum of squares, as a share of the fit's
    rmse: float


class Form(StrEnum):
    """The ways in which calib lets a model change in time."""

    CONSTANT = "constant rates"
    FRACTIONAL = "constant rates with a free order"
    TRANSMISSION_STEP = "a step in transmission"
    REPORTING_STEP = "a step in reporting"
    SMOOTH_TRANSMISSION = "a smooth change in transmission"
    SMOOTH_REPORTING = "a smooth change in reporting"

    @property
    def changes(self) -> bool:
        """Whether something changes in time."""
        return self not in (Form.CONSTANT, Form.FRACTIONAL)


class CandidateRecord(Record):
    """One form, and how well the data support it."""

    form: Form
    log_evidence: LogDensity  #: the log marginal likelihood
    #: Where importance sampling gave that, its standard error and what Laplace's method had given.
    standard_error: float | None = None
    laplace: float | None = None
    misfit: Real  #: of its curve, against a plain smoother
    excess: Real = 0.0  #: the same as a difference, and a share of the data's total
    dates: tuple[float, ...] = ()  #: of its own steps, in model time
    curve: Array  #: at the first series' fitted periods
    factors: tuple[Factor, ...] = ()
    mode: dict[str, float] = Field(default_factory=dict)  #: the values of its free quantities
    search_cost: float = 0.0  #: what `log_evidence` has paid for choosing its steps' dates


def following(candidates: Sequence[CandidateRecord]) -> list[CandidateRecord]:
    """Those whose curves follow the data; if none does, the closest."""
    limit = max(MAX_MISFIT, np.nanmin([np.inf, *(candidate.misfit for candidate in candidates)]))
    close = [candidate for candidate in candidates if candidate.misfit <= limit]
    # A posterior's curve lies further off than its mode's, so one near a gross miss gives way.
    return [each for each in close if each.excess < (STRAY_EXCESS + GROSS_EXCESS) / 2] or close


class Choice(Record):
    """What `changes: auto` chose, and among what."""

    form: Form
    candidates: tuple[CandidateRecord, ...] = Field(
        validation_alias="entrants", serialization_alias="entrants"
    )
    unfitted: dict[str, float]  #: the values that this form gives quantities of `free`
    #: A quantity of `free` that every form holds at the study's population.
    everybody: dict[str, float] = Field(default_factory=dict)
    #: The steps in reporting that few values have shown, by their sizes' names, with that number.
    recent_steps: dict[str, int] = Field(default_factory=dict)


class Fit(Result):
    """The best values found, and how the search went."""

    SOURCE: ClassVar[str] = "specification"

    model: str
    time_unit: str
    raise_to_order: bool
    operator: str
    initial: str
    residuals: str
    parameters: dict[str, float]  #: everything but the orders and the noise, fixed values too
    order: float | dict[str, float]
    groups: dict[str, tuple[str, ...]] = Field(default_factory=dict)  #: states that share an order
    metrics: _Metrics
    digits: int = 10  #: the significant digits with which the fitted values give those errors
    r0: Real
    r0_note: str  #: why there is no R0
    at_bounds: dict[str, Literal["lower", "upper"]]
    order_one: "Fit | None" = None  #: the same fit with the order held at 1
    free: dict[str, Prior]
    roles: dict[str, Meaning]
    factors: tuple[Factor, ...] = ()
    choice: Choice | None = None
    mode: dict[str, float] | None = None  #: of the posterior, where a form or a roughness needed it
    series: tuple[SeriesFit, ...]
    data: str  #: a hash of the observations
    optimiser: Optimiser
    negative_states: tuple[str, ...] = ()
    synthetic: bool = False
    specification: SkipValidation[Specification | None] = Field(default=None, exclude=True)

    @property
    def fitted(self) -> list[Floats]:
        """The curve at the fitted periods, for each series."""
        return [series.fitted for series in self.series]

    @property
    def held_out(self) -> Metrics | None:
        """The errors on the values after the data's `end`, if there are any."""
        cases = [series for series in self.series if not series.survey]
        return pooled(series.held_out for series in cases or self.series)

    @property
    def size(self) -> int:
        """How many values were fitted, with any surveys' rows."""
        return sum(series.metrics.n for series in self.series)

    @property
    def stop(self) -> str:
        """Why the optimiser stopped."""
        return self.optimiser.stop

    @property
    def starts_at_optimum(self) -> int:
        """How many starts found this optimum."""
        return self.optimiser.starts_at_optimum

    @property
    def recent_steps(self) -> dict[str, int]:
        """The chosen steps that may not last."""
        return self.choice.recent_steps if self.choice else {}

    @property
    def resting(self) -> dict[str, Literal["lower", "upper"]]:
        """`at_bounds` without an order of 1, which is an answer like any other."""
        orders = self.names_of(Role.ORDER)
        return {
            name: side
            for name, side in self.at_bounds.items()
            if not (name in orders and side == "upper" and self.free[name].high == 1)
        }

    def names_of(self, *roles: Role) -> list[str]:
        """The quantities, free or fixed, that have any of these roles."""
        return [name for name, meaning in self.roles.items() if meaning.role in roles]

    @property
    def values(self) -> dict[str, float]:
        """`parameters`, then the orders."""
        values = dict(self.parameters)
        for name in self.names_of(Role.ORDER):
            group = self.roles[name].of
            state = self.groups.get(group, [group])[0]
            values[name] = self.order[state] if isinstance(self.order, dict) else self.order
        return values

    @property
    def source(self) -> Specification:
        """What it was fitted to, which any further computing needs."""
        if self.specification is None:
            cause = "its study's settings, model or data are gone or have changed since it was made"
            raise InputError("the stored fit", cause, "Run the study again, or use calib.fit.")
        return self.specification

    @cached_property
    def problem(self) -> "Problem":
        """The problem that was fitted, on the mesh that it needed."""
        from calib.problem.changes import with_factors

        problem = self.source.problem
        if self.choice:
            problem = with_factors(problem, self.factors)
        gone = {name: value for name, value in self.values.items() if name not in self.free}
        problem = problem.holding({k: v for k, v in gone.items() if k in problem.space.names})
        return replace(
            problem, values=problem.values | self.optimiser.noise, rtol=self.optimiser.rtol
        )

    def to_lmfit(self) -> "MinimizerResult":
        """lmfit's own result, which `lmfit.fit_report` prints. `S(0)` is called `S_0` there.

        Its standard errors and correlations are those of the linearised model, with independent
        errors. Where the Jacobian is singular there are none, and a warning says why.
        """
        from calib.fitting.lmfit_result import lmfit_result

        search = self.optimiser
        return lmfit_result(
            self.problem, self.values, search.penalty, self.at_bounds, search.stop, search.converged
        )

    def to_frame(self) -> "pd.DataFrame":
        """The columns of errors.csv."""
        import pandas as pd

        parts = []
        for series in self.series:
            columns = {"time": series.time, "observed": series.observed, "fitted": series.fitted}
            part = frame(columns)
            part["relative_error"] = relative_errors(series.observed, series.fitted)
            if series.survey:
                part["ages"] = series.ages
            if any(each.ranges for each in self.series):
                pairs = zip(series.time, series.observed, strict=True)
                part[["lower", "upper"]] = [series.ranges.get(t, (y, y)) for t, y in pairs]
            if len(self.series) > 1 or (self.specification and self.specification.settings.series):
                part["series"] = series.name
            parts.append(part)
        return pd.concat(parts, ignore_index=True)

    def tables(self) -> dict[str, "pd.DataFrame"]:
        return {"errors.csv": self.to_frame()}

    def heading(self) -> str:
        values = "synthetic values" if self.synthetic else "values"
        return (
            f"Least-squares fit of {self.model} ({self.operator}) to {self.metrics.n} {values}: "
            f"mean relative error {self.metrics.mean_relative_error:.3g}, "
            f"RMSE {self.metrics.rmse:.4g}"
        )

    def overview(self) -> "pd.DataFrame":
        values = self.values
        rows = {
            name: (
                significant(values[name], self.digits),
                prior.low,
                prior.high,
                self.resting.get(name, ""),
            )
            for name, prior in self.free.items()
            if name in values and not self.roles[name].role.is_coefficient
        }
        return frame(rows.values(), index=rows, columns=["value", "low", "high", "on bound"])


class Cause(StrEnum):
    """The likeliest reason why a model misses a series."""

    ZERO_CURVE = "the curve is zero where the data are not"
    JUMP = "the series jumps"
    CORRELATION = "correlated noise stands in for the curve"
    BOUNDS = "the fit rests on bounds"
    CONSTANT_RATES = "the rates are constant"
    FEW_KNOTS = "the smooth change has too few knots"
    SPIKES = "the series is mostly spikes"
    NARROW_NOISE = "the noise is too narrow"
    SURVEY = "the model cannot give a survey's shares"


class Adequacy(Record):
    """Whether the model follows one series."""

    #: The curve's total distance from the data, over a plain smoother's. For a survey, the root
    #: mean square of its residuals under generous noise.
    misfit: OrInfinite
    excess: Real  #: the difference of those two, as a share of the data's total
    within_95: Real  #: the share of the data inside the 95% band for new observations
    #: Its RMSE over a constant's, or that of the least-squares curve if that is smaller.
    against_constant: Real = np.nan
    too_narrow: bool = False  #: whether the residuals show that the noise makes intervals so
    short_tail: int = 0  #: how many of the last values may be incomplete
    cause: Cause | None = None  #: None if the model fits
    time: str = ""  #: the period that the cause concerns

    @property
    def strays(self) -> bool:
        """Whether the curve leaves a part of the data's course to the noise."""
        return self.misfit > MAX_MISFIT and self.excess > STRAY_EXCESS
