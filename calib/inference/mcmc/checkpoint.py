"""Keep a run on disk, so that a killed one goes on to the same numbers."""

import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from calib.files import replacing
from calib.inference.mcmc.ensemble import Ensemble
from calib.inference.mcmc.mixture import Mixture
from calib.inference.mcmc.rounds import Run

_ENSEMBLE = ("points", "draws", "log_density")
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
            "progress": [len(run.ensembles), run.warm_up, run.length],
            "rtol": rtol,
        }
        for k, ensemble in enumerate(run.ensembles):
            arrays |= {f"{key}{k}": getattr(ensemble, key) for key in _ENSEMBLE}
            if ensemble.mixture is not None:
                arrays |= {f"{key}{k}": getattr(ensemble.mixture, key) for key in _MIXTURE}
        with replacing(self.path) as temporary, temporary.open("wb") as file:
            np.savez(file, **arrays)

    def load(self) -> tuple[Run, float] | None:
        """The run and its solver tolerance, or None if there is none to trust."""
        try:
            with self.path.open("rb") as file, np.load(file, allow_pickle=False) as saved:
                if saved["fingerprint"] != self.fingerprint:
                    return None
                count, warm_up, length = saved["progress"].tolist()
                ensembles = []
                for k in range(count):
                    learnt = [saved[f"{key}{k}"] for key in _MIXTURE if f"{key}{k}" in saved]
                    points, draws, log_density = (saved[f"{key}{k}"] for key in _ENSEMBLE)
                    mixture = Mixture(*learnt) if learnt else None
                    ensembles.append(Ensemble(points, draws, log_density, mixture))
                return Run(ensembles, warm_up, length), float(saved["rtol"])
        except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
            return None
