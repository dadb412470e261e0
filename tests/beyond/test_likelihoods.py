"""The likelihoods' moments, their averages, and what they refuse."""

import numpy as np
import pytest
from blurred import Blurred
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, special, stats

import vpep
from vpep.beyond.likelihoods import logistic, poisson, quantized, sign
from vpep.beyond.row_sites import information, score_and_curvature

EDGES = [-1.0, 0.0, 1e-4, 2.0]
ALL = [sign(), quantized(EDGES), logistic(), poisson(2)]


def tilted(likelihood, *numbers):
    return np.ravel(likelihood.tilted(*np.array(numbers, dtype=float)[:, None]))


def integrated(log_factor, mean, variance, low=-np.inf, high=np.inf):
    """SciPy's quadrature, between points at which the integrand has fallen from its peak."""

    def log_f(z):
        return log_factor(z) + stats.norm.logpdf(z, mean, variance**0.5)

    reach = 1e3 + 100 * variance**0.5
    low, high = max(low, -reach), min(high, reach)
    grid = np.linspace(low, high, 3)
    for _ in range(30):
        k = np.argmax(log_f(grid := np.linspace(grid[0], grid[-1], 21)))
        peak, grid = grid[k], grid[max(k - 1, 0) : k + 2]
    a, b = (
        end if log_f(end) > log_f(peak) - 40
        else optimize.brentq(lambda z: log_f(z) - log_f(peak) + 40, peak, end)
        for end in (low, high)
    )  # fmt: skip
    z = np.linspace(a, b, 2**16 + 1)
    f = np.exp(log_f(z) - log_f(peak))
    mass = integrate.simpson(f, x=z)
    centre = integrate.simpson(f * z, x=z) / mass
    return np.log(mass) + log_f(peak), centre, integrate.simpson(f * (z - centre) ** 2, x=z) / mass


def assert_same(found, expected):
    assert found[0] == pytest.approx(expected[0], rel=1e-7, abs=1e-7)
    assert abs(found[1] - expected[1]) < 1e-5 * expected[2] ** 0.5
    assert found[2] == pytest.approx(expected[2], rel=1e-5)


@pytest.mark.parametrize("variance", [1e-4, 0.7, 900])
@pytest.mark.parametrize("mean", [-300, -12, -0.4, 0, 3, 45])
def test_moments_match_direct_integration(mean, variance):
    ends = [-np.inf, *EDGES, np.inf]
    for cell in range(5):
        expected = integrated(lambda z: 0, mean, variance, ends[cell], ends[cell + 1])
        assert_same(tilted(quantized(EDGES), cell, mean, variance), expected)
    assert_same(tilted(sign(), 1, mean, variance), integrated(lambda z: 0, mean, variance, 0))
    for y in (-1, 1):
        expected = integrated(lambda z, y=y: -np.logaddexp(0, -y * z), mean, variance)
        assert_same(tilted(logistic(), y, mean, variance), expected)
    for y in (0, 3, 50_000):

        def log_mass(z, y=y):
            return y * (z + np.log(2)) - 2 * np.exp(np.minimum(z, 200)) - special.gammaln(y + 1)

        assert_same(tilted(poisson(2), y, mean, variance), integrated(log_mass, mean, variance))


def test_a_sign_a_million_deviations_out_is_exponential():
    _, mean, variance = tilted(sign(), 1, -1e6, 1)
    assert (mean, variance) == pytest.approx((1e-6, 1e-12), rel=1e-3)


@pytest.mark.parametrize("y", [0.1, -8, 4000])
def test_a_users_likelihood_inherits_its_moments(y):
    expected = stats.norm.logpdf(y, 1, 2.09**0.5), 1 + (y - 1) * 2 / 2.09, 0.18 / 2.09
    assert_same(tilted(Blurred(), y, 1, 2), expected)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.sampled_from(ALL), st.floats(-8, 8), st.floats(-3, 0.5), st.integers(0, 99))
