"""The linear modules: what they compute, what they refuse to trust, and what they do not spend."""

import itertools
import tracemalloc
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import vpep
from vpep import linear, priors, profiles
from vpep._inputs.profile_check import too_orthogonal
from vpep._numerics import krylov, matrix
from vpep.lab.checks import assert_below

pytestmark = pytest.mark.filterwarnings("error::vpep.ConvergenceWarning")

SPARSE = priors.bernoulli_gaussian(0.2)
fast = partial(vpep.diagonal_ep, rule="mmse", variances="dyson")


def reference(shape, noise_variance=0.01):
    profile = profiles.blocks([[1, 0.05], [0.3, 3]], shape).normalized()
    return vpep.Model(profile, SPARSE, noise_variance)


def message_about(problem, rng):
    precision = 10 ** rng.uniform(0, 3, len(problem.x))
    return vpep.Message(rng.normal(problem.x, precision**-0.5), precision)


def with_matrix(problem, A):
    return vpep.Problem(A, problem.y, SPARSE, problem.noise_variance, problem.profile, problem.x)


def peak_bytes(function, *args, **options):
    tracemalloc.start()
    try:
        function(*args, **options)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("shape", [(10, 3000), (3000, 10)])
def test_the_exact_step_works_on_the_smaller_side(shape):
    problem = reference(shape).sample(0)
    message = message_about(problem, np.random.default_rng(0))
    assert peak_bytes(linear.exact_step, problem, message) < 8 * 3000**2 / 20


@pytest.mark.parametrize("repeats", [1, 2], ids=["Cholesky", "QR"])
@pytest.mark.parametrize("noise_variance", [1e-2, 1e-13])
def test_the_residual_keeps_its_digits_at_high_snr(noise_variance, repeats):
    drawn = reference((10, 40), noise_variance).sample(0)
    A, y = np.tile(drawn.A, (repeats, 1)), np.tile(drawn.y, repeats)
    problem = vpep.Problem(A, y, SPARSE, noise_variance)
    Sigma = noise_variance * np.eye(10) + repeats * drawn.A @ drawn.A.T
    residual = linear.exact_step(problem, vpep.Message(0, 1)).residual.reshape(repeats, 10)
    expected = noise_variance * np.linalg.solve(Sigma, drawn.y)
    assert_allclose(residual.mean(axis=0), expected, rtol=1e-6)


@pytest.mark.parametrize("shape", [(100, 200), (150, 150), (200, 100)])
@pytest.mark.parametrize("noise_variance", [10, 1e-2, 1e-6, 1e-12])
@pytest.mark.parametrize("tolerance", [1e-2, 1e-4])
def test_the_dyson_cavity_is_as_accurate_as_asked(shape, noise_variance, tolerance):
    rng = np.random.default_rng(0)
    problem = reference(shape, noise_variance).sample(rng)
    r, gamma = message = message_about(problem, rng)
    pi = vpep.solve_dyson(problem.profile, gamma, noise_variance).cavity_precision
    expected = r + (linear.exact_step(problem, message).mean - r) * (1 + gamma / pi)
    cavity = linear.dyson_step(problem, message, tolerance=tolerance).cavity
    assert np.sqrt(np.mean(pi * (cavity.mean - expected) ** 2)) < 2 * tolerance


def test_a_square_matrix_at_high_snr_does_not_make_the_dyson_step_overconfident():
    model, message = vpep.Model(profiles.flat((100, 100)), SPARSE, 1e-6), vpep.Message(0, 5)
    for seed in range(30):
        problem = model.sample(seed)
        claimed = linear.dyson_step(problem, message).variance.mean()
        assert linear.exact_step(problem, message).variance.mean() < claimed < 0.03


