"""The past's contribution to a step, with the kernel written as a sum of exponentials.

t^(p-1)/Γ(p) = sin(πp)/π · ∫ exp(-λt) λ^(-p) dλ, and the trapezoid rule in log λ turns that into
Σ w_j·exp(-λ_j t). Each exponential is a running sum, so the cost is linear in the number of steps.

Node 0 is λ = 0; node j ≥ 1 is λ = lowest·2^((j-1)/octave). As λ doubles every `octave` nodes,
every exponential follows from a smaller one by a doubling formula and none is ever evaluated:
this is what lets each lane choose its own step. Only the nodes that survive to a step's first
stage are kept; when a shorter step needs more, they are recovered from the last step.
"""

import math

from calib.solvers.lanes import WIDTH, Lanes, compiled, numbers, power, shift, spread, where
from calib.solvers.radau import NODES, QUADRATIC
from calib.solvers.workspace import MAX_NODES, Workspace

#: exp(-30) is below the rounding of the sums.
DECAYED = 30.0
#: The node at 0 and the three that stand in for everything below the lowest.
FIRST_NODES = 4


@compiled
def prepare_kernel(w: Workspace, lowest: float, octave: int) -> None:
    """From `gain` and `exponent`, the first weights and the exact local collocation matrix."""
    r = 2.0 ** (1.0 / octave)
    for row in range(w.orders):
        p = w.exponent[row]
        scalars = numbers(w.scratch)
        for lane in range(WIDTH):
            gap = 1.0 - numbers(w.exponent)[row * WIDTH + lane]
            density = math.sin(math.pi * gap) / math.pi * math.log(r)
            scalars[lane] = density
            scalars[WIDTH + lane] = density / math.expm1(gap * math.log(r)) if gap > 0 else 1.0
            scalars[2 * WIDTH + lane] = math.gamma(2.0 - gap)
        scale = w.gain[row] * power(spread(lowest), 1.0 - p)
        first, q = scale * w.scratch[0], power(spread(r), 1.0 - p)
        w.ratio[row] = q
        # The nodes below the lowest have the moments m_k = Σ w·(λ/lowest)^k, geometric series.
        # Interpolating exp(-λt) at λ/lowest = 0, 1, r, r² shares them among four nodes; at p = 1
        # only the one at 0 has weight, so that order 1 is exact.
        m1, m2, m3 = first / (q * r - 1.0), first / (q * r**2 - 1.0), first / (q * r**3 - 1.0)
        rest = scale * w.scratch[1]
        own = first
        for j in range(3):
            x, a, b = r**j, r ** ((j + 1) % 3), r ** ((j + 2) % 3)
            share = (m3 - (a + b) * m2 + a * b * m1) / (x * (x - a) * (x - b))
            w.weights[(j + 1) * w.orders + row] = own + share
            rest -= share
            own *= q
        w.weights[row] = rest
        w.weights[FIRST_NODES * w.orders + row] = own
        for k in range(3):  # the integral of θ^m is m!·θ^(m+p)/Γ(m+p+1)
            i0 = w.gain[row] * power(spread(NODES[k]), p) / w.scratch[2]
            i1 = i0 * NODES[k] / (p + 1.0)
            i2 = i1 * (2.0 * NODES[k]) / (p + 2.0)
            for j in range(3):
                w.unit[9 * row + 3 * k + j] = (
                    i0 * QUADRATIC[0][j] + i1 * QUADRATIC[1][j] + i2 * QUADRATIC[2][j]
                )


@compiled
def nodes_for(shortest: float, lowest: float, octave: int) -> int:
    """How many nodes matter when the shortest step in any lane is `shortest`."""
    octaves = math.log2(DECAYED / (NODES[0] * shortest * lowest))
    return int(min(max(octave * octaves + 2.0, FIRST_NODES + 1.0), MAX_NODES))


