import math

import numpy as np
import pytest
from pytest import approx

from fluidrig.reduce.fit import FitError, find_root, fit_linear, fit_nonlinear


@pytest.mark.parametrize("weighted", [False, True])
def test_a_badly_scaled_cubic_agrees_with_numpy(weighted):
    rng = np.random.default_rng(0)
    x, u = np.linspace(1e6, 5e6, 30), rng.uniform(0.5, 2, 30)
    y = 3 + 2e-4 * x + 1e-19 * x**3 + rng.normal(size=30) * u
    values, covariance = np.polyfit(x, y, 3, w=1 / u if weighted else None, cov="unscaled" if weighted else True)
    fit = fit_linear(np.vander(x, 4).tolist(), y.tolist(), u.tolist() if weighted else None)
    np.testing.assert_allclose(fit.values, values, rtol=1e-8)
    np.testing.assert_allclose(fit.covariance, covariance, rtol=1e-8)
    assert fit.residuals == approx(y - np.polyval(values, x), abs=1e-9)


def test_an_undetermined_fit_is_refused():
    with pytest.raises(FitError, match="cannot tell"):
        fit_linear([[1, 2]] * 4, [1, 2, 3, 4])
    with pytest.raises(FitError, match="at least 3"):
        fit_linear([[1, 1], [1, 2]], [1, 2])
    assert fit_linear([[1, 1], [1, 2]], [1, 3], [1, 1]).values == approx([-1, 2])


def test_a_decay_is_found_from_afar_with_its_covariance():
    t = np.linspace(0, 600, 80)
    y = 2e-3 * np.exp(-t / 150) + np.random.default_rng(0).normal(0, 1e-5, 80)
    fit = fit_nonlinear(lambda v: [v[0] * math.exp(-a / v[1]) - b for a, b in zip(t, y, strict=True)], [2e-2, 20])
    size, tau = fit.values
    slopes = np.array([np.exp(-t / tau), size * t / tau**2 * np.exp(-t / tau)]).T
    step, squares, *_ = np.linalg.lstsq(slopes, y - size * np.exp(-t / tau))
    assert np.all(abs(step) < 1e-4 * np.array(fit.uncertainties))
    np.testing.assert_allclose(fit.covariance, np.linalg.inv(slopes.T @ slopes) * squares / 78, rtol=1e-4)
    assert tau == approx(150, abs=3 * fit.uncertainties[1])


def test_rosenbrocks_valley():
    assert fit_nonlinear(lambda v: [10 * (v[1] - v[0] ** 2), 1 - v[0]], [-1.2, 1], weighted=True).values == approx(
        [1, 1]
    )


def test_a_step_out_of_the_models_domain_is_taken_back():
    assert fit_nonlinear(lambda v: [math.log(v[0]) + 5], [1], weighted=True).values == approx([math.exp(-5)])


@pytest.mark.parametrize(
    ("function", "low", "high", "root"),
    [
        (math.cos, 0, 3, math.pi / 2),
        (lambda x: x**9 - 1e-18, 0, 100, 0.01),
        (lambda x: 1 if x > 0.3 else -1, 1, 0, 0.3),
        (lambda x: x**3, -1, 2, 0),
        (lambda x: x - 2, 2, 5, 2),
    ],
)
def test_roots_are_found_to_rounding(function, low, high, root):
    assert find_root(function, low, high) == approx(root, rel=1e-14, abs=1e-100)


def test_no_sign_change_is_refused():
    with pytest.raises(FitError, match="no solution"):
        find_root(math.exp, 0, 1)
