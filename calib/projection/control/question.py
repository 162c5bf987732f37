"""Check a `control` against its model, and turn its text into expressions and model times."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import sympy

from calib.config.control import ControlSettings
from calib.errors import InputError, suggest
from calib.formatting import listed
from calib.models.clock import DAYS_IN
from calib.models.dynamics import Dynamics
from calib.models.model import Model
from calib.models.people import Moves, moves_of, population_of
from calib.models.scaling import scaled_counts
from calib.models.trees import names_read
from calib.problem.observation import Observation
from calib.problem.problem import Problem
from calib.problem.quantities import time_of
from calib.projection.rates import as_it_changes, factors_on


@dataclass(frozen=True, eq=False)
class Question:
    """A checked control problem. Times are the model's."""

    dynamics: Dynamics
    settings: ControlSettings
    start: float
    until: float
    cost: sympy.Expr  #: a rate, like `spending`
    spending: sympy.Expr
    final_cost: sympy.Expr
    place: str
    #: The parts of `cost` and of `spending` that are prices of a flow's people.
    priced: tuple[Moves, Moves] = ((), ())
    #: For each control with a fitted factor, and the formulas that follow it, that factor.
    factors: Mapping[str, sympy.Expr] = field(default_factory=dict)

    @property
    def counted(self) -> list[str]:
        """The states whose new infections are counted."""
        model = self.dynamics.model
        named = model.strata.spread(dict.fromkeys(self.settings.infections_in))
        return [state for state in named or model.new_infections if state in model.new_infections]

    @property
    def last_instant_counts(self) -> bool:
        """Whether the operator lets the controls' last values move the final cost at once."""
        return self.dynamics.operator.local and not self.final_cost.is_number

    @property
    def discount_rate(self) -> float:
        """Per unit of model time."""
        years = DAYS_IN[self.dynamics.model.time_unit] / DAYS_IN["year"]
        return math.log1p(self.settings.discount) * years


def is_raised(model: Model, name: str) -> bool:
    """Whether a parameter stands for itself raised to the order."""
    return model.raise_to_order and name not in model.never_raised


def unraised(name: str) -> sympy.Symbol:
    """What stands for a value where it must not be raised to the order."""
    return sympy.Symbol(f"{name} (unraised)")


def _in_costs(model: Model, control: str, factors: Collection[str]) -> sympy.Symbol:
    """A cost's u^2 is the square of the control, whatever the equations make of u."""
    plain = not is_raised(model, control) and control not in factors
    return sympy.Symbol(control) if plain else unraised(control)


def _check_counted(model: Model, settings: ControlSettings, place: str) -> None:
    for state in settings.infections_in:
        if model.new_infections.keys().isdisjoint(model.strata.members(state)):
            remedy = suggest(state, model.strata.gathered([*model.new_infections]))
            raise InputError(f"{place}.infections_in", f"no new infections enter '{state}'", remedy)
    infected = [*model.new_infections]
    if len(infected) > 1 and not settings.infections_in:
        # The strata of one state are all people, even where nobody moves between them.
        joined = set(map(model.strata.family, population_of(model, infected[:1])))
        if others := [state for state in infected if model.strata.family(state) not in joined]:
            raise InputError(
                place,
                f"no flow joins {infected[0]} to {others[0]}, so one may hold vectors or animals",
                f"Name the states that hold people in `infections_in`, from {listed(infected)}.",
            )


def _check_controls(model: Model, settings: ControlSettings, place: str) -> None:
    used = names_read(*model.equations.values())
    for name, (low, high) in settings.controls.items():
        at = f"{place}.controls.{name}"
        if name in model.curves:
            cause = "it is an input that the study fills from a table"
            raise InputError(at, cause, f"Control a new parameter u, as in {name}*(1 - u).")
        if name not in model.parameters:
            remedy = model.remedy_for(name, at) or (
                f"{suggest(name, model.parameters)} A new control is a parameter of the model, "
                "with the value 0, that stands in a rate such as (1 - u)*beta*S*I/N."
            )
            raise InputError(f"{place}.controls", f"the model has no parameter '{name}'", remedy)
        if not used & {name, *model.followers([name])}:
            raise InputError(at, "it is in none of the model's equations", "Put it in a rate.")
        if low > high:
            raise InputError(at, "the bounds are reversed", "Write the lower one first.")
        if low == high:
            raise InputError(at, "the bounds are equal", "Widen them, or remove this control.")
        if not math.isfinite(high - low):
            raise InputError(at, "the bounds are too far apart", "Narrow them.")
        if low < 0 and is_raised(model, name):
            cause = "it may be negative, and the model raises it to the order"
            raise InputError(
                at, cause, "Start its bounds at 0, or give it `raise_to_order: false`."
            )
    _check_counted(model, settings, place)


