import numpy as np
import pytest
from scipy.special import gamma

from calib.errors import InputError
from calib.models.load import build_model, load_model
from calib.models.setup import Setup
from calib.models.simulation import simulate
from calib.published.methods import Method

ORDERS = {"A": 0.95, "B": 0.9, "C": 0.85, "I": 0.8}


def scalar(rate):
    return build_model({"states": {"y": 1}, "equations": {"y": rate}}, "test.yaml")


@pytest.mark.parametrize(
    ("state", "power", "printed"),
    [
        ("A", "order(A)", -14.6),
        ("A", "order(A) + order(C)", 0.72),
        ("B", "order(B)", 7.52),
        ("B", "2*order(B)", -0.46624),
        ("B", "order(A) + order(B)", -1.46),
        ("B", "order(B) + order(C)", -0.72),
        ("C", "order(C)", -1.44),
        ("C", "2*order(C)", 0.13248),
        ("C", "order(B) + order(C)", 0.0752),
        ("I", "order(I)", 5.05),
        ("I", "2*order(I)", -0.1515),
        ("I", "order(B) + order(I)", 0.376),
    ],
)
def test_razas_coefficients(state, power, printed):
    terms = Method("ladm", Setup.of(load_model("abci"), "caputo", ORDERS)).terms(3)
    total = sum(term.scaled for term in terms if (term.state, term.power) == (state, power))
    assert total == pytest.approx(printed)


def test_adomian_terms_of_decay_are_the_mittag_leffler_series():
    terms = list(Method("ladm", Setup.of(scalar("-2*y"), "caputo", 0.7)).terms(8))
    k = np.arange(8)
    np.testing.assert_allclose([t.coefficient for t in terms], (-2.0) ** k / gamma(0.7 * k + 1))


def test_iteration_gives_picards_polynomials():
    values = Method("iltm", Setup.of(scalar("y^2"), "integer")).by_series([0.5], 3).values
    assert values[0, 0] == pytest.approx(1 + 0.5 + 0.5**2 + 0.5**3 / 3)


@pytest.mark.parametrize("name", ["ladm", "iltm"])
def test_each_term_adds_one_order_of_accuracy(name):
    times = np.array([0.002, 0.004])
    errors = Method(name, Setup.of(scalar("-y^3"), "integer")).by_series(times, 4).values[:, 0]
    errors -= (1 + 2 * times) ** -0.5
    assert np.log2(errors[1] / errors[0]) == pytest.approx(4, abs=0.02)


@pytest.mark.parametrize("initial", ["jump", "continuous"])
@pytest.mark.parametrize(
    ("name", "operator"),
    [("ladm", "caputo"), ("ladm", "atangana-baleanu"), ("iltm", "caputo-fabrizio")],
)
def test_the_stated_time_is_where_agreement_ends(name, operator, initial):
    model = load_model("abci")
    method = Method(name, Setup.of(model, operator, ORDERS, initial=initial))
    last = method.by_series([30], 5).agrees_until
    times = np.linspace(0, 1.02 * last, 103)
    exact = simulate(model, times, operator=operator, order=ORDERS, initial=initial).values
    errors = np.abs(method.by_series(times, 5).values - exact) / np.maximum.accumulate(exact)
    assert errors[:100].max() < 1e-3 < errors[-1].max()


def test_powers_of_time_are_integrated():
    values = Method("ladm", Setup.of(scalar("t^2"), "caputo", 0.5)).by_series([2.0], 2).values
    assert values[0, 0] == pytest.approx(1 + 2 * 2**2.5 / gamma(3.5))


@pytest.mark.parametrize("rate", ["1/y", "exp(y)", "sqrt(y)", "sin(t)*y", "y^100"])
def test_other_rates_are_refused(rate):
    with pytest.raises(InputError, match="polynomials"):
        Method("ladm", Setup.of(scalar(rate), "caputo")).by_series([1])
