"""Conditioning on the history, against the dense formula on vec(A)."""

import tracemalloc

import numpy as np
import pytest

import vpep
from vpep.lab.checks import assert_agrees


def tiny(seed, t):
    rng = np.random.default_rng(seed)
    S = rng.uniform(0.05, 3, size=(rng.integers(5, 8), rng.integers(5, 10)))
    problem = vpep.Model(vpep.Profile(S), vpep.priors.binary(), 0.5).sample(rng)
    run = vpep.diagonal_ep(problem, t, rule="mmse")
    M, N = S.shape
    L = np.vstack([np.kron(np.eye(M), run.linear_error), np.kron(run.residual, np.eye(N))])
    prior = np.diag(S.ravel() / M)
    gain = prior @ L.T @ np.linalg.pinv(L @ prior @ L.T, 1e-12, hermitian=True)
    return run, (gain @ L @ problem.A.ravel()).reshape(M, N), prior - gain @ L @ prior


@pytest.mark.parametrize("t", [1, 2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_mean_and_column_covariance_match_the_dense_formula(seed, t):
    run, mean, covariance = tiny(seed, t)
    law, (M, N) = vpep.condition_on_history(run, t), mean.shape
    np.testing.assert_allclose(law.mean, mean, atol=1e-6)
    for j in (0, N - 1):
        xi = law.column_covariance(j) @ np.eye(M)
        np.testing.assert_allclose(xi, covariance[j::N, j::N], atol=1e-6)


def test_draws_have_the_dense_mean_and_variance():
    run, mean, covariance = tiny(7, 2)
    law = vpep.condition_on_history(run, 2)
    draws = vpep.repeat(law.sample, 500, rng=0)
    assert_agrees(draws, mean)
    assert_agrees(
        vpep.Summary((draws.samples - mean) ** 2), np.diag(covariance).reshape(mean.shape)
    )


def test_no_history_changes_nothing():
    run = tiny(0, 2)[0]
    law = vpep.condition_on_history(run, 0)
    assert not law.mean.any()
    np.testing.assert_allclose(law.sample(3), run.problem.profile.sample(3))


def test_two_thousand_columns_take_a_few_copies_of_the_matrix():
    profile = vpep.profiles.banded((1000, 2000)).normalized()
    problem = vpep.Model(profile, vpep.priors.bernoulli_gaussian(0.2), 0.01).sample(0)
    run = vpep.diagonal_ep(problem, 3, rule="mmse", variances="dyson")
    tracemalloc.start()
    other = vpep.condition_on_history(run, 3).sample(1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 7 * problem.A.nbytes
    np.testing.assert_allclose((other - problem.A) @ run.linear_error.T, 0, atol=1e-8)
    np.testing.assert_allclose(run.residual @ (other - problem.A), 0, atol=1e-8)


def test_a_converged_history_and_a_time_out_of_range():
    model = vpep.Model(vpep.profiles.banded((30, 60)), vpep.priors.gaussian(), 0.1)
    run = vpep.diagonal_ep(model.sample(0), 5)  # every iteration repeats the first
    long, short = (vpep.condition_on_history(run, t).mean for t in (5, 1))
    np.testing.assert_allclose(long, short, atol=1e-8)
    with pytest.raises(ValueError, match="at most the run's 5"):
        vpep.condition_on_history(run, 6)


def test_admissibility_tells_a_spike_from_a_spread_vector_of_the_same_energy():
    for n in (100, 10_000):
        energy, spike = vpep.admissibility([np.full(n, -3.0), -3 * np.sqrt(n) * np.eye(1, n)[0]])
        assert np.allclose(energy, 9) and np.allclose(spike, [3 / np.sqrt(n), 3])
    for wrong in (1.0, [], [1, np.nan]):
        with pytest.raises(ValueError, match="vectors"):
            vpep.admissibility(wrong)
