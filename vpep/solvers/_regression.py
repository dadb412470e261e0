"""Check and convert what is passed to :func:`vpep.fit`, and to its ``predict``."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from .._inputs.arguments import as_measurements, as_prior
from .._inputs.labels import difference, is_missing, labels, same_labels
from .._inputs.matrices import as_matrix, checked_energy
from .._inputs.validate import finite, fits_in_memory, nonnegative, usable_units, vector
from .._numerics.arrays import Array
from .._numerics.matrix import to_dense
from ..beyond.likelihoods import Likelihood
from ..priors import Prior
from ._design import Design


def as_design(
    A: Any, y: Any, weights: Any, intercept: bool, likelihood: Likelihood | None = None
) -> tuple[Design, Array, Array]:
    """The data in standard form, and y and the weights as vectors.

    An operator is written out, since its entries are needed. Under a likelihood, the design is the
    unweighted regression on a guess of z.
    """
    if not isinstance(intercept, bool | np.bool_):
        raise TypeError("intercept must be True or False; subtract a known one from y.")
    for name, value in (("y", y), ("weights", weights)):
        same_labels(A, 0, value, name)
    if fault := difference(labels(y, 0), labels(weights, 0)):
        raise ValueError(f"The labels of y and of weights differ: {fault}.")
    A = as_matrix(A)
    M, N = A.shape
    y = as_measurements(y, M, N)
    weights = vector(np.ones(M) if weights is None else weights, "weights", M, "row")
    if np.count_nonzero(nonnegative(weights, "weights")) <= intercept:
        raise ValueError(f"fit needs at least {1 + intercept} rows of positive weight.")
    if isinstance(A, LinearOperator):
        cure = "pass a sparse matrix, or use diagonal_ep, which needs only products with A"
        fits_in_memory(16.0 * M * N, "Writing out the operator A", cure)
        A = to_dense(A)
    if likelihood is not None:
        # A row that is left out may hold anything.
        likelihood.check(y := np.where(weights > 0, y, y[weights.argmax()]))
        fits_in_memory(48.0 * M * N, f"A likelihood on a {M}×{N} matrix", "use diagonal_ep")
    with np.errstate(all="ignore"):
        if likelihood is None:
            design = Design(A, y, weights, bool(intercept))
        else:
            design = on_guess(A, likelihood.guess(y), weights, intercept)
    if not np.isfinite(design.length).all() or not np.isfinite(design.centre).all():
        finite(A.data if sparse.issparse(A) else A, "A")
    for length in (design.length.max(), design.length[design.live].min(initial=1)):
        usable_units(length, "The length of a column of A")
    if y.any():
        usable_units(np.abs(y).max(), "The size of y")
    if not design.live.any() and not intercept:  # A is zero, unless its squares have underflowed
        checked_energy(A)
    return design, y, weights


def on_guess(A: Any, guess: Array, weights: Array, intercept: bool) -> Design:
    """The unweighted regression on a guess of z."""
    design = Design(A, guess, 1.0 * (weights > 0), bool(intercept))
    if design.power <= 1e-20 * max(np.mean(guess**2), 1e-9):  # every y is the same
        design.power = float(np.mean(guess**2)) or 1.0
    return design


def as_groups(A: Any, prior: Any, groups: Any, N: int) -> tuple[list[Prior] | None, Array, list]:
    """The distinct priors (None if they are to be learned), each column's group, and the labels."""
    for name, value in (("groups", groups), ("prior", prior)):
        same_labels(A, 1, value, name)
    if groups is not None:
        if isinstance(groups, Mapping | str) or np.shape(groups) != (N,):
            raise ValueError(f"groups must be a list of {N} labels, one per column of A.")
        each = np.asarray(groups, dtype=object).tolist()
        if any(map(is_missing, each)):
            raise ValueError("groups has a missing label; give every column one.")
        place = {label: g for g, label in enumerate(dict.fromkeys(each))}
        group = np.array([place[label] for label in each])
        if prior is None:
            return None, group, list(place)
        if not isinstance(prior, Mapping):
            raise TypeError("With groups, prior must be None or a dictionary from label to prior.")
        if missing := [label for label in place if label not in prior]:
            raise ValueError(f"prior has no entry for the group {missing[0]!r}.")
        return [as_prior(prior[label]) for label in place], group, list(place)
    if isinstance(prior, Mapping):
        raise TypeError("A dictionary of priors needs groups, a list with each column's label.")
    if isinstance(prior, Prior | str) or not np.iterable(prior):
        return None if prior is None else [as_prior(cast(Prior, prior))], np.zeros(N, dtype=int), []
    each = [as_prior(one) for one in prior]
    if len(each) != N:
        raise ValueError(f"prior lists {len(each)} priors, but A has {N} columns; give one each.")
    distinct = {id(one): one for one in each}
    place = {key: g for g, key in enumerate(distinct)}
    return list(distinct.values()), np.array([place[id(one)] for one in each]), []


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
