"""Writes a scan as NIfTI with FSL's gradient files."""

from pathlib import Path

import numpy as np

from ..model.dwi import DWI
from ..model.grid import Volume
from .volumes import write_volume


def write_dwi(dwi: DWI, path: Path) -> None:
    """``path`` ends in .nii.gz; the .bval and .bvec go beside it."""
    axes = dwi.grid.affine[:3, :3] / dwi.grid.spacing
    vectors = np.linalg.solve(axes, dwi.directions.T)
    if np.linalg.det(axes) > 0:
        vectors[0] *= -1
    stem = path.name.removesuffix(".nii.gz")
    write_volume(Volume(dwi.signal, dwi.grid), path)
    np.savetxt(path.with_name(f"{stem}.bval"), dwi.b_values[None], fmt="%.8g")
    np.savetxt(path.with_name(f"{stem}.bvec"), vectors + 0.0, fmt="%.8f")
