"""What each rule's job does. What only draws is imported late, so that a fit need not wait."""

from calib.errors import InputError
from calib.published.stamps import figures_are_current, published_is_current
from calib.results.catalogue import STAGES
from calib.stages.runner import Listener, run_stage
from calib.workflow.plan import Task


def _confirm(task: Task) -> None:
    from calib.report.study import update_figures

    if not task.study:
        if not (path := task.project.folder / "results" / task.file).is_file():
            remedy = "Add a study of the same dataset, and run it."
            raise InputError(str(path), "no two finished studies fit the same data", remedy)
        return
    study = task.project.study(task.study)
    path = study.folder / task.file
    if not any(task.file in stage.conditional for stage in STAGES.values()):
        update_figures(study)  # a costly stage may have finished after them
    if not path.is_file():
        remedy = "Ask for other files; the report says what this study lacks, or does not fit."
        raise InputError(
            str(path), "the study's settings and results call for no such file", remedy
        )


def _show(task: Task, listener: Listener) -> None:
    from calib.report.manuscript import write_manuscript
    from calib.report.page import write_report
    from calib.report.published.figures import draw_papers
    from calib.report.published.page import publish
    from calib.report.study import draw_study, update_figures

    project, name = task.project, task.name
    if name == "figures":
        (draw_study if task.force else update_figures)(project.study(task.study), task.threads)
    elif name == "conditional_file":
        _confirm(task)
    elif name == "manuscript":
        write_manuscript(project.study(task.study))
    elif name in ("report", "fits"):
        write_report(project, task.threads)
    elif name == "published_figures":
        if task.force or not figures_are_current(project):
            draw_papers(project)
    elif task.force or not published_is_current(project):
        for line in publish(project):
            listener.say(line)


def perform(task: Task, listener: Listener) -> None:
    """Do one job."""
    if task.name in STAGES:
        run_stage(task.project.study(task.study), task.name, listener, task.threads, task.force)
    else:
        _show(task, listener)
