"""Directions from the interpolated signal: a tensor is fitted anew at every point."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..diffusion.least_squares import fit_voxels
from ..jit import inner, kernel
from .reading import Reading, read_tensors
from .tensor_source import locate
from .tracker import Buffers, Rules, follow, source


class SignalSource(NamedTuple):
    """The signal and scratch from which tensors are fitted. Voxels are numbered as in ``TensorSource``."""

    inverse: tuple[np.float32, ...]
    shape: tuple[int, ...]
    rows: np.ndarray  # per voxel, its row in ``signal``, or -1
    signal: np.ndarray  # (rows, volumes), NaN where a value is missing
    design: np.ndarray
    weighted: bool
    reading: Reading
    scratch: np.ndarray  # the tensor source's
    values: np.ndarray  # one lane's interpolated signal
    log_signal: np.ndarray  # (volumes, LANES)
    solutions: np.ndarray  # (LANES, UNKNOWNS)
    fit_arrays: tuple[Any, ...]  # the last four arguments of ``fit_voxels``


@inner
def _interpolate(field: SignalSource, n: int) -> float:
    """Fill one lane's relative log signal from the corners in the mask. Returns their weight."""
    s, values, inside = field.scratch[0], field.values, 0.0
    for v in range(len(values)):
        values[v] = 0
    for corner in range(8):
        i, j, k = corner >> 2, corner >> 1 & 1, corner & 1
        row = field.rows[s.cell[n] + (i * field.shape[1] + j) * field.shape[2] + k]
        weight = abs((1 - i - s.fraction[0, n]) * (1 - j - s.fraction[1, n]) * (1 - k - s.fraction[2, n]))
        if row >= 0 and weight > 0:
            inside += weight
            for v in range(len(values)):
                values[v] += weight * field.signal[row, v]
    largest = 0.0
    for v in range(len(values)):
        largest = values[v] if values[v] > largest else largest
    for v in range(len(values)):
        field.log_signal[v, n] = math.log(values[v] / largest)
    return inside


@source(SignalSource)
def _sample(field: SignalSource, lanes: Any, count: int) -> None:
    s, padded = field.scratch[0], (count + 7) & ~7
    locate(field.inverse, field.shape, lanes, padded, s)
    for n in range(count):
        lanes.inside[n] = _interpolate(field, n)
    fit_voxels(field.design, field.log_signal, field.weighted, field.solutions[:count], *field.fit_arrays)
    for n in range(count):
        fitted = math.isfinite(field.solutions[n, 0])
        lanes.inside[n] *= fitted
        for c in range(6):
            s.tensor[c, n] = field.solutions[n, c] if fitted else 0
    read_tensors(field.reading, s.tensor, lanes, padded)


@kernel
def track_signal(field: SignalSource, rules: Rules, seeds: np.ndarray, out: Buffers) -> int:
    """Track the seeds in the interpolated signal, and return the number of accepted fibers in ``out``."""
    return follow(field, rules, seeds, out)
