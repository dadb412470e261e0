"""The Gaussian messages that EP's two modules send to each other (chapter 3)."""

from typing import NamedTuple

from ._numerics.arrays import Array


class Message(NamedTuple):
    """One Gaussian per coordinate, read as "x is near the mean, give or take 1/√precision"."""

    mean: Array
    precision: Array


class Cavity(Message):
    """The message that a rule is given. It also knows which coordinates are alike.

    Attributes
    ----------
    block_sizes : ndarray or None
        How many columns each block of the profile has; None if there is no profile.

    Examples
    --------
    >>> import vpep
    >>> def rule(prior, cavity, posterior, clip):
    ...     print(cavity.block_sizes)
    ...     return vpep.rules.adaptive(prior, cavity, posterior, clip)
    >>> model = vpep.Model(vpep.profiles.blocks([[1, 2]], (20, 40)), vpep.priors.binary(), 0.1)
    >>> run = vpep.diagonal_ep(model.sample(rng=0), 1, rule=rule)
    [20 20]
    """

    block_sizes: Array | None = None


def damp(new: Message, old: Message, damping: float) -> Message:
    """Keep the share ``damping`` of the old message's natural parameters, γ and γr, in the new.

    Examples
    --------
    >>> damp(Message(mean=4.0, precision=3.0), Message(mean=0.0, precision=1.0), damping=0.5)
    Message(mean=3.0, precision=2.0)
    """
    kept = damping * old.precision
    precision = (1 - damping) * new.precision + kept
    return Message(new.mean + kept / precision * (old.mean - new.mean), precision)
