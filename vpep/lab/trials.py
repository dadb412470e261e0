"""Repeat an experiment over independent draws, for means with error bars (chapter 1)."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._inputs.validate import count, fits_in_memory, generator, real_array
from .._numerics.arrays import Array, Seed
from .._running.progress import progress_bar


@dataclass(frozen=True, eq=False)
class Summary:
    """One measurement over independent draws. Indexing selects from the measurement.

    Attributes
    ----------
    samples : ndarray
        ``[draw, ...]``, the measurement in each draw.
    """

    samples: Array

    @property
    def mean(self) -> Array:
        """The average over the draws."""
        return np.mean(self.samples, axis=0)

    @property
    def error(self) -> Array:
        r"""Its standard error: the draws' standard deviation over :math:`\sqrt n`."""
        return np.std(self.samples, axis=0, ddof=1) / np.sqrt(len(self.samples))

    def __getitem__(self, index: Any) -> "Summary":
        return Summary(np.array([sample[index] for sample in self.samples]))


def repeat(
    experiment: Callable[[np.random.Generator], Any],
    draws: int,
    *,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> Any:
    """Call ``experiment(rng)`` once per draw, each time with an independent generator.

    Parameters
    ----------
    experiment : function
        Returns a number, an array, or a dict of these.
    draws : int
        How many times to call it; at least two.
    rng : int or Generator, optional
        The source of the draws' seeds.
    executor : concurrent.futures.Executor, optional
        Where to run the draws, such as a process pool or Dask's ``client.get_executor()``.
        The numbers are the same as in serial.
    progress : bool
        Whether to show a bar once the work has taken two seconds. The book's build shows none.

    Returns
    -------
    Summary or dict of Summary
        A dict if the experiment returns one.

    Examples
    --------
    >>> summary = repeat(lambda rng: rng.normal(3.0), draws=400, rng=0)
    >>> print(f"{summary.mean:.0f} ± {summary.error:.2f}")
    3 ± 0.05
    """
    if not callable(experiment):
        raise TypeError(f"experiment must be a function of a random generator, not {experiment!r}.")
    if not (executor is None or isinstance(executor, Executor)):
        raise TypeError(
            f"executor must be a concurrent.futures.Executor, not a {type(executor).__name__}; "
            "for a Dask client, pass client.get_executor()."
        )
    draws = count(draws, "draws", 2)
    fits_in_memory(1000 * draws, f"A list of {draws} draws", "ask for fewer draws")
    generators = [generator(seed) for seed in generator(rng).integers(2**63, size=draws)]
    pending = (map if executor is None else executor.map)(experiment, generators)
    results = list(progress_bar(pending, show=progress, total=draws, unit="draw"))
    if not isinstance(results[0], Mapping):
        return _summary(results, "The experiment's result")
    if any(not isinstance(r, Mapping) or r.keys() != results[0].keys() for r in results):
        raise ValueError(f"experiment must return the keys {list(results[0])} in every draw.")
    return {k: _summary([r[k] for r in results], f"The experiment's {k!r}") for k in results[0]}


def _summary(results: list[Any], name: str) -> Summary:
    if any(result is None for result in results):
        raise TypeError(f"{name} is None; return a number or an array.")
    return Summary(real_array(results, name))
