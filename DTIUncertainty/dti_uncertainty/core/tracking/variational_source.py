"""Variational noise: complex Gaussian noise is added to each measured value, and the magnitude is taken."""

from typing import NamedTuple

import numpy as np

from ..jit import implements, kernel
from ..random import draw
from .linear_change import NO_MOMENTS, add_moments, apply_moments
from .tensor_source import TensorSource, fill_table, perturb
from .tracker import Buffers, Rules, follow

QUANTILES = 4096  # a normal number is one of so many, chosen by 12 random bits

_HALF, _ONE, _TINY = np.float32(0.5), np.float32(1), np.float32(1e-12)


class ComplexNoise(NamedTuple):
    """The arrays of a ``LinearizedFit``, and the noise."""

    levels: np.ndarray  # (rows, volumes): the noise level over the measured signal
    weights: np.ndarray
    inverses: np.ndarray
    design: np.ndarray
    normal: np.ndarray  # QUANTILES equally likely values of the standard normal distribution


@implements(perturb, ComplexNoise)
def _add_noise(noise: ComplexNoise, row: int, key: np.uint64, tensor: np.ndarray) -> None:
    moments, last = NO_MOMENTS, np.uint64(QUANTILES - 1)
    for v in range(len(noise.design)):
        bits, level = draw(key, np.uint64(v)), noise.levels[row, v]
        real = _ONE + level * noise.normal[bits & last]
        imaginary = level * noise.normal[bits >> np.uint64(32) & last]
        change = _HALF * np.log(real * real + imaginary * imaginary + _TINY)
        moments = add_moments(moments, noise.design, v, noise.weights[row, v] * change)
    apply_moments(moments, noise.inverses, row, tensor)


@kernel
def track_variational(field: TensorSource, rules: Rules, seeds: np.ndarray, out: Buffers) -> int:
    """Track the seeds with added noise, and return the number of accepted fibers in ``out``."""
    return follow(field, rules, seeds, out)


@kernel
def fill_variational(field: TensorSource) -> None:
    """Fill the source's table with every voxel's tensor in its current realization."""
    fill_table(field)
