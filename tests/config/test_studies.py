import re
from typing import get_args

import pytest
from pydantic import BaseModel

from calib.config.schema import Config
from calib.config.studies import load_project
from calib.stages.check import runnable
from calib.template import TEMPLATE


def free(**entries):
    return {"free": entries}


@pytest.mark.parametrize(
    ("keys", "place", "words"),
    [
        ({"nois": "normal"}, "studies.toy", "Did you mean 'noise'"),
        ({"dataset": "day"}, "studies.toy", "Did you mean 'days'"),
        ({"model": "slacpp"}, "studies.toy.model", "Did you mean 'slacp'"),
        ({"model": "gone.yaml"}, "gone.yaml", "no such file"),
        ({"operator": "capito"}, "studies.toy.operator", "Did you mean 'caputo'"),
        ({"observe": None}, "studies.toy", "`observe` is missing"),
        ({"observe": "infection"}, "studies.toy.observe", "{flow: infection}"),
        ({"observe": {"flow": "infect"}}, "studies.toy.observe", "Did you mean 'infection'"),
        ({"observe": "beta"}, "studies.toy.observe", "no state is observed"),
        ({"correlation": "ar1"}, "studies.toy", "cannot be correlated"),
        ({"origin": "2020-03-05"}, "studies.toy.origin", "after the first fitted point"),
        ({"operator": "integer"}, "free.order", "integer operator has order 1"),
        ({"set": {"beta": 1}}, "free.beta", "also in `set`"),
        ({"set": {"S": 1}}, "studies.toy.set", "Write 'S(0)'"),
        (free(betta=[0, 1]), "studies.toy.free", "Did you mean 'beta'"),
        (free(beta=[1, 0]), "free.beta", "reversed"),
        (free(beta=[1, 1]), "free.beta", "Move the value to `set`"),
        (free(beta=0.5), "free.beta", "[low, high]"),
        (free(beta=[0, "inf"]), "free.beta", "not a finite number"),
        (free(beta={"bounds": [0, 1], "start": 2}), "free.beta", "outside the bounds"),
        (free(beta={"bounds": [0, 1], "prior": "log-uniform"}), "free.beta", "above 0"),
        (free(beta={"bounds": [0, 1], "prior": "normal"}), "free.beta", "`median`"),
        (free(beta={"dates": ["soon", 2021]}), "free.beta", "not a date"),
        (free(beta={"bounds": [0, 1], "sample": False}), "studies.toy.free", "left to fit"),
        (free(order=[0, 1]), "free.order", "outside (0, 1]"),
        (free(order=[0.5, 1.2]), "free.order", "outside (0, 1]"),
        (
            {"scenarios": {"s": {"from": 2030, "change": {"beta": 0}}}},
            "scenarios.s.from",
            "lengthen `forecast`",
        ),
        (
            {"scenarios": {"s": {"from": "2020-04", "change": {"bet": 0}}}},
            "scenarios.s.change",
            "'beta'",
        ),
        (
            {"target": {"reduction": 90, "below": 2020, "by": 2021}},
            "target.reduction",
            "less than 1",
        ),
        ({"backtest": {"origins": [2019]}}, "backtest.origins", "further inside"),
    ],
)
def test_a_bad_study_is_refused_with_place_cause_and_remedy(toy, keys, place, words):
    toy.configure(toy=keys)
    message = toy.calib("check", status=2).stderr
    assert place in message and words in message and message.count("\n") == 1


@pytest.mark.parametrize(
    ("value", "keys", "words"),
    [
        (0, {"noise": "lognormal"}, "above zero, but 'days' has 0 at 2020-03-03"),
        (0, {"residuals": "relative"}, "`residuals: absolute`"),
        (2.5, {}, "whole counts"),
    ],
)
def test_data_that_the_noise_cannot_give_is_refused(toy, value, keys, words):
    toy.write_data([4, 3, value, 9, 12])
    toy.configure(toy=keys)
    assert words in toy.calib("check", status=2).stderr


@pytest.mark.parametrize("name", ["../up", "a b", "$(true)", "-x", "a/b", "", "Published", "a\n"])
def test_a_name_cannot_leave_results_or_reach_a_shell(toy, name):
    toy.configure(**{name: {}})
    assert "studies" in toy.calib("check", status=2).stderr


def test_words_may_be_left_empty(toy):
    toy.configure({"days": {"file": "synthetic.csv", "caveat": None, "unit": None}}, toy={})
    assert load_project().study("toy").datasets["days"].caveat == ""


def test_names_that_differ_only_in_case_would_share_a_folder(toy):
    toy.configure(toy={}, Toy={})
    assert "would share" in toy.calib("check", status=2).stderr


def test_one_entry_fans_out_over_a_column_and_a_thin_country_stops_no_other(toy):
    lands = {"Côte d'Ivoire": 5, "../Peru": 500, "Nauru": 1}
    rows = [
        f"{land},{2000 + k},{size}" for land, size in lands.items() for k in range(min(size, 5))
    ]
    (toy.path / "synthetic_lands.csv").write_text("\n".join(["land,year,cases", *rows]), "utf-8")
    keys = {"dataset": "lands", "for_each": {"column": "land"}}
    keys["free"] = {"I(0)": {"bounds": [0.5, 2], "relative": True}}
    toy.configure({"lands": {"file": "synthetic_lands.csv"}}, world=keys)
    assert runnable(load_project()) == ["world_cote_d_ivoire", "world_peru", "world_nauru"]
    toy.calib("fit", "world_peru")
    assert toy.result("world_peru/fit.json")["free"]["I(0)"]["high"] == 1000
    assert "has 1 points to fit" in toy.calib("fit", "world_nauru", status=2).stderr


def test_the_shipped_config_is_valid_and_swat_waits():
    project = load_project(TEMPLATE)
    assert set(project.studies) - set(runnable(project)) == {"swat_wxyz"}


def keys_of(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields.items()
        return {key for name, f in fields for key in {f.alias or name} | keys_of(f.annotation)}
    return {key for part in get_args(annotation) for key in keys_of(part)}


def test_the_readme_covers_every_key():
    documented = set(re.findall(r"`(\w+)`", (TEMPLATE / "config/README.md").read_text("utf-8")))
    assert keys_of(Config) - documented == set()
