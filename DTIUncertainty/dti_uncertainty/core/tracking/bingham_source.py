"""Draws from a Bingham density, exp(-tᵀAt), times a Watson density about the heading."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...model.analysis.sensitivity import min_cosine
from ..diffusion.eigen import main_direction
from ..jit import implements, inlined, kernel
from ..random import draw
from .drawing_source import DrawingField, DrawingSource, draw_axis, share
from .methods import Inputs
from .tracker import Buffers, Rules, follow

_ATTEMPTS = 128  # four in ten succeed, whatever the density


class Bingham(NamedTuple):
    """The density of a direction t is proportional to exp(-tᵀAt + turn (t·heading)²)."""

    matrices: np.ndarray  # (rows, 6): A as xx, xy, xz, yy, yz, zz
    turn: float
    min_cosine: float = 0.0  # the density is 0 for a sharper turn, at which the tracker would stop


@inlined
def _envelope(xx: Any, xy: Any, xz: Any, yy: Any, yz: Any, zz: Any) -> tuple[Any, ...]:
    """The Cholesky factor of I + 2A, with A shifted to a least eigenvalue of 0. Its diagonal is inverted."""
    x, y, z, _ = main_direction(-xx, -xy, -xz, -yy, -yz, -zz)
    least = xx * x * x + yy * y * y + zz * z * z + 2 * (xy * x * y + xz * x * z + yz * y * z)
    a = 1 / math.sqrt(1 + 2 * (xx - least))
    ba, ca = 2 * xy * a, 2 * xz * a
    b = 1 / math.sqrt(1 + 2 * (yy - least) - ba * ba)
    cb = (2 * yz - ca * ba) * b
    return a, b, 1 / math.sqrt(1 + 2 * (zz - least) - ca * ca - cb * cb), ba, ca, cb


@implements(draw_axis, Bingham)
def _draw_axis(density: Bingham, row: int, key: np.uint64, heading: Any) -> tuple[float, float, float]:
    """Rejection from an angular central Gaussian (Kent, Ganeiber and Mardia 2018), which is exact.

    If no draw turns gently enough, the last one comes back, and ends the fiber.
    """
    m, k, (x, y, z) = density.matrices[row], density.turn, heading
    a, b, c, ba, ca, cb = _envelope(
        m[0] - k * x * x, m[1] - k * x * y, m[2] - k * x * z,
        m[3] - k * y * y, m[4] - k * y * z, m[5] - k * z * z,
    )  # fmt: skip
    least = density.min_cosine if x != 0 or y != 0 or z != 0 else 0.0
    drawn = 1.0, 0.0, 0.0
    for attempt in range(_ATTEMPTS):
        bits = draw(key, np.uint64(attempt))
        u, v = 2 * share(bits, 0) - 1, 2 * share(bits, 1) - 1
        disc = u * u + v * v
        if disc >= 1:
            continue
        across = 2 * math.sqrt(1 - disc)  # a point of the disc gives an even one of the sphere
        tz = (1 - 2 * disc) * c
        ty = (v * across - cb * tz) * b
        tx = (u * across - ba * ty - ca * tz) * a
        form = 1 / (tx * tx + ty * ty + tz * tz)  # 1 + 2 tᵀAt, for t of unit length
        scale = math.sqrt(form)
        tx, ty, tz = tx * scale, ty * scale, tz * scale
        if share(bits, 2) < math.exp(1.5 - 0.5 * form) * form * scale * 3**-1.5:
            drawn = tx, ty, tz
            if abs(tx * x + ty * y + tz * z) >= least:
                break
    return drawn


@kernel
def track_bingham(field: DrawingSource, rules: Rules, seeds: np.ndarray, out: Buffers) -> int:
    """Track the seeds through Bingham densities, and return the number of accepted fibers in ``out``."""
    return follow(field, rules, seeds, out)


class BinghamField(DrawingField):
    """The ``Field`` that draws each step from a Bingham density, of which each row of the fit has one."""

    follow = staticmethod(track_bingham)

    def __init__(self, inputs: Inputs, bingham: Bingham) -> None:
        super().__init__(inputs)
        settings = inputs.settings
        self._bingham = bingham._replace(min_cosine=float(min_cosine(settings.max_angle, settings.step)))

    def density(self) -> Bingham:
        return self._bingham
