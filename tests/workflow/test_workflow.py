"""The rules, run by the real Snakemake. Starting it is slow, so each test tells a longer story."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from ast import literal_eval
from pathlib import Path

import pandas as pd

from calib.results.catalogue import STAGES
from calib.template import TEMPLATE
from calib.workflow.conditional import conditional_files

AFTER_THE_FIT = {
    *(f"toy/{job}" for job in ("sample", "evidence", "forecast", "analysis", "figures")),
    "report",
}
EXTRA = {"model": "sir.yaml", "dataset": "days", "observe": "I", "optional": True, "starts": 1}
EXTRA |= {"free": {"beta": [0.1, 1]}}


def test_a_run_is_quiet_and_a_second_has_nothing_to_do(ran, ran_once):
    said = ran_once[1]
    assert re.search(r"toy +done", said) and len(said.splitlines()) <= 20
    assert said.splitlines()[-1].endswith("results/report.html")
    assert "results/toy/prcc.png" in Path("results/report.html").read_text("utf-8")
    before = ran.files()
    assert "Nothing to be done" in ran.run("all", "paper/toy.csv")
    assert ran.files() == before


def test_a_first_look_gives_each_error_curve_and_table_and_leaves_the_rest_to_do(new):
    new.command = (sys.executable, "-m", "calib", "run", "--cores", "2")
    said = new.run("fits")
    error = pd.read_csv("results/summary.csv", index_col=0).mean_relative_error["toy"]
    assert (
        f"toy: fitted to synthetic data, with a mean relative error of {100 * error:#.2g}%" in said
    )
    assert said.splitlines()[-1].endswith("results/report.html")
    assert {"results/toy/least_squares.pdf", "results/toy/parameters.csv"} <= set(new.files())
    assert "toy/least_squares.pdf" in Path("results/report.html").read_text("utf-8")
    planned = new.planned()
    assert planned >= AFTER_THE_FIT and "toy/fit" not in planned


def test_the_rules_name_their_files_and_pass_the_lint(ran):
    with Path("Snakefile").open("a") as file:
        file.write("print({rule.name: [*rule.output] for rule in workflow.rules})\n")
    said = ran.run("--dry-run", "--forcerun", "fit")
    assert "input: synthetic.csv, sir.yaml" in said
    outputs = literal_eval(next(line for line in said.splitlines() if line.startswith("{")))
    for name, stage in STAGES.items():
        assert tuple(Path(file).name for file in outputs[name]) == stage.outputs
    declared = {Path(file).name for files in outputs.values() for file in files}
    written = {path.name for path in Path("results/toy").iterdir()}
    assert not written - declared - set(conditional_files(set()))
    assert "good condition" in ran.run("--lint")


def test_a_manuscript_is_made_when_asked_for_and_then_kept(ran):
    assert not [*Path("results/toy").glob("paper.*"), *Path("results/toy").glob("orders.*")]
    ran.change(order_table=[0.9, 1])
    assert "not up to date" not in ran.run("manuscripts", "results/toy/orders.tex")
    assert pd.read_csv("results/toy/orders.csv").order.tolist() == [0.9, 1]
    assert "figures/orders.pdf" in zipfile.ZipFile("results/toy/paper.zip").namelist()
    assert not ran.planned("manuscripts")


def test_the_rules_leave_one_name_in_the_users_snakefile(new):
    own = "before = set(globals())\ninclude: RULES\nprint('new:', *set(globals()) - before)\n"
    Path("Snakefile").write_text("from calib.template import RULES\n" + own)
    names = re.search("new: (.*)", new.run("--list-rules"))[1].split()
    # Snakemake itself adds each rule's function, and the hooks.
    assert {n for n in names if not n.startswith(("__", "on"))} == {"before", "_calib"}


def test_a_change_reruns_what_follows_and_nothing_stale_or_of_the_users_is_lost(ran):
    own = [
        Path("results/toy", name) for name in ("parameters.xlsx", "sweep_notes.png", "order.pdf")
    ]
    own += [Path("results/toy/sweep_old/notes"), Path("results/published/figures/mine.png")]
    for path in own:
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    ran.change(forecast=3)
    before = ran.files()
    assert ran.planned() == {"toy/forecast", "toy/figures", "report"}
    assert ran.files() == before

    old = Path("paper/toy.csv").read_text()
    Path("other.yaml").write_text("studies: {toy: {set: {R(0): 50}, forecast: 5}}\nseed: 3\n")
    ran.change(scenarios={})
    flags = ["--configfile", "other.yaml", "--config", "seed=7"]
    draws = Path("results/toy/posterior.nc").read_bytes()
    Path("results/toy/diagram.dot").write_text("mine")
    assert "kept as diagram.edited.dot" in ran.run("all", "paper/toy.csv", *flags)
    assert Path("results/toy/superseded/posterior.nc").read_bytes() == draws
    fit = ran.result("toy/fit.json")
    assert (fit["seed"], fit["parameters"]["R(0)"]) == (7, 50)
    assert ran.result("toy/forecast.json")["periods"] == 5
    copied = Path("paper/toy.csv").read_text()
    assert copied == Path("results/toy/parameters.csv").read_text() + "seed 7" != old
    assert not [*Path("results/toy").glob("scenarios.*"), *Path("results/toy").glob("prcc.*")]

    Path("results/toy/model.tex").write_text("mine")
    own += [Path("results/toy", name) for name in ("diagram.edited.dot", "model.edited.tex")]
    Path("results/toy/profiles.csv").write_text("mine")  # that stage has never run
    own.append(Path("results/toy/profiles.edited.csv"))
    ran.run("all", "results/toy/profiles.json", "--delete-all-output", *flags)
    left = {Path(file) for file in ran.files() if not re.search("/(logs|superseded)/", file)}
    assert left == set(own) and all(path.read_text() == "mine" for path in own)


def test_forcing_the_fit_remakes_it_and_reaches_what_follows(ran):
    assert ran.planned("--forcerun", "fit") == {"toy/fit", "toy/sensitivity", *AFTER_THE_FIT}
    ran.run("results/toy/posterior.json", "--forcerun", "fit")
    assert "up to date" not in Path("results/logs/toy/fit.log").read_text()
    # The same fit again leaves the posterior current, so its job keeps it.
    assert "up to date" in Path("results/logs/toy/sample.log").read_text()


def test_a_copy_without_records_or_true_times_never_keeps_stale_numbers(ran):
    shutil.rmtree(".snakemake")
    for number, path in enumerate(sorted(Path("results").rglob("*"))):
        os.utime(path, (time.time() - 1e5 - number,) * 2)
    ran.run("--touch")
    assert not ran.planned()

    shutil.rmtree(".snakemake")
    Path("results/toy/rt.csv").write_text("damaged")
    assert ran.planned() == {"toy/forecast", "toy/figures", "report"}
    for path in [*Path("results").rglob("*"), Path("synthetic.csv")]:
        os.utime(path, (time.time() + 1e5,) * 2)
    ran.change(forecast=3)
    shutil.rmtree("results/logs")
    ran.run("results/toy/forecast.csv")
    assert ran.result("toy/forecast.json")["periods"] == 3
    assert [path.stem for path in Path("results/logs/toy").iterdir()] == ["forecast"]


def test_touch_cannot_make_the_results_of_other_settings_current(ran):
    ran.change(starts=2)
    assert "not up to date" in ran.run("--touch")
    assert ran.planned() == {"toy/fit", *AFTER_THE_FIT}


def test_a_failure_is_told_once_and_leaves_none_of_its_old_numbers(ran):
    ran.change(set={"S(0)": -10}, more={"bad": {"set": {"S(0)": -10}}})
    said = ran.run(succeeds=False)
    assert said.count("usable curve") == 2 and "rule" not in said and "estore" not in said
    assert said.splitlines()[-1].endswith("results/report.html")
    assert pd.read_csv("results/summary.csv").status[0] == "failed"
    assert "usable curve" in Path("results/report.html").read_text("utf-8")
    assert sorted(path.name for path in Path("results/toy").iterdir()) == [
        "failed_fit.json",
        "superseded",
    ]


def test_snakemakes_own_report_from_outside_the_project(ran, tmp_path_factory):
    outside = tmp_path_factory.mktemp("outside")
    ran.command = (sys.executable, "-m", "calib", "run")
    ran.run("--directory", str(ran.path), "--report", str(outside / "own.html"), cwd=outside)
    assert "least_squares" in (outside / "own.html").read_text("utf-8")
    assert [path.name for path in outside.glob("[!.]*")] == ["own.html"]


def test_a_bad_config_is_refused_before_any_job(new):
    new.change(free={"beta": [2, 1]})
    assert "free.beta: the bounds are reversed" in new.run(succeeds=False)
    said = new.run("--config", "sed=3", succeeds=False)
    assert "nothing makes use of `sed`. Did you mean 'seed'?" in said
    assert not Path("results").exists()


def test_a_key_for_the_users_rule_and_braces_in_a_files_name_pass(new):
    new.write_data(new.counts, "a{1}.csv")
    new.change({"days": {"file": "a{1}.csv"}})
    with Path("Snakefile").open("a") as file:
        file.write("print(config['journal'])\n")
    assert "toy/fit" in new.planned("--config", "journal=Lancet")


def test_no_rule_takes_the_results_of_a_renamed_study_for_current(ran):
    config = Path("config/config.yaml")
    config.write_text(config.read_text().replace('"toy"', '"renamed"'))
    before = ran.files()
    said = ran.run("paper/toy.csv", succeeds=False)
    assert "error: results/toy: these results belong to no study" in said
    assert ran.files() == before


def test_ctrl_c_leaves_a_study_unfinished_with_its_checkpoint(new):
    new.change(sampling={"walkers": 2048})
    run = subprocess.Popen(new.command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    checkpoint = Path("results/toy/checkpoint.npz")
    while not checkpoint.exists() and run.poll() is None:
        time.sleep(0.05)
    run.send_signal(signal.SIGINT)
    said = run.communicate()[0]
    assert run.returncode and "Traceback" not in said
    assert checkpoint.exists() and not list(Path("results/toy").glob("failed_*"))
    assert not Path("results/toy/posterior.json").exists()


def test_the_scheduler_has_no_timers_unless_the_user_limits_the_rate_of_jobs(ran):
    with Path("Snakefile").open("a") as file:
        file.write("rule probe:\n    run:\n        print(workflow.scheduler.job_rate_limiter)\n")
    assert "JobRateLimiter" not in ran.run("probe")
    assert "JobRateLimiter" in ran.run("probe", "--max-jobs-per-timespan", "5/1s")


def test_slurm_jobs_get_their_threads_and_skip_a_study_that_waits(ran):
    tools = Path(__file__).with_name("slurm")
    path = f"{tools}{os.pathsep}{Path(sys.executable).parent}{os.pathsep}{os.defpath}"
    ran.command = (sys.executable, "-m", "calib", "run", "--profile", "slurm")
    ran.run(
        *("--max-threads", "3", "--slurm-init-seconds-before-status-checks", "1"),
        *("--seconds-between-status-checks", "1", "--slurm-no-account"),
        *("--forcerun", "results/report.html", "results/extra/fit.json"),
        *("--config", f"studies={json.dumps({'extra': EXTRA})}"),
        env=os.environ | {"PATH": path, "STAND_IN": str(ran.path)},
    )
    asked = Path("submitted").read_text().splitlines()
    assert sorted(asked) == ["rule_fit_wildcards_extra 3", "rule_report 1"]
    assert ran.result("extra/fit.json")["metrics"]["n"] == 24
    assert ran.result("summary.json")["studies"][1]["status"] == "waiting for data"


def test_no_rule_needs_a_shell():
    rules = [path.read_text() for path in TEMPLATE.glob("workflow/**/*.smk")]
    assert len(rules) > 3 and not any(re.search(r"\bshell\s*[:(]", text) for text in rules)


def test_a_bare_run_time_is_in_minutes():
    from snakemake.resources import Resource

    assert Resource("runtime", "600").value == 600
