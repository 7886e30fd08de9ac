"""Diffusion scans, as DICOM, as NIfTI with a gradient table, as NRRD or as an MRtrix image."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..model.errors import InputError, Notice
from ..model.geometry.grid import Grid, Volume
from ..model.scans.dwi import DWI
from ..model.scans.gradients import table_axes, turned
from . import fsl_table
from .dicom_conversion import WITH_SIDECAR, conversion_warnings, converted
from .dicom_series import SeriesHeaders, find_series, is_dicom, series_of
from .dicom_study import reversed_offer
from .files import parsing, read_text, reading
from .sidecar import discreet_name, read_origin, read_phase_encoding
from .volumes import is_nrrd, read_stored
from .voxels import StoredImage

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
    """Read a scan, with its gradients in RAS. A NIfTI's tables are looked for beside it unless given.

    ``bvec`` may be an MRtrix .b table, which needs no ``bval``.
    DICOM is given as a folder, as FOLDER:NUMBER, or as any one file of the series.
    """
    if isinstance(source := read_source(path, bval, bvec), Volume):
        raise InputError(
            f"{path} holds tensors, and this needs the measured signal. Give the diffusion scan."
        )
    return source


def read_source(
    path: str | Path, bval: str | Path | None = None, bvec: str | Path | None = None
) -> DWI | Volume:
    """A scan as ``read_dwi`` reads it, or an NRRD tensor volume as [i, j, k, 6] RAS tensors."""
    if is_dicom(path):
        return _from_dicom(find_series(path, diffusion=True), bval, bvec)
    path = Path(path)
    with reading(path):
        own_table = is_nrrd(path)
    if own_table and (bval or bvec):
        raise InputError(f"{path}: An NRRD scan holds its own gradient table. Leave out --bval and --bvec.")
    source = _from_nrrd(path) if own_table else _from_nifti(path, bval, bvec, path.name)
    return with_origin(source, path) if isinstance(source, DWI) else source


def with_origin(scan: DWI, path: Path) -> DWI:
    """Return the scan with the patient that its sidecar names, under a name that does not reveal them."""
    origin = read_origin(path)
    return dataclasses.replace(scan, name=discreet_name(path, origin, "scan"), origin=origin)


def read_dicom_files(files: Sequence[Path]) -> DWI:
    """The scan that the files of one DICOM series hold, wherever they lie."""
    return _from_dicom(series_of(files), None, None)


def _from_dicom(dicom: SeriesHeaders, bval: str | Path | None, bvec: str | Path | None) -> DWI:
    from .dicom_headers import read_planned

    with converted(dicom, *WITH_SIDECAR) as image:
        whole_table = bvec and (bval or fsl_table.is_mrtrix_table(Path(bvec)))
        if not whole_table and not image.with_suffix(".bvec").exists():
            raise InputError(
                f"{dicom.label} has no gradient directions. Choose the original diffusion series, not a map "
                "or an anatomical image. If an anonymizer removed them, give --bval and --bvec."
            )
        scan = _from_nifti(image, bval, bvec, dicom.series.name)
        doubts = conversion_warnings(dicom, image, gradients=not bvec)
    if (count := len(scan.b_values)) < (planned := read_planned(dicom.headers[0]).volumes):
        raise InputError(
            f"{dicom.label} is incomplete: it has {count} of at least {planned} volumes. Copy or export the "
            "whole series again."
        )
    return dataclasses.replace(
        scan,
        origin=dicom.headers[0].origin,
        notices=dicom.notices + doubts + scan.notices + reversed_offer(dicom),
    )


def _from_nifti(path: Path, bval: str | Path | None, bvec: str | Path | None, name: str) -> DWI:
    with reading(path):
        image = read_stored(path)
        _check_series(image.stored)
    b_values, vectors = _gradient_table(path, image, bval, bvec)
    signal = image.stored
    if image.intercept or image.slope < 0:  # A positive factor alone changes no result.
        signal = signal.astype(np.float32)
        signal *= np.sign(image.slope)
        signal += image.intercept / abs(image.slope)
    notices = (_TWO_ORIENTATIONS,) if image.orientations_differ else ()
    scan = _scan(name, signal, image.grid, b_values, vectors, notices)
    return dataclasses.replace(scan, phase_encoding=read_phase_encoding(path))


def _gradient_table(
    path: Path, image: StoredImage, bval: str | Path | None, bvec: str | Path | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return b-values and RAS vectors from the named files, else the header, else the files beside it."""
    if not (bval or bvec):
        with reading(path):
            if image.table:
                return fsl_table.mrtrix_table(image.table)
            bvec = fsl_table.mrtrix_table_beside(path)
    if bvec and fsl_table.is_mrtrix_table(Path(bvec)):
        with reading(Path(bvec)):
            if bval:
                raise InputError("An MRtrix table holds its own b-values. Leave out --bval.")
            return fsl_table.mrtrix_table(read_text(Path(bvec)))
    if image.table and not bval:
        with reading(path):
            b_values = fsl_table.mrtrix_table(image.table)[0]
    else:
        b_values = fsl_table.read_b_values(Path(bval or fsl_table.find_table(path, "bval")))
    vectors = fsl_table.read_vectors(Path(bvec or fsl_table.find_table(path, "bvec")))
    return b_values, turned(vectors, table_axes(image.grid))


def _from_nrrd(path: Path) -> DWI | Volume:
    from .nrrd_diffusion import gradient_table, measurement_frame, ras_tensors, tensor_kind
    from .nrrd_image import read_nrrd

    with reading(path), parsing("a diffusion NRRD"):
        image = read_nrrd(path)
        if kind := tensor_kind(image):
            return ras_tensors(image, kind)
        _check_series(image.data)
        b_values, vectors = gradient_table(image.header, image.data.shape[3])
        axes = image.to_ras @ measurement_frame(image.header)
    notices = () if "measurement frame" in image.header else (_NO_FRAME,)
    return _scan(path.name, image.data, image.grid, b_values, turned(vectors, axes), notices)


def _check_series(signal: np.ndarray) -> None:
    if signal.ndim != 4:
        raise InputError(f"This is a {signal.ndim}D image. Give the 4D diffusion series, not a derived map.")


def _scan(
    name: str,
    signal: np.ndarray,
    grid: Grid,
    b_values: np.ndarray,
    vectors: np.ndarray,
    notices: tuple[Notice, ...],
) -> DWI:
    scan = DWI.from_raw_table(signal, grid, b_values, vectors, name)
    return dataclasses.replace(scan, notices=notices + scan.notices)
