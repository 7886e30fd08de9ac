"""Diffusion scans, as NIfTI with a gradient table or as NRRD."""

import dataclasses
from pathlib import Path

import numpy as np

from ..model.dwi import DWI
from ..model.errors import InputError, Notice
from ..model.grid import Grid, Volume
from . import fsl_table, nrrd_table
from .files import parsing, reading
from .volumes import is_nrrd

_TWO_ORIENTATIONS = Notice(
    "orientations-differ",
    "The scan's header holds two orientations that differ. The sform was used; other software may use the "
    "qform. Check that the regions lie where they should.",
)
_NO_FRAME = Notice(
    "measurement-frame-missing",
    "The scan's header has no measurement frame. The gradients were taken to be in the image's own "
    "anatomical space. Check the colours of the direction map.",
)


def read_dwi(path: str | Path, bval: str | Path | None = None, bvec: str | Path | None = None) -> DWI:
    """Read a scan, with its gradients in RAS. A NIfTI's tables are looked for beside it unless given."""
    if isinstance(source := read_source(path, bval, bvec), Volume):
        raise InputError(
            f"{path} holds tensors, and this needs the measured signal. Give the diffusion scan."
        )
    return source


def read_source(
    path: str | Path, bval: str | Path | None = None, bvec: str | Path | None = None
) -> DWI | Volume:
    """A scan as ``read_dwi`` reads it, or an NRRD tensor volume as [i, j, k, 6] RAS tensors."""
    path = Path(path)
    if path.is_dir():
        raise InputError(
            f"{path} is a folder, and DICOM is not read. Convert the series with dcm2niix, and give the "
            ".nii.gz or .nrrd file."
        )
    with reading(path):
        own_table = is_nrrd(path)
    if own_table and (bval or bvec):
        raise InputError(f"{path}: An NRRD scan holds its own gradient table. Leave out --bval and --bvec.")
    return _from_nrrd(path) if own_table else _from_nifti(path, bval, bvec)


def _from_nifti(path: Path, bval: str | Path | None, bvec: str | Path | None) -> DWI:
    from .nifti import read_nifti

    with reading(path):
        image = read_nifti(path)
        _check_series(image.stored)
    b_values = fsl_table.read_b_values(Path(bval or fsl_table.find_table(path, "bval")))
    vectors = fsl_table.read_vectors(Path(bvec or fsl_table.find_table(path, "bvec")))
    signal = image.stored
    if image.intercept or image.slope < 0:  # A positive factor alone changes no result.
        signal = signal.astype(np.float32)
        signal *= np.sign(image.slope)
        signal += image.intercept / abs(image.slope)
    notices = (_TWO_ORIENTATIONS,) if image.orientations_differ else ()
    return _scan(
        path, signal, image.grid, b_values, _turned(vectors, fsl_table.fsl_axes(image.grid)), notices
    )


def _from_nrrd(path: Path) -> DWI | Volume:
    from .nrrd_image import read_nrrd
    from .tensors import ras_tensors, tensor_kind

    with reading(path), parsing("a diffusion NRRD"):
        image = read_nrrd(path)
        if kind := tensor_kind(image):
            return ras_tensors(image, kind)
        _check_series(image.data)
        b_values, vectors = nrrd_table.gradient_table(image.header, image.data.shape[3])
        axes = image.to_ras @ nrrd_table.measurement_frame(image.header)
    notices = () if "measurement frame" in image.header else (_NO_FRAME,)
    return _scan(path, image.data, image.grid, b_values, _turned(vectors, axes), notices)


def _check_series(signal: np.ndarray) -> None:
    if signal.ndim != 4:
        raise InputError(f"This is a {signal.ndim}D image. Give the 4D diffusion series, not a derived map.")


def _turned(vectors: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """(n, 3) vectors along ``axes`` (columns) as RAS. Lengths carry meaning, so shear may not alter them."""
    with np.errstate(invalid="ignore", over="ignore"):
        turned = vectors @ axes.T
        before, after = (np.linalg.norm(v, axis=1, keepdims=True) for v in (vectors, turned))
        return np.asarray(turned * before / np.where(after > 0, after, 1))


def _scan(
    path: Path,
    signal: np.ndarray,
    grid: Grid,
    b_values: np.ndarray,
    vectors: np.ndarray,
    notices: tuple[Notice, ...],
) -> DWI:
    scan = DWI.from_raw_table(signal, grid, b_values, vectors, path.name)
    return dataclasses.replace(scan, notices=notices + scan.notices)
