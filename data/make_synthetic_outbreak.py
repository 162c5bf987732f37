"""Write synthetic_outbreak.csv: the tutorial's daily cases, drawn from known values."""

from pathlib import Path

import numpy as np
import pandas as pd

import calib

ORDER, DAYS, SEED = 0.75, 60, 1
TRUTH = {"beta": 0.9, "gamma": 1 / 5, "S(0)": 50_000, "I(0)": 60}
#: The counts scatter by this share beyond chance.
SPREAD = 0.03

if __name__ == "__main__":
    times = np.linspace(0, DAYS, 1000 * DAYS + 1)
    solved = calib.simulate("sir", times, order=ORDER, parameters=TRUTH)
    rate = TRUTH["beta"] * solved["S"] * solved["I"] / solved.values.sum(axis=1)
    mean = ((rate[1:] + rate[:-1]) / 2).reshape(DAYS, -1).mean(axis=1)
    random = np.random.RandomState(SEED)  # whose streams stay the same in every NumPy release
    cases = random.poisson(mean * random.lognormal(0, SPREAD, DAYS))
    table = pd.DataFrame({"date": pd.date_range("2021-03-01", periods=DAYS), "cases": cases})
    table.to_csv(Path(__file__).with_name("synthetic_outbreak.csv"), index=False)
