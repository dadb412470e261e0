"""Check and convert what is passed to :func:`vpep.fit`, and to its ``predict``."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._inputs.arguments import as_measurements, as_noise_variance, as_prior
from .._inputs.labels import difference, is_missing, labels, same_labels
from .._inputs.matrices import as_matrix, checked_energy
from .._inputs.validate import finite, fits_in_memory, nonnegative, usable_units, vector
from .._numerics.arrays import Array
from .._numerics.matrix import to_dense
from ..beyond.likelihoods import Likelihood
from ..priors import Prior
from ._design import Design

_OPERATOR_BYTES = 16.0  # for each entry, while an operator is written out: two tables
_LIKELIHOOD_BYTES = 48.0  # for each entry, while the rows are reweighted: about six tables
_NO_SPREAD = 1e-20  # a guess whose variance is below this share of its mean square is constant
_LEAST_SQUARE = 1e-9  # stands in there for a mean square of zero


def as_design(
    A: Any, y: Any, weights: Any, intercept: bool, likelihood: Likelihood | None = None
) -> tuple[Design, Array, Array]:
    """The data in standard form, and y and the weights as vectors.

    An operator is written out, since its entries are needed. Under a likelihood, the design is the
    unweighted regression on a guess of z.
    """
    if not isinstance(intercept, bool | np.bool_):
        raise TypeError("intercept must be True or False; subtract a known one from y.")
    A, y, weights = _as_rows(A, y, weights)
    M, N = A.shape
    fewest = 2 if intercept else 1
    if np.count_nonzero(weights) < fewest:
        raise ValueError(f"fit needs at least {fewest} rows of positive weight.")
    if isinstance(A, LinearOperator):
        cure = "pass a sparse matrix, or use diagonal_ep, which needs only products with A"
        fits_in_memory(_OPERATOR_BYTES * M * N, "Writing out the operator A", cure)
        A = to_dense(A)
    if likelihood is not None:
        y = np.where(weights > 0, y, y[weights.argmax()])  # a row left out may hold anything
        likelihood.check(y)
        request = f"A likelihood on a {M}×{N} matrix"
        fits_in_memory(_LIKELIHOOD_BYTES * M * N, request, "use diagonal_ep")
    with np.errstate(all="ignore"):
        if likelihood is None:
            design = Design(A, y, weights, bool(intercept))
        else:
            design = on_guess(A, guess_of_z(likelihood, y), weights, intercept)
    _check_range(design, y)
    return design, y, weights


def _as_rows(A: Any, y: Any, weights: Any) -> tuple[Any, Array, Array]:
    """A as a matrix, and y and the weights as vectors with an entry for each of its rows."""
    same_labels(A, 0, y, "y")
    same_labels(A, 0, weights, "weights")
    if fault := difference(labels(y, 0), labels(weights, 0)):
        raise ValueError(f"The labels of y and of weights differ: {fault}.")
    A = as_matrix(A)
    M, N = A.shape
    y = as_measurements(y, M, N)
    if weights is None:
        return A, y, np.ones(M)
    return A, y, nonnegative(vector(weights, "weights", M, "row"), "weights")


def _check_range(design: Design, y: Array) -> None:
    """Refuse an A that is not finite, and units in which the work would overflow or vanish."""
    A = design.A
    if not np.isfinite(design.length).all() or not np.isfinite(design.centre).all():
        finite(A.data if sparse.issparse(A) else A, "A")
    for length in (design.length.max(), design.length[design.live].min(initial=1)):
        usable_units(length, "The length of a column of A")
    if y.any():
        usable_units(np.abs(y).max(), "The size of y")
    if not design.live.any() and not design.intercept:
        checked_energy(A)  # A is zero, unless its squares have underflowed


def guess_of_z(likelihood: Likelihood, y: Array, unit: float = 1.0) -> Array:
    """``likelihood.guess`` as floats, whatever kind of number it returns."""
    return np.asarray(likelihood.guess(y, unit), dtype=float)


def on_guess(A: Any, guess: Array, weights: Array, intercept: bool) -> Design:
    """The unweighted regression on a guess of z."""
    design = Design(A, guess, np.where(weights > 0, 1.0, 0.0), bool(intercept))
    mean_square = float(np.mean(guess**2))
    if design.power <= _NO_SPREAD * max(mean_square, _LEAST_SQUARE):  # every y is the same
        design.power = mean_square or 1.0
    return design


def as_noise(
    given: float | None,
    likelihood: Likelihood | None,
    prior_known: bool,
    intercept: bool,
    weights: Array,
) -> float | None:
    """The noise variance: as given, or as is usual for the likelihood; None to learn it."""
    noise = None
    if given is not None:
        if np.size(given) > 1:
            raise ValueError(
                "noise_variance must be one number; pass 1, and weights=1 / variances."
            )
        noise = as_noise_variance(given)
    if likelihood is None:
        return noise
    if noise is None:
        noise = likelihood.usual_noise(prior_known, intercept)
    if noise == 0 and not np.isin(weights, (0, 1)).all():
        raise ValueError(
            "weights divide noise_variance, which is 0 here, so they would do nothing. "
            "Repeat a row to count it twice, or give it weight 0 to leave it out."
        )
    return None if noise is None else float(noise)


def as_groups(A: Any, prior: Any, groups: Any, N: int) -> tuple[list[Prior] | None, Array, list]:
    """The distinct priors (None if they are to be learned), each column's group, and the labels."""
    same_labels(A, 1, groups, "groups")
    same_labels(A, 1, prior, "prior")
    if groups is not None:
        group, names = _numbered(_group_labels(groups, N))
        return _priors_by_label(prior, names), group, names
    if isinstance(prior, Mapping):
        raise TypeError("A dictionary of priors needs groups, a list with each column's label.")
    if prior is None:
        return None, np.zeros(N, dtype=int), []
    if isinstance(prior, Prior | str) or not np.iterable(prior):
        return [as_prior(cast(Prior, prior))], np.zeros(N, dtype=int), []
    each = [as_prior(one) for one in prior]
    if len(each) != N:
        raise ValueError(f"prior lists {len(each)} priors, but A has {N} columns; give one each.")
    # Columns that hold the same object are denoised in one call.
    distinct = {id(one): one for one in each}
    group, _ = _numbered([id(one) for one in each])
    return list(distinct.values()), group, []


