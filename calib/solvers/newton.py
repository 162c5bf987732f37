"""Solve one step's collocation equations, Y = base + A·f(Y), by Newton's method.

The matrix I - A·J has a 3×3 block wherever the model's Jacobian has an entry, and is factored by
the plan that `sparsity` made. Without pivoting a factorisation can be poor; the iteration then
fails, and the shorter step that follows brings the matrix closer to the identity.
"""

from calib.solvers.interpreter import run
from calib.solvers.lanes import (
    Cells,
    Lanes,
    Mask,
    compiled,
    larger,
    shift,
    smaller,
    some,
    spread,
    where,
)
from calib.solvers.sparsity import INVERT, SCALE
from calib.solvers.tape import Part
from calib.solvers.workspace import Workspace

MAX_ITERATIONS = 7
#: The share of the tolerance that is left to the iteration.
ITERATION_SHARE = 0.02
HUGE = 1e150


@compiled
def _invert(m: Cells) -> Lanes:
    """Invert a block in place; returns its determinant."""
    a, b, c, d, e, f, g, h, i = m[0], m[1], m[2], m[3], m[4], m[5], m[6], m[7], m[8]
    first, second, third = e * i - f * h, f * g - d * i, d * h - e * g
    determinant = a * first + b * second + c * third
    r = 1.0 / determinant
    m[0], m[1], m[2] = first * r, (c * h - b * i) * r, (b * f - c * e) * r
    m[3], m[4], m[5] = second * r, (a * i - c * g) * r, (c * d - a * f) * r
    m[6], m[7], m[8] = third * r, (b * g - a * h) * r, (a * e - b * d) * r
    return determinant


@compiled
def _factor(w: Workspace, working: Mask) -> Mask:
    """Assemble and factor I - A·J; returns where its determinant is positive."""
    program = w.program
    for block in range(w.starts[Part.BLOCKS.value + 1] - w.starts[Part.BLOCKS.value]):
        row = 5 * (w.starts[Part.BLOCKS.value] + block)
        i, j, entry = program[row], program[row + 1], program[row + 2]
        m = shift(w.blocks, 9 * block)
        a = shift(w.collocation, 9 * min(i, w.orders - 1))
        diagonal = 1.0 if i == j else 0.0
        for k in range(3):
            derivative = w.jacobian[3 * entry + k] if entry >= 0 else spread(0.0)
            for r in range(3):
                m[3 * r + k] = (diagonal if r == k else 0.0) - a[3 * r + k] * derivative
    sign = least = spread(1.0)
    for row in range(5 * w.starts[Part.FACTOR.value], 5 * w.starts[Part.FACTOR.value + 1], 5):
        x = shift(w.blocks, 9 * program[row + 1])
        if program[row] == INVERT:
            determinant = _invert(x)
            sign, least = where(determinant > 0.0, sign, -sign), smaller(determinant, least)
            continue
        scaling = program[row] == SCALE
        left = x if scaling else shift(w.blocks, 9 * program[row + 2])
        m = shift(w.blocks, 9 * program[row + (2 if scaling else 3)])
        a, b, c, d, e, f, g, h, i9 = m[0], m[1], m[2], m[3], m[4], m[5], m[6], m[7], m[8]
        for r in range(0, 9, 3):
            p, q, s = left[r], left[r + 1], left[r + 2]
            u, v, z = p * a + q * d + s * g, p * b + q * e + s * h, p * c + q * f + s * i9
            if scaling:
                x[r], x[r + 1], x[r + 2] = u, v, z
            else:
                x[r], x[r + 1], x[r + 2] = x[r] - u, x[r + 1] - v, x[r + 2] - z
    w.pivot[0] = where(working, least, w.pivot[0])
    return sign > 0.0


@compiled
def substitute(w: Workspace) -> None:
    """Overwrite `change` with (I - A·J)⁻¹·change."""
    program = w.program
    for row in range(
        5 * w.starts[Part.SUBSTITUTE.value], 5 * w.starts[Part.SUBSTITUTE.value + 1], 5
    ):
        scaling = program[row] == SCALE
        x = shift(w.change, 3 * program[row + 1])
        m = shift(w.blocks, 9 * program[row + 2])
        source = x if scaling else shift(w.change, 3 * program[row + 3])
        p, q, s = source[0], source[1], source[2]
        u = m[0] * p + m[1] * q + m[2] * s
        v = m[3] * p + m[4] * q + m[5] * s
        z = m[6] * p + m[7] * q + m[8] * s
        if scaling:
            x[0], x[1], x[2] = u, v, z
        else:
            x[0], x[1], x[2] = x[0] - u, x[1] - v, x[2] - z


