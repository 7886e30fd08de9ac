"""Sorting DICOM files into series, also where a scanner or an anonymizer split a series or mixed two."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..model.errors import Notice
from ..model.scans.series import Series

if TYPE_CHECKING:
    from .dicom_headers import Header

TENSOR_VOLUMES = 7
MOST_SCOUT_IMAGES = 9
_SAME_SLICE_MM = 0.05
_SAME_COSINES = 0.05  # Motion correction turns the slices of one scan by less.


@dataclass(frozen=True)
class SeriesHeaders:
    """A series with its headers, in the order of its files. ``label`` begins the messages about it.

    ``companions`` are other series that may hold volumes of the same diffusion scan. ``lookalikes`` are
    the other measured series of the study with this one's image size, orientation and about as many slices.
    """

    series: Series
    headers: tuple["Header", ...]
    label: str
    notices: tuple[Notice, ...] = ()
    companions: tuple["SeriesHeaders", ...] = ()
    lookalikes: tuple["SeriesHeaders", ...] = ()
    has_own_number: bool = True  # whether its number alone tells it from the folder's other series


def grouped(files: Iterable[Path], place: str) -> list[SeriesHeaders]:
    """Return the image series among the files, by number. ``place`` says in messages where they are."""
    from .dicom_headers import read_header

    images: dict[str, dict[object, Header]] = defaultdict(dict)
    for header in filter(None, map(read_header, files)):  # Copies of one image count once.
        identity = (header.image_uid or header.path, header.instance, header.heights)
        images[header.uid].setdefault(identity, header)
    namesakes: dict[object, list[list[Header]]] = defaultdict(list)
    for uid, distinct in images.items():
        first = next(iter(distinct.values()))
        key = uid if first.number is None else (first.number, first.description, first.sitting, first.size)
        namesakes[key].append(list(distinct.values()))
    groups = [dicom for parts in namesakes.values() for dicom in _joined(parts, place)]
    groups.sort(key=lambda dicom: (dicom.series.number or 0, dicom.series.uid))
    numbers = [None, *(dicom.series.number for dicom in groups)]
    groups = [replace(dicom, has_own_number=numbers.count(dicom.series.number) == 1) for dicom in groups]
    return [
        replace(dicom, companions=_companions(dicom, groups), lookalikes=_lookalikes(dicom, groups))
        for dicom in groups
    ]


def volume_count(headers: Sequence["Header"]) -> int:
    """Return the number of volumes, which is how often the most frequent slice occurs."""
    return len(headers) if headers[0].is_mosaic else int(slices(headers)[1].max(initial=0))


def slices(headers: Sequence["Header"]) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct slice positions, ascending, and the number of images at each."""
    heights = np.sort([height for header in headers for height in header.heights])
    starts = np.flatnonzero(np.diff(heights, prepend=-np.inf) > _SAME_SLICE_MM)
    return heights[starts], np.diff(starts, append=len(heights))


def _image_numbers(headers: Sequence["Header"]) -> np.ndarray | None:
    """Return the image numbers as [slice, volume], or None unless the files are slices of whole volumes."""
    counts = slices(headers)[1]
    if any(header.is_mosaic or len(header.heights) != 1 for header in headers) or np.ptp(counts):
        return None
    by_height = [header.instance or 0 for header in sorted(headers, key=lambda header: header.heights)]
    return np.sort(np.reshape(by_height, (len(counts), -1)), axis=1)


def _by_volume(numbers: np.ndarray) -> bool:
    """Whether [slice, volume] image numbers count through one volume before they begin the next."""
    return bool((numbers.max(axis=0)[:-1] < numbers.min(axis=0)[1:]).all())


def jumbled(headers: Sequence["Header"]) -> bool:
    """Whether single slices are numbered in no regular order, or so that a volume mixes gradients."""
    if (numbers := _image_numbers(headers)) is None:
        return False
    gradients = {header.instance or 0: header.gradient for header in headers}
    if any(len({gradients[number] for number in volume}) > 1 for volume in numbers.T):
        return True
    by_slice = (np.diff(numbers[np.argsort(numbers[:, 0])].ravel()) > 0).all()
    in_packages = (np.diff(numbers) == np.diff(numbers[0])).all() and np.diff(numbers).all()
    return not (_by_volume(numbers) or by_slice or in_packages)


def numbered_in_space(headers: Sequence["Header"]) -> Sequence["Header"]:
    """Renumber each volume's slices in spatial order, since dcm2niix misplaces interleaved ones."""
    numbers = _image_numbers(headers)
    if numbers is None or not _by_volume(numbers) or len(np.unique(numbers)) < numbers.size:
        return headers
    steps = np.diff(numbers, axis=0)
    if (steps > 0).all() or (steps < 0).all():
        return headers
    new = dict(zip(numbers.ravel().tolist(), np.sort(numbers, axis=0).ravel().tolist(), strict=True))
    return [replace(header, instance=new[header.instance or 0], relabelled=True) for header in headers]


