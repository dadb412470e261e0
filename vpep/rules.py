r"""Precision rules: how the prior module replies to the linear module (chapter 3).

A rule is a function ``rule(prior, cavity, posterior, clip)``. It is given the denoiser's input
:math:`(r, \pi)` and output :math:`(\eta, v)`, and returns the message :math:`(r_B, \gamma)`.
"""

import numpy as np

from ._inputs.validate import as_clip
from ._numerics.arrays import Array
from .messages import Message
from .priors import Posterior, Prior
from .profiles import Profile, pooled_means

# The default clip. It is wide enough to change nothing but a negative or an infinite precision.
_LOWEST = 1e-2  # times the prior's precision
_HIGHEST = 1e4  # times the most that the prior and one column together can give
_TINY = 1e-300  # stands in for a variance of zero


def literal(
    prior: Prior, cavity: Message, posterior: Posterior, clip: tuple[float, float]
) -> Message:
    r"""The update as the paper prints it: clip the precision and leave the rest.

    .. math:: \gamma = \operatorname{clip}(1/v - \pi), \qquad \gamma\, r_B = \eta/v - \pi r

    The variance is kept above :math:`1/\gamma_{\max}`; without that floor the update blows up.
    """
    v = np.maximum(posterior.variance, 1 / clip[1])
    gamma = np.clip(1 / v - cavity.precision, *clip)
    return Message((posterior.mean / v - cavity.precision * cavity.mean) / gamma, gamma)


def adaptive(
    prior: Prior, cavity: Message, posterior: Posterior, clip: tuple[float, float]
) -> Message:
    r"""Clip the precision, then choose the mean so that message × cavity still has mean η.

    .. math::
        \gamma = \operatorname{clip}(1/v - \pi), \qquad \gamma\, r_B = (\gamma + \pi)\eta - \pi r
    """
    return _matched(cavity, posterior.mean, posterior.variance, clip)


def mmse(prior: Prior, cavity: Message, posterior: Posterior, clip: tuple[float, float]) -> Message:
    r"""Use the average posterior variance, so that γ depends on π alone and is never negative.

    .. math::
        \gamma = 1/\operatorname{mmse}(\pi) - \pi, \qquad \gamma\, r_B = (\gamma + \pi)\eta - \pi r

    These precisions never look at y. When N is a few hundred and the SNR is high, a draw can fall
    behind them, grow overconfident and diverge; the run then warns. Damping helps.
    """
    # mmse is at most the linear estimate's error, so a γ below 1/Var X can only be rounding.
    lowest = float(np.clip(1 / prior.variance, *clip))
    return _matched(cavity, posterior.mean, prior.mmse(cavity.precision), (lowest, clip[1]))


def average(
    prior: Prior,
    cavity: Message,
    posterior: Posterior,
    clip: tuple[float, float],
    *,
    profile: Profile | None = None,
) -> Message:
    r"""VAMP's rule: use the average slope that the denoiser is observed to have (chapter 12).

    .. math::
        \kappa = \operatorname{mean}_k \pi_k v_k, \qquad
        \gamma = \operatorname{clip}(\pi/\kappa - \pi), \qquad
        \gamma\, r_B = (\gamma + \pi)\eta - \pi r

    Where all π are equal, that is γ = 1/mean(v) − π. Unless it is clipped, the reply has zero
    average slope, whether or not the model is right. On the true model its limit is that of
    :func:`mmse`, block by block.

    The mean is over each block of columns of ``profile``, or by default over the blocks that the
    :class:`~vpep.messages.Cavity` knows of. On a smooth profile it is over a hundred or so
    neighbouring columns (see :func:`vpep.profiles.pooled_means`), and with no profile it is over
    all of them. Averaging slopes, and not variances, lets strong and weak columns share a mean.
    The rule is meant for many columns with independent entries: it is not exact even for a
    Gaussian prior.
    """
    pi = cavity.precision
    v = posterior.variance
    sizes = getattr(cavity, "block_sizes", None) if profile is None else profile.column_sizes
    if sizes is None:
        sizes = [len(pi)]
    slope = pooled_means(pi * v, sizes)
    seen = pooled_means(pi > 0, sizes)
    shared = np.divide(slope, seen * pi, out=np.array(v), where=pi > 0)
    return _matched(cavity, posterior.mean, shared, clip)


def _matched(cavity: Message, eta: Array, v: Array, clip: tuple[float, float]) -> Message:
    """The reply whose product with the cavity has the mean η, and if it can, the variance v."""
    r, pi = cavity
    gamma = reply_precision(pi, v, clip)
    return Message(eta + pi * (eta - r) / gamma, gamma)


def reply_precision(pi: Array, v: Array, clip: tuple[float, float]) -> Array:
    """γ = clip(1/v − π): the precision that leaves variance v beside a cavity of precision π."""
    return np.clip(1 / np.maximum(v, _TINY) - pi, *clip)


def clip_range(
    clip: tuple[float, float] | None, prior: Prior, column_energy: Array, noise: float
) -> tuple[float, float]:
    """The range allowed to γ: ``clip``, or if that is None, one that scales with the problem.

    The top must stay far above every π, which is at most a column's energy over σ².
    """
    if clip is not None:
        return as_clip(clip)
    most = float(1 / prior.variance + column_energy.max() / noise)
    return _LOWEST / prior.variance, _HIGHEST * most


def first_message(prior: Prior, size: int, clip: tuple[float, float]) -> Message:
    """Before any measurement, the message is the Gaussian with the prior's mean and variance."""
    precision = float(np.clip(1 / prior.variance, *clip))
    return Message(np.full(size, float(prior.mean)), np.full(size, precision))


# The rules that ``rule=`` accepts by name.
RULES = {"adaptive": adaptive, "average": average, "literal": literal, "mmse": mmse}
