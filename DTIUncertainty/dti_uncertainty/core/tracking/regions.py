"""Whether a fiber passes a region. Whole segments are tested, so no step can jump over a thin one."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...model.geometry.region import Region, Sphere, parts_of
from ..jit import inlined, inner
from ..voxel_walk import begin_walk, flat_index, move, to_index

_RECORD = np.dtype(
    [
        ("low", "f4", (3,)),
        ("high", "f4", (3,)),
        ("centre", "f8", (3,)),
        ("radius", "f8"),  # 0 for a mask
        ("inverse", "f8", (3, 4)),
        ("size", "i8", (3,)),
        ("first_voxel", "i8"),
    ],
    align=True,
)


class Regions(NamedTuple):
    """Regions as kernels read them: their spheres and masks, and the masks' voxels end to end."""

    records: np.ndarray  # (regions, 2): where each one's parts begin and end
    parts: np.ndarray
    voxels: np.ndarray


def pack_regions(regions: Sequence[Region]) -> Regions:
    """Return the regions as kernels read them. Each mask stays on its own grid."""
    parts = [part for region in regions for part in parts_of(region)]
    starts = np.cumsum([0, *(len(parts_of(region)) for region in regions)], dtype=np.int64)
    records = np.zeros(len(parts), _RECORD)
    voxels = [np.zeros(0, bool)]
    for record, region in zip(records, parts, strict=True):
        low, high = region.bounds()
        record["low"], record["high"] = low - 1e-3, high + 1e-3
        if isinstance(region, Sphere):
            record["centre"], record["radius"] = region.centre, region.radius_mm
        else:
            record["inverse"], record["size"] = region.volume.grid.inverse[:3], region.volume.grid.shape
            record["first_voxel"] = sum(map(len, voxels))
            voxels.append(region.volume.data.ravel())
    return Regions(np.column_stack([starts[:-1], starts[1:]]), records, np.concatenate(voxels))


@inlined
def _meets_sphere(region: Any, a: Any, b: Any) -> bool:
    ux, uy, uz = b[0] - a[0], b[1] - a[1], b[2] - a[2]
    cx, cy, cz = region.centre[0] - a[0], region.centre[1] - a[1], region.centre[2] - a[2]
    t = min(max((cx * ux + cy * uy + cz * uz) / (ux * ux + uy * uy + uz * uz + 1e-30), 0.0), 1.0)
    return (cx - t * ux) ** 2 + (cy - t * uy) ** 2 + (cz - t * uz) ** 2 <= region.radius**2


@inlined
def _meets_mask(region: Any, voxels: np.ndarray, a: Any, b: Any) -> bool:
    start, end = to_index(region.inverse, a[0], a[1], a[2]), to_index(region.inverse, b[0], b[1], b[2])
    moves, voxel, times, fixed = begin_walk(start, end)
    for _ in range(moves + 1):
        place = flat_index(voxel, region.size)
        if place >= 0 and voxels[region.first_voxel + place]:
            return True
        voxel, times = move(voxel, times, fixed)
    return False


@inner
def passes(regions: Regions, number: int, points: np.ndarray, first: int, end: int) -> bool:
    """Return whether the fiber ``points[first:end]`` touches the region of this number."""
    part, last = regions.records[number, 0], regions.records[number, 1]
    while part < last and not _passes_part(regions, part, points, first, end):
        part += 1
    return part < last


@inner
def _passes_part(regions: Regions, number: int, points: np.ndarray, first: int, end: int) -> bool:
    region = regions.parts[number]
    low, high = region.low, region.high
    b = points[first, 0], points[first, 1], points[first, 2]
    for n in range(first, end):
        a, b = b, (points[n, 0], points[n, 1], points[n, 2])
        apart = (
            ((a[0] < low[0]) & (b[0] < low[0])) | ((a[0] > high[0]) & (b[0] > high[0]))
            | ((a[1] < low[1]) & (b[1] < low[1])) | ((a[1] > high[1]) & (b[1] > high[1]))
            | ((a[2] < low[2]) & (b[2] < low[2])) | ((a[2] > high[2]) & (b[2] > high[2]))
        )  # fmt: skip
        if apart:
            continue
        if _meets_sphere(region, a, b) if region.radius > 0 else _meets_mask(region, regions.voxels, a, b):
            return True
    return False
