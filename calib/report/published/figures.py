"""Each paper's simulation figures."""

import shutil
from pathlib import Path

from calib.inference.predict.sweeps import run_sweep
from calib.published.papers import Paper
from calib.report.style import save
from calib.report.sweeps import sweep_figure
from calib.results.formats import write_json

INDEX = "index.json"


def draw_papers(papers: list[Paper], folder: Path) -> None:
    """Write a figure for each paper that has any, and an index with their notes."""
    shutil.rmtree(folder, ignore_errors=True)  # a paper may have left the project
    notes = {}
    for paper in papers:
        if results := [run_sweep(setup, sweep) for setup, sweep in paper.figures]:
            save(sweep_figure(results, f"After {paper.title}"), folder / f"{paper.name}.png")
            notes[paper.name] = [
                f"{result.sweep.title}. {note}".removeprefix(". ")
                for result in results
                for note in result.notes
            ]
    write_json(folder / INDEX, {"notes": notes})
