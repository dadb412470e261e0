"""Ordinary input, in any container, units or shape, gives the clean result."""

import io
import itertools
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import fft, sparse, stats
from scipy.io import loadmat, savemat
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import vpep
from vpep import priors, profiles
from vpep.lab.checks import assert_agrees

pytestmark = pytest.mark.filterwarnings("error::vpep.ConvergenceWarning")

SPARSE = priors.bernoulli_gaussian(0.2)
SOLVERS = {
    "adaptive": vpep.diagonal_ep,
    "literal": partial(vpep.diagonal_ep, rule="literal"),
    "mmse": partial(vpep.diagonal_ep, rule="mmse"),
    "dyson": partial(vpep.diagonal_ep, rule="mmse", variances="dyson"),
    "estimated": partial(vpep.diagonal_ep, rule="mmse", memory="estimated"),
    "oracle": partial(vpep.diagonal_ep, rule="mmse", memory="oracle"),
    "learning": partial(vpep.diagonal_ep, learn="both"),
    "amp": vpep.amp,
}


def through_matlab(value):
    file = io.BytesIO()
    savemat(file, {"value": value})
    return loadmat(io.BytesIO(file.getvalue()))["value"]


def locked(array):
    array.flags.writeable = False
    return array


CONTAINERS = {
    "list": np.ndarray.tolist,
    "int8": lambda a: a.astype(np.int8),
    "float16": lambda a: a.astype(np.float16),
    "float32": lambda a: a.astype(np.float32),
    "big-endian": lambda a: a.astype(">f8"),
    "object": lambda a: a.astype(object),
    "read-only": locked,
    "column order": np.asfortranarray,
    "with gaps": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "backwards": lambda a: a[::-1].copy()[::-1],
    "masked, with nothing hidden": np.ma.array,
    "csr, y a row": lambda a: sparse.csr_matrix(np.atleast_2d(a)),
    "coo of int8": lambda a: sparse.coo_array(np.atleast_2d(a).astype(np.int8)),
    "loadmat": through_matlab,
    "loadmat, sparse": lambda a: through_matlab(sparse.csc_array(np.atleast_2d(a))),
    "frame, y a column": pd.DataFrame,
    "nullable frame": lambda a: pd.DataFrame(a).astype("Int64"),
    "series": lambda a: pd.Series(a) if a.ndim == 1 else pd.DataFrame(a),
    "operator": lambda a: aslinearoperator(a) if a.ndim == 2 else a,
}


def whole_numbers(shape, seed):
    """Every container holds these exactly, but their squares overflow int8."""
    rng = np.random.default_rng(seed)
    A = rng.normal(0, 8, shape).round()
    y = (A @ SPARSE.sample(shape[1], rng) + rng.normal(0, 4, shape[0])).round().clip(-127, 127)
    return A, y, profiles.blocks([[64 * shape[0]]], shape)


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("shape", [(24, 32), (32, 24)])
def test_the_container_does_not_matter(container, shape):
    A, y, profile = whole_numbers(shape, 0)
    wrap, noise = CONTAINERS[container], through_matlab(16.0)
    clean = vpep.Problem(A, y, SPARSE, 16, profile)
    given = vpep.Problem(wrap(A.copy()), wrap(y.copy()), SPARSE, noise, profile)
    # Single precision may stop the iterative solve a step sooner or later.
    rough = 1e-2 if container.startswith("float") else 1e-9
    for name, tolerance in {"adaptive": 1e-9, "dyson": rough, "amp": rough}.items():
        expected, result = (SOLVERS[name](problem, 3) for problem in (clean, given))
        assert result.estimate.shape == (shape[1],) and result.estimate.dtype == np.float64
        assert_allclose(result.estimate, expected.estimate, atol=tolerance)
        assert_allclose(result.variance, expected.variance, atol=tolerance)


@pytest.mark.parametrize("container", sorted(CONTAINERS.keys() - {"operator"}))
def test_the_helpers_take_the_same_containers(container):
    A, y, _ = whole_numbers((6, 9), 1)
    wrap = CONTAINERS[container]
    for blocks in (None, (2, 3)):
        found, expected = (vpep.estimate_profile(B, blocks) for B in (wrap(A.copy()), A))
        assert_allclose(found.to_array(), expected.to_array())
    real_A, real_y = vpep.real_form(wrap(A.copy()), wrap(y.copy()))
    assert_array_equal(real_A, np.kron(np.eye(2), A))
    assert_array_equal(real_y, np.r_[y, 0 * y])


