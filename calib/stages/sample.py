"""MCMC: posterior.json and posterior.nc."""

import time
from typing import Any

import numpy as np
from tqdm import tqdm

from calib.config.studies import Study
from calib.inference.mcmc.checkpoint import Checkpoint
from calib.inference.mcmc.diagnostics import MAX_RHAT, MIN_ESS, MIN_ESS_PER_WALKER, Diagnostics
from calib.inference.mcmc.posterior import Posterior, sample_posterior
from calib.inference.optimise.fit import Fit
from calib.inference.summaries import summarise
from calib.results.formats import write_draws
from calib.stages.catalogue import COMPUTING, code_hash, digest, fingerprint
from calib.stages.describe import r0_of
from calib.stages.runner import say
from calib.stages.stored import fitted, values_in

SECONDS_A_LINE = 10
R0_DRAWS = 4000


def fit_of(study: Study) -> Fit:
    """The stored fit."""
    problem, record = fitted(study)
    keys = ("stop", "converged", "starts", "starts_at_optimum", "optima", "mesh_error")
    return Fit(problem, values_in(record), **{key: record["optimiser"][key] for key in keys})


def _figures(diagnostics: Diagnostics) -> str:
    return f"R-hat {diagnostics.max_rhat:.3f}, ESS {diagnostics.min_ess:.0f}"


def _sample(study: Study, threads: int, checkpoint: Checkpoint) -> Posterior:
    sampling, latest, said = study.settings.sampling, "warming up", time.monotonic()
    if saved := checkpoint.load():
        say(study, f"resuming from the checkpoint at step {saved[0].steps:,}")
    with tqdm(desc=study.name, total=sampling.max_steps, unit="step", disable=None) as bar:

        def progress(steps: int, diagnostics: Diagnostics | None) -> None:
            nonlocal latest, said
            if diagnostics:
                latest = _figures(diagnostics)
            if not bar.disable:
                bar.set_postfix_str(latest, refresh=False)
                bar.update(steps - bar.n)
            elif time.monotonic() - said > SECONDS_A_LINE:
                said = time.monotonic()
                say(study, f"step {steps:,} of at most {sampling.max_steps:,}: {latest}")

        return sample_posterior(fit_of(study), sampling, study.seed, threads, checkpoint, progress)


def _r0(posterior: Posterior) -> dict[str, Any]:
    rows = posterior.rows
    rows = rows[:: max(len(rows) // R0_DRAWS, 1)]
    r0, note = r0_of(posterior.problem, dict(zip(posterior.problem.values, rows.T, strict=True)))
    valid = np.isfinite(r0)
    if valid.mean() < 0.975:
        return {"r0": None, "r0_note": note}
    return {"r0": summarise(r0[valid]) | {"above_one": (r0[valid] > 1).mean()}, "r0_note": note}


def run(study: Study, threads: int) -> dict[str, Any]:
    """Sample the study's posterior, going on from a checkpoint if there is one."""
    key = digest(fingerprint(study, "sample"), code_hash(*COMPUTING))
    checkpoint = Checkpoint(study.folder / "checkpoint.npz", key)
    posterior = _sample(study, threads, checkpoint)
    diagnostics, held = posterior.diagnostics, " ".join(posterior.held)
    ensembles, walkers, kept, _ = posterior.points.shape
    about = {"converged": str(posterior.converged).lower(), "held": held, "walkers": walkers}
    write_draws(study.folder / "posterior.nc", posterior.draws, about)
    parameters = posterior.parameters
    for k, entry in enumerate(parameters.values()):
        entry |= {key: getattr(diagnostics, key)[k] for key in ("rhat", "ess_bulk", "ess_tail")}
    figures = f"{posterior.steps:,} steps ({_figures(diagnostics)})"
    sentences = [f"The chains converged in {figures}."] * posterior.converged
    if held:
        sentences.append(
            f"The posterior holds {', '.join(posterior.held)} at the least-squares fit, "
            "so its intervals leave out their uncertainty."
        )
    unconverged = (
        f"NOT CONVERGED after {figures}: do not report these intervals. Raise "
        "`sampling.max_steps`, narrow the priors, or hold quantities with `sample: false`."
    )
    content = {
        "converged": posterior.converged,
        "max_rhat": diagnostics.max_rhat,
        "min_ess": diagnostics.min_ess,
        "parameters": parameters,
        "held": posterior.held,
        **_r0(posterior),
        "rule": {"rhat": MAX_RHAT, "ess": MIN_ESS, "bulk_ess_a_walker": MIN_ESS_PER_WALKER},
        "ensembles": ensembles,
        "walkers": walkers,
        "kept": kept,
        "steps": posterior.steps,
        "warm_up": posterior.warm_up,
        "rtol": posterior.problem.rtol,
        "mesh_error": posterior.mesh_error,
        "sentences": sentences,
        "warnings": [unconverged] * (not posterior.converged),
    }
    checkpoint.path.unlink(missing_ok=True)
    return content
