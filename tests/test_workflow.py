import re
import shutil
import subprocess
import sys

import pandas as pd

from calib.template import TEMPLATE


def snakemake(*words, succeeds=True):
    command = [sys.executable, "-m", "snakemake", "--cores", "2", *words]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert (done.returncode == 0) == succeeds, done.stdout
    return done.stdout


def planned():
    return set(re.findall(r"log: results/logs/(\w+/\w+)\.log", snakemake("--dry-run")))


def test_the_workflow_survives_a_failure_and_reruns_only_what_changed(toy):
    shutil.copy(TEMPLATE / "Snakefile", toy.path)
    shutil.copytree(TEMPLATE / "profiles", toy.path / "profiles")
    toy.configure(good={}, bad={"set": {"S(0)": -10}})
    assert snakemake(succeeds=False).splitlines()[-1].endswith("results/report.html")
    assert pd.read_csv("results/summary.csv").status.tolist() == ["done", "failed"]
    assert "usable curve" in (toy.path / "results/report.html").read_text("utf-8")
    for file in ("posterior.nc", "forecast.csv", "fit.png", "corner.png", "trace.png"):
        assert (toy.path / "results/good" / file).stat().st_size > 0

    toy.configure(good={})
    assert snakemake().splitlines()[-1].endswith("results/report.html")
    assert pd.read_csv("results/summary.csv").status.tolist() == ["done"]
    assert "Nothing to be done" in snakemake()

    toy.configure(good={"forecast": 3})
    assert planned() == {"good/forecast", "good/figures"}
    toy.configure(good={}, other={})
    assert {job.split("/")[0] for job in planned()} == {"other"}


def test_a_bad_config_is_refused_before_any_job(toy):
    shutil.copy(TEMPLATE / "Snakefile", toy.path)
    toy.configure(toy={"free": {"beta": [2, 1]}})
    said = snakemake(succeeds=False)
    assert "free.beta: the bounds are reversed" in said and "Traceback" not in said
    assert not (toy.path / "results").exists()
