""":func:`vpep.fit` as scikit-learn estimators (chapters 15 and 19). Needs the ``sklearn`` extra."""

from typing import Any

import numpy as np
from scipy.special import log_softmax

try:
    from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
    from sklearn.utils.multiclass import check_classification_targets
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "vpep.solvers.sklearn needs scikit-learn 1.6 or later; install it."
    ) from error

from .._inputs.labels import is_missing, same_labels
from ..beyond.likelihoods import logistic, sign
from .fitting import fit

_INPUT: dict[str, Any] = {"accept_sparse": "csr", "dtype": [np.float64, np.float32]}


class _Estimator(BaseEstimator):
    """What the two estimators share."""

    prior: Any
    groups: Any
    fit_intercept: bool
    random_state: Any

    def _checked(self, X: Any, y: Any, **options: Any) -> tuple[Any, Any]:
        same_labels(X, 0, y, "y")
        for name in ("prior", "groups"):
            same_labels(X, 1, getattr(self, name), name)
        return validate_data(self, X, y, ensure_min_samples=2, **_INPUT, **options)

    def _fit(self, X: Any, y: Any, **options: Any) -> None:
        seed = self.random_state
        if isinstance(seed, np.random.RandomState):
            seed = seed.randint(np.iinfo(np.int32).max)
        self.result_ = fit(
            X,
            y,
            prior=self.prior,
            intercept=self.fit_intercept,
            groups=self.groups,
            rng=seed,
            progress=False,
            **options,
        )
        if hasattr(self, "feature_names_in_"):
            self.result_.names = list(self.feature_names_in_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


class EPRegressor(RegressorMixin, _Estimator):
    """Bayesian linear regression with a learned sparse prior, and nothing to tune.

    It takes no ``sample_weight``, which scikit-learn defines as repeated rows. For rows of unequal
    noise, use ``weights`` in :func:`vpep.fit`.

    Parameters
    ----------
    prior, noise_variance, groups
        As in :func:`vpep.fit`; what is None is learned.
    fit_intercept : bool
        Whether to add an unknown constant.
    random_state : int, numpy.random.RandomState or None
        Sets the order of the updates.

    Attributes
    ----------
    coef_, intercept_ : ndarray, float
        The posterior means.
    result_ : vpep.solvers.result.Fit
        The rest: variances, inclusion probabilities, intervals and the evidence.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> X, y = load_diabetes(return_X_y=True)
    >>> round(EPRegressor().fit(X, y).score(X, y), 1)
    0.5
    """

    def __init__(
        self,
        *,
        prior: Any = None,
        noise_variance: float | None = None,
        fit_intercept: bool = True,
        groups: Any = None,
        random_state: Any = 0,
    ) -> None:
        self.prior = prior
        self.noise_variance = noise_variance
        self.groups = groups
        self.fit_intercept = fit_intercept
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> "EPRegressor":
        """Fit the model. If X and y both have an index, it must be the same."""
        X, y = self._checked(X, y, y_numeric=True)
        self._fit(X, y, noise_variance=self.noise_variance)
        self.coef_ = self.result_.estimate.copy()
        self.intercept_ = self.result_.intercept
        return self

    def predict(self, X: Any, return_std: bool = False) -> Any:
        """The mean of y, and if asked its standard deviation, noise included."""
        check_is_fitted(self)
        return self.result_.predict(validate_data(self, X, reset=False, **_INPUT), return_std)


class EPClassifier(ClassifierMixin, _Estimator):
    """Bayesian logistic regression for two classes, with a learned sparse prior (chapter 19).

    Its probabilities allow for the uncertainty of the coefficients, and so stay off 0 and 1 even if
    the classes are separable. For more classes, wrap it in ``OneVsRestClassifier``.

    Parameters
    ----------
    prior, groups, fit_intercept, random_state
        As in :class:`EPRegressor`.
    link : {"logistic", "probit"}
        The probability of the second class, as a function of the linear score.

    Attributes
    ----------
    classes_ : ndarray
        The two labels, sorted.
    coef_, intercept_ : ndarray
        The posterior means, of shapes (1, N) and (1,).
    result_ : vpep.solvers.result.Fit
        The rest: variances, inclusion probabilities, intervals and the evidence.

    Examples
    --------
    >>> model = EPClassifier().fit([[-2], [-1], [1], [2]], ["no", "no", "yes", "yes"])
    >>> model.predict([[-3], [3]]).tolist()
    ['no', 'yes']
    """

    def __init__(
        self,
        *,
        prior: Any = None,
        link: str = "logistic",
        fit_intercept: bool = True,
        groups: Any = None,
        random_state: Any = 0,
    ) -> None:
        self.prior = prior
        self.link = link
        self.groups = groups
        self.fit_intercept = fit_intercept
        self.random_state = random_state

    def fit(self, X: Any, y: Any) -> "EPClassifier":
        """Fit the model. If X and y both have an index, it must be the same."""
        if self.link not in ("logistic", "probit"):
            raise ValueError(f'link must be "logistic" or "probit", not {self.link!r}.')
        _refuse_missing_labels(y)
        X, y = self._checked(X, y)
        classes, index = _two_classes(y)
        if self.link == "probit":
            self._fit(X, index, likelihood=sign(), noise_variance=1.0)
        else:
            self._fit(X, index, likelihood=logistic(), noise_variance=0.0)
        self.classes_ = classes
        self.coef_ = self.result_.estimate[None].copy()
        self.intercept_ = np.array([self.result_.intercept])
        return self

    def predict_log_proba(self, X: Any) -> Any:
        """``[i, class]``, the logarithm of :meth:`predict_proba`, accurate in the tails too."""
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, **_INPUT)
        both = [self.result_.log_probability(X, np.full(X.shape[0], k)) for k in (0, 1)]
        return log_softmax(np.transpose(both), axis=1)

    def predict_proba(self, X: Any) -> Any:
        """``[i, class]``, each class's probability, averaged over the posterior."""
        return np.exp(self.predict_log_proba(X))

    def decision_function(self, X: Any) -> Any:
        """``[i]``, the log-odds of the second class under :meth:`predict_proba`."""
        return np.diff(self.predict_log_proba(X))[:, 0]

    def predict(self, X: Any) -> Any:
        """The more probable class."""
        second = self.decision_function(X) > 0
        return self.classes_[np.where(second, 1, 0)]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags


def _refuse_missing_labels(y: Any) -> None:
    if y is None:  # which scikit-learn reports in its own words
        return
    for row, label in enumerate(np.asarray(y, dtype=object).ravel().tolist()):
        if is_missing(label):
            raise ValueError(f"y has no label (NaN or None) in row {row}; remove such rows.")


def _two_classes(y: Any) -> tuple[Any, Any]:
    """The two labels, sorted, and for each row 0 or 1."""
    check_classification_targets(y)
    classes, first, index, sizes = np.unique(
        y, return_index=True, return_inverse=True, return_counts=True
    )
    if len(classes) == 1:
        raise ValueError(f"y has only one class, {classes.tolist()[0]!r}; two are needed.")
    if len(classes) > 2:
        rare = np.lexsort((-first, sizes))[0]
        raise ValueError(
            f"Only binary classification is supported. y has {len(classes)} classes, of which "
            f"the rarest, {classes.tolist()[rare]!r}, is first in row {first[rare]}. "
            "Correct it, or use sklearn.multiclass.OneVsRestClassifier."
        )
    return classes, index
