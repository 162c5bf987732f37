import os
import sys
import time
import warnings
from multiprocessing.util import Finalize

import pytest

from calib.problem.parallel import in_processes


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_every_task_is_done_and_a_helpers_warning_is_heard(tmp_path):
    parent, helped = os.getpid(), tmp_path / "helped"

    def task(number):
        if os.getpid() != parent:
            helped.touch()
        while not helped.exists():
            time.sleep(0.01)
        warnings.warn(f"task {number}", stacklevel=1)

    with pytest.warns(UserWarning) as caught:
        in_processes(task, range(5), 2)
    assert sorted(str(each.message) for each in caught) == [f"task {n}" for n in range(5)]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
@pytest.mark.parametrize("killed", [False, True])
def test_results_come_in_order_even_if_a_helper_is_killed(tmp_path, killed):
    parent, helped = os.getpid(), tmp_path / "helped"

    def square(number):
        if os.getpid() != parent:
            helped.touch()
            if killed:
                os._exit(1)
        while not helped.exists():
            time.sleep(0.01)
        return number**2, os.getpid()

    squares, processes = zip(*in_processes(square, range(5), 2), strict=True)
    assert squares == (0, 1, 4, 9, 16)
    assert (set(processes) == {parent}) == killed


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_a_helper_that_has_done_its_work_leaves_in_peace(tmp_path):
    parent, helped, left = os.getpid(), tmp_path / "helped", tmp_path / "left"

    def task(number):
        if os.getpid() != parent:
            helped.touch()
            Finalize(None, lambda: (time.sleep(0.2), left.touch()), exitpriority=0)
        while not helped.exists():
            time.sleep(0.01)

    in_processes(task, range(2), 2)
    assert left.exists()
