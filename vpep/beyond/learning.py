"""Learn the noise variance and a mixture prior by expectation-maximisation (chapter 12).

A learner is a function ``learn(problem, belief, cavity)``. It is given the linear module's belief
and the denoiser's input, and returns the problem under better assumptions.
"""

import numpy as np

from .._inputs.problems import need_linear
from ..linear import LinearBelief
from ..messages import Message
from ..model import Problem
from ..priors import GaussianMixture

_PRIOR_STEPS = 10  # they cost far less than one linear step
_NO_ROWS = 1e-6  # with fewer rows to spare, y is fitted exactly and says nothing about the noise


def noise(problem: Problem, belief: LinearBelief, cavity: Message) -> Problem:
    r"""Move σ² to the fixed point of its EM update, with the linear belief held still.

    .. math::
        \sigma^2 = \frac1M E\|y - Ax\|^2
        = \frac1M \Big(\|u\|^2 + \sigma^2 \sum_j \pi_j d_j\Big)
        \quad\Longrightarrow\quad \sigma^2 = \frac{\|u\|^2}{M - \sum_j \pi_j d_j}
    """
    need_linear(problem, "Learning the noise in diagonal_ep")
    spare = len(problem.y) - belief.cavity[1] @ belief.variance
    if spare < _NO_ROWS:
        return problem
    return problem.assuming(noise_variance=belief.residual @ belief.residual / spare)


def prior(problem: Problem, belief: LinearBelief, cavity: Message) -> Problem:
    r"""Refit the mixture to the cavities; :math:`\omega_{kj}` is component k's share in x_j.

    .. math::
        w_k = \frac1N \sum_j \omega_{kj}, \qquad
        m_k = \frac{\sum_j \omega_{kj} \eta_{kj}}{\sum_j \omega_{kj}}, \qquad
        v_k = \frac{\sum_j \omega_{kj} [\tilde v_{kj} + (\eta_{kj} - m_k)^2]}{\sum_j \omega_{kj}}

    A point mass stays where it is. Each component also counts one imagined coordinate drawn from
    its present self, so that none collapses when the data are few.
    """
    mixture = problem.prior
    seen = cavity.precision > 0
    if not isinstance(mixture, GaussianMixture):
        raise TypeError(
            'learn="prior" needs a Gaussian mixture to start from; '
            "use vpep.priors.GaussianMixture or bernoulli_gaussian."
        )
    if not seen.any():
        return problem
    for _ in range(_PRIOR_STEPS):
        _, share, means, variances = mixture.components(cavity.mean[seen], cavity.precision[seen])
        totals = 1 + share.sum(axis=1)
        m = mixture.means + np.sum(share * (means - mixture.means[:, None]), axis=1) / totals
        spread = np.sum(share * (variances + (means - m[:, None]) ** 2), axis=1)
        mixture = GaussianMixture(totals / totals.sum(), m, (mixture.variances + spread) / totals)
    return problem.assuming(prior=mixture)


def both(problem: Problem, belief: LinearBelief, cavity: Message) -> Problem:
    """Apply :func:`noise` and then :func:`prior`, both to the same belief and cavity."""
    return prior(noise(problem, belief, cavity), belief, cavity)
