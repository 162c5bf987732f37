"""Expressions in a model with strata. Each is parsed once, and then copied into every stratum."""

import re
from collections.abc import Collection, Container, Mapping, Sequence
from typing import NoReturn

import sympy

from calib.models.expressions import NAME, TOKEN, Checker, Parser, as_number
from calib.models.strata import Strata, indexed, split_index


class Sum(sympy.Function):
    """sum(x), or sum(x, first age, last age), before it is written out."""


class Mix(sympy.Function):
    """mix(matrix, x), likewise."""


STRATA_FUNCTIONS = {"sum": Sum, "mix": Mix}


def differs(template: sympy.Expr, differing: Container[str]) -> bool:
    """Whether an expression differs between the strata, if these names do."""
    if template.is_Symbol:
        return template.name.removesuffix("(0)") in differing
    if isinstance(template, Sum | Mix):
        return isinstance(template, Mix)
    return any(differs(part, differing) for part in template.args)


class IndexedParser(Parser):
    """To this one, `I[town]` is a name."""

    token = re.compile(TOKEN.pattern.replace(NAME.pattern, NAME.pattern + r"(?:\[[^\[\]]*\])?"))


class _Parser(IndexedParser):
    """Checks the strata that are named, and reads `sum` and `mix`."""

    def __init__(
        self, text: str, names: Collection[str], varying: Collection[str], place: str, of: Strata
    ) -> None:
        symbols = {name: sympy.Symbol(name) for name in names}
        changing = set(varying)
        super().__init__(text, symbols, changing, place)
        self.strata = of
        for k, (kind, token) in enumerate(self.tokens):
            name, strata = split_index(token)
            if strata:
                own = self.one_copy(name, strata)
                self.tokens[k] = kind, own
                changing |= {own} if name in changing else set()
                for end in ("", "(0)"):
                    if name + end in symbols:
                        symbols[own + end] = sympy.Symbol(own + end)

    def one_copy(self, name: str, strata: Sequence[str]) -> str:
        """What is the same in all strata keeps its name."""
        if len(strata) != 1 + (name in self.strata.matrices):
            example = indexed(name, *self.strata.names[:1] * (1 + (name in self.strata.matrices)))
            self.refuse(f"{indexed(name, *strata)} names no one value", f"Write it like {example}.")
        for stratum in strata:
            self.strata.index(stratum, self.place)
        return indexed(name, *strata) if name in self.strata.copies else name

    def atom(self) -> sympy.Expr:
        name = self.tokens[self.position][1]
        if name not in STRATA_FUNCTIONS:
            return super().atom()
        self.position += 1
        if not self.take("("):
            self.refuse(f"'{name}' is a function", f"Write {name}(...).")
        first, *rest = self.bracketed()
        if name == "sum" and rest:
            if len(rest) != 2 or not all(age.is_Number for age in rest):
                remedy = "Write sum(I), or sum(I, 15, 49) with the ages as numbers."
                self.refuse("sum takes one expression, and perhaps two ages", remedy)
            self.strata.weights(float(rest[0]), float(rest[1]), self.place)
        if name == "mix" and (len(rest) != 1 or not differs(first, self.strata.matrices)):
            remedy = "Write mix(contacts, I/N), where the parameter contacts is a list of rows."
            self.refuse("mix takes a matrix and one expression", remedy)
        return STRATA_FUNCTIONS[name](first, *rest)


def parse_template(
    text: str, names: Collection[str], place: str, varying: Collection[str], strata: Strata
) -> sympy.Expr:
    """The expression as typed, over the names of the model's file."""
    return _Parser(text, [*names, *["age"] * bool(strata.edges)], varying, place, strata).whole()


class Copier:
    """Copies expressions into the strata. A sum is built once, and all its users share it."""

    def __init__(
        self,
        strata: Strata,
        names: Mapping[str, sympy.Expr],
        varying: Collection[str],
        common: Collection[str] = (),
    ) -> None:
        """`names` has the copies, such as `N[town]`. A definition may be filled in later.

        The names in `common` stand for their value for all strata, although they have copies too.
        """
        self.strata, self.names = strata, names
        self.declared, self.varying = (list(strata.gathered([*each])) for each in (names, varying))
        self._done: dict[tuple[sympy.Expr, int | None, int | None], sympy.Expr] = {}
        self._differing = {*strata.copies, *["age"] * bool(strata.edges)} - set(common)
        self._check = Checker("", "")

    def parse(self, text: str, place: str) -> sympy.Expr:
        """The template, for which the other methods then report errors at `place`."""
        self._check = Checker(text, place)
        return parse_template(text, self.declared, place, self.varying, self.strata)

    def differs(self, template: sympy.Expr) -> bool:
        """Whether its copies are not all one."""
        return differs(template, self._differing)

    def copy(self, template: sympy.Expr, stratum: int | None) -> sympy.Expr:
        """In one stratum, or with None in the whole population, where a state is its total."""
        return self._check.bounded(self._copy(template, stratum))

    def total(self, template: sympy.Expr, weights: Sequence[float] = ()) -> sympy.Expr:
        """The copies added up, by default with a weight of 1 each."""
        shares = enumerate(weights or [1.0] * len(self.strata))
        terms = [as_number(share) * self._copy(template, k) for k, share in shares if share]
        return self._check.bounded(self._check.checked(sympy.Add(*terms)))

    def _copy(self, part: sympy.Expr, row: int | None, column: int | None = None) -> sympy.Expr:
        """`column` is given only within the matrix of a `mix`."""
        key = (part, row, column) if self.differs(part) else (part, None, None)
        if key not in self._done:
            self._done[key] = self._built(*key)
        return self._done[key]

    def _built(self, part: sympy.Expr, row: int | None, column: int | None) -> sympy.Expr:
        if part.is_Symbol:
            return self._named(part, row, column)
        if isinstance(part, Sum):
            inside, *ages = part.args
            weights = ages and self.strata.weights(float(ages[0]), float(ages[1]), "sum")
            return self.total(inside, weights)
        if isinstance(part, Mix):
            if row is None:
                self._no_total("mix(...)")
            matrix, inside = part.args
            columns = range(len(self.strata))
            terms = [self._copy(matrix, row, k) * self._copy(inside, k) for k in columns]
            return self._check.bounded(self._check.checked(sympy.Add(*terms)))
        if not part.args:
            return part
        parts = [self._copy(each, row, column) for each in part.args]
        if part.is_Pow:
            return self._check.power(*parts)
        return self._check.checked(part.func(*parts))

    def _named(self, symbol: sympy.Symbol, row: int | None, column: int | None) -> sympy.Expr:
        name, strata = symbol.name, self.strata
        if name not in self._differing:
            return self.names.get(name, symbol)
        if name in strata.matrices:
            if row is None or column is None:
                self._check.refuse(f"'{name}' is a matrix", f"Write mix({name}, ...).")
            return self.names[strata.copies[name][row * len(strata) + column]]
        if row is None:
            if name.removesuffix("(0)") not in strata.counts:
                self._no_total(name)
            return self.total(symbol)
        if name not in strata.copies:
            return as_number(sum(strata.bands[row]) / 2)
        return self.names[strata.copies[name][row]]

    def _no_total(self, name: str) -> NoReturn:
        one = f", or name one, as in {self.strata.copies[name][0]}" * (name in self.strata.copies)
        remedy = f"Put the expression inside sum(...) to add it up over the strata{one}."
        self._check.refuse(f"'{name}' differs between the strata, and counts no people", remedy)
