"""Why an answer of :func:`vpep.fit` should not be trusted, if there is a reason."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator
from scipy.special import chdtr, chdtrc

from .._inputs.plausibility import implausible
from .._numerics.arrays import Array
from ._design import Design
from .evidence import Outcome
from .grouped_prior import GroupedPrior

_OFFSET = "y has an offset that A does not explain. Pass intercept=True"

# The bars for a warning. They were tuned on simulations, so that a sound fit seldom meets one.
_COPIES = 1 - 1e-9  # the correlation of two columns that differ only by rounding
_ALIKE = 0.7  # a correlation that is blamed if the run did not settle
_OFF_CENTRE = 5  # standard errors, of the residuals' mean
_MORE_NOISE = 2.5  # the noise that the residuals imply, over the given one
_LESS_NOISE = 0.2
_BY_CHANCE = 1e-5  # either counts only if a χ² is less likely than this to go so far
_SCALES = (0.01, 0.15, 7, 100)  # factors on x that are tried against a given prior
_SCALE_LEAD = 10  # the log-probability by which one of them must beat it
_NEGLIGIBLE = 0.01  # the signal-to-noise ratio for each row, or each column if they are fewer
_WORSE_MISFIT = 4  # noise variances by which the prior's mean must fit y better than the answer,
_BLIND_LEAD = 15  # or the log-evidence by which it must lead
_SURPRISE = 2.5  # the rows' squared scores over their curvatures
_SURPRISE_BY_CHANCE = 30  # what chance adds to that when the rows are few, times their number


def doubt(
    design: Design, outcome: Outcome, noise: float | None, learned: bool, names: list[Any] | None
) -> str | None:
    """The text of a warning, or None. ``noise`` is as given; ``learned`` is about the prior."""
    if outcome.offset is None:
        fault = _contradiction(design, outcome, noise, learned)
    else:  # under a likelihood
        fault = _surprise(design, outcome)
    if not outcome.converged:
        cause = fault or _why_unsettled(design, outcome, names)
        return (
            f"The fit did not settle in {outcome.sweeps} sweeps, so its error bars may be too "
            f"narrow. The likely cause: {cause}."
        )
    if fault:
        return f"The data contradict the model: {fault}."
    if outcome.schedule == "parallel":  # which refuses columns that are alike
        return None
    return _lopsided_copies(design, outcome, names)


def _lopsided_copies(design: Design, outcome: Outcome, names: list[Any] | None) -> str | None:
    """Whether two columns are the same, and yet the answer clearly prefers one."""
    estimate = outcome.means.mean(axis=0)
    alike, j, k = design.most_alike(estimate - outcome.prior.mean)
    lopsided = (abs(estimate[j]) - abs(estimate[k])) ** 2 > outcome.variance[[j, k]].sum()
    if alike > _COPIES and lopsided:
        return f"Predictions are sound, but not every estimate: {_copies(j, k, names)}."
    return None


def _why_unsettled(design: Design, outcome: Outcome, names: list[Any] | None) -> str:
    """The likely cause, if the data do not contradict the model."""
    alike, j, k = design.most_alike(outcome.means.mean(axis=0) - outcome.prior.mean)
    if alike > _COPIES:
        return _copies(j, k, names)
    if alike > _ALIKE:
        return (
            f"{_pair(j, k, names)} correlate at {alike:.3g}, and such columns allow rival "
            "explanations of y. Predictions suffer least; merge columns that are alike, or add rows"
        )
    return (
        "there are too few rows to choose between rival explanations of y. Add rows, or give "
        "the prior or noise_variance if you know them, and check them if you did"
    )


def _pair(j: int, k: int, names: list[Any] | None) -> str:
    if names:
        return f"columns {names[j]!r} and {names[k]!r}"
    return f"columns {j} and {k}"


def _copies(j: int, k: int, names: list[Any] | None) -> str:
    pair = _pair(j, k, names)
    return f"{pair} are copies of each other, which y cannot tell apart. Drop or merge them"


def _contradiction(
    design: Design, outcome: Outcome, noise: float | None, learned: bool
) -> str | None:
    """The first test of y = Ax + w that the data fail."""
    given_prior = None if learned else outcome.prior
    if fault := _unlike_draws(design, given_prior, noise):
        return fault
    residual = design.y - design.times(outcome.means.mean(axis=0))
    misfit = float(residual @ residual)
    return (
        _unexplained_offset(design, outcome, residual, misfit)
        or _wrong_noise(outcome, misfit, noise)
        or _wrong_scale(outcome, learned)
        or _all_put_down_to_noise(design, outcome, noise, learned)
        or _worse_than_blind(design, outcome, misfit, learned)
    )


def _unlike_draws(design: Design, prior: GroupedPrior | None, noise: float | None) -> str | None:
    """How y differs from draws of the model, as far as that was given."""
    if not (design.live.any() and design.rows > 1 and np.ptp(design.y) > 0):
        return None
    used = design.weights > 0
    shape = np.count_nonzero(used), design.shape[1]
    P = LinearOperator(shape, lambda x: design.times(x)[used], dtype=float)
    try:
        fault = implausible(P, design.y[used], prior, noise)
    except NotImplementedError:  # from a user's prior that cannot be sampled
        return None
    if fault and "offset" in fault and not design.intercept:
        return _OFFSET
    return fault


def _implied_noise(outcome: Outcome, misfit: float) -> float:
    return misfit / max(outcome.spare, 1)


def _unexplained_offset(
    design: Design, outcome: Outcome, residual: Array, misfit: float
) -> str | None:
    if design.intercept:
        return None
    root = np.sqrt(design.weights)
    noise = max(outcome.noise_variance, _implied_noise(outcome, misfit))
    if (residual @ root) ** 2 > _OFF_CENTRE**2 * noise * (root @ root):
        return _OFFSET
    return None


def _wrong_noise(outcome: Outcome, misfit: float, noise: float | None) -> str | None:
    """Whether the residuals refute a given noise variance."""
    if noise is None or not (outcome.converged and outcome.spare > 1):
        return None
    implied = _implied_noise(outcome, misfit)
    ratio = implied / outcome.noise_variance
    chi2 = misfit / outcome.noise_variance
    more = ratio > _MORE_NOISE and chdtrc(outcome.spare, chi2) < _BY_CHANCE
    less = ratio < _LESS_NOISE and chdtr(outcome.spare, chi2) < _BY_CHANCE
    as_given = noise == outcome.noise_variance  # and not raised to a floor
    if more or (less and as_given):
        return (
            f"the residuals imply a noise variance of {implied:.3g}, not {noise:.3g}. "
            "Check noise_variance and the prior, or leave them out to have them learned"
        )
    return None


def _wrong_scale(outcome: Outcome, learned: bool) -> str | None:
    """Whether a given prior would explain the cavities far better if it were stretched."""
    if learned or not outcome.converged:
        return None
    prior = outcome.prior
    r = outcome.cavity.mean[0]
    pi = outcome.cavity.precision[0]

    def log_probability(factor: float) -> float:
        stretched = GroupedPrior(prior.priors, prior.group, factor * prior.unit)
        return stretched.tilted(r, pi)[0].sum()

    scores = {1.0: log_probability(1.0) + _SCALE_LEAD}
    scores |= {factor: log_probability(factor) for factor in _SCALES}
    best = max(scores, key=lambda factor: scores[factor])
    if best == 1:
        return None
    return (
        f"x seems to be far {'larger' if best > 1 else 'smaller'} than the prior allows. "
        "Check the prior's variance and the units, or leave the prior out to have it learned"
    )


def _all_put_down_to_noise(
    design: Design, outcome: Outcome, noise: float | None, learned: bool
) -> str | None:
    """A learned noise can absorb all of y, and then hides from the other tests that x is large."""
    if learned or noise is not None:
        return None
    reach = np.sum(outcome.prior.variance[design.live]) / outcome.noise_variance
    if 0 < reach < _NEGLIGIBLE * min(design.rows, int(design.live.sum())):
        return (
            "the prior lets x explain almost none of y, so all of y was put down to noise. Check "
            "the prior's variance and the units, or leave the prior out to have it learned"
        )
    return None


def _worse_than_blind(design: Design, outcome: Outcome, misfit: float, learned: bool) -> str | None:
    """Compare with a rival that knows nothing: x is the prior's mean, and the rest is noise."""
    M = design.rows
    blind_misfit = np.sum((design.y - design.times(outcome.prior.mean)) ** 2)
    blind_noise = max(blind_misfit / M, outcome.noise_variance)
    blind_evidence = -(M * np.log(2 * np.pi * blind_noise) + blind_misfit / blind_noise) / 2
    fits_worse = misfit > blind_misfit + _WORSE_MISFIT * outcome.noise_variance
    less_probable = blind_evidence - outcome.log_evidence > _BLIND_LEAD
    if fits_worse or (less_probable and not learned):
        return (
            "the prior's mean and noise alone explain y better than this answer does. Check the "
            "prior and noise_variance, or leave them out to have them learned"
        )
    return None


def _surprise(design: Design, outcome: Outcome) -> str | None:
    """Under a likelihood: whether the other rows predict each y much worse than they claim to."""
    if outcome.surprise < _SURPRISE + _SURPRISE_BY_CHANCE / design.rows:
        return None
    return (
        f"y scatters {outcome.surprise:.2g} times as much as the model allows. Check the "
        "likelihood and the intercept, and leave out noise_variance and the prior"
    )
