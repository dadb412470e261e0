"""Why an answer of :func:`vpep.fit` should not be trusted, if there is a reason."""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator
from scipy.special import chdtr, chdtrc

from .._inputs.plausibility import implausible
from ._design import Design
from .evidence import Outcome
from .grouped_prior import GroupedPrior

_OFFSET = "y has an offset that A does not explain. Pass intercept=True"


def doubt(
    design: Design, outcome: Outcome, noise: float | None, learned: bool, names: list[Any] | None
) -> str | None:
    """The text of a warning, or None. ``noise`` is as given; ``learned`` is about the prior."""
    estimate = outcome.means.mean(axis=0)
    linear = outcome.offset is None
    fault = (
        _contradiction(design, outcome, noise, learned) if linear else _surprise(design, outcome)
    )
    if outcome.converged and fault:
        return f"The data contradict the model: {fault}."
    if outcome.converged and outcome.schedule == "parallel":  # which refuses columns that are alike
        return None
    alike, j, k = design.most_alike(estimate - outcome.prior.mean)
    pair = "columns {!r} and {!r}".format(*((names[j], names[k]) if names else (j, k)))
    copies = f"{pair} are copies of each other, which y cannot tell apart. Drop or merge them"
    if outcome.converged:
        lopsided = abs(abs(estimate[j]) - abs(estimate[k])) ** 2 > outcome.variance[[j, k]].sum()
        if alike > 1 - 1e-9 and lopsided:
            return f"Predictions are sound, but not every estimate: {copies}."
        return None
    if fault:
        cause = fault
    elif alike > 1 - 1e-9:
        cause = copies
    elif alike > 0.7:
        cause = (
            f"{pair} correlate at {alike:.3g}, and such columns allow rival explanations of y. "
            "Predictions suffer least; merge columns that are alike, or add rows"
        )
    else:
        cause = (
            "there are too few rows to choose between rival explanations of y. Add rows, or give "
            "the prior or noise_variance if you know them, and check them if you did"
        )
    return (
        f"The fit did not settle in {outcome.sweeps} sweeps, so its error bars may be too narrow. "
        f"The likely cause: {cause}."
    )


def _contradiction(
    design: Design, outcome: Outcome, noise: float | None, learned: bool
) -> str | None:
    used = design.weights > 0
    root = np.sqrt(design.weights)
    M = design.rows
    prior = outcome.prior
    sigma2 = outcome.noise_variance
    P = LinearOperator((used.sum(), design.shape[1]), lambda x: design.times(x)[used], dtype=float)
    with suppress(NotImplementedError):  # from a user's prior that cannot be sampled
        if design.live.any() and M > 1 and np.ptp(design.y) > 0:
            if fault := implausible(P, design.y[used], None if learned else prior, noise):
                return _OFFSET if "offset" in fault and not design.intercept else fault
    residual = design.y - design.times(outcome.means.mean(axis=0))
    misfit = float(residual @ residual)
    implied = misfit / max(outcome.spare, 1)

    if (residual @ root) ** 2 > 25 * max(sigma2, implied) * (root @ root) and not design.intercept:
        return _OFFSET
    if noise is not None and outcome.converged and outcome.spare > 1:
        ratio = implied / sigma2
        chi2 = (outcome.spare, misfit / sigma2)
        if (ratio > 2.5 and chdtrc(*chi2) < 1e-5) or (
            ratio < 0.2 and chdtr(*chi2) < 1e-5 and noise == sigma2
        ):
            return (
                f"the residuals imply a noise variance of {implied:.3g}, not {noise:.3g}. "
                "Check noise_variance and the prior, or leave them out to have them learned"
            )
    if not learned and outcome.converged and (factor := _better_scale(outcome)) != 1:
        return (
            f"x seems to be far {'larger' if factor > 1 else 'smaller'} than the prior allows. "
            "Check the prior's variance and the units, or leave the prior out to have it learned"
        )
    # A learned noise can absorb all of y, and then hides from the test above that x is large.
    reach = np.sum(prior.variance * design.live) / sigma2
    if not learned and noise is None and 0 < reach < 0.01 * min(M, design.live.sum()):
        return (
            "the prior lets x explain almost none of y, so all of y was put down to noise. Check "
            "the prior's variance and the units, or leave the prior out to have it learned"
        )
    # The rival that knows nothing: x is the prior's mean, and all the rest is noise.
    baseline = np.sum((design.y - design.times(prior.mean)) ** 2)
    blind = max(baseline / M, sigma2)
    lead = -(M * np.log(2 * np.pi * blind) + baseline / blind) / 2 - outcome.log_evidence
    if misfit > baseline + 4 * sigma2 or (lead > 15 and not learned):
        return (
            "the prior's mean and noise alone explain y better than this answer does. Check the "
            "prior and noise_variance, or leave them out to have them learned"
        )
    return None


def _surprise(design: Design, outcome: Outcome) -> str | None:
    """Under a likelihood: whether the other rows predict each y much worse than they claim to."""
    if outcome.surprise < 2.5 + 30 / design.rows:
        return None
    return (
        f"y scatters {outcome.surprise:.2g} times as much as the model allows. Check the "
        "likelihood and the intercept, and leave out noise_variance and the prior"
    )


def _better_scale(outcome: Outcome) -> float:
    """A factor on x that would explain the cavities far better than the prior does; else 1."""
    prior = outcome.prior
    r, pi = (part[0] for part in outcome.cavity)

    def score(factor: float) -> float:
        stretched = GroupedPrior(prior.priors, prior.group, factor * prior.unit)
        return stretched.tilted(r, pi)[0].sum() + 10 * (factor == 1)

    return max((1, 0.01, 0.15, 7, 100), key=score)
