"""The built package does the main job away from the checkout, on this environment's libraries."""

import json
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
STUDY = """\
datasets:
  counts: {file: data/synthetic_monthly.csv, synthetic: true}
studies:
  tiny:
    dataset: counts
    model: wxyz
    operator: integer
    observe: X
    noise: negative-binomial
    set: {W(0): 20000, X(0): 40, Y(0): 30, Z(0): 0, nu: 0.005, delta: 0, d1: 0.45}
    free: {beta: [0.3, 2]}
    starts: 2
"""


def python(*arguments, **options):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_an_installed_wheel_makes_a_project_and_runs_it(tmp_path):
    site, project = tmp_path / "site packages", tmp_path / "my study"
    python("-m", "build", "--wheel", "--outdir", tmp_path, ROOT)
    (wheel,) = tmp_path.glob("fracalib-*.whl")
    python("-m", "pip", "install", "--no-deps", "--no-compile", "--target", site, wheel)
    installed = sorted(site.rglob("*"))
    for path in installed:
        path.chmod(path.stat().st_mode & ~0o222)
    # Root may write in spite of the modes, so the files are counted again at the end.
    env = os.environ | {"PYTHONPATH": str(site), "PYTHONDONTWRITEBYTECODE": "1", "PATH": os.defpath}
    where = "from calib.workflow.launch import SLURM_PROFILE; print(SLURM_PROFILE / 'config.yaml')"
    profile = Path(python("-c", where, env=env, cwd=tmp_path).strip())
    assert profile in installed

    python("-m", "calib", "init", project, env=env, cwd=tmp_path)
    assert all(path.stat().st_mode & 0o200 for path in project.rglob("*"))
    papers = list(project.glob("config/papers/*.yaml"))
    assert len(papers) == 5
    for paper in papers:
        paper.unlink()
    (project / "config/config.yaml").write_text(STUDY)
    python("-m", "calib", "run", "--cores", "2", env=env, cwd=project)

    assert json.loads((project / "results/tiny/posterior.json").read_text())["converged"]
    assert "tiny" in (project / "results/report.html").read_text(encoding="utf-8")
    assert sorted(site.rglob("*")) == installed
