"""The clearance of straight paths from outer margins: along one, and from all over the brain's surface."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from ..model.geometry.grid import Grid, Volume
from ..model.geometry.surface import Surface
from ..model.plans.surgical import TractClearance, Trajectory
from ..model.plans.whole import CONTACT_BOUND_MM
from .isosurface import iso_surface
from .margin import Margin
from .triangles import dot

_STEP_MM = 0.2
_ALIKE_MM = 0.5
_SURFACE_VOXEL_MM = 3.0
_SHELLS_MM = (6, 12, 24, 48, np.inf)  # beyond the nearest point; near ones settle most paths
_FANS_PER_RADIAN = 6
_SIDES = 32


def depths_along(trajectory: Trajectory) -> np.ndarray:
    """Return evenly spaced depths from 0 to the trajectory's length, at most 0.2 mm apart."""
    return np.linspace(0, trajectory.length_mm, 1 + int(np.ceil(trajectory.length_mm / _STEP_MM)))


def path_clearance(name: str, margin: Margin, trajectory: Trajectory, allowance_mm: float) -> TractClearance:
    """Return the clearance of a trajectory's wall at each of ``depths_along``, and where it is least."""
    depths, off = depths_along(trajectory), trajectory.radius_mm + allowance_mm
    step = depths[1]
    distances = margin.distances(trajectory.at(depths), _to_points(margin.vertices, trajectory, depths))
    # The line may come a little nearer between two depths than at either.
    curve = (np.sqrt(np.maximum(distances**2 - step**2 / 4, 0)) - off).clip(0)
    least = float(curve.min())
    # Along a stretch that runs beside the tract, or through it, the first depth is named.
    row = int(np.argmax(curve <= least + (0.01 if least else 0)))
    chosen = np.ones(len(margin.parts), bool)
    if len(margin.parts) > 1:
        gaps = np.array([_least_gap(part.border, trajectory) for part in margin.parts])
        chosen = gaps < max(gaps.min() + _ALIKE_MM, off + CONTACT_BOUND_MM)
    return TractClearance(name, least, float(depths[row]), curve.astype(np.float32), *margin.named(chosen))


def _along_and_across(points: np.ndarray, trajectory: Trajectory) -> tuple[np.ndarray, np.ndarray]:
    """Return each point's depth along the endless line, and its squared distance from that line."""
    offsets = points - np.array(trajectory.entry)
    along = offsets @ (np.subtract(trajectory.target, trajectory.entry) / trajectory.length_mm)
    return along, np.maximum(dot(offsets, offsets) - along**2, 0)


def _least_gap(points: np.ndarray, trajectory: Trajectory) -> float:
    along, across = _along_and_across(points, trajectory)
    return float(np.sqrt((across + (along - along.clip(0, trajectory.length_mm)) ** 2).min(initial=np.inf)))


def _to_points(points: np.ndarray, trajectory: Trajectory, depths: np.ndarray) -> np.ndarray:
    """Return the distance from each depth to the nearest point, or up to 0.1 mm less.

    Of the points in each thin slab across the line, only the one that is nearest to the line can matter.
    """
    along, across = _along_and_across(points, trajectory)
    width = _STEP_MM / 2
    slabs = np.floor((along - along.min()) / width).astype(np.intp)
    least = np.full(slabs.max() + 1, np.inf)
    np.minimum.at(least, slabs, across)
    middles = along.min() + (np.arange(len(least)) + 0.5) * width
    squares = np.subtract.outer(depths.astype(np.float32), middles.astype(np.float32))
    np.square(squares, out=squares)
    squares += least.astype(np.float32)
    return np.asarray((np.sqrt(squares.min(axis=1), dtype=float) - width / 2).clip(0))


