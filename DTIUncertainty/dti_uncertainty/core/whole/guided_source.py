"""Directions from a table of fiber peaks, chosen with the help of an expected course.

The course chooses among a voxel's peaks, leans on the step, and bounds the search. A fiber needs no peak only
where the scan cannot tell, as in edema or a void: there, the lack of a peak is no evidence against a tract.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..jit import inlined, inner, kernel
from ..random import draw
from ..tracking.drawing_source import share
from ..tracking.tracker import CROSSING, LANES, Buffers, Rules, follow, source
from ..voxel_walk import to_index
from .fiber_peaks import KEPT_PEAKS

_GUIDANCE = 0.6  # the course's weight beside the heading's
_WIDEST = math.cos(math.radians(46))  # a peak farther from that blend is another tract's
_WIDEST_UNGUIDED = math.cos(math.radians(40))
_CONTRARY = 0.25  # in edema too, a peak of this amplitude that runs another way is evidence
_INERTIA = 0.7  # that blend's weight beside the peak's
_SCATTER = 0.2  # the width of a uniform jitter on each axis of a direction
_ZERO = np.float32(0)

SCRATCH = np.dtype(
    [
        ("square", "f4", (LANES,)),  # of the distance to the nearest segment of the course
        ("segment", "i4", (LANES,)),
        ("row", "i4", (LANES,)),  # of the voxel whose peaks are read, or -1
        ("bits", "u8", (LANES,)),
    ],
    align=True,
)


class GuidedSource(NamedTuple):
    """Without a course, fibers are unguided and may go anywhere."""

    inverse: np.ndarray
    rows: np.ndarray
    peaks: np.ndarray
    unknown: np.ndarray
    course: np.ndarray  # (segments, 8): the start, the unit direction, the length, and the corridor's radius
    turns: np.ndarray  # (n, 3, 3): in the control, a voxel's peaks are turned by one of these; else none
    key: np.uint64
    scratch: np.ndarray  # one SCRATCH record


@inner
def _find_segments(course: np.ndarray, lanes: Any, padded: int, s: Any) -> None:
    """Fill ``square`` and ``segment`` from the probes. The loop over lanes is inside, and vectorizes."""
    for n in range(padded):
        s.square[n], s.segment[n] = np.inf, 0
    for m in range(len(course)):
        x, y, z, length = course[m, 0], course[m, 1], course[m, 2], course[m, 6]
        u, v, w = course[m, 3], course[m, 4], course[m, 5]
        for n in range(padded):
            a, b, c = lanes.probe[0, n] - x, lanes.probe[1, n] - y, lanes.probe[2, n] - z
            along = a * u + b * v + c * w
            along = along if along > _ZERO else _ZERO
            along = along if along < length else length
            a, b, c = a - along * u, b - along * v, c - along * w
            square, least, nearest = a * a + b * b + c * c, s.square[n], s.segment[n]
            s.square[n] = square if square < least else least
            s.segment[n] = np.int32(m) if square < least else nearest


@inner
def _find_rows(field: GuidedSource, lanes: Any, count: int, s: Any) -> None:
    """Fill ``row`` with a voxel drawn from around each probe, and ``bits`` with the step's random numbers."""
    rows = field.rows
    for n in range(count):
        x, y, z = lanes.probe[0, n], lanes.probe[1, n], lanes.probe[2, n]
        bits = draw(field.key ^ _bits(x, y), _bits(z, lanes.heading[0, n]))
        radius = field.course[s.segment[n], 7] if len(field.course) else np.float32(np.inf)
        i, j, k = to_index(field.inverse, x, y, z)
        inside = s.square[n] <= radius * radius
        inside &= 0 <= i < rows.shape[0] - 1 and 0 <= j < rows.shape[1] - 1 and 0 <= k < rows.shape[2] - 1
        s.row[n] = (
            rows[int(i + share(bits, 0)), int(j + share(bits, 1)), int(k + share(bits, 2))] if inside else -1
        )
        s.bits[n] = draw(bits, np.uint64(0))
        lanes.inside[n], lanes.fa[n], lanes.tissue[n] = inside, 0, CROSSING


