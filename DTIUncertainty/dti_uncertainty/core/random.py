"""Counter-based random numbers: a value depends on its keys alone, never on what was drawn before."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from .jit import OPTIONS

RESAMPLING, FIBER_SAMPLE, DIRECTIONS, SEEDS = range(4)
"""Purposes, so that no two uses of one random seed share their numbers."""


@register_jitable(**OPTIONS)
def draw(key: Any, counter: Any) -> Any:
    """64 random bits from two uint64 scalars or arrays: the SplitMix64 generator, read at ``counter``."""
    z = key + (counter + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def stream_key(random_seed: int, purpose: int, realization: int) -> np.uint64:
    """The key from which one realization draws for one purpose."""
    key = np.zeros(1, np.uint64)
    for counter in (random_seed, purpose, realization):
        key = draw(key, np.array([counter], np.uint64))
    return key[0]
