"""Tensor volumes in NRRD."""

import numpy as np

from ..model.errors import InputError
from ..model.geometry.grid import Volume
from .nrrd_image import Nrrd
from .nrrd_table import measurement_frame

_SYMMETRIC, _FULL = [[0, 1, 2], [1, 3, 4], [2, 4, 5]], [[0, 1, 2], [3, 4, 5], [6, 7, 8]]
_KINDS = {  # whether a confidence comes first, and where the matrix's entries follow
    "3d-symmetric-matrix": (False, _SYMMETRIC),
    "3d-masked-symmetric-matrix": (True, _SYMMETRIC),
    "3d-matrix": (False, _FULL),
    "3d-masked-matrix": (True, _FULL),
}


def tensor_kind(image: Nrrd) -> str | None:
    """The header's kind of matrix; None if the image is no tensor volume."""
    return next((kind.lower() for kind in image.header.get("kinds", []) if kind.lower() in _KINDS), None)


def ras_tensors(image: Nrrd, kind: str) -> Volume:
    """[i, j, k, 6] as xx, xy, xz, yy, yz, zz in RAS, and 0 where the file's confidence is below a half."""
    masked, layout = _KINDS[kind]
    places = np.array(layout) + masked
    if image.data.shape[3:] != (count := int(places.max()) + 1,):
        raise InputError(f"A {kind} has {count} values per voxel, and this has not. Save the tensors again.")
    axes = image.to_ras @ measurement_frame(image.header)
    with np.errstate(invalid="ignore", over="ignore"):
        matrices = axes @ image.data[..., places] @ axes.T
        rows, columns = np.triu_indices(3)
        tensors = ((matrices[..., rows, columns] + matrices[..., columns, rows]) / 2).astype(np.float32)
    if masked:
        tensors[~(image.data[..., 0] >= 0.5)] = 0
    return Volume(tensors, image.grid)
