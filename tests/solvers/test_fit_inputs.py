"""What vpep.fit and EPRegressor accept, refuse and warn of."""

import copy
import pickle
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from sklearn import datasets, model_selection, pipeline, preprocessing
from sklearn.utils.estimator_checks import parametrize_with_checks

import vpep
from vpep.priors import bernoulli_gaussian
from vpep.solvers.sklearn import EPRegressor

pytestmark = pytest.mark.filterwarnings("error::vpep.ConvergenceWarning")
PRIOR = bernoulli_gaussian(0.2)


def draw(seed=0, shape=(60, 30)):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal(shape)
    return A, A @ PRIOR.sample(shape[1], rng) + 0.3 * rng.standard_normal(len(A))


A, y = draw()
FRAME = pd.DataFrame(A, columns=[f"gene {j}" for j in range(30)])


@pytest.mark.parametrize(
    "form", [np.ndarray.tolist, pd.DataFrame, sparse.coo_matrix, aslinearoperator, np.float32]
)
def test_every_form_of_a_matrix_gives_one_answer(form):
    plain, other = vpep.fit(A, y, intercept=True), vpep.fit(form(A), y[:, None], intercept=True)
    assert other.estimate == pytest.approx(plain.estimate, abs=1e-5)
    assert np.allclose(other.predict(form(A), True), plain.predict(A, True), atol=1e-4)


def test_a_call_repeats_exactly_and_changes_nothing():
    B, z = A.copy(), y.copy()
    first, second = (vpep.fit(B, z, intercept=True) for _ in range(2))
    assert np.array_equal(first.estimate, second.estimate)
    assert np.array_equal(B, A) and np.array_equal(z, y) and B.flags.writeable
    for again in (copy.deepcopy(first), pickle.loads(pickle.dumps(first))):
        assert np.array_equal(again.interval(), first.interval())


def test_a_row_of_weight_zero_is_left_out():
    weighted = vpep.fit(A, np.r_[y[:50], y[50:] + 1e3], weights=np.arange(60) < 50, intercept=True)
    short = vpep.fit(A[:50], y[:50], intercept=True)
    assert weighted.estimate == pytest.approx(short.estimate, abs=1e-6)
    assert weighted.log_evidence == pytest.approx(short.log_evidence)


@pytest.mark.parametrize("level, intercept", [(0, False), (0, True), (0.1, True)])
def test_a_constant_y_is_predicted(level, intercept):
    result = vpep.fit(A, np.full(60, level), intercept=intercept)
    assert result.predict(A) == pytest.approx(level)


def test_a_matrix_that_measures_nothing_leaves_the_prior():
    result = vpep.fit(np.ones((60, 3)), y, prior=PRIOR, intercept=True)
    assert result.variance == pytest.approx(0.2) and result.inclusion == pytest.approx(0.2)
    assert result.noise_variance == pytest.approx(y.var(ddof=1), rel=0.01)


def test_names_carry_through():
    result = vpep.fit(FRAME, pd.Series(y))
    strongest = FRAME.columns[np.abs(result.estimate).argmax()]
    assert strongest in repr(result) and "settled" in repr(result)
    assert result.to_frame().estimate.abs().idxmax() == strongest
    assert np.array_equal(result.predict(FRAME), result.predict(FRAME.to_numpy()))
    with pytest.raises(ValueError, match="another order"):
        result.predict(FRAME.iloc[:, ::-1])


