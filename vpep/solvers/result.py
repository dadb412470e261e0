"""What :func:`vpep.fit` returns: estimates, intervals and predictions (chapter 15)."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._inputs.labels import same_labels
from .._inputs.validate import number, vector
from .._numerics.arrays import Array, read_only
from .._numerics.matrix import times, to_dense
from ..beyond.likelihoods import Likelihood
from ..beyond.row_sites import score_and_curvature
from ._design import Design
from ._regression import new_rows
from .evidence import Outcome

_SPREAD_BATCH = 256  # new rows that are made dense at once, to bound the memory
_MOMENTS_BATCH = 2048  # new rows whose outcomes are listed at once, likewise
_TINY = 1e-300  # stands in for a variance of zero
_LISTED = 10  # columns that are printed


class Fit:
    """The posterior of x in y = Ax + w, as :func:`vpep.fit` found it.

    Attributes
    ----------
    estimate, variance : ndarray
        ``[j]``, the posterior mean and variance of each entry.
    intercept : float
        Zero unless one was asked for.
    prior : Prior, list or dict
        As given, or as learned: one prior, or a dictionary by group.
    scale : ndarray
        ``[j]``. The prior is that of ``scale * x``. It is 1 unless a learned prior explained y
        better with all the columns brought to one length.
    noise_variance : float
        As given, or as learned; that of a row of weight 1.
    likelihood : Likelihood or None
        As given.
    log_evidence : float
        EP's estimate of log p(y). With an intercept and no likelihood, it is that of y less its
        mean. Learned parameters are held at their values, and need not be at its exact peak.
    converged : bool
        Whether the run settled. If not, the answer is an average over its last sweeps.
    schedule : str
        ``"parallel"`` or ``"serial"``.
    sweeps : int
        How many times each coordinate was updated.
    names : list or None
        The columns' names, if A had any.
    """

    def __init__(
        self,
        design: Design,
        outcome: Outcome,
        prior: Any,
        noise_variance: float,
        names: list[Any] | None,
        likelihood: Likelihood | None = None,
        signed: bool = True,
    ) -> None:
        self._outcome = outcome
        self._length = design.length
        self._centre = design.centre
        self._level_variance = noise_variance / design.weights.sum() if design.intercept else 0.0
        self.estimate = read_only(outcome.means.mean(axis=0) / design.length)
        self.variance = read_only((outcome.variance + outcome.means.var(axis=0)) / design.length**2)
        self.likelihood = likelihood
        self._signed = signed
        level = design.level
        if outcome.offset is not None:
            centre, shift, self._level_variance = outcome.offset
            self._centre = design.centre + centre * design.length
            level = level + shift
        self.intercept = float(level - self._centre @ self.estimate)
        self.prior = prior
        self.scale = read_only(design.length / outcome.prior.unit)
        self.noise_variance = float(noise_variance)
        self.log_evidence = float(outcome.log_evidence + _log_stretch(design))
        self.converged = outcome.converged
        self.sweeps = outcome.sweeps
        self.schedule = outcome.schedule
        self.names = names

    @cached_property
    def inclusion(self) -> Array:
        """``[j]``, the probability that each entry is not zero, given y.

        Only a mixture from :mod:`vpep.priors` can have a point mass at zero; any other gives 1.
        """
        return read_only(self._outcome.prior.inclusion(*self._outcome.cavity))

    def interval(self, probability: float = 0.9) -> tuple[Array, Array]:
        """``(low, high)``: each entry is below, or above, with at most half the remaining chance.

        The ends are quantiles of the marginal itself, not of a Gaussian. Under a sparse prior one
        or both are often exactly 0, and the interval then holds more than was asked for.
        """
        tail = (1 - number(probability, "probability", 0, 1)) / 2
        if tail == 0:
            raise ValueError("probability must be below 1; try 0.99.")
        low, high = self._outcome.prior.quantiles(*self._outcome.cavity, [tail, 1 - tail])
        return low / self._length, high / self._length

    def predict(self, A_new: Any, return_std: bool = False) -> Any:
        """The mean of y at new rows, and if asked its standard deviation, noise included.

        The deviation has the same limits as :meth:`log_probability`.
        Under a likelihood the mean allows for the uncertainty of x. For labels 0 and 1 it is the
        probability of 1, and for labels ±1 it is twice that less one.
        """
        A = new_rows(A_new, self.names, len(self.estimate))
        mean = times(A, self.estimate) + self.intercept
        if self.likelihood is None:
            return (mean, np.sqrt(self._spread(A))) if return_std else mean
        of_z = np.array([mean, self._spread(A)])
        parts = np.array_split(of_z, 1 + len(mean) // _MOMENTS_BATCH, axis=1)
        mean, variance = np.hstack([self.likelihood.moments(*part) for part in parts], dtype=float)
        if self.likelihood.labels and not self._signed:
            mean = (mean + 1) / 2
            variance = variance / 4
        return (mean, np.sqrt(variance)) if return_std else mean

    def log_probability(self, A_new: Any, y_new: Any) -> Array:
        """``[i]``, the log-probability or log-density that the fit gives to each new y.

        It allows for the correlations between entries of x, except after the
        parallel schedule, which needs independent columns and takes the new rows to be so too.
        """
        same_labels(A_new, 0, y_new, "y_new")
        A = new_rows(A_new, self.names, len(self.estimate))
        y = vector(y_new, "y_new", A.shape[0], "row of A_new")
        variance = self._spread(A)
        mean = times(A, self.estimate) + self.intercept
        if self.likelihood is None:
            return -(np.log(2 * np.pi * variance) + (y - mean) ** 2 / variance) / 2
        self.likelihood.check(y)
        return score_and_curvature(self.likelihood, y, mean, variance)[0]

    def _spread(self, A: Any) -> Array:
        """The variance of Ax + w at new rows."""
        if isinstance(A, LinearOperator):
            A = to_dense(A)
        variance = []
        for top in range(0, A.shape[0], _SPREAD_BATCH):
            rows = (to_dense(A[top : top + _SPREAD_BATCH]) - self._centre) / self._length
            between_sweeps = (rows @ self._outcome.means.T).var(axis=1)
            variance.append(self._outcome.covariance.along(rows) + between_sweeps)
        return (np.hstack(variance) + self._level_variance + self.noise_variance).clip(_TINY)

    def to_frame(self, probability: float = 0.9) -> Any:
        """A pandas table with a row for each column of A, under its name. Needs pandas."""
        import pandas

        low, high = self.interval(probability)
        table = {
            "estimate": self.estimate,
            "sd": np.sqrt(self.variance),
            "low": low,
            "high": high,
            "inclusion": self.inclusion,
        }
        return pandas.DataFrame(table, index=self.names)

    def __repr__(self) -> str:
        return "\n".join(self._summary_lines() + self._column_lines())

    def _summary_lines(self) -> list[str]:
        N = len(self.estimate)
        state = "settled" if self.converged else "NOT settled"
        prior = f"{self.prior}" if hasattr(self.prior, "tilted") else f"{len(self.prior)} priors"
        if (self.scale != 1).any():
            prior += ", on scale * x"
        lines = [
            f"Fit of {N} unknowns, {state} after {self.sweeps} {self.schedule} sweeps",
            f"  prior           {prior}",
        ]
        if self.likelihood is not None:
            lines.append(f"  likelihood      {self.likelihood!r}")
        lines.append(f"  noise variance  {self.noise_variance:.4g}")
        lines.append(f"  intercept       {self.intercept:.4g}")
        lines.append(f"  log evidence    {self.log_evidence:.1f}")
        return lines

    def _column_lines(self) -> list[str]:
        """A table of the columns that have the most effect on y."""
        deviation = np.sqrt(self.variance)
        by_effect = np.argsort(-np.abs(self.estimate * self._length), kind="stable")
        lines = [f"  {'column':<14}{'estimate':>12}{'sd':>12}{'inclusion':>12}"]
        for j in by_effect[:_LISTED]:
            name = str(j if self.names is None else self.names[j])
            numbers = f"{self.estimate[j]:12.4g}{deviation[j]:12.3g}{self.inclusion[j]:12.2f}"
            lines.append(f"  {name:<14}{numbers}")
        if len(by_effect) > _LISTED:
            lines.append(f"  and {len(by_effect) - _LISTED} of less effect on y")
        return lines


def _log_stretch(design: Design) -> float:
    """Weighting a row multiplies its y by a constant. This undoes that in the log-density."""
    weights = design.weights[design.weights > 0]
    total = np.log(weights).sum()
    if design.intercept:
        total -= np.log(weights.mean())
    return total / 2
