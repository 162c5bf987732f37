"""What a study observes, its inputs, its orders and its formulas, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from pymittagleffler import mittag_leffler
from scipy import stats

import calib
from calib.config.schema import StudySettings, input_key
from calib.config.studies import build_project
from calib.config.sweeps import Sweep
from calib.errors import InputError
from calib.files.yaml import validate
from calib.forecasting.origins import up_to
from calib.models.load import build_model
from calib.problem.build import build_problem, problem_of
from calib.projection.fitted_sweeps import sweep_fit
from calib.projection.outcomes import REPORTED
from calib.projection.projector import projector_of
from calib.projection.scenarios import switched

pytestmark = pytest.mark.filterwarnings("ignore:.*(running total|cumulative)")
DAYS = np.arange(8.0)
#: A falls as 1000·exp(-k·t), and C counts those who have left it.
MODEL = {
    "time_unit": "day",
    "states": {"A": "N - C(0)", "C": 0},
    "parameters": {"N": 1000, "k": "1/stay", "stay": 4},
    "inputs": {"u": 1},
    "equations": {"A": "-k*u*A", "C": "k*u*A"},
}
LEFT = 1000 * -np.expm1(-np.arange(9) / 4)
COUNTS = np.array([230.0, 160, 140, 100, 85, 60, 52, 40])


def series_of(values, times=DAYS, **keys):
    table = pd.DataFrame({"time": times, "value": values})
    return calib.read_series(table, **{"time_unit": "day"} | keys)


def settings_of(**keys):
    usual = {"model": "m", "noise": "normal", "free": {"stay": [1, 10]}}
    if "series" not in keys:
        usual |= {"dataset": "d", "observe": "A"}
    return validate(StudySettings, usual | keys, "study")


def posed(data=COUNTS, model=MODEL, tables=None, **keys):
    series = data if isinstance(data, calib.datasets.series.Series) else series_of(data)
    settings = settings_of(inputs={name: name for name in tables or {}}, **keys)
    inputs = {input_key(name): tables[name] for name in settings.inputs}
    return build_problem(settings, build_model(model, "m"), {"d": series} | inputs)


def curve_of(problem, **values):
    return problem.curves(problem.row(values), 1e-9)[0][0]


@pytest.mark.parametrize("observe", [{"rate": "k*A"}, {"change": "C"}, {"change": "-A(t)"}])
def test_at_order_one_a_rate_and_a_change_agree(observe):
    assert curve_of(posed(observe=observe)) == pytest.approx(np.diff(LEFT), 1e-7)
    totals = posed(COUNTS.cumsum(), observe=observe | {"cumulative": True})
    assert curve_of(totals) == pytest.approx(LEFT[1:], 1e-7)


def test_below_order_one_they_differ():
    ends = np.arange(1.0, 9)
    change = 1000 * (1 - mittag_leffler(-(ends**0.7) / 4, 0.7, 1.0).real)
    integral = 250 * ends * mittag_leffler(-(ends**0.7) / 4, 0.7, 2.0).real
    for observe, total in (({"change": "C"}, change), ({"rate": "k*A"}, integral)):
        curve = curve_of(posed(observe=observe), order=0.7)
        assert curve == pytest.approx(np.diff(total, prepend=0), 1e-7)


def test_the_likelihood_of_totals_is_that_of_their_rises_across_a_gap():
    kept = DAYS != 3
    series = series_of(COUNTS.cumsum()[kept], DAYS[kept])
    rises, means = np.diff(series.values, prepend=0), np.diff(LEFT[1:][kept], prepend=0)
    observe = {"rate": "k*A", "cumulative": True}
    counted = posed(series, observe=observe, noise="poisson")
    exact = stats.poisson.logpmf(rises, means).sum()
    assert counted.log_likelihood(counted.row({}))[0] == pytest.approx(exact, abs=1e-2)
    normal = posed(series, observe=observe)
    exact = stats.norm.logpdf(rises, means, 9 * np.sqrt([1, 1, 1, 2, 1, 1, 1])).sum()
    assert normal.log_likelihood(normal.row({"noise_sd": 9}))[0] == pytest.approx(exact, abs=1e-2)
    squares = normal.residuals(normal.space.point(normal.values)[None])[0]
    errors = np.diff(LEFT[1:][kept] - series.values, prepend=0)
    assert squares * series.values[-1] / len(errors) == pytest.approx(errors, abs=0.1)


def test_new_totals_have_independent_rises_and_run_on_from_the_last_known():
    problem = posed(COUNTS.cumsum(), observe={"change": "C", "cumulative": True}, noise="poisson")
    (o,), known = problem.observations, np.where(DAYS == 4, 5000, np.nan)
    drawn = o.noise.draw(np.random.default_rng(0), known, o.gaps, np.tile(LEFT[1:], (20_000, 1)))
    assert drawn[:, 4].var() == pytest.approx(LEFT[5], 0.04)
    assert drawn[:, 7].mean() == pytest.approx(5000 + LEFT[8] - LEFT[5], abs=0.5)
    assert drawn[:, 7].var() == pytest.approx(LEFT[8] - LEFT[5], 0.04)


def test_a_total_from_before_the_fit_starts_is_carried_in():
    series = series_of(COUNTS.cumsum(), start="2")
    problem = posed(series, observe={"rate": "k*A", "cumulative": True})
    assert curve_of(problem) == pytest.approx(390 + LEFT[1:7], 1e-7)


@pytest.mark.parametrize(
    ("observe", "data", "keys", "cumulative"),
    [
        ("C", COUNTS.cumsum(), {}, True),
        ("N - A", COUNTS.cumsum(), {}, True),
        ("C", [1, 1, 2, 4, 4, 5, 9, 9], {"noise": "lognormal"}, True),
        ("A", series_of(COUNTS.cumsum(), cumulative=False), {}, False),
        ("C", COUNTS, {}, False),
        ("C", series_of(COUNTS.cumsum(), cumulative=False), {"free": {"k": [-1, 1]}}, False),
        ({"expression": "C", "cumulative": False}, COUNTS.cumsum(), {}, False),
    ],
)
def test_running_totals_are_recognised(observe, data, keys, cumulative):
    problem = posed(data, observe=observe, set={"C(0)": 1}, **keys)
    (observation,) = problem.observations
    assert observation.cumulative == cumulative
    assert not (cumulative and "running totals" in "".join(observation.series.warnings))
    assert np.isfinite(problem.log_likelihood(problem.row({}))).all()


def test_a_change_in_reporting_acts_on_the_rises_of_a_total():
    keys = {"changes": {"reporting": {"steps": ["4"]}}, "data": COUNTS.cumsum()}
    factors = np.where(DAYS >= 4, 2, 1)
    for observe, rises in (
        ({"change": "C", "cumulative": True}, np.diff(LEFT)),
        ("C", np.diff(LEFT[:8], prepend=0)),
    ):
        curve = curve_of(posed(observe=observe, **keys), **{"step1(reporting)": 2})
        assert curve == pytest.approx(np.cumsum(factors * rises), rel=1e-7, abs=1e-6)


def test_a_change_in_transmission_reaches_what_counts_the_infections():
    model = {
        "states": {"S": 990, "I": 10, "C": 0},
        "parameters": {"beta": 0.5, "p": 0.5},
        "equations": {"S": "-beta*S*I/1e3", "I": "beta*S*I/1e3 - I/5", "C": "p*beta*S*I/1e3"},
        "new_infections": {"I": "beta*S*I/1e3"},
    }
    keys = {"model": model, "free": {"beta": [0, 1]}, "changes": {"transmission": {"steps": ["4"]}}}
    fall, *counts = (
        curve_of(posed(observe=observe, **keys), **{"step1(transmission)": 3})
        for observe in ({"change": "-S"}, {"change": "2*C"}, {"rate": "beta*S*I/1e3"})
    )
    assert fall[4] > 3 * fall[3]
    assert counts == [pytest.approx(fall, 1e-6)] * 2


def test_a_weight_multiplies_a_series_squares():
    series = {"a": {"dataset": "d", "observe": "A"}, "b": {"dataset": "d", "observe": "A"}}
    series["b"]["weight"] = 9
    data = dict.fromkeys("ab", series_of(COUNTS))
    problem = build_problem(settings_of(series=series), build_model(MODEL, "m"), data)
    plain, weighted = problem.residuals(np.full((1, len(problem.space)), 0.5)).reshape(2, -1)
    assert weighted == pytest.approx(3 * plain)


def test_formulas_follow_through_a_fit_its_draws_and_a_simulation():
    data = series_of(0.5 * 700 * np.exp(-DAYS / 5))
    model = build_model(MODEL, "m")
    keys = {"set": {"stay": "N/200", "reporting": "1/2"}, "free": {"C(0)": [0, 900]}}
    fit = calib.fit(model, data, observe="A", operator="integer", starts=2, **keys)
    assert [fit.parameters[name] for name in ("C(0)", "A(0)", "k")] == pytest.approx(
        [300, 700, 0.2], 1e-5
    )
    states = calib.simulate(model, DAYS, parameters=fit.parameters)
    assert states["A"] == pytest.approx(2 * data.values, 1e-5)
    problem = posed(**keys)
    derived = problem.derived(problem.rows(np.array([[0, 0.5], [1, 0.5]])))
    assert derived["A(0)"].tolist() == [1000, 100]


def test_formulas_follow_through_sweeps_scenarios_and_changes():
    keys = {"scenarios": {"s": {"from": "3", "change": {"stay": {"times": 0.5}}}}, "forecast": 0}
    problem, settings = posed(**keys), settings_of(**keys)
    exact = 1000 * np.exp(-DAYS / 4 - np.maximum(DAYS - 3, 0) / 4)
    switch = switched(problem, settings.scenarios["s"], problem.row({}))
    curves = projector_of(problem, settings).run(switch).curves[REPORTED]
    assert curves[0] == pytest.approx(exact, 1e-4)
    changing = posed(changes={"stay": {"steps": ["3"]}})
    assert curve_of(changing, **{"step1(stay)": 0.5}) == pytest.approx(exact, 1e-7)
    sweep = Sweep(vary={"stay": [2, 8]}, show=["A"])
    lines = sweep_fit(problem, problem.values, "s", sweep).panels[0].curves
    assert [line.y[-1] for line in lines] == pytest.approx(1000 * np.exp([-4, -1]), 1e-5)


def test_orders_by_group():
    model = {"states": dict.fromkeys("xyz", 1), "equations": {s: f"-order*{s}" for s in "xyz"}}
    model["time_unit"] = "day"
    keys = {"orders": {"slow": ["x", "z"], "fast": "y"}, "free": {"order": [0.3, 1]}}
    problem = posed(model=model, observe="x + y*10 + z*100", **keys)
    assert problem.free_orders == ["order(slow)", "order(fast)"]
    slow, fast = (mittag_leffler(-a * DAYS[1:] ** a, a, 1.0).real for a in (0.5, 0.9))
    curve = curve_of(problem, **{"order(slow)": 0.5, "order(fast)": 0.9})
    assert curve[1:] == pytest.approx(101 * slow + 10 * fast, 1e-7)


def test_a_studys_normalising_function():
    problem = posed(operator="caputo-fabrizio", normalisation="2 - order")
    exact = 1000 / (1 + 1 / 12) * np.exp(-DAYS / 13)
    assert curve_of(problem, order=0.5) == pytest.approx(exact, 1e-7)


def test_an_input_is_linear_between_its_times_and_a_scenario_can_change_it():
    keys = {"scenarios": {"s": {"from": "5", "change": {"u": {"times": 2}}}}, "forecast": 0}
    problem = posed(tables={"u": series_of([1, 3, 2], [2, 3, 4])}, **keys)
    exposure = np.array([0, 1, 2, 4, 6.5, 8.5, 10.5, 12.5])
    assert curve_of(problem) == pytest.approx(1000 * np.exp(-exposure / 4), 1e-7)
    settings = settings_of(**keys)
    switch = switched(problem, settings.scenarios["s"], problem.row({}))
    curves = projector_of(problem, settings).run(switch).curves[REPORTED]
    exposure[6:] += [2, 4]
    assert curves[0] == pytest.approx(1000 * np.exp(-exposure / 4), 1e-4)


def test_a_long_table_in_an_observed_rate():
    times = np.linspace(0, 8, 2001)
    model = MODEL | {"define": {"loss": "k*u*A"}}
    problem = posed(model=model, tables={"u": series_of(times, times)}, observe={"rate": "loss"})
    exposure = np.arange(9.0) ** 2 / 2
    exposure[-1] -= times[1] ** 2 / 2  # the last row is a plan, which does not reach into the data
    assert curve_of(problem) == pytest.approx(-np.diff(1000 * np.exp(-exposure / 4)), 1e-7)


def test_a_shortened_study_knows_no_later_value_of_an_input():
    settings, model = settings_of(inputs={"u": "table"}), build_model(MODEL, "m")
    series = {"d": series_of(COUNTS), input_key("u"): series_of([1, 1, 1, 1, 9, 9, 9, 9])}
    problem = build_problem(settings, model, {k: up_to(s, 4.0) for k, s in series.items()})
    timeline = problem.observations[0].timeline(4)
    curve = problem.curves_at([timeline.periods])(problem.row({}), 1e-8)[0][0]
    assert curve == pytest.approx(1000 - LEFT[:8], 1e-7)


def test_for_each_splits_only_the_inputs_that_have_the_column(tmp_path):
    rows = [f"{day},{place},{k + day}" for k, place in ((1, "x"), (5, "y")) for day in range(4)]
    (tmp_path / "split.csv").write_text("\n".join(["day,place,value", *rows]))
    (tmp_path / "shared.csv").write_text("day,value\n0,-3\n1,4\n2,0\n")
    (tmp_path / "m.yaml").write_text(str(MODEL | {"inputs": {"u": 1, "v": 1}}))
    study = {"model": "m.yaml", "dataset": "split", "observe": "A", "free": {"stay": [1, 9]}}
    study |= {"inputs": {"u": "split", "v": {"dataset": "shared"}}, "for_each": {"column": "place"}}
    datasets = {name: {"file": f"{name}.csv"} for name in ("split", "shared")}
    project = build_project({"datasets": datasets, "studies": {"s": study}}, tmp_path)
    curves = problem_of(project.study("s_y")).dynamics.model.curves
    assert [list(map(float, curves[name].values)) for name in "uv"] == [[5, 6, 7, 8], [-3, 4, 0]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"set": {"N": "A(0)"}}, "study.set: the formulas go round in a circle"),
        ({"set": {"N": "log(C(0))"}}, "is undefined at these values"),
        ({"set": {"reporting": "k"}}, "only a parameter or an initial value can follow"),
        ({"set": {"N": "1991-01"}}, "looks like a date"),
        ({"orders": {"a": ["A"]}}, "no group has C"),
        ({"orders": {"a": ["A", "C"], "b": ["C"]}}, "orders.b: C is already in a"),
        ({"orders": {"a": ["A", "c"]}}, "Did you mean 'C'?"),
        ({"orders": "two"}, "or groups of states"),
        ({"orders": {"a": ["A", "C"]}, "set": {"order(A)": 1}}, "The orders are order(a)."),
        ({"normalisation": "2 - order"}, "caputo operator has no normalising function"),
        ({"observe": {"rate": "A", "change": "C"}}, "one thing must be observed"),
        ({"observe": {"flow": "x"}}, "write {rate: EXPRESSION}"),
        ({"observe": {"rate": "A", "cumulative": True}}, "falls too much to be a running total"),
        (
            {
                "observe": {"rate": "A", "cumulative": True},
                "noise": "poisson",
                "data": [1, 9, 20, 19, 30, 40, 50, 60],
            },
            "whose rises are",
        ),
        ({"tables": {"k": None}}, "List it under `inputs` in the model file"),
        ({"tables": {"u": [1, 2]}}, "this is not a series"),
        ({"free": {"stay": [0.2, 0.2000000000000001]}}, "too close together"),
    ],
)
def test_mistakes(keys, message):
    with pytest.raises(InputError) as caught:
        posed(**keys)
    assert message in str(caught.value)


def test_running_totals_at_order_one_pass_for_memory_at_the_nominal_rate():
    """Only the order is free, on a grid. A gain above 1.35 should come in 5% of the series."""
    means, orders = np.diff(1000 * -np.expm1(-np.arange(31) / 9)), np.linspace(1, 0.95, 201)
    totals = np.random.default_rng(0).normal(means, 1, (400, 30)).cumsum(axis=1)
    rates = {}
    for cumulative, spread in ((None, 1), (False, 4)):
        problem = posed(
            series_of(np.append(0, means.cumsum()), np.arange(31)),
            observe={"expression": "C", "cumulative": cumulative},
            set={"stay": 9, "noise_sd": spread},
            free={"order": [0.5, 1]},
        )
        rows = problem.rows_from({"order": orders})
        known = problem.curves.predict(rows, 1e-8)
        table = np.array(
            [problem.with_data([np.append(0, each)]).log_likelihood(rows, known) for each in totals]
        )
        rates[cumulative] = np.mean(table.max(axis=1) - table[:, 0] > 1.35)
    assert rates[None] == pytest.approx(0.05, abs=0.03)
    assert rates[False] > 0.2