def _group_labels(groups: Any, N: int) -> list:
    if isinstance(groups, Mapping | str) or np.shape(groups) != (N,):
        raise ValueError(f"groups must be a list of {N} labels, one per column of A.")
    each = np.asarray(groups, dtype=object).tolist()
    if any(map(is_missing, each)):
        raise ValueError("groups has a missing label; give every column one.")
    return each


def _numbered(keys: list) -> tuple[Array, list]:
    """Each key's place among the distinct keys, and those, in the order of first appearance."""
    place = {key: g for g, key in enumerate(dict.fromkeys(keys))}
    return np.array([place[key] for key in keys]), list(place)


def _priors_by_label(prior: Any, names: list) -> list[Prior] | None:
    if prior is None:
        return None
    if not isinstance(prior, Mapping):
        raise TypeError("With groups, prior must be None or a dictionary from label to prior.")
    for name in names:
        if name not in prior:
            raise ValueError(f"prior has no entry for the group {name!r}.")
    return [as_prior(prior[name]) for name in names]


def new_rows(A: Any, names: list[Any] | None, N: int) -> Any:
    """Rows to predict at, which must have the columns that were fitted, in their order."""
    if getattr(A, "ndim", 2) == 1:
        raise ValueError("A_new must be a matrix; for one row, pass [row] or frame.iloc[[i]].")
    if fault := difference(names, labels(A, 1)):
        raise ValueError(
            f"The columns of A_new are not those that were fitted: {fault}. Pass "
            "A_new[result.names]; or, if they do correspond by position, A_new.to_numpy()."
        )
    A = as_matrix(A)
    if A.shape[1] != N:
        raise ValueError(f"A_new has {A.shape[1]} columns, but the fit has {N}.")
    if not isinstance(A, LinearOperator):
        finite(A.data if sparse.issparse(A) else A, "A_new")
    return A