@compiled
def size_of(w: Workspace, i: int) -> Lanes:
    """What state i's error is relative to: its largest size in this step."""
    ends = larger(abs(w.value[i]), abs(w.stages[3 * i + 2]))
    return larger(ends, w.floor[i])


@compiled
def largest_change(w: Workspace) -> Lanes:
    """The largest entry of `change`, relative to its state; NaN if any entry is."""
    worst, poison = spread(0.0), spread(0.0)
    for i in range(w.n):
        a, b, c = abs(w.change[3 * i]), abs(w.change[3 * i + 1]), abs(w.change[3 * i + 2])
        worst = larger(worst, larger(larger(a, b), c) / size_of(w, i))
        poison += a + b + c
    return worst + 0.0 * poison


@compiled
def _refresh_jacobian(w: Workspace, working: Mask) -> None:
    run(w.registers, w.program, w.starts, Part.JACOBIAN.value)
    first = w.starts[Part.ENTRIES.value]
    for entry in range(w.starts[Part.ENTRIES.value + 1] - first):
        source = shift(w.registers, 3 * w.program[5 * (first + entry) + 2])
        for k in range(3):
            # An infinite derivative, as of sqrt at 0, need not stop the iteration.
            derivative = where(abs(source[k]) < HUGE, source[k], 0.0)
            w.jacobian[3 * entry + k] = where(working, derivative, w.jacobian[3 * entry + k])


@compiled
def _residual(w: Workspace, working: Mask) -> Mask:
    """Set `slopes` and `change`; returns where a rate is not a finite number."""
    poison = spread(0.0)
    for i in range(w.n):
        rate = shift(w.registers, 3 * w.program[5 * (w.starts[Part.OUTPUTS.value] + i)])
        a = shift(w.collocation, 9 * min(i, w.orders - 1))
        p, q, s = rate[0], rate[1], rate[2]
        poison += p + q + s
        for k in range(3):
            w.slopes[3 * i + k] = where(working, rate[k], w.slopes[3 * i + k])
            gap = w.base[3 * i + k] - w.stages[3 * i + k]
            w.change[3 * i + k] = gap + a[3 * k] * p + a[3 * k + 1] * q + a[3 * k + 2] * s
    return working & ~(0.0 * poison <= 0.0)


@compiled
def iterate(w: Workspace, working: Mask, tolerance: float) -> tuple[Mask, Mask]:
    """Improve `stages` and `slopes` in the working lanes; returns (converged, a rate is undefined).

    A finished lane is left alone, so no lane's answer depends on its neighbours.
    """
    converged = undefined = working & ~working
    previous = spread(HUGE)
    for iteration in range(MAX_ITERATIONS):
        run(w.registers, w.program, w.starts, Part.RATES.value)
        undefined = undefined | _residual(w, working)
        regular = working
        if iteration != 1:
            _refresh_jacobian(w, working)
            # A negative determinant means a step across a fast growth, or a root on the wrong
            # branch of y = base + c·f(y).
            regular = _factor(w, working)
        substitute(w)
        for k in range(3 * w.n):
            w.stages[k] = where(working, w.stages[k] + w.change[k], w.stages[k])
        size = largest_change(w)
        working = working & regular & (size < HUGE)
        done = size <= 1e-3 * ITERATION_SHARE * tolerance
        if iteration > 0:
            # With contraction θ, what is left after this change is at most θ/(1-θ) of it.
            contracted = size * size <= ITERATION_SHARE * tolerance * (previous - size)
            # Rounding errors do not contract.
            small = size <= ITERATION_SHARE * tolerance
            done = done | small | (contracted & (size <= 30.0 * tolerance))
        done = done & working
        if some(done):
            _carry_to_slopes(w, done)
        converged = converged | done
        working = working & ~done
        if iteration > 1:
            working = working & (size < previous)
        if not some(working):
            break
        previous = size
    return converged, undefined


@compiled
def _carry_to_slopes(w: Workspace, done: Mask) -> None:
    """Add J·change to the slopes: evaluating f again would magnify errors in a stiff model."""
    first = w.starts[Part.ENTRIES.value]
    for entry in range(w.starts[Part.ENTRIES.value + 1] - first):
        slopes = shift(w.slopes, 3 * w.program[5 * (first + entry)])
        change = shift(w.change, 3 * w.program[5 * (first + entry) + 1])
        for k in range(3):
            slopes[k] = where(done, slopes[k] + w.jacobian[3 * entry + k] * change[k], slopes[k])