def test_an_operator_is_given_only_flat_vectors():
    """Given a column, these two functions would transform along its axis of length one."""
    rng, transform = np.random.default_rng(0), fft.dct(np.eye(16), norm="ortho", axis=0)
    forward, back = partial(fft.dct, norm="ortho"), partial(fft.idct, norm="ortho")
    y = transform @ SPARSE.sample(16, rng) + rng.normal(0, 0.1, 16)
    operator = LinearOperator((16, 16), forward, back, dtype=float)
    run = vpep.diagonal_ep(vpep.Problem(operator, y, SPARSE, 0.01), 2)
    assert_allclose(run.estimate, SPARSE.denoise(transform.T @ y, 100).mean, atol=1e-9)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(24, 32), (32, 24)])
def test_the_callers_arrays_are_left_alone(solver, order, shape):
    drawn = vpep.Model(profiles.flat(shape), SPARSE, 0.05).sample(0)
    originals = drawn.A, drawn.y, np.ones(shape), drawn.x
    A, y, S, x = arrays = [np.array(array, order=order) for array in originals]
    SOLVERS[solver](vpep.Problem(A, y, SPARSE, 0.05, S, x), 2)
    vpep.estimate_profile(A)
    for array, original in zip(arrays, originals):
        assert_array_equal(array, original)
        assert array.flags.writeable


def test_a_sparse_matrix_with_repeated_entries_is_summed_and_left_alone():
    A = sparse.csr_array(([1.0, 2.0, 3.0, 4.0], [1, 0, 1, 1], [0, 3, 4]), shape=(2, 2))
    runs = (vpep.amp(vpep.Problem(B, [1, 2], SPARSE, 9), 2) for B in (A, [[2, 4], [0, 4]]))
    assert_allclose(*(run.estimate for run in runs))
    assert A.indices.tolist() == [1, 0, 1, 1] and A.data.tolist() == [1, 2, 3, 4]


def in_units(problem, prior, a, s, dtype=np.float64):
    """The same problem with A multiplied by a, and x by s."""
    A, S = (a * problem.A).astype(dtype), a**2 * problem.profile.to_array()
    noise = (a * s) ** 2 * problem.noise_variance
    return vpep.Problem(A, a * s * problem.y, prior(s), noise, S, s * problem.x)


def shifted_mixture(s):
    return priors.GaussianMixture([0.8, 0.2], [0, s], [0, s**2])


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("noise_variance", [0.02, 0])
def test_units_rescale_the_answer_and_nothing_else(solver, noise_variance):
    profile = profiles.blocks([[1, 0.3], [0.5, 2]], (40, 60))
    problem = vpep.Model(profile, shifted_mixture(1), noise_variance).sample(0)
    expected = SOLVERS[solver](problem, 3)
    scales = 10 ** np.random.default_rng(0).uniform(-30, 30, (4, 2))
    for a, s in [*scales, *itertools.product([1e-45, 1e45], repeat=2)]:
        result = SOLVERS[solver](in_units(problem, shifted_mixture, a, s), 3)
        assert_allclose(result.estimate / s, expected.estimate, atol=1e-5)
        assert_allclose(result.variance / s**2, expected.variance, atol=1e-5)


@pytest.mark.parametrize("a, s", list(itertools.product([1e-25, 1e25], [1e-40, 1e40])))
def test_units_beyond_the_range_of_float32(a, s):
    problem = vpep.Model(profiles.flat((40, 60)), shifted_mixture(1), 0.02).sample(0)
    result = SOLVERS["dyson"](in_units(problem, shifted_mixture, a, s, np.float32), 3)
    assert_allclose(result.estimate / s, SOLVERS["dyson"](problem, 3).estimate, atol=1e-2)