def _controls_share(model: Model, cost: sympy.Expr, controls: Sequence[str]) -> sympy.Expr:
    """What the controls add to the cost. Infections are no spending, even with a control."""
    off = {sympy.Symbol(name): sympy.S.Zero for name in controls}
    off |= {unraised(name): sympy.S.Zero for name in controls}
    share = sympy.S.Zero
    for term in sympy.Add.make_args(scaled_counts(model, cost, sympy.S.Zero)):
        idle = term.xreplace(off)
        share += term if idle.has(sympy.zoo, sympy.nan, sympy.I) else term - idle
    return share


def _priced(model: Model, cost: sympy.Expr) -> Iterator[tuple[str, sympy.Expr]]:
    """For each flow that a cost names and is proportional to, the flow times its price."""
    flows = {_flow(name): flow.rate for name, flow in model.flows.items()}
    for name, (state, rate) in zip(model.flows, moves_of(model, model.flows), strict=True):
        terms = sympy.Add.make_args(sympy.expand_mul(cost)) if cost.has(_flow(name)) else ()
        prices = [price for term in terms if not (price := term / _flow(name)).has(*flows)]
        if prices:
            yield state, sympy.Add(*prices) * rate


def _flow(name: str) -> sympy.Symbol:
    return sympy.Symbol(f"{name} (flow)")


def _question(
    dynamics: Dynamics,
    settings: ControlSettings,
    window: tuple[float, float],
    place: str,
    factors: Mapping[str, sympy.Expr],
) -> Question:
    """With its costs read. A flow's name stands for its rate."""
    model = dynamics.model
    names = {name: _flow(name) for name in model.flows} | model.names
    names |= {name: _in_costs(model, name, factors) for name in settings.controls}
    rates = {_flow(name): flow.rate for name, flow in model.flows.items()}

    def read(text: str, key: str) -> sympy.Expr:
        return model.parse(text, f"{place}.{key}", names)

    typed, final = read(settings.cost, "cost"), read(settings.final_cost or "0", "final_cost")
    cost, final, priced = typed.xreplace(rates), final.xreplace(rates), [*_priced(model, typed)]
    controls = {make(name) for name in settings.controls for make in (sympy.Symbol, unraised)}
    if final.free_symbols & controls:
        cause = "it depends on a control, whose value at one instant could be anything"
        raise InputError(f"{place}.final_cost", cause, "Write it in the states alone.")
    if not (cost.free_symbols | final.free_symbols) & {*controls, *map(sympy.Symbol, model.states)}:
        cause = "it names no state and no control, so no policy can change it"
        raise InputError(f"{place}.cost", cause, "Write one such as I + 10*u^2.")
    if settings.spending is None:
        share = partial(_controls_share, model, controls=list(settings.controls))
        spending, paid = share(cost), [(state, share(rate)) for state, rate in priced]
    else:
        typed = read(settings.spending, "spending")
        spending, paid = typed.xreplace(rates), [*_priced(model, typed)]
    return Question(
        dynamics, settings, *window, cost, spending, final, place, (priced, paid), factors
    )


def _number(text: str, place: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(
            place, f"'{text[:40]}' is not a number", "Give a time in the model's unit."
        )
    return number


def _moment(text: str, first: Observation, place: str) -> float:
    """The start of a date. A number below 1000 can be no date, and is a model time."""
    try:
        return time_of(text, first, place)
    except InputError:
        if not re.fullmatch(r"[0-9]{1,3}(\.[0-9]*)?", text):
            raise
    return _number(text, place)


def _window(
    settings: ControlSettings, time: Callable[[str, str], float], place: str
) -> tuple[float, float]:
    start = 0.0 if settings.start is None else time(settings.start, f"{place}.from")
    until = time(settings.until, f"{place}.until")
    if start < 0:
        cause = f"{settings.start} is before t = 0, where the model starts"
        raise InputError(f"{place}.from", cause, "Make it later, or leave it out.")
    if until <= start * (1 + 1e-4):  # any closer, and the solver could not tell the knots apart
        cause = f"{settings.until} leaves no time after {settings.start or 'the start'}"
        raise InputError(
            f"{place}.until", cause, "Make it later: control ends as this time begins."
        )
    return start, until


def question_of_model(dynamics: Dynamics, settings: ControlSettings, place: str) -> Question:
    """For a model with no data, whose times are plain numbers."""
    _check_controls(dynamics.model, settings, place)
    return _question(dynamics, settings, _window(settings, _number, place), place, {})


def question_of_study(problem: Problem, settings: ControlSettings) -> Question:
    """For a study, whose times are dates. Nothing is solved; bad settings raise InputError."""
    constant, place = problem.without_factors().dynamics, f"{problem.place}.control"
    _check_controls(constant.model, settings, place)
    factors = factors_on(problem, list(settings.controls), f"{place}.controls")
    window = _window(settings, lambda text, at: _moment(text, problem.main, at), place)
    question, changing = (
        _question(constant, settings, window, place, factors),
        partial(as_it_changes, problem),
    )
    in_cost, in_spending = ([(s, changing(rate)) for s, rate in each] for each in question.priced)
    return replace(
        question,
        dynamics=problem.dynamics,
        cost=changing(question.cost),
        spending=changing(question.spending),
        final_cost=changing(question.final_cost),
        priced=(in_cost, in_spending),
    )
