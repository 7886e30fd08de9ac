"""A DICOM series as NIfTI, by dcm2niix. Its NRRD is not used, because the gradients in it can be wrong."""

import re
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.errors import InputError, Notice
from ..model.scans.dwi import BASELINE_MAX_B
from .atomic import scratch_folder
from .dicom_doubts import doubts
from .dicom_grouping import jumbled, numbered_in_space, slices
from .dicom_series import JOINING, SeriesHeaders
from .sidecar import read_sidecar

if TYPE_CHECKING:
    from .dicom_headers import Header

TIME_LIMIT_S = 600.0
_OPTIONS = ("-g", "i", "-b", "n", "-z", "n", "-x", "i", "-f", "image")  # "-g i" ignores the user's defaults.
WITH_SIDECAR = ("-b", "y")
_BY_PRODUCTS = {"ADC", "ph", "real", "imaginary", "Tilt", "Eq"}
_LOG = "dcm2niix.log"


class UndecodablePixels(InputError):
    """The files may be whole, but are compressed in a way that cannot be undone here."""


@contextmanager
def converted(dicom: SeriesHeaders, *options: str) -> Iterator[Path]:
    """Yield the series as a temporary .nii, with a .bval and a .bvec beside it if it has gradients.

    ``options`` are further ones for dcm2niix.
    """
    try:
        with scratch_folder() as folder:
            (folder / "in").mkdir()
            for number, header in enumerate(numbered_in_space(dicom.headers)):
                _copy(header, folder / "in" / f"{number:06}.dcm")  # It takes only folders, and plain names.
            _run(folder, dicom, options)
            images = [p for p in folder.glob("*.nii") if not _BY_PRODUCTS & set(p.stem.split("_"))]
            if len(images) != 1:
                raise InputError(
                    f"{dicom.label} makes {len(images)} magnitude images, not one: its files differ in echo, "
                    "size or orientation. Convert it with dcm2niix, and give the right .nii.gz."
                )
            _check_place(dicom, images[0])
            try:
                yield images[0]
            except InputError as error:
                _check_baseline(dicom, images[0].with_suffix(".bval"))
                raise InputError(str(error).replace(str(images[0]), dicom.label)) from error
    except OSError as error:
        raise InputError(
            f"{dicom.label} cannot be converted ({error.strerror or error}). Check the files' permissions, "
            f"and the free space in {tempfile.gettempdir()}."
        ) from error


def sidecar_of(dicom: SeriesHeaders) -> dict[str, Any]:
    """Return the fields of the sidecar that dcm2niix makes of the series' first file."""
    with suppress(OSError), scratch_folder() as folder:
        (folder / "in").mkdir()
        _copy(dicom.headers[0], folder / "in" / "0.dcm")
        _run(folder, dicom, ("-b", "o"))
        for path in sorted(folder.glob("*.json")):
            return read_sidecar(path.with_suffix(".nii"))
    return {}


def conversion_warnings(dicom: SeriesHeaders, image: Path, *, gradients: bool) -> tuple[Notice, ...]:
    """Return what dcm2niix doubted while it made ``image``. Call it inside the ``converted`` block."""
    return doubts(dicom, _log(image.parent), gradients=gradients)


def _log(folder: Path) -> str:
    return (folder / _LOG).read_text(encoding="utf-8", errors="replace")


def _copy(header: "Header", target: Path) -> None:
    """Copy a file as dcm2niix needs it: not deflated, and with the UID and image number of ``header``."""
    from pydicom import dcmread, uid

    deflated = header.syntax == uid.DeflatedExplicitVRLittleEndian
    if not (deflated or header.relabelled):
        shutil.copyfile(header.path, target)
        return
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            image = dcmread(header.path, force=True)
            image.SeriesInstanceUID, image.InstanceNumber = header.uid, header.instance
            if deflated:
                image.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
            image.save_as(target)
    except OSError:
        raise
    except Exception as error:  # pydicom raises every kind of error on damaged bytes.
        raise InputError(f"{header.path}: The file is truncated or damaged. Copy it again.") from error


def _check_place(dicom: SeriesHeaders, path: Path) -> None:
    """Refuse an image whose end slices are not where the files say: dcm2niix can drop slices silently."""
    import nibabel

    first, heights = dicom.headers[0], slices(dicom.headers)[0]
    if first.is_mosaic or len(heights) < 2:
        return
    image = nibabel.Nifti1Image.from_filename(path)
    normal = np.cross(first.cosines[:3], first.cosines[3:]) * [-1, -1, 1]  # in RAS
    along = normal @ image.header.get_best_affine()[:3]
    spans = along[:3] * (np.array([*image.shape, 1][:3]) - 1)
    ends = along[3] + np.array([spans.clip(max=0).sum(), spans.clip(min=0).sum()])
    if not np.abs(ends - heights[[0, -1]]).max() <= np.diff(heights).min() / 4:
        raise InputError(
            f"{dicom.label} is not converted to the slice positions that its files state. Its image numbers "
            "may be jumbled. Export the series from the scanner again."
        )


def _check_baseline(dicom: SeriesHeaders, table: Path) -> None:
    """Name the series that seems to hold the baseline which this one lacks."""
    b_values = table.read_text().split() if dicom.companions and table.is_file() else []
    if b_values and min(map(float, b_values)) > BASELINE_MAX_B:
        others = " or ".join(other.series.name for other in dicom.companions)
        raise InputError(f"{dicom.label} has no baseline (b = 0), which seems to be in {others}. {JOINING}")


def _program() -> str:
    """Return the path of the dcm2niix inside its Python package, never of one on the PATH."""
    spec = find_spec("dcm2niix")
    for folder in (spec and spec.submodule_search_locations) or ():
        for name in ("dcm2niix.exe", "dcm2niix"):
            if (path := Path(folder, name)).is_file():
                return str(path.absolute())
    raise InputError("DICOM is read with the package dcm2niix, which is missing. Install it with pip.")


def _run(folder: Path, dicom: SeriesHeaders, options: tuple[str, ...]) -> None:
    label = dicom.label
    try:
        with (folder / _LOG).open("wb") as log:
            run = subprocess.run(
                [_program(), *_OPTIONS, *options, "-o", ".", "in"],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                timeout=TIME_LIMIT_S,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                check=False,
            )
    except subprocess.TimeoutExpired as error:
        raise InputError(
            f"{label} was not converted within {TIME_LIMIT_S:g} s. Convert it with dcm2niix, and give the "
            ".nii.gz."
        ) from error
    output = _log(folder)
    # It passes over files that it cannot decode, and may succeed with the rest.
    if re.search("Unsupported transfer syntax|Unable to decode|not (compiled|set up) to decompress", output):
        syntaxes = {header.syntax for header in dicom.headers}
        names = sorted(s.name for s in syntaxes if not s.is_transfer_syntax or s.is_compressed)
        raise UndecodablePixels(
            f"{label} has files that cannot be decoded, stored as {' or '.join(names) or 'an unknown kind'}. "
            "Export the series uncompressed, or decompress it with gdcmconv --raw."
        )
    if run.returncode and "Error" not in output and jumbled(dicom.headers):
        raise InputError(
            f"{label} cannot be sorted into volumes, since its image numbers are jumbled. Export the series "
            "from the scanner again."
        )
    if run.returncode:
        lines = [line for line in output.splitlines() if "Error" in line]
        cause = lines[0].partition("Error")[2].strip(": ")[:120] if lines else f"status {run.returncode}"
        raise InputError(
            f"{label} has truncated, damaged or unsupported files (dcm2niix: {cause}). Copy or export the "
            "series again."
        )
