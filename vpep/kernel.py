"""The Schur kernel: how one coordinate's cavity errors covary over time (chapter 7)."""

import numpy as np

from ._validate import Array
from .model import Problem
from .record import Run


def cavity_kernel(run: Run) -> Array:
    r"""``[j, r, s]``, the covariance of the cavity errors :math:`h_{r,j}` and :math:`h_{s,j}`.

    .. math:: K_j^{rs} = \frac{\gamma_w^2}{\pi_{r,j}\,\pi_{s,j}} \, \frac1M u_r^T S_j u_s

    It is read from the residuals of one run, and needs the profile but not x. A coordinate that
    nothing measures has no cavity, and gets zeros.

    Examples
    --------
    >>> import vpep
    >>> model = vpep.Model(vpep.profiles.flat((50, 100)), vpep.priors.binary(), 0.1)
    >>> cavity_kernel(vpep.diagonal_ep(model.sample(rng=0), 3, rule="mmse")).shape
    (100, 3, 3)
    """
    return _kernel(run.problem, run.residual, run.cavity_precision)


def _kernel(problem: Problem, residual: Array, precision: Array) -> Array:
    profile = problem._need_profile("The cavity kernel")
    z = residual / problem._working_noise
    theta = profile.sum_over_rows(z[:, None] * z[None])
    scale = np.divide(1, precision, out=np.zeros_like(precision), where=precision > 0)
    return np.moveaxis(theta * scale[:, None] * scale[None], -1, 0)
