"""`calib figures` and `calib report`: show whatever results there are."""

import click


@click.command()
@click.argument("study")
def figures(study: str) -> None:
    """Draw the figures and tables of STUDY from its results."""
    from calib.config.studies import load_project
    from calib.report.study import draw_study

    draw_study(load_project().study(study))


@click.command()
def report() -> None:
    """Write results/summary.csv and results/report.html from the results so far."""
    from calib.config.studies import load_project
    from calib.report.page import write_report

    click.echo(write_report(load_project()))
