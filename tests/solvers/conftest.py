import numpy as np
import pytest

from calib.models.inputs import model_inputs
from calib.models.load import build_model
from calib.solvers.operators import OPERATORS
from calib.solvers.solve import solve


@pytest.fixture
def model_of():
    """A model from its equations; by default one state y that starts at 1."""

    def build(equations, states=None, **parameters):
        equations = {"y": equations} if isinstance(equations, str) else equations
        states = states or dict.fromkeys(equations, 1)
        content = {"states": states, "parameters": parameters, "equations": equations}
        return build_model(content, "test")

    return build


@pytest.fixture
def run():
    """`solve` with a model in place of its tape and rows."""

    def call(model, operator, order, times, rtol=1e-6, values=None, accumulate=(), **options):
        inputs, orders = model_inputs(model, OPERATORS[operator], order, values)
        tape = model.tape(orders > 1, accumulate)
        rows, times = np.atleast_2d(inputs), np.asarray(times, dtype=float)
        return solve(tape, OPERATORS[operator], rows, orders, times, rtol, **options)

    return call
