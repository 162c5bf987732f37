import multiprocessing.process
import os

import pytest

from calib.workflow import jobs


def run(monkeypatch, tmp_path, perform):
    said = []
    monkeypatch.setattr(jobs, "_CONTEXT", multiprocessing.get_context("fork"))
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
def test_a_job_that_dies_has_failed(monkeypatch, tmp_path):
    said, job = run(monkeypatch, tmp_path, lambda task, send: os._exit(0))
    with pytest.raises(jobs.JobError):
        job()
    assert "killed" in said[0]
