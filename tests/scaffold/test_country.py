"""The model hepb, and the study that `calib add --survey` writes of it."""

from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

import calib
from calib.cli import main
from calib.config.studies import load_project
from calib.models.load import build_model
from calib.problem.build import problem_of
from calib.scaffold.country import inputs_in, surveys_in
from calib.template import TEMPLATE

INPUTS = "year,births,life_expectancy,hepb3\n1960,2e5,50,\n1980,3e5,60,\n2000,3e5,70,80\n"


@pytest.fixture(scope="module")
def hepb():
    return calib.load_model("hepb")


def run(model, years, **parameters):
    found = calib.simulate(model, np.array(years, float), operator="integer", parameters=parameters)
    return found, sum(found[state] for state in "SACRV")


@pytest.mark.parametrize(("children", "life"), [(0.001, 80), (0.02, 60), (0.15, 30)])
def test_it_starts_endemic_with_the_life_expectancy_that_it_is_given(hepb, children, life):
    found, people = run(hepb, [0, 50], children=children, life_expectancy=life, births=1000)
    assert people / 1000 == pytest.approx([life, life], abs=1)
    assert found["C"][1] == pytest.approx(found["C"][0], 0.03)


def test_a_perfect_vaccine_protects_every_baby(hepb):
    found, _ = run(hepb, [0, 0.01], hepb3=100, birth_dose=100, failure=0, birth_failure=0)
    assert found["V"][1] == pytest.approx(0.01 * 1e5, 0.01)


def test_a_steady_state_stays_where_it_starts_in_any_unit_of_time():
    steady = {"born": "births(0)", "enters": "2", "leaves": "mu"}
    flows = {
        "birth": {"to": "X", "rate": "births", "birth": True},
        "arrival": {"to": "X", "rate": "2"},
        "death": {"from": "X", "rate": "mu*X"},
    }
    content = {"time_unit": "month", "ages": [0, 1, 15], "states": {"X": {"steady": steady}}}
    content |= {"parameters": {"mu": [0.01, 0.001, 0.002]}, "inputs": {"births": 50}}
    found = calib.simulate(build_model(content | {"flows": flows}, "x"), np.array([0, 500.0]))
    assert found["X[0]"] == pytest.approx(52 / (0.01 + 1 / 12))
    assert found["X"][1] == pytest.approx(found["X"][0])


def test_add_writes_the_shipped_study_and_splits_the_markers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("inputs.csv").write_text(INPUTS)
    Path("s.csv").write_text("time,marker,ages,percent\n1990,,0-4,5\n1990,anti-HBc,20+,50\n")
    CliRunner().invoke(main, ["init", "--empty", "."])
    words = ["add", "--name", "land", "--survey", "s.csv", "--inputs", "inputs.csv"]
    added = CliRunner().invoke(main, words, catch_exceptions=False)
    assert "no values of `birth_dose`, so the study assumes 0" in added.stderr
    study, shipped = load_project().study("land"), load_project(TEMPLATE).study("china_hepb")
    for key in ("free", "outcomes", "targets"):
        assert getattr(study.settings, key) == getattr(shipped.settings, key)
    problem = problem_of(study)
    assert [(o.name, *o.data) for o in problem.observations] == [("hbsag", 5), ("anti_hbc", 50)]
    assert problem.main.timeline(study.settings.forecast).labels[::75] == ["1960", "2035"]
    infants = sum(problem.values[f"{state}[0](0)"] for state in "SACR")
    assert 0.85 * 2e5 < infants < 2e5


def test_the_shipped_names_leave_room_for_a_country_called_china():
    project = load_project(TEMPLATE)
    parts = [*surveys_in(TEMPLATE / "data/china_surveys.csv", {}), "cases"]
    parts += inputs_in(TEMPLATE / "data/china_inputs.csv")
    names = {"china", *(f"china_{part}" for part in parts)}
    assert len(names) == 7 and names.isdisjoint([*project.config.datasets, *project.studies])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (INPUTS.replace(",80", ",0.8"), "`hepb3` is 0.8 in 2000"),
        (INPUTS.replace(",80", ",180"), "`hepb3` is 180"),
        (INPUTS.replace("hepb3", "doses"), "no column `hepb3`"),
    ],
)
def test_inputs_that_cannot_be_meant_are_refused(tmp_path, text, cause):
    (tmp_path / "inputs.csv").write_text(text)
    with pytest.raises(calib.InputError, match=cause):
        inputs_in(tmp_path / "inputs.csv")


def test_a_marker_that_the_model_lacks_is_refused(tmp_path):
    (tmp_path / "s.csv").write_text("time,marker,percent\n1990,anti-HBs,50\n")
    with pytest.raises(calib.InputError, match="no marker 'anti-HBs'"):
        surveys_in(tmp_path / "s.csv", {})
