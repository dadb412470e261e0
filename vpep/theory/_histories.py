"""EP's two modules, acting on sampled coordinates instead of a matrix (chapter 8)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._numerics.arrays import Array
from .._numerics.krylov import affine_fixed_point
from .._numerics.newton import solve_blocks
from .._numerics.sampling import orthogonal_noise, overlaps
from .._running.guards import as_cavity
from ..messages import Message
from ..priors import Prior
from ..profiles import Profile
from .memory import CUTOFF

_MERE_ROUNDING = 1e-4  # of the explained variance: a smaller innovation need not be solved exactly


@dataclass(frozen=True)
class PriorModule:
    """The denoiser and the rule, for sampled coordinates whose signal is ``x[block, sample]``."""

    prior: Prior
    rule: Callable[..., Message]
    clip: tuple[float | Array, float | Array]
    x: Array

    def answer(self, error: Array, precision: Array) -> tuple[Array, Message]:
        """η and the reply, for the input x + error with one precision for each block."""
        blocks, samples = self.x.shape
        message = Message((self.x + error).ravel(), np.repeat(precision, samples))
        cavity = as_cavity(message, np.full(blocks, samples))  # the samples stand in for columns
        posterior = self.prior.denoise(*cavity)
        reply = self.rule(self.prior, cavity, posterior, self.clip)
        r, gamma = (np.full(self.x.size, part, dtype=float).reshape(self.x.shape) for part in reply)
        return posterior.mean.reshape(self.x.shape), Message(r, gamma)


class Histories:
    """The paper's process: sampled coordinates that grow by one iteration at a time.

    A coordinate feels all the others through one Gaussian field, ξ = πh. The field's covariance Ω
    follows from Q = E m mᵀ, and m from the field, so each new row of Ω = LLᵀ is solved for. Arrays
    are indexed ``[block, time, sample]`` or ``[block, time, time]``.
    """

    def __init__(
        self, profile: Profile, noise: float, iterations: int, prior_module: PriorModule
    ) -> None:
        self.profile = profile
        self.noise = noise
        self.prior_module = prior_module
        self.to_rows = profile.values * profile.column_sizes / profile.shape[0]
        self.to_columns = profile.values.T * profile.row_sizes / profile.shape[0]
        blocks, samples = prior_module.x.shape
        self.m, self.field, self.white = np.zeros((3, blocks, iterations, samples))  # ξ = L · white
        self.Q, self.L, self.Lambda = np.zeros((3, blocks, iterations, iterations))
        self.pi, self.mean_T = np.zeros((2, blocks, iterations))

    @staticmethod
    def bytes_per_sample(iterations: int) -> int:
        """About how much memory a prediction takes for each history: sixteen numbers a step."""
        return 8 * 16 * iterations

    def h(self, t: int) -> Array:
        """``[block, sample]``, the cavity error at iteration t."""
        return self.field[:, t] / self.pi[:, t, None]

    def linear_step(self, t: int, q: Array, gamma: Array, rng: np.random.Generator) -> None:
        """From the message's error q and precision γ, find π, the field and the linear error m."""
        self.pi[:, t] = self._dyson(gamma)
        T = 1 / (gamma + self.pi[:, t, None])
        self.mean_T[:, t] = T.mean(axis=1)
        self.Lambda[:, t, t] = self.pi[:, t]
        if t > 0:
            self.couple_to_past(t, gamma * q, T)
        known = self.known_field(t)
        self._add_innovation(t, T * (gamma * q + known), T, rng)
        self.field[:, t] = known + self.L[:, t, t, None] * self.white[:, t]
        self.m[:, t] = T * (gamma * q + self.field[:, t])

    def prior_step(self, t: int, remove_memory: bool) -> tuple[Array, Message]:
        """The denoiser's η, and the next message."""
        weights, precision = self.denoiser_weights(t, remove_memory)
        error = np.einsum("bs,bsn->bn", weights, self.field[:, : t + 1])
        return self.prior_module.answer(error, precision)

    def denoiser_weights(self, t: int, remove_memory: bool) -> tuple[Array, Array]:
        """The weight of each field so far in the denoiser's error, and that error's precision."""
        pi = self.pi[:, t]
        if not remove_memory:  # h itself
            return np.eye(t + 1)[t] / pi[:, None], pi
        tau = (self.L[:, t, t] / pi) ** 2  # its innovation alone
        return np.sqrt(tau)[:, None] * np.linalg.inv(self.L[:, : t + 1, : t + 1])[:, t], 1 / tau

    def known_field(self, t: int) -> Array:
        """The part of the field at iteration t that the past determines: π times the memory."""
        return (self.L[:, t, None, :t] @ self.white[:, :t])[:, 0]

    def covariance(self, t: int) -> Array:
        """``[block, l]``, row t of Ω = γ_w²Θ: the two-resolvent response to the errors in Q."""
        b = 1 / (self.noise + self.to_rows @ self.mean_T[:, : t + 1])  # [row block, l], g/σ²
        energy = self.noise + self.to_rows @ self.Q[:, t, : t + 1]
        return self.to_columns @ (b * b[:, t, None] * energy)

    def couple_to_past(self, t: int, drive: Array, T: Array) -> None:
        """Solve for the old innovations' weights in the new field; ``drive`` is γq."""
        unit = self.L[:, 0, 0, None]
        whiten = self.whitener(t)

        def update(row: Array) -> Array:
            self.L[:, t, :t] = row * unit
            self.enter_overlaps(t, T * (drive + self.known_field(t)))
            return (whiten @ self.covariance(t)[:, :t, None])[..., 0] / unit

        update(affine_fixed_point(update, (len(T), t)))

    def whitener(self, t: int) -> Array:
        """L⁻¹ before iteration t. One that brought nothing new is left out, as in the memory."""
        L = self.L[:, :t, :t]
        is_new = np.einsum("bss->bs", L) ** 2 > 10 * CUTOFF * np.sum(L**2, axis=2)
        return np.where(is_new[..., None], np.linalg.inv(L), 0)

    def enter_overlaps(self, t: int, m: Array) -> None:
        """Fill in Q between the past and a trial value of the new linear error."""
        self.Q[:, t, :t] = overlaps(self.m[:, :t], m)
        self.Q[:, :t, t] = self.Q[:, t, :t]

    def _dyson(self, gamma: Array) -> Array:
        """``[block]``, π̄ when each sample stands for an equal share of its block's columns."""
        blocks, samples = gamma.shape
        block = np.repeat(np.arange(blocks), samples)
        copies = self.profile.column_sizes[block] / samples
        S = self.profile.values
        return solve_blocks(S, self.profile.row_sizes, gamma.ravel(), block, copies, self.noise)[1]

    def _add_innovation(self, t: int, m: Array, T: Array, rng: np.random.Generator) -> None:
        """Draw the new white noise and solve for its weight; m is the linear error without it."""
        for b in range(len(T)):
            # Made exactly orthogonal to the past, the noise leaves the entries of Q as solved.
            past = np.vstack([self.white[b, :t], T[b] * self.m[b, :t], T[b] * m[b]])
            self.white[b, t] = orthogonal_noise(past, rng)
        known = np.mean(m**2, axis=1)
        gain = np.mean((T * self.white[:, t]) ** 2, axis=1)
        explained = np.sum(self.L[:, t, :t] ** 2, axis=1)

        def update(variance: Array) -> Array:
            self.Q[:, t, t] = known + gain * variance
            return self.covariance(t)[:, t] - explained

        variance = affine_fixed_point(update, (len(T),), least=_MERE_ROUNDING * explained.max())
        variance = np.maximum(variance, CUTOFF * explained)
        update(variance)
        self.L[:, t, t] = np.sqrt(variance)
