"""What each rule's job does. Importing this loads all that the jobs need."""

from pathlib import Path

from calib.config.studies import load_project
from calib.report.page import write_report
from calib.report.published.page import publish
from calib.report.study import draw_study
from calib.stages.catalogue import STAGES
from calib.stages.runner import Listener, run_stage


def perform(rule: str, study: str, threads: int, listener: Listener) -> None:
    """Do one job in the current folder."""
    project = load_project(Path())
    if rule in STAGES:
        run_stage(project.study(study), rule, listener, threads)
    elif rule == "figures":
        draw_study(project.study(study))
    elif rule == "report":
        write_report(project)
    else:
        only = "figures" if rule == "published_figures" else "claims"
        for line in publish(project, only):
            listener.say(line)
