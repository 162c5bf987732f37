"""Draw one study's figures."""

from calib.config import Study
from calib.report.current import current_results
from calib.report.figures.corner import corner_figure
from calib.report.figures.posterior import prior_figure, trace_figure
from calib.report.figures.series import fit_figure
from calib.report.style import write_figure


def draw_study(study: Study) -> None:
    """Write the figures that the study's current results allow."""
    results = current_results(study)
    for name, stage, draw in (
        ("fit", "forecast", fit_figure),
        ("corner", "sample", corner_figure),
        ("trace", "sample", trace_figure),
        ("priors", "evidence", prior_figure),
    ):
        if results[stage]:
            write_figure(draw(results), study.folder / f"{name}.png")
    if study.settings.sweeps and results["fit"]:
        from calib.report.sweeps import draw_sweeps

        draw_sweeps(study)
