"""The DICOM series that an export refers to: its slices in order, their grid and their voxels."""

import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from pydicom import Dataset, dcmread
from pydicom.errors import BytesLengthException, InvalidDicomError
from pydicom.valuerep import DA, TM
from scipy import ndimage

from ...model.errors import InputError
from ...model.geometry.grid import Grid, Volume
from ..dicom_conversion import UndecodablePixels, converted
from ..dicom_series import SeriesHeaders, find_series
from ..dicom_writer import RAS_TO_LPS, is_export
from ..files import parsing, reading
from ..volumes import read_volume
from ..voxels import check_size

_TOLERANCE_MM = 0.05
_KEPT = (
    *("PatientName", "PatientID", "IssuerOfPatientID", "PatientBirthDate", "PatientSex", "PatientAge"),
    *("StudyInstanceUID", "StudyDate", "StudyTime", "StudyID", "StudyDescription", "AccessionNumber"),
    "ReferringPhysicianName",
)
_FORMS = {"PatientSex": "[MFO]", "PatientAge": r"\d{3}[DWMY]"}
_GIVE_ANATOMY = "Give an anatomical series with one image per slice, such as a T1."


@dataclass(frozen=True, eq=False)
class Reference:
    """On ``grid``, i runs along a row, j down a column, and k through the frames ``order[k]``."""

    name: str
    paths: list[Path]
    headers: list[Dataset]  # one per file; frames are counted through them
    order: np.ndarray
    grid: Grid
    source: SeriesHeaders

    def context(self) -> Dataset:
        """Return the patient's and the study's attributes, decoded and without anonymizers' placeholders."""
        kept = Dataset()
        for keyword in _KEPT:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                if value := _well_formed(keyword, str(self.headers[0].get(keyword) or "")):
                    setattr(kept, keyword, value)
        return kept

    def series_number(self, offset: int) -> int:
        """Return a number for a series that is derived from this one; ``offset`` tells several apart."""
        number = str(self.headers[0].get("SeriesNumber", ""))
        return 9000 + 10 * (int(number) % 100 if number.isdigit() else 0) + offset

    def window(self) -> tuple[float, float] | None:
        """Return the values of ``volume`` that the series shows as black and as white, if it states them.

        Where the slices differ, the middle one counts.
        """
        middle = int(self.order[len(self.order) // 2])
        header, frame = (self.headers[middle], 0) if len(self.headers) > 1 else (self.headers[0], middle)
        if header.PhotometricInterpretation == "MONOCHROME1":
            return None
        try:
            centre, width = (
                float(np.ravel(_of_frame(header, frame, "FrameVOILUTSequence", keyword))[0])
                for keyword in ("WindowCenter", "WindowWidth")
            )
        except (ValueError, TypeError, LookupError):
            return None
        return centre - width / 2, centre + width / 2

    @cached_property
    def volume(self) -> Volume:
        """The series' voxels, rescaled, and with high values bright."""
        if (data := self._decoded()) is None:
            data = self._converted()
        if self.headers[0].PhotometricInterpretation == "MONOCHROME1":
            data = data.max() - data
        return Volume(data, self.grid)

    def _decoded(self) -> np.ndarray | None:
        data = np.empty(self.grid.shape, np.float32, order="F")
        slices = iter(np.argsort(self.order))
        for path in self.paths:
            with _reading(path):
                frames = _frames(dcmread(path, force=True))
            if frames is None:
                return None
            for frame in frames:
                data[:, :, next(slices)] = frame.T
        return data

    def _converted(self) -> np.ndarray:
        """Decode the voxels with dcm2niix, since pydicom's decoder for JPEG Lossless is under the GPL."""
        with converted(self.source, "-p", "n") as path:  # with Philips' values as displayed
            image = read_volume(path)
        steps = image.grid.inverse @ self.grid.affine
        whole = np.rint(steps)
        corners = np.vstack([np.diag(self.grid.shape), np.ones(3)])
        if np.abs((steps - whole) @ corners).max() > 0.25 or image.data.size != np.prod(self.grid.shape):
            raise UndecodablePixels(
                f"{self.name}: The decoded pixels do not lie on the slices that the headers state. Export "
                "the series uncompressed."
            )
        values = image.data.astype(np.float32)
        return np.asarray(ndimage.affine_transform(values, whole, output_shape=self.grid.shape, order=0))


def read_reference(text: str | Path) -> Reference:
    """Read an anatomical series' headers, from a folder, ``FOLDER:NUMBER``, or one of its files."""
    source = find_series(text, diffusion=False)
    paths, headers, planes = list(source.series.files), [], []
    for path in paths:
        with _reading(path):
            headers.append(header := _header(path))
            _check_image(header)
            planes += [_plane(header, frame) for frame in range(_frame_count(header))]
    if len({(h.FrameOfReferenceUID, h.StudyInstanceUID, h.Rows, h.Columns) for h in headers}) > 1:
        raise InputError(f"{text}: The images differ in size, study or frame of reference. {_GIVE_ANATOMY}")
    if len(headers) > 1 and len(planes) > len(headers):
        raise InputError(f"{text}: The series has several multi-frame files. {_GIVE_ANATOMY}")
    shape = (headers[0].Columns, headers[0].Rows, len(planes))
    try:
        check_size(shape, np.dtype(np.float32))
        order, grid = _stack(np.array(planes), shape)
    except InputError as error:
        raise InputError(f"{text}: {error}") from error
    return Reference(str(text), paths, headers, order, grid, source)


def first_header(text: str, diffusion: bool) -> Dataset | None:
    """Return the first header of the DICOM series that ``text`` names, or None if it names no series."""
    try:
        path = find_series(text, diffusion=diffusion).series.files[0]
        with _reading(path):
            return _header(path)
    except InputError:
        return None


def _well_formed(keyword: str, text: str) -> str:
    """Return the text, or "" for a date, time, age or sex that is none, such as ``***``."""
    if keyword.endswith(("Date", "Time")):
        is_date = keyword.endswith("Date")
        text = re.sub("[-./]" if is_date else ":", "", text)  # as older files write them
        try:
            (DA if is_date else TM)(text)
        except ValueError:
            return ""
        return text if re.fullmatch(r"\d{8}" if is_date else r"(\d\d){1,2}|\d{6}(\.\d{1,6})?", text) else ""
    return text if re.fullmatch(_FORMS.get(keyword, "(?s).*"), text) else ""


def _header(path: Path) -> Dataset:
    return dcmread(path, stop_before_pixels=True, force=True)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    faults = AttributeError, InvalidDicomError, BytesLengthException, NotImplementedError, struct.error
    with reading(path), parsing("a DICOM image", *faults), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def _check_image(header: Dataset) -> None:
    if is_export(str(header.get("Manufacturer")), str(header.get("SeriesDescription"))):
        raise InputError("This series is itself an export. Give the original anatomical series.")
    if "MOSAIC" in (header.get("ImageType") or ()):
        raise InputError(f"This is a mosaic of many slices. {_GIVE_ANATOMY}")
    if not str(header.get("PhotometricInterpretation")).startswith("MONOCHROME"):
        raise InputError(f"This is not a grey image. {_GIVE_ANATOMY}")
    needed = "FrameOfReferenceUID", "StudyInstanceUID", "SeriesInstanceUID", "SOPInstanceUID", "SOPClassUID"
    for keyword in (*needed, "Rows", "Columns"):
        if not header.get(keyword):
            raise InputError(
                f"The image has no {keyword}, so nothing can refer to it. Export it again, keeping that."
            )


def _frame_count(header: Dataset) -> int:
    return int(header.get("NumberOfFrames") or 1)


def _of_frame(header: Dataset, frame: int, group: str, keyword: str) -> Any:
    """Look an attribute up in the frame's own functional group, the shared one, or the top level."""
    for groups, row in (("PerFrameFunctionalGroupsSequence", frame), ("SharedFunctionalGroupsSequence", 0)):
        if header.get(groups) and (items := header[groups][row].get(group)) and keyword in items[0]:
            return items[0].get(keyword)
    return header.get(keyword)


def _plane(header: Dataset, frame: int) -> np.ndarray:
    """Return, in LPS, the step along a row, the step down a column, and the first pixel's centre."""
    cosines = _of_frame(header, frame, "PlaneOrientationSequence", "ImageOrientationPatient")
    position = _of_frame(header, frame, "PlanePositionSequence", "ImagePositionPatient")
    spacing = _of_frame(header, frame, "PixelMeasuresSequence", "PixelSpacing")
    if not (cosines and position and spacing):
        raise InputError(f"The image states no position, orientation or pixel size. {_GIVE_ANATOMY}")
    along, down = np.array(cosines, float).reshape(2, 3)
    return np.stack([along * float(spacing[1]), down * float(spacing[0]), np.array(position, float)])


def _stack(planes: np.ndarray, shape: tuple[int, int, int]) -> tuple[np.ndarray, Grid]:
    if len(planes) < 2:
        raise InputError(f"The series has a single slice. {_GIVE_ANATOMY}")
    along, down = planes[0, :2]
    if not np.abs(planes[:, :2] - planes[0, :2]).max() * max(shape[:2]) <= _TOLERANCE_MM:
        raise InputError(f"The slices differ in orientation or pixel size. {_GIVE_ANATOMY}")
    order = np.argsort(planes[:, 2] @ np.cross(along, down))
    positions = planes[order, 2]
    gaps = np.linalg.norm(np.diff(positions, axis=0), axis=1)
    if gaps.min() < _TOLERANCE_MM:
        raise InputError(f"Several images share a position, as in a diffusion series. {_GIVE_ANATOMY}")
    step = (positions[-1] - positions[0]) / (len(positions) - 1)
    even = positions[0] + np.arange(len(positions))[:, None] * step
    if not np.linalg.norm(positions - even, axis=1).max() <= _TOLERANCE_MM:
        raise InputError(
            f"The slices are unevenly spaced ({gaps.min():.2f} to {gaps.max():.2f} mm), so some may be "
            "missing. Copy the whole series again."
        )
    affine = np.eye(4)
    affine[:3] = np.stack([along, down, step, positions[0]], axis=1)
    return order, Grid(shape, RAS_TO_LPS @ affine)


def _frames(image: Dataset) -> list[np.ndarray] | None:
    """Return a file's rescaled frames, or None if pydicom has no decoder for them."""
    try:
        pixels = image.pixel_array.reshape(_frame_count(image), image.Rows, image.Columns)
    except (RuntimeError, NotImplementedError):
        return None
    frames = []
    for frame, values in enumerate(pixels):
        slope, intercept = (
            _of_frame(image, frame, "PixelValueTransformationSequence", keyword)
            for keyword in ("RescaleSlope", "RescaleIntercept")
        )
        frames.append((values * float(slope or 1) + float(intercept or 0)).astype(np.float32))
    return frames
