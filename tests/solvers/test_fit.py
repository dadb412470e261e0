"""The answers of vpep.fit, against closed forms, sums over supports, a sampler and rivals."""

import itertools
import tracemalloc
import warnings

import numpy as np
import pytest
from scipy import integrate, linalg, signal, sparse, special, stats
from sklearn import datasets, linear_model, model_selection, preprocessing

import vpep
from vpep.priors import bernoulli_gaussian, gaussian

pytestmark = pytest.mark.filterwarnings("error::vpep.ConvergenceWarning")


def quiet_fit(*data, **options):
    with warnings.catch_warnings(action="ignore", category=vpep.ConvergenceWarning):
        return vpep.fit(*data, **options)


def chain(rng, M, N, correlation):
    """Columns of which each correlates with the next."""
    return rng.standard_normal((M, N)) @ linalg.cholesky(
        linalg.toeplitz(correlation ** np.arange(N))
    )


def observe(A, density, decibels, rng):
    prior, noise = (
        bernoulli_gaussian(density),
        density * np.sum(A**2) / len(A) / 10 ** (decibels / 10),
    )
    x = prior.sample(A.shape[1], rng)
    y = A @ x + np.sqrt(noise) * rng.standard_normal(len(A))
    return A, y, x, {"prior": prior, "noise_variance": noise}


def ridge(A, y, variances, noise):
    C = np.linalg.inv(A.T @ A / noise + np.diag(1 / variances))
    evidence = stats.multivariate_normal(cov=(A * variances) @ A.T + noise * np.eye(len(A)))
    return C @ A.T @ y / noise, C, evidence.logpdf(y)


@pytest.mark.parametrize("shape", [(40, 12), (12, 40), (30, 1100), (1, 1)])
def test_a_gaussian_prior_gives_the_closed_form(shape):
    rng = np.random.default_rng(0)
    A, variances = chain(rng, *shape, 0.8), rng.uniform(0.5, 2, shape[1])
    y = A @ rng.normal(0, variances**0.5) + rng.normal(0, 0.3**0.5, len(A))
    result = vpep.fit(A, y, prior=[gaussian(0, v) for v in variances], noise_variance=0.3)
    mean, C, evidence = ridge(A, y, variances, 0.3)
    assert result.estimate == pytest.approx(mean, abs=1e-7)
    assert result.variance == pytest.approx(np.diag(C))
    assert result.log_evidence == pytest.approx(evidence)
    assert result.interval(0.9)[1] == pytest.approx(stats.norm(mean, np.diag(C) ** 0.5).ppf(0.95))
    new = chain(rng, 5, shape[1], 0.8)
    assert result.predict(new, return_std=True)[1] ** 2 == pytest.approx(
        np.diag(new @ C @ new.T) + 0.3
    )
    assert (result.inclusion == 1).all()


@pytest.mark.parametrize("shape", [(40, 12), (12, 40)])
def test_an_intercept_and_weights_give_the_closed_form(shape):
    rng = np.random.default_rng(1)
    A, weights = rng.normal(2, 1, shape), rng.uniform(0.2, 5, shape[0])
    y = A @ rng.normal(size=shape[1]) + 7 + rng.normal(size=len(A)) / weights**0.5
    result = vpep.fit(A, y, prior=gaussian(), noise_variance=1, weights=weights, intercept=True)
    B = np.c_[A, np.ones(len(A))]
    C = np.linalg.inv(B.T * weights @ B + np.diag([*np.ones(shape[1]), 0]))
    assert [*result.estimate, result.intercept] == pytest.approx(C @ B.T @ (weights * y))
    assert result.predict(A, return_std=True)[1] ** 2 == pytest.approx(np.diag(B @ C @ B.T) + 1)
    contrasts = linalg.helmert(len(A))
    covariance = contrasts @ (A @ A.T + np.diag(1 / weights)) @ contrasts.T
    evidence = stats.multivariate_normal(cov=covariance).logpdf(contrasts @ y)
    assert result.log_evidence == pytest.approx(evidence)


def every_support(A, y, densities, noise):
    rows = []
    for support in map(np.array, itertools.product([False, True], repeat=A.shape[1])):
        mean, square = np.zeros((2, len(support)))
        mean[support], C, evidence = ridge(A[:, support], y, np.ones(support.sum()), noise)
        square[support] = np.diag(C) + mean[support] ** 2
        chance = np.log(np.where(support, densities, 1 - densities)).sum()
        rows.append((evidence + chance, mean, square, support))
    log_weight, *moments = map(np.array, zip(*rows))
    mean, square, inclusion = (special.softmax(log_weight) @ table for table in moments)
    return mean, square - mean**2, inclusion, special.logsumexp(log_weight)


