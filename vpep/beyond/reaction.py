r"""The reaction term: what a coordinate hears back of its own past errors (chapter 11).

The paper's process has :math:`\bar\pi_t h_t = \xi_t`. Once precisions are clipped, the reply has a
slope, an error comes back through the other coordinates, and

.. math:: \bar\pi_t h_t = \xi_t - \sum_{\ell<t} \Lambda^{t\ell} m_\ell .

This is a result of the cavity method that simulation confirms, and not a theorem.
:func:`vpep.gaussian_process` includes the term unless it is given ``reaction=False``.
"""

from dataclasses import replace

import numpy as np

from .._numerics.arrays import Array
from .._numerics.krylov import affine_fixed_point
from .._numerics.sampling import overlaps
from ..messages import Message
from ..profiles import Profile
from ..rules import adaptive
from ..theory._histories import Histories, PriorModule

_NUDGE = 1e-4  # standard deviations of the denoiser's input: the step of a finite difference


class ReactingHistories(Histories):
    """The paper's sampled histories, with Λ, which follows from the response χ = E ∂m/∂ξ.

    Examples
    --------
    Λ below the diagonal is the reaction. Under ``adaptive`` it is far from zero.

    >>> import vpep
    >>> model = vpep.Model(vpep.profiles.flat((5, 10)), vpep.priors.bernoulli_gaussian(0.2), 0.01)
    >>> Lambda = vpep.gaussian_process(model, 3, samples=5000, rng=0).reaction[0]
    >>> bool(abs(Lambda[2, 1]) > 0.02 * Lambda[2, 2])
    True
    """

    def __init__(
        self, profile: Profile, noise: float, iterations: int, prior_module: PriorModule
    ) -> None:
        super().__init__(profile, noise, iterations, prior_module)
        blocks, samples = prior_module.x.shape
        self.chi = np.zeros((blocks, iterations, iterations))  # below the diagonal, which is E T
        self.dm = np.zeros((blocks, iterations, iterations, samples))  # [block, t, l], ∂m_t/∂ξ_l
        self.slopes = np.zeros((2, blocks, 0, samples))  # of the next γq and γ, likewise
        self.field_slopes: list[Array] = []

    @staticmethod
    def bytes_per_sample(iterations: int) -> int:
        return Histories.bytes_per_sample(iterations) + 8 * iterations**2

    def linear_step(self, t: int, q: Array, gamma: Array, rng: np.random.Generator) -> None:
        super().linear_step(t, q, gamma, rng)
        T = 1 / (gamma + self.pi[:, t, None])
        field_slope = -np.einsum("bk,bksn->bsn", self.Lambda[:, t, :t], self.dm[:, :t, : t + 1])
        field_slope[:, t] = 1
        self.field_slopes.append(field_slope)
        self.dm[:, t, : t + 1] = T[:, None] * field_slope
        self.dm[:, t, :t] += T[:, None] * (self.slopes[0] - self.m[:, t, None] * self.slopes[1])

    def prior_step(self, t: int, remove_memory: bool) -> tuple[Array, Message]:
        eta, reply = super().prior_step(t, remove_memory)
        if t + 1 < self.m.shape[1]:  # there is another iteration to react
            weights, precision = self.denoiser_weights(t, remove_memory)
            error = np.einsum("bs,bsn->bn", weights, self.field[:, : t + 1])
            error_slope = np.zeros_like(self.field_slopes[t])
            for s in np.flatnonzero(weights.any(axis=0)):
                error_slope[:, : s + 1] += weights[:, s, None, None] * self.field_slopes[s]
            of_reply = _reply_slopes(self.prior_module, error, precision, eta, reply)
            self.slopes = of_reply[:, :, None] * error_slope
        return eta, reply

    def known_field(self, t: int) -> Array:
        echo = (self.Lambda[:, t, None, :t] @ self.m[:, :t])[:, 0]
        return super().known_field(t) - echo

    def covariance(self, t: int) -> Array:
        R = self._row_response(t)
        energy = self.noise + np.tensordot(self.to_rows, self.Q[:, : t + 1, : t + 1], 1)
        return self.to_columns @ (R @ energy @ R[:, t, :, None])[..., 0]

    def _row_response(self, t: int) -> Array:
        """``[row block, time, time]``: what was g/σ² is now a triangular matrix."""
        chi = self.chi[:, : t + 1, : t + 1] + self.mean_T[:, : t + 1, None] * np.eye(t + 1)
        return np.linalg.inv(self.noise * np.eye(t + 1) + np.tensordot(self.to_rows, chi, 1))

    def couple_to_past(self, t: int, drive: Array, T: Array) -> None:
        """Solve for row t of Λ and of L together."""
        direct = overlaps(self.slopes[0], T)
        echo = np.einsum("bksn,bn->bks", self.dm[:, :t, :t], T) / T.shape[1]
        units = np.array([self.pi[:, t], self.L[:, 0, 0]])[..., None]
        whiten = self.whitener(t)

        def update(rows: Array) -> Array:
            self.Lambda[:, t, :t], self.L[:, t, :t] = rows * units
            m = T * (drive + self.known_field(t))
            self.enter_overlaps(t, m)
            returned = (self.Lambda[:, t, None, :t] @ echo)[:, 0]
            self.chi[:, t, :t] = direct - overlaps(self.slopes[1], T * m) - returned
            Lambda = self.to_columns @ self._row_response(t)[:, t, :t]
            L = (whiten @ self.covariance(t)[:, :t, None])[..., 0]
            return np.array([Lambda, L]) / units

        update(affine_fixed_point(update, (2, len(T), t)))


def _reply_slopes(
    module: PriorModule, error: Array, precision: Array, eta: Array, reply: Message
) -> Array:
    """The derivatives of γq and of γ in the denoiser's input, by differences: any rule will do."""
    pi = precision[:, None]
    shared = np.allclose(reply.precision, reply.precision[:, :1], rtol=1e-12, atol=0)
    matched_mean = eta + pi * (eta - module.x - error) / reply.precision
    if shared and np.allclose(reply.mean, matched_mean, atol=1e-9 * np.abs(matched_mean).max()):
        # One coordinate cannot move a precision that its block shares, but nudging them all would.
        gamma = reply.precision.ravel()
        module = replace(module, rule=adaptive, clip=(gamma, gamma))
    nudge = _NUDGE / np.sqrt(pi)
    _, up = module.answer(error + nudge, precision)
    _, down = module.answer(error - nudge, precision)
    change = up.precision * (up.mean - module.x) - down.precision * (down.mean - module.x)
    return np.array([change, up.precision - down.precision]) / (2 * nudge)
