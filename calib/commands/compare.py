"""`calib compare`: rank finished studies."""

import click


@click.command()
@click.argument("studies", nargs=-1, required=True)
def compare(studies: tuple[str, ...]) -> None:
    """Rank STUDIES of the same observations by AICc and BIC; print CSV."""
    from calib.config.studies import load_project
    from calib.errors import InputError
    from calib.results.formats import csv_text
    from calib.stages import compare as stage

    project = load_project()
    chosen = [project.study(name) for name in dict.fromkeys(studies)]
    if len(chosen) < 2:
        raise InputError(studies[0], "one study cannot be ranked", "Name two or more.")
    ranking = stage.compare(chosen)
    click.echo(csv_text(ranking["studies"]), nl=False)
    click.echo(ranking["sentence"], err=True)
