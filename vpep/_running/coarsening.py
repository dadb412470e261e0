"""Choose the blocks of columns whose histories are sampled: few, and all of them measured."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._numerics.arrays import Array
from .._numerics.sampling import stratified
from ..model import Model
from ..profiles import Profile
from .alerts import warn

_ROUGH = 0.25  # the share of a column's variances that averaging may move before we warn


def coarsened(profile: Profile, blocks: int) -> Profile:
    """Average neighbouring column blocks until at most ``blocks`` are left."""
    sizes = profile.column_sizes
    if len(sizes) <= blocks:
        return profile
    starts = np.arange(blocks) * len(sizes) // blocks
    merged = np.add.reduceat(sizes, starts)
    values = np.add.reduceat(profile.values * sizes, starts, axis=1) / merged
    lost = np.abs(np.repeat(values, np.diff(starts, append=len(sizes)), axis=1) - profile.values)
    if np.average(lost.sum(axis=0) / profile.values.sum(axis=0), weights=sizes) > _ROUGH:
        warn(
            f"The profile is too rough to average over {blocks} runs of columns; "
            "raise blocks, or put similar columns next to each other."
        )
    return Profile(values, profile.row_sizes, merged)


def measured_part(profile: Profile) -> Profile:
    """The profile without its all-zero columns, which do not affect the others."""
    seen = profile.column_strength > 0
    return Profile(profile.values[:, seen], profile.row_sizes, profile.column_sizes[seen])


def with_unmeasured(process: Any, model: Model, rng: np.random.Generator) -> Any:
    """The process, with one more block for the all-zero columns. Their estimate is the mean."""
    measured = process.profile
    missing = model.profile.shape[1] - measured.shape[1]
    if not missing:
        return process
    x = stratified(lambda size: model.prior.sample(size, rng), process.signal.shape[1], rng)
    error = model.prior.mean - x

    def extended(values: Array, axis: int, new: Array | float = 0.0) -> Array:
        block = np.broadcast_to(new, values.take([0], axis).shape)
        return np.concatenate([values, block], axis)

    sizes = np.append(measured.column_sizes, missing)
    errors = ("message_error", "linear_error", "cavity_error", "denoised_error")
    return replace(
        process,
        profile=Profile(extended(measured.values, 1), measured.row_sizes, sizes),
        signal=extended(process.signal, 0, x),
        message_precision=extended(process.message_precision, 1, 1 / model.prior.variance),
        cavity_precision=extended(process.cavity_precision, 1),
        innovation_variance=extended(process.innovation_variance, 1),
        kernel=extended(process.kernel, 0),
        reaction=extended(process.reaction, 0),
        **{name: extended(getattr(process, name), 1, error) for name in errors},
    )
