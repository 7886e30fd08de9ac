"""The wild bootstrap's noise: each voxel's own residuals, with random signs."""

from typing import NamedTuple

import numpy as np

from ..jit import implements, kernel
from ..random import draw
from .tensor_source import TensorSource, fill_table, perturb
from .tracker import Buffers, Rules, follow

_ZERO = np.float32(0)


class Residuals(NamedTuple):
    """The ``residuals`` and ``inverses`` of a ``TensorFit``, and its design matrix as float32."""

    residuals: np.ndarray
    inverses: np.ndarray
    design: np.ndarray


@implements(perturb, Residuals)
def _flip_signs(noise: Residuals, row: int, key: np.uint64, tensor: np.ndarray) -> None:
    m0 = m1 = m2 = m3 = m4 = m5 = m6 = _ZERO
    bits, x = np.uint64(0), noise.design
    for v in range(len(x)):
        bits = bits >> np.uint64(1) if v & 63 else draw(key, np.uint64(v))
        r = noise.residuals[row, v] * np.float32(2 * np.int64(bits & np.uint64(1)) - 1)
        m0, m1, m2, m3 = m0 + r * x[v, 0], m1 + r * x[v, 1], m2 + r * x[v, 2], m3 + r * x[v, 3]
        m4, m5, m6 = m4 + r * x[v, 4], m5 + r * x[v, 5], m6 + r * x[v, 6]
    for c in range(6):
        w = noise.inverses[row, c]
        tensor[c] += w[0] * m0 + w[1] * m1 + w[2] * m2 + w[3] * m3 + w[4] * m4 + w[5] * m5 + w[6] * m6


@kernel
def track_wild(field: TensorSource, rules: Rules, seeds: np.ndarray, out: Buffers) -> int:
    """Track the seeds in fitted or bootstrapped tensors; return the number of accepted fibers in ``out``."""
    return follow(field, rules, seeds, out)


@kernel
def fill_wild(field: TensorSource) -> None:
    """Fill the source's table with every voxel's tensor in its current realization."""
    fill_table(field)
