"""The benchmarks' peer must solve the same problem as calib, or their ratios mean nothing."""

import numpy as np
import pytest

from calib.models.load import build_model
from calib.models.numeric import evaluator

pytest.importorskip("pycaputo")

from benchmarks.ageing import Ageing
from benchmarks.cases import reference_case
from benchmarks.measure import loosest
from benchmarks.peer import Setting, peer_at


def test_pycaputo_solves_slacp():
    case = reference_case("slacp", "caputo", 0.8)
    assert peer_at(case, Setting("Trapezoidal (hybr)", 400, 3.0)).error < 1e-3


def test_a_lucky_tolerance_is_passed_over():
    assert loosest(lambda rtol: 0 if rtol == 1e-2 else rtol, 1.1e-5) == pytest.approx(1e-5)


def test_the_large_models_file_and_compiled_rates_agree():
    ageing = Ageing(6)
    model, values = build_model(ageing.model_file(), "test"), ageing.start * np.linspace(1, 2, 24)
    known = dict(zip(model.states, values, strict=True)) | model.parameters | {"t": 44.0}
    theirs = ageing.rates.py_func(44.0, values, np.empty(24))
    assert [evaluator(rate)(known) for rate in model.rates()] == pytest.approx(theirs, rel=1e-10)
