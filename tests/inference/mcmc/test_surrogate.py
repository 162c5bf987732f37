import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from calib.inference.mcmc import proposals, rounds, surrogate
from calib.inference.mcmc.checkpoint import Checkpoint
from calib.inference.mcmc.ensemble import Ensemble
from calib.inference.mcmc.frame import Scores
from calib.inference.mcmc.hamiltonian import leapfrog
from calib.inference.mcmc.leapfrog import leapfrog_on
from calib.inference.mcmc.proposals import Target
from calib.inference.mcmc.surrogate import Examples

WIDTH = 0.003


def examples(scores):
    """A thin parabola in the unit cube, along which the first coordinate is uniform."""
    points = ndtr(scores)
    residuals = (points[:, 1:2] - 0.2 - 2.4 * (points[:, :1] - 0.5) ** 2) / WIDTH
    return Examples(scores, -0.5 * residuals[:, 0] ** 2, residuals)


def density(scores):
    return examples(scores).heights - 0.5 * np.square(scores).sum(axis=1)


@pytest.mark.parametrize("stride", [0.002, 0.05])  # the longer one has its pushes cut down
def test_the_compiled_trajectory_is_the_plain_one(monkeypatch, stride):
    monkeypatch.setattr(surrogate, "TRAINING_STEPS", 100)
    random = np.random.default_rng(1)
    learnt = surrogate.learn_surrogate(examples(random.normal(size=(4000, 3))), 0, None, random)
    start = random.uniform(-0.1, 1.1, (7, 3)), random.normal(size=(7, 3)), random.random((7, 1))
    path = (*start, stride * random.normal(size=(3, 3)), 4)
    expected = np.array(leapfrog(learnt.gradient, *path))
    assert np.array(leapfrog_on(learnt, *path)) == pytest.approx(expected, abs=1e-3)


def test_a_surrogate_carries_walkers_along_a_bent_ridge_and_survives_a_checkpoint(
    monkeypatch, tmp_path
):
    monkeypatch.setattr(surrogate, "TRAINING_STEPS", 400)
    monkeypatch.setattr(proposals, "LEAPS", 20)
    random, target = np.random.default_rng(1), Target(density, np.ones(3), examples=examples)
    points = random.random((2000, 3))
    points[:, 1] = 0.2 + 2.4 * (points[:, 0] - 0.5) ** 2 + random.normal(0, WIDTH, 2000)
    draws = ndtri(points)
    plain = proposals.learn_proposals(target, draws, 2, random)
    learnt = proposals.with_surrogate(plain, plain, target, random)
    assert np.median(np.abs(learnt.surrogate.log_density(draws) - density(draws))) < 0.3

    left = draws[points[:, 0] < 0.2][:128].reshape(2, 64, 3)
    run = rounds.Run([Ensemble.at(each) for each in left], length=60, proposals=learnt)
    checkpoint = Checkpoint(tmp_path / "run.npz", "a")
    checkpoint.save(run, 1e-3, Scores())
    direct, resumed = (
        rounds.run_rounds(each, target, 60, 1, threads)[0].points
        for each, threads in ((run, 1), (checkpoint.load()[0], 2))
    )
    assert np.array_equal(direct, resumed)
    assert np.quantile(direct[:, :, 30:, 0], [0.25, 0.5, 0.75]) == pytest.approx(
        [0.25, 0.5, 0.75], abs=0.08
    )
