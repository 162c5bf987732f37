"""`calib analyse`: print what follows from a model's equations, as typed or as fitted."""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from calib.commands.simulate import order_from, prints_utf8, set_flag, values_from
from calib.errors import InputError, suggest

if TYPE_CHECKING:
    from calib.config.studies import Study
    from calib.fitting.records import Fit
    from calib.models.setup import Setup


def _note(text: str) -> None:
    click.echo(f"note: {text}", err=True)


def _study_called(name: str) -> "Study | None":
    """A model file or a built-in model goes first; results/NAME is always a study."""
    from calib.config.studies import CONFIG, load_project
    from calib.models.paths import builtin_models

    path = Path(name)
    if path.is_file() or path.suffix or not CONFIG.is_file():
        return None
    if name in builtin_models():
        if (Path("results") / name).is_dir():
            _note(f"this is the built-in model. For the study, write results/{name}.")
        return None
    studies = load_project().studies
    name = path.name if path.parent == Path("results") else name
    if name not in studies:
        remedy = suggest(name, [*studies, *builtin_models()]) + " Or give a model file's path."
        raise InputError(f"'{name}'", "no study and no built-in model has this name", remedy)
    return studies[name]


def _fit_of(study: "Study") -> tuple["Fit", str]:
    """With the reason why its R0 is no finding, or ""."""
    from calib.findings.reproduction import stored_findings
    from calib.fitting.study import fit_study
    from calib.problem.specification import specification_of
    from calib.results.stored import stored_results

    stored = stored_results(study, arrays=False)
    if not stored.fit:
        _note(f"{study.name} has no current fit, so it is fitted now. `calib fit` would keep that.")
    if withheld := stored_findings(stored)["R0"].withheld:
        _note(f"R0 here is that of the least-squares values, and no finding: {withheld}.")
    return stored.fit or fit_study(specification_of(study)), withheld


def _normalised(setup: "Setup", operator: str | None, normalisation: str) -> "Setup":
    from calib.models.normalisation import normalised
    from calib.solvers.operators import find_operator

    chosen = normalised(find_operator(operator or setup.dynamics.operator.name), normalisation)
    return replace(setup, dynamics=replace(setup.dynamics, operator=chosen))


@click.command()
@click.argument("name", metavar="MODEL|STUDY")
@click.option("--operator", metavar="OP", help="Whose stability (caputo, or the study's).")
@click.option("--order", metavar="A[,A...]", help="One order, or one a state (1, or as fitted).")
@click.option("--normalisation", metavar="B", help="The normalising function (1, or the study's).")
@set_flag
def analyse(
    name: str,
    operator: str | None,
    order: str | None,
    normalisation: str | None,
    settings: tuple[str, ...],
) -> None:
    """Print R0, its formula and elasticities, the equilibria and a check of the flows as JSON.

    A STUDY of the config is analysed at its fitted values.
    """
    from calib.mathematics.study import fitted_setup
    from calib.mathematics.summary import analyse as analyse_setup
    from calib.models.load import load_model
    from calib.models.roles import Role
    from calib.models.settable import settable
    from calib.models.setup import Setup

    values, about, names = values_from(settings), {}, None
    if study := _study_called(name):
        fit, withheld = _fit_of(study)
        setup = fitted_setup(fit, study.place)
        about = {"study": study.name, "synthetic": fit.synthetic, "r0_withheld": withheld}
        names = fit.names_of(Role.INITIAL, Role.PARAMETER)
    else:
        setup = Setup.of(settable(load_model(name), values, "--set"))
    setup.model.check_names(values, "--set")
    if normalisation is not None:
        setup = _normalised(setup, operator, normalisation)
    orders = None if order is None else order_from(order, list(setup.model.declared))
    summary = analyse_setup(setup.overridden(operator, orders, values), names)
    for note in summary["notes"]:
        _note(note)
    # Escaped letters mean the same to every reader of JSON, whatever the terminal's code page.
    plain = not prints_utf8()
    click.echo(json.dumps(about | summary, indent=2, ensure_ascii=plain, allow_nan=False))
