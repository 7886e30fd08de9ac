"""The named segments of Slicer's .seg.nrrd files."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..model.errors import InputError
from ..model.grid import Volume
from ..model.region import Mask
from .files import parsing


@dataclass(frozen=True)
class Segment:
    """``label`` is None in files that give every segment a layer of its own."""

    name: str
    identifier: str
    layer: int
    label: int | None


def list_segments(header: Mapping[str, Any]) -> list[Segment]:
    """The segments that an NRRD header declares, in order."""
    numbers = {int(m[1]) for key in header if (m := re.fullmatch(r"Segment(\d+)_(ID|Name)", key))}
    with parsing("a segmentation"):
        return [_segment(header, number) for number in sorted(numbers)]


def segment_mask(layers: Volume, segments: list[Segment], wanted: str | None) -> Mask:
    """The segment with the wanted name or ID, or the only one. ``layers`` is [i, j, k(, layer)]."""
    listed = "The segments are: " + ", ".join(f"'{segment.name}'" for segment in segments) + "."
    segment = _chosen(segments, wanted, listed)
    data = layers.data if layers.data.ndim == 4 else layers.data[..., np.newaxis]
    if not 0 <= segment.layer < data.shape[3]:
        raise InputError(f"The segment '{segment.name}' has no voxels in the file. Save it again. {listed}")
    layer = data[..., segment.layer]
    inside = layer > 0 if segment.label is None else layer == segment.label
    if not inside.any():
        raise InputError(f"The segment '{segment.name}' is empty. Draw it, or choose another. {listed}")
    return Mask(Volume(inside, layers.grid), segment.name)


def _segment(header: Mapping[str, Any], number: int) -> Segment:
    prefix = f"Segment{number}_"
    identifier = header.get(prefix + "ID", "")
    name = header.get(prefix + "Name", identifier).replace("\\\\", "\\")
    label = header.get(prefix + "LabelValue")
    layer = int(header.get(prefix + "Layer", number if label is None else 0))
    return Segment(name, identifier, layer, None if label is None else int(label))


def _chosen(segments: list[Segment], wanted: str | None, listed: str) -> Segment:
    if wanted is None:
        if len(segments) > 1:
            raise InputError(f"Choose a segment by adding :NAME to the file's name. {listed}")
        return segments[0]
    found = [s for s in segments if _composed(s.name) == _composed(wanted)]
    found = found or [s for s in segments if s.identifier == wanted]
    if not found:
        raise InputError(f"There is no segment '{wanted}'. {listed}")
    if len(found) > 1:
        identifiers = ", ".join(segment.identifier for segment in found)
        raise InputError(f"{len(found)} segments are named '{wanted}'. Give one's ID: {identifiers}.")
    return found[0]


def _composed(name: str) -> str:
    return unicodedata.normalize("NFC", name)
