"""State evolution: the error of EP under the ``mmse`` rule, with no matrix drawn (chapter 4)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._addresses import load
from .._inputs.problems import as_model
from .._inputs.validate import as_tolerance, number, precisions
from .._numerics.arrays import Array
from .._numerics.newton import solve_blocks
from .._running.alerts import warn_if_noise_is_raised
from .._running.guards import as_predicted_iterations
from ..model import Model
from ..profiles import Profile
from ..rules import clip_range, reply_precision


@dataclass(frozen=True, eq=False)
class EvolutionStep:
    r"""One predicted iteration.

    Attributes
    ----------
    message_precision, cavity_precision, mse : ndarray
        ``[block]``: γ, :math:`\bar\pi`, and the denoiser's mean squared error.
    row_precision : ndarray
        ``[row block]``, g/σ².

    Examples
    --------
    >>> EvolutionStep(np.ones(1), np.full(1, 3.0), np.full(1, 0.2), np.ones(1)).linear_variance
    array([0.25])
    """

    message_precision: Array
    cavity_precision: Array
    mse: Array
    row_precision: Array

    @property
    def linear_variance(self) -> Array:
        """``[block]``, the linear module's variance T."""
        return 1 / (self.message_precision + self.cavity_precision)


def evolution_step(
    model: Model, precision: ArrayLike, previous: EvolutionStep | None = None
) -> EvolutionStep:
    r"""Pass a message of precision γ through both modules, for a large matrix.

    ``precision`` is one number, or one for each block of columns. ``previous`` is a warm start;
    under a likelihood it also sets the rows' noise (:func:`vpep.beyond.row_sites.predicted_noise`).

    Examples
    --------
    For a square flat matrix, a Gaussian prior and γ = σ² = 1, the golden ratio appears.

    >>> import vpep
    >>> model = vpep.Model(vpep.profiles.flat((9, 9)), vpep.priors.gaussian(), 1.0)
    >>> evolution_step(model, 1.0).mse.round(6)
    array([0.618034])
    """
    profile = as_model(model).profile
    blocks = np.arange(len(profile.column_sizes))
    gamma = precisions(precision, len(blocks), each="block of columns")
    noise = model.working_noise
    if model.likelihood is not None:  # chapter 19
        T = 1 / gamma if previous is None else previous.linear_variance
        noise = load("beyond.row_sites").predicted_noise(model, T)
    start = None if previous is None else previous.row_precision

    S = profile.values
    b, pi = solve_blocks(S, profile.row_sizes, gamma, blocks, profile.column_sizes, noise, start)
    return EvolutionStep(gamma, cavity_precision=pi, mse=model.prior.mmse(pi), row_precision=b)


@dataclass(frozen=True, eq=False)
class StateEvolution:
    r"""A predicted run, with one entry per block of columns.

    ``values[:, profile.column_block]`` spreads any of them over the coordinates.

    Attributes
    ----------
    profile : Profile
        The profile whose blocks these are.
    block_mse : ndarray
        ``[t, block]``, the denoiser's mean squared error.
    block_cavity_precision, block_message_precision : ndarray
        ``[t, block]``, :math:`\bar\pi` and γ.
    """

    profile: Profile
    block_mse: Array
    block_cavity_precision: Array
    block_message_precision: Array

    @property
    def mse(self) -> Array:
        """``[t]``, the mean squared error over all coordinates."""
        return np.average(self.block_mse, axis=1, weights=self.profile.column_sizes)


def state_evolution(
    model: Model,
    iterations: int = 20,
    *,
    initial_precision: float | None = None,
    tolerance: float | None = None,
) -> StateEvolution:
    r"""Predict ``diagonal_ep(..., rule="mmse")`` on large problems drawn from a model.

    .. math::
        \bar\pi_t = \text{Dyson}(\gamma_t), \qquad
        \gamma_{t+1,j} = \frac{1}{\operatorname{mmse}(\bar\pi_{t,j})} - \bar\pi_{t,j}

    Under a likelihood, each block of rows has the noise variance 1/J - V + σ² in the Dyson
    equation, with V from the iteration before; see :func:`vpep.beyond.row_sites.information`.

    The cost depends on the number of blocks in the profile, not on M or N.

    Parameters
    ----------
    model : Model
        The law of the problem, which the algorithm is assumed to know.
    iterations : int
        How many iterations to predict, at most.
    initial_precision : float, optional
        γ₀. The default, 1/Var X, is the algorithm's own start. A large value is an informed
        start, as if x were nearly known, and may lead to a better fixed point.
    tolerance : float, optional
        Stop once no block's γ (and under a likelihood, T) changes by more than this share.

    Examples
    --------
    >>> import vpep
    >>> profile = vpep.profiles.flat((10**6, 2 * 10**6))
    >>> model = vpep.Model(profile, vpep.priors.bernoulli_gaussian(0.2), noise_variance=1e-3)
    >>> print(f"{state_evolution(model, iterations=50).mse[-1]:.4e}")
    5.8256e-04
    """
    profile = as_model(model).profile
    tolerance = as_tolerance(tolerance)
    iterations = as_predicted_iterations(iterations, profile, tolerance is not None)
    warn_if_noise_is_raised(model)
    lowest = 1 / model.prior.variance
    _, highest = clip_range(None, model.prior, profile.column_strength, model.working_noise)
    start = lowest if initial_precision is None else initial_precision
    gamma = np.full(len(profile.column_sizes), number(start, "initial_precision", 1e-300))

    steps: list[EvolutionStep] = []
    for _ in range(iterations):
        step = evolution_step(model, gamma, steps[-1] if steps else None)
        steps.append(step)
        gamma = reply_precision(step.cavity_precision, step.mse, (lowest, highest))
        if tolerance is not None and _change(model, steps, gamma) <= tolerance:
            break
    history = [(step.mse, step.cavity_precision, step.message_precision) for step in steps]
    return StateEvolution(profile, *np.swapaxes(history, 0, 1))


def _change(model: Model, steps: list[EvolutionStep], gamma: Array) -> float:
    """The largest relative change that the last step made."""
    ratios = [gamma / steps[-1].message_precision]
    if model.likelihood is not None:  # the rows can still be moving when γ is not
        before = steps[-2].linear_variance if len(steps) > 1 else 1 / steps[0].message_precision
        ratios.append(steps[-1].linear_variance / before)
    return float(np.abs(np.array(ratios) - 1).max())
