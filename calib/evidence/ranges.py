"""The ranges over which a sensitivity analysis varies a study's quantities."""

from collections.abc import Mapping

import sympy

from calib.config.schema import SensitivitySettings
from calib.errors import InputError, suggest
from calib.models.model import Model
from calib.models.roles import Role
from calib.models.trees import parts_of
from calib.problem.problem import Problem


def _is_share(model: Model, name: str) -> bool:
    """Whether the model has `1 - name`, so that it must not pass 1."""
    rests = [1 - sympy.Symbol(each) for each in (name, *model.strata.members(name))]
    parts = set(parts_of(*model.equations.values(), *model.formulas.values()))
    return any({rest, -rest} & parts for rest in rests)


def check_ranges(problem: Problem, settings: SensitivitySettings) -> None:
    """Refuse a range that cannot be used. Nothing is solved."""
    dynamics, place = problem.dynamics, f"{problem.place}.sensitivity.ranges"
    known = problem.names_of(Role.PARAMETER, Role.INITIAL, Role.ORDER)
    for name, (low, high) in settings.ranges.items():
        if name not in known:
            cause = f"the model has no parameter, initial value or order '{name}'"
            raise InputError(place, cause, suggest(name, known, most=40))
        if name in dynamics.model.formulas:
            remedy = "Give a range to what the formula names."
            raise InputError(f"{place}.{name}", "it follows a formula", remedy)
        if low >= high:
            raise InputError(f"{place}.{name}", "the range is empty", "Write [low, high].")
        if name in dynamics.orders and not (dynamics.operator.has_order and 0 < low < high <= 1):
            remedy = "Keep it within (0, 1], under a fractional operator."
            raise InputError(f"{place}.{name}", "the order cannot take these values", remedy)


def ranges_around(
    problem: Problem, values: Mapping[str, float], settings: SensitivitySettings
) -> dict[str, tuple[float, float]]:
    """The study's own ranges, or else one around each parameter and each other fitted value.

    A value of 0, a formula and a matrix's fixed entries do not vary, and a share stays within 1.
    """
    check_ranges(problem, settings)
    if settings.ranges:
        return dict(settings.ranges)
    model, known, ranges = problem.dynamics.model, problem.values | dict(values), {}
    for name in problem.names_of(Role.PARAMETER, Role.INITIAL, Role.ORDER):
        free, value = name in problem.space.names, known[name]
        # A matrix may have more entries than there are samples.
        own = name in model.parameters and model.strata.family(name) not in model.strata.matrices
        if name in model.formulas or not (free or own):
            continue
        low, high = sorted([value * (1 - settings.spread), value * (1 + settings.spread)])
        if free:
            low, high = max(low, problem.space[name].low), min(high, problem.space[name].high)
        if value <= 1 < high and _is_share(model, name):
            high = 1.0
        if low < high:
            ranges[name] = (low, high)
    return ranges
