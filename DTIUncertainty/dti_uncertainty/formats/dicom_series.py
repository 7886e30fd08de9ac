"""Finding the DICOM series that a text names: a folder, FOLDER:NUMBER, FOLDER:UID or one of its files."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..model.errors import InputError, Notice
from ..model.files import paths
from ..model.files.fingerprint import looks_like_dicom
from ..model.scans.series import Series, SeveralSeries
from .dicom_grouping import (
    MOST_SCOUT_IMAGES,
    TENSOR_VOLUMES,
    SeriesHeaders,
    grouped,
    slices,
    stacks,
    volume_count,
)

__all__ = [
    "SeriesHeaders",
    "files_below",
    "find_series",
    "is_anatomical",
    "is_dicom",
    "list_series",
    "series_files",
    "series_of",
    "split_choice",
]

MAX_FOLDER_FILES = 200_000
JOINING = (
    "Separate series may differ in gain, so they are not joined here. Export the scan as one series, or "
    "convert each with dcm2niix, join the images and their tables, and give that .nii.gz."
)


def is_dicom(text: str | Path) -> bool:
    """Whether the text names DICOM, not an image file."""
    path = split_choice(text)[0]
    if os.path.isdir(path):  # noqa: PTH112  Unlike Path's, it never raises.
        return True
    if paths.has_suffix(path, paths.IMAGE_SUFFIXES):
        return False
    return looks_like_dicom(path)


def split_choice(text: str | Path) -> tuple[Path, str | None]:
    """Split the text into a path and the number or UID after its colon. A DICOMDIR means its folder."""
    path, key = paths.split_choice(text)
    if key:
        return (path, key) if os.path.isdir(path) else (Path(text), None)  # noqa: PTH112
    return (path.parent if path.name.upper() == "DICOMDIR" and path.is_file() else path), None


def list_series(folder: str | Path) -> list[Series]:
    """The image series in a folder and those below it, by number. Other files are passed over."""
    return [dicom.series for dicom in grouped(files_below(Path(folder)), str(folder))]


def series_files(text: str | Path) -> list[Path]:
    """List one whole series' files by slice position. A bare folder gives its only anatomical series."""
    return list(find_series(text, diffusion=False).series.files)


def files_below(folder: Path) -> list[Path]:
    """List the files in a folder and below it. Hidden folders, and links to folders, are not entered."""
    if not os.path.isdir(folder):  # noqa: PTH112
        raise InputError(f"{folder}: There is no such folder. Check the path.")
    files: list[Path] = []
    count = 0
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if not name.startswith(".")]
        files += (Path(parent, name) for name in names)
        if (count := count + len(names) + 1) > MAX_FOLDER_FILES:
            raise InputError(f"{folder} holds over {MAX_FOLDER_FILES:,} files. Give the folder of one study.")
    return sorted(files)


def find_series(text: str | Path, *, diffusion: bool, whole_scan: bool = True) -> SeriesHeaders:
    """Return the series that is named, or else the folder's only diffusion or only anatomical one.

    Without ``whole_scan``, a diffusion series may have too few volumes for a tensor.
    """
    path, key = split_choice(text)
    dicom = _chosen(path, key, diffusion) if path.is_dir() else _around(path)
    if diffusion and whole_scan:
        _check_not_split(dicom)
    return _checked(dicom)


def series_of(files: Sequence[Path]) -> SeriesHeaders:
    """The one whole series that these files make up."""
    groups = grouped(map(Path, files), str(Path(files[0]).parent) if files else "")
    if len(groups) != 1:
        raise InputError(f"The {len(files)} files hold {len(groups)} DICOM image series. Choose one series.")
    return _checked(groups[0])


def _around(path: Path) -> SeriesHeaders:
    from .dicom_headers import read_header

    if not path.exists():
        raise InputError(f"{path}: There is no such file or folder. Check the path.")
    if (header := read_header(path)) is None:
        raise InputError(f"{path}: The file is damaged or no DICOM image. Give the folder of the series.")
    try:
        groups = grouped(sorted(path.parent.iterdir()), str(path.parent))
    except OSError as error:
        raise InputError(f"{path.parent}: The folder cannot be listed. Check its permissions.") from error
    holding = (dicom for dicom in groups if path in dicom.series.files or dicom.series.uid == header.uid)
    return next(holding, None) or grouped([path], str(path.parent))[0]


