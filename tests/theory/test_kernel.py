"""The responses, the Schur kernel and the memory decomposition, against what they predict."""

import numpy as np
import pytest

import vpep
from vpep.lab.checks import assert_agrees

SPARSE = vpep.priors.bernoulli_gaussian(0.2)
SHAPE = (200, 400)
PROFILES = {
    "reference": vpep.profiles.blocks([[1, 0.05], [0.3, 3]], SHAPE).normalized(),
    "near-far": vpep.profiles.blocks([[4, 0.02], [0.02, 0.1]], SHAPE).normalized(),
    "banded": vpep.profiles.banded(SHAPE).normalized(),
}


def runs(name, draws, iterations=3, **options):
    model = vpep.Model(PROFILES[name], SPARSE, 0.01)
    return [vpep.diagonal_ep(model.sample(k), iterations, rule="mmse", **options) for k in draws]


def halves(values):
    return values.reshape(2, -1, *values.shape[1:]).mean(axis=1)


def kernel_ratio(run, kernel):
    h = run.cavity_error.T
    return halves(h[:, :, None] * h[:, None]) / halves(kernel)


@pytest.mark.parametrize("name", PROFILES)
def test_the_kernel_is_the_covariance_of_the_cavity_errors(name):
    ratios = [kernel_ratio(run, vpep.cavity_kernel(run)) for run in runs(name, range(30))]
    assert_agrees(vpep.Summary(np.array(ratios)), 1, atol=0.04)


def test_a_kernel_with_the_profile_replaced_by_its_mean_fails_the_same_check():
    ratios = []
    for run in runs("near-far", range(30)):
        pi, strength = run.cavity_precision.T, run.problem.profile.to_array().mean(axis=0)
        theta = strength[:, None, None] * (run.residual @ run.residual.T) / 200
        ratios.append(kernel_ratio(run, theta / 0.01**2 / (pi[:, :, None] * pi[:, None])))
    with pytest.raises(AssertionError):
        assert_agrees(vpep.Summary(np.array(ratios)), 1, atol=0.04)


@pytest.mark.parametrize("name", PROFILES)
def test_the_two_resolvent_response_predicts_the_residuals(name):
    ratios = []
    for run in runs(name, range(20)):
        measured = np.einsum("ri,ij,si->jrs", run.residual, PROFILES[name].to_array(), run.residual)
        ratios.append(halves(measured / 200) / halves(vpep.two_resolvent_response(run)))
    assert_agrees(vpep.Summary(np.array(ratios)), 1, atol=0.04)


@pytest.mark.parametrize("delta", [0.5, 2.0])
def test_the_flat_spectrum_is_marchenko_pastur(delta):
    low, high = (1 - delta**-0.5) ** 2, (1 + delta**-0.5) ** 2
    points = np.linspace(low, high, 9)[1:-1]
    exact = delta * np.sqrt((high - points) * (points - low)) / (2 * np.pi * points)
    profile = vpep.profiles.flat((int(100 * delta), 100))
    np.testing.assert_allclose(vpep.spectral_density(profile, points, smoothing=1e-5), exact, 1e-3)


@pytest.mark.parametrize("variances", ["exact", "dyson"])
def test_the_schur_residual_is_what_deleting_the_column_gives(variances):
    (run,) = runs("banded", [0], variances=variances)
    A, gamma, q = run.problem.A, run.message_precision[2], run.message_error[2]
    w, parts = run.problem.y - A @ run.problem.x, vpep.schur_decomposition(run)
    T = vpep.solve_dyson(run.problem.profile, gamma, 0.01).variance
    for j in (0, 123):
        B, g, rest = np.delete(A, j, axis=1), np.delete(gamma, j), np.delete(q, j)
        u = w - B @ np.linalg.solve(100 * B.T @ B + np.diag(g), 100 * B.T @ w + g * rest)
        assert parts.residual[2, j] == pytest.approx(100 * T[j] * A[:, j] @ u)
    np.testing.assert_allclose(parts.response + parts.residual + parts.remainder, run.linear_error)


def test_the_decomposition_is_the_regression_with_a_pseudo_inverse():
    (run,) = runs("banded", [1], iterations=4)
    parts, K, h = vpep.decompose_memory(run), vpep.cavity_kernel(run), run.cavity_error
    for t in range(1, 4):
        beta = (K[:, t, None, :t] @ np.linalg.pinv(K[:, :t, :t]))[:, 0]
        np.testing.assert_allclose(parts.memory[t], np.sum(beta * h[:t].T, axis=1), atol=1e-9)
        tau = K[:, t, t] - np.sum(beta * K[:, t, :t], axis=1)
        np.testing.assert_allclose(parts.innovation_variance[t], tau, rtol=1e-7)


@pytest.mark.parametrize("memory", [None, "oracle"])
def test_thirty_iterations_stay_finite(memory):
    (run,) = runs("reference", [2], iterations=30, memory=memory)
    parts = vpep.decompose_memory(run)
    assert np.isfinite([parts.memory, parts.innovation, parts.innovation_variance]).all()
    assert run.mse[-1] < run.mse[0] / 2


def test_a_run_that_repeats_itself_has_no_innovation():
    model = vpep.Model(PROFILES["banded"], vpep.priors.gaussian(), 0.01)
    run = vpep.diagonal_ep(model.sample(0), 4)
    parts = vpep.decompose_memory(run)
    np.testing.assert_allclose(parts.memory[1:], run.cavity_error[1:], atol=1e-7)
    assert not parts.innovation[1:].any()
