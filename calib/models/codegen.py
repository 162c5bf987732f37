"""Translate a model's equations, and their Jacobian, into a tape for the solver."""

from collections.abc import Sequence
from functools import partial, reduce

import sympy

from calib.models.expressions import TIME, Gamma, Larger, Magnitude, Smaller, Step, Tanh
from calib.models.forcing import find_forcing
from calib.models.guards import Guarded, guarded
from calib.models.interpolation import PiecewiseLinear, piecewise_linear
from calib.models.numeric import real_value
from calib.models.singularities import one_power_of_time, singular_factors
from calib.solvers.tape import TIME_REGISTER, Curve, Instruction, Op, Part, Tape

_SEGMENT = sympy.Dummy("segment")
_OPS = {
    sympy.exp: Op.EXP,
    sympy.log: Op.LOG,
    sympy.sin: Op.SIN,
    sympy.cos: Op.COS,
    Tanh: Op.TANH,
    sympy.asin: Op.ASIN,
    Smaller: Op.MIN,
    Larger: Op.MAX,
    Step: Op.STEP,
    Gamma: Op.GAMMA,
    Guarded: Op.GUARD,
}


class _Writer:
    """Emits each distinct operation once, in the earliest section that can hold it."""

    def __init__(self, states: Sequence[sympy.Symbol], inputs: Sequence[sympy.Symbol]) -> None:
        self.known: dict[object, int] = {
            symbol: register for register, symbol in enumerate([TIME, _SEGMENT, *states, *inputs])
        }
        self.section = [Part.TIME] * 2 + [Part.RATES] * len(states) + [Part.SETUP] * len(inputs)
        self.sections: tuple[list[Instruction], ...] = ([], [], [], [])
        self.constants: dict[int, float] = {}
        self.curves: list[Curve] = []
        self.singular: dict[sympy.Expr, sympy.Expr] = {}  #: factor -> its exponent
        self.state_section = Part.RATES

    def constant(self, value: float) -> int:
        if ("constant", value) not in self.known:
            self.known["constant", value] = len(self.section)
            self.constants[len(self.section)] = value
            self.section.append(Part.SETUP)
        return self.known["constant", value]

    def emit(self, op: Op, *operands: int) -> int:
        if (op, operands) not in self.known:
            section = max(self.section[operand] for operand in operands)
            section = self.state_section if section >= Part.RATES else section
            a, b, c = (*operands, 0, 0)[:3]
            self.sections[section].append((op, len(self.section), a, b, c))
            self.known[op, operands] = len(self.section)
            self.section.append(section)
        return self.known[op, operands]

    def by_section(self, registers: list[int]) -> list[int]:
        """Constant operands first, so that their combination leaves the inner loop."""
        return sorted(registers, key=lambda register: (self.section[register], register))

    def product(self, registers: list[int]) -> int:
        return reduce(partial(self.emit, Op.MUL), self.by_section(registers))

    def sum(self, terms: Sequence[sympy.Expr]) -> int:
        # Terms that differ only in a constant factor, such as -mu*A - gamma*A, become one.
        fixed: dict[tuple[int, ...], list[int]] = {}
        for term in terms:
            factors = self.by_section([self.write(factor) for factor in sympy.Mul.make_args(term)])
            varying = tuple(r for r in factors if self.section[r] != Part.SETUP)
            constant = factors[: len(factors) - len(varying)] or [self.constant(1.0)]
            fixed.setdefault(varying, []).append(self.product(constant))
        total = None
        for varying in sorted(fixed, key=lambda rs: max((self.section[r] for r in rs), default=0)):
            scale = reduce(partial(self.emit, Op.ADD), fixed[varying])
            factors = (
                [*varying] if varying and self.constants.get(scale) == 1 else [scale, *varying]
            )
            if total is None:
                total = self.product(factors)
            elif len(factors) == 1:
                total = self.emit(Op.ADD, total, factors[0])
            else:
                total = self.emit(Op.MULADD, self.product(factors[:-1]), factors[-1], total)
        assert total is not None
        return total

    def power(self, base: sympy.Expr, exponent: sympy.Expr) -> int:
        if exponent == -1:
            return self.emit(Op.DIV, self.constant(1.0), self.write(base))
        if exponent == sympy.S.Half:
            return self.emit(Op.SQRT, self.write(base))
        if exponent.is_Integer and abs(exponent) <= 4:
            factor = self.write(base) if exponent > 0 else self.power(base, sympy.S.NegativeOne)
            return self.product([factor] * abs(int(exponent)))
        return self.emit(Op.POW, self.write(base), self.write(exponent))

    def curve(self, curve: PiecewiseLinear) -> int:
        """value + slope·(t - start), from the registers in which the stepper keeps the piece."""
        values = [self.write(value) for value in curve.values]
        varying = [k for k, register in enumerate(values) if self.section[register] != Part.SETUP]
        if varying:
            # A piece is looked up only once. So a value that itself changes, as under a scenario,
            # multiplies a curve that is 1 at its own knot and 0 at the others.
            knots = range(len(values))
            fixed = [0 if k in varying else curve.values[k] for k in knots]
            hats = [
                curve.values[j] * piecewise_linear(curve.times, [int(k == j) for k in knots])
                for j in varying
            ]
            return self.write(sympy.Add(piecewise_linear(curve.times, fixed), *hats))
        times = [self.constant(time) for time in curve.times]
        piece = len(self.section)
        self.section += [Part.TIME] * 4
        self.curves.append(Curve(piece, list(zip(times, values, strict=True))))
        elapsed = self.emit(Op.MULADD, self.constant(-1.0), piece + 1, TIME_REGISTER)
        return self.emit(Op.MULADD, piece + 3, elapsed, piece + 2)

    def function(self, call: sympy.Expr) -> int:
        if isinstance(call, PiecewiseLinear):
            return self.curve(call)
        if isinstance(call, Magnitude):
            return self.emit(Op.MAX, self.write(call.args[0]), self.write(-call.args[0]))
        if isinstance(call, sympy.exp) and call.has(PiecewiseLinear):
            return self.emit(Op.VECTOR_EXP, self.write(call.args[0]))
        return self.emit(_OPS[call.func], *map(self.write, call.args))

    def write(self, expression: sympy.Expr) -> int:
        """The register that holds the expression's value."""
        if expression not in self.known:
            if expression.is_number:
                register = self.constant(real_value(expression))
            elif expression.is_Add:
                register = self.sum(expression.args)
            elif expression.is_Mul:
                register = self.product([self.write(factor) for factor in expression.args])
            elif expression.is_Pow:
                register = self.power(*expression.args)
            else:
                register = self.function(expression)
            if expression in self.singular:
                # No stage of a step lies at t = 0. Only the first error estimate sees this 0, and
                # it then shortens the first step until that step's whole change is negligible.
                register = self.emit(Op.TAME, register, TIME_REGISTER)
            self.known[expression] = register
        return self.known[expression]


