"""A model's equations as MathML, which browsers draw without scripts or fonts from elsewhere."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import sympy
from markupsafe import Markup
from sympy.core.parameters import distribute
from sympy.printing.mathml import MathMLPresentationPrinter

from calib.files.yaml import read_yaml
from calib.models.expressions import FUNCTIONS
from calib.models.load import model_as_typed
from calib.models.names import symbol_of

_OPERATORS = {"caputo": "C", "caputo-fabrizio": "CF", "atangana-baleanu": "ABC"}
#: SymPy sorts factors by name. With this before them, states follow the rates, as in a paper.
_LAST = "\U0010ffff"
_FUNCTION_NAMES = {function: name for name, function in FUNCTIONS.items()}


class Equation(NamedTuple):
    """Each term is a formula of its own, since browsers break no line inside one."""

    left: Markup
    terms: list[Markup]


class _Printer(MathMLPresentationPrinter):
    """SymPy's printer, with names written as in the figures and functions as in a model file."""

    def _element(self, tag: str, *parts: Any) -> Any:
        element = self.dom.createElement(tag)
        for part in parts:
            element.appendChild(self.dom.createTextNode(part) if isinstance(part, str) else part)
        return element

    def _print_Symbol(self, sym: sympy.Symbol, style: str = "plain") -> Any:
        name = sym.name.removeprefix(_LAST)
        symbol = symbol_of(name)
        letter = self._element("mi", symbol.letter if symbol else name)
        if symbol and symbol.below:
            letter = self._element("msub", letter, self._element("mtext", symbol.below))
        if symbol and symbol.after:
            return self._element("mrow", letter, self._element("mtext", symbol.after))
        return letter

    def _print_Function(self, e: sympy.Function) -> Any:
        inside = [part for arg in e.args for part in (self._element("mo", ","), self._print(arg))]
        call = self._element(
            "mrow", self._element("mo", "("), *inside[1:], self._element("mo", ")")
        )
        return self._element("mrow", self._element("mi", _FUNCTION_NAMES[e.func]), call)

    def _print_Float(self, e: sympy.Float) -> Any:
        return self._element("mn", f"{float(e):.7g}")


def _mathml(expression: sympy.Expr) -> Markup:
    # The printer writes characters as numbered entities, and its XML escapes their ampersands.
    # No user's text can hold one: names have only letters, digits and underscores.
    text = _Printer({"mul_symbol": "dot"})._print(expression).toxml()
    return Markup(text.replace("&amp;", "&").replace("<mo>-</mo>", "<mo>−</mo>"))


def _terms(expression: sympy.Expr, states: Iterable[str]) -> list[Markup]:
    expression = expression.xreplace({sympy.Symbol(s): sympy.Symbol(_LAST + s) for s in states})
    terms = sorted(expression.as_ordered_terms(), key=lambda term: term.could_extract_minus_sign())
    written: list[Markup] = []
    for term in terms:
        negative = term.could_extract_minus_sign()
        sign = "+" if written else ""
        if negative:
            sign = "−"
        lead = Markup('<mo form="infix">{}</mo>').format(sign) if sign else Markup()
        written.append(lead + _mathml(-term if negative else term))
    return written


def _derivative(state: Markup, operator: str, group: str | None) -> Markup:
    if operator == "integer":
        below = "<mrow><mi mathvariant='normal'>d</mi><mi>t</mi></mrow>"
        above = "<mrow><mi mathvariant='normal'>d</mi>{}</mrow>"
        return Markup(f"<mfrac>{above}{below}</mfrac>").format(state)
    order = Markup("<mtext>order</mtext>")
    if group:
        order = Markup("<msub>{}{}</msub>").format(order, _mathml(sympy.Symbol(group)))
    form = "<msup><mrow/><mtext>{}</mtext></msup><msubsup><mi>D</mi><mi>t</mi>{}</msubsup>{}"
    return Markup(form).format(_OPERATORS.get(operator, operator), order, state)


def equations_of(
    path: Path, operator: str, per_state: bool, groups: Mapping[str, tuple[str, ...]] | None = None
) -> list[Equation]:
    """Each state's equation and then each definition, from a model file that is known to load.

    With `per_state`, an order is named after its state, or after its group if there are `groups`.
    """
    with distribute(False):  # else SymPy multiplies 0.08*(T - 25) out
        model = model_as_typed(read_yaml(path), str(path))
    orders = {state: state for state in model.states if per_state}
    orders |= {state: group for group, states in (groups or {}).items() for state in states}
    equations = [
        Equation(
            _derivative(_mathml(sympy.Symbol(state)), operator, orders.get(state)),
            _terms(rate, model.states),
        )
        for state, rate in model.equations.items()
    ]
    return equations + [
        Equation(_mathml(sympy.Symbol(name)), _terms(definition, model.states))
        for name, definition in model.definitions.items()
    ]


def formulas_as_equations(formulas: Mapping[str, sympy.Expr]) -> list[Equation]:
    """The values that follow others, such as S(0) = N − I(0)."""
    return [Equation(_mathml(sympy.Symbol(k)), _terms(each, ())) for k, each in formulas.items()]
