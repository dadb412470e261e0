"""What is left random in A once EP has used it for t iterations (chapter 5)."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import orth
from scipy.sparse.linalg import LinearOperator

from .._inputs.problems import as_run, need_linear, need_profile, need_x
from .._inputs.validate import count, fits_in_memory, real_array
from .._numerics.arrays import Array, Seed
from .._numerics.constraints import conditional_mean
from ..profiles import Profile
from ..record import Run

_REDUNDANT = 1e-10  # a direction of the history this much weaker than the strongest is rounding


@dataclass(frozen=True, eq=False)
class ConditionedMatrix:
    r"""The Gaussian law of A given :math:`A M_t` and :math:`A^T U_t`.

    Attributes
    ----------
    profile : Profile
        The variances of A before conditioning.
    mean : ndarray
        ``[i, j]``, the conditional mean :math:`A_\parallel`.
    right, left : ndarray
        ``[j, k]`` and ``[i, k]``, orthonormal bases of the columns of :math:`M_t` and :math:`U_t`.
    """

    profile: Profile
    mean: Array = field(repr=False)
    right: Array = field(repr=False)
    left: Array = field(repr=False)

    def sample(self, rng: Seed = None) -> Array:
        r"""Draw another such matrix: :math:`A_\parallel + \tilde A - \tilde A_\parallel`.

        Here :math:`\tilde A` is a fresh draw from the profile.
        """
        return self.mean + self._unexplained(self.profile.sample(rng))

    def column_covariance(self, j: int) -> LinearOperator:
        r"""The M×M conditional covariance :math:`\Xi_j` of column j, as an operator.

        ``Xi @ v`` costs about as much as one draw; ``Xi @ np.eye(M)`` gives the matrix itself.
        """
        M, N = self.profile.shape
        if count(j, "j", 0) >= N:
            raise ValueError(f"j must be a column of A, from 0 to {N - 1}, not {j}.")

        def times(v: Array) -> Array:
            covariance = np.zeros((M, N))  # of each entry of A with vᵀa_j, before conditioning
            covariance[:, j] = self._variances[:, j] * v.ravel()
            return self._unexplained(covariance)[:, j]

        return LinearOperator((M, M), times, times, dtype=float)

    @cached_property
    def _variances(self) -> Array:
        return self.profile.to_array() / self.profile.shape[0]

    def _unexplained(self, B: Array) -> Array:
        return B - conditional_mean(B, self._variances, self.right, self.left)


def condition_on_history(run: Run, t: int) -> ConditionedMatrix:
    r"""Condition A on what iterations 0 to t − 1 revealed, :math:`A M_t` and :math:`A^T U_t`.

    .. math:: A_\parallel = \frac{S}{M} \odot (\Phi M_t^T + U_t \Psi^T)

    The multipliers Φ and Ψ are chosen so that :math:`A_\parallel` meets both constraints.
    Directions of the history that are redundant to ten digits are dropped. The problem must carry
    its profile and x, since :math:`M_t` holds errors.

    Examples
    --------
    >>> import vpep
    >>> model = vpep.Model(vpep.profiles.banded((20, 40)), vpep.priors.binary(), 0.1)
    >>> run = vpep.diagonal_ep(model.sample(rng=0), 3, rule="mmse")
    >>> other, m = condition_on_history(run, t=3).sample(rng=1), run.linear_error[2]
    >>> np.allclose(other @ m, run.problem.A @ m), np.allclose(other, run.problem.A)
    (True, False)
    """
    if count(t, "t", 0) > as_run(run).iterations:
        raise ValueError(f"t must be at most the run's {run.iterations} iterations, not {t}.")
    problem = run.problem
    purpose = "condition_on_history"
    need_linear(problem, purpose)
    profile = need_profile(problem, purpose)
    errors = run.linear_mean - need_x(problem, purpose)
    fits_in_memory(48 * profile.shape[0] * profile.shape[1], purpose, "use a smaller problem")
    right = orth(errors[:t].T, rcond=_REDUNDANT)
    left = orth(run.residual[:t].T, rcond=_REDUNDANT)
    mean = conditional_mean(problem.dense, profile.to_array() / profile.shape[0], right, left)
    return ConditionedMatrix(profile, mean, right, left)


def admissibility(vectors: ArrayLike) -> tuple[Array, Array]:
    r"""The energy and the spike of each vector along the last axis (chapter 8).

    .. math:: \text{energy} = \|v\|^2 / n, \qquad \text{spike} = \max_j |v_j| / \sqrt n

    The paper conditions only on vectors whose energy stays bounded, and whose spike vanishes,
    as their length n grows.

    Examples
    --------
    >>> admissibility([[1, 1, 1, 1], [2, 0, 0, 0]])
    (array([1., 1.]), array([0.5, 1. ]))
    """
    v = real_array(vectors, "vectors")
    if v.ndim == 0 or v.shape[-1] == 0:
        raise ValueError(f"vectors needs entries along its last axis, but has shape {v.shape}.")
    return np.mean(v**2, axis=-1), np.abs(v).max(axis=-1) / np.sqrt(v.shape[-1])
