"""Every row of the independently computed trajectories."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from calib.models.load import load_model
from calib.models.simulation import simulate

TABLE = pd.read_csv(Path(__file__).parents[1] / "reference/trajectories.csv", dtype={"order": str})
CASES = dict(list(TABLE.groupby(["model", "operator", "order"])))


@pytest.mark.filterwarnings("ignore:.*goes negative")
@pytest.mark.parametrize("case", CASES, ids=" ".join)
def test_reference_rows(case):
    (name, operator, text), rows = case, CASES[case]
    model, orders = load_model(name), [float(order) for order in text.split()]
    order = orders[0] if len(orders) == 1 else dict(zip(model.states, orders, strict=True))
    times, at = np.unique(rows["t"], return_inverse=True)
    columns = [list(model.states).index(state) for state in rows["state"]]
    for options, limit in [({}, 1e-4), ({"rtol": 1e-7}, 1e-6), ({"rtol": 1e-3}, 1e-3)]:
        values = simulate(model, times, operator=operator, order=order, **options).values
        assert (abs(values[at, columns] - rows["value"]) / rows["scale"]).max() < limit
