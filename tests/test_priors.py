import numpy as np
import pytest
from scipy import integrate, special, stats

import vpep
from vpep import priors
from vpep.priors import Prior

MIXTURE = priors.GaussianMixture([0.5, 0.3, 0.2], [0, -1, 2], [0, 0.3, 1.5])
R = np.array([-1e6, -800, -30, -2.5, -1e-3, 0, 1e-13, 0.4, 3, 50, 1e6])
PRECISIONS = [1e-8, 0.3, 7, 1e4, 1e12]


@pytest.mark.parametrize("precision", PRECISIONS)
def test_binary_denoiser_is_tanh(precision):
    mean, variance = priors.binary().denoise(R, precision)
    np.testing.assert_allclose(mean, np.tanh(precision * R), rtol=1e-9, atol=1e-15)
    expected = 4 * special.expit(2 * precision * R) * special.expit(-2 * precision * R)
    np.testing.assert_allclose(variance, expected, rtol=1e-8, atol=1e-300)


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize(
    "prior",
    [
        priors.gaussian(1, 4),
        priors.from_scipy(stats.norm(1, 2)),
        priors.from_scipy(stats.Normal(mu=1, sigma=2)),
    ],
)
def test_gaussian_denoiser_is_linear_far_into_the_tails(prior, precision):
    mean, variance = prior.denoise(R, precision)
    v = 1 / (0.25 + precision)
    np.testing.assert_allclose(mean, v * (0.25 + precision * R), rtol=1e-9, atol=1e-7 * v**0.5)
    np.testing.assert_allclose(variance, v, rtol=1e-3)
    np.testing.assert_allclose(variance[1:-1], v, rtol=1e-6)
    np.testing.assert_allclose(prior.mmse(precision), v, rtol=1e-7)


@pytest.mark.parametrize("precision", [0.2, 3, 50])
def test_mixture_moments_are_derivatives_of_the_log_density(precision):
    def log_density(r):
        spread = np.sqrt(MIXTURE.variances + 1 / precision)
        return np.log(stats.norm.pdf(r[:, None], MIXTURE.means, spread) @ MIXTURE.weights)

    r, h = np.linspace(-4, 5, 19), 1e-4
    below, at, above = (log_density(r + k * h) for k in (-1, 0, 1))
    mean, variance = MIXTURE.denoise(r, precision)
    np.testing.assert_allclose(mean, r + (above - below) / (2 * h * precision), atol=1e-6)
    curvature = (above - 2 * at + below) / h**2
    np.testing.assert_allclose(variance, 1 / precision + curvature / precision**2, atol=1e-5)


def test_sparse_denoiser_at_precision_1e12():
    r = np.array([0, 3e-6, 5.5e-6, 1e-5, 1, 1e6])
    log_odds = np.log(0.25) - np.log1p(1e12) / 2 + r**2 / 2 * 1e24 / (1 + 1e12)
    on, shrink = special.expit(log_odds), 1e12 / (1 + 1e12)
    mean, variance = priors.bernoulli_gaussian(0.2).denoise(r, 1e12)
    np.testing.assert_allclose(mean, on * shrink * r, rtol=1e-10)
    expected = on / (1 + 1e12) + on * special.expit(-log_odds) * (shrink * r) ** 2
    np.testing.assert_allclose(variance, expected, rtol=1e-9)


@pytest.mark.parametrize("precision", [1e-3, 1, 10, 40, 150])
def test_binary_mmse_against_a_one_dimensional_integral(precision):
    def integrand(r):  # the density of R times sech²(precision r), without overflow
        return 2 * np.exp(-precision * (r * r / 2 + r)) / (1 + np.exp(-2 * precision * r))

    half = integrate.quad(integrand, 0, np.inf, epsabs=0, epsrel=1e-11)[0]
    expected = 2 * half * np.sqrt(precision / (2 * np.pi)) * np.exp(-precision / 2)
    np.testing.assert_allclose(priors.binary().mmse(precision), expected, rtol=1e-6)


@pytest.mark.parametrize(
    "prior", [MIXTURE, priors.pam(4), priors.from_scipy(stats.expon())], ids=repr
)
def test_mmse_is_the_error_on_simulated_data(prior):
    rng = np.random.default_rng(0)
    x = prior.sample(4000, rng)
    errors = (prior.denoise(x + rng.normal(size=4000) / 2, 4).mean - x) ** 2
    assert abs(errors.mean() - prior.mmse(4)) < 4.5 * stats.sem(errors)


@pytest.mark.parametrize("prior", [MIXTURE, priors.bernoulli_gaussian(0.2), priors.pam(4)])
def test_interpolated_mmse_equals_the_integrated_one(prior):
    precision = np.r_[0, np.geomspace(1e-4, 100, 40), 1e9, 1e12]
    one_by_one = [prior.mmse(p) for p in precision]
    np.testing.assert_allclose(prior.mmse(precision), one_by_one, rtol=2e-6, atol=1e-150)


@pytest.mark.parametrize(
    "distribution",
    [
        stats.laplace(0.5, 2),
        stats.t(4),
        stats.uniform(-1, 3),
        stats.gamma(0.5),
        stats.beta(2, 0.7),
        stats.triang(0.2),
        stats.lognorm(0.8),
    ],
    ids=lambda d: d.dist.name,
)
@pytest.mark.parametrize(("r", "precision"), [(-1.0, 0.5), (0.3, 20.0), (2.5, 3.0)])
def test_scipy_priors_against_scipys_own_integrator(distribution, r, precision):
    def moment(f):  # over quantiles, where no density is singular
        def weighted(p):
            x = distribution.ppf(np.maximum(p, 1e-30))
            return f(x) * np.exp(-precision * (r - x) ** 2 / 2)

        edges = np.array([0, 0.2, 0.5, 1])
        return integrate.tanhsinh(weighted, edges[:-1], edges[1:], rtol=1e-11).integral.sum()

    mass = moment(np.ones_like)
    mean = moment(lambda x: x) / mass
    variance = moment(lambda x: (x - mean) ** 2) / mass
    result = priors.from_scipy(distribution).denoise(r, precision)
    np.testing.assert_allclose(result, (mean, variance), rtol=1e-6)


