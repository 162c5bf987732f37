"""Keep a run on disk, so that a killed one goes on to the same numbers."""

import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from calib.files.atomic import replacing
from calib.inference.mcmc.background import Background
from calib.inference.mcmc.ensemble import Ensemble
from calib.inference.mcmc.frame import Frame, Scores
from calib.inference.mcmc.mixture import Mixture
from calib.inference.mcmc.proposals import Proposals
from calib.inference.mcmc.rounds import Run
from calib.inference.mcmc.surrogate import Surrogate

_Part = TypeVar("_Part", Mixture, Background, Surrogate, Frame)


def _arrays_of(part: Mixture | Background | Surrogate | Frame) -> dict[str, Any]:
    return {f"{type(part).__name__}.{key.name}": getattr(part, key.name) for key in fields(part)}


def _restored(kind: type[_Part], saved: Mapping[str, Any]) -> _Part | None:
    keys = [f"{kind.__name__}.{key.name}" for key in fields(kind)]
    return kind(*(saved[key] for key in keys)) if keys[0] in saved else None


@dataclass(frozen=True)
class Checkpoint:
    """A file that is only ever resumed by the problem, settings and code that wrote it."""

    path: Path
    fingerprint: str

    def save(self, run: Run, rtol: float, frame: Frame | Scores) -> None:
        """Replace the file."""
        arrays: dict[str, Any] = {
            "fingerprint": self.fingerprint,
            "progress": [run.warm_up, run.length, run.thin],
            "share": run.share,
            "rtol": rtol,
            "places": [ensemble.places for ensemble in run.ensembles],
            "points": [ensemble.points for ensemble in run.ensembles],
            "draws": [ensemble.draws for ensemble in run.ensembles],
        }
        proposals = run.proposals
        for key, array in (("learnt", proposals.learnt), ("strides", proposals.strides)):
            if array is not None:
                arrays[key] = array
        for part in (proposals.mixture, proposals.background, proposals.surrogate, frame):
            if isinstance(part, Mixture | Background | Surrogate | Frame):
                arrays |= _arrays_of(part)
        with replacing(self.path) as temporary, temporary.open("wb") as file:
            np.savez(file, **arrays)

    def load(self) -> tuple[Run, float, Frame | Scores] | None:
        """The run, its solver tolerance and its coordinates, or None if there is none to trust."""
        try:
            with self.path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
                if saved["fingerprint"] != self.fingerprint:
                    return None
                ensembles = list(map(Ensemble, saved["places"], saved["draws"], saved["points"]))
                warm_up, length, thin = saved["progress"].tolist()
                proposals = Proposals(
                    saved.get("learnt"),
                    _restored(Mixture, saved),
                    _restored(Background, saved),
                    _restored(Surrogate, saved),
                    saved.get("strides"),
                )
                run = Run(ensembles, warm_up, length, thin, float(saved["share"]), proposals)
                return run, float(saved["rtol"]), _restored(Frame, saved) or Scores()
        except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
            return None
