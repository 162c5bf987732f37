"""Read and check a model file."""

import hashlib
import json
import math
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import sympy
from sympy.core.parameters import distribute

from calib.errors import InputError
from calib.files.yaml import read_yaml
from calib.models.copies import parse_template
from calib.models.expansion import expanded, with_copies
from calib.models.expressions import ORDER, Budget, parse
from calib.models.model import Description, Flow, Model, equations_of
from calib.models.model_file import ModelFile, Value, checked_file, definitions_in_order
from calib.models.paths import BUILTIN, model_path
from calib.models.raising import not_rates
from calib.models.trees import names_read


def load_model(model: str | Path) -> Model:
    """Read a built-in model by name, or a model file by its path."""
    path = model_path(model)
    return build_model(read_yaml(path), path.stem if path.parent == BUILTIN else str(path))


class _Expressions:
    """Parses a file's expressions. With strata they become templates, yet to be copied."""

    def __init__(self, file: ModelFile, source: str) -> None:
        self.source, self.budget = source, Budget(len(file.states))
        self.varying = {*file.states, *file.inputs, *file.define}
        self.strata = file.strata and with_copies(file, {*self.varying, *file.parameters})

    def parse(self, text: str, names: dict[str, Any], key: str) -> sympy.Expr:
        place = f"{self.source}: {key}"
        if self.strata:
            expression = parse_template(text, names, place, self.varying, self.strata)
        else:
            expression = parse(text, names, place, self.varying)
        return self.budget.spend(expression, place, text)


def _definitions(
    file: ModelFile, names: dict[str, Any], reader: _Expressions
) -> dict[str, sympy.Expr]:
    """The definitions written out."""
    known = names | {name: sympy.Symbol(name) for name in file.define}
    for name in definitions_in_order(file, reader.source):
        known[name] = reader.parse(file.define[name], known, f"define.{name}")
    return {name: known[name] for name in file.define}


def _formulas(file: ModelFile, model: Model, reader: _Expressions) -> dict[str, sympy.Expr]:
    entries = [(f"{name}(0)", f"states.{name}", v.value) for name, v in file.states.items()]
    entries += [(name, f"parameters.{name}", v.value) for name, v in file.parameters.items()]
    formulas = {}
    for name, key, text in entries:
        if isinstance(text, str):
            place = f"{reader.source}: {key}"
            formulas[name] = reader.budget.spend(model.parse_formula(text, place), place, text)
    return formulas


def _number_of(entry: Value) -> float:
    """NaN stands for a formula or a list until it is worked out."""
    return entry.value if isinstance(entry.value, float) else math.nan


def build_model(content: Any, source: str, apart: Collection[str] = ()) -> Model:
    """A model from the content of a model file; `source` names it in messages.

    The parameters in `apart` get a copy in each stratum, even if the file has one value for all.
    """
    file = checked_file(content, source)
    reader = _Expressions(file, source)
    if file.strata:
        model, formulas = expanded(file, _as_typed(file, reader), apart)
    else:
        own = (*file.states, *file.parameters, *file.inputs)
        names = {name: sympy.Symbol(name) for name in own} | {"order": ORDER}
        definitions = _definitions(file, names, reader)
        model = _assemble(file, names | definitions, definitions, reader)
        formulas = _formulas(file, model, reader)
    if formulas:
        model = model.with_formulas(formulas, source)
        model.check_finite({name: model.defaults[name] for name in model.formulas}, source)
    exempt = set(map(model.strata.family, not_rates(model)))
    exempt |= {each for name in exempt for each in model.strata.members(name)}
    _check_raising(file, exempt, source)
    return replace(
        model, never_raised=model.never_raised | exempt, defined_rates=_defined_rates(model)
    )


def _check_raising(file: ModelFile, exempt: set[str], source: str) -> None:
    for name, entry in file.parameters.items():
        if name in exempt and entry.raise_to_order and "raise_to_order" in entry.model_fields_set:
            place = f"{source}: parameters.{name}"
            remedy = f"Remove the key. To raise it even so, write {name}^order in the rates."
            raise InputError(place, "a date or a head count is never raised to the order", remedy)


def _defined_rates(model: Model) -> tuple[str, ...]:
    """The numbers under `define` that would be raised if they were parameters."""
    family = model.strata.family
    numbers = {family(k): float(each) for k, each in model.definitions.items() if each.is_number}
    if not numbers:
        return ()
    typed = model_as_typed(model.content, model.source)
    others = {sympy.Symbol(k): each for k, each in typed.definitions.items() if k not in numbers}
    while any(rate.free_symbols & others.keys() for rate in typed.equations.values()):
        typed = typed.substituted(others)
    totals = {name: sum(map(model.states.__getitem__, own)) for name, own in model.declared.items()}
    parameters = {family(name): value for name, value in model.parameters.items()} | numbers
    moved = replace(model, states=totals, equations=typed.equations, parameters=parameters)
    used = names_read(*typed.equations.values())
    return tuple(sorted(used.intersection(numbers) - not_rates(moved)))


def _as_typed(file: ModelFile, reader: _Expressions) -> Model:
    own = (*file.states, *file.parameters, *file.inputs, *file.define, "order")
    names = {name: sympy.Symbol(name) for name in own}
    definitions = {k: reader.parse(text, names, f"define.{k}") for k, text in file.define.items()}
    return _assemble(file, names, definitions, reader)


def model_as_typed(content: Any, source: str) -> Model:
    """For display only: the model of a file that loads, without writing out any name or sum."""
    file = checked_file(content, source)
    with distribute(False):  # else SymPy multiplies 0.08*(T - 25) out
        return _as_typed(file, _Expressions(file, source))


def _assemble(
    file: ModelFile,
    names: dict[str, sympy.Expr],
    definitions: dict[str, sympy.Expr],
    reader: _Expressions,
) -> Model:
    source = reader.source
    parameters: dict[str, Value] = {**file.parameters, **file.inputs}
    values = file.states | parameters
    unraised = [name for name, entry in file.parameters.items() if not entry.raise_to_order]
    flows = {}
    for name, flow in file.flows.items():
        rate = reader.parse(flow.rate, names, f"flows.{name}.rate")
        birth = flow.birth and bool(file.ages)
        flows[name] = Flow(flow.source, flow.target, rate, flow.new_infection, birth)
    equations, new_infections = equations_of(flows, file.states)
    for state in file.states:
        if state in file.equations:
            equations[state] = reader.parse(file.equations[state], names, f"equations.{state}")
        elif not flows:
            remedy = f"Add one; `{state}: 0` keeps it constant."
            raise InputError(f"{source}: equations", f"state {state} has no equation", remedy)
    for state, text in file.new_infections.items():
        new_infections[state] = reader.parse(text, names, f"new_infections.{state}")
    return Model(
        name=file.name or Path(source).stem,
        time_unit=file.time_unit,
        states={name: _number_of(entry) for name, entry in file.states.items()},
        parameters={name: _number_of(entry) for name, entry in parameters.items()},
        equations=equations,
        flows=flows,
        definitions=definitions,
        new_infections=new_infections,
        infected=tuple(file.infected),
        raise_to_order=file.raise_to_order,
        never_raised=frozenset([*unraised, *file.inputs]),
        descriptions={name: Description(v.about, v.unit) for name, v in values.items()},
        inputs=tuple(file.inputs),
        about=file.about,
        source=source,
        strata=reader.strata,
        content=file.model_dump(by_alias=True, exclude_defaults=True),
        digest=hashlib.sha256(json.dumps(file.model_dump()).encode()).hexdigest(),
    )
