"""The repetition bootstrap's noise: each value is drawn, with replacement, from its own repeats."""

from typing import NamedTuple

import numpy as np

from ..jit import implements, kernel
from ..random import draw
from .linear_change import NO_MOMENTS, add_moments, apply_moments
from .tensor_source import TensorSource, fill_table, perturb
from .tracker import Buffers, Rules, follow


class Repeats(NamedTuple):
    """The arrays of a ``LinearizedFit``, and what each volume draws from."""

    deviations: np.ndarray  # per row: the log signal about the mean of its repeats, one group after another
    starts: np.ndarray  # per volume, uint64: its group's first column in ``deviations``
    sizes: np.ndarray  # and its number of columns
    weights: np.ndarray
    inverses: np.ndarray
    design: np.ndarray


@implements(perturb, Repeats)
def _draw_repeats(noise: Repeats, row: int, key: np.uint64, tensor: np.ndarray) -> None:
    moments, half = NO_MOMENTS, np.uint64(32)
    for v in range(len(noise.design)):
        column = noise.starts[v] + ((draw(key, np.uint64(v)) >> half) * noise.sizes[v] >> half)
        moments = add_moments(moments, noise.design, v, noise.weights[row, v] * noise.deviations[row, column])
    apply_moments(moments, noise.inverses, row, tensor)


@kernel
def track_repeats(field: TensorSource, rules: Rules, seeds: np.ndarray, out: Buffers) -> int:
    """Track the seeds in resampled repeats, and return the number of accepted fibers in ``out``."""
    return follow(field, rules, seeds, out)


@kernel
def fill_repeats(field: TensorSource) -> None:
    """Fill the source's table with every voxel's tensor in its current realization."""
    fill_table(field)
