"""One study's figures and parameter tables."""

from calib.config.studies import Study
from calib.errors import InputError
from calib.files.atomic import write_text
from calib.report.current import current_results
from calib.report.latex import latex_table
from calib.report.parameters import parameter_rows, write_parameters
from calib.report.pictures import PICTURES, remove


def draw_study(study: Study) -> None:
    """Write whatever the study's current results allow, and remove what they no longer do."""
    results = current_results(study)
    for picture in PICTURES:
        if not picture.optional:
            picture.update(results)
        elif not picture.current(results):
            remove(picture.path(results))
    for stale in [*study.folder.glob("parameters.*"), *study.folder.glob("sweep_*")]:
        stale.unlink()
    if not results["fit"]:
        cause = "it has no current fit to draw"
        raise InputError(study.name, cause, "Run `snakemake --cores 4` first.")
    rows = parameter_rows(results)
    write_parameters(study.folder / "parameters.csv", results, rows)
    write_text(study.folder / "parameters.tex", latex_table(results, rows))
    if study.settings.sweeps:
        # Sweeps solve the model, so only they pay for importing the solver.
        from calib.report.sweeps import draw_sweeps

        draw_sweeps(study)
