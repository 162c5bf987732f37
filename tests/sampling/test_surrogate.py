from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import ndtri

from calib.config.schema import StudySettings
from calib.models.load import build_model
from calib.problem.build import build_problem
from calib.sampling import rounds
from calib.sampling.checkpoint import Checkpoint
from calib.sampling.ensemble import Ensemble
from calib.sampling.kernel import MixtureKernel
from calib.sampling.surrogate import bridge, density, kernel, training, tuning
from calib.sampling.surrogate.hamiltonian import leapfrog
from calib.sampling.surrogate.leapfrog import leapfrog_on
from calib.sampling.target import NormalScores, Target, target_of
from validation.toy import series_at

WIDTH = 0.003


@pytest.fixture(scope="module")
def parabola():
    """A thin parabola in the unit cube, along which the first coordinate is uniform."""
    model = {"states": {"y": 1}, "parameters": dict.fromkeys("abc", 0.5), "equations": {"y": "0*c"}}
    keys = {"model": "m", "dataset": "d", "operator": "integer", "set": {"noise_sd": 2 * WIDTH}}
    keys |= {"observe": "y + b - 2.4*(a - 0.5)^2", "free": {name: [0, 1] for name in "abc"}}
    series = {"d": series_at(range(4), [1.2] * 4)}
    return build_problem(StudySettings.model_validate(keys), build_model(model, "m"), series)


@pytest.mark.parametrize("size", [0.002, 0.05])  # the larger one has its kicks cut down
def test_the_compiled_trajectory_is_the_plain_one(monkeypatch, parabola, size):
    monkeypatch.setattr(density, "TRAINING_STEPS", 100)
    random = np.random.default_rng(1)
    examples = density.examples_at(parabola, random.normal(size=(4000, 3)))
    learnt = density.train_surrogate(examples, examples.log_posterior.max(), None, random)
    start = random.uniform(-0.1, 1.1, (7, 3)), random.normal(size=(7, 3)), random.random((7, 1))
    path = (*start, size * random.normal(size=(3, 3)), 4)
    expected = np.array(leapfrog(learnt.gradient, *path))
    assert np.array(leapfrog_on(learnt, *path)) == pytest.approx(expected, abs=1e-3)


def test_a_surrogate_carries_walkers_along_a_bent_ridge_and_survives_a_checkpoint(
    monkeypatch, tmp_path, parabola
):
    monkeypatch.setattr(density, "TRAINING_STEPS", 400)
    monkeypatch.setattr(training, "FIRST_TEMPERATURES", (5, 1))
    monkeypatch.setattr(tuning, "LEAPFROG_STEPS", (20, 20))
    monkeypatch.setattr(tuning, "WELL_PLACED", 0)  # so that it uses bridges
    random, target = np.random.default_rng(1), target_of(parabola, NormalScores())
    points = random.random((2000, 3))
    points[:, 1] = 0.2 + 2.4 * (points[:, 0] - 0.5) ** 2 + random.normal(0, WIDTH, 2000)
    draws = ndtri(points)
    learnt = kernel.SurrogateKernel(MixtureKernel()).adapted(target, draws, True, random)
    errors = learnt.tuned.surrogate.log_density(draws) - target.log_density(draws)
    assert np.median(np.abs(errors)) < 0.3

    left = draws[points[:, 0] < 0.2][:128].reshape(2, 64, 3)
    run = rounds.Run([Ensemble.at(each) for each in left], learnt, length=60)
    checkpoint = Checkpoint(tmp_path / "run.npz", "a")
    checkpoint.save(run, NormalScores(), 1e-3)
    direct, resumed = (
        rounds.run_rounds(each, target, 60, 1, threads)[0].points
        for each, threads in ((run, 1), (checkpoint.load()[0], 2))
    )
    assert np.array_equal(direct, resumed)
    assert np.quantile(direct[:, :, 30:, 0], [0.25, 0.5, 0.75]) == pytest.approx(
        [0.25, 0.5, 0.75], abs=0.08
    )


def test_annealing_shows_a_surrogate_the_part_of_a_ridge_that_no_walker_has_seen(parabola):
    random = np.random.default_rng(1)
    points = random.random((4000, 3))
    points[:, 1] = 0.2 + 2.4 * (points[:, 0] - 0.5) ** 2 + random.normal(0, WIDTH, 4000)
    seen, unseen = points[points[:, 0] < 0.3], points[points[:, 0] > 0.7]
    examples = density.examples_at(parabola, ndtri(seen))
    alone = density.train_surrogate(examples, np.median(examples.log_posterior), None, random)
    taught = training.annealed_surrogate(parabola, ndtri(seen), None, random).surrogate
    without, annealed = (
        np.median(np.abs(each.log_posterior(unseen) - parabola.log_posterior(unseen)))
        for each in (alone, taught)
    )
    assert annealed < training.LARGE_ERROR < without


def test_a_crossing_leads_from_the_true_ridge_to_one_that_is_misplaced_and_too_thick(parabola):
    """The surrogate's ridge lies 5 widths higher than the true one, and is 4 times as thick."""
    crests = np.column_stack([[0.2, 0.5, 0.9], [0.416, 0.2, 0.584], [0.5] * 3])
    across = np.array([0, WIDTH, 0])

    def widths(points):
        return (points[:, 1:2] - 0.2 - 2.4 * (points[:, :1] - 0.5) ** 2) / WIDTH

    wrong = SimpleNamespace(
        outputs=lambda points: np.tile((widths(points) - 5) / 4, 2),
        slopes=lambda points, directions: np.full((len(points), 1, 1), 1 / (4 * WIDTH)),
        true_outputs=lambda examples: np.tile(examples.residuals.sum(axis=1)[:, None] / 2, 2),
    )
    offset, stretch = bridge.crossing(parabola, wrong, across, crests + 4 * across)
    assert stretch == pytest.approx([4] * 3, rel=0.1)
    assert offset - 4 * stretch == pytest.approx([1] * 3, abs=0.05)  # where the true crest lands


@pytest.mark.parametrize(
    ("steps", "carried", "slow"), [(60, 0.999, False), (300, 0.999, True), (300, 0.5, False)]
)
def test_slow_walkers_get_a_surrogate_before_they_can_outlast_the_rule(steps, carried, slow):
    random, told = np.random.default_rng(1), []
    draws = lfilter([1], [1, -carried], random.normal(size=(5000, 64, 2)), axis=0)[-50:] / 30
    asked = SimpleNamespace(name="", adapted=lambda *given: told.append(given[2]) or asked)
    run = rounds.Run([Ensemble(draws[-1], draws, draws)], asked, steps - 50, 50)
    rounds._next_round(run, Target(lambda coords: 0 * coords[:, 0]), 75, (), random)
    assert told == [slow]