@inlined
def _unit(x: float, y: float, z: float) -> tuple[float, float, float]:
    scale = 1 / math.sqrt(x * x + y * y + z * z + 1e-12)
    return x * scale, y * scale, z * scale


@inlined
def _nearest_peak(field: GuidedSource, row: int, x: float, y: float, z: float) -> tuple[float, ...]:
    """Return the cosine to the row's peak that lies nearest a direction, and that peak pointing its way."""
    best, px, py, pz = 0.0, 0.0, 0.0, 0.0
    peaks, turns = field.peaks, field.turns
    t = draw(field.key, np.uint64(row)) % np.uint64(len(turns)) if len(turns) else np.uint64(0)
    for p in range(KEPT_PEAKS):
        a, b, c = peaks[row, p, 0], peaks[row, p, 1], peaks[row, p, 2]
        if len(turns):
            a, b, c = (
                turns[t, 0, 0] * a + turns[t, 0, 1] * b + turns[t, 0, 2] * c,
                turns[t, 1, 0] * a + turns[t, 1, 1] * b + turns[t, 1, 2] * c,
                turns[t, 2, 0] * a + turns[t, 2, 1] * b + turns[t, 2, 2] * c,
            )
        cosine = a * x + b * y + c * z
        sign, is_nearer = math.copysign(1.0, cosine), (peaks[row, p, 3] > 0) & (abs(cosine) > best)
        best = abs(cosine) if is_nearer else best
        px, py, pz = (sign * a, sign * b, sign * c) if is_nearer else (px, py, pz)
    return best, px, py, pz


@inlined
def _bits(a: Any, b: Any) -> Any:
    return np.uint64(np.float32(a).view(np.uint32)) << np.uint64(32) | np.float32(b).view(np.uint32)


@source(GuidedSource)
def _sample(field: GuidedSource, lanes: Any, count: int) -> None:
    """``fa`` is 1 where a fiber may run, and 0 where it has to bridge a gap."""
    s, course = field.scratch[0], field.course
    _find_segments(course, lanes, (count + 7) & ~7, s)
    _find_rows(field, lanes, count, s)
    for n in range(count):
        row, bits, m = s.row[n], s.bits[n], s.segment[n]
        if row < 0:
            continue
        hx, hy, hz = float(lanes.heading[0, n]), float(lanes.heading[1, n]), float(lanes.heading[2, n])
        gx = gy = gz = 0.0
        if len(course):
            gx, gy, gz = float(course[m, 3]), float(course[m, 4]), float(course[m, 5])
        sx, sy, sz = share(bits, 0) - 0.5, share(bits, 1) - 0.5, share(bits, 2) - 0.5
        at_seed = hx == 0 and hy == 0 and hz == 0
        weight = _GUIDANCE if gx * hx + gy * hy + gz * hz >= 0 else -_GUIDANCE
        wx, wy, wz = _unit(hx + weight * gx, hy + weight * gy, hz + weight * gz)
        unguided_seed = at_seed and len(field.course) == 0
        if unguided_seed:
            wx, wy, wz = _unit(sx, sy, sz)
        cosine, px, py, pz = _nearest_peak(field, row, wx, wy, wz)
        if cosine > (0.0 if unguided_seed else _WIDEST if len(field.course) else _WIDEST_UNGUIDED):
            px, py, pz = px + _SCATTER * sx, py + _SCATTER * sy, pz + _SCATTER * sz
            wx, wy, wz = _unit(px + _INERTIA * wx, py + _INERTIA * wy, pz + _INERTIA * wz)
        elif unguided_seed or not field.unknown[row] or field.peaks[row, 0, 3] > _CONTRARY:
            continue
        lanes.direction[0, n], lanes.direction[1, n], lanes.direction[2, n] = wx, wy, wz
        lanes.fa[n], lanes.tissue[n] = 1, 0


@kernel
def track_guided(field: GuidedSource, rules: Rules, seeds: np.ndarray, out: Buffers) -> int:
    """Run the tracker on this source, and return the number of accepted fibers."""
    return follow(field, rules, seeds, out)
