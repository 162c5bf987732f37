import arviz
import numpy as np
import pandas as pd
import pytest

import calib
from calib.config.studies import load_project
from calib.results.stored import stored_results
from calib.stages.summary import summarise
from validation.toy import FREE


def table(toy, file):
    return pd.read_csv(toy.path / "results" / file)


def summary(toy):
    studies = load_project().studies
    stored = {name: stored_results(study) for name, study in studies.items()}
    summarise(studies, stored).write_tables(toy.path / "results")
    return table(toy, "summary.csv").set_index("study")


def test_the_files_of_the_public_interface(toy, finished):
    fit, posterior = toy.result("toy/fit.json"), toy.result("toy/posterior.json")
    errors, forecast = table(toy, "toy/errors.csv"), table(toy, "toy/forecast.csv")
    assert fit["format"] == posterior["format"] == 2
    assert list(fit["parameters"]) == ["S(0)", "I(0)", "R(0)", "beta", "gamma"]
    assert fit["r0"] == pytest.approx(
        fit["parameters"]["beta"] / fit["parameters"]["gamma"], rel=0.011
    )
    assert list(errors) == ["time", "observed", "fitted", "relative_error"]
    assert errors.observed.tolist() == toy.counts.tolist()
    assert fit["metrics"]["mean_relative_error"] == pytest.approx(
        (errors.fitted / errors.observed - 1).abs().mean()
    )
    draws = arviz.from_netcdf(toy.path / "results/toy/posterior.nc")
    assert posterior["converged"]
    assert max(arviz.rhat(draws).to_array().max(), posterior["max_rhat"]) <= 1.01
    ours = min(each["ess_bulk"] for each in posterior["parameters"].values())
    assert 400 <= arviz.ess(draws).to_array().min() <= 1.3 * ours
    assert posterior["parameters"]["order"]["mean"] == pytest.approx(
        float(draws.posterior["order"].mean())
    )
    assert forecast.time.iloc[-1] == "2020-04-03"
    assert forecast.fitted[:24].to_numpy() == pytest.approx(errors.fitted.to_numpy(), rel=1e-4)
    assert (forecast.new_q975 - forecast.new_q025 > forecast.curve_q975 - forecast.curve_q025).all()
    assert not list(toy.path.glob("results/toy/.*")) and not list(
        toy.path.glob("results/toy/*.npz")
    )


def test_a_stage_removes_no_arrays_that_it_did_not_write(toy):
    others = [toy.path / "results/toy" / name for name in ("fit.npz", "checkpoint.npz")]
    others[0].parent.mkdir(parents=True, exist_ok=True)
    for path in others:
        path.write_text("mine")
    toy.calib("fit", "toy", "--force")
    assert [path.read_text() for path in others] == ["mine", "mine"]


def test_the_costly_stages(toy):
    keys = {"bootstrap": 19, "backtest": {"origins": "2020-03-20"}}
    toy.configure(toy=keys | {"free": FREE | {"R(0)": [0, 0.01]}})
    for stage in ("profiles", "bootstrap", "backtest"):
        toy.calib("stage", stage, "toy")
    profiles = table(toy, "toy/profiles.csv").set_index("quantity")
    assert profiles.loc["R(0)", ["low", "high"]].tolist() == ["unbounded"] * 2
    assert float(profiles.low["order"]) < 0.8 < float(profiles.high["order"])
    assert toy.result("toy/bootstrap.json")["p_value"] == 0.05
    assert (
        toy.result("toy/evidence.json")["determined"]["quantities"]["R(0)"]["verdict"]
        == "not determined"
    )
    backtest = toy.result("toy/backtest.json")
    assert {row["time"] for row in backtest["forecasts"]} == {f"2020-03-2{day}" for day in "1234"}
    by_distance = calib.load_results("results/toy").backtest.by_distance()
    far = [row["log_wis"] for row in backtest["forecasts"] if row["method"] == "model"][2:]
    assert list(by_distance) == [(1, 2), (3, 4)]
    assert by_distance[3, 4]["model"].log_wis == pytest.approx(sum(far) / 2)
    best = min(backtest["scores"], key=lambda method: backtest["scores"][method]["log_wis"])
    assert ("better than every baseline" in backtest["sentences"][0]) == (best == "model")


