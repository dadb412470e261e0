"""Give a profile few enough blocks of columns for each to have many sampled histories."""

import numpy as np

from ..profiles import Profile
from .alerts import warn

_ROUGH = 0.25  # the share of a column's variances that averaging may move before we warn


def coarsened(profile: Profile, blocks: int) -> Profile:
    """Average neighbouring column blocks until at most ``blocks`` are left."""
    if not profile.column_strength.all():
        raise ValueError(
            "The model's profile has all-zero columns, which have no cavity; drop them."
        )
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