@pytest.mark.parametrize(
    "change, cause",
    [
        ({"A": FRAME, "y": pd.Series(y).sort_values()}, "another order"),
        ({"A": FRAME.drop(3), "y": pd.Series(y).drop(7)}, "dropna"),
        ({"y": pd.Series(y), "weights": pd.Series(np.ones(60))[::-1]}, "another order"),
        ({"A": FRAME, "groups": pd.Series(0, FRAME.columns[::-1])}, "another order"),
        ({"A": A.T}, "pass A.T"),
        ({"A": np.where(A > 2, np.nan, A)}, "A contains NaN"),
        ({"A": sparse.csr_array(np.where(A > 2, np.inf, A))}, "A contains NaN"),
        ({"A": 1e200 * A}, "units"),
        ({"A": 1e-200 * A}, "units"),
        ({"y": 1e-200 * y}, "units"),
        ({"A": A + 0j}, "real_form"),
        ({"A": FRAME.assign(sex="f")}, "no text"),
        ({"weights": -np.ones(60)}, "weights must not be negative"),
        ({"weights": np.zeros(60)}, "positive weight"),
        ({"intercept": 40.0}, "True or False"),
        ({"prior": "sparse"}, "vpep.priors"),
        ({"prior": [PRIOR] * 3}, "3 priors"),
        ({"prior": {"a": PRIOR}}, "needs groups"),
        ({"prior": {"a": PRIOR}, "groups": ["b"] * 30}, "group 'b'"),
        ({"groups": [0] * 29 + [np.nan]}, "missing label"),
        ({"groups": [0, 1]}, "30 labels"),
        ({"noise_variance": np.ones(60)}, "weights"),
    ],
)
def test_bad_input_is_refused_with_its_cause(change, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        vpep.fit(**{"A": A, "y": y} | change)


def test_an_operator_too_large_to_write_out_is_sent_elsewhere():
    huge = LinearOperator((10**6, 10**6), lambda v: v, lambda v: v, dtype=float)
    with pytest.raises(MemoryError, match="sparse matrix, or use diagonal_ep"):
        vpep.fit(huge, np.ones(10**6))


@pytest.mark.parametrize("shape", [(200, 50), (100, 200), (300, 600)])
@pytest.mark.parametrize(
    "shift, options, cause",
    [
        (0, {"prior": bernoulli_gaussian(0.2, 0, 1e-3)}, "prior"),
        (0, {"prior": bernoulli_gaussian(0.2, 0, 1e3)}, "prior"),
        (0, {"prior": PRIOR, "noise_variance": 1e4}, "noise_variance"),
        (0, {"prior": PRIOR, "noise_variance": 1e-4}, "noise_variance"),
        (30, {}, "intercept=True"),
        (30, {"prior": PRIOR, "noise_variance": 0.09}, "intercept=True"),
    ],
)
def test_data_that_contradict_the_model_draw_a_warning(shape, shift, options, cause):
    A, y = draw(1, shape)
    with pytest.warns(vpep.ConvergenceWarning, match=cause):
        vpep.fit(A, y + shift, **options)


@pytest.mark.parametrize(
    "options", [{}, {"prior": PRIOR, "noise_variance": 0.09}, {"prior": PRIOR}]
)
def test_data_from_the_model_draw_none(options):
    for seed, shape in enumerate(10 * [(8, 3), (60, 30), (60, 80)]):
        assert vpep.fit(*draw(seed, shape), **options).converged


def test_copies_of_a_column_are_named():
    frame = FRAME.assign(twin=FRAME["gene 4"])
    with pytest.warns(vpep.ConvergenceWarning, match="'gene 4' and 'twin' are copies"):
        vpep.fit(frame, y + A[:, 4], prior=bernoulli_gaussian(0.01))


def test_a_run_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr("vpep.solvers.serial_schedule._SWEEPS", 2)
    with pytest.warns(vpep.ConvergenceWarning, match="did not settle in 2 sweeps"):
        result = vpep.fit(A, y)
    assert not result.converged and "NOT settled" in repr(result)


def test_only_long_work_shows_a_bar(monkeypatch, capsys):
    monkeypatch.delenv("VPEP_FRAMES", raising=False)
    monkeypatch.setattr("vpep._running.progress._PATIENCE", 1e3)
    vpep.fit(A, y)
    monkeypatch.setattr("vpep._running.progress._PATIENCE", 0)
    vpep.fit(A, y, progress=False)
    assert not capsys.readouterr().err
    vpep.fit(A, y)
    assert "sweeps" in capsys.readouterr().err


@parametrize_with_checks([EPRegressor()])
def test_scikit_learns_own_checks(estimator, check):
    with warnings.catch_warnings(action="ignore", category=vpep.ConvergenceWarning):
        check(estimator)


def test_the_regressor_works_in_a_pipeline_with_honest_error_bars():
    X, target = datasets.load_diabetes(return_X_y=True, as_frame=True)
    model = pipeline.make_pipeline(preprocessing.StandardScaler(), EPRegressor())
    assert model_selection.cross_val_score(model, X, target).mean() > 0.47
    mean, deviation = model.fit(X[:300], target[:300]).predict(X[300:], return_std=True)
    assert np.mean(((target[300:] - mean) / deviation) ** 2) == pytest.approx(1, abs=0.15)
    alone = EPRegressor().fit(X, target)
    assert alone.predict(X) == pytest.approx(X.to_numpy() @ alone.coef_ + alone.intercept_)
    with pytest.raises(ValueError, match="another order"):
        EPRegressor().fit(X, target.sort_values())


def test_importing_the_package_loads_neither_scikit_learn_nor_pandas():
    command = [sys.executable, "-c", "import sys, vpep; print(*sys.modules)"]
    assert not {"sklearn", "pandas"} & set(subprocess.check_output(command, text=True).split())
