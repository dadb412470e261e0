"""Two simple rivals against textbook versions: VAMP's rule, and AMP that reads its residual."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vpep
from vpep import priors, profiles
from vpep.lab.checks import assert_agrees, assert_below, assert_rejects, stratified_sample

pytestmark = pytest.mark.filterwarnings("error::vpep.ConvergenceWarning")

SPARSE = priors.bernoulli_gaussian(0.2)
MODEL = vpep.Model(profiles.blocks([[1, 0.05], [0.3, 3]], (100, 200)).normalized(), SPARSE, 0.01)


def without_profile(problem):
    return vpep.Problem(problem.A, problem.y, problem.prior, problem.noise_variance, x=problem.x)


def one_variance_step(problem, message, previous):
    """VAMP's linear module, as a plug-in."""
    belief, (r, gamma) = vpep.linear.exact_step(problem, message), message
    d = np.full(len(r), belief.variance.mean())
    cavity = vpep.Message((belief.mean - gamma * d * r) / (1 - gamma * d), 1 / d - gamma)
    return vpep.linear.LinearBelief(belief.mean, d, belief.residual, cavity)


@pytest.mark.parametrize("seed", range(3))
def test_with_one_variance_in_the_linear_module_the_average_rule_is_vamp(seed):
    problem = without_profile(vpep.Model(profiles.flat((60, 100)), SPARSE, 0.01).sample(seed))
    run = vpep.diagonal_ep(problem, 6, rule="average", variances=one_variance_step)
    U, s, Vt = np.linalg.svd(problem.A, full_matrices=False)
    r, gamma = np.zeros(100), 5.0
    for found in run.denoised_mean:  # VAMP by one SVD
        gain = s / (s**2 + 0.01 * gamma)
        share = np.mean(np.r_[gain * s, np.zeros(40)])
        cavity = r + Vt.T @ (gain * (U.T @ problem.y - s * (Vt @ r))) / share
        pi = gamma * share / (1 - share)
        eta, v = SPARSE.denoise(cavity, pi)
        slope = pi * v.mean()
        r, gamma = (eta - slope * cavity) / (1 - slope), 1 / v.mean() - pi
        assert_allclose(found, eta, atol=1e-8)


def test_on_a_profile_the_variances_are_averaged_within_blocks():
    run = vpep.diagonal_ep(MODEL.sample(0), 4, rule="average", variances="dyson")
    v = run.denoised_variance.reshape(4, 2, 100).mean(axis=2).repeat(100, axis=1)
    assert_allclose(run.message_precision[1:], (1 / v - run.cavity_precision)[:-1])


@pytest.mark.parametrize("seed", range(3))
def test_the_reply_has_no_average_slope_even_under_a_wrong_prior(seed):
    rng, wrong = np.random.default_rng(seed), priors.bernoulli_gaussian(0.05)
    r, pi = rng.normal(size=50), rng.uniform(5, 50, 50)

    def reply(r):
        cavity = vpep.Message(r, pi)
        return vpep.rules.average(wrong, cavity, wrong.denoise(*cavity), (1e-9, 1e9))

    gamma = reply(r).precision  # held still, as it is in a large problem
    up, down = (wrong.denoise(r + step, pi).mean for step in (1e-6, -1e-6))
    assert abs(np.mean((1 + pi / gamma) * (up - down) / 2e-6 - pi / gamma)) < 1e-6


def tilted_band():
    table = profiles.banded((150, 300)).to_array() * np.geomspace(1, 0.1, 300)
    return vpep.Profile(table).normalized()


@pytest.mark.parametrize("told", [lambda problem: problem, without_profile])
@pytest.mark.parametrize("profile", [profiles.blocks([[1.8, 0.2]], (150, 300)), tilted_band()])
def test_unequal_columns_follow_state_evolution_with_the_profile_or_without(profile, told):
    model = vpep.Model(profile, SPARSE, 0.02)

    def error(rng):
        return vpep.diagonal_ep(told(stratified_sample(model, rng)), 4, rule="average").mse

    predicted = vpep.state_evolution(model, 4).mse
    assert_agrees(vpep.repeat(error, 60, rng=0), predicted, rtol=0.05, within=0.15)


def test_columns_that_measure_nothing_stay_out_of_the_average():
    problem = MODEL.sample(0)
    padded = vpep.Problem(np.c_[problem.A, np.zeros((100, 50))], problem.y, SPARSE, 0.01)
    first, second = (
        vpep.diagonal_ep(p, 5, rule="average").estimate for p in (without_profile(problem), padded)
    )
    assert_allclose(second, np.r_[first, np.zeros(50)], atol=1e-9)


