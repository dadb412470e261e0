"""An answer with nothing to tune: choose a schedule, learn what is not given (chapter 15)."""

import os
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from .._inputs.arguments import as_likelihood, as_noise_variance
from .._inputs.labels import labels
from .._inputs.validate import fits_in_memory, generator
from .._numerics.arrays import Array, Seed
from ..beyond.likelihoods import Likelihood
from ..priors import bernoulli_gaussian
from ..record import ConvergenceWarning
from ._design import Design
from ._regression import as_design, as_groups, on_guess
from ._verdict import doubt
from .amp_schedule import fit_by_amp
from .evidence import Outcome, average
from .grouped_prior import GroupedPrior
from .result import Fit
from .reweighting import RowSites
from .serial_schedule import serial_ep

_PATIENCE = 2  # seconds of work before a progress bar appears


def fit(
    A: Any,
    y: ArrayLike,
    *,
    prior: Any = None,
    noise_variance: float | None = None,
    intercept: bool = False,
    likelihood: Likelihood | None = None,
    weights: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    rng: Seed = 0,
    progress: bool = True,
) -> Fit:
    """The posterior of x in y = Ax + w, learning whatever is not given.

    Parameters
    ----------
    A : array, data frame, sparse matrix or linear operator
        One row for each measurement. An operator is written out as an array.
    y : array_like
        The measurements. If A and y both have labels, these must be the same.
    prior : Prior, list of Prior or dict, optional
        One for all the columns, one for each, or one for each label of ``groups``. By default a
        Bernoulli-Gaussian prior of mean zero is learned. If the columns differ much in length,
        it is learned with and without standardising them, and the better evidence decides.
    noise_variance : float, optional
        Learned by default. Noise more than 120 dB below y is taken to be at that level.
    intercept : bool
        Whether to add an unknown constant to Ax.
    likelihood : Likelihood, optional
        The law of y given Ax + w, from :mod:`vpep.beyond.likelihoods`. The schedule is then the serial
        one, on a dense copy of A. With ``logistic()``, w is 0 unless its variance is given. Signs
        cannot tell the scale of x, so with ``sign()`` and no prior, w has the variance 1. So it
        has for any single threshold, if there is an intercept.
    weights : array_like, optional
        Row i has the noise variance ``noise_variance / weights[i]``. Weight 0 leaves it out.
    groups : array_like, optional
        A label for each column. Columns with one label share a prior, given or learned.
    rng : int or numpy.random.Generator
        Sets the order of the updates. The same seed gives the same answer.
    progress : bool
        Whether to show a bar once the work has taken two seconds.

    Warns
    -----
    ConvergenceWarning
        If the run did not settle, or the data contradict the model. It names the likely cause.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> A = rng.standard_normal((40, 80))
    >>> y = 3 * A[:, 7] - 2 * A[:, 50] + 0.1 * rng.standard_normal(40)
    >>> result = fit(A, y)
    >>> np.flatnonzero(result.inclusion > 0.5), result.estimate[[7, 50]].round(1)
    (array([ 7, 50]), array([ 3., -2.]))
    """
    design, y, weights = as_design(A, y, weights, intercept, as_likelihood(likelihood))
    rng = generator(rng)
    given, group, group_names = as_groups(A, prior, groups, design.shape[1])
    if noise_variance is not None and np.size(noise_variance) > 1:
        raise ValueError("noise_variance must be one number; pass 1, and weights=1 / variances.")
    noise = None if noise_variance is None else as_noise_variance(noise_variance)
    rows = None
    if likelihood is not None:
        noise = likelihood.usual_noise(bool(given), intercept) if noise is None else noise
        if noise == 0 and not np.isin(weights, (0, 1)).all():
            raise ValueError(
                "weights divide noise_variance, which is 0 here, so they would do nothing. "
                "Repeat a row to count it twice, or give it weight 0 to leave it out."
            )
        squares = np.array([one.variance + one.mean**2 for one in given])[group] if given else 0
        unit = np.sqrt((noise or 0) + np.sum(design.length**2 * squares) / design.rows) or 1.0
        guess = likelihood.guess(y, float(unit))
        design = on_guess(design.A, guess, weights, intercept)
        rows = partial(RowSites, design, y, guess, weights, likelihood, noise)
    starts = [GroupedPrior(given, group, design.length)] if given else _starts(design, group)
    silent = not progress or bool(os.environ.get("VPEP_FRAMES"))
    with tqdm(desc="fit", unit=" sweeps", delay=_PATIENCE, leave=False, disable=silent) as bar:
        outcome = _solve(design, starts, noise, not given, rng, bar.update, rows)
    names = labels(A, 1)
    if text := doubt(design, outcome, noise, not given, names):
        warnings.warn(text, ConvergenceWarning, stacklevel=2)
    if not given:
        learned = outcome.prior.priors
        prior = dict(zip(group_names, learned)) if group_names else learned[0]
    noise = outcome.noise_variance if noise is None else noise
    return Fit(design, outcome, prior, noise, names, likelihood, bool(y.min() < 0))


def _starts(design: Design, group: Array) -> list[GroupedPrior]:
    """Sparse priors that explain most of y: on x, and on x standardised if that differs much."""
    units = [design.length]
    lengths = design.length[design.live]
    if len(lengths) and lengths.max() > 2 * lengths.min():
        units.append(np.where(design.live, design.typical, design.length))
    density = min(0.5, 0.2 * design.rows / len(group))
    signal = 0.75 * design.rows * design.power / (density * len(group))
    starts = []
    for unit in units:
        live = np.bincount(group, design.live)
        energy = np.where(live, np.bincount(group, design.live * unit**2), design.typical**2)
        priors = [bernoulli_gaussian(density, variance=v) for v in signal * live.clip(1) / energy]
        starts.append(GroupedPrior(priors, group, unit))
    return starts


def _solve(
    design: Design,
    starts: list[GroupedPrior],
    noise: float | None,
    learn: bool,
    rng: np.random.Generator,
    tick: Callable[[], object],
    rows: Callable[[], RowSites] | None,
) -> Outcome:
    """The fast schedule where it is valid and settles, and else the sure one."""
    request = "A's entries are not independent enough for the fast schedule, and the other"
    request = "A likelihood needs the serial schedule, which" if rows else request
    size = 64.0 * min(design.shape) * design.shape[1]

    def serial(prior: GroupedPrior) -> Outcome:
        fits_in_memory(size, request, "use fewer columns, or diagonal_ep")
        return serial_ep(design, prior, noise, learn, rng, tick, rows() if rows else None)

    def either(prior: GroupedPrior) -> Outcome:
        fast = None if rows else fit_by_amp(design, prior, noise, learn, rng, tick)
        return fast or serial(prior)

    found = [(either(prior), prior) for prior in starts]
    best, prior = max(found, key=lambda pair: _merit(pair[0]))
    if best.schedule == "parallel" or size > 2e7:
        return best
    # Columns that look alike give the posterior several modes. Where it is cheap, look for more.
    alone = best.converged and design.most_alike(best.means[0])[0] <= 0.8
    runs = [best] if alone else [best, serial(prior), serial(prior)]
    runs.sort(key=_merit, reverse=True)
    return average([run for run in runs if _merit(run) > _merit(runs[0]) - 2])


def _merit(outcome: Outcome) -> float:
    """The evidence, which is to be trusted less if the run did not settle."""
    return outcome.log_evidence - 5 * (not outcome.converged)
