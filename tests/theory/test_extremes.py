"""At the edges of a model's range, a prediction is right, or says why it may not be."""

import numpy as np
import pytest

import vpep
from vpep.priors import GaussianMixture, bernoulli_gaussian, binary, gaussian
from vpep.profiles import blocks, flat

pytestmark = pytest.mark.filterwarnings("error")


def test_samples_that_drift_are_reported_and_the_advice_works():
    model = vpep.Model(flat((10, 200)), bernoulli_gaussian(0.01), 1e-6)
    with pytest.warns(vpep.ConvergenceWarning, match="reaction=False"):
        vpep.gaussian_process(model, 8, rule="mmse", rng=0)
    cured = vpep.gaussian_process(model, 8, rule="mmse", reaction=False, rng=0)
    expected = vpep.state_evolution(model, len(cured.mse)).mse
    assert np.allclose(cured.mse, expected, rtol=0.15, atol=0)


def test_a_block_of_zero_columns_keeps_the_priors_error_and_leaves_the_rest_alone():
    model = vpep.Model(blocks([[0, 1], [0, 3]], (100, 200)), binary(), 0.5)
    process = vpep.gaussian_process(model, 3, rule="mmse", rng=0)
    assert np.allclose(process.mse, vpep.state_evolution(model, 3).mse, rtol=0.02)


def test_a_floor_on_the_noise_that_drowns_the_weak_columns_is_reported():
    model = vpep.Model(blocks([[1e8, 0], [0, 1e-8]], (400, 200)), gaussian(), 1e-12)
    for compute in (vpep.state_evolution, vpep.fixed_point):
        with pytest.warns(vpep.ConvergenceWarning, match="lost in the rounding"):
            compute(model)
    with pytest.warns(vpep.ConvergenceWarning, match="lost in the rounding"):
        vpep.diagonal_ep(model.sample(0), 1)


def test_a_harmless_floor_is_not():
    model = vpep.Model(flat((400, 200)), gaussian(), 0.0)
    assert vpep.diagonal_ep(model.sample(0), 1).mse[0] < 1e-12


def test_the_kernel_of_a_square_and_noiseless_problem_is_said_to_be_erratic():
    def kernel(M):
        problem = vpep.Model(flat((M, 200)), gaussian(), 1e-8).sample(0)
        return vpep.cavity_kernel(vpep.diagonal_ep(problem, 1))

    with pytest.warns(vpep.ConvergenceWarning, match="nearly square"):
        kernel(200)
    assert kernel(100).mean() == pytest.approx(1, rel=0.4)  # 1/π = 1/δ - 1


@pytest.mark.parametrize("seed", [0, 1, 6])
def test_a_history_that_a_zero_block_makes_redundant_can_still_be_conditioned_on(seed):
    prior = GaussianMixture([0.9, 0.1], [0, 1], [0, 0])
    model = vpep.Model(blocks([[1.17, 0.64], [0.54, 0]], (200, 200)), prior, 0.005)
    run = vpep.diagonal_ep(model.sample(seed), 8, rule="average")
    twin = vpep.condition_on_history(run, 8).sample(0)
    A = run.problem.A
    assert np.allclose(twin @ run.linear_error.T, A @ run.linear_error.T, atol=1e-6)
    assert np.allclose(run.residual @ twin, run.residual @ A, atol=1e-6)
    assert not twin[100:, 100:].any() and not np.allclose(twin, A)


def test_endless_restarts_are_refused_once_they_are_seen_to_be_endless():
    H = np.array([[1, 0.5j], [0.2, 1], [0.5, -0.5]])
    with pytest.raises(ValueError, match="restarts must be at most"):
        vpep.detect(H, np.full(3, 9 + 0j), 1e-4, qam=4, restarts=10**9)


def test_requests_beyond_the_memory_are_refused(monkeypatch):
    model = vpep.Model(flat((50, 100)), binary(), 0.5)
    with pytest.raises(MemoryError, match="1000000000 iterations"):
        vpep.state_evolution(model, 10**9)
    run = vpep.diagonal_ep(model.sample(0), 30, rule="mmse")
    monkeypatch.setenv("VPEP_MEMORY_GB", "0.001")
    for dissect in (vpep.cavity_kernel, vpep.decompose_memory):
        with pytest.raises(MemoryError, match="kernel of 30 iterations"):
            dissect(run)
