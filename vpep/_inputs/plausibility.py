"""Could y have come from this prior and this noise? Compare it with draws from the model.

Draws allow for what a formula would miss: few measurements, a sparse or heavy-tailed prior, and
columns that are correlated or not centred. A check ends at the first draw that resembles y, so
data that fit cost a product or two with A.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._numerics.arrays import Array
from .._numerics.matrix import times

# A model whose variances are wrong by less than these factors is still of use, and is let pass.
_SIGNAL_SLACK = 5.0
_NOISE_SLACK = 12.0
_CLEAR_OFFSET = 5  # standard errors of the mean of y
_BUDGET = 10**6  # entries of x to draw in all, which sets the number of draws
_DRAWS = (200, 3000)  # the fewest that make a false alarm rare, and the most that are of use
_WIDE_MEAN = 10  # an unknown prior's mean may be about this many times its spread


def implausible(A: Any, y: Array, prior: Any, noise_variance: float | None) -> str | None:
    """How y clearly contradicts y = Ax + w, and what to do about it; None if it does not.

    A is an array, a sparse array or an operator. The prior needs only ``mean`` and ``sample``.
    Pass None for a part that is to be learned, and so may have any scale. The answer is
    repeatable, and does not depend on the units.
    """
    M, N = A.shape
    rng = np.random.default_rng(0)
    draws = int(np.clip(_BUDGET // N, *_DRAWS))
    centre = 0.0 if prior is None else prior.mean
    rest = y - times(A, np.full(N, centre)) if np.any(centre) else y
    spread = _spread(rest)
    sigma = np.sqrt(noise_variance or 0)

    def signal() -> Array:
        if prior is None:  # any mean, and tails so heavy that any one column may dominate
            return times(A, rng.standard_cauchy(N) + _WIDE_MEAN * rng.standard_cauchy())
        return times(A, np.asarray(prior.sample(N, rng), dtype=float) - centre)

    def tilt(v: Array) -> float:
        return float(v.mean() ** 2 / (_spread(v) or 1))

    def either_tilt() -> float:
        return 2 * max(tilt(signal()), tilt(rng.standard_normal(M)))

    def total(signal_factor: float, noise_factor: float) -> float:
        drawn = np.sqrt(signal_factor) * signal() if prior is not None else 0
        return _spread(drawn + np.sqrt(noise_factor) * sigma * rng.standard_normal(M))

    # The mean is judged against y's own spread, so that a wrong scale is not taken for an offset.
    if M * tilt(rest) > _CLEAR_OFFSET**2 and _beyond(tilt(rest), either_tilt, draws):
        return (
            f"y has an offset of about {rest.mean():.3g} that A and the prior do not explain. "
            "Subtract it, or centre y and the columns of A"
        )
    cure = "Check noise_variance and the prior (variances, not deviations), and the units of y"
    if prior is not None and noise_variance is not None:
        if _beyond(spread, lambda: total(_SIGNAL_SLACK, _NOISE_SLACK), draws):
            return f"y varies far more than A, the prior and the noise allow. {cure}"
    if _beyond(
        _inverse(spread), lambda: _inverse(total(1 / _SIGNAL_SLACK, 1 / _NOISE_SLACK)), draws
    ):
        source = "the noise alone implies" if spread < sigma**2 else "A and the prior imply"
        return f"y varies far less than {source}. {cure}"
    return None


def _spread(v: Array) -> float:
    """The variance of the entries, kept above the rounding of their mean."""
    return float(v.var() + 1e-12 * v.mean() ** 2)


def _inverse(value: float) -> float:
    return 1 / value if value else np.inf


def _beyond(observed: float, draw: Callable[[], float], draws: int) -> bool:
    """Whether ``observed`` is far above all of many draws.

    Their range is stretched by the ratio of the largest to the fifth largest, which is near 1
    unless the tail is heavy.
    """
    seen = []
    for _ in range(draws):
        seen.append(draw())
        if seen[-1] >= observed:
            return False
    fifth, *_, top = sorted(seen)[-5:]
    return bool(fifth > 0 and observed > top * (top / fifth))
