"""The evidence p(y) at a fixed point of EP, and where a search for one ended (chapter 15)."""

from dataclasses import dataclass, replace

import numpy as np

from .._numerics.arrays import Array
from ..messages import Message
from ._gaussian import Covariance
from .grouped_prior import GroupedPrior


@dataclass(frozen=True, eq=False)
class Outcome:
    """Where a schedule of EP ended, in the units in which every column has length 1.

    Attributes
    ----------
    cavity : Message
        ``[s, j]``, what the denoiser was told, at one sweep or at several that are to be averaged.
    means : ndarray
        ``[s, j]``, the estimates at those sweeps.
    variance : ndarray
        ``[j]``, the variance within a sweep.
    covariance : object
        That of the linear module's belief.
    spare : float
        How many rows' worth of data the estimate left unspent.
    offset : (ndarray, float, float) or None
        Under a likelihood: the mean row under the sites' weights, what z gains there over the
        design's level, and the variance of that.
    surprise : float
        Under a likelihood: the rows' squared scores over their curvatures, which should be 1.
    """

    cavity: Message
    means: Array
    variance: Array
    covariance: Covariance
    prior: GroupedPrior
    noise_variance: float
    spare: float
    log_evidence: float

    converged: bool = False
    sweeps: int = 0
    schedule: str = "serial"
    offset: tuple[Array, float, float] | None = None
    surprise: float = 1.0


def average(outcomes: list[Outcome]) -> Outcome:
    """The first outcome, with its marginals replaced by an equal mixture of those of all."""
    r = np.vstack([one.cavity.mean for one in outcomes])
    precision = np.vstack([one.cavity.precision for one in outcomes])
    return replace(
        outcomes[0],
        cavity=Message(r, precision),
        means=np.vstack([one.means for one in outcomes]),
        variance=np.mean([one.variance for one in outcomes], axis=0),
    )


def log_evidence(
    cavity: Message,
    log_density: Array,
    m: Array,
    misfit: float,
    rows: int,
    noise: float,
    phi: float,
) -> float:
    r"""EP's estimate of :math:`\log p(y)`, in a form that allows negative precisions.

    .. math::

        -\frac M2 \log 2\pi\sigma^2 - \frac{\|y - Am\|^2}{2\sigma^2} - \frac\Phi2
        + \sum_j \log \frac{p(r_j; \pi_j)}{N(m_j; r_j, 1/\pi_j)}

    Here m and C are the linear module's mean and covariance, ``misfit`` is ‖y - Am‖², and
    ``phi`` is :math:`\Phi = \sum_j \log C_{jj} - \log\det C`. The cavity is (r, π), and
    ``log_density`` is :math:`\log p(r_j; \pi_j)`, from :meth:`vpep.priors.Prior.tilted`.
    """
    r, precision = cavity
    normal = (np.log(precision / (2 * np.pi)) - precision * (m - r) ** 2) / 2
    data = rows * np.log(2 * np.pi * noise) + misfit / noise + phi
    return float(np.sum(log_density - normal) - data / 2)
