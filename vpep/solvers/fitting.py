"""An answer with nothing to tune: choose a schedule, learn what is not given (chapter 15)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.arguments import as_likelihood
from .._inputs.labels import labels
from .._inputs.validate import fits_in_memory, generator
from .._numerics.arrays import Array, Seed
from .._running.alerts import warn
from .._running.progress import progress_bar
from ..beyond.likelihoods import Likelihood
from ..priors import Prior
from ._design import Design
from ._regression import as_design, as_groups, as_noise, guess_of_z, on_guess
from ._starts import sparse_starts
from ._verdict import doubt
from .amp_schedule import fit_by_amp
from .evidence import Outcome, average
from .grouped_prior import GroupedPrior
from .result import Fit
from .reweighting import RowSites
from .serial_schedule import serial_ep

_SERIAL_BYTES = 64.0  # for each entry of the compressed matrix: about eight tables of its size

# The search for more modes of the posterior. These values were tuned on simulations.
_CHEAP = 2e7  # it is made only if the serial schedule needs at most so many bytes,
_ALIKE = 0.8  # and the run did not settle, or two columns correlate more than this
_MORE_RUNS = 2
_RIVAL = 2  # a run joins the average if its log-evidence is within this of the best
_UNSETTLED = 5  # taken off the log-evidence of a run that did not settle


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
        The law of y given Ax + w, from :mod:`vpep.beyond.likelihoods`. The schedule is then the
        serial one, on a dense copy of A. With ``logistic()``, w is 0 unless its variance is given.
        Signs cannot tell the scale of x, so with ``sign()`` and no prior, w has the variance 1. So
        it has for any single threshold, if there is an intercept.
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
    learn = given is None
    noise = as_noise(noise_variance, likelihood, not learn, intercept, weights)
    new_row_sites = None
    if likelihood is not None:
        guess = guess_of_z(likelihood, y, _size_of_z(design, given, group, noise))
        design = on_guess(design.A, guess, weights, intercept)
        new_row_sites = partial(RowSites, design, y, guess, weights, likelihood, noise)
    if given is None:
        starts = sparse_starts(design, group)
    else:
        starts = [GroupedPrior(given, group, design.length)]

    with progress_bar(show=progress, desc="fit", unit=" sweeps") as bar:
        outcome = _Solver(design, noise, learn, rng, bar.update, new_row_sites).best(starts)

    names = labels(A, 1)
    if text := doubt(design, outcome, noise, learn, names):
        warn(text)
    if learn:
        learned = outcome.prior.priors
        prior = dict(zip(group_names, learned)) if group_names else learned[0]
    if noise is None:
        noise = outcome.noise_variance
    return Fit(design, outcome, prior, noise, names, likelihood, signed=bool(y.min() < 0))


def _size_of_z(
    design: Design, priors: list[Prior] | None, group: Array, noise: float | None
) -> float:
    """The root mean square of Ax + w, by as much of the model as is given; 1 if that is nothing."""
    power = noise or 0.0
    if priors is not None:
        squares = np.array([float(one.variance) + float(one.mean) ** 2 for one in priors])
        power += np.sum(design.length**2 * squares[group]) / design.rows
    return float(np.sqrt(power)) or 1.0


@dataclass(frozen=True, eq=False)
class _Solver:
    """What all the runs of one fit share. Under a likelihood, each needs row sites of its own."""

    design: Design
    noise: float | None
    learn: bool
    rng: np.random.Generator
    tick: Callable[[], object]
    new_row_sites: Callable[[], RowSites] | None

    def best(self, starts: list[GroupedPrior]) -> Outcome:
        """The run from the best start, averaged with any rivals that the same start leads to."""
        found = [(self._run(start), start) for start in starts]
        best, start = max(found, key=lambda pair: _merit(pair[0]))
        if best.schedule == "parallel" or self._serial_bytes() > _CHEAP:
            return best
        runs = [best]
        # Columns that look alike give the posterior several modes, so look for more.
        if not (best.converged and self.design.most_alike(best.means[0])[0] <= _ALIKE):
            runs += [self._run_serially(start) for _ in range(_MORE_RUNS)]
        runs.sort(key=_merit, reverse=True)
        return average([run for run in runs if _merit(run) > _merit(runs[0]) - _RIVAL])

    def _run(self, prior: GroupedPrior) -> Outcome:
        """The fast schedule where it is valid and settles, and else the sure one."""
        if self.new_row_sites is None:
            fast = fit_by_amp(self.design, prior, self.noise, self.learn, self.rng, self.tick)
            if fast is not None:
                return fast
        return self._run_serially(prior)

    def _run_serially(self, prior: GroupedPrior) -> Outcome:
        if self.new_row_sites is None:
            request = "A's entries are not independent enough for the fast schedule, and the other"
        else:
            request = "A likelihood needs the serial schedule, which"
        fits_in_memory(self._serial_bytes(), request, "use fewer columns, or diagonal_ep")
        rows = None if self.new_row_sites is None else self.new_row_sites()
        return serial_ep(self.design, prior, self.noise, self.learn, self.rng, self.tick, rows)

    def _serial_bytes(self) -> float:
        M, N = self.design.shape
        return _SERIAL_BYTES * min(M, N) * N


def _merit(outcome: Outcome) -> float:
    """The evidence, which is to be trusted less if the run did not settle."""
    if outcome.converged:
        return outcome.log_evidence
    return outcome.log_evidence - _UNSETTLED
