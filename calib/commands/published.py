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
    from calib.published.papers import RESULTS, load_papers
    from calib.report.published.figures import draw_papers

    project = load_project()
    papers = load_papers(project.folder)
    if only != "claims":
        draw_papers(papers, RESULTS / "figures")
    if only == "figures":
        return

    from calib.published.review import review
    from calib.report.published.page import write_published

    reviews = [review(paper, project) for paper in papers]
    write_published(reviews, RESULTS)
    for each in reviews:
        counts = ", ".join(f"{count} {verdict}" for verdict, count in each.counts.items())
        click.echo(f"{each.paper.title}: {counts}")
    click.echo(f"note: see {RESULTS / 'index.html'}", err=True)
