"""Anatomical images, as NIfTI, NRRD or DICOM."""

from pathlib import Path

from ..model.errors import InputError
from ..model.scans.anatomy import Anatomy
from .dicom_conversion import conversion_warnings, converted
from .dicom_series import find_series, is_dicom
from .sidecar import discreet_name, read_origin
from .volumes import read_volume


def read_anatomy(text: str | Path) -> Anatomy:
    """A 3D image file, a DICOM folder, FOLDER:NUMBER, or one file of a DICOM series."""
    if not is_dicom(text):
        path = Path(text)
        volume, origin = read_volume(path), read_origin(path)
        return Anatomy(volume, discreet_name(path, origin, "anatomy"), origin)
    found = find_series(text, diffusion=False)
    if found.series.diffusion:
        raise InputError(f"{found.label} is a diffusion series. Give an anatomical one, such as a T1.")
    with converted(found) as image:
        notices = found.notices + conversion_warnings(found, image, gradients=False)
        return Anatomy(read_volume(image), found.series.name, found.headers[0].origin, notices)
