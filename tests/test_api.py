import shutil

import arviz
import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import calib
from calib.models.load import build_model
from validation.toy import FREE, SIR

MODEL = build_model(SIR, "sir")
KEYS = {"observe": "I", "noise": "poisson", "starts": 2, "sampling": {"walkers": 24}}
RATES = {name: FREE[name] for name in ("beta", "gamma")}


def infections(beta, gamma, days, slower_from=np.inf):
    def rates(t, y):
        new = beta * (0.5 if t >= slower_from else 1) * y[0] * y[1] / 1000
        return [-new, new - gamma * y[1]]

    solved = solve_ivp(rates, (0, days), [990, 10], t_eval=range(days + 1), rtol=1e-8, atol=1e-8)
    return -np.diff(solved.y[0]), solved.y[0]


@pytest.fixture(scope="module")
def posterior():
    counts = np.random.default_rng(1).poisson(infections(0.5, 0.15, 14)[0])
    frame = pd.DataFrame({"day": pd.date_range("2020-03-01", periods=14), "cases": counts})
    keys = KEYS | {"observe": {"flow": "infection"}, "operator": "integer", "free": RATES}
    return calib.sample(calib.fit(MODEL, frame, **keys))


def test_r0_rt_and_cases_averted_agree_with_scipy(posterior):
    scenario = {"half": {"from": "2020-03-16", "change": {"beta": {"times": 0.5}}}}
    forecast = calib.forecast(posterior, periods=6, scenarios=scenario)
    draws = posterior.to_frame()
    assert [posterior.r0.q025, posterior.r0.median] == pytest.approx(
        np.quantile(draws.beta / draws.gamma, [0.025, 0.5]), rel=0.02
    )
    averted, rt = [], []
    for beta, gamma in draws.sample(250, random_state=1).to_numpy():
        new, susceptible = infections(beta, gamma, 20)
        averted.append(new.sum() - infections(beta, gamma, 20, 15)[0].sum())
        rt.append(beta / gamma * susceptible[13:15].mean() / 1000)
    assert forecast.scenarios[1].averted.median == pytest.approx(np.median(averted), rel=0.02)
    assert forecast.scenarios[1].averted.sd == pytest.approx(np.std(averted), rel=0.2)
    assert forecast.reproduction.rt.median[-1] == pytest.approx(np.median(rt), rel=0.05)
    assert forecast.to_frame().time.iloc[-1] == "2020-03-20"


def test_arviz_can_check_the_posterior(posterior):
    data = posterior.to_arviz()
    assert arviz.loo(data).p_loo == pytest.approx(2, abs=1.3)
    assert data.posterior_predictive["series"].shape == (*posterior.draws["beta"].shape, 14)
    assert data.observed_data["series"].values.tolist() == posterior.fit.series[0].observed.tolist()


def test_plots_use_the_callers_axes_and_leave_matplotlib_alone(posterior):
    before, figures = dict(mpl.rcParams), plt.get_fignums()
    axes = mpl.figure.Figure().subplots()
    assert calib.plot.fit(posterior.fit, ax=axes) is axes
    assert axes.lines[1].get_ydata() == pytest.approx(posterior.fit.fitted[0])
    assert calib.plot.fit(calib.forecast(posterior)).collections
    assert len(calib.plot.corner(posterior).axes) == 4
    assert (dict(mpl.rcParams), plt.get_fignums()) == (before, figures)
    with pytest.raises(calib.InputError, match="For a posterior"):
        calib.plot.fit(posterior)


def test_stored_results_are_the_same_types_and_print_as_short_tables(finished):
    stored, fit = calib.load_results("results/toy"), calib.fit("toy")
    posterior = calib.sample(fit)
    made = [fit, posterior, calib.forecast(posterior), calib.order_test(fit)]
    for new, old in zip(
        made, [stored.fit, stored.posterior, stored.forecast, stored.order_test], strict=True
    ):
        assert type(new) is type(old) and new.heading()[:40] == old.heading()[:40]
        assert len(repr(old).splitlines()) < 16 and "<table" in old._repr_html_()
    assert posterior.to_frame().equals(stored.posterior.to_frame())
    written = pd.read_csv("results/toy/forecast.csv")
    assert list(made[2].to_frame()) == list(written)
    assert (
        calib.forecast(stored.posterior).to_frame().new_median.tolist()
        == written.new_median.tolist()
    )
    assert made[3].verdict == stored.order_test.verdict
    assert made[3].p_value == pytest.approx(stored.order_test.p_value, rel=0.05)
    with pytest.raises(ValueError, match="frozen"):
        fit.order = 1


def test_results_open_without_their_project(finished):
    folder = shutil.copytree("results/toy", "elsewhere/copy")
    stored = calib.load_results(folder)
    assert stored.posterior.converged and calib.plot.fit(stored.forecast).lines
    with pytest.raises(calib.InputError, match="Run the study again"):
        calib.forecast(stored.posterior)
    finished.configure(toy={"starts": 5})
    with pytest.warns(UserWarning, match="before its study's settings"):
        assert calib.load_results("results/toy").fit


def test_a_fits_budget_and_seed_reach_the_sampler(toy):
    series = calib.read_series("synthetic.csv")

    keys = KEYS | {"free": RATES, "sampling": {"max_steps": 20}}
    fit = calib.fit(MODEL, series, seed=7, **keys)
    with pytest.warns(UserWarning, match="not converged"):
        own, same, other = (calib.sample(fit, **seed) for seed in ({}, {"seed": 7}, {"seed": 1}))
    assert own.steps <= 20 and "NOT CONVERGED" in repr(own)
    assert own.to_frame().equals(same.to_frame()) and not own.to_frame().equals(other.to_frame())


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"for_each": {"operator": "integer"}}, "in a loop"),
        ({"sweeps": {}}, "only in the config"),
        ({"scenarios": {"s": {"from": "2020-03-25", "change": {"bta": 0}}}}, "Did you mean 'beta'"),
        ({"threads": 0}, "1 or more"),
    ],
)
def test_a_setting_that_would_be_dropped_is_refused(toy, keys, words):
    with pytest.raises(calib.InputError, match=words):
        calib.fit(MODEL, calib.read_series("synthetic.csv"), free=RATES, **KEYS, **keys)
