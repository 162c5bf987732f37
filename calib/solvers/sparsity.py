"""The order in which to eliminate a sparse matrix, worked out once for each model."""

from typing import NamedTuple

INVERT, SCALE, UPDATE = range(3)


class Plan(NamedTuple):
    """Block LU without pivoting, as steps on the numbered blocks of the filled-in pattern."""

    blocks: list[tuple[int, int]]  #: (row, column) of each block
    #: (INVERT, p): p = 1/p.  (SCALE, l, p): l = l·p.  (UPDATE, x, l, u): x -= l·u.
    factor: list[tuple[int, ...]]
    #: (UPDATE, row, block, column): b[row] -= block·b[column].  (SCALE, row, p): b[row] = p·b[row].
    substitute: list[tuple[int, ...]]


def elimination_plan(size: int, entries: list[tuple[int, int]]) -> Plan:
    """Plan for the identity plus `entries`, taking first the pivots that cause the least work."""
    places = dict.fromkeys([(i, i) for i in range(size)] + entries)
    number = {place: index for index, place in enumerate(places)}
    left = list(range(size))
    factor: list[tuple[int, ...]] = []
    forward: list[tuple[int, ...]] = []
    backward: list[tuple[int, ...]] = []

    def cross(k: int) -> tuple[list[int], list[int]]:
        below = [i for i in left if i != k and (i, k) in number]
        beside = [j for j in left if j != k and (k, j) in number]
        return below, beside

    def work(k: int) -> int:
        below, beside = cross(k)
        return len(below) * (len(beside) + 1)

    while left:
        k = min(left, key=work)
        below, beside = cross(k)
        left.remove(k)
        factor.append((INVERT, number[k, k]))
        for i in below:
            factor.append((SCALE, number[i, k], number[k, k]))
            forward.append((UPDATE, i, number[i, k], k))
            for j in beside:
                target = number.setdefault((i, j), len(number))
                factor.append((UPDATE, target, number[i, k], number[k, j]))
        backward[:0] = [*((UPDATE, k, number[k, j], j) for j in beside), (SCALE, k, number[k, k])]
    return Plan(list(number), factor, forward + backward)
