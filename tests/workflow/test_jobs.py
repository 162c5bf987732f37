import multiprocessing.process
import os
import subprocess
import sys

import pytest

from calib.workflow import jobs


def run(monkeypatch, tmp_path, perform):
    said = []
    monkeypatch.setattr(jobs, "CONTEXT", multiprocessing.get_context("fork"))
    monkeypatch.setattr(jobs, "_perform", perform)
    runner = jobs.Jobs(lambda job, study, message: said.append(message.text), forking=True)
    return said, lambda: runner.run(jobs.Task(None, "fit"), tmp_path / "log")


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_job_that_succeeds_is_believed_whatever_exit_code_is_seen(monkeypatch, tmp_path):
    monkeypatch.setattr(multiprocessing.process.BaseProcess, "exitcode", 255)
    said, job = run(monkeypatch, tmp_path, lambda task, send: True)
    job()
    assert not said


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize(
    ("end", "words"),
    [(lambda: os._exit(0), "without a word"), (lambda: os.kill(os.getpid(), 9), "lack of memory")],
)
def test_a_job_that_dies_has_failed(monkeypatch, tmp_path, end, words):
    said, job = run(monkeypatch, tmp_path, lambda task, send: end())
    with pytest.raises(jobs.JobError):
        job()
    assert words in said[0]


def test_a_library_that_cannot_be_imported_gives_its_own_error(tmp_path):
    (tmp_path / "numba.py").write_text("raise ValueError('numpy.dtype size changed')")
    script = (
        "from pathlib import Path; from calib.workflow.jobs import Jobs, Task; "
        "Jobs(print, forking=True).run(Task(None, 'fit'), Path('log'))"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True
    )
    assert "numpy.dtype size changed" in (tmp_path / "log").read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
def test_a_jobs_helper_ends_when_the_job_is_killed():
    script = (
        "import time; from calib.problem.parallel import in_processes; "
        "in_processes(lambda n: (print(n, flush=True), time.sleep(60)), range(2), 2)"
    )
    job = subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE)
    assert job.stdout.readline() and job.stdout.readline()
    job.kill()
    job.communicate(timeout=30)  # the pipe stays open for as long as the helper lives