@pytest.mark.parametrize("noise_variance", [1e-1, 1e-4])
@pytest.mark.parametrize("N", [500, 2000])
def test_the_fast_path_needs_only_a_few_hundred_products(N, noise_variance):
    problem, products = reference((3 * N // 4, N), noise_variance).sample(0), itertools.count()

    def counted(A):
        return lambda v: (next(products), A @ v)[1]

    A = LinearOperator(problem.shape, counted(problem.A), counted(problem.A.T), dtype=float)
    assert_allclose(fast(with_matrix(problem, A)).estimate, fast(problem).estimate, atol=1e-6)
    assert next(products) < 450


@pytest.mark.parametrize("wrap", [np.asarray, aslinearoperator], ids=["array", "operator"])
def test_drawing_and_solving_in_float32_never_copies_the_matrix(wrap):
    def draw_and_solve():
        problem = reference((2500, 5000)).sample(0, dtype=np.float32)
        fast(with_matrix(problem, wrap(problem.A)), 2)

    assert peak_bytes(draw_and_solve) < 1.15 * 4 * 2500 * 5000


def test_the_dyson_variances_lose_under_a_third_of_a_decibel():
    def loss(rng):
        problem = reference((500, 1000)).sample(rng)
        single = with_matrix(problem, problem.A.astype(np.float32))
        exact = vpep.diagonal_ep(problem, 10, rule="mmse").mse[-1]
        return 10 * np.log10([fast(each, 10).mse[-1] / exact for each in (problem, single)])

    assert_below(vpep.repeat(loss, 24, rng=0), 0.3)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shape", [(1, 900), (37, 50), (301, 7)])
def test_products_by_panels_equal_plain_products(dtype, shape, monkeypatch):
    monkeypatch.setattr(matrix, "_PANEL_BYTES", 500)
    rng = np.random.default_rng(0)
    A, v = rng.standard_normal(shape, dtype), rng.normal(size=shape[1])
    offset, gain = rng.normal(size=(2, shape[0]))
    z, back = matrix.there_and_back(A, v, offset, gain)
    assert_allclose(z, offset - gain * (A @ v), atol=1e3 * np.finfo(dtype).eps)
    assert_allclose(back, z @ A, atol=1e4 * np.finfo(dtype).eps)


@pytest.mark.parametrize("seed", range(5))
def test_the_fixed_point_is_found_where_plain_sweeping_diverges(seed):
    rng = np.random.default_rng(seed)
    J, c = rng.normal(size=(60, 60)), rng.normal(size=60)
    state, met = krylov.fixed_point(
        lambda s: J @ s + c, lambda s: J @ s, np.zeros(60), lambda s: 1e-9, 1e-14
    )
    assert met
    assert_allclose(state, np.linalg.solve(np.eye(60) - J, c), atol=1e-8)


def test_a_solve_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(krylov, "_STORED", 0)  # as little room for directions as at a large N
    rng = np.random.default_rng(0)
    U, _, V = np.linalg.svd(rng.normal(size=(300, 300)))
    A = U * np.geomspace(1, 1e-5, 300) @ V
    A *= np.sqrt(300) / np.linalg.norm(A)
    problem = vpep.Problem(A, A @ SPARSE.sample(300, rng), SPARSE, 1e-10, profiles.flat(A.shape))
    with pytest.warns(vpep.ConvergenceWarning) as caught:
        linear.dyson_step(problem, vpep.Message(0, 5))
    assert 'did not converge; use variances="exact"' in str(caught[-1].message)


MISFITS = {
    "squares of A sum to": lambda A: A * np.sqrt(len(A)),
    "far stronger or weaker": lambda A: A * np.repeat([1.4, 0.2], A.shape[1] // 2),
    "common offset": lambda A: A + 0.5 * A.std(),
    "resemble each other": lambda A: A[np.arange(len(A)) // 8 * 8],
}


@pytest.mark.parametrize("fault", MISFITS)
@pytest.mark.parametrize("wrap", [np.asarray, sparse.csr_array, aslinearoperator])
def test_a_matrix_that_the_profile_cannot_describe_is_reported(fault, wrap):
    for seed in range(3):
        problem = vpep.Model(profiles.flat((200, 400)), SPARSE, 0.01).sample(seed)
        wrong = with_matrix(problem, wrap(MISFITS[fault](problem.A)))
        with pytest.warns(vpep.ConvergenceWarning, match=f"profile contradicts A.*{fault}"):
            linear.dyson_step(wrong, vpep.Message(0, 5))


def test_a_matrix_drawn_from_its_profile_is_not_reported():
    rng = np.random.default_rng(0)
    for _ in range(60):
        M, N = (10 ** rng.uniform(0, 2.3, 2)).astype(int)
        for profile in (
            profiles.flat((M, N)),
            profiles.banded((M, N), width=0.03, floor=0),
            profiles.coupled((M + 5, N + 3), length=4, floor=0),
            profiles.separable(rng.lognormal(0, 2, M), rng.lognormal(0, 2, N)),
            profiles.path_loss(rng.uniform(0, 500, (M, 2)), rng.uniform(0, 500, (N, 2))),
        ):
            problem = vpep.Model(profile, SPARSE, 0.1).sample(rng)
            assert problem.profile_fault is None
            assert not too_orthogonal(profile, problem.A, problem.column_energy)
            assert with_matrix(problem, aslinearoperator(problem.A)).profile_fault is None


def test_state_evolution_takes_no_more_memory_at_any_size():
    small, huge = (reference((N // 2, N)) for N in (1000, 10**12))
    assert_allclose(vpep.state_evolution(huge).mse, vpep.state_evolution(small).mse, rtol=1e-9)
    assert peak_bytes(vpep.state_evolution, huge) < 2 * peak_bytes(vpep.state_evolution, small)
