import itertools
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import vpep
from vpep import priors, profiles
from vpep.lab.checks import assert_agrees, assert_below

SPARSE = priors.bernoulli_gaussian(0.2)


def draw(shape, prior=SPARSE, noise_variance=0.01, seed=0):
    profile = profiles.blocks([[1, 0.05], [0.3, 3]], shape).normalized()
    return vpep.Model(profile, prior, noise_variance).sample(seed)


def printed_recursion(problem, iterations, rule, clip):
    """The paper's table, with its N×N inverse."""
    A, y, prior, gamma_w = problem.A, problem.y, problem.prior, 1 / problem.noise_variance
    r, gamma = np.zeros(A.shape[1]), np.full(A.shape[1], 1 / prior.variance)
    for _ in range(iterations):
        C = np.linalg.inv(gamma_w * A.T @ A + np.diag(gamma))
        mean, d = C @ (gamma_w * A.T @ y + gamma * r), np.diag(C)
        pi = 1 / d - gamma
        cavity = (mean / d - gamma * r) / pi
        eta, v = prior.denoise(cavity, pi)
        yield r, gamma, mean, d, cavity, pi, eta, v
        v = {"literal": np.maximum(v, 1 / clip[1]), "adaptive": v, "mmse": prior.mmse(pi)}[rule]
        gamma = np.clip(1 / v - pi, *clip)
        r = ((1 / v if rule == "literal" else gamma + pi) * eta - pi * cavity) / gamma


@pytest.mark.parametrize("rule", ["literal", "adaptive", "mmse"])
@pytest.mark.parametrize("shape", [(30, 60), (40, 40), (60, 30)])
def test_the_loop_is_the_printed_recursion(rule, shape):
    problem, clip = draw(shape), (0.5, 1e3)
    run = vpep.diagonal_ep(problem, 4, rule=rule, clip=clip)
    names = "message_mean message_precision linear_mean linear_variance cavity_mean"
    names += " cavity_precision denoised_mean denoised_variance"
    expected = np.swapaxes(list(printed_recursion(problem, 4, rule, clip)), 0, 1)
    for name, values in zip(names.split(), expected):
        assert_allclose(getattr(run, name), values, rtol=1e-6, atol=1e-9, err_msg=name)
    assert_allclose(run.clipped_share[:-1], np.isin(expected[1][1:], clip).mean(axis=1))


@pytest.mark.parametrize("rule", ["literal", "adaptive", "mmse"])
@pytest.mark.parametrize("shape", [(20, 50), (50, 20)])
def test_a_gaussian_prior_gives_the_exact_posterior(rule, shape):
    problem = draw(shape, priors.gaussian(0.7, 2.0))
    C = np.linalg.inv(problem.A.T @ problem.A / 0.01 + np.eye(shape[1]) / 2)
    run = vpep.diagonal_ep(problem, 3, rule=rule)
    assert_allclose(run.estimate, C @ (problem.A.T @ problem.y / 0.01 + 0.35), atol=1e-6)
    assert_allclose(run.variance, np.diag(C), rtol=1e-5)


def test_a_tiny_binary_problem_is_close_to_enumeration():
    candidates = np.array(list(itertools.product([-1, 1], repeat=8)))

    def distances(rng):
        problem = draw((10, 8), priors.binary(), 0.6, rng)
        weights = np.exp(-((candidates @ problem.A.T - problem.y) ** 2).sum(axis=1) / 1.2)
        exact = weights @ candidates / weights.sum()
        run = vpep.diagonal_ep(problem, 20, damping=0.3)
        return [np.mean((guess - exact) ** 2) for guess in (run.estimate, run.linear_mean[0])]

    ep, linear = vpep.repeat(distances, 60, rng=0).samples.T
    assert_below(vpep.Summary(ep), 0.01)
    assert_below(vpep.Summary(ep - linear / 10), 0)


def test_orthogonal_columns_make_ep_exact():
    A, y = np.diag([0.5, 1.0, 2.0]), np.array([0.3, -0.2, 0.1])
    run = vpep.diagonal_ep(vpep.Problem(A, y, priors.binary(), 0.4), 3)
    assert_allclose(run.estimate, np.tanh(A @ y / 0.4))


@pytest.mark.parametrize("seed", range(3))
def test_the_exact_error_identities(seed):
    problem = draw((40, 80), seed=seed)
    run = vpep.diagonal_ep(problem, 4, rule="literal", clip=(0.5, 1e8))
    A, w = problem.A, problem.y - problem.A @ problem.x
    q, m, h, p = run.message_error, run.linear_error, run.cavity_error, run.denoised_error
    gamma, pi, u = run.message_precision, run.cavity_precision, run.residual
    assert_allclose(u, w - m @ A.T, atol=1e-10)
    assert_allclose(u @ A / 0.01, gamma * (m - q), atol=1e-6)
    assert_allclose(pi * h, m / run.linear_variance - gamma * q, atol=1e-6)
    assert_allclose(p, SPARSE.denoise(problem.x + h, pi).mean - problem.x, atol=1e-12)
    free = (gamma[1:] > 0.5) & (gamma[1:] < 1e8)  # a clipped site breaks the last identity
    reply = (p / run.denoised_variance - pi * h)[:-1]
    assert_allclose((gamma * q)[1:][free], reply[free], atol=1e-7)


