"""Vectors of eight numbers as a Numba type, so that eight parameter sets advance as one.

Numba's loop vectoriser gives up on the stepper, whose arrays it cannot prove distinct. Explicit
LLVM vectors need no such proof, and LLVM splits them to fit whatever the processor has.

Compiled code sees three types: `Lanes` (arithmetic and comparisons, also with plain numbers),
`Mask` (`&`, `|`, `~`) and `Cells` (a pointer to `Lanes`, read and written as `cells[i]`).
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8

Lanes: TypeAlias = Any
Mask: TypeAlias = Any
Cells: TypeAlias = Any

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)
_WORDS = ir.VectorType(ir.IntType(64), WIDTH)
_INDEX = ir.IntType(32)

#: For the stepper's helpers: no Python wrappers, no reference counts, IEEE division.
compiled: Callable[[Any], Any] = njit(  # type: ignore[call-overload]
    error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False
)
# Numba's own annotation counts the typing context among the arguments.
_intrinsic: Callable[[Any], Any] = intrinsic


class _Primitive(types.Type):
    """One of the three types above."""


_lanes, _mask, _cells = _Primitive("Lanes"), _Primitive("Mask"), _Primitive("Cells")


@register_model(_Primitive)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Primitive) -> None:
        layouts = {"Lanes": _VECTOR, "Mask": _BITS, "Cells": _VECTOR.as_pointer()}
        super().__init__(manager, kind, layouts[kind.name])


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if isinstance(kind, _Primitive):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(None), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))


def _overload(function: Any, build: Any, result: Any, *kinds: Any) -> None:
    """Make `function` work on `kinds`; a plain number may stand for all but one `Lanes`."""

    def fits(given: Any, kind: Any) -> bool:
        if kind is types.intp:
            return isinstance(given, types.Integer)
        return given == kind or (kind is _lanes and isinstance(given, types.Number))

    def infer(*given: Any) -> Any:
        ours = any(isinstance(kind, _Primitive) for kind in given)
        return result if ours and all(map(fits, given, kinds)) else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = [
            _spread(context, builder, value, given) if kind is _lanes else value
            for value, given, kind in zip(arguments, signature.args, kinds, strict=True)
        ]
        return build(builder, *values)

    # Numba reads the arity from the typer's signature.
    typers: dict[int, Any] = {
        1: lambda a: infer(a),
        2: lambda a, b: infer(a, b),
        3: lambda a, b, c: infer(a, b, c),
    }
    type_callable(function)(lambda context: typers[len(kinds)])
    rest = [types.Any] * (len(kinds) - 1)
    lower_builtin(function, _Primitive, *rest)(lower)
    if len(kinds) == 2 and kinds[0] is _lanes:
        lower_builtin(function, types.Number, _Primitive)(lower)


def _llvm(name: str) -> Any:
    def build(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64")
        return builder.call(function, [value])

    return build


def _arithmetic(name: str) -> Any:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",))


def _compare(symbol: str) -> Any:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _extreme(symbol: str) -> Any:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


def _store(builder: Any, cells: Any, index: Any, value: Any) -> None:
    builder.store(value, builder.gep(cells, [index], inbounds=True))


def _compiled_only(doc: str) -> Any:
    def function(*arguments: Any) -> Any:
        raise TypeError("only compiled code has lanes")

    function.__doc__ = doc
    return function


where = _compiled_only("where(mask, a, b): `a` in the lanes where the mask is set, else `b`.")
larger = _compiled_only("larger(a, b): the maximum; `b` where either is NaN.")
smaller = _compiled_only("smaller(a, b): the minimum; `b` where either is NaN.")
sqrt = _compiled_only("sqrt(a): the square root.")
rint = _compiled_only("rint(a): the nearest whole number.")
some = _compiled_only("some(mask): whether any lane is set.")
exponent = _compiled_only("exponent(a): floor(log2(a)) of a positive normal number.")
two_to = _compiled_only("two_to(n): 2**n for a whole n from -1022 to 1023.")


def _exponent(builder: Any, value: Any) -> Any:
    biased = builder.lshr(builder.bitcast(value, _WORDS), _WORDS(52))
    return builder.sitofp(builder.sub(biased, _WORDS(1023)), _VECTOR)


def _two_to(builder: Any, whole: Any) -> Any:
    biased = builder.add(builder.fptosi(whole, _WORDS), _WORDS(1023))
    return builder.bitcast(builder.shl(biased, _WORDS(52)), _VECTOR)


def _some(builder: Any, mask: Any) -> Any:
    word = ir.IntType(WIDTH)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, word), word(0))


def _register() -> None:
    for name in ("add", "sub", "mul", "truediv"):
        build = _arithmetic("f" + name.removeprefix("true"))
        _overload(getattr(operator, name), build, _lanes, _lanes, _lanes)
        _overload(getattr(operator, "i" + name), build, _lanes, _lanes, _lanes)
    for name, symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
        _overload(getattr(operator, name), _compare(symbol), _mask, _lanes, _lanes)
    _overload(operator.neg, lambda builder, a: builder.fneg(a), _lanes, _lanes)
    _overload(abs, _llvm("fabs"), _lanes, _lanes)
    _overload(sqrt, _llvm("sqrt"), _lanes, _lanes)
    _overload(rint, _llvm("rint"), _lanes, _lanes)
    _overload(exponent, _exponent, _lanes, _lanes)
    _overload(two_to, _two_to, _lanes, _lanes)
    _overload(larger, _extreme(">"), _lanes, _lanes, _lanes)
    _overload(smaller, _extreme("<"), _lanes, _lanes, _lanes)
    _overload(
        where, lambda builder, *values: builder.select(*values), _lanes, _mask, _lanes, _lanes
    )
    _overload(operator.and_, lambda builder, a, b: builder.and_(a, b), _mask, _mask, _mask)
    _overload(operator.or_, lambda builder, a, b: builder.or_(a, b), _mask, _mask, _mask)
    _overload(operator.invert, lambda builder, a: builder.not_(a), _mask, _mask)
    _overload(some, _some, types.boolean, _mask)
    _overload(
        operator.getitem,
        lambda builder, cells, index: builder.load(builder.gep(cells, [index], inbounds=True)),
        *(_lanes, _cells, types.intp),
    )
    _overload(operator.setitem, _store, types.none, _cells, types.intp, _lanes)


_register()


@_intrinsic
def spread(context: Any, number: Any) -> Any:
    """The same number in every lane."""
    return _lanes(number), lambda context, builder, _, args: _spread(
        context, builder, args[0], number
    )


@_intrinsic
def cells_of(context: Any, array: Any) -> Any:
    """View a contiguous float64 array, aligned to 64 bytes, as `Cells`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.bitcast(data, _VECTOR.as_pointer())

    return _cells(array), build


