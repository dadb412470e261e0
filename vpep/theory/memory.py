"""Split the cavity error into memory and innovation, and remove the memory (chapter 9).

A memory treatment is a function ``treat(problem, beliefs)``. It is given the linear module's
beliefs so far, the current one last, and returns the message that the denoiser should see.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._inputs.arguments import as_kernel
from .._inputs.problems import as_run, need_linear, need_x
from .._inputs.validate import number
from .._numerics.arrays import Array, quotient
from ..linear import LinearBelief
from ..messages import Message
from ..model import Problem
from ..record import Run
from .kernel import cavity_history, cavity_kernel

CUTOFF = 1e-10  # an iteration with a smaller share of new variance adds nothing


@dataclass(frozen=True, eq=False)
class MemoryDecomposition:
    r"""The parts of :math:`h = \mu + \sqrt\tau\, W`, each ``[t, j]``.

    Attributes
    ----------
    memory : ndarray
        μ, the part of the cavity error that the earlier ones predict.
    innovation_variance : ndarray
        τ, the variance of the rest.
    innovation : ndarray
        W, the rest in units of √τ; zero where τ is below the cut-off.
    """

    memory: Array
    innovation_variance: Array
    innovation: Array


def decompose_memory(run: Run, *, cutoff: float = CUTOFF) -> MemoryDecomposition:
    r"""Regress each coordinate's cavity error on its own past, with the kernel K of the run.

    .. math::
        \mu_t = K^{t,<t} (K^{<t,<t})^\dagger h_{<t}, \qquad
        \tau_t = K^{tt} - K^{t,<t} (K^{<t,<t})^\dagger K^{<t,t}

    As EP converges, K becomes singular. An iteration whose τ is less than ``cutoff`` times
    :math:`K^{tt}` adds nothing new, and later regressions leave it out. The problem must carry its
    profile and x.

    Examples
    --------
    >>> import vpep
    >>> model = vpep.Model(vpep.profiles.flat((200, 400)), vpep.priors.binary(), 0.1)
    >>> run = vpep.diagonal_ep(model.sample(rng=0), 3, rule="mmse")
    >>> parts = decompose_memory(run)
    >>> fresh = np.sqrt(parts.innovation_variance) * parts.innovation
    >>> np.allclose(parts.memory + fresh, run.cavity_error)
    True
    """
    need_linear(as_run(run).problem, "decompose_memory")
    h = run.cavity_mean - need_x(run.problem, "decompose_memory")
    return regress_on_past(cavity_kernel(run), h, cutoff=cutoff)


def regress_on_past(kernel: Array, errors: Array, *, cutoff: float = CUTOFF) -> MemoryDecomposition:
    r"""Split ``errors[t, j]``, whose covariance is ``kernel[j, l, t]``, by Gram-Schmidt in time.

    With :math:`K = LL^T` and :math:`h = LW`, the memory is
    :math:`\mu_t = \sum_{\ell<t} L^{t\ell} W_\ell`. ``cutoff`` is as in :func:`decompose_memory`.

    Examples
    --------
    At a correlation of 0.8, an error of 2 predicts 1.6 of the next, and leaves a variance of 0.36.

    >>> parts = regress_on_past(np.array([[[1, 0.8], [0.8, 1]]]), np.array([[2.0], [1.0]]))
    >>> parts.memory[1], parts.innovation_variance[1]
    (array([1.6]), array([0.36]))
    """
    kernel, h = as_kernel(kernel, errors)
    cutoff = number(cutoff, "cutoff", 0, 1)
    K = np.moveaxis(kernel, 0, -1)  # [l, t, j]
    L = np.zeros(K.shape)
    mu, tau, W = np.zeros((3, *h.shape))
    for t in range(len(h)):
        mu[t] = np.sum(L[t, :t] * W[:t], axis=0)  # what the earlier innovations predict
        unexplained = K[t:, t] - np.einsum("rsj,sj->rj", L[t:, :t], L[t, :t])
        tau[t] = np.maximum(unexplained[0], 0)  # the variance that they leave
        is_new = tau[t] > cutoff * K[t, t]
        scale = np.where(is_new, quotient(1, np.sqrt(tau[t])), 0)
        W[t] = (h[t] - mu[t]) * scale  # the innovation
        L[t:, t] = unexplained * scale  # its weight in this error and in the later ones
    return MemoryDecomposition(mu, tau, W)


def oracle(problem: Problem, beliefs: Sequence[LinearBelief]) -> Message:
    r"""The paper's corrected cavity, :math:`r_A - \mu` with precision :math:`1/\tau`.

    μ is built from the past errors, which contain x. This is a device of the theory, and its
    error is not that of an algorithm.
    """
    r, kernel = cavity_history(problem, beliefs)
    parts = regress_on_past(kernel, r - need_x(problem, 'memory="oracle"'))
    tau = np.maximum(parts.innovation_variance[-1], CUTOFF * kernel[:, -1, -1])
    return Message(r[-1] - parts.memory[-1], quotient(1, tau))