def test_score_and_curvature_are_derivatives_of_log_z(likelihood, mean, log_variance, seed):
    variance = 10**log_variance
    y = np.repeat(likelihood.sample(np.random.default_rng(seed).normal(size=1), seed), 3)
    h = 1e-3 * variance**0.5
    log_z, f, beta = score_and_curvature(
        likelihood, y, mean + h * np.r_[-1:2], np.full(3, variance)
    )
    assert f[1] == pytest.approx((log_z[2] - log_z[0]) / (2 * h), rel=1e-4, abs=1e-5)
    assert beta[1] == pytest.approx((f[0] - f[2]) / (2 * h), rel=1e-4, abs=1e-5)
    assert -1e-9 <= beta[1] * variance <= 1


@pytest.mark.parametrize("likelihood", [*ALL, poisson(300), Blurred()], ids=repr)
def test_averages_over_y_match_draws(likelihood):
    rng, n = np.random.default_rng(0), 10_000
    model = vpep.Model(vpep.profiles.flat((9, 9)), vpep.priors.binary(), 0.1, likelihood)
    centre = rng.normal(0, 0.7**0.5, n)
    y = likelihood.sample(rng.normal(centre, 0.4**0.5), rng)
    log_z, f, _ = score_and_curvature(likelihood, y, centre, np.full(n, 0.4))
    for predicted, draws in zip(information(model, np.array([0.3])), (f**2, -log_z)):
        assert abs(predicted[0] - draws.mean()) < 4 * stats.sem(draws)
    y = likelihood.sample(rng.normal(0.5, 0.6, 20 * n), rng)
    mean, variance = likelihood.moments(np.array([0.5]), np.array([0.36]))
    assert (mean[0], variance[0]) == pytest.approx((y.mean(), y.var()), rel=0.06)


def test_a_smooth_profile_is_interpolated_accurately():
    strength, variance = np.geomspace(0.5, 4, 400), np.geomspace(0.1, 0.3, 400)

    def found(k):
        profile = vpep.Profile(np.tile(strength[k, None], (1, len(strength[k]))))
        return information(vpep.Model(profile, vpep.priors.binary(), 0.01, sign()), variance[k])

    few = slice(None, None, 57)
    assert np.array(found(slice(None)))[:, few] == pytest.approx(np.array(found(few)), rel=1e-4)


@pytest.mark.parametrize(
    "likelihood, y",
    [
        (poisson(), [3, 0, -1, 2]),
        (poisson(), [3, 0, 1.5, 2]),
        (sign(), [0, 1, 2, 1]),
        (sign(), [-1, 1, 0, -1]),
        (logistic(), [0, 1, -1, 0]),
        (logistic(), [0, 1, 0.5, 0]),
        (quantized([0, 1]), [0, 1, 3, 2]),
        (quantized([0, 1], levels=[-0.5, 0.5, 1.5]), [0.5, 1.5, 1, 0.5]),
    ],
)
def test_an_impossible_y_is_named_by_its_row(likelihood, y):
    A, prior = np.eye(4), vpep.priors.gaussian()
    for call in (
        lambda: vpep.Problem(A, y, prior, 0.1, likelihood=likelihood),
        lambda: vpep.Problem(A, y, prior, 0.1).assuming(likelihood=likelihood),
        lambda: vpep.fit(A, y, likelihood=likelihood),
    ):
        with pytest.raises(ValueError, match="in row 2, but"):
            call()


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda: quantized([]), "one or more"),
        (lambda: quantized([1, 0]), "increasing"),
        (lambda: quantized([-np.inf, 0, np.inf]), "finite thresholds"),
        (lambda: quantized([0, 1], levels=[0, 1]), "3 cells"),
        (lambda: poisson(0), "rate"),
        (lambda: poisson().sample(np.array([99.0])), "scale A or x down"),
        (lambda: vpep.fit([[1.0]], [1], likelihood="sign"), "vpep.likelihoods"),
        (lambda: vpep.fit([[1.0]], [1], likelihood=sign), "call one of its functions"),
    ],
)
def test_a_bad_likelihood_is_refused(call, words):
    with pytest.raises((ValueError, TypeError, OverflowError), match=words):
        call()
