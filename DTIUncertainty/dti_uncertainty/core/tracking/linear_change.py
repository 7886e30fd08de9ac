"""The change of a tensor that follows from changes of the log signal, summed volume by volume."""

from typing import Any

import numpy as np

from ..jit import inlined

NO_MOMENTS = (np.float32(0),) * 7


@inlined
def add_moments(m: Any, x: np.ndarray, v: int, r: Any) -> Any:
    """The seven moments, plus the weighted change ``r`` times row ``v`` of the design ``x``."""
    return (
        m[0] + r * x[v, 0], m[1] + r * x[v, 1], m[2] + r * x[v, 2], m[3] + r * x[v, 3],
        m[4] + r * x[v, 4], m[5] + r * x[v, 5], m[6] + r * x[v, 6],
    )  # fmt: skip


@inlined
def apply_moments(m: Any, inverses: np.ndarray, row: int, tensor: np.ndarray) -> None:
    """Add the change to ``tensor``."""
    for c in range(6):
        w = inverses[row, c]
        tensor[c] += (
            w[0] * m[0] + w[1] * m[1] + w[2] * m[2] + w[3] * m[3] + w[4] * m[4] + w[5] * m[5] + w[6] * m[6]
        )
