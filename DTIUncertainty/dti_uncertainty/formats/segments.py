"""The named segments of Slicer's .seg.nrrd files."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ..model.errors import InputError
from ..model.geometry.grid import Volume
from ..model.geometry.region import Mask
from .files import parsing


@dataclass(frozen=True)
class Segment:
    """A segment's entry in the header. ``label`` is None in files that give each a layer of its own."""

    name: str
    identifier: str
    layer: int
    label: int | None


def list_segments(header: Mapping[str, Any]) -> list[Segment]:
    """The segments that an NRRD header declares, in order."""
    numbers = {int(m[1]) for key in header if (m := re.fullmatch(r"Segment(\d+)_(ID|Name)", key))}
    with parsing("a segmentation"):
        return [_segment(header, number) for number in sorted(numbers)]


def segment_mask(layers: Volume, segments: list[Segment], wanted: str) -> Mask:
    """Return the union of the segments with the wanted names or IDs. ``layers`` is [i, j, k(, layer)]."""
    listed = "The segments are: " + ", ".join(f"'{segment.name}'" for segment in segments) + "."
    chosen = _chosen(segments, wanted, listed)
    inside = reduce(np.logical_or, (_voxels(layers, segment, listed) for segment in chosen))
    return Mask(Volume(inside, layers.grid), " + ".join(segment.name for segment in chosen))


def _voxels(layers: Volume, segment: Segment, listed: str) -> np.ndarray:
    data = layers.data if layers.data.ndim == 4 else layers.data[..., np.newaxis]
    if not 0 <= segment.layer < data.shape[3]:
        raise InputError(f"The segment '{segment.name}' has no voxels in the file. Save it again. {listed}")
    layer = data[..., segment.layer]
    inside = layer > 0 if segment.label is None else layer == segment.label
    if not inside.any():
        raise InputError(f"The segment '{segment.name}' is empty. Draw it, or choose another. {listed}")
    return np.asarray(inside)


def _segment(header: Mapping[str, Any], number: int) -> Segment:
    prefix = f"Segment{number}_"
    identifier = header.get(prefix + "ID", "")
    name = header.get(prefix + "Name", identifier).replace("\\\\", "\\")
    label = header.get(prefix + "LabelValue")
    layer = int(header.get(prefix + "Layer", number if label is None else 0))
    return Segment(name, identifier, layer, None if label is None else int(label))


def _chosen(segments: list[Segment], wanted: str, listed: str) -> list[Segment]:
    """Return the segments that ``wanted`` names between commas. A name may itself hold commas."""
    if not wanted:
        if len(segments) > 1:
            raise InputError(
                f"Choose a segment by adding :NAME to the file's name, or :A,B for two. {listed}"
            )
        return segments
    chosen, words = [], wanted.split(",")
    while words:
        for count in range(len(words), 0, -1):
            if segment := _named(segments, ",".join(words[:count]).strip()):
                break
        else:
            raise InputError(f"There is no segment '{words[0].strip()}'. {listed}")
        chosen.append(segment)
        words = words[count:]
    return list(dict.fromkeys(chosen))


def _named(segments: list[Segment], name: str) -> Segment | None:
    matches = [s for s in segments if _composed(s.name) == _composed(name)]
    matches = matches or [s for s in segments if s.identifier == name]
    if len(matches) > 1:
        identifiers = ", ".join(segment.identifier for segment in matches)
        raise InputError(f"{len(matches)} segments are named '{name}'. Give one's ID: {identifiers}.")
    return matches[0] if matches else None


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)
