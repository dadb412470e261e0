"""Repeat an experiment over independent draws, for means with error bars (chapter 1)."""

import os
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np
from tqdm import tqdm

from ._validate import Array, Seed, count, real_array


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
    seeds = np.random.default_rng(rng).integers(2**63, size=count(draws, "draws", 2))
    generators = [np.random.default_rng(seed) for seed in seeds]
    pending = (map if executor is None else executor.map)(experiment, generators)
    silent = not progress or bool(os.environ.get("VPEP_FRAMES"))
    results = list(tqdm(pending, total=draws, delay=2, leave=False, unit="draw", disable=silent))
    if isinstance(results[0], Mapping):
        return {key: _summary([result[key] for result in results]) for key in results[0]}
    return _summary(results)


def _summary(results: list[Any]) -> Summary:
    return Summary(real_array(results, "The experiment's result"))
