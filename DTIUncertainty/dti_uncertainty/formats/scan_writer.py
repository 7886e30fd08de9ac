"""Writes a scan as NIfTI with FSL's gradient files."""

from pathlib import Path

import numpy as np

from ..model.geometry.grid import Volume
from ..model.scans.dwi import DWI
from ..model.scans.gradients import table_vectors
from .volumes import write_volume


def write_dwi(dwi: DWI, path: Path) -> None:
    """Write the signal to ``path``, which ends in .nii.gz, and the .bval and .bvec beside it."""
    stem = path.name.removesuffix(".nii.gz")
    write_volume(Volume(dwi.signal, dwi.grid), path)
    np.savetxt(path.with_name(f"{stem}.bval"), dwi.b_values[None], fmt="%.8g")
    np.savetxt(path.with_name(f"{stem}.bvec"), table_vectors(dwi).T + 0.0, fmt="%.8f")
