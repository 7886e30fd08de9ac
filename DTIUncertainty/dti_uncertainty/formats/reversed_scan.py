"""The baseline of a scan with reversed phase encoding, which may be a whole scan or a lone image."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..model.errors import InputError
from ..model.files.paths import bare_name
from ..model.geometry.grid import Volume
from ..model.scans.dwi import BASELINE_MAX_B, DWI
from ..model.scans.phase import ReversedScan
from . import fsl_table
from .dicom_conversion import WITH_SIDECAR, conversion_warnings, converted
from .dicom_series import find_series, is_dicom, split_choice
from .files import reading
from .sidecar import discreet_name, read_origin, read_phase_encoding
from .volumes import is_nrrd, read_stored

_BASELINE_SHARE = 0.9  # of the brightest volume's signal; b = 200 s/mm² leaves less


def read_reversed(text: str | Path) -> ReversedScan:
    """Read the first baseline of a 3D or 4D image, or of a DICOM series. It needs no gradient table."""
    if not is_dicom(text):
        origin = read_origin(path := Path(text))
        return replace(_from_file(path, discreet_name(path, origin, "the reversed scan")), origin=origin)
    dicom = find_series(text, diffusion=True, whole_scan=False)
    with converted(dicom, *WITH_SIDECAR) as image:
        notices = dicom.notices + conversion_warnings(dicom, image, gradients=False)
        return replace(_from_file(image, dicom.series.name), origin=dicom.headers[0].origin, notices=notices)


def reversed_from_dwi(scan: DWI) -> ReversedScan:
    """Return the first baseline of a scan that was read already. Later ones may lie elsewhere."""
    baseline = Volume(scan.signal[..., int(scan.is_baseline.argmax())], scan.grid)
    return ReversedScan(baseline, scan.name, scan.phase_encoding, scan.origin)


def in_study_of(reverse: str | Path, scan: str | Path) -> Path:
    """Return the path that ':NUMBER' stands for, a series in the scan's DICOM folder, or else ``reverse``."""
    if not str(reverse).startswith(":"):
        return Path(reverse)
    if not is_dicom(scan):
        raise InputError(
            f"'{reverse}' names a series in the scan's DICOM folder, but {scan} is no DICOM. Give the "
            "reversed scan's own path."
        )
    path = split_choice(scan)[0]
    return Path(f"{(path if path.is_dir() else path.parent).absolute()}{reverse}")


def _from_file(path: Path, name: str) -> ReversedScan:
    with reading(path):
        if is_nrrd(path):
            from .nrrd_diffusion import tensor_kind
            from .nrrd_image import read_nrrd

            if tensor_kind(nrrd := read_nrrd(path)):
                raise InputError("This holds tensors. Give the reversed scan as it was measured.")
            data, grid, slope, intercept = nrrd.data, nrrd.grid, 1.0, 0.0
        else:
            image = read_stored(path)
            data, grid, slope, intercept = image.stored, image.grid, image.slope, image.intercept
        if data.dtype.kind not in "iuf":
            raise InputError(f"This holds {data.dtype} values. Give the magnitude images.")
    volumes = data.reshape(*grid.shape, -1)
    baseline = volumes[..., _first_baseline(path, name, volumes, slope, intercept)].astype(np.float32)
    baseline = baseline * np.float32(slope) + np.float32(intercept)
    return ReversedScan(Volume(baseline, grid), name, read_phase_encoding(path))


def _first_baseline(path: Path, name: str, volumes: np.ndarray, slope: float, intercept: float) -> int:
    """Return the first volume that is about as bright as the brightest, and that no table calls weighted."""
    count = volumes.shape[3]
    means = [np.nan_to_num(volumes[..., n], posinf=0, neginf=0).mean(dtype=float) for n in range(count)]
    brightness = slope * np.array(means) + intercept
    table = path.with_name(f"{bare_name(path)}.bval")
    if table.is_file() and len(b_values := fsl_table.read_b_values(table)) == count:
        if b_values.min() > BASELINE_MAX_B:
            raise InputError(
                f"{name} has no baseline; its lowest b-value is {b_values.min():g}. Give a reversed scan "
                "with its b = 0 volume."
            )
        brightness[b_values > BASELINE_MAX_B] = -np.inf
    return int((brightness >= _BASELINE_SHARE * brightness.max()).argmax())
