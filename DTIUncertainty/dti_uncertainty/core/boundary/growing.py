"""Volume growing: outwards from the fibers, in the directions that each tensor's shape allows."""

import numpy as np
from scipy import ndimage

from ...measure.boundaries import boundary_from_occupancy
from ...model.analysis.boundary import Boundary, BoundarySettings
from ...model.errors import Notice
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Volume
from ...model.plans.wording import percent
from ..threads import Runner
from .fiber_field import FiberField
from .tissue import Tissue, steps_within

_LEEWAY = np.radians(35)  # a little more than any direction is from the nearest of the 26 steps
_MOST_AT_LIMIT = 0.25


def volume_growing(fibers: Bundle, tensors: Volume, settings: BoundarySettings, runner: Runner) -> Boundary:
    """Return the boundary of what grows from the fibers while FA holds, in [i, j, k, 6] tensors in mm²/s."""
    field = FiberField(fibers, settings.growing_distance, runner)
    allowed = field.around(settings.growing_distance).data >= 0.5
    runner.progress("Growing the volume", 0, 0)
    tissue = Tissue(tensors, field.grid, allowed)
    grown = tissue.on_grid(_grow(tissue, tissue.rows_in(field.voxels), settings.growing_fa)) | field.voxels
    return boundary_from_occupancy("growing", field.smoothed(grown), _warnings(grown, allowed))


def _grow(tissue: Tissue, front: np.ndarray, min_fa: float) -> np.ndarray:
    """One flag per row: whether it can be reached from the front."""
    steps = steps_within(1.8)
    ways = open_ways(tissue, steps / np.linalg.norm(steps, axis=1, keepdims=True))
    taken = np.zeros(len(ways), bool)
    while len(front):
        taken[front] = True
        reached = np.concatenate([tissue.beside(front[ways[front, n]], step) for n, step in enumerate(steps)])
        front = np.unique(reached[(reached >= 0) & ~taken[reached] & (tissue.fa[reached] >= min_fa)])
    return taken


def open_ways(tissue: Tissue, headings: np.ndarray) -> np.ndarray:
    """(rows, headings): along a linear tensor, in the plane of a planar one, all round a spherical one."""
    first, second, third = tissue.eigenvalues.T
    shape = np.argmax([first - second, second - third, third], axis=0)[:, None]
    along = np.abs(tissue.directions @ headings.T) >= np.cos(_LEEWAY)
    in_plane = np.abs(tissue.normals() @ headings.T) <= np.sin(_LEEWAY)
    return np.select([shape == 0, shape == 1], [along, in_plane], True)


def _warnings(grown: np.ndarray, allowed: np.ndarray) -> tuple[Notice, ...]:
    rim = grown & ~ndimage.binary_erosion(grown)
    if (share := float(np.mean(~ndimage.binary_erosion(allowed)[rim]))) <= _MOST_AT_LIMIT:
        return ()
    message = (
        f"On {percent(share)} of the boundary, growth was stopped by the maximum distance and not by FA. "
        "There it is a fixed margin."
    )
    return (Notice("boundary-at-limit", message),)
