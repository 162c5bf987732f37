"""Parameters and initial values that are given by a formula of others, such as `R0*gamma`."""

from collections.abc import Collection, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

import sympy

from calib.errors import InputError
from calib.models.expressions import ORDER, TIME, names_in, parse


def parse_formula(
    text: str,
    states: Collection[str],
    constants: Iterable[str],
    others: Mapping[str, sympy.Expr | None],
    place: str,
) -> sympy.Expr:
    """A formula over `constants`, the initial values and `order`.

    `others` has the definitions, and None for each input. One that is constant may be named as it
    is, and one that changes with the states as `N(0)`.
    """
    names: dict[str, sympy.Expr] = {name: sympy.Symbol(name) for name in constants}
    at_start = {sympy.Symbol(state): sympy.Symbol(f"{state}(0)") for state in states}
    names |= {symbol.name: symbol for symbol in at_start.values()}
    inputs = {sympy.Symbol(name) for name, value in others.items() if value is None}
    for name in set(names_in(text)):
        definition = others.get(name)
        if definition is not None and not definition.free_symbols & inputs:
            names[f"{name}(0)"] = definition.xreplace(at_start | {TIME: sympy.S.Zero})
            if names[f"{name}(0)"] == definition:
                names[name] = definition
    formula = parse(text, names | {"order": ORDER}, place, varying=[*states, *others])
    if formula.has(TIME):
        cause = f"in '{text[:120]}', a value cannot depend on t"
        raise InputError(place, cause, "Move the formula to the model's `define`.")
    if formula.has(sympy.zoo, sympy.nan):
        raise InputError(place, f"'{text[:120]}' is undefined at t = 0", "Check the formula.")
    return formula


def in_order(formulas: Mapping[str, sympy.Expr], place: str) -> dict[str, sympy.Expr]:
    """The formulas, each after those that it names."""
    needs = {
        name: sorted(symbol.name for symbol in formula.free_symbols if symbol.name in formulas)
        for name, formula in formulas.items()
    }
    try:
        return {name: formulas[name] for name in TopologicalSorter(needs).static_order()}
    except CycleError as error:
        cause = f"the formulas go round in a circle ({' -> '.join(error.args[1])})"
        raise InputError(place, cause, "Give one of them a number.") from None
