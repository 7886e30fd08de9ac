"""Single-file NIfTI images."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from nibabel.spatialimages import HeaderDataError

from ..model.errors import InputError
from ..model.geometry.grid import Grid, check_voxel_size
from .files import parsing
from .voxels import StoredImage, check_size, compressing, read_voxels, skip_to, unpacking

_MM_PER_UNIT = {1: 1000.0, 3: 0.001}  # NIfTI's codes for metres and microns


def read_nifti(path: Path) -> StoredImage:
    """Read a NIfTI-1 or NIfTI-2 image unscaled. Axes of size 1 after the third are dropped."""
    with _opened(path) as (header, stream):
        sizes = (*map(int, header.get_data_shape()), 1, 1, 1)
        shape = (*sizes[:3], *(n for n in sizes[3:] if n != 1))
        check_size(shape, header.get_data_dtype())
        grid = Grid(shape[:3], _affine(header))
        check_voxel_size(grid)
        header["scl_inter"] = np.nan_to_num(header["scl_inter"], posinf=0, neginf=0)
        slope, intercept = header.get_slope_inter()
        skip_to(stream, max(header.get_data_offset(), header.single_vox_offset))
        stored = read_voxels(stream, shape, header.get_data_dtype())
        return StoredImage(stored, grid, slope or 1.0, intercept or 0.0, _orientations_differ(header))


def orientations_differ(path: Path) -> bool:
    """Whether the sform is not where the qform is."""
    with _opened(path) as (header, _):
        return _orientations_differ(header)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[Any, io.BufferedIOBase]]:
    with unpacking(path) as stream, parsing("NIfTI", HeaderDataError):
        yield _header(stream.read(540)), stream


def write_nifti(data: np.ndarray, grid: Grid, path: Path) -> None:
    """Write [i, j, k] or [i, j, k, n] data unscaled; compressed if the name ends in .gz."""
    image = nibabel.Nifti1Image(data, grid.affine, dtype=data.dtype)
    image.set_sform(grid.affine, code="scanner")
    axes = grid.affine[:3, :3] / grid.spacing
    if np.allclose(axes.T @ axes, np.eye(3), atol=1e-4):  # A qform cannot hold shear.
        image.set_qform(grid.affine, code="scanner")
    image.header.set_xyzt_units("mm")
    with (
        path.open("wb") as raw,
        compressing(raw) if path.suffix.lower() == ".gz" else nullcontext(raw) as out,
    ):
        image.to_stream(out)


def _header(block: bytes) -> Any:
    if block[344:348] == b"n+1\0":
        return nibabel.Nifti1Header(block[:348], check=False)
    if block[4:8] == b"n+2\0" and len(block) == 540:
        return nibabel.Nifti2Header(block, check=False)
    raise InputError(
        "The file is truncated or not NIfTI. Convert the image again, for example with dcm2niix."
    )


def _affine(header: Any) -> np.ndarray:
    if header["sform_code"] <= 0 and header["qform_code"] <= 0:
        raise InputError(
            "The image has no orientation (neither sform nor qform), so left and right are unknown. "
            "Convert it again from DICOM."
        )
    affine = np.array(header.get_sform() if header["sform_code"] > 0 else _qform(header))
    affine[:3] *= _MM_PER_UNIT.get(int(header["xyzt_units"]) & 7, 1.0)
    return affine


def _qform(header: Any) -> np.ndarray:
    header["pixdim"][0] = -1 if header["pixdim"][0] < 0 else 1  # The standard reads 0 as 1.
    parts = ("quatern_b", "quatern_c", "quatern_d")
    if 1 < (length := np.linalg.norm([float(header[part]) for part in parts])) < 1.001:  # a rounded half turn
        for part in parts:
            header[part] = header[part] / length
    return np.asarray(header.get_qform())


def _orientations_differ(header: Any) -> bool:
    if header["sform_code"] <= 0 or header["qform_code"] <= 0:
        return False
    try:
        return not np.allclose(header.get_sform(), _qform(header), atol=0.05)
    except (ValueError, HeaderDataError):
        return True
