import os
import re
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd

from calib.template import TEMPLATE

COMMAND = [sys.executable, "-m", "snakemake", "--cores", "2"]
ORDINARY = {"operator": "integer", "free": {"beta": [0.1, 1], "gamma": [0.05, 0.5]}}


def snakemake(*words, succeeds=True, **options):
    done = subprocess.run(
        [*COMMAND, *words], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )
    assert (done.returncode == 0) == succeeds, done.stdout
    return done.stdout


def planned(*words, **options):
    said = snakemake("--dry-run", *words, **options)
    return set(re.findall(r"log: results/logs/(\w+/\w+)\.log", said))


def with_rules(toy):
    shutil.copy(TEMPLATE / "Snakefile", toy.path)
    shutil.copytree(TEMPLATE / "profiles", toy.path / "profiles")


def test_the_workflow_survives_a_failure_and_reruns_only_what_changed(toy, tmp_path_factory):
    with_rules(toy)
    toy.configure(good=ORDINARY, bad={"set": {"S(0)": -10}})
    said = snakemake(succeeds=False)
    assert said.splitlines()[-1].endswith("results/report.html")
    assert said.count("usable curve") == 1 and "Traceback" not in said
    assert pd.read_csv("results/summary.csv").status.tolist() == ["done", "failed"]
    assert "usable curve" in (toy.path / "results/report.html").read_text("utf-8")
    for file in ("posterior.nc", "forecast.csv", "fit.png", "corner.png", "trace.png"):
        assert (toy.path / "results/good" / file).stat().st_size > 0

    toy.configure(good=ORDINARY)
    said = snakemake()
    assert re.search(r"good +done", said) and len(said.splitlines()) <= 25
    assert "Nothing to be done" in snakemake()

    # A copy has no .snakemake/, and its files may have any times.
    copy = tmp_path_factory.mktemp("copy") / "project"
    shutil.copytree(toy.path, copy, ignore=shutil.ignore_patterns(".snakemake"))
    for number, path in enumerate(sorted(copy.glob("results/good/*"))):
        os.utime(path, (time.time() + 1e5 - number,) * 2)
    assert "Nothing to be done" in snakemake(cwd=copy)
    config = copy / "config/config.yaml"
    config.write_text(config.read_text().replace("[0.1, 1]", "[0.1, 2]"))
    assert planned("results/good/posterior.nc", cwd=copy) == {"good/fit", "good/sample"}

    toy.configure(good=ORDINARY | {"forecast": 3})
    assert planned() == {"good/forecast", "good/figures"}
    toy.configure(good=ORDINARY)
    (toy.path / "results/good/posterior.nc").unlink()
    assert planned() == {"good/sample", "good/evidence", "good/forecast", "good/figures"}


def test_a_bad_config_is_refused_before_any_job(toy):
    shutil.copy(TEMPLATE / "Snakefile", toy.path)
    toy.configure(toy={"free": {"beta": [2, 1]}})
    said = snakemake(succeeds=False)
    assert "free.beta: the bounds are reversed" in said and "Traceback" not in said
    assert not (toy.path / "results").exists()


def test_ctrl_c_leaves_a_study_unfinished_with_its_checkpoint(toy):
    with_rules(toy)
    toy.configure(toy={"sampling": {"walkers": 2048}})
    run = subprocess.Popen(COMMAND, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    checkpoint = toy.path / "results/toy/checkpoint.npz"
    while not checkpoint.exists() and run.poll() is None:
        time.sleep(0.05)
    run.send_signal(signal.SIGINT)
    said = run.communicate()[0]
    assert run.returncode and "Traceback" not in said
    assert checkpoint.exists() and not list(toy.path.glob("results/toy/failed_*"))
    assert not (toy.path / "results/toy/posterior.json").exists()


def test_the_scheduler_has_no_timers_unless_the_user_limits_the_rate_of_jobs(toy):
    with_rules(toy)
    with (toy.path / "Snakefile").open("a") as file:
        file.write("rule probe:\n    run:\n        print(workflow.scheduler.job_rate_limiter)\n")
    assert "JobRateLimiter" not in snakemake("probe")
    assert "JobRateLimiter" in snakemake("probe", "--max-jobs-per-timespan", "5/1s")


def test_no_rule_needs_a_shell():
    rules = [path.read_text() for path in TEMPLATE.glob("workflow/**/*.smk")]
    assert len(rules) > 3 and not any(re.search(r"\bshell\s*[:(]", text) for text in rules)


def test_a_bare_run_time_is_in_minutes():
    from snakemake.resources import Resource

    assert Resource("runtime", "600").value == 600
    assert '"snakemake[reports]>=9.19"' in (TEMPLATE / "pyproject.toml").read_text()
