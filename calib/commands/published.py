"""`calib published`: recompute the papers in config/papers/ into results/published/."""

import click


@click.command()
@click.option(
    "--only",
    type=click.Choice(["figures", "claims"]),
    help="Only the simulation figures, or only the claims, the tables and the page.",
)
def published(only: str | None) -> None:
    """Check the papers in config/papers/, against the fits that are in results/."""
    from calib.config.studies import load_project
    from calib.published.stamps import RESULTS
    from calib.report.published.page import publish

    for line in publish(load_project(), only):
        click.echo(line)
    if only != "figures":
        click.echo(f"note: see {RESULTS / 'index.html'}", err=True)
