import runpy
from dataclasses import replace

import emcee
import numpy as np
import pytest

import calib
from calib.config.schema import Sampling
from calib.evidence.likelihood_ratio import simulated
from calib.fitting.fit import fit_problem
from calib.models.load import build_model
from calib.problem.limits import MESH_SHIFT
from calib.sampling import rounds
from calib.sampling import sampler as sampler_module
from calib.sampling.checkpoint import Checkpoint
from calib.sampling.diagnostics import Diagnostics
from calib.sampling.ensemble import Ensemble
from calib.sampling.kernel import MixtureKernel
from calib.sampling.sampler import run_chains
from calib.sampling.target import NormalScores, Target
from calib.template import TEMPLATE
from validation import coverage, moves, quadrature
from validation.toy import FREE, SIR, toy_problem

SMALL = Sampling(walkers=16)
STUDY = {"observe": "I", "noise": "lognormal", "residuals": "log", "free": FREE, "starts": 2}


def fitted(sd=0.1, **keys):
    problem = simulated(
        toy_problem(**keys), {"order": 0.8, "noise_sd": sd}, np.random.default_rng(1)
    )
    return problem, [fit_problem(problem, 2, 1).values]


@pytest.mark.parametrize("target", ["banana", "skewed and bounded"])
@pytest.mark.parametrize("move", moves.MOVES)
def test_every_move_recovers_known_posteriors(move, target):
    assert moves.worst_miss(moves.MOVES[move], moves.TARGETS[target], steps=1200) < 4


def test_that_check_catches_a_move_that_samples_the_wrong_distribution():
    class Greedy(emcee.moves.StretchMove):
        def get_proposal(self, *arguments):
            points, factors = super().get_proposal(*arguments)
            return points, 0.8 * factors

    assert moves.worst_miss(lambda _: Greedy(), moves.TARGETS["correlated normal"], steps=1200) > 4


def test_an_epidemic_posterior_agrees_with_quadrature():
    assert max(row["miss_in_sd"] for row in quadrature.compare(cells=200)) < 0.15


def test_emcees_own_moves_give_the_same_posterior_and_learn_nothing(monkeypatch):
    fit = calib.fit(build_model(SIR, "sir"), fitted()[0].observations[0].series, **STUDY)
    usual = calib.sample(fit, walkers=24)
    monkeypatch.delattr(MixtureKernel, "moves")
    plain = calib.sample(fit, moves="emcee")
    assert plain.converged and (usual.moves, plain.moves) == ("calib", "emcee")
    for name, marginal in usual.marginals.items():
        assert plain.marginals[name].median == pytest.approx(
            marginal.median, abs=0.25 * marginal.sd
        )
        assert plain.marginals[name].sd == pytest.approx(marginal.sd, rel=0.15)


@pytest.mark.long
def test_the_truth_falls_evenly_within_posteriors():
    runs = [coverage.ranks(seed) for seed in range(6)]
    assert all(run.pop("converged") for run in runs)
    ranks = np.array([list(run.values()) for run in runs])
    assert np.mean(np.abs(ranks - 0.5) <= 0.45) >= 0.75
    assert 0.2 < ranks.std() < 0.38


def test_the_synthetic_study_recovers_its_parameters(monkeypatch):
    monkeypatch.chdir(TEMPLATE)
    script = runpy.run_path("data/make_synthetic_monthly.py")
    assert (
        script["table"]().split() == (TEMPLATE / "data/synthetic_monthly.csv").read_text().split()
    )
    posterior = calib.sample("synthetic_wxyz")
    assert posterior.converged
    for name, truth in (script["TRUTH"] | {"order": script["ORDER"]}).items():
        assert posterior.parameters[name]["q025"] < truth < posterior.parameters[name]["q975"]
        assert posterior.parameters[name]["sd"] < 0.1 * truth


def test_the_seed_alone_decides_the_numbers():
    problem = fitted()[0]
    one, two, other = (
        run_chains(
            problem, fit_problem(problem, 3, seed, threads).optima, SMALL, seed, threads
        ).points
        for seed, threads in ((1, 1), (1, 3), (2, 1))
    )
    assert np.array_equal(one, two) and not np.array_equal(one, other)


def test_an_interrupted_run_resumes_to_the_same_numbers(tmp_path):
    fit, checkpoint, seen = fitted(), Checkpoint(tmp_path / "run.npz", "a"), []

    def interrupt(steps, _):
        if steps > 150:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_chains(*fit, SMALL, 1, checkpoint=checkpoint, progress=interrupt)
    assert replace(checkpoint, fingerprint="another problem").load() is None
    resumed = run_chains(
        *fit, SMALL, 1, checkpoint=checkpoint, progress=lambda steps, _: seen.append(steps)
    )
    assert min(seen) > 150
    assert np.array_equal(resumed.points, run_chains(*fit, SMALL, 1).points)
    checkpoint.path.write_bytes(checkpoint.path.read_bytes()[:2000])
    assert checkpoint.load() is None


def test_a_spent_budget_is_not_convergence():
    fit = calib.fit(build_model(SIR, "sir"), fitted()[0].observations[0].series, **STUDY)
    with pytest.warns(UserWarning, match="not converged"):
        posterior = calib.sample(fit, max_steps=30)
    assert not posterior.converged and posterior.steps <= 30


def test_held_quantities_stay_at_the_fit():
    study = STUDY | {"free": FREE | {"gamma": FREE["gamma"] | {"sample": False}}}
    fit = calib.fit(build_model(SIR, "sir"), fitted()[0].observations[0].series, **study)
    posterior = calib.sample(fit, walkers=16)
    assert posterior.held == {"gamma": fit.values["gamma"]}
    assert list(posterior.draws) == ["beta", "order", "noise_sd"]


@pytest.mark.long
def test_a_mesh_too_coarse_for_the_posterior_is_refined_and_the_round_redone(monkeypatch):
    begin = sampler_module._begin
    monkeypatch.setattr(sampler_module, "_begin", lambda *given: (*begin(*given)[:2], 1e-2))
    posterior = run_chains(*fitted(sd=3e-4), SMALL, 1)
    assert (
        posterior.diagnostics.converged
        and posterior.problem.rtol < 1e-2
        and posterior.mesh_error <= MESH_SHIFT
    )


def test_a_round_is_extended_only_while_that_helps(monkeypatch, tmp_path):
    shares, seen = iter([0.6, 0.9, 0.7, 1.1]), []
    checkpoint = Checkpoint(tmp_path / "run.npz", "a")

    def scripted(_):
        ess = np.array([400 * next(shares)])
        return Diagnostics(np.ones(1), ess, ess, 16)

    def watch(run, diagnostics):
        if diagnostics:
            checkpoint.save(run, NormalScores(), 1e-3)
            seen.append((run.warm_up, checkpoint.load()[0].share))

    monkeypatch.setattr(rounds, "diagnose", scripted)
    normal = Target(lambda x: -0.5 * np.square(x).sum(axis=1))
    starts = np.random.default_rng(1).standard_normal((2, 8, 2))
    run = rounds.Run([Ensemble.at(each) for each in starts], MixtureKernel(), length=200, thin=2)
    rounds.run_rounds(run, normal, 20_000, 1, watch=watch)
    assert seen == [(0, 0), (0, 0.6), (0, 0.9), (448, 0)]  # 450 steps, thinned by 4
