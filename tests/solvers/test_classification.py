"""`fit` under a likelihood, and the scikit-learn classifier."""

import warnings

import numpy as np
import pandas as pd
import pytest
from blurred import Blurred
from scipy import sparse, special, stats
from sklearn.datasets import load_breast_cancer
from sklearn.linear_model import LogisticRegression, PoissonRegressor
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV, StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import vpep
from vpep.beyond.likelihoods import logistic, poisson, quantized, sign
from vpep.solvers.sklearn import EPClassifier

pytestmark = pytest.mark.filterwarnings("error::vpep.ConvergenceWarning")


def data(likelihood, M=200, N=8, noise=0.0, level=0.0, seed=0):
    rng = np.random.default_rng(seed)
    A, x = rng.normal(size=(M, N)), np.r_[1, -0.7, np.zeros(N - 2)]
    return A, x, likelihood.sample(level + A @ x + noise**0.5 * rng.normal(size=M), rng)


@pytest.mark.parametrize("name", ["sign", "quantized", "logistic", "poisson"])
def test_fit_matches_the_posterior_on_a_grid(name):
    likelihood = dict(
        sign=sign(), quantized=quantized([-1, 1]), logistic=logistic(), poisson=poisson()
    )[name]
    noise = 1.0 if name in ("sign", "quantized") else 0.0
    A, _, y = data(likelihood, 25, 2, noise)
    axis = np.linspace(-5, 5, 201)
    x = np.reshape(np.meshgrid(axis, axis), (2, -1))

    def chance(y, z):
        ends = np.array([-np.inf, -1, 1, np.inf])
        if name == "quantized":
            return special.ndtr(ends[int(y) + 1] - z) - special.ndtr(ends[int(y)] - z)
        if name == "poisson":
            return stats.poisson.pmf(y, np.exp(z))
        return (special.ndtr if name == "sign" else special.expit)(y * z)

    weight = stats.norm.pdf(x).prod(axis=0) * np.prod([chance(*row) for row in zip(y, A @ x)], 0)
    evidence, weight = np.log(weight.sum() * 0.05**2), weight / weight.sum()
    mean = x @ weight
    variance = (x - mean[:, None]) ** 2 @ weight
    result = vpep.fit(
        A, y, prior=vpep.priors.gaussian(), noise_variance=noise, likelihood=likelihood
    )
    assert np.abs(result.estimate - mean).max() < 0.06 * variance.min() ** 0.5
    assert result.variance == pytest.approx(variance, rel=0.07)
    assert result.log_evidence == pytest.approx(evidence, abs=0.05)
    new = np.array([[1.0, 1.0]])
    expected = chance(1, (new @ x)[0]) @ weight
    assert np.exp(result.log_probability(new, [1]))[0] == pytest.approx(expected, rel=0.03)


def test_a_gaussian_likelihood_gives_the_linear_fit():
    A, _, y = data(Blurred(), 40, noise=0.2, level=3)
    options = dict(prior=vpep.priors.bernoulli_gaussian(0.3), intercept=True)
    weights = np.r_[0, np.geomspace(0.2, 5, 39)]
    found = vpep.fit(A, y, noise_variance=0.2, weights=weights, likelihood=Blurred(), **options)
    plain = vpep.fit(A, y, noise_variance=1, weights=weights / (0.2 + 0.09 * weights), **options)
    assert found.estimate == pytest.approx(plain.estimate, abs=5e-3)
    assert found.intercept == pytest.approx(plain.intercept, abs=5e-3)
    assert found.predict(A[:5]) == pytest.approx(plain.predict(A[:5]), abs=0.05)


def test_the_evidence_integrates_the_intercept_under_its_prior():
    y, level = np.arange(30) < 8, np.linspace(-8, 8, 2001)
    each = special.expit(level) ** 8 * special.expit(-level) ** 22 * stats.norm.pdf(level, 0, 20)
    result = vpep.fit(np.zeros((30, 1)), y, likelihood=logistic(), intercept=True)
    assert result.log_evidence == pytest.approx(np.log(each.sum() * 0.008), abs=0.02)
    assert result.intercept == pytest.approx(level @ each / each.sum(), abs=0.02)


@pytest.mark.parametrize(
    "likelihood, level", [(quantized(1000 + np.arange(-2, 3)), 1000), (poisson(), 1)], ids=repr
)
def test_fit_learns_the_noise_the_intercept_and_the_support(likelihood, level):
    A, x, y = data(likelihood, 1500, 20, noise=0.3, level=level)
    result = vpep.fit(A + 5, y, likelihood=likelihood, intercept=True)
    assert result.noise_variance == pytest.approx(0.3, rel=0.15)
    assert np.flatnonzero(result.inclusion > 0.9).tolist() == [0, 1]
    assert result.estimate == pytest.approx(x, abs=0.07)
    assert result.intercept + 5 * result.estimate.sum() == pytest.approx(level, abs=0.07)
    assert result.predict(A + 5).mean() == pytest.approx(y.mean(), rel=0.08)


@pytest.mark.parametrize("level", [-3, 12])
def test_counts_that_are_rare_or_huge_agree_with_maximum_likelihood(level):
    A, _, y = data(poisson(), 1500, 2, level=level)
    rival = PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-8).fit(A, y / y.mean())
    result = vpep.fit(A, y, likelihood=poisson(), intercept=True, noise_variance=0)
    assert (np.abs(result.estimate - rival.coef_) < 0.3 * np.sqrt(result.variance)).all()


def test_counts_that_scatter_too_much_for_the_given_noise_warn():
    A, _, y = data(poisson(), noise=1, level=3)
    with pytest.warns(vpep.ConvergenceWarning, match="y scatters"):
        vpep.fit(A, y, likelihood=poisson(), intercept=True, noise_variance=0)


