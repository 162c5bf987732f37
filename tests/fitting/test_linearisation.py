import numpy as np
import pytest

from calib.fitting.differences import jacobian
from calib.fitting.linearisation import Linearisation
from validation.toy import toy_problem


def test_each_of_several_models_is_the_problem_under_its_own_scales():
    problem = toy_problem(correlation="ar1")
    linear = Linearisation(problem, problem.named(np.full(len(problem.space), 0.4)))
    scales = np.array([[0.8, 0.1], [0.9, 0.7], [0.7, 0.3]])
    for own, model in zip(scales, linear.models(scales), strict=True):
        point = linear.point.copy()
        point[linear.scales] = own
        slopes = jacobian(problem.standard_residuals, point)[:, linear.axes]
        assert model.log_posterior == pytest.approx(problem.log_posterior(point[None])[0], 1e-4)
        assert model.jacobian[: problem.size] == pytest.approx(slopes, rel=1e-3, abs=1e-3)
