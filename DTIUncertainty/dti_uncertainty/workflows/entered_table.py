"""A scan with a hand-entered gradient table, also where its own is missing or broken."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..formats.atomic import scratch_folder
from ..formats.dicom_series import is_dicom
from ..formats.files import parsing, read_text, reading
from ..formats.fsl_table import is_mrtrix_table, mrtrix_table
from ..formats.scan import read_dwi, with_origin
from ..formats.volumes import is_nrrd
from ..model.errors import InputError, Notice
from ..model.geometry.grid import Volume
from ..model.scans.dwi import DWI
from ..model.scans.gradients import ENTERED, entered_scan, parse_table, with_table

_IN_SCANNER_AXES = Notice(
    ENTERED.code, "The gradient table was given as an MRtrix table, and read in scanner coordinates."
)


def read_with_table(path: Path, table: Path, bval: Path | None = None, bvec: Path | None = None) -> DWI:
    """Read a scan with the gradients in ``table``. Missing b-values come from the scan or ``bval``.

    An MRtrix table is in scanner coordinates, and any other along FSL's axes.
    """
    of_mrtrix = is_mrtrix_table(table)
    with reading(table):
        text = read_text(table)
        vectors, b_values = parse_table(text)
    if bvec or (bval and b_values is not None):
        raise InputError(
            f"--gradients {table} replaces --{'bvec' if bvec else 'bval'}. Leave out one of them."
        )
    if of_mrtrix:
        return _with_mrtrix_table(path, table, text)
    if _holds_its_table(path):
        try:
            return with_table(read_dwi(path, bval), text)
        except InputError:
            if b_values is None:
                raise
            image = _nrrd_signal(path)
            return with_origin(entered_scan(image.data, image.grid, b_values, vectors, path.name), path)
    with scratch_folder() as folder:
        np.savetxt(bvec := Path(folder, "entered.bvec"), vectors.T)
        if b_values is not None:
            np.savetxt(bval := Path(folder, "entered.bval"), b_values)
        scan = read_dwi(path, bval, bvec)
    return replace(scan, notices=(ENTERED, *scan.notices))


def _with_mrtrix_table(path: Path, table: Path, text: str) -> DWI:
    with reading(table):
        b_values, vectors = mrtrix_table(text)
    if _holds_its_table(path):
        image = _nrrd_signal(path)
        scan = DWI.from_raw_table(image.data, image.grid, b_values, vectors, path.name)
        scan = with_origin(scan, path)
    else:
        scan = read_dwi(path, bvec=table)
    return replace(scan, notices=(_IN_SCANNER_AXES, *scan.notices))


def _holds_its_table(path: Path) -> bool:
    if is_dicom(path):
        return False
    with reading(path):
        return is_nrrd(path)


def _nrrd_signal(path: Path) -> Volume:
    from ..formats.nrrd_diffusion import tensor_kind
    from ..formats.nrrd_image import read_nrrd

    with reading(path), parsing("a diffusion NRRD"):
        image = read_nrrd(path)
        if tensor_kind(image):
            raise InputError("It holds tensors, which take no gradient table. Leave out --gradients.")
    return Volume(image.data, image.grid)
