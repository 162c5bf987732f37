"""Keep a run on disk, so that a killed one goes on to the same numbers."""

import zipfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from calib.files.atomic import replacing
from calib.inference.mcmc.ensemble import Ensemble
from calib.inference.mcmc.mixture import Mixture
from calib.inference.mcmc.rounds import Run

_MIXTURE = ("weights", "means", "factors")


@dataclass(frozen=True)
class Checkpoint:
    """A file that is only ever resumed by the problem, settings and code that wrote it."""

    path: Path
    fingerprint: str

    def save(self, run: Run, rtol: float) -> None:
        """Replace the file."""
        arrays: dict[str, Any] = {
            "fingerprint": self.fingerprint,
            "progress": [run.warm_up, run.length, run.thin],
            "share": run.share,
            "rtol": rtol,
            "points": [ensemble.points for ensemble in run.ensembles],
            "draws": [ensemble.draws for ensemble in run.ensembles],
        }
        if run.mixture is not None:
            arrays |= {key: getattr(run.mixture, key) for key in _MIXTURE} | {"learnt": run.learnt}
        with replacing(self.path) as temporary, temporary.open("wb") as file:
            np.savez(file, **arrays)

    def load(self) -> tuple[Run, float] | None:
        """The run and its solver tolerance, or None if there is none to trust."""
        try:
            with self.path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
                if saved["fingerprint"] != self.fingerprint:
                    return None
                ensembles = list(map(Ensemble, saved["points"], saved["draws"]))
                warm_up, length, thin = saved["progress"].tolist()
                run = Run(ensembles, warm_up, length, thin, float(saved["share"]))
                if "learnt" in saved:
                    mixture = Mixture(*(saved[key] for key in _MIXTURE))
                    run = replace(run, mixture=mixture, learnt=saved["learnt"])
                return run, float(saved["rtol"])
        except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
            return None
