"""Make synthetic_monthly.csv: `python data/make_synthetic_monthly.py > data/synthetic_monthly.csv`.

The counts are not observations. They are Poisson draws around the acute cases X of the wxyz model,
under the Caputo-Fabrizio operator, with the values below and the model's defaults for the rest.
"""

import numpy as np

import calib

SEED = 2020
MONTHS = 36
ORDER = 0.8
TRUTH = {"beta": 0.9, "d1": 0.45, "X(0)": 40.0}
KNOWN = {"W(0)": 20_000.0, "Y(0)": 30.0, "Z(0)": 0.0, "nu": 0.005, "delta": 0.0}


def table() -> str:
    """The file's text."""
    solved = calib.simulate(
        "wxyz", range(MONTHS), operator="caputo-fabrizio", order=ORDER, parameters=TRUTH | KNOWN
    )
    # RandomState's streams, unlike Generator's, stay the same in every NumPy release.
    counts = np.random.RandomState(SEED).poisson(solved["X"])
    rows = [f"{2020 + k // 12}-{k % 12 + 1:02},{count}" for k, count in enumerate(counts)]
    return "\n".join(["month,synthetic_cases", *rows])


if __name__ == "__main__":
    print(table())