@compiled
def revive(w: Workspace, live: int, nodes: int, last: Lanes, lowest: float, octave: int) -> None:
    """Start the sums `live` to `nodes`, which decay too fast to see beyond the `last` step."""
    for j in range(live, nodes):
        if j > FIRST_NODES:
            for row in range(w.orders):
                w.weights[j * w.orders + row] = w.weights[(j - 1) * w.orders + row] * w.ratio[row]
        life = 1.0 / (lowest * 2.0 ** ((j - 1) / octave))
        x = life / last
        for i in range(w.n):
            a0, a1, a2 = w.quadratic[3 * i], w.quadratic[3 * i + 1], w.quadratic[3 * i + 2]
            w.memory[j * w.n + i] = life * (a0 + a1 + a2 - x * (a1 + 2.0 * a2 - x * 2.0 * a2))


@compiled
def _phi(k: int, x: Lanes) -> Lanes:
    """φ_k(-x) = Σ (-x)^m/(m+k)!, for x below 0.1."""
    total = spread(1.0)
    for m in range(8, 0, -1):
        total = 1.0 - total * (x * (1.0 / (m + k)))
    return total * (1.0 if k == 1 else 1.0 / 6.0)


@compiled
def recall(w: Workspace, step: Lanes, nodes: int, lowest: float, octave: int) -> None:
    """Set `base`: the constant term and the integral over the past, at each stage."""
    for chain in range(min(octave, nodes - 1)):
        x = step * (lowest * 2.0 ** (chain / octave))
        # exp(-x) - 1, unlike exp(-x), keeps its relative accuracy through the doublings.
        a = -x * NODES[0] * _phi(1, x * NODES[0])
        b = -x * NODES[1] * _phi(1, x * NODES[1])
        c = -x * _phi(1, x)
        for j in range(1 + chain, nodes, octave):
            w.table[4 * j], w.table[4 * j + 1], w.table[4 * j + 2] = 1.0 + a, 1.0 + b, 1.0 + c
            a, b, c = a * (2.0 + a), b * (2.0 + b), c * (2.0 + c)
    for i in range(w.n):
        row = min(i, w.orders - 1)
        weights = shift(w.weights, row)
        # A constant kernel needs only the current state. Adding up the past instead would leave
        # a decaying state nothing but the rounding error of its peak.
        current = w.value[i] - w.local[row] * w.slope[i]
        summed = w.origin[i] + weights[0] * w.memory[i]
        a = b = c = where(w.exponent[row] < 1.0, summed, current)
        for j in range(1, nodes):
            term = weights[j * w.orders] * w.memory[j * w.n + i]
            a += term * w.table[4 * j]
            b += term * w.table[4 * j + 1]
            c += term * w.table[4 * j + 2]
        w.base[3 * i], w.base[3 * i + 1], w.base[3 * i + 2] = a, b, c


@compiled
def remember(w: Workspace, step: Lanes, nodes: int, lowest: float, octave: int) -> None:
    """Advance the sums over the step in `quadratic`; a lane whose step is 0 stays as it is."""
    for i in range(w.n):
        a0, a1, a2 = w.quadratic[3 * i], w.quadratic[3 * i + 1], w.quadratic[3 * i + 2]
        w.memory[i] += step * (a0 + 0.5 * a1 + a2 * (1.0 / 3.0))
    for chain in range(min(octave, nodes - 1)):
        x = step * (lowest * 2.0 ** (chain / octave))
        phi3 = _phi(3, x)
        phi2 = 0.5 - x * phi3
        phi1 = 1.0 - x * phi2
        less = -x * phi1
        # h·∫ exp(-x(1-θ))·θ^m dθ = h·m!·φ_(m+1)(-x)
        g0, g1, g2 = step * phi1, step * phi2, 2.0 * step * phi3
        for j in range(1 + chain, nodes, octave):
            decay = 1.0 + less
            sums = shift(w.memory, j * w.n)
            for i in range(w.n):
                a0, a1, a2 = w.quadratic[3 * i], w.quadratic[3 * i + 1], w.quadratic[3 * i + 2]
                sums[i] = decay * sums[i] + g0 * a0 + g1 * a1 + g2 * a2
            both = 2.0 + less
            g2 = 0.125 * both * g2 + (0.125 * g0 + 0.25 * g1)
            g1 = 0.25 * both * g1 + 0.25 * g0
            g0 = 0.5 * both * g0
            less *= both
