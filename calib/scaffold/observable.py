"""Which part of a model a series of cases most likely counts."""

import sympy

from calib.errors import InputError
from calib.models.expressions import parse
from calib.models.model import Model
from calib.scaffold.entries import Entry


def _asked(model: Model, text: str) -> Entry:
    parts = [part.strip() for part in text.split("+")]
    if all(part in model.flows and part not in model.names for part in parts):
        return Entry("observe", {"flow": parts if len(parts) > 1 else parts[0]})
    try:
        parse(text, model.names, "--observe")
    except InputError as error:
        flows = f" The flows are {', '.join(list(model.flows)[:20])}." if model.flows else ""
        raise InputError(error.place, error.cause, error.remedy + flows) from None
    return Entry("observe", text)


def choose_observable(model: Model, asked: str | None) -> Entry:
    """`asked` is a flow, a sum of flows or an expression of states."""
    if asked is not None:
        return _asked(model, asked)
    states = set(map(sympy.Symbol, model.states))
    marked = [name for name, flow in model.flows.items() if flow.new_infection]
    contacts = [
        name
        for name, flow in model.flows.items()
        if flow.source and flow.target and len(flow.rate.free_symbols & states) > 1
    ]
    if flows := marked or contacts:
        reason = "the new cases in each period"
        return Entry("observe", {"flow": flows[0]}, reason)
    names = list(model.states)
    # Models usually list the susceptible first and the infected next.
    likely = [*model.infected, *model.new_infections, *names[1:], *names]
    state = "I" if "I" in names else likely[0]
    return Entry("observe", state, "a guess, as the model has no flow of infections to count")
