import numpy as np
import pytest

from calib.config.schema import StudySettings
from calib.inference.optimise.descent import descend, descend_in_values
from calib.inference.optimise.fit import without_noise
from calib.inference.optimise.search import search
from calib.inference.problem.build import build_problem
from calib.inference.problem.priors import Quantity, Space
from calib.models.load import build_model
from validation.toy import series_at

TIMES = np.arange(30.0)
SPACE = Space(
    (
        Quantity("a", 1e-9, 10, "log-uniform"),
        Quantity("b", 1e-9, 10, "log-uniform"),
        Quantity("c", -5, 5),
    )
)


def line_of(truth):
    powers = np.array([TIMES, TIMES**2 / 30, np.ones(30)])
    return lambda points: (SPACE.values(points) - truth) @ powers


def wave(bounds):
    """y = 5 + sin(2.2 t), where a wrong frequency is a local optimum."""
    flows = {"swing": {"to": "y", "rate": "w*cos(w*t)"}}
    model = build_model({"states": {"y": 5}, "parameters": {"w": 1}, "flows": flows}, "wave")
    keys = {"dataset": "synthetic", "model": "wave", "observe": "y", "operator": "integer"}
    settings = StudySettings.model_validate(keys | {"free": {"w": bounds}})
    series = dict.fromkeys(settings.observed, series_at(TIMES, 5 + np.sin(2.2 * TIMES)))
    return without_noise(build_problem(settings, model, series))


def test_steps_in_values_revive_a_rate_that_is_too_small_to_matter():
    residuals, start = line_of([1, 0.5, -2]), SPACE.point({"a": 1.5, "b": 1e-6, "c": -4})
    in_values = descend_in_values(residuals, SPACE, start, 8, 1e-9)
    assert SPACE.values(in_values.point) == pytest.approx([1, 0.5, -2], rel=1e-3)
    assert descend(residuals, start, 8, 1e-9).cost > 100 * in_values.cost


def test_steps_in_values_keep_to_the_bounds():
    start = SPACE.point({"a": 1, "b": 1, "c": 0})
    run = descend_in_values(line_of([20, 20, 9]), SPACE, start, 100, 1e-9)
    assert SPACE.values(run.point) == pytest.approx([10, 10, 5])


def test_starts_that_agree_need_no_more():
    assert len(search(wave([2.15, 2.25]), 8, np.random.default_rng(1))) == 1 + 8


def test_starts_that_disagree_are_joined_by_more_on_any_number_of_threads():
    problem = wave([0.1, 3])
    # The screen's best points all lie in the right valley, so others are given.
    wrong = list(np.linspace(0, 0.6, 12)[:, None])
    one, two = (search(problem, 2, np.random.default_rng(1), wrong, n) for n in (1, 2))
    assert len(one) == 1 + 12 + 3 * 2
    assert [run.cost for run in one] == sorted(run.cost for run in two)
    assert problem.named(one[0].point)["w"] == pytest.approx(2.2, rel=1e-4)
