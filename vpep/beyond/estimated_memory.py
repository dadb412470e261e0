"""Use the memory without an oracle: combine past cavities, with a measured kernel (chapter 12)."""

from collections.abc import Sequence

import numpy as np

from .._inputs.drawn import is_drawn
from .._inputs.problems import need_profile
from .._inputs.profile_check import too_orthogonal
from .._inputs.validate import count, number
from .._numerics.arrays import Array
from .._running.alerts import warn
from ..linear import LinearBelief
from ..messages import Message
from ..model import Problem
from ..profiles import Profile
from ..theory.kernel import cavity_history

_ROUNDING = 1e-9  # of the largest entry of a kernel, below which a variance means nothing
_FLOOR = 1e-4  # of the claimed variance: the default clip leaves γ that much room above π


def estimated(
    problem: Problem, beliefs: Sequence[LinearBelief], *, window: int = 3, shrinkage: float = 0.1
) -> Message:
    r"""The unbiased combination of the last cavities that has the least variance.

    .. math::
        \tilde r = \sum_\ell c_\ell\, r_{A,\ell}, \qquad
        c = \arg\min_{\sum c_\ell = 1} \Big(c^T K c + \lambda K^{tt} \sum_{\ell<t} c_\ell^2\Big)

    The kernel K is measured from the residuals. The precision is the measured :math:`1/c^T K c`
    where that differs from the claimed π by more than chance, ε, and otherwise stays near π:

    .. math::
        \tilde\pi = \pi \exp\left(-\frac{\ell^3}{\ell^2 + 4\epsilon^2}\right), \qquad
        \ell = \log(\pi\, c^T K c), \qquad
        \epsilon_j = \frac{\sqrt{2 \sum_i s_{ij}^2}}{\sum_i s_{ij}}

    The profile is needed, and x is never read.

    Parameters
    ----------
    problem, beliefs
        As for every memory treatment.
    window : int
        How many cavities to combine, the current one included. To change it or the next, pass
        ``memory=functools.partial(estimated, window=1)``.
    shrinkage : float
        λ, which pulls the weights of the past towards zero, since K is nearly singular.

    Warns
    -----
    ConvergenceWarning
        If A is clearly not independent entries with this profile, as when its rows are orthogonal.

    Examples
    --------
    >>> import vpep
    >>> prior = vpep.priors.bernoulli_gaussian(0.1)
    >>> model = vpep.Model(vpep.profiles.flat((200, 400)), prior, noise_variance=0.01)
    >>> wrong = model.sample(rng=0).assuming(noise_variance=0.1)
    >>> plain, ours = (vpep.diagonal_ep(wrong, 8, rule="mmse", memory=m) for m in (None, estimated))
    >>> bool(ours.mse[-1] < plain.mse[-1] / 2)
    True
    """
    profile = need_profile(problem, 'memory="estimated"')
    if len(beliefs) == 1:
        _warn_if_structured(problem, profile)
    r, K = cavity_history(problem, beliefs[-count(window, "window") :])
    claimed = beliefs[-1].cavity[1]
    measured = K[:, -1, -1] > 0  # a residual of exactly zero measures nothing
    K = K[measured]
    now = np.eye(len(r))[-1]
    D = np.eye(len(r))[:-1] - now  # c = now + βD sums to one for every β
    scale = np.maximum(K[:, -1:, -1:], _ROUNDING * K.max(axis=(1, 2), keepdims=True))
    ridge = number(shrinkage, "shrinkage", 1e-12) * scale * np.eye(len(D))
    c = now - np.linalg.solve(D @ K @ D.T + ridge, D @ K[:, :, -1:])[..., 0] @ D
    mean = r[-1].copy()
    precision = np.array(claimed, dtype=float)
    mean[measured] = np.einsum("js,sj->j", c, r[:, measured])
    variance = np.maximum(np.einsum("jr,jrs,js->j", c, K, c), _FLOOR / claimed[measured])
    surprise = np.log(variance * claimed[measured])
    chance = _chance(profile)[measured]
    precision[measured] *= np.exp(-(surprise**3) / (surprise**2 + 4 * chance**2))
    return Message(mean, precision)


def _warn_if_structured(problem: Problem, profile: Profile) -> None:
    """The kernel is that of independent entries with this profile, and is wrong for others."""
    if problem.profile_fault:
        warn(f"The profile contradicts A: {problem.profile_fault}. Correct it, or use memory=None.")
    elif not is_drawn(problem) and too_orthogonal(profile, problem.A, problem.column_energy):
        warn(
            'memory="estimated" needs independent entries, but the rows or columns of A are nearly '
            "orthogonal, as in a subsampled transform, where it can lose 10 dB; use memory=None."
        )


def _chance(profile: Profile) -> Array:
    """``[j]``, the relative error of a variance measured on the rows that column j hears."""
    heard = profile.row_sizes @ profile.values
    squares = profile.row_sizes @ profile.values**2
    chance = np.divide(np.sqrt(2 * squares), heard, out=np.ones_like(heard), where=heard > 0)
    return chance[profile.column_block]