@pytest.mark.parametrize("precision", [1.0, 1e12])
def test_laplace_tails_shift_by_one_over_the_precision(precision):
    r = np.array([-1e5, -900, 40, 730, 2000])
    mean, variance = priors.from_scipy(stats.laplace()).denoise(r, precision)
    np.testing.assert_allclose(mean, r - np.sign(r) / precision, rtol=1e-10)
    np.testing.assert_allclose(variance, 1 / precision, rtol=1e-4)


def test_a_bounded_prior_pins_a_far_observation_to_its_end():
    mean, variance = priors.from_scipy(stats.uniform()).denoise([-10, -1e3], [1e6, 1e12])
    np.testing.assert_allclose(mean, [1e-7, 1e-15], rtol=1e-6)  # an exponential with rate π|r|
    np.testing.assert_allclose(variance, [1e-14, 1e-30], rtol=1e-6)


@pytest.mark.parametrize(
    "distribution",
    [
        stats.poisson(3, loc=0.5),
        stats.binom(10, 0.3),
        stats.Binomial(n=10, p=0.3),
        stats.rv_discrete(values=([-1.5, 4], [0.25, 0.75])),
    ],
)
def test_a_discrete_distribution_becomes_point_masses(distribution):
    prior = priors.from_scipy(distribution)
    np.testing.assert_allclose(prior.weights, distribution.pmf(prior.means))
    np.testing.assert_allclose(prior.mean, distribution.mean())
    assert not prior.variances.any()


@pytest.mark.parametrize(
    ("build", "complaint"),
    [
        (lambda: priors.GaussianMixture([0.5, 0.6], [0, 1], [1, 1]), "sum to 1"),
        (lambda: priors.GaussianMixture([1], [0, 1], [1]), "one entry per component"),
        (lambda: priors.gaussian(0, -1), "variance"),
        (lambda: priors.bernoulli_gaussian(20), "density"),
        (lambda: priors.bernoulli_gaussian(0), "single point"),
        (lambda: priors.from_scipy(stats.cauchy()), "finite variance"),
        (lambda: priors.from_scipy(stats.t), "parameters set"),
        (lambda: priors.from_scipy(stats.norm([0, 1])), "arrays for parameters"),
        (lambda: priors.binary().denoise(np.nan, 1), "r contains NaN"),
        (lambda: priors.binary().mmse(-1), "precision"),
    ],
)
def test_a_bad_prior_is_refused(build, complaint):
    with pytest.raises((TypeError, ValueError), match=complaint):
        build()


class Wrapped(Prior):
    """A user's prior, which takes its mathematics from a built-in one."""

    def __init__(self, inner):
        self.inner, self.mean, self.variance = inner, inner.mean, inner.variance

    def sample(self, size, rng=None):
        return self.inner.sample(size, rng)


class Public(Wrapped):
    def tilted(self, r, precision):
        return self.inner.tilted(r, precision)


class OldNames:
    def _posterior(self, r, precision):
        return self.inner._posterior(r, precision)

    def _landmarks(self, precision):
        return self.inner._landmarks(precision)


class Old(OldNames, Wrapped):
    pass


@pytest.mark.parametrize("kind", [Public, Old])
@pytest.mark.parametrize("rule", ["adaptive", "mmse"])
def test_a_subclass_runs_under_either_set_of_names(kind, rule):
    problem = vpep.Model(vpep.profiles.flat((60, 80)), MIXTURE, 0.05).sample(0)
    ours = vpep.diagonal_ep(problem.assuming(prior=kind(MIXTURE)), 4, rule=rule)
    np.testing.assert_allclose(ours.mse, vpep.diagonal_ep(problem, 4, rule=rule).mse, rtol=1e-6)


def test_old_landmarks_are_the_ones_used():
    np.testing.assert_array_equal(Old(MIXTURE).landmarks(3.0), MIXTURE.landmarks(3.0))


def test_an_old_override_of_a_built_in_prior_is_used_and_may_call_its_parent():
    class Doubtful(priors.GaussianMixture):
        def _posterior(self, r, precision):
            log_density, mean, variance = super()._posterior(r, precision)
            return log_density, mean, 2 * variance

    assert Doubtful([1], [0], [1]).denoise(2.0, 1.0) == pytest.approx((1.0, 1.0))


def test_a_subclass_is_told_that_it_lacks_tilted():
    with pytest.raises(TypeError, match="tilted"):
        Wrapped(MIXTURE)


@pytest.mark.parametrize(
    "prior",
    [
        MIXTURE,
        priors.pam(4),
        priors.bernoulli_gaussian(1e-3, variance=1e6),
        priors.gaussian(1e3, 1e-4),
        priors.from_scipy(stats.laplace()),
    ],
    ids=["mixture", "pam", "rare", "offset", "laplace"],
)
def test_the_default_landmarks_give_the_mmse(prior):
    for precision in np.array([1e-3, 1, 30, 1e4]) / prior.variance:
        expected = pytest.approx(prior.mmse(precision), rel=1e-4, abs=1e-12 * prior.variance)
        assert Public(prior).mmse(precision) == expected