@pytest.mark.parametrize("s", [1e-20, 1e20])
def test_units_of_a_scipy_prior_and_of_the_theory(s):
    def laplace(s):
        return priors.from_scipy(stats.laplace(s, s))

    model = vpep.Model(profiles.flat((12, 16)), laplace(1), 0.1)
    problem = model.sample(0)
    scaled = in_units(problem, laplace, 1e6, s)
    expected = vpep.diagonal_ep(problem, 2).estimate
    assert_allclose(vpep.diagonal_ep(scaled, 2).estimate / s, expected, rtol=1e-6)
    theory = vpep.state_evolution(
        vpep.Model(scaled.profile, scaled.prior, scaled.noise_variance), 2
    )
    assert_allclose(theory.mse / s**2, vpep.state_evolution(model, 2).mse, rtol=1e-6)
    assert_allclose(
        vpep.estimate_profile(s * problem.A).values / s**2, vpep.estimate_profile(problem.A).values
    )


def gaussian(rng, M, N):
    return rng.normal(size=(M, N)) / np.sqrt(M)


def ill_conditioned(rng, M, N):
    U, spectrum, V = np.linalg.svd(gaussian(rng, M, N), full_matrices=False)
    return U * np.geomspace(1, 1e-8, len(spectrum)) @ V


