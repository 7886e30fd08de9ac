"""3D images and maps, as NIfTI or NRRD."""

from pathlib import Path

import numpy as np

from ..model.errors import InputError, Notice
from ..model.files.paths import IMAGE_SUFFIXES, MIF_SUFFIXES, NIFTI_SUFFIXES, NRRD_SUFFIXES, has_suffix
from ..model.geometry.grid import Volume
from .files import reading
from .voxels import StoredImage


def is_nrrd(path: Path) -> bool:
    """True for an NRRD name and False for a NIfTI or MRtrix name. Any other is refused."""
    if not has_suffix(path, IMAGE_SUFFIXES):
        raise InputError(f"This kind of file is not read as an image. Give a {', '.join(IMAGE_SUFFIXES)}.")
    return has_suffix(path, NRRD_SUFFIXES)


def read_stored(path: Path) -> StoredImage:
    """A NIfTI or MRtrix image, before its intensity scaling."""
    if has_suffix(path, MIF_SUFFIXES):
        from .mif import read_mif

        return read_mif(path)
    from .nifti import read_nifti

    return read_nifti(path)


def read_volume(path: str | Path) -> Volume:
    """A 3D scalar image, with its intensity scaling applied."""
    path = Path(path)
    with reading(path):
        if is_nrrd(path):
            from .nrrd_image import read_nrrd

            image = read_nrrd(path)
            return scalar_volume(Volume(image.data, image.grid))
        stored = read_stored(path)
        volume = scalar_volume(Volume(stored.stored, stored.grid))
        if (stored.slope, stored.intercept) == (1, 0):
            return volume
        return Volume(volume.data.astype(np.float64) * stored.slope + stored.intercept, volume.grid)


def orientation_warnings(path: Path, subject: str = "") -> tuple[Notice, ...]:
    """Warn if a NIfTI file's sform and qform differ, so that other programs may put it elsewhere.

    ``subject`` stands in the message for the file's name, which may be the patient's.
    """
    if not has_suffix(path, NIFTI_SUFFIXES):
        return ()
    from .nifti import orientations_differ

    message = (
        f"The header of {subject or path.name} holds two orientations that differ. The sform was used; other "
        "software may use the qform. Check that it lies where it should, and on that side."
    )
    with reading(path):
        return (Notice("orientations-differ", message),) if orientations_differ(path) else ()


def scalar_volume(volume: Volume) -> Volume:
    """Return the volume as [i, j, k], and refuse one with several values per voxel."""
    if (count := int(np.prod(volume.data.shape[3:]))) != 1:
        raise InputError(f"The image has {count} values per voxel. Give a 3D image.")
    return Volume(volume.data.reshape(volume.grid.shape), volume.grid)


def check_volume_path(path: str | Path) -> None:
    """Refuse a name under which no image can be written."""
    if not Path(path).name.lower().endswith((".nii", ".nii.gz", ".nrrd")):
        raise InputError(f"{path}: An image is written as .nii, .nii.gz or .nrrd. Change the extension.")


def write_volume(volume: Volume, path: str | Path) -> None:
    """Write [i, j, k] or [i, j, k, n] data as .nii, .nii.gz or .nrrd. Booleans become 0 and 1."""
    path = Path(path)
    check_volume_path(path)
    data = volume.data.astype(np.uint8) if volume.data.dtype == bool else volume.data
    if path.name.lower().endswith((".nii", ".nii.gz")):
        from .nifti import write_nifti

        write_nifti(data, volume.grid, path)
    else:
        from .nrrd_image import write_nrrd

        write_nrrd(data, volume.grid, path)


def write_tensors(volume: Volume, path: str | Path) -> None:
    """Write [i, j, k, 6] RAS tensors (xx, xy, xz, yy, yz, zz) as a tensor NRRD for Slicer."""
    from .nrrd_image import write_nrrd

    path = Path(path)
    if path.suffix.lower() != ".nrrd":
        raise InputError(f"{path}: Tensors are written as .nrrd. Change the extension.")
    if volume.data.shape[3:] != (6,):
        raise InputError(f"{path}: Tensors need the shape [i, j, k, 6], not {volume.data.shape}.")
    write_nrrd(volume.data.astype(np.float32, copy=False), volume.grid, path, "3D-symmetric-matrix")
