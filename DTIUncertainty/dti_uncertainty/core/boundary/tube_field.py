"""Draws tubes into a grid. Their union's iso-surface is closed and cannot cut itself, however they bend."""

import math
from collections.abc import Sequence

import numpy as np

from ...model.geometry.grid import Grid, Volume
from ..jit import kernel
from .rays import Rays

VOXEL_MM = 0.75
_RAMP_MM = 2 * VOXEL_MM  # occupancy goes from 0 to 1 over this distance across the surface


@kernel
def _draw_slab(
    centres: np.ndarray,
    frames: np.ndarray,
    radii: np.ndarray,
    caps: tuple[bool, bool],
    box: np.ndarray,
    out: np.ndarray,
) -> None:
    """The stretch between two planes. ``centres`` are relative to voxel 0; ``caps`` flags a tube's ends."""
    rays, widest = radii.shape[1], 0.0
    for ray in range(rays):
        widest = max(widest, radii[0, ray], radii[1, ray])
    for i in range(box[0, 0], box[1, 0]):
        for j in range(box[0, 1], box[1, 1]):
            for k in range(box[0, 2], box[1, 2]):
                x, y, z = i * VOXEL_MM, j * VOXEL_MM, k * VOXEL_MM
                ax, ay, az = x - centres[0, 0], y - centres[0, 1], z - centres[0, 2]
                bx, by, bz = x - centres[1, 0], y - centres[1, 1], z - centres[1, 2]
                after = ax * frames[0, 0, 0] + ay * frames[0, 0, 1] + az * frames[0, 0, 2]
                before = -(bx * frames[1, 0, 0] + by * frames[1, 0, 1] + bz * frames[1, 0, 2])
                if after < (-_RAMP_MM if caps[0] else -1e-6) or before < (-_RAMP_MM if caps[1] else -1e-6):
                    continue
                t = min(max(after / (after + before + 1e-9), 0.0), 1.0)
                u = (1 - t) * (ax * frames[0, 1, 0] + ay * frames[0, 1, 1] + az * frames[0, 1, 2])
                u += t * (bx * frames[1, 1, 0] + by * frames[1, 1, 1] + bz * frames[1, 1, 2])
                v = (1 - t) * (ax * frames[0, 2, 0] + ay * frames[0, 2, 1] + az * frames[0, 2, 2])
                v += t * (bx * frames[1, 2, 0] + by * frames[1, 2, 1] + bz * frames[1, 2, 2])
                reach = math.sqrt(u * u + v * v)
                if reach > widest + _RAMP_MM or out[i, j, k] >= 1:
                    continue
                turn = (math.atan2(v, u) / (2 * math.pi) + 1) * rays
                first, second, s = int(turn) % rays, (int(turn) + 1) % rays, turn - int(turn)
                radius = (1 - t) * ((1 - s) * radii[0, first] + s * radii[0, second])
                radius += t * ((1 - s) * radii[1, first] + s * radii[1, second])
                depth = min(radius - reach, after if caps[0] else np.inf, before if caps[1] else np.inf)
                out[i, j, k] = max(out[i, j, k], min(0.5 + depth / _RAMP_MM, 1.0))


def tube_occupancy(tubes: Sequence[tuple[Rays, np.ndarray]]) -> Volume:
    """Return the union of tubes, given by rays and (planes, rays) radii. Its surface is at 0.5."""
    rims = [rays.rim(radii) for rays, radii in tubes]
    everything = np.concatenate([rim.reshape(-1, 3) for rim in rims])
    margin = 2 * _RAMP_MM
    grid = Grid.covering(everything.min(axis=0) - margin, everything.max(axis=0) + margin, VOXEL_MM)
    out = np.zeros(grid.shape, np.float32)
    for (rays, radii), rim in zip(tubes, rims, strict=True):
        line = rays.line
        centres, radii = line.points - grid.affine[:3, 3], np.ascontiguousarray(radii, dtype=np.float64)
        frames, corners = line.frames, grid.to_index(rim)
        low, high = corners.min(axis=1), corners.max(axis=1)
        boxes = np.stack([np.minimum(low[:-1], low[1:]) - 2, np.maximum(high[:-1], high[1:]) + 4], axis=1)
        for plane, box in enumerate(np.clip(boxes, 0, grid.shape).astype(np.int64)):
            pair, caps = slice(plane, plane + 2), (plane == 0, plane == len(boxes) - 1)
            _draw_slab(centres[pair], frames[pair], radii[pair], caps, box, out)
    return Volume(out, grid)
