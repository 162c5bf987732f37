import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import erfcx

import calib
from calib.config.schema import StudySettings
from calib.config.studies import load_project
from calib.fitting.differences import jacobian
from calib.fitting.fit import fit_problem
from calib.fitting.metrics import lag_one, metrics_of
from calib.fitting.study import fit_study
from calib.models.load import build_model
from calib.problem.build import build_problem
from calib.problem.specification import specification_of
from calib.template import TEMPLATE
from validation.toy import FREE, SIR, series_at, toy_problem

DAYS = np.array([0, 1, 2, 3, 6, 7, 8, 12, 13, 14, 15, 20, 21, 30.0])


def decay(rate="k*y", unit="day", **parameters):
    flows = {"loss": {"from": "y", "rate": rate}}
    content = {"states": {"y": 1}, "parameters": {"k": 1} | parameters, "flows": flows}
    return build_model(content | {"time_unit": unit}, "decay")


def sir_by_scipy(times, beta=0.6, gamma=0.2):
    def rates(_, y):
        return [-beta * y[0] * y[1] / 1000, beta * y[0] * y[1] / 1000 - gamma * y[1]]

    return solve_ivp(rates, (0, times[-1]), [990, 10], t_eval=times, rtol=1e-11, atol=1e-11).y


@pytest.mark.parametrize("residuals", ["absolute", "relative", "log"])
def test_recovers_rate_start_and_order_of_a_closed_form(residuals):
    series = series_at(DAYS, 40 * erfcx(0.7 * np.sqrt(DAYS)))  # Mittag-Leffler at order 1/2
    free = {"k": [0.01, 5], "y(0)": [1, 100], "order": [0.2, 1]}
    fit = calib.fit(decay(), series, observe="y", free=free, residuals=residuals, starts=3)
    assert fit.parameters == pytest.approx({"y(0)": 40, "k": 0.7}, rel=1e-4)
    assert fit.order == pytest.approx(0.5, rel=1e-4)
    assert fit.metrics.rmse < 1e-3 < fit.order_one.metrics.rmse


def test_a_flow_is_summed_over_each_period_across_gaps():
    new = sir_by_scipy(DAYS)[0] - sir_by_scipy(DAYS + 1)[0]
    free = FREE | {"reporting": [0.01, 1]}
    fit = fit_problem(
        toy_problem(series_at(DAYS, 0.3 * new), observe={"flow": "infection"}, free=free), 3, 1
    )
    found = {name: fit.values[name] for name in free}
    assert found == pytest.approx(
        {"beta": 0.6, "gamma": 0.2, "order": 1, "reporting": 0.3}, rel=1e-4
    )


def test_two_series_share_a_model_and_keep_their_own_reporting():
    susceptible, infected = sir_by_scipy(DAYS)
    series = {
        "ill": series_at(DAYS, infected / 2),
        "spared": series_at(DAYS[3:], susceptible[3:] / 10),
    }
    keys = {
        "model": "sir",
        "series": {
            "ill": {"dataset": "a", "observe": "I", "noise": "lognormal"},
            "spared": {"dataset": "b", "observe": "S"},
        },
        "free": FREE | {"reporting(ill)": [0.01, 1], "reporting(spared)": [0.01, 1]},
    }
    problem = build_problem(StudySettings.model_validate(keys), build_model(SIR, "sir"), series)
    values = fit_problem(problem, 3, 1).values
    assert [values["reporting(ill)"], values["reporting(spared)"]] == pytest.approx(
        [0.5, 0.1], rel=1e-4
    )
    assert problem.noise_names == ["noise_sd(ill)", "noise_sd(spared)", "noise_rho(spared)"]


def test_the_date_of_a_change_is_fitted(tmp_path):
    years = np.arange(20)
    values = np.exp(-0.1 * years - 0.2 * np.maximum(years - 11.4, 0))
    (tmp_path / "synthetic.csv").write_text(
        "year,y\n" + "".join(f"{1980 + t},{y}\n" for t, y in zip(years, values, strict=True))
    )
    model = decay("(k + 0.2*step(t - when))*y", "year", when=0)
    free = {"k": [0.01, 1], "when": {"dates": [1982, 1998]}}
    fit = calib.fit(
        model, calib.read_series(tmp_path / "synthetic.csv"), observe="y", free=free, starts=3
    )
    assert fit.parameters["when"] == pytest.approx(11.4, abs=1e-3)


