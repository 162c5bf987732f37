import os
import sys
import time
import warnings
from functools import partial

import pytest

from calib.report.sharing import share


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
        share([partial(task, number) for number in range(5)], 2)
    assert sorted(str(each.message) for each in caught) == [f"task {n}" for n in range(5)]
