"""What a DICOM image's header tells about its series. Voxels and gradients are left to dcm2niix."""

import math
import re
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydicom.filereader import read_partial
from pydicom.tag import Tag
from pydicom.uid import UID

from ..model.files.fingerprint import looks_like_dicom
from ..model.files.origin import Origin
from ..model.scans.dwi import BASELINE_MAX_B

_SIEMENS_B, _GE_B, _PHILIPS_B = 0x0019100C, 0x00431039, 0x20011003
_SIEMENS_PROTOCOLS, _PHILIPS_SLICES, _PHILIPS_DIRECTIONS = (0x00291020, 0x00211019), 0x20011018, 0x20051415
_UIH_B, _SIEMENS_MOSAIC_SLICES, _SIEMENS_IMAGE_HEADER = 0x00651009, 0x0019100A, 0x00291010
_DIRECTIONS = 0x00189089, 0x0019100E, 0x001910BB, 0x001910BC, 0x001910BD  # the standard's, Siemens' and GE's
_PIXELS = 0x7FE00000
_MAPS = {"ADC", "EADC", "FA", "COLFA", "TRACEW", "EXP", "TENSOR", "TENSOR_B0", "CALC_BVALUE", "ISOTROPIC"}
_KEYWORDS = (
    "ImageType SOPInstanceUID Manufacturer SeriesDescription PatientName PatientID PatientBirthDate "
    "ProtocolName SequenceName DiffusionBValue SeriesInstanceUID SeriesNumber InstanceNumber "
    "ImagePositionPatient ImageOrientationPatient ImageComments NumberOfFrames Rows Columns "
    "StudyInstanceUID FrameOfReferenceUID SeriesTime EchoTime MRDiffusionSequence"
)
_WANTED = [*map(Tag, _KEYWORDS.split()), *map(Tag, (_SIEMENS_B, _GE_B, _PHILIPS_B, _UIH_B))]
_WANTED += map(Tag, (_SIEMENS_MOSAIC_SLICES, *_DIRECTIONS))
_PRIVATE_B = (
    ("SIEMENS", _SIEMENS_B, ""),
    ("GE", _GE_B, ""),
    ("PHILIPS", _PHILIPS_B, "<f"),
    ("UIH", _UIH_B, "<d"),
)


@dataclass(frozen=True)
class Header:
    """What one DICOM file says about its series and its place in it.

    ``heights`` are the frames' places along the slice normal in mm; a mosaic has one for them all.
    A mosaic holds a volume as the tiles of one picture. ``relabelled`` says that ``uid`` and ``instance``
    are not the file's own.
    """

    path: Path
    uid: str
    number: int | None
    description: str
    image_uid: str
    instance: int | None
    maker: str
    heights: tuple[float, ...]
    weighted: bool
    is_map: bool
    is_mosaic: bool
    origin: Origin
    size: tuple[int, int]
    cosines: tuple[float, ...]  # of the first frame's rows and columns
    is_scout: bool
    sitting: tuple[str, ...]  # what the images of one acquisition share
    syntax: UID  # how the file is encoded
    gradient: tuple[object, ...]  # only to be compared with those of other slices
    relabelled: bool = False


@dataclass(frozen=True)
class Planned:
    """What the scanner set out to acquire, at least; 0 where it does not say."""

    slices: int = 0
    volumes: int = 0


def read_header(path: Path) -> Header | None:
    """Read a file's header, or return None if it is no legible DICOM image."""
    if looks_like_dicom(path):
        with _tolerantly():
            data = _read(path, _PHILIPS_B, _WANTED)  # What follows is most of the header, and slow to parse.
            if "Rows" in data and data.get("SeriesInstanceUID"):
                return _header(path, _read(path) if "NumberOfFrames" in data else data)
    return None


def read_planned(header: Header) -> Planned:
    """Read the planned slices and volumes from the maker's own fields, which anonymizers may remove."""
    with _tolerantly():
        data = _read(header.path)
        if "PHILIPS" in header.maker:
            return Planned(*(int(_private(data, t, "<i")) for t in (_PHILIPS_SLICES, _PHILIPS_DIRECTIONS)))
        if "SIEMENS" in header.maker:
            text = b"".join(data[tag].value or b"" for tag in _SIEMENS_PROTOCOLS if tag in data)
            return _planned_by_siemens(text, header.is_mosaic)
    return Planned()


def lacks_slice_order(header: Header) -> bool:
    """Whether this is a Siemens mosaic without the private header that tells which way its tiles run."""
    if not header.is_mosaic or header.maker.startswith("UIH"):
        return False
    with _tolerantly():
        private = _read(header.path, _SIEMENS_IMAGE_HEADER, [Tag(_SIEMENS_IMAGE_HEADER)])
        fields = private[_SIEMENS_IMAGE_HEADER].value
        return not (fields.startswith(b"SV10") and b"SliceNormalVector" in fields)
    return True