def test_an_unconverged_chain_is_saved_and_marked_in_every_table(toy):
    toy.configure(
        toy={
            "sampling": {"max_steps": 25},
            "scenarios": {"s": {"from": "2020-03-25", "change": {"beta": 0}}},
        }
    )
    assert "NOT CONVERGED" in toy.calib("stage", "forecast", "toy").stderr
    toy.calib("stage", "evidence", "toy")
    for file in ("forecast", "scenarios", "determined"):
        assert not table(toy, f"toy/{file}.csv").converged.any()
    assert (
        arviz.from_netcdf(toy.path / "results/toy/posterior.nc").posterior.attrs["converged"]
        == "false"
    )
    assert summary(toy).status["toy"] == "not converged"


def test_noise_that_does_not_suit_the_residuals_is_pointed_out(toy):
    toy.write_data(np.round(toy.counts * np.exp(0.4 * np.sin(np.arange(24) / 1.5))).astype(int))
    said = toy.calib("stage", "evidence", "toy").stderr
    assert "more than its Poisson noise allows" in said and "the data determine" not in said


def test_studies_are_ranked_on_one_likelihood_and_only_on_the_same_data(toy):
    brief = {"sampling": {"walkers": 24, "max_steps": 100}}  # the criteria need no posterior
    toy.configure(
        {"short": {"file": "synthetic.csv", "end": "2020-03-20"}},
        fan={"for_each": {"operator": ["caputo", "integer"]}} | brief,
        normal={"noise": "normal"} | brief,
        short={"dataset": "short"} | brief,
    )
    for study in load_project().studies:
        toy.calib("stage", "evidence", study)
    summary(toy)
    ranked = table(toy, "comparison.csv").set_index("study")
    assert (
        set(ranked.index) == {"fan_caputo", "fan_integer", "normal"}
        and ranked.index[-1] == "fan_integer"
    )
    assert ranked.aicc["normal"] == pytest.approx(ranked.aicc["fan_caputo"], abs=0.02)
    assert "different observations" in toy.calib("compare", "normal", "short", status=2).stderr


def test_a_failure_and_a_wait_are_listed_and_stale_results_are_not(toy):
    toy.write_data([""] * 24, "empty.csv")
    empty = {"empty": {"file": "empty.csv"}}
    toy.configure(empty, toy={}, waits={"dataset": "empty"}, fails={"set": {"S(0)": -10}})
    toy.calib("fit", "toy")
    assert "usable curve" in toy.calib("fit", "fails", status=2).stderr
    listed = summary(toy)
    assert listed.status.to_dict() == {
        "toy": "not finished",
        "waits": "waiting for data",
        "fails": "failed",
    }
    assert listed.rmse.notna().tolist() == [True, False, False]
    toy.write_data(toy.counts + 1)
    assert stored_results(load_project().study("toy")).fit is None
    (toy.path / "results/toy/fit.json").write_text("{")
    assert "damaged" in summary(toy).note["toy"]


def test_the_order_in_which_series_are_listed_does_not_change_a_ranking(toy):
    toy.write_data(1000 - toy.counts[::-1], "other.csv")
    series = {
        "ill": {"dataset": "days", "observe": "I", "noise": "poisson"},
        "well": {"dataset": "other", "observe": "S", "noise": "lognormal"},
    }
    keys = {"dataset": None, "observe": None, "operator": "integer", "free": {"beta": [0.1, 1]}}
    toy.configure(
        {"other": {"file": "other.csv"}},
        one=keys | {"series": series},
        other=keys | {"series": dict(reversed(series.items()))},
    )
    for study in ("one", "other"):
        toy.calib("stage", "evidence", study)
    assert "0.0 below" in toy.calib("compare", "one", "other").stderr


def test_a_parameter_may_be_called_draw(toy):
    model = toy.path / "sir.yaml"
    model.write_text(model.read_text().replace("gamma", "draw"))
    toy.configure(toy={"free": {"beta": [0.1, 1], "draw": [0.05, 0.5]}})
    toy.calib("sample", "toy")
    posterior = stored_results(load_project().study("toy")).posterior
    assert posterior.draws["draw"].mean() == pytest.approx(posterior.parameters["draw"]["mean"])
    assert "draw_" in arviz.from_netcdf(toy.path / "results/toy/posterior.nc").posterior