SHAPES = [(1, 1), (1, 4), (4, 1), (2, 2), (12, 20), (16, 16), (20, 12)]
MATRICES = {
    "plain": gaussian,
    "non-zero mean": lambda rng, M, N: gaussian(rng, M, N) + 3,
    "ill-conditioned": ill_conditioned,
    "repeated rows": lambda rng, M, N: gaussian(rng, M, N)[np.arange(M) // 2],
    "repeated columns": lambda rng, M, N: gaussian(rng, M, N)[:, np.arange(N) // 2],
    "a zero row and column": lambda rng, M, N: np.pad(gaussian(rng, M, N), 1)[:M, :N],
}


def measure(A, prior, decibels, rng, profile=None):
    x = prior.sample(A.shape[1], rng)
    power = np.sum(A**2) / len(A) * (prior.variance + prior.mean**2)
    noise = (power or 1) * 10 ** (-decibels / 10)
    return vpep.Problem(A, A @ x + rng.normal(0, noise**0.5, len(A)), prior, noise, profile, x)


@pytest.mark.parametrize("matrix", MATRICES)
@pytest.mark.parametrize("decibels", [-20, 20, 70, 120])
def test_any_matrix_with_a_gaussian_prior_gives_the_posterior(matrix, decibels):
    rng = np.random.default_rng(0)
    for (M, N), rule in zip(SHAPES * 3, itertools.cycle(["adaptive", "literal", "mmse"])):
        problem = measure(MATRICES[matrix](rng, M, N), priors.gaussian(5, 2), decibels, rng)
        A, sigma = problem.A, np.sqrt(problem.noise_variance)
        root = np.linalg.pinv(np.vstack([A / sigma, np.eye(N) / np.sqrt(2)]))  # root·rootᵀ = C
        mean = 5 + root[:, :M] @ (problem.y - 5 * A.sum(axis=1)) / sigma
        run = vpep.diagonal_ep(problem, 3, rule=rule)
        assert_allclose(run.variance, np.sum(root**2, axis=1), rtol=1e-2)
        assert np.abs((run.estimate - mean) / np.sqrt(run.variance)).max() < 1e-2


# Between two equal columns a sparse posterior has two modes, and EP may swing between them.
@pytest.mark.parametrize("matrix", sorted(MATRICES.keys() - {"repeated columns"}))
@pytest.mark.parametrize("decibels", [-20, 20, 120])
def test_any_matrix_with_a_sparse_prior_gets_honest_error_bars(matrix, decibels):
    def excess(rng):
        problem = measure(MATRICES[matrix](rng, 60, 50), shifted_mixture(1), decibels, rng)
        run = vpep.diagonal_ep(problem, 15, damping=0.3)
        seen = problem.A.any(axis=0)
        actual, claimed = np.sum(run.denoised_error[-1, seen] ** 2), run.variance[seen].sum()
        return (actual - claimed) / (actual + claimed)

    # This index runs from -1 to 1, and 1/3 is a factor of two.
    assert_agrees(vpep.repeat(excess, 12, rng=0), 0, atol=0.2)


@pytest.mark.parametrize("solver", ["adaptive", "dyson", "amp"])
@pytest.mark.parametrize("decibels", [60, 90, 120, np.inf])
def test_high_snr_reaches_the_error_of_a_known_support(solver, decibels):
    rng, profile = np.random.default_rng(0), profiles.flat((200, 200))
    problem = measure(profile.sample(rng), SPARSE, decibels, rng, profile)
    support = problem.A[:, problem.x != 0]
    best = problem.noise_variance * np.trace(np.linalg.inv(support.T @ support)) / 200
    run = SOLVERS[solver](problem, 80, damping=0.3 * (solver == "amp"))
    assert run.mse[-1] < 3 * best + 1e-14


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("shape", [(30, 40), (40, 30)])
@pytest.mark.parametrize("strength", [0, 1e-120, 1e-160])
def test_a_zero_column_gets_the_prior_back(solver, shape, strength):
    rng, profile = np.random.default_rng(0), profiles.flat(shape)
    A = profile.sample(rng)
    A[:, 3] *= strength
    A[5] = 0
    run = SOLVERS[solver](measure(A, shifted_mixture(1), 10, rng, profile), 4)
    assert_allclose(run.estimate[3], run.problem.prior.mean)
    assert_allclose(run.variance[3], run.problem.prior.variance)


def test_zero_rows_and_columns_change_nothing_else():
    problem = vpep.Model(profiles.flat((20, 30)), shifted_mixture(1), 0.05).sample(0)
    A, y = np.pad(problem.A, 8), np.pad(problem.y, 8, constant_values=0.2)
    padded = vpep.diagonal_ep(vpep.Problem(A, y, problem.prior, 0.05), 4)
    assert_allclose(padded.estimate[8:-8], vpep.diagonal_ep(problem, 4).estimate, atol=1e-9)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("noise_variance", [0, 1])
def test_a_zero_matrix_gives_the_prior(solver, noise_variance):
    prior, zeros = shifted_mixture(1), np.zeros((3, 4))
    problem = vpep.Problem(zeros, [0, 0, 0], prior, noise_variance, zeros + 1, np.zeros(4))
    run = SOLVERS[solver](problem, 3)
    assert_allclose([run.estimate, run.variance], np.repeat([[0.2], [0.36]], 4, axis=1))


@pytest.mark.parametrize("solver", SOLVERS)
def test_zeros_in_the_profile(solver):
    profile = profiles.blocks([[3, 0, 0], [1, 2, 0], [0, 0, 0]], (240, 180))
    problem = vpep.Model(profile, SPARSE, 0.01).sample(0)
    run = SOLVERS[solver](problem, 8)
    assert_allclose(run.estimate[120:], run.problem.prior.mean, atol=1e-12)
    assert np.mean(run.denoised_error[-1, :120] ** 2) < SPARSE.variance / 10


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("noise_variance", [100, 0.01, 0])
def test_every_option_stays_finite_on_the_smallest_shapes(solver, noise_variance):
    for shape, seed in itertools.product(SHAPES[:4], range(2)):
        problem = vpep.Model(profiles.flat(shape), shifted_mixture(1), noise_variance).sample(seed)
        # So few measurements can defeat a method, which may then say so.
        with warnings.catch_warnings(action="ignore", category=vpep.ConvergenceWarning):
            run = SOLVERS[solver](problem, 6)
        assert run.estimate.shape == run.variance.shape == (shape[1],)
        assert np.isfinite([run.estimate, run.variance]).all() and run.variance.min() >= 0


@pytest.mark.parametrize("solver", ["adaptive", "literal", "mmse", "dyson", "estimated", "amp"])
def test_shifting_the_prior_shifts_the_answer(solver):
    problem = vpep.Model(profiles.flat((40, 60)), SPARSE, 0.02).sample(0)
    prior = priors.GaussianMixture([0.8, 0.2], [7, 7], [0, 1])
    y = problem.y + 7 * problem.A.sum(axis=1)
    solve = SOLVERS[solver]
    if solver == "literal":  # a clipped site pulls its mean towards zero, so it must not clip
        solve = partial(solve, iterations=1)
    moved = solve(vpep.Problem(problem.A, y, prior, 0.02, problem.profile))
    assert_allclose(moved.estimate - 7, solve(problem).estimate, atol=1e-5)
