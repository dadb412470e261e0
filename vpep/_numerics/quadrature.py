"""The numerical integration behind the denoisers of :mod:`vpep.priors` (chapter 2)."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev, legendre

from .arrays import Array

_GAUSS_NODES, _GAUSS_WEIGHTS = legendre.leggauss(8)

# The Clenshaw-Curtis rule. Its nodes include both ends of a panel, so no peak can hide there.
_NODES = chebyshev.chebpts2(17)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, 16))
_WEIGHTS = chebyshev.chebval(1, chebyshev.chebint(_TO_SERIES, lbnd=-1))

_ACCURACY = 1e-9  # a panel's error, as a share of its density's whole mass
_MOST_HALVINGS = 200  # a panel is then 10⁻⁶⁰ of its first width
_MOST_ROUNDING = 1e-3  # of a huge log-density, or it would excuse any error
LOG_OF_ZERO = -1e300  # stands in for -∞, whose differences would be NaN


def gauss_rule(edges: Array) -> tuple[Array, Array]:
    """Nodes and weights of eight-point Gauss-Legendre rules between consecutive edges."""
    edges = np.unique(edges)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + _GAUSS_NODES)).ravel(), (half * _GAUSS_WEIGHTS).ravel()


def moments(
    log_density: Callable[[Array, Array], Array], edges: Array
) -> tuple[Array, Array, Array]:
    """Log-mass, mean and variance of many unnormalised densities at once.

    Density k is ``exp(log_density(x, k))`` between the sorted ``edges[k]``. A panel is halved
    while its error matters beside the mass found so far, which homes in on a peak of any width.
    SciPy's adaptive rules share their panels between integrands; here each needs its own.
    """
    n = len(edges)
    owner = np.repeat(np.arange(n), edges.shape[1] - 1)
    a = edges[:, :-1].ravel()
    b = edges[:, 1:].ravel()
    wide = b > a
    owner = owner[wide]
    a = a[wide]
    b = b[wide]
    panels = _integrate(log_density, owner, a, b)
    for _ in range(_MOST_HALVINGS):
        a, b, peak, mass, error, mean, variance = panels
        top = np.full(n, -np.inf)
        np.maximum.at(top, owner, peak)
        scale = np.exp(peak - top[owner])
        total = np.bincount(owner, scale * mass, n)
        split = scale * error > _ACCURACY * total[owner]
        if not split.any():
            share = scale * mass / total[owner]
            first = np.bincount(owner, share * mean, n)
            second = np.bincount(owner, share * (variance + (mean - first[owner]) ** 2), n)
            return top + np.log(total), first, second
        middle = (a[split] + b[split]) / 2
        halves = np.tile(owner[split], 2)
        new = _integrate(log_density, halves, np.r_[a[split], middle], np.r_[middle, b[split]])
        owner = np.r_[owner[~split], halves]
        panels = np.hstack([panels[:, ~split], new])
    raise ArithmeticError("The prior's density is too irregular to integrate; fit a mixture to it.")


def _integrate(
    log_density: Callable[[Array, Array], Array], owner: Array, a: Array, b: Array
) -> Array:
    """One column per panel; its mass and error are in units of exp(peak)."""
    half = (b - a) / 2
    x = np.clip(a[:, None] + half[:, None] * (1 + _NODES), a[:, None], b[:, None])
    log_f = np.maximum(log_density(x, owner[:, None]), LOG_OF_ZERO)
    peak = log_f.max(axis=1)
    f = np.exp(log_f - peak[:, None])
    height = f @ _WEIGHTS
    mean = (f * _NODES) @ _WEIGHTS / height
    variance = (f * (_NODES - mean[:, None]) ** 2) @ _WEIGHTS / height
    # The last Chebyshev coefficients measure the error, down to the rounding of x and of log f.
    error = np.abs(f @ _TO_SERIES[-2:].T).sum(axis=1)
    rounding = np.spacing(np.maximum(-a, b)) / (b - a)
    rounding += np.spacing(np.abs(peak)).clip(max=_MOST_ROUNDING)
    error[error < 4 * rounding] = 0
    return np.array(
        [a, b, peak, half * height, half * error, a + half * (1 + mean), half**2 * variance]
    )
