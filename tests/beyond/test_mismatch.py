"""What helps when the assumptions are wrong: the estimated memory, learning and diagnosis."""

from functools import partial

import numpy as np
import pytest
from scipy import optimize, stats

import vpep
from vpep.lab.checks import assert_above, assert_agrees, assert_below, stratified_sample

SPARSE = vpep.priors.bernoulli_gaussian(0.2)
MODEL = vpep.Model(
    vpep.profiles.blocks([[1, 0.05], [0.3, 3]], (200, 400)).normalized(), SPARSE, 0.01
)
ep = partial(vpep.diagonal_ep, iterations=12, rule="mmse")


def test_the_estimated_memory_never_reads_x():
    known = MODEL.sample(0)
    unknown = vpep.Problem(known.A, known.y, SPARSE, 0.01, known.profile)
    first, second = (ep(p, memory="estimated", learn="both") for p in (known, unknown))
    assert np.array_equal(first.denoised_mean, second.denoised_mean)


def test_without_shrinkage_it_is_the_best_unbiased_combination():
    plain = partial(vpep.beyond.estimated_memory.estimated, window=4, shrinkage=1e-12)
    run = ep(MODEL.sample(1).assuming(noise_variance=0.05), iterations=4, memory=plain)
    weights = np.linalg.inv(vpep.cavity_kernel(run)).sum(axis=1)
    ends = np.sort([run.cavity_precision[-1], weights.sum(axis=1)], axis=0)
    assert np.all((ends[0] <= run.denoiser_precision[-1]) & (run.denoiser_precision[-1] <= ends[1]))
    best = np.average(run.cavity_mean.T, axis=1, weights=weights)
    np.testing.assert_allclose(run.denoiser_input[-1], best, atol=1e-6)


def test_it_costs_little_on_the_true_model_and_gains_when_the_noise_is_overstated():
    model = vpep.Model(vpep.profiles.blocks(MODEL.profile.values, (500, 1000)), SPARSE, 0.01)

    def gain(problem):
        plain, treated = (ep(problem, variances="dyson", memory=m) for m in (None, "estimated"))
        return 10 * np.log10(plain.mse[-1] / treated.mse[-1])

    def experiment(rng):
        problem = stratified_sample(model, rng)
        return gain(problem), gain(problem.assuming(noise_variance=0.1))

    assert_above(vpep.repeat(experiment, 80, rng=0), [-0.2, 2.5])


def test_it_survives_a_wrong_sparsity():
    def error(rng):
        sparser = stratified_sample(MODEL, rng).assuming(prior=vpep.priors.bernoulli_gaussian(0.05))
        return 10 * np.log10(ep(sparser, memory="estimated").mse[-1])

    assert_below(vpep.repeat(error, 24, rng=0), -13)


def test_the_learned_noise_maximises_the_exact_likelihood_under_a_gaussian_prior():
    problem = vpep.Model(vpep.profiles.banded((80, 40)), vpep.priors.gaussian(), 0.1).sample(0)

    def loss(noise):
        covariance = problem.A @ problem.A.T + noise * np.eye(80)
        return -stats.multivariate_normal(cov=covariance).logpdf(problem.y)

    best = optimize.minimize_scalar(loss, bounds=(0.01, 1), options={"xatol": 1e-9}).x
    run = ep(problem.assuming(noise_variance=3), iterations=30, learn="noise")
    assert run.problem.noise_variance == pytest.approx(best, rel=1e-5)
    assert run.noise_variance[0] == 3


def test_learning_finds_the_noise_and_the_sparsity_and_keeps_the_point_mass():
    model = vpep.Model(vpep.profiles.banded((300, 300)).normalized(), SPARSE, 0.003)

    def experiment(rng):
        start = vpep.priors.bernoulli_gaussian(0.5, variance=3)
        wrong = model.sample(rng).assuming(prior=start, noise_variance=0.1)
        learned = ep(wrong, iterations=15, learn="both").problem
        assert learned.prior.means[0] == learned.prior.variances[0] == 0
        return learned.noise_variance, learned.prior.weights[1], learned.prior.variances[1]

    assert_agrees(vpep.repeat(experiment, 16, rng=0), [0.003, 0.2, 1], rtol=0.03)


def test_only_a_mixture_can_be_learned():
    laplace = MODEL.sample(0).assuming(prior=vpep.priors.from_scipy(stats.laplace()))
    with pytest.raises(TypeError, match="Gaussian mixture"):
        ep(laplace, learn="prior")
    with pytest.raises(ValueError, match="learn='all' is unknown"):
        ep(laplace, learn="all")


def test_the_diagnosis_passes_the_true_model_and_catches_a_wrong_noise():
    def experiment(rng):
        problem = MODEL.sample(rng)
        told = (problem.assuming(noise_variance=noise) for noise in (0.01, 0.1, 0.002))
        checks = [vpep.diagnose(ep(p, iterations=8)) for p in told]
        return [[check.residual_ratio[-1], check.cavity_ratio[-1]] for check in checks]

    ratios = vpep.repeat(experiment, 16, rng=0)
    assert_agrees(ratios[0], 1)
    assert_below(ratios[1], 0.9)
    assert_above(ratios[2], 1.2)


@pytest.mark.parametrize("blocks", [None, (2, 3)])
def test_the_estimated_profile_is_unbiased(blocks):
    truth = vpep.profiles.blocks(np.outer([1, 3], [0.5, 1, 4]), (60, 90))
    corners = vpep.repeat(
        lambda rng: vpep.estimate_profile(truth.sample(rng), blocks).to_array()[::30, ::30],
        60,
        rng=0,
    )
    assert_agrees(corners, truth.values)


def test_the_estimated_memory_warns_of_a_profile_in_the_wrong_units():
    problem = MODEL.sample(0).assuming(profile=MODEL.profile.to_array() / 200)
    with pytest.warns(vpep.ConvergenceWarning) as caught:
        ep(problem, iterations=2, memory="estimated")
    assert "The profile contradicts A" in str(caught[0].message)