def _chosen(folder: Path, key: str | None, diffusion: bool) -> SeriesHeaders:
    groups = grouped(files_below(folder), str(folder))
    if not groups:
        raise InputError(f"{folder} holds no DICOM images. Give a DICOM folder, or a .nii.gz or .nrrd file.")
    numbers = Counter(dicom.series.number for dicom in groups)
    keys = {
        s.uid: str(s.number) if s.number is not None and numbers[s.number] == 1 else s.uid
        for s in (dicom.series for dicom in groups)
    }

    def listed(some: list[SeriesHeaders]) -> str:
        return "; ".join(f"{keys[dicom.series.uid]}: {dicom.series.summary}" for dicom in some)

    kind = "diffusion" if diffusion else "anatomical"
    if key is not None:
        fitting = [f for f in groups if (key.lstrip("0") or key[:1]) in (f.series.uid, str(f.series.number))]
        if not fitting:
            raise InputError(f"{folder} has no series {key!r}. Choose one of these. {listed(groups)}.")
    elif len(groups) == 1:
        fitting = groups
    elif not (fitting := [f for f in groups if (f.series.diffusion if diffusion else is_anatomical(f))]):
        for part in groups if diffusion else ():
            _check_not_split(part)
        raise InputError(
            f"{folder} seems to hold no {kind} series. If one of these is, give {folder}:NUMBER. "
            f"{listed(groups)}."
        )
    if len(fitting) > 1:
        raise SeveralSeries(
            f"{folder} holds {len(fitting)} series that would do. {listed(fitting)}. Choose one by writing "
            f"it after the folder, as in {folder}:{keys[fitting[0].series.uid]}",
            folder,
            {keys[dicom.series.uid]: dicom.series for dicom in fitting},
        )
    dicom = fitting[0]
    if key is not None or len(groups) == 1:
        return dicom
    message = f"{dicom.series.name} was taken: it is the only {kind} one of the folder's {len(groups)}."
    return replace(dicom, notices=(Notice("dicom-series-chosen", message), *dicom.notices))


def is_anatomical(dicom: SeriesHeaders) -> bool:
    """Whether the series is one plain volume: no scout, map or diffusion scan, and no export of ours."""
    from .dicom_writer import is_export

    if is_export(dicom.headers[0].maker, dicom.series.description):
        return False
    counts = slices(dicom.headers)[1]
    plain = not any(header.weighted or header.is_map for header in dicom.headers)
    return plain and len(counts) > MOST_SCOUT_IMAGES and counts.max() == 1


def _check_not_split(dicom: SeriesHeaders) -> None:
    """Refuse a diffusion scan that is split over several series, since their gains may differ."""
    parts = dicom, *dicom.companions
    enough = sum(volume_count(part.headers) for part in parts) >= TENSOR_VOLUMES
    if enough and dicom.companions and not dicom.series.diffusion:
        raise InputError(
            f"{dicom.label} seems to be part of a diffusion scan that is split over {len(parts)} series, "
            f"each with too few volumes for a tensor. {JOINING}"
        )


def _checked(dicom: SeriesHeaders) -> SeriesHeaders:
    """Return the series with the warnings that its headers call for. Refuse one that cannot be placed."""
    if len({header.origin.patient_id for header in dicom.headers}) > 1:
        raise InputError(f"{dicom.label} mixes the images of different patients. Export the series again.")
    if (count := len(stacks(dicom.headers))) > 1:
        raise InputError(
            f"{dicom.label} mixes {count} orientations or sizes of image, as a scout does. Choose another "
            "series, or copy the files of one stack of slices into a folder of their own."
        )
    if fault := _missing(dicom):
        raise InputError(f"{dicom.label} is incomplete: {fault}. Copy or export the whole series again.")
    return replace(dicom, notices=dicom.notices + _slice_order_doubts(dicom))


def _slice_order_doubts(dicom: SeriesHeaders) -> tuple[Notice, ...]:
    """Warn of an axial mosaic that lacks Siemens' slice order, and refuse any other that does."""
    from .dicom_headers import lacks_slice_order

    if not any(map(lacks_slice_order, dicom.headers)):
        return ()
    cosines = dicom.headers[0].cosines
    cause = "is a Siemens mosaic without the private header (CSA) that tells the order of its slices"
    if not cosines or np.abs(np.cross(cosines[:3], cosines[3:])).argmax() != 2:
        raise InputError(
            f"{dicom.label} {cause}; anonymizers remove it. The slices are not axial, so left and right, or "
            "front and back, could be swapped. Export the series again, keeping Siemens' private fields."
        )
    message = (
        f"{dicom.series.name} {cause}. They were taken to run from the feet to the head, as is usual. Check "
        "that the brain is not upside down."
    )
    return (Notice("dicom-slice-order-assumed", message),)


def _missing(dicom: SeriesHeaders) -> str | None:
    from .dicom_headers import read_planned

    first = dicom.headers[0]
    heights, counts = slices(dicom.headers)
    if not first.is_mosaic and len(heights):
        if counts.min() < counts.max():
            return f"some slices have {counts.max()} images and others only {counts.min()}"
        if len(steps := np.diff(heights)) and np.ptp(steps) > 0.1 * steps.min():
            return f"its slices are from {steps.min():.3g} to {steps.max():.3g} mm apart, so some are missing"
    if not dicom.series.diffusion:
        return None
    numbers = {header.instance for header in dicom.headers if header.instance is not None}
    in_sequence = first.maker.startswith(("SIEMENS", "GE")) and len(numbers) == len(dicom.headers)
    if in_sequence and (span := max(numbers) - min(numbers) + 1) > len(numbers):
        return f"it has {len(numbers)} of {span} numbered images"
    if len(heights) < (planned := read_planned(first).slices):
        return f"it has {len(heights)} of {planned} slices"
    return None
