"""Many parameter sets at once, as a search or a sampler sends them."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from calib.models.inputs import model_inputs
from calib.models.load import load_model
from calib.solvers.operators import OPERATORS
from calib.solvers.solve import solve
from calib.solvers.status import Status

FRACTIONAL = ["caputo", "caputo-fabrizio", "atangana-baleanu"]
SLACP, YEARS = load_model("slacp"), np.arange(56.0)
WIDE_BOUNDS = {
    **dict.fromkeys(["Lambda", "m"], (1e-2, 1e4)),
    **dict.fromkeys(["tau", "eta"], (1e-6, 1)),
    **dict.fromkeys(["L(0)", "C(0)"], (10, 1e6)),
    "beta": (1e-9, 1e-2),
    "r": (1e-2, 1),
    "gamma": (1e-2, 10),
    "sigma": (1e-3, 1),
    "rho": (1e-3, 2),
    "mu_d": (1e-4, 0.5),
    "delta": (1e-9, 0.1),
    "theta": (1e-2, 12),
    "S(0)": (1e3, 1e8),
}


def draws(count):
    random = np.random.default_rng(1)
    values = {name: np.exp(random.uniform(*np.log(b), count)) for name, b in WIDE_BOUNDS.items()}
    order = np.minimum(random.uniform(0.5, 1.1, count), 1)
    return model_inputs(SLACP, OPERATORS["caputo"], order, values)[0]


def solved(rows, operator="caputo", rtol=1e-4):
    return solve(SLACP.tape(), OPERATORS[operator], rows, 1, YEARS, rtol)


def errors(values, truth):
    return (abs(values - truth).max(axis=1) / abs(truth).max(axis=1)).max(axis=1)


@pytest.mark.parametrize("operator", FRACTIONAL)
def test_wide_prior_draws_agree_with_a_tight_tolerance(operator):
    rows = draws(400)
    tight = solved(rows, operator, 1e-8)
    # Where the infected go negative, slacp oscillates or explodes and magnifies any error.
    sensible = (tight.values[:, :, 1:] >= 0).all(axis=(1, 2))
    assert sensible.sum() > 150
    for rtol in (1e-3, 1e-5, 1e-6):
        solution = solved(rows, operator, rtol)
        assert errors(solution.values[sensible], tight.values[sensible]).max() < 10 * rtol
        assert not (solution.values[tight.status != Status.SOLVED, :, 1:] >= 0).all((1, 2)).any()
        assert set(solution.status) <= {Status.SOLVED, Status.BLOW_UP, Status.SINGULAR}
        assert solution.steps.max() < 10_000


@pytest.mark.parametrize("operator", FRACTIONAL)
def test_a_lane_does_not_depend_on_its_neighbours(operator):
    rows = draws(43)
    rows[2::7, 0], rows[3::7, 7], rows[4::14, -1] = np.nan, np.inf, np.nan
    together = solved(rows, operator)
    alone = [solved(row[None], operator) for row in rows]
    assert list(together.status) == [solution.status[0] for solution in alone]
    ok = together.status == Status.SOLVED
    assert 10 < ok.sum() < 30
    values = np.concatenate([solution.values for solution in alone])
    assert errors(together.values[ok], values[ok]).max() < 1e-8


def test_threads_share_a_tape():
    chunks = np.split(draws(128), 8)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(solved, chunks))
    for chunk, result in zip(chunks, results, strict=True):
        np.testing.assert_array_equal(result.values, solved(chunk).values)


def test_the_solution_is_smooth_up_to_order_one(run):
    values = run(SLACP, "caputo", [1 - 2e-6, 1 - 1e-6, 1], YEARS, 1e-9).values[:, :, 2]
    first, second = np.diff(values, axis=0)
    assert abs(second - first).max() < 1e-2 * abs(first).max()
