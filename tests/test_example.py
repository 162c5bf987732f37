"""The worked example of docs/example.md, run as a reader would."""

import json
import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from calib.cli import main
from calib.config.studies import load_project
from calib.report.methods import methods_of
from calib.report.view import View
from calib.stages.state import fingerprint
from calib.stages.stored import stored_results

PAGE = (Path(__file__).parents[1] / "docs/example.md").read_text("utf-8")


def calib(*words):
    result = CliRunner().invoke(main, words, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_the_two_host_example_finds_the_truth(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    calib("init", "--empty", ".")
    files, analyses = iter(["two_hosts.yaml", "config/config.yaml"]), []
    for language, text in re.findall(r"^```(\w+)\n(.*?)^```", PAGE, re.M | re.S):
        if language == "yaml":
            Path(next(files)).write_text(text, "utf-8")
        elif language == "python":
            exec(text, {})
        else:
            outputs = [calib(*shlex.split(line)[1:]) for line in text.splitlines()]
            analyses.append(json.loads(outputs[-1]))
    typed, fitted = analyses
    assert typed["r0"] == pytest.approx(0.15 * (3 * 7 * 14) ** 0.5)
    assert [typed["elasticities"][name] for name in ("b0", "mu")] == pytest.approx([1, -0.5])
    assert fitted["r0"] == pytest.approx(typed["r0"] * 0.35 / 0.3, rel=0.04)
    assert [fitted["order"][state] for state in ("S", "Iv")] == pytest.approx([0.9, 0.8], abs=0.03)
    study = load_project().study("two_hosts")
    methods = methods_of(View(study, stored_results(study)))
    for words in (
        "people (S, I, R) and mosquitoes (Sv, Iv)",
        "normalising function was 1 - order + order/Gamma(order)",
        "The input T followed",
        "had the weight 4",
        "Below order 1 that is not the change",
    ):
        assert words in methods
    before = fingerprint(study, "fit")
    config = Path("config/config.yaml")
    config.write_text(config.read_text().replace("value: temperature", "value: trapped"))
    assert fingerprint(load_project().study("two_hosts"), "fit") != before