def corridor_surface(trajectory: Trajectory) -> Surface:
    """Return the wall of a trajectory that has a radius: a tube with rounded ends."""
    axis = np.subtract(trajectory.target, trajectory.entry) / trajectory.length_mm
    first = np.linalg.svd(axis[None])[2][1]
    second = np.cross(axis, first)
    turns, slopes = (
        np.linspace(0, 2 * np.pi, _SIDES, endpoint=False),
        np.linspace(0, np.pi / 2, _SIDES // 4 + 1),
    )
    ring = np.outer(np.cos(turns), first) + np.outer(np.sin(turns), second)
    rings = [
        end + trajectory.radius_mm * (np.cos(slope) * ring + np.sin(slope) * axis)
        for end, own in ((trajectory.entry, -slopes[::-1]), (trajectory.target, slopes))
        for slope in own
    ]
    a = np.arange((len(rings) - 1) * _SIDES)
    b = a - a % _SIDES + (a + 1) % _SIDES
    triangles = np.concatenate(
        [np.column_stack([a, b, b + _SIDES]), np.column_stack([a, b + _SIDES, a + _SIDES])]
    )
    return Surface(np.concatenate(rings), triangles)


def brain_surface(mask: Volume) -> Surface:
    """Return the smooth outer surface of a brain mask, with vertices about 3 mm apart."""
    brain = mask.cropped(padding=1)
    low, high = brain.grid.bounds()
    grid = Grid.covering(low - _SURFACE_VOXEL_MM, high + _SURFACE_VOXEL_MM, _SURFACE_VOXEL_MM)
    between = brain.grid.inverse @ grid.affine
    shares = ndimage.affine_transform(
        brain.data.astype(np.float32), between, output_shape=grid.shape, order=1
    )
    shares = ndimage.gaussian_filter(shares, 0.8)
    inside = shares >= 0.5
    shares[ndimage.binary_fill_holes(inside) & ~inside] = 1
    return iso_surface(Volume(shares, grid), 0.5)


def approach_clearances(margins: Sequence[Margin], entries: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Return the distance from the margins to the straight path between each of (n, 3) entries and a target.

    It comes from the vertices alone: under 1.7 mm it may be too small by more than 0.25 mm.
    """
    if not margins or not len(entries):
        return np.full(len(entries), np.inf)
    if any(margin.contains(target[None])[0] for margin in margins):
        return np.zeros(len(entries))
    points = np.concatenate([margin.vertices for margin in margins]) - target
    radii, reach = np.sqrt(dot(points, points)), max(margin.reach_mm for margin in margins)
    lengths = np.linalg.norm(entries - target, axis=1).clip(1e-6)
    rays = (entries - target) / lengths[:, None]
    fans = np.unique(np.rint(rays * _FANS_PER_RADIAN), axis=0, return_inverse=True)[1].ravel()
    least, inner = np.full(len(entries), radii.min()), 0.0
    for outer in radii.min() + np.array(_SHELLS_MM):
        in_shell = (radii >= inner) & (radii < outer)
        shell, shell_radii, inner = (
            points[in_shell].astype(np.float32),
            radii[in_shell].astype(np.float32),
            outer,
        )
        for fan in np.unique(fans[least > reach]) if len(shell) else ():
            rows = np.flatnonzero((fans == fan) & (least > reach))
            nearest = _to_rays(shell, shell_radii, rays[rows], lengths[rows], least[rows].max())
            least[rows] = np.minimum(least[rows], nearest)
    return np.asarray(np.sqrt(np.maximum(least**2 - reach**2, 0)))


def _to_rays(
    points: np.ndarray, radii: np.ndarray, rays: np.ndarray, lengths: np.ndarray, within_mm: float
) -> np.ndarray:
    """Return the points' least distance to each of a narrow fan of rays from 0, if that is ``within_mm``."""
    axis = rays.mean(axis=0) / np.linalg.norm(rays.mean(axis=0)).clip(1e-9)
    spread = np.arccos((rays @ axis).min().clip(-1, 1))
    widest = spread + np.arcsin(min(within_mm / max(radii.min(), 1e-6), 1)) + 1e-3
    close = np.flatnonzero(points @ axis.astype(np.float32) >= radii * np.float32(np.cos(min(widest, np.pi))))
    along = rays.astype(np.float32) @ points.take(close, axis=0).T
    feet = along.clip(0, lengths.astype(np.float32)[:, None])
    squares = radii.take(close) ** 2 - feet * (2 * along - feet)
    return np.asarray(np.sqrt(squares.min(axis=1, initial=np.inf).clip(0)))
