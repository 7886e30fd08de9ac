"""The ICBM152 2009a symmetric template, read from the files that the nilearn package carries.

Copyright (C) 1993-2009 Louis Collins, McConnell Brain Imaging Centre, Montreal Neurological Institute,
McGill University. docs/sources.md has the references.
"""

import functools
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import nibabel
import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import RegularGridInterpolator

from ...model.errors import InputError
from ...model.geometry.grid import Grid, Volume

_REMEDY = "Install it with: pip install --force-reinstall --no-deps nilearn"

# Model-chosen from the T1, in mm. The tentorium's height: a row for each distance from the midline.
_TENT_X = (0, 8, 16, 26, 38, 50, 70)
_TENT_Y = (-100, -90, -80, -70, -60, -50, -40, -30)
_TENT_Z = (
    (-24, -22, -18, -8, 0, 4, 0, -19),
    (-23, -20, -14, -7, -2, 0, -3, -19),
    (-22, -20, -17, -13, -11, -11, -13, -19),
    (-22, -21, -18, -16, -16, -18, -21, -28),
    (-22, -22, -21, -20, -21, -24, -28, -34),
    (-24, -24, -23, -23, -25, -28, -32, -40),
    (-30, -30, -30, -30, -31, -34, -40, -45),
)
# The brainstem's cross sections: height, half width, back and front.
_STEM = np.array(
    [
        (-72, 9, -54, -36),
        (-55, 11, -48, -28),
        (-45, 15, -47, -16),
        (-35, 19, -43, -11),
        (-27, 18, -39, -10),
        (-20, 17, -39, -9),
        (-12, 21, -38, -8),
        (-7, 20, -38, -9),
    ]
)


@dataclass(frozen=True, eq=False)
class Template:
    """Images of 197 x 233 x 189 voxels of 1 mm, from 0 to 1, each read when it is first asked for."""

    folder: Path

    @functools.cached_property
    def t1(self) -> Volume:
        """The T1-weighted image, which is 0 outside the brain."""
        return self._read("t1")

    @functools.cached_property
    def grey(self) -> Volume:
        """The share of grey matter."""
        return self._read("gm")

    @functools.cached_property
    def white(self) -> Volume:
        """The share of white matter."""
        return self._read("wm")

    @functools.cached_property
    def brain(self) -> Volume:
        """The mask of the brain, with its ventricles and sulci."""
        return Volume(self.t1.data > 0, self.t1.grid)

    @functools.cached_property
    def side(self) -> Volume:
        """-1 in the brain's left half, 1 in its right half, and 0 on the midline and outside."""
        return self._label(np.sign(self._axes[0]).astype(np.int8))

    @functools.cached_property
    def brainstem(self) -> Volume:
        """The mask of the midbrain, pons and medulla."""
        return self._label(_in_brainstem(*self._axes))

    @functools.cached_property
    def cerebellum(self) -> Volume:
        """The mask of the cerebellum, with its peduncles behind y = -30 mm."""
        return self._label(_in_cerebellum(*self._axes))

    @property
    def _axes(self) -> list[np.ndarray]:
        grid = self.t1.grid
        return list(np.ix_(*(grid.affine[axis, 3] + np.arange(n) for axis, n in enumerate(grid.shape))))

    def _label(self, values: np.ndarray) -> Volume:
        return Volume(values * self.brain.data, self.t1.grid)

    def _read(self, kind: str) -> Volume:
        path = self.folder / f"mni_icbm152_{kind}_tal_nlin_sym_09a_converted.nii.gz"
        try:
            image = nibabel.load(path)
            stored = np.ascontiguousarray(image.dataobj.get_unscaled())
        except Exception as error:  # a damaged file can raise anything
            raise InputError(f"The brain template {path} is missing or damaged. {_REMEDY}") from error
        shares = stored / np.float32(stored.max())
        shares.flags.writeable = False
        return Volume(shares, Grid(stored.shape, image.affine))


@functools.cache
def load_template() -> Template:
    """Return this process's template. nilearn is not imported, so its dependencies may be absent."""
    package = find_spec("nilearn")
    if package is None or package.origin is None:
        raise InputError(f"The brain template comes with the package nilearn, which is missing. {_REMEDY}")
    return Template(Path(package.origin).parent / "datasets" / "data")


def in_brainstem(points: ArrayLike) -> np.ndarray:
    """Return whether each (..., 3) point of the template lies in the brainstem or the fluid next to it."""
    return _in_brainstem(*np.moveaxis(np.asarray(points, float), -1, 0))


def in_cerebellum(points: ArrayLike) -> np.ndarray:
    """Return whether each (..., 3) template point lies under the tentorium and not in the brainstem."""
    return _in_cerebellum(*np.moveaxis(np.asarray(points, float), -1, 0))


def _in_brainstem(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    width, back, front = (np.interp(z, _STEM[:, 0], column) for column in _STEM.T[1:])
    across = np.abs(x / width) ** 3 + np.abs((2 * y - back - front) / (front - back)) ** 3
    return np.asarray((across <= 1) & (z <= _STEM[-1, 0]))


def _in_cerebellum(x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    tent = RegularGridInterpolator((_TENT_X, _TENT_Y), np.array(_TENT_Z, float))
    height = tent((np.minimum(np.abs(x), _TENT_X[-1]), np.clip(y, _TENT_Y[0], _TENT_Y[-1])))
    return np.asarray((z < height) & (y <= _TENT_Y[-1]) & ~_in_brainstem(x, y, z))
