"""Writes a scan as NIfTI with FSL's gradient files, or as NRRD."""

import json
from pathlib import Path

import numpy as np

from .. import __version__
from ..model.geometry.grid import Volume
from ..model.scans.correction import CorrectedScan
from ..model.scans.dwi import DWI
from ..model.scans.gradients import table_vectors
from .volumes import write_volume

CORRECTION_FORMAT = 1


def write_dwi(dwi: DWI, path: Path) -> None:
    """Write the signal to ``path``, which ends in .nii.gz, and the .bval and .bvec beside it."""
    stem = path.name.removesuffix(".nii.gz")
    write_volume(Volume(dwi.signal, dwi.grid), path)
    np.savetxt(path.with_name(f"{stem}.bval"), dwi.b_values[None], fmt="%.8g")
    np.savetxt(path.with_name(f"{stem}.bvec"), table_vectors(dwi).T + 0.0, fmt="%.8f")


def write_dwi_nrrd(dwi: DWI, path: Path) -> None:
    """Write the scan as SlicerDMRI reads it: a gradient's squared length is its share of the top b-value."""
    from .nrrd_image import write_nrrd

    highest = dwi.b_values.max()
    vectors = dwi.directions * np.sqrt(dwi.b_values / highest)[:, None] + 0.0
    keys = {"modality": "DWMRI", "DWMRI_b-value": f"{highest:.8g}"}
    keys |= {f"DWMRI_gradient_{n:04d}": " ".join(f"{c:.8f}" for c in own) for n, own in enumerate(vectors)}
    write_nrrd(dwi.signal, dwi.grid, path, keys=keys)


def write_corrected(result: CorrectedScan, folder: Path) -> None:
    """Write the scan in both formats, what was done to it, and the distortion if one was undone."""
    write_dwi(result.dwi, folder / "dwi.nii.gz")
    write_dwi_nrrd(result.dwi, folder / "dwi.nrrd")
    if distortion := result.correction.distortion:
        write_volume(distortion.shift_mm, folder / "distortion.nii.gz")
    content = {"format": CORRECTION_FORMAT, "version": __version__} | result.correction.to_dict()
    (folder / "correction.json").write_text(json.dumps(content, indent=1, allow_nan=False) + "\n", "utf-8")
