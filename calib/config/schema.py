"""The keys of config/config.yaml. config/README.md explains each."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    SerializeAsAny,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from calib.config.changes import ChangeSettings
from calib.config.control import ControlSettings
from calib.config.projection import TARGET, Scenario, TargetSettings
from calib.config.short_forms import Bounds, Dates, OneOrMany, Words, bare
from calib.config.sweeps import OperatorName, Sweep
from calib.datasets.options import ReadOptions
from calib.files.yaml import Number, NumberOrFormula, Section, Text

SurveyNoise = Literal["binomial", "beta-binomial"]
NoiseName = Literal["normal", "lognormal", "poisson", "negative-binomial", SurveyNoise]
Correlation = Literal["independent", "ar1"]
Residuals = Literal["absolute", "relative", "log", "deviance"]
PriorName = Literal["uniform", "log-uniform", "normal", "lognormal"]
Orders = Literal["one", "per-state"]


_Order = Annotated[Number, Field(gt=0, le=1)]
_MayBeEmpty = BeforeValidator(lambda value: {} if value is None else value)


class Dataset(ReadOptions):
    """A table file, how to read it, and what to say wherever its results show."""

    file: Text
    about: Words = ""
    unit: Words = ""
    caveat: Words = ""
    synthetic: bool = False
    computed: bool = False

    @property
    def options(self) -> ReadOptions:
        """The keys that the reader takes."""
        keys = self.model_dump(include=set(ReadOptions.model_fields), exclude_unset=True)
        return ReadOptions(**keys)


class Free(Section):
    """A fitted quantity's bounds and prior."""

    bounds: Bounds | None = None
    dates: Dates | None = None
    prior: PriorName = "uniform"
    median: Number | None = None
    sd: Number | None = None
    start: Number | None = None
    relative: bool = False
    sample: bool = True
    otherwise: Number | None = None


class Value(Section):
    """A fixed quantity: a number, a formula of others, or a date that becomes a model time."""

    value: NumberOrFormula | None = None
    date: Text | None = None
    relative: bool = False

    @model_validator(mode="after")
    def _one(self) -> "Value":
        if (self.value is None) == (self.date is None):
            raise ValueError("one value is needed. Write a number, or {date: 1991}.")
        return self


class Observe(Section):
    """What the model's counterpart of a series is, or what an outcome is."""

    expression: Text | None = None
    flow: Annotated[tuple[Text, ...], OneOrMany] = ()
    rate: Text | None = None
    change: Text | None = None
    share: Text | None = None  #: in percent of all people
    ages: Text | None = None  #: whose, in a model with ages: 0-4 or 60+
    #: Whether the data are running totals. For an expression, None leaves that to be found out.
    cumulative: bool | None = None

    @model_validator(mode="after")
    def _one(self) -> "Observe":
        kinds = (self.expression, self.flow or None, self.rate, self.change, self.share)
        if sum(kind is not None for kind in kinds) != 1:
            raise ValueError(
                "one thing must be observed. Write a state, {flow: NAME}, {rate: EXPRESSION}, "
                "{change: EXPRESSION} or {share: STATES}."
            )
        return self


_Observe = Annotated[Observe, bare("expression")]


class Observed(Section):
    """One of a study's series."""

    dataset: Text
    observe: _Observe
    noise: NoiseName | None = None
    correlation: Correlation | None = None
    weight: Annotated[Number, Field(gt=0, le=1e12)] = 1.0


class Input(Section):
    """Where one of the model's inputs comes from."""

    dataset: Text


class Sampling(Section):
    """The size and the budget of the MCMC run."""

    ensembles: int = Field(default=2, ge=2, le=64)
    walkers: int = Field(default=64, ge=16, le=2048)
    max_steps: int = Field(default=20_000, ge=20, le=10_000_000)
    moves: Literal["calib", "emcee"] = "calib"


class Backtest(Section):
    """Forecasts made from earlier ends of the data."""

    origins: Annotated[tuple[Text, ...], OneOrMany] = ()
    horizon: int | None = Field(default=None, ge=1, le=1000)


class SensitivitySettings(Section):
    """The Latin hypercube of the partial rank correlations."""

    samples: int = Field(default=1000, ge=50, le=100_000)
    spread: Annotated[Number, Field(gt=0, lt=1)] = 0.25
    ranges: dict[str, Bounds] = {}


class ForEach(Section):
    """Make one study of this entry for each combination."""

    column: Text | None = None
    values: Annotated[tuple[Text, ...], OneOrMany] = ()
    operator: Annotated[tuple[OperatorName, ...], OneOrMany] = ()
    orders: Annotated[tuple[Orders, ...], OneOrMany] = ()