def write_tape(
    states: Sequence[sympy.Symbol],
    inputs: Sequence[sympy.Symbol],
    rates: Sequence[sympy.Expr],
    accumulated: Sequence[sympy.Expr] = (),
) -> Tape:
    """The tape for one rate a state, and for further rates that are only integrated over time."""
    rates = [guarded(one_power_of_time(rate)) for rate in (*rates, *accumulated)]
    forcing = find_forcing(rates, set(states))
    # A step's last stage lies on the switch, and must still see the rate from before it.
    by_segment = {step: step.xreplace({TIME: _SEGMENT}) for step in forcing.steps}
    rates = [rate.xreplace(by_segment) for rate in rates]
    writer = _Writer(states, inputs)
    writer.singular = singular_factors(rates)
    outputs = [writer.write(rate) for rate in rates]
    switches = [
        (writer.write(time), -1 if period is None else writer.write(period))
        for time, period in forcing.switches
    ]
    periods = [writer.write(period) for period in forcing.periods]
    exponents = [writer.write(exponent) for exponent in writer.singular.values()]
    writer.state_section = Part.JACOBIAN
    jacobian = {}
    for i, rate in enumerate(rates[: len(states)]):
        present = rate.free_symbols
        for j, state in enumerate(states):
            if state in present and (derivative := rate.diff(state)) != 0:
                jacobian[i, j] = writer.write(derivative)
    return Tape(
        states=len(states),
        inputs=len(inputs),
        registers=len(writer.section),
        constants=writer.constants,
        sections=writer.sections,
        outputs=outputs,
        jacobian=jacobian,
        switches=switches,
        periods=periods,
        exponents=[register for register in exponents if writer.section[register] == Part.SETUP],
        curves=writer.curves,
    )
