"""What sets one virtual patient apart from the template. Lengths are millimetres."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..geometry.grid import transform_points


@dataclass(frozen=True)
class Patient:
    """A whole head that is generated from streamlines in the ICBM152 2009a template.

    The tumor is a ball of ``tumor_ml`` whose centre is the template's point ``tumor_at``. ``warp_mm`` is the
    root mean square of the smooth warp, which an affine follows; 0 leaves out both. A bundle is all that
    lies within ``radius_mm`` of its streamlines. ``cut_out`` names bundles, or gives shell patterns of them,
    whose whole volume holds tissue without fibers.
    """

    tumor_at: tuple[float, ...] = (40.0, 12.0, 28.0)
    tumor_ml: float = 15.0
    warp_mm: float = 3.5
    radius_mm: float = 2.0
    cut_out: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if np.shape(self.tumor_at) != (3,) or not np.isfinite(self.tumor_at).all():
            raise InputError("The tumor's place (--tumor-at) needs three numbers: x,y,z in the template.")
        for subject, value, low, high in (
            ("The tumor's volume in ml (--tumor-volume)", self.tumor_ml, 0.05, 150),
            ("The warp in mm (--warp)", self.warp_mm, 0, 5),
            ("The streamlines' radius in mm (--radius)", self.radius_mm, 1, 12),
        ):
            if not low <= value <= high:
                raise InputError(f"{subject} must be from {low:g} to {high:g}, not {value:g}.")
        names = (self.cut_out,) if isinstance(self.cut_out, str) else tuple(self.cut_out)
        object.__setattr__(self, "cut_out", names)

    @property
    def tumor_radius_mm(self) -> float:
        """The radius of a ball of the tumor's volume."""
        return float(np.cbrt(750 * self.tumor_ml / np.pi))


@dataclass(frozen=True, eq=False)
class Warp:
    """Takes a point x to ``matrix`` (x + the sum of ``amplitudes`` sin(``waves`` x + ``phases``)).

    ``matrix`` is 4 x 4. ``waves``, in radians per mm, and ``amplitudes`` are (n, 3), and ``phases`` (n,).
    """

    matrix: np.ndarray
    waves: np.ndarray
    phases: np.ndarray
    amplitudes: np.ndarray

    def forward(self, points: ArrayLike) -> np.ndarray:
        """Where (..., 3) points of the template lie in the patient, before any tumor pushes them."""
        points = np.asarray(points, dtype=float)
        return transform_points(self.matrix, points + self._shifts(points))

    def backward(self, points: ArrayLike) -> np.ndarray:
        """The (..., 3) points of the template that ``forward`` takes to these."""
        shifted = transform_points(np.linalg.inv(self.matrix), points)
        origins = shifted.reshape(-1, 3).copy()
        moving = np.arange(len(origins))
        for _ in range(100):
            step = shifted.reshape(-1, 3)[moving] - self._shifts(origins[moving]) - origins[moving]
            origins[moving] += 0.8 * step
            if not len(moving := moving[np.abs(step).max(axis=1) > 0.01]):
                break
        return origins.reshape(shifted.shape)

    def _shifts(self, points: np.ndarray) -> np.ndarray:
        angles = points.astype(np.float32) @ self.waves.T.astype(np.float32) + self.phases.astype(np.float32)
        return np.asarray(np.sin(angles) @ self.amplitudes.astype(np.float32))