@pytest.mark.parametrize("shape", [(60, 150), (120, 700)])
def test_more_unknowns_than_labels(shape):
    A, x, y = data(sign(), *shape, noise=0.01)
    result = vpep.fit(A, y, likelihood=sign())
    assert result.estimate @ x > 0.95 * np.linalg.norm(result.estimate) * np.linalg.norm(x)


@pytest.mark.parametrize("likelihood", [sign(), logistic()], ids=repr)
def test_predictions_follow_the_labels_coding(likelihood):
    A, _, y = data(likelihood, 60, noise=1)
    signed, bits, truths = (
        vpep.fit(*pair, likelihood=likelihood)
        for pair in ((A, y), (sparse.csr_array(A), 1 * (y > 0)), (A, pd.Series(y > 0)))
    )
    chance, deviation = bits.predict(A, return_std=True)
    assert chance == pytest.approx(np.exp(bits.log_probability(A, np.ones(60))))
    assert deviation**2 == pytest.approx(chance * (1 - chance))
    assert signed.predict(A) == pytest.approx(2 * chance - 1, abs=1e-6)
    assert truths.predict(A) == pytest.approx(chance, abs=1e-6)


def test_weights_that_could_do_nothing_are_refused():
    A, _, y = data(logistic(), 20)
    with pytest.raises(ValueError, match="would do nothing"):
        vpep.fit(A, y, likelihood=logistic(), weights=np.full(20, 2.0))


def test_the_classifier_passes_scikit_learns_checks():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        results = check_estimator(EPClassifier())
    assert sum(result["status"] == "passed" for result in results) > 40


def test_log_loss_on_breast_cancer_is_near_tuned_logistic_regression():
    X, y = load_breast_cancer(return_X_y=True)
    pipeline = make_pipeline(StandardScaler(), LogisticRegression(solver="newton-cholesky"))
    grid = {"logisticregression__C": np.geomspace(0.03, 30, 10)}
    folds = StratifiedKFold(5, shuffle=True, random_state=0)
    ours, rival = (
        -cross_val_score(model, X, y, cv=folds, scoring="neg_log_loss").mean()
        for model in (EPClassifier(), GridSearchCV(pipeline, grid, scoring="neg_log_loss"))
    )
    assert ours < 1.1 * rival


@pytest.mark.parametrize("link", ["logistic", "probit"])
def test_separable_and_rare_classes_get_finite_sensible_answers(link):
    X, fresh = np.random.default_rng(0).normal(size=(2, 300, 5))
    model = EPClassifier(link=link).fit(X, X[:, 0] > 0)
    assert 3 < model.coef_[0, 0] < 30 and model.score(fresh, fresh[:, 0] > 0) > 0.97
    assert log_loss(fresh[:, 0] > 0, model.predict_proba(fresh)) < 0.1
    assert np.isfinite(model.decision_function(1e6 * fresh)).all()
    for ones in (1, 3):
        chance = EPClassifier(link=link).fit(X, np.arange(300) < ones).predict_proba(fresh)[:, 1]
        assert ones / 600 < chance.mean() < 3 * ones / 300 and chance.max() < 0.5


def test_probabilities_allow_for_the_uncertainty_of_the_coefficients():
    X, _, y = data(logistic(), 25, 2)
    model, far = EPClassifier().fit(X, y), np.array([[30.0, -20.0]])
    assert 0 < model.decision_function(far)[0] < (far @ model.coef_[0] + model.intercept_)[0] / 3


def test_a_third_class_is_named_by_its_row():
    with pytest.raises(ValueError, match="'Yes', is first in row 3"):
        EPClassifier().fit(np.eye(5), ["no", "yes", "no", "Yes", "yes"])


@pytest.mark.parametrize("edge", [0, 0.3])
@pytest.mark.parametrize("known", ["noise", "prior"])
def test_one_threshold_gives_the_same_answer_in_any_units(edge, known):
    A, x, y = data(quantized([edge]), M=600, noise=0.25)

    def estimate(unit):
        prior = vpep.priors.bernoulli_gaussian(0.25, variance=0.75 * unit**2)
        given = {"noise_variance": 0.25 * unit**2} if known == "noise" else {"prior": prior}
        return vpep.fit(A, y, likelihood=quantized([edge * unit]), **given).estimate / unit

    assert estimate(1) == pytest.approx(x, abs=0.3)
    for unit in (1e-4, 1e4):
        assert estimate(unit) == pytest.approx(estimate(1), abs=1e-3)


def test_one_threshold_away_from_zero_needs_a_unit():
    A, x, y = data(quantized([0.3]), M=600, noise=0.25)
    with pytest.raises(ValueError, match="Give noise_variance or a prior"):
        vpep.fit(A, y, likelihood=quantized([0.3]))
    result = vpep.fit(A, y, likelihood=quantized([0.3]), intercept=True)
    assert result.estimate == pytest.approx(x / 0.5, abs=0.5)


def test_a_missing_label_is_named_by_its_row():
    A, _, y = data(sign())
    y[7] = np.nan
    with pytest.raises(ValueError, match="NaN.* row 7"):
        vpep.fit(A, y, likelihood=sign())
    words = [None if row == 7 else "yes" if label > 0 else "no" for row, label in enumerate(y)]
    for labels in (y, words, pd.Series(words, dtype="string")):
        with pytest.raises(ValueError, match="no label .* in row 7"):
            EPClassifier().fit(A, labels)


def test_amp_refuses_the_rows_replies():
    problem = vpep.Model(vpep.profiles.flat((9, 9)), vpep.priors.binary(), 0.1, sign()).sample(0)
    with pytest.raises(ValueError, match="with_sites"):
        vpep.amp(problem.with_sites(vpep.Message(problem.y, np.ones(9))))