def test_each_state_can_have_its_own_order():
    orders = {"S": 0.9, "I": 0.7, "R": 1}
    curve = calib.simulate(build_model(SIR, "sir"), DAYS, order=orders)["I"]
    problem = toy_problem(
        series_at(DAYS, curve), orders="per-state", free={"order": [0.5, 1]}, set={"order(R)": 1}
    )
    assert fit_problem(problem, 3, 1).order == pytest.approx(orders, abs=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_a_free_order_is_never_worse_than_order_one(seed):
    noisy = sir_by_scipy(DAYS)[1] * np.random.default_rng(seed).lognormal(0, 0.2, len(DAYS))
    problem = toy_problem(series_at(DAYS, noisy), residuals="absolute")
    free, held = (fit_problem(each, 1, seed) for each in (problem, problem.holding({"order": 1.0})))
    assert free.metrics.rmse <= min(free.order_one.metrics.rmse, held.metrics.rmse * (1 + 1e-6))


def test_says_which_bound_it_rests_on():
    problem = toy_problem(series_at(DAYS, sir_by_scipy(DAYS)[1]), free={"beta": [0.1, 0.3]})
    assert fit_problem(problem, 2, 1).at_bounds == {"beta": "upper"}


def test_a_model_that_always_blows_up_is_an_error():
    with pytest.raises(calib.SolveError, match="blows up"):
        calib.fit(
            decay("-k*y^2"), series_at(DAYS, DAYS + 1), observe="y", free={"k": [1, 2]}, starts=1
        )


def test_nonnegative_rules_out_a_curve_that_needs_a_negative_state():
    keys = {"observe": "y + 5", "free": {"k": [0.001, 1]}, "starts": 2, "operator": "integer"}
    series = series_at(DAYS, 6 - 0.1 * DAYS)
    unchecked = calib.fit(decay("k"), series, nonnegative=False, **keys)
    assert unchecked.parameters["k"] == pytest.approx(0.1)
    assert calib.fit(decay("k"), series, **keys).parameters["k"] == pytest.approx(1 / 30, rel=1e-2)


def test_zero_counts_are_left_out_of_the_relative_error_only():
    metrics = metrics_of(np.array([0.0, 10, 20]), np.array([3.0, 11, 14]))
    assert metrics == pytest.approx((3, 0.2, np.sqrt(46 / 3), 1, 10 / 3, -2 / 3, 1 - 46 / 200))


def test_autocorrelation_skips_pairs_across_a_gap():
    residuals, gaps = np.array([1.0, 1, -1, -1]), np.array([np.inf, 1, 5, 1])
    assert lag_one(residuals, gaps) == pytest.approx((1, 2))


@pytest.mark.parametrize(
    ("name", "metric", "best_known"),
    [
        ("usa_vaccination", "mean_relative_error", 0.0406),
        ("usa_wxyz", "mean_relative_error", 0.1238),
        ("usa_abci", "mean_relative_error", 0.1293),
        ("usa_seicr", "mean_relative_error", 0.1351),
        ("china_seicr", "mean_relative_error", 0.0401),
        ("china_seictvr", "mean_relative_error", 9.3e-5),
    ],
)
@pytest.mark.long
def test_the_default_studies_reach_their_best_known_errors(name, metric, best_known):
    fit = fit_study(specification_of(load_project(TEMPLATE).study(name)))
    assert getattr(fit.metrics, metric) == pytest.approx(best_known, rel=0.03)


def test_derivatives_hold_at_order_one_itself():
    residuals = toy_problem(free={"order": [0.5, 1]}, set={"noise_sd": 1}).residuals
    at_one, below = (jacobian(residuals, np.array([x])) for x in (1.0, 0.9999))
    assert at_one == pytest.approx(below, abs=0.01 * np.abs(below).max())