def stacks(headers: Sequence["Header"]) -> list[list["Header"]]:
    """Group the images by their size and orientation, the largest group first."""
    groups: list[list[Header]] = []
    for header in headers:
        if group := next((group for group in groups if _parallel(group[0], header)), None):
            group.append(header)
        else:
            groups.append([header])
    return sorted(groups, key=_image_count, reverse=True)


def _parallel(first: "Header", second: "Header") -> bool:
    turns = (abs(a - b) for a, b in zip(first.cosines, second.cosines, strict=False))
    return first.size == second.size and max(turns, default=0) < _SAME_COSINES


def _image_count(headers: Sequence["Header"]) -> int:
    return sum(len(header.heights) or 1 for header in headers)


def _is_diffusion(headers: Sequence["Header"]) -> bool:
    measured = [header for header in headers if not header.is_map]
    return any(header.weighted for header in measured) and volume_count(measured) >= TENSOR_VOLUMES


def _series(headers: Sequence["Header"], place: str, *notices: Notice) -> SeriesHeaders:
    """Make a series of the headers, without the few scout images that some scanners file with it."""
    stack = stacks([header for header in headers if not header.is_scout] or headers)[0]
    if 0 < _image_count(headers) - _image_count(stack) <= MOST_SCOUT_IMAGES < _image_count(stack):
        message = (
            f"Of the DICOM series' {len(headers)} files, {len(headers) - len(stack)} were left out as scout "
            "images: they are marked so, or have another size or orientation than the rest."
        )
        headers, notices = stack, (*notices, Notice("dicom-note", message))
    ordered = tuple(sorted(headers, key=lambda h: (h.heights[:1], h.instance or 0)))
    first, paths = ordered[0], tuple(header.path for header in ordered)
    series = Series(first.number, first.uid, first.description, len(paths), _is_diffusion(ordered), paths)
    return SeriesHeaders(series, ordered, f"{place}: {series.name}", notices)


def _joined(parts: list[list["Header"]], place: str) -> list[SeriesHeaders]:
    """Join ``parts``, which differ only in their UID, if they are one series' volumes or slices."""
    headers = [header for part in parts for header in part]
    if len(parts) > 1 and all(volume_count(part) == 1 for part in parts):
        numbered = len({header.instance for header in headers} - {None}) == len(headers)
        if not numbered and _is_diffusion(headers) and all(_same_slices(parts[0], part) for part in parts):
            in_order = (h for part in parts for h in sorted(part, key=lambda h: (h.instance or 0, h.heights)))
            headers, numbered = [replace(h, instance=n) for n, h in enumerate(in_order, 1)], True
        if numbered and (_is_diffusion(headers) or volume_count(headers) == 1):
            uid = min(header.uid for header in headers)
            message = (
                f"The DICOM files bear {len(parts)} series UIDs. They were read as one series, since they "
                "agree in patient, study, series number, description and echo time."
            )
            joined = [replace(header, uid=uid, relabelled=True) for header in headers]
            return [_series(joined, place, Notice("dicom-note", message))]
    return [_series(part, place) for part in parts]


def _same_slices(first: Sequence["Header"], second: Sequence["Header"]) -> bool:
    own, other = slices(first)[0], slices(second)[0]
    return len(own) == len(other) and np.allclose(own, other, rtol=0, atol=10 * _SAME_SLICE_MM)


def _lookalikes(dicom: SeriesHeaders, groups: list[SeriesHeaders]) -> tuple[SeriesHeaders, ...]:
    first, count = dicom.headers[0], len(slices(dicom.headers)[0])
    return tuple(
        other
        for other in groups
        if other is not dicom
        and other.headers[0].sitting[:2] == first.sitting[:2]  # the patient and the study
        and not all(header.is_map or header.is_scout for header in other.headers)
        and _parallel(other.headers[0], first)
        and (first.is_mosaic or abs(len(slices(other.headers)[0]) - count) <= count / 4)
    )


def _companions(dicom: SeriesHeaders, groups: list[SeriesHeaders]) -> tuple[SeriesHeaders, ...]:
    """Return the other series of the same patient and slices that have too few volumes for a tensor."""
    first = dicom.headers[0]
    if first.is_map or not any(header.weighted for header in dicom.headers):
        return ()
    return tuple(
        other
        for other in groups
        if other is not dicom
        and other.headers[0].origin == first.origin
        and other.headers[0].heights[:1] != ()
        and abs(other.headers[0].heights[0] - min(first.heights, default=np.inf)) < 10 * _SAME_SLICE_MM
        and not other.headers[0].is_map
        and _parallel(other.headers[0], first)
        and volume_count(other.headers) < TENSOR_VOLUMES
    )
