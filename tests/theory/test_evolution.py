import numpy as np
import pytest
from numpy.testing import assert_allclose

import vpep
from vpep import priors, profiles
from vpep.lab.checks import assert_agrees

SPARSE = priors.bernoulli_gaussian(0.2)


@pytest.mark.parametrize("delta", [0.25, 1, 3])
@pytest.mark.parametrize("noise_variance", [10, 1e-2, 1e-8, 1e-12])
def test_the_flat_dyson_equation_is_a_quadratic(delta, noise_variance):
    # σ²π² + (σ²γ + 1/δ - 1)π - γ = 0, solved in the form that does not cancel.
    b = noise_variance * 2 + (1 / delta - 1)
    root = np.sqrt(b**2 + 8 * noise_variance)
    expected = 4 / (b + root) if b > 0 else (root - b) / (2 * noise_variance)
    solution = vpep.solve_dyson(profiles.flat((int(400 * delta), 400)), 2.0, noise_variance)
    assert_allclose(solution.cavity_precision, expected, rtol=1e-7)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("shape", [(12, 30), (90, 90), (100, 40)])
@pytest.mark.parametrize("noise_variance", [0.1, 1e-8])
def test_the_solution_satisfies_the_equation(seed, shape, noise_variance):
    rng = np.random.default_rng(seed)
    S = rng.lognormal(0, 2, shape) * (rng.random(shape) < 0.7)
    S[0], S[:, 0] = 0, 0
    gamma = rng.lognormal(0, 3, shape[1])
    solution = vpep.solve_dyson(vpep.Profile(S), gamma, noise_variance)
    T, g, scale = solution.variance, solution.row_response, 1 / (noise_variance * shape[0])
    assert_allclose(T, 1 / (gamma + scale * g @ S), rtol=1e-8)
    assert_allclose(g, 1 / (1 + scale * S @ T), rtol=1e-8)


def test_the_solution_predicts_the_resolvents_diagonal():
    profile = profiles.blocks([[1, 0.05], [3, 0.3]], (150, 300))
    gamma = np.linspace(1, 9, 300)

    def diagonal(rng):
        A = profile.sample(rng)
        return profile.block_means(np.diag(np.linalg.inv(A.T @ A / 0.05 + np.diag(gamma))))

    predicted = profile.block_means(vpep.solve_dyson(profile, gamma, 0.05).variance)
    assert_agrees(vpep.repeat(diagonal, 30, rng=0), predicted, rtol=2 / 300)


@pytest.mark.parametrize(
    ("prior", "delta", "noise_variance", "start", "expected"),
    [
        (SPARSE, 0.5, 1e-3, None, 5.825603419e-4),
        (SPARSE, 1, 0.1, None, 5.160469122e-2),
        (priors.binary(), 1, 0.25, None, 2.018876870e-1),
        (priors.binary(), 0.5, 0.1, None, 4.489060422e-1),
        (priors.binary(), 0.5, 0.1, 1e4, 3.409101231e-3),
    ],
)
def test_fixed_points_match_tree_amp(prior, delta, noise_variance, start, expected):
    """Values computed with Tree-AMP, by Baker, Aubin, Krzakala and Zdeborová."""
    model = vpep.Model(profiles.flat((int(1000 * delta), 1000)), prior, noise_variance)
    result = vpep.state_evolution(model, 1000, initial_precision=start, tolerance=1e-11)
    assert_allclose(result.mse[-1], expected, rtol=1e-6)


@pytest.mark.parametrize(("density", "threshold"), [(0.1, 0.2075), (0.2, 0.3560), (0.5, 0.6860)])
def test_noiseless_thresholds_match_tree_amp(density, threshold):
    def final_error(delta):
        profile = profiles.flat((round(delta * 10**6), 10**6))
        model = vpep.Model(profile, priors.bernoulli_gaussian(density), 0)
        return vpep.state_evolution(model, 600, tolerance=1e-7).mse[-1]

    assert final_error(threshold + 1.5e-3) < 1e-10 < 1e-3 < final_error(threshold - 1.5e-3)


def test_reference_trajectory_on_a_block_profile():
    profile = profiles.blocks([[1, 0.05], [0.3, 3]], (10**9, 2 * 10**9)).normalized()
    mse = vpep.state_evolution(vpep.Model(profile, SPARSE, 0.01), 100).mse
    expected = [0.0715530, 0.0446846, 0.0323141, 0.0255331, 0.0214835, 0.0189402, 0.0138832]
    assert_allclose(np.r_[mse[:6], mse[-1]], expected, atol=1e-7)


def test_spatial_coupling_beats_the_flat_profile():
    band = sum(np.eye(18, 16, -k) for k in range(3))
    shape = (48960, 144000)  # δ = 0.34
    coupled = profiles.blocks(np.where(band, 6, 1e-4), shape)
    for profile, decibels in ((coupled, -62), (profiles.flat(shape), -13)):
        mse = vpep.state_evolution(vpep.Model(profile, SPARSE, 1e-6), 1000, tolerance=1e-6).mse
        assert abs(10 * np.log10(mse[-1]) - decibels) < 0.6


@pytest.mark.parametrize("variances", ["exact", "dyson"])
def test_state_evolution_predicts_runs_on_a_smooth_profile(variances):
    model = vpep.Model(profiles.banded((240, 400)).normalized(), SPARSE, 0.03)

    def errors(rng):
        return vpep.diagonal_ep(model.sample(rng), 3, rule="mmse", variances=variances).mse

    assert_agrees(vpep.repeat(errors, 60, rng=0), vpep.state_evolution(model, 3).mse)