@pytest.mark.parametrize("noise_variance", [1e-2, 1e-12])
def test_the_linear_step_against_extended_precision(noise_variance):
    rng = np.random.default_rng(0)
    problem = draw((4, 6), noise_variance=noise_variance)
    gamma = np.array([0.01, 1, 1e15, 1e13, 1e15, 1e9])
    r = problem.x + rng.normal(size=6) / np.sqrt(gamma)
    exact = np.vectorize(Fraction, otypes=[object])
    A, y, g, noise = exact(problem.A), exact(problem.y), exact(gamma), Fraction(noise_variance)
    system = np.c_[A.T @ A / noise + np.diag(g), exact(np.eye(6)), A.T @ y / noise + g * exact(r)]
    for k in range(6):  # Gauss-Jordan elimination in rational numbers
        pivot = system[k] / system[k, k]
        system -= np.outer(system[:, k], pivot)
        system[k] = pivot
    d, mean = system[:, 6:12].diagonal(), system[:, 12]
    pi = 1 / d - g
    cavity = vpep.linear.exact_step(problem, vpep.Message(r, gamma)).cavity
    assert_allclose(cavity.precision, pi.astype(float), rtol=1e-5)
    miss = cavity.mean - ((mean / d - g * exact(r)) / pi).astype(float)
    assert np.abs(miss * np.sqrt(cavity.precision)).max() < 1e-4


def test_dyson_variances_keep_the_exact_mean():
    problem = draw((60, 120))
    strict = partial(vpep.linear.dyson_step, tolerance=1e-12)
    run = vpep.diagonal_ep(problem, 3, rule="mmse", variances=strict)
    r, gamma = run.message_mean[2], run.message_precision[2]
    exact = vpep.linear.exact_step(problem, vpep.Message(r, gamma))
    T = vpep.solve_dyson(problem.profile, gamma, 0.01).variance
    assert_allclose(run.linear_mean[2], exact.mean, atol=1e-8)
    assert_allclose(run.residual[2], exact.residual, atol=1e-8)
    assert_allclose(run.cavity_mean[2], (exact.mean / T - gamma * r) / (1 / T - gamma), atol=1e-7)


def test_the_mmse_rule_needs_neither_profile_nor_x():
    problem = draw((40, 80))
    bare = vpep.Problem(problem.A, problem.y, SPARSE, 0.01)
    run = vpep.diagonal_ep(bare, 5, rule="mmse")
    assert_allclose(run.estimate, vpep.diagonal_ep(problem, 5, rule="mmse").estimate)
    with pytest.raises(ValueError, match="mse needs the true signal"):
        run.mse  # noqa: B018
    with pytest.raises(ValueError, match="profile"):
        vpep.diagonal_ep(bare, variances="dyson")


def test_damping_mixes_natural_parameters_and_keeps_the_fixed_point():
    problem = draw((120, 160))
    plain, damped = (
        vpep.diagonal_ep(problem, 500, rule="mmse", damping=d, tolerance=1e-9) for d in (0, 0.4)
    )
    for natural in (lambda r: r.message_precision, lambda r: r.message_precision * r.message_mean):
        assert_allclose(natural(damped)[1], 0.4 * natural(plain)[0] + 0.6 * natural(plain)[1])
    assert plain.converged and damped.converged and damped.iterations < 500
    assert_allclose(damped.estimate, plain.estimate, atol=1e-6)


def test_an_unmet_tolerance_is_reported():
    with pytest.warns(vpep.ConvergenceWarning, match="still moving"):
        assert not vpep.diagonal_ep(draw((30, 60)), 2, tolerance=1e-9).converged


def test_a_students_rule_plugs_in():
    def never_learn(prior, cavity, posterior, clip):
        return np.zeros(60), 5.0

    run = vpep.diagonal_ep(draw((30, 60)), 3, rule=never_learn)
    assert_allclose(run.estimate, run.denoised_mean[0])


def test_the_default_clip_holds_at_high_snr():
    run = vpep.diagonal_ep(draw((120, 160), noise_variance=1e-8), 40)
    assert run.mse[20:].max() < 1e-7


def test_amp_follows_its_own_state_evolution():
    profile = profiles.blocks([[1, 0.2], [0.3, 3]], (600, 1000)).normalized()
    model, error, predicted = vpep.Model(profile, SPARSE, 0.02), np.full(1000, 0.2), []
    S = profile.to_array() / 600
    for _ in range(4):
        error = SPARSE.mmse((1 / (0.02 + S @ error)) @ S)
        predicted.append(error.mean())
    measured = vpep.repeat(lambda rng: vpep.amp(model.sample(rng), 4).mse, 60, rng=0)
    assert_agrees(measured, predicted)
