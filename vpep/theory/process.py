"""Predict a whole run of EP by sampling coordinates, with no matrix (chapter 8)."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from .._addresses import load
from .._inputs.problems import as_model, need_linear
from .._inputs.validate import choose, count, fits_in_memory, generator
from .._numerics.arrays import Array, Seed
from .._numerics.sampling import stratified
from .._running.alerts import warn_if_noise_is_raised, warn_if_samples_drifted
from .._running.coarsening import coarsened, measured_part, with_unmeasured
from ..messages import Message
from ..model import Model
from ..profiles import Profile
from ..rules import RULES, clip_range, first_message
from ._histories import Histories, PriorModule
from .memory import oracle

_FEWEST_SAMPLES = 100  # for each block and iteration, or the sampled covariances are singular


@dataclass(frozen=True, eq=False)
class GaussianProcess:
    r"""Sampled histories of a typical coordinate in each block of columns.

    Attributes
    ----------
    profile : Profile
        The profile whose column blocks these are; a coarser one if the model's had too many.
        All-zero columns, which have no cavity, make one block at the end.
    signal : ndarray
        ``[block, sample]``, x.
    message_error, message_precision, linear_error, cavity_error, denoised_error : ndarray
        ``[t, block, sample]``: q, γ, m, h and p, as in :class:`vpep.Run`.
    cavity_precision, innovation_variance : ndarray
        ``[t, block]``, :math:`\bar\pi` and τ.
    kernel : ndarray
        ``[block, l, t]``, the covariance K of the Gaussian part of h.
    reaction : ndarray
        ``[block, t, l]``, Λ. Its diagonal is :math:`\bar\pi`.
    """

    profile: Profile
    signal: Array = field(repr=False)
    message_error: Array = field(repr=False)
    message_precision: Array = field(repr=False)
    linear_error: Array = field(repr=False)
    cavity_error: Array = field(repr=False)
    denoised_error: Array = field(repr=False)
    cavity_precision: Array = field(repr=False)
    innovation_variance: Array = field(repr=False)
    kernel: Array = field(repr=False)
    reaction: Array = field(repr=False)

    def average(self, values: Array) -> Array:
        """The mean of ``values[..., block, sample]`` over all coordinates."""
        return np.average(np.mean(values, axis=-1), axis=-1, weights=self.profile.column_sizes)

    @property
    def mse(self) -> Array:
        """``[t]``, the mean square of the denoiser's error p."""
        return self.average(self.denoised_error**2)

    @property
    def cavity_mse(self) -> Array:
        """``[t]``, the mean square of the cavity error h."""
        return self.average(self.cavity_error**2)


def gaussian_process(
    model: Model,
    iterations: int = 5,
    *,
    rule: str | Callable[..., Message] = "adaptive",
    clip: tuple[float, float] | None = None,
    reaction: bool = True,
    memory: str | Callable[..., Message] | None = None,
    samples: int = 100_000,
    blocks: int = 16,
    rng: Seed = None,
) -> GaussianProcess:
    r"""Sample the large-system limit of ``diagonal_ep``, one coordinate's history at a time.

    .. math::
        \bar\pi_t h_t = \xi_t, \qquad
        m_t = \frac{\gamma_t q_t + \bar\pi_t h_t}{\gamma_t + \bar\pi_t}, \qquad
        \xi \sim N(0, \gamma_w^2 \Theta)

    Parameters
    ----------
    model : Model
        The law of the problem, which the algorithm is assumed to know.
    iterations, rule, clip
        As for :func:`vpep.diagonal_ep`. ``"average"`` averages over the samples of each block, as
        in a problem so large that no block needs pooling.
    reaction : bool
        False gives the paper's process, as above. True subtracts the term of
        :mod:`vpep.beyond.reaction` from ξ, which matters once precisions are clipped.
    memory : {"oracle"}, optional
        Predict the paper's corrected branch instead.
    samples : int
        How many histories to draw, over all blocks. Errors fall as its square root, and are 1 to
        2% at the default for a sparse prior.
    blocks : int
        A profile with more column blocks is averaged over this many runs of neighbouring columns.
    rng : int or Generator, optional
        The source of the samples.

    Examples
    --------
    >>> import vpep
    >>> model = vpep.Model(vpep.profiles.flat((500, 1000)), vpep.priors.binary(), 0.1)
    >>> sampled = gaussian_process(model, 3, rule="mmse", rng=0).mse
    >>> np.allclose(sampled, vpep.state_evolution(model, 3).mse, rtol=0.03)
    True
    """
    need_linear(as_model(model), "gaussian_process")
    reply = choose(rule, "rule", RULES)
    rng = generator(rng)
    if memory not in (None, "oracle", oracle):
        raise ValueError(f'memory={memory!r} has no prediction; use "oracle" or None.')
    prior = model.prior
    profile = coarsened(measured_part(model.profile), count(blocks, "blocks"))
    clip = clip_range(clip, prior, model.profile.column_strength, model.working_noise)
    C = len(profile.column_sizes)
    iterations = count(iterations, "iterations")
    n = count(samples, "samples", _FEWEST_SAMPLES * C * iterations) // C
    kind = load("beyond.reaction").ReactingHistories if reaction else Histories
    cure = "use fewer samples or iterations"
    fits_in_memory(samples * kind.bytes_per_sample(iterations), "gaussian_process", cure)

    x = np.array([stratified(lambda size: prior.sample(size, rng), n, rng) for _ in range(C)])
    prior_module = PriorModule(prior, reply, clip, x)
    histories = kind(profile, model.working_noise, iterations, prior_module)
    r, gamma = (part.reshape(C, n) for part in first_message(prior, C * n, clip))
    steps = []
    for t in range(iterations):
        q = r - x
        histories.linear_step(t, q, gamma, rng)
        eta, message = histories.prior_step(t, remove_memory=memory is not None)
        steps.append((q, gamma, histories.m[:, t], histories.h(t), eta - x))
        r, gamma = message

    q, gamma, m, h, p = np.swapaxes(steps, 0, 1)
    root = histories.L / histories.pi[:, :, None]  # h = root · white noise
    tau = np.einsum("btt->tb", root) ** 2
    kernel = root @ root.swapaxes(1, 2)
    pi = histories.pi.T
    warn_if_noise_is_raised(model)
    if reaction and memory is None:
        warn_if_samples_drifted(model, gamma, pi, h)
    process = GaussianProcess(profile, x, q, gamma, m, h, p, pi, tau, kernel, histories.Lambda)
    return with_unmeasured(process, model, rng)
