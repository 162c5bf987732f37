"""`calib init`: make a project folder."""

import shlex
from pathlib import Path

import click


@click.command()
@click.argument("folder", metavar="DIR")
@click.option("--empty", is_flag=True, help="Leave out the shipped studies, papers and data.")
def init(folder: str, empty: bool) -> None:
    """Make a project in DIR. No file is overwritten."""
    from calib.scaffold.create import create_project

    create_project(Path(folder), empty)
    steps = [] if Path(folder).resolve() == Path.cwd() else [f"cd {shlex.quote(folder)}"]
    if empty:
        steps.append("calib add FILE --name NAME")
    steps.append("calib run")
    click.echo("\n  ".join([f"Made a project in {Path(folder).resolve()}. Next:", *steps]))