def test_the_process_of_the_average_rule_is_state_evolution_with_no_reaction():
    def sampled(rng):
        limit = vpep.gaussian_process(MODEL, 3, rule="average", samples=10_000, rng=rng)
        return np.r_[limit.mse, limit.reaction[:, 1, 0] / limit.reaction[:, 1, 1]]

    found = vpep.repeat(sampled, 12, rng=0)
    assert_agrees(found[:3], vpep.state_evolution(MODEL, 3).mse, within=0.05)
    assert np.abs(found.samples[:, 3:]).max() < 1e-6  # exactly zero slope, in every sample


def test_the_process_follows_the_average_rule_when_a_clip_bites():
    options = {"rule": "average", "clip": (14, 1e6)}

    def square(rng):
        run = vpep.diagonal_ep(stratified_sample(MODEL, rng), 3, **options)
        return np.mean(run.cavity_error**2, axis=1)

    measured = vpep.repeat(square, 150, rng=0)
    full, centred = (
        vpep.gaussian_process(MODEL, 3, reaction=k, rng=0, **options).cavity_mse for k in (1, 0)
    )
    assert_agrees(measured, full, rtol=0.03, within=0.1)
    assert_rejects(measured, centred, rtol=0.03)


@pytest.mark.parametrize(
    ("sizes", "pools"),
    [
        ([16, 30], [16, 30]),
        ([1] * 40, [40]),
        ([1] * 300, [100, 100, 100]),
        ([20, 30, 1], [20, 31]),
        ([20, 8, 8], [20, 16]),
        ([1, 2], [3]),
    ],
)
def test_small_blocks_are_pooled(sizes, pools):
    values = np.random.default_rng(0).normal(size=sum(sizes))
    means = [part.mean() for part in np.split(values, np.cumsum(pools)[:-1])]
    assert_allclose(profiles.pooled_means(values, sizes), np.repeat(means, pools))


@pytest.mark.parametrize("seed", range(3))
def test_on_a_flat_profile_amp_with_the_residual_is_the_classical_algorithm(seed):
    problem = vpep.Model(profiles.flat((60, 100)), SPARSE, 0.01).sample(seed)
    eta, e, slope = np.zeros(100), np.zeros(60), 0
    for found in vpep.amp(problem, 8, variances="residual").denoised_mean:
        e = problem.y - problem.A @ eta + slope / 0.6 * e
        eta, v = SPARSE.denoise(eta + problem.A.T @ e, 60 / (e @ e))
        slope = v.mean() * 60 / (e @ e)
        assert_allclose(found, eta, atol=1e-9)


def test_on_blocks_it_ignores_the_assumed_noise():
    problem = MODEL.sample(0)
    right, wrong = (
        vpep.amp(problem.assuming(noise_variance=v), variances="residual") for v in (0.01, 100)
    )
    assert_allclose(wrong.denoised_mean, right.denoised_mean, atol=1e-9)


@pytest.mark.parametrize(
    "profile", [profiles.blocks(MODEL.profile.values, (200, 400)), tilted_band()]
)
def test_told_a_wrong_noise_it_nears_ep_with_the_right_one_and_beats_plain_amp(profile):
    def losses(rng):
        problem = stratified_sample(vpep.Model(profile, SPARSE, 0.01), rng)
        wrong = problem.assuming(noise_variance=0.1)
        error = vpep.amp(wrong, 40, variances="residual", damping=0.3).mse[-1]
        rivals = vpep.diagonal_ep(problem, 8), vpep.amp(wrong, 40, damping=0.3)
        return [10 * np.log10(error / rival.mse[-1]) for rival in rivals]

    assert_below(vpep.repeat(losses, 100, rng=0), [1.5, -2])


@pytest.mark.parametrize("scale", [0, 1])
@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (5, 1), (60, 40)])
def test_both_survive_tiny_problems_and_a_residual_of_zero(shape, scale):
    drawn = vpep.Model(profiles.flat(shape), priors.binary(), 0).sample(0)
    problem = vpep.Problem(drawn.A, scale * drawn.y, drawn.prior, 0)
    with warnings.catch_warnings(action="ignore", category=vpep.ConvergenceWarning):
        runs = vpep.amp(problem, variances="residual"), vpep.diagonal_ep(problem, rule="average")
    for run in runs:
        assert np.isfinite([run.estimate, run.variance]).all()


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="variances='exact' is unknown"):
        vpep.amp(MODEL.sample(0), variances="exact")
    with pytest.raises(ValueError, match="expected 4 entries"):
        profiles.pooled_means(np.ones(5), [2, 2])
