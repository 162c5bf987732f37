import pytest

from calib.config.studies import load_project
from calib.template import TEMPLATE
from calib.workflow.plan import Plan


@pytest.mark.parametrize(
    ("stale", "cores", "threads"), [(1, 4, 2), (2, 4, 2), (3, 4, 1), (3, 1, 1), (3, None, 2)]
)
def test_ensembles_get_threads_only_while_cores_are_spare(stale, cores, threads):
    project = load_project(TEMPLATE)
    names = ["usa_wxyz", "usa_abci", "usa_seicr"]
    plan = Plan(project)
    jobs = {("sample", name): place >= stale for place, name in enumerate(names)}
    vars(plan).update(checked=(names, None), jobs=jobs)
    assert plan.threads("sample", project.study("usa_wxyz"), 2, cores) == threads
    assert plan.threads("sample", project.study("usa_slacp"), 2, cores) == 2  # 17 quantities