def _planned_by_siemens(protocol: bytes, is_mosaic: bool) -> Planned:
    def number(key: str) -> int:  # The protocol leaves out what is 0.
        match = re.search(re.escape(key.encode()) + rb"\s*=\s*(\d{1,6})", protocol)
        return int(match[1]) if match else 0

    b_values = [number(f"sDiffusion.alBValue[{n}]") for n in range(min(number("lDiffWeightings"), 99))]
    shells = sum(b > BASELINE_MAX_B for b in b_values)
    volumes = shells * number("sDiffusion.lDiffDirections") + (shells < len(b_values))
    return Planned(0 if is_mosaic else number("sSliceArray.lSize"), volumes)


@contextmanager
def _tolerantly() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            yield
        except Exception:  # noqa: BLE001  pydicom raises every kind of error on damaged bytes.
            return


def _read(path: Path, last: int = _PIXELS, tags: list[Any] | None = None) -> Any:
    with path.open("rb") as stream:
        return read_partial(stream, lambda tag, vr, length: int(tag) > last, force=True, specific_tags=tags)


def _header(path: Path, data: Any) -> Header:
    kinds = set(re.findall(r"\w+", str(data.get("ImageType", "")).upper()))
    maker = str(data.get("Manufacturer", "")).upper()
    planes = list(_planes(data))
    tiled = maker.startswith("SIEMENS") and _private(data, _SIEMENS_MOSAIC_SLICES, "<H") > 1
    shared = "PatientID", "StudyInstanceUID", "FrameOfReferenceUID", "SeriesTime", "EchoTime"
    return Header(
        path,
        str(data.SeriesInstanceUID),
        _whole(data.get("SeriesNumber")),
        str(data.get("SeriesDescription") or data.get("ProtocolName") or ""),
        str(data.get("SOPInstanceUID", "")),
        _whole(data.get("InstanceNumber")),
        maker,
        tuple(filter(math.isfinite, (height for height, _ in planes))),
        "DIFFUSION" in kinds or _b_value(data, maker) > BASELINE_MAX_B,
        bool(kinds & _MAPS),
        tiled or bool(kinds & {"MOSAIC", "VFRAME"}),
        Origin(*(str(data.get(key) or "") for key in ("PatientID", "PatientName", "PatientBirthDate"))),
        (_whole(data.Rows) or 0, _whole(data.get("Columns")) or 0),
        planes[0][1] if planes else (),
        "LOCALIZER" in kinds,
        tuple(str(data.get(key) or "") for key in shared),
        UID(str(data.file_meta.get("TransferSyntaxUID") or "")),
        tuple(_roughly(data, tag) for tag in _DIRECTIONS if tag in data),
    )


def _roughly(data: Any, tag: int) -> object:
    """Return a field's numbers to two decimals, or its bytes, or None if it holds anything else."""
    with _tolerantly():
        if isinstance(value := data[tag].value, bytes):
            return value
        return tuple(np.nan_to_num(np.array(value, float, ndmin=1)).round(2))
    return None


def _whole(value: Any) -> int | None:
    return int(value) if isinstance(value, int) else None


def _planes(data: Any) -> Iterator[tuple[float, tuple[float, ...]]]:
    """Yield each frame's position along its normal, and the direction cosines of its rows and columns."""
    shared = (data.get("SharedFunctionalGroupsSequence") or [data])[0]
    for frame in data.get("PerFrameFunctionalGroupsSequence") or [data]:
        place, turn = (
            (frame.get(name) or shared.get(name) or [data])[0]
            for name in ("PlanePositionSequence", "PlaneOrientationSequence")
        )
        if place.get("ImagePositionPatient") and turn.get("ImageOrientationPatient"):
            x, y, z = map(float, place.ImagePositionPatient)
            a, b, c, d, e, f = map(float, turn.ImageOrientationPatient)
            yield x * (b * f - c * e) + y * (c * d - a * f) + z * (a * e - b * d), (a, b, c, d, e, f)


def _b_value(data: Any, maker: str) -> float:
    """Return the highest b-value that the standard's or the maker's fields give."""
    frames = [data, *(data.get("PerFrameFunctionalGroupsSequence") or [])]
    items = [data, *(item for frame in frames for item in frame.get("MRDiffusionSequence") or [])]
    values = [float(item.get("DiffusionBValue") or 0) for item in items]
    words = f"{data.get('SequenceName', '')} {data.get('ImageComments', '')}"
    values += map(float, re.findall(r"(?:ep_b|\bb=)(\d+)", words))
    for name, tag, layout in _PRIVATE_B:
        if maker.startswith(name):
            values.append(_private(data, tag, layout) % 1e9)  # GE may add a multiple of 10⁹.
    return max(values)


def _private(data: Any, tag: int, layout: str) -> float:
    """Return a private field's first number, or 0. ``layout`` is its struct format, or '' for text."""
    try:
        value = data[tag].value
        if isinstance(value, bytes):
            return float(struct.unpack(layout, value)[0] if layout else value.split(b"\\")[0])
        return float(value if isinstance(value, int | float | str) else value[0])
    except (LookupError, TypeError, ValueError, struct.error):
        return 0.0