@_intrinsic
def pointer_to(context: Any, array: Any) -> Any:
    """A contiguous array's data as a flat pointer, which is cheaper to pass on and to index."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return types.CPointer(array.dtype)(array), build


@_intrinsic
def shift(context: Any, cells: Any, offset: Any) -> Any:
    """The cells from `offset` on."""
    return _cells(cells, types.intp), lambda context, builder, _, args: builder.gep(
        args[0], [args[1]], inbounds=True
    )


@_intrinsic
def distance(context: Any, first: Any, second: Any) -> Any:
    """How many cells lie from `first` up to `second`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = context.get_value_type(types.intp)
        start, end = (builder.ptrtoint(cells, word) for cells in arguments)
        return builder.sdiv(builder.sub(end, start), word(8 * WIDTH))

    return types.intp(first, second), build


@_intrinsic
def numbers(context: Any, cells: Any) -> Any:
    """The same memory as plain numbers: lane `l` of cell `i` is at `i * WIDTH + l`."""
    return types.CPointer(types.float64)(cells), lambda context, builder, _, args: builder.bitcast(
        args[0], ir.DoubleType().as_pointer()
    )


@_intrinsic
def lane_of(context: Any, vector: Any, lane: Any) -> Any:
    """One lane of `Lanes` or of a `Mask`."""
    result = types.float64 if vector == _lanes else types.boolean
    return result(vector, types.intp), lambda context, builder, _, args: builder.extract_element(
        *args
    )


@compiled
def power(base: Lanes, by: Lanes) -> Lanes:
    """`base ** by` for a positive base and a result in the normal range, to about 1e-15·|log|."""
    whole = exponent(base * 1.4142135623730951)
    mantissa = base * two_to(-whole)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    series = spread(0.0)
    for k in range(10, -1, -1):  # log(m) = 2 atanh(s)
        series = series * (s * s) + 2.0 / (2 * k + 1)
    doublings = smaller(larger(by * (whole + s * series / 0.6931471805599453), -1020.0), 1020.0)
    nearest = rint(doublings)
    x = (doublings - nearest) * 0.6931471805599453
    result = spread(1.0)
    for k in range(13, 0, -1):
        result = 1.0 + result * (x * (1.0 / k))
    return result * two_to(nearest)


@compiled
def exp(x: Lanes) -> Lanes:
    """The exponential function; 0 below -708, and infinite above 709."""
    inside = smaller(larger(x, -708.0), 709.0)
    nearest = rint(inside * 1.4426950408889634)
    # log 2 in two parts, of which the first multiplies without rounding.
    rest = (inside - nearest * 0.6931471803691238) - nearest * 1.9082149292705877e-10
    result = spread(1.0)
    for k in range(13, 0, -1):
        result = 1.0 + result * (rest * (1.0 / k))
    beyond = where(x < 0.0, 0.0, x * 1e308)  # NaN stays NaN
    return where((x >= -708.0) & (x <= 709.0), result * two_to(nearest), beyond)
