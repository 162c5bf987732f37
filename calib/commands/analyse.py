"""`calib analyse`: print what follows from a model's equations alone."""

import json

import click

from calib.commands.simulate import normalisation_flag, set_flag, values_from


@click.command()
@click.argument("name", metavar="MODEL")
@click.option("--operator", metavar="OP", default="caputo", help="Whose stability (caputo).")
@click.option("--order", metavar="A", type=float, default=1.0, help="The order (1).")
@normalisation_flag
@set_flag
def analyse(
    name: str, operator: str, order: float, normalisation: str, settings: tuple[str, ...]
) -> None:
    """Print R0, equilibria, their stability and a check of the flows of MODEL as JSON."""
    from calib.models.analysis.summary import analyse as analyse_model
    from calib.models.load import load_model
    from calib.models.setup import Setup

    model, values = load_model(name), values_from(settings)
    model.check_names(values, "--set")
    summary = analyse_model(Setup.of(model, operator, order, values, normalisation=normalisation))
    for note in summary["notes"]:
        click.echo(f"note: {note}", err=True)
    click.echo(json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False))