@pytest.mark.parametrize("seed", range(6))
def test_a_small_problem_agrees_with_the_sum_over_all_supports(seed):
    rng = np.random.default_rng(seed)
    A, y, _, known = observe(chain(rng, 20, 8, 0.3), 0.3, 10, rng)
    noise, groups = known["noise_variance"], list("aaaaabbb")
    priors = {"a": bernoulli_gaussian(0.2), "b": bernoulli_gaussian(0.5)}
    result = vpep.fit(A, y, prior=priors, groups=groups, noise_variance=noise)
    mean, variance, inclusion, evidence = every_support(A, y, np.repeat([0.2, 0.5], [5, 3]), noise)
    assert np.sum((result.estimate - mean) ** 2) < 0.03 * variance.sum()
    assert result.variance.sum() == pytest.approx(variance.sum(), rel=0.1)
    gaps = np.abs(result.inclusion - inclusion)  # EP is at its worst where two columns compete
    assert gaps.max() < 0.1 and np.median(gaps) < 0.02
    assert result.log_evidence == pytest.approx(evidence, abs=0.1)


def gibbs(A, y, density, noise, rng, chains=200, sweeps=500):
    """Many chains of single-site updates, averaged over their second halves."""
    x, residual = np.zeros((A.shape[1], chains)), np.tile(y[:, None], chains)
    kept = []
    for _ in range(sweeps):
        for j, a in enumerate(A.T):
            precision = a @ a / noise + 1
            mean = (a @ residual + a @ a * x[j]) / noise / precision
            odds = special.logit(density) + (precision * mean**2 - np.log(precision)) / 2
            new = (rng.random(chains) < special.expit(odds)) * rng.normal(mean, precision**-0.5)
            residual, x[j] = residual - np.outer(a, new - x[j]), new
        kept.append([x.mean(axis=1), (x**2).mean(axis=1), (x != 0).mean(axis=1)])
    mean, square, inclusion = np.mean(kept[sweeps // 2 :], axis=0)
    return mean, square - mean**2, inclusion


@pytest.mark.parametrize("seed", range(3))
def test_correlated_columns_agree_with_a_gibbs_sampler(seed):
    rng = np.random.default_rng(seed)
    A, y, _, known = observe(chain(rng, 40, 50, 0.8), 0.15, 10, rng)
    result = vpep.fit(A, y, **known)
    mean, variance, inclusion = gibbs(A, y, 0.15, known["noise_variance"], rng)
    assert np.sum((result.estimate - mean) ** 2) < 0.05 * variance.sum()
    assert result.variance.sum() == pytest.approx(variance.sum(), rel=0.3)
    assert np.abs(result.inclusion - inclusion).mean() < 0.02


def shifted(rng):
    A, y, x, _ = observe(rng.standard_normal((60, 120)), 0.05, 15, rng)
    return A + 3, y + 3 * x.sum() + 40, x, {"intercept": True}


HARD = {  # how to draw the problem, and the median error in dB that it should beat
    "blur": (
        lambda g: observe(linalg.toeplitz(np.exp(-(np.arange(200) ** 2) / 8)), 0.05, 40, g),
        -45,
    ),
    "neighbouring columns": (lambda g: observe(chain(g, 100, 200, 0.9), 0.1, 25, g), -19),
    "small and clean": (lambda g: observe(g.standard_normal((75, 150)), 0.2, 40, g), -38),
    "offset and wide": (shifted, -17),
}


@pytest.mark.parametrize("name", HARD)
def test_error_bars_are_honest_where_parallel_ep_fails(name):
    (draw, bar), rows = HARD[name], []
    for seed in range(40):
        A, y, x, known = draw(np.random.default_rng(seed))
        result = quiet_fit(A, y, **known)
        error = np.sum((result.estimate - x) ** 2)
        rows.append(10 * np.log10([error / (x @ x), error / result.variance.sum()]))
    error, optimism = np.median(rows, axis=0)
    assert error < bar and abs(optimism) < 2 and np.max(rows, axis=0)[0] < 0


def dense(M, N, correlation):
    def draw(seed):
        rng = np.random.default_rng(seed)
        A = chain(rng, M + 1000, N, correlation)
        y = A @ rng.standard_normal(N) + 5 + np.sqrt(N) / 2 * rng.standard_normal(len(A))
        return A[:M], A[M:], y[:M], y[M:]

    return draw


def diabetes(seed):
    data = datasets.load_diabetes(return_X_y=True, scaled=False)
    return model_selection.train_test_split(*data, random_state=seed)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    "draw", [diabetes, dense(200, 20, 0), dense(100, 50, 0.7), dense(60, 90, 0)]
)
def test_dense_regressions_are_within_two_percent_of_the_best_rival(draw):
    rivals = (
        linear_model.RidgeCV(np.logspace(-3, 4, 30)),
        linear_model.LassoCV(alphas=30),
        linear_model.ARDRegression(),
    )
    errors = []
    for seed in range(12):
        A, new, y, truth = draw(seed)
        scale = preprocessing.StandardScaler().fit(A).transform
        guesses = [rival.fit(scale(A), y).predict(scale(new)) for rival in rivals]
        guesses.append(vpep.fit(A, y, intercept=True).predict(new))
        errors.append(np.mean((guesses - truth) ** 2, axis=1))
    *others, ours = np.mean(errors, axis=0)
    assert ours < 1.02 * min(others)


@pytest.mark.parametrize("shape", [(80, 30), (60, 120), (200, 600)])
@pytest.mark.parametrize("intercept", [False, True])
def test_copied_and_constant_columns_leave_the_predictions_sound(shape, intercept):
    (M, N), rng = shape, np.random.default_rng(2)
    A, x = rng.standard_normal((M + 500, N)), np.r_[3.0, -2, 2, np.zeros(N - 3)]
    y = A @ x + rng.standard_normal(len(A))
    B = np.c_[A, A[:, :2], -A[:, 0], np.full(len(A), 0.1), np.zeros(len(A))]
    result = quiet_fit(B[:M], y[:M], intercept=intercept)
    assert np.mean((result.predict(B[M:]) - A[M:] @ x) ** 2) < 0.3
    assert result.estimate[-1] == 0 < result.variance[-1]
    # Copies make fit average runs that learned different priors. Without them there is one run.
    single = quiet_fit(np.c_[A, B[:, -1]][:M], y[:M], intercept=intercept)
    assert single.variance[-1] == pytest.approx(single.prior.variance, rel=0.1)


@pytest.mark.parametrize("given", [True, False])
def test_independent_entries_take_the_parallel_schedule_to_the_serial_answer(given, monkeypatch):
    rng = np.random.default_rng(3)
    profile = vpep.profiles.blocks([[1, 0.3], [0.5, 2]], (400, 700))
    A, y, _, known = observe(profile.sample(rng), 0.1, 15, rng)
    options = (known if given else {}) | {"intercept": True, "weights": rng.uniform(0.7, 1.3, 400)}
    fast = vpep.fit(A + 1, y, **options)
    monkeypatch.setattr(vpep.solvers.fitting, "fit_by_amp", lambda *_: None)
    sure = vpep.fit(A + 1, y, **options)
    assert (fast.schedule, sure.schedule) == ("parallel", "serial")
    assert np.sum((fast.estimate - sure.estimate) ** 2) < 0.03 * sure.variance.sum()
    assert fast.variance.sum() == pytest.approx(sure.variance.sum(), rel=0.05 if given else 0.1)
    assert fast.noise_variance == pytest.approx(sure.noise_variance, rel=0.05)
    assert fast.log_evidence == pytest.approx(sure.log_evidence, abs=1.5)


def test_panels_and_sparse_storage_give_the_same_parallel_answer(monkeypatch):
    rng = np.random.default_rng(4)
    A, y, _, _ = observe(
        rng.normal(1, 1, (400, 700)) * (rng.random((400, 700)) < 0.4), 0.1, 25, rng
    )
    results = [vpep.fit(form, y, intercept=True) for form in (A, sparse.csc_matrix(A))]
    monkeypatch.setattr("vpep.solvers._design._KEPT", 0)
    for result in [*results, vpep.fit(np.asfortranarray(A), y, intercept=True)]:
        assert result.schedule == "parallel"
        assert result.estimate == pytest.approx(results[0].estimate, abs=1e-3)


@pytest.mark.parametrize("kind", ["correlated", "not centred", "diagonal", "orthogonal"])
def test_other_matrices_take_the_serial_schedule(kind):
    rng = np.random.default_rng(5)
    A = {
        "correlated": lambda: chain(rng, 300, 600, 0.6),
        "not centred": lambda: rng.random((300, 600)),
        "diagonal": lambda: np.hstack([np.eye(300), np.zeros((300, 300))]),
        "orthogonal": lambda: np.linalg.qr(rng.standard_normal((600, 300)))[0].T,
    }[kind]()
    A, y, x, known = observe(A, 0.1, 25, rng)
    result = vpep.fit(A, y, **known)
    assert result.schedule == "serial"
    assert 0.5 < np.sum((result.estimate - x) ** 2) / result.variance.sum() < 2


def test_a_wide_correlated_problem_is_solved_without_a_square_of_its_columns():
    rng = np.random.default_rng(6)
    A = signal.lfilter([0.6], [1, -0.8], rng.standard_normal((120, 6000)))
    x = np.zeros(6000)
    x[rng.choice(6000, 6, replace=False)] = rng.choice([-1, 1], 6)
    y = A @ x + 0.3 * rng.standard_normal(120)
    tracemalloc.start()
    result = vpep.fit(A, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 6000**2 / 4
    assert np.array_equal(result.inclusion > 0.5, x != 0)


@pytest.mark.parametrize("shape", [(50, 100), (300, 600)])
@pytest.mark.parametrize("a, b", [(1e-12, 1e9), (1e20, 1e-20)])
def test_the_answer_does_not_depend_on_the_units(shape, a, b):
    rng = np.random.default_rng(7)
    A, y, _, _ = observe(rng.standard_normal(shape), 0.1, 20, rng)
    plain, scaled = vpep.fit(A, y, intercept=True), vpep.fit(a * A, b * y, intercept=True)
    assert scaled.estimate * a / b == pytest.approx(plain.estimate, abs=1e-5)
    assert scaled.inclusion == pytest.approx(plain.inclusion, abs=1e-4)
    assert scaled.log_evidence + (len(y) - 1) * np.log(b) == pytest.approx(
        plain.log_evidence, abs=0.01
    )


def test_columns_in_their_own_units_are_standardised_only_if_that_explains_y_better():
    rng = np.random.default_rng(8)
    A, y, x, _ = observe(rng.standard_normal((80, 120)), 0.1, 20, rng)
    units = 10 ** rng.uniform(-4, 4, 120)
    result = vpep.fit(A * units, y)
    assert np.sum((result.estimate * units - x) ** 2) < 0.02 * x @ x
    assert result.scale / units == pytest.approx(np.mean(result.scale / units), rel=0.3)
    A, y, _, _ = observe(rng.standard_normal((200, 60)) * np.geomspace(0.03, 1, 60), 0.5, 40, rng)
    assert (vpep.fit(A, y).scale == 1).all()


def test_each_group_learns_its_own_prior():
    rng = np.random.default_rng(9)
    A = rng.standard_normal((500, 500))
    x = np.r_[
        bernoulli_gaussian(0.8, 0, 9).sample(200, rng), bernoulli_gaussian(0.1).sample(300, rng)
    ]
    y = A @ x + 0.5 * rng.standard_normal(500)
    result = vpep.fit(A, y, groups=["busy"] * 200 + ["quiet"] * 300)
    for prior, part in zip((result.prior["busy"], result.prior["quiet"]), np.split(x, [200])):
        assert prior.weights[1] == pytest.approx(np.mean(part != 0), rel=0.15)
        assert prior.variance == pytest.approx(np.mean(part**2), rel=0.05)
    assert result.noise_variance == pytest.approx(0.25, rel=0.18)


@pytest.mark.parametrize("noise", [None, 0, 1e-30])
@pytest.mark.parametrize("shape", [(60, 100), (100, 20), (300, 600)])
def test_data_without_noise_are_recovered(shape, noise):
    rng = np.random.default_rng(10)
    A, y, x, _ = observe(rng.standard_normal(shape), 0.15, np.inf, rng)
    assert vpep.fit(A, y, noise_variance=noise).estimate == pytest.approx(x, abs=1e-4)


class OwnLaplace(vpep.priors.Prior):
    mean, variance, inner = 0.0, 2.0, vpep.priors.from_scipy(stats.laplace())

    def sample(self, size, rng=None):
        return self.inner.sample(size, rng)

    def tilted(self, r, precision):
        return self.inner.tilted(r, precision)


def test_intervals_are_quantiles_of_the_true_marginal():
    y, priors = np.array([0.3, -2, 2.2, 0.1, 0.2]), [OwnLaplace.inner, OwnLaplace()]
    priors += [bernoulli_gaussian(0.1, 0, 4), bernoulli_gaussian(0.1, 0, 4), vpep.priors.binary()]
    with warnings.catch_warnings(action="error"):
        low, high = vpep.fit(np.eye(5), y, prior=priors, noise_variance=1).interval(0.8)
    for j in (0, 1):
        grid = np.linspace(-12, 12, 24001)
        mass = integrate.cumulative_trapezoid(
            np.exp(-abs(grid) - (grid - y[j]) ** 2 / 2), initial=0
        )
        assert [low[j], high[j]] == pytest.approx(
            np.interp([0.1, 0.9], mass / mass[-1], grid), abs=0.02
        )
    slab, spike = 0.1 * stats.norm(0, 5**0.5).pdf(2.2), 0.9 * stats.norm.pdf(2.2)
    top = stats.norm(0.8 * 2.2, 0.8**0.5).isf(0.1 * (slab + spike) / slab)
    assert low[2] == 0 and high[2] == pytest.approx(top)
    assert [low[3], high[3], low[4], high[4]] == [0, 0, -1, 1]
