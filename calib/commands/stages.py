"""`calib fit`, `calib sample` and `calib stage`: one stage of one study."""

import os

import click

_threads = click.option(
    "--threads",
    type=click.IntRange(min=1),
    default=min(os.cpu_count() or 1, 4),
    help="Starts or ensembles to run at once. No number depends on it.",
)


def _run(stage: str, study: str, threads: int) -> None:
    from calib.config.studies import load_project
    from calib.errors import InputError, suggest
    from calib.stages.catalogue import STAGES
    from calib.stages.runner import run_stage

    if stage not in STAGES:
        raise InputError(stage, "there is no such stage", suggest(stage, STAGES))
    chosen = load_project().study(study)
    run_stage(chosen, stage, threads)
    click.echo(chosen.folder / STAGES[stage].outputs[0])


@click.command()
@click.argument("study")
@_threads
def fit(study: str, threads: int) -> None:
    """Fit STUDY by least squares."""
    _run("fit", study, threads)


@click.command()
@click.argument("study")
@_threads
def sample(study: str, threads: int) -> None:
    """Sample the posterior of STUDY, fitting it first if need be."""
    _run("sample", study, threads)


@click.command()
@click.argument("name")
@click.argument("study")
@_threads
def stage(name: str, study: str, threads: int) -> None:
    """Run any one stage of STUDY.

    NAME is fit, sample, forecast, evidence, profiles, bootstrap or backtest.
    """
    _run(name, study, threads)
