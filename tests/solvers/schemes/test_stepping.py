import mpmath
import numpy as np
import pytest
from scipy.special import gamma

from calib.solvers.schemes.stepping import adams_bashforth_moulton, caputo_fabrizio_euler

ONE = np.ones(1)


def measured_order(error_at):
    return np.log2(error_at(256) / error_at(512))


def test_abm_has_the_error_of_the_public_implementations():
    with mpmath.workdps(80):
        a = mpmath.mpf(8) / 10
        coefficients = [mpmath.rgamma(a * k + 1) for k in range(400)][::-1]
        arguments = [-10 * (mpmath.mpf(n) / 128) ** a for n in range(641)]
        exact = np.array([float(mpmath.polyval(coefficients, z)) for z in arguments])
    values = adams_bashforth_moulton(lambda t, y: -10 * y, ONE, 0.8 * ONE, 2**-7, 640)
    assert np.linalg.norm(values[:, 0] - exact) == pytest.approx(0.00620261979966, rel=1e-10)


@pytest.mark.parametrize("order", [0.5, 0.8, 1.0])
def test_abm_converges_at_one_plus_the_order(order):
    def rate(t, y):  # the solution is t³
        return 6 * t ** (3 - order) / gamma(4 - order) + t**3 - y

    def error_at(steps):
        return abs(adams_bashforth_moulton(rate, 0 * ONE, order * ONE, 1 / steps, steps)[-1, 0] - 1)

    assert measured_order(error_at) == pytest.approx(1 + order, abs=0.06)


def test_abm_gives_each_state_its_own_order():
    orders = np.array([0.4, 0.9])
    values = adams_bashforth_moulton(lambda t, y: t + 0 * y, np.zeros(2), orders, 0.1, 20)
    np.testing.assert_allclose(values[-1], 2 ** (1 + orders) / gamma(2 + orders))


@pytest.mark.parametrize("continuous", [False, True])
def test_cf_euler_converges_at_order_one(continuous):
    exact = (1 if continuous else 1 / 1.4) * np.exp(-0.8 * 2 / 1.4)

    def error_at(steps):
        path = caputo_fabrizio_euler(
            lambda t, y: -2 * y, ONE, 0.2 * ONE, 0.8 * ONE, 1 / steps, steps, continuous
        )
        return abs(path[-1, 0] - exact)

    assert measured_order(error_at) == pytest.approx(1, abs=0.02)
