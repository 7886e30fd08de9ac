"""Anatomical images, as NIfTI, NRRD or DICOM."""

from pathlib import Path

from ..model.errors import InputError
from ..model.scans.anatomy import Anatomy
from .dicom_conversion import conversion_warnings, converted
from .dicom_series import find_series, is_dicom
from .sidecar import discreet_name, read_origin
from .volumes import read_volume


def read_anatomy(text: str | Path) -> Anatomy:
    """Read a 3D image file, a DICOM folder, FOLDER:NUMBER, or the DICOM series of one file."""
    if not is_dicom(text):
        path = Path(text)
        volume, origin = read_volume(path), read_origin(path)
        return Anatomy(volume, discreet_name(path, origin, "anatomy"), origin)
    dicom = find_series(text, diffusion=False)
    if dicom.series.diffusion:
        raise InputError(f"{dicom.label} is a diffusion series. Give an anatomical one, such as a T1.")
    with converted(dicom) as image:
        notices = dicom.notices + conversion_warnings(dicom, image, gradients=False)
        return Anatomy(read_volume(image), dicom.series.name, dicom.headers[0].origin, notices)