def _auto_or_mapping(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    """A plain union would report each fault twice, once for each of its halves."""
    if value == "auto":
        return value
    if isinstance(value, str):
        raise ValueError("this names no rate. Write `auto`, or a mapping: {transmission: smooth}.")
    return handler({} if value is None else value)


def _word_or_groups(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    if value in ("one", "per-state"):
        return value
    if not isinstance(value, dict) or not value:
        raise ValueError(
            f"'{str(value)[:40]}' is not one of one, per-state. Write one of these, or groups of "
            "states: {people: [S, I, R], mosquitoes: [Sv, Iv]}."
        )
    return handler(value)


if TYPE_CHECKING:
    _Orders = Orders | dict[str, tuple[str, ...]]
    _Changes = Literal["auto"] | dict[str, ChangeSettings]
else:
    _Group = Annotated[tuple[Text, ...], OneOrMany, Field(min_length=1)]
    _Orders = Annotated[dict[Text, _Group], WrapValidator(_word_or_groups), SerializeAsAny()]
    _Changes = Annotated[
        dict[str, ChangeSettings], WrapValidator(_auto_or_mapping), SerializeAsAny()
    ]


class StudySettings(Section):
    """One model and one operator, what is observed, and what is free."""

    title: Words = ""
    about: Words = ""
    model: Text
    dataset: Text | None = None
    observe: _Observe | None = None
    series: dict[Text, Observed] = {}
    operator: OperatorName = "caputo"
    orders: _Orders = "one"
    normalisation: Text = "1"
    inputs: Annotated[dict[Text, Annotated[Input, bare("dataset")]], _MayBeEmpty] = {}
    initial: Literal["jump", "continuous"] = "jump"
    assumed_disease: Text = ""
    raise_to_order: bool | None = None
    nonnegative: bool | None = None
    origin: Text | None = None
    residuals: Residuals = "absolute"
    noise: NoiseName | None = None
    correlation: Correlation | None = None
    fixed: Annotated[dict[str, Annotated[Value, bare("value")]], _MayBeEmpty] = Field(
        {}, alias="set"
    )
    free: dict[str, Annotated[Free, bare("bounds")]] = Field(min_length=1, max_length=200)
    changes: _Changes = {}
    leave_out: Annotated[tuple[Text, ...], OneOrMany] = ()
    starts: int = Field(24, ge=1, le=10_000)
    sampling: Sampling = Sampling()
    forecast: int = Field(10, ge=0, le=10_000)
    population: Annotated[Number, Field(gt=0)] | None = None
    scenarios: dict[Text, Scenario] = {}
    outcomes: Annotated[dict[Text, _Observe], _MayBeEmpty] = {}
    target: TargetSettings | None = None
    targets: Annotated[dict[Text, TargetSettings], _MayBeEmpty] = {}
    sweeps: dict[Text, Sweep] = {}
    bifurcation: dict[str, Bounds] = {}
    control: ControlSettings | None = None
    backtest: Backtest = Backtest()
    order_table: Annotated[tuple[_Order, ...], OneOrMany, Field(min_length=1, max_length=24)] = (
        0.6,
        0.7,
        0.8,
        0.9,
        1.0,
    )
    bootstrap: int = Field(199, ge=19, le=100_000)
    sensitivity: SensitivitySettings = SensitivitySettings()
    for_each: ForEach | None = None
    optional: bool = False

    @model_validator(mode="after")
    def _observed(self) -> "StudySettings":
        if self.series and (self.dataset or self.observe):
            raise ValueError("`series` stands beside `dataset` or `observe`. Move them into it.")
        if not self.series and not self.dataset:
            raise ValueError("`dataset` is missing. Name an entry of `datasets`.")
        if not self.series and not self.observe:
            raise ValueError("`observe` is missing. Write a state, or {flow: NAME}.")
        if TARGET in self.targets:
            raise ValueError(f"an entry of `targets` is called {TARGET}. Give it another name.")
        return self

    @property
    def varies_order(self) -> bool:
        """Whether the table of error against order belongs to it."""
        return self.operator != "integer" or "order_table" in self.model_fields_set

    @property
    def observed(self) -> dict[str, Observed]:
        """Every series by name, whichever way it was written."""
        if self.dataset and self.observe:
            return {self.dataset: Observed(dataset=self.dataset, observe=self.observe)}
        return self.series


def input_key(name: str) -> str:
    """What an input's table is called among a study's series. No series' name has a point."""
    return f"inputs.{name}"


class Config(Section):
    """The whole file."""

    seed: int = Field(1, ge=0, lt=2**32)
    datasets: Annotated[dict[Text, Dataset], _MayBeEmpty] = {}
    studies: Annotated[dict[Text, StudySettings], _MayBeEmpty] = {}
