import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from calib.config.schema import StudySettings
from calib.evidence.importance import importance_sampled
from calib.fitting.laplace import find_mode
from calib.models.load import build_model
from calib.problem.build import build_problem
from validation.toy import series_at

DAYS = np.arange(12.0)
LOGS = 0.3 * np.sin(DAYS / 2) + np.random.default_rng(1).normal(0, 0.1, len(DAYS))
SHARES = (np.arange(400) + 0.5) / 400


def level(observe, **keys):
    """A constant with lognormal noise."""
    model = {"states": {"y": 1}, "parameters": {"k": 1}, "equations": {"y": "0*k"}}
    keys |= {"model": "m", "dataset": "d", "operator": "integer", "noise": "lognormal"}
    settings = StudySettings.model_validate(keys | {"observe": observe})
    return build_problem(settings, build_model(model, "m"), {"d": series_at(DAYS, np.exp(LOGS))})


def test_it_corrects_laplace_on_a_bent_ridge_as_a_grid_does():
    problem = level("k*y", free={"k": [0.01, 30], "y(0)": [0.01, 30]}, set={"noise_sd": 0.5})
    edges = np.geomspace(0.01, 30, 401)
    middles, weights = np.sqrt(edges[1:] * edges[:-1]), np.diff(edges) / (30 - 0.01)
    logs = np.log(np.outer(middles, middles))[..., None]
    likelihood = stats.norm.logpdf(LOGS, logs, 0.5).sum(axis=2) - LOGS.sum()
    exact = logsumexp(likelihood, b=np.outer(weights, weights))
    mode = find_mode(problem, {})
    found = [importance_sampled(problem, mode, np.random.default_rng(seed)) for seed in range(8)]
    estimates, errors = np.transpose(found)
    assert estimates == pytest.approx(exact, abs=0.2) and errors.max() <= 0.1
    assert estimates.mean() == pytest.approx(exact, abs=0.07)  # too low if the ends are missed
    assert abs(mode.log_evidence - exact) > 0.5


def test_both_methods_integrate_a_walk_and_its_roughness_as_the_closed_form_does():
    prior = {"bounds": [1e-3, 1e3], "prior": "lognormal", "median": 1, "sd": 1}
    changes = {"reporting": {"smooth": True, "knots": 7}}
    problem = level("k*y", free={"k": prior}, set={"noise_sd": 0.1}, changes=changes)
    hats = np.array([np.interp(DAYS + 0.5, np.arange(7) * 2, hat) for hat in np.eye(7)[1:]])
    walk = hats.T @ np.tri(6)
    roughness = np.exp(stats.norm.ppf(SHARES, np.log(0.1), 1.5))
    covariances = [1 + r**2 * walk @ walk.T + 0.01 * np.eye(len(DAYS)) for r in roughness]
    given = [stats.multivariate_normal.logpdf(LOGS, cov=each) for each in covariances]
    exact = logsumexp(given) - np.log(len(given)) - LOGS.sum()
    mode = find_mode(problem, {})
    found = importance_sampled(problem, mode, np.random.default_rng(1))
    assert found.log_evidence == pytest.approx(exact, abs=0.1)
    assert mode.log_evidence == pytest.approx(exact, abs=0.3)
