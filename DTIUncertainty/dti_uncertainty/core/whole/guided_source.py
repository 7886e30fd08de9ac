"""Directions from a table of fiber peaks, chosen with the help of an expected course.

The course chooses among a voxel's peaks, leans on the step, and bounds the search. A fiber needs no peak only
where the scan cannot tell, as in edema or a void: there, the lack of a peak is no evidence against a tract.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..jit import inlined, kernel
from ..random import draw
from ..tracking.drawing_source import share
from ..tracking.tracker import CROSSING, Buffers, Rules, follow, source
from ..voxel_walk import to_index
from .fiber_peaks import KEPT_PEAKS

_GUIDANCE = 0.6  # the course's weight beside the heading's
_WIDEST = math.cos(math.radians(46))  # a peak farther from that blend is another tract's
_WIDEST_UNGUIDED = math.cos(math.radians(40))
_CONTRARY = 0.25  # in edema too, a peak of this amplitude that runs another way is evidence
_INERTIA = 0.7  # that blend's weight beside the peak's
_SCATTER = 0.2  # the width of a uniform jitter on each axis of a direction


class GuidedSource(NamedTuple):
    """Without a course, fibers are unguided and may go anywhere."""

    inverse: np.ndarray
    rows: np.ndarray
    peaks: np.ndarray
    unknown: np.ndarray
    course: np.ndarray  # (segments, 8): the start, the unit direction, the length, and the corridor's radius
    turns: np.ndarray  # (n, 3, 3): a voxel's peaks are turned by one of these; the control has random ones
    key: np.uint64


@inlined
def _guide(course: np.ndarray, x: Any, y: Any, z: Any) -> tuple[bool, float, float, float]:
    """Return whether a point lies in the corridor, and the direction of the nearest segment."""
    least, nearest = np.float32(np.inf), 0
    for n in range(len(course)):
        a, b, c = x - course[n, 0], y - course[n, 1], z - course[n, 2]
        along = min(max(a * course[n, 3] + b * course[n, 4] + c * course[n, 5], np.float32(0)), course[n, 6])
        a, b, c = a - along * course[n, 3], b - along * course[n, 4], c - along * course[n, 5]
        square = a * a + b * b + c * c
        if square < least:
            least, nearest = square, n
    if len(course) == 0:
        return True, 0.0, 0.0, 0.0
    row = course[nearest]
    return least <= row[7] * row[7], float(row[3]), float(row[4]), float(row[5])


@inlined
def _unit(x: float, y: float, z: float) -> tuple[float, float, float]:
    scale = 1 / math.sqrt(x * x + y * y + z * z + 1e-12)
    return x * scale, y * scale, z * scale


@inlined
def _nearest_peak(peaks: np.ndarray, turn: np.ndarray, x: float, y: float, z: float) -> tuple[float, ...]:
    """Return the cosine to the peak that lies nearest a direction, and that peak pointing its way."""
    best, px, py, pz = 0.0, 0.0, 0.0, 0.0
    for p in range(KEPT_PEAKS):
        if peaks[p, 3] > 0:
            a = turn[0, 0] * peaks[p, 0] + turn[0, 1] * peaks[p, 1] + turn[0, 2] * peaks[p, 2]
            b = turn[1, 0] * peaks[p, 0] + turn[1, 1] * peaks[p, 1] + turn[1, 2] * peaks[p, 2]
            c = turn[2, 0] * peaks[p, 0] + turn[2, 1] * peaks[p, 1] + turn[2, 2] * peaks[p, 2]
            cosine = a * x + b * y + c * z
            if abs(cosine) > best:
                sign = 1.0 if cosine > 0 else -1.0
                best, px, py, pz = abs(cosine), sign * a, sign * b, sign * c
    return best, px, py, pz


@inlined
def _bits(a: Any, b: Any) -> Any:
    return np.uint64(np.float32(a).view(np.uint32)) << np.uint64(32) | np.float32(b).view(np.uint32)


@source(GuidedSource)
def _sample(field: GuidedSource, lanes: Any, count: int) -> None:
    """``fa`` is 1 where a fiber may run, and 0 where it has to bridge a gap."""
    rows = field.rows
    for n in range(count):
        x, y, z = lanes.probe[0, n], lanes.probe[1, n], lanes.probe[2, n]
        hx, hy, hz = float(lanes.heading[0, n]), float(lanes.heading[1, n]), float(lanes.heading[2, n])
        bits = draw(field.key ^ _bits(x, y), _bits(z, hx))
        inside, gx, gy, gz = _guide(field.course, x, y, z)
        i, j, k = to_index(field.inverse, x, y, z)
        inside &= 0 <= i < rows.shape[0] - 1 and 0 <= j < rows.shape[1] - 1 and 0 <= k < rows.shape[2] - 1
        row = (
            rows[int(i + share(bits, 0)), int(j + share(bits, 1)), int(k + share(bits, 2))] if inside else -1
        )
        lanes.inside[n], lanes.fa[n], lanes.tissue[n] = inside, 0, CROSSING
        if row < 0:
            continue
        bits = draw(bits, np.uint64(0))
        sx, sy, sz = share(bits, 0) - 0.5, share(bits, 1) - 0.5, share(bits, 2) - 0.5
        at_seed = hx == 0 and hy == 0 and hz == 0
        weight = _GUIDANCE if gx * hx + gy * hy + gz * hz >= 0 else -_GUIDANCE
        wx, wy, wz = _unit(hx + weight * gx, hy + weight * gy, hz + weight * gz)
        unguided_seed = at_seed and len(field.course) == 0
        if unguided_seed:
            wx, wy, wz = _unit(sx, sy, sz)
        turn = field.turns[draw(field.key, np.uint64(row)) % np.uint64(len(field.turns))]
        cosine, px, py, pz = _nearest_peak(field.peaks[row], turn, wx, wy, wz)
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
