"""How closely fibers follow a phantom's bundle."""

import numpy as np
from scipy import spatial

from ..core.phantom.tube import Located, Tube, lengths, unit
from ..core.phantom.tumor import displaced, outside_mm, undisplaced
from ..model.errors import InputError
from ..model.geometry.bundle import Bundle
from ..model.limits import MAX_FIBER_POINTS
from ..model.scans.phantom import Accuracy, PhantomBundle, PhantomTumor, Truth

_FIBER_STEP_MM = 0.25
_PLACE_MM = 1.0
_RAYS = 72
_MARGIN_PERCENTILE = 95


def accuracy(
    fibers: Bundle, truth: Truth, bundle: str | None = None, seed_at: float | None = None
) -> Accuracy:
    """Measure how closely the fibers follow the phantom's named bundle, or its first.

    ``seed_at`` is where the fibers started, as a share of its length: by default at its own seed region.
    """
    chosen = _named(truth, bundle)
    seed_at = (*chosen.regions_at, 0.5)[0] if seed_at is None else seed_at
    if not 0 <= seed_at <= 1:
        raise InputError(f"The seed's place (--seed-at) must be from 0 to 1, not {seed_at:g}.")
    tube, tumor, dense = Tube(chosen), truth.tumor, _resampled(fibers)
    located = tube.locate(undisplaced(dense.points.astype(float), tumor))
    beside, inside = located.beyond <= 0, located.depth >= 0
    if not inside.any():
        raise InputError(f"No fiber enters the bundle '{chosen.name}'. Give fibers tracked on this phantom.")
    count = round(tube.length / _PLACE_MM)
    positions = (np.arange(count) + 0.5) * tube.length / count
    places = np.clip((located.position / tube.length * count).astype(int), 0, count - 1)

    def fibers_at(points: np.ndarray) -> np.ndarray:
        pairs = np.unique(dense.fiber_of_point()[points] * count + places[points])
        return np.bincount(pairs % count, minlength=count)

    present = fibers_at(beside)
    backbone = np.full(count, np.nan)
    off_axis = spatial.KDTree(displaced(tube.points, tumor)).query(dense.points[beside])[0]
    np.fmax.at(backbone, places[beside], off_axis)
    border = _border(tube, positions, tumor)
    to_any = _gaps(border, dense.points, present > 0, tumor)
    to_inside = _gaps(border, dense.points[inside], fibers_at(inside) > 0, tumor)
    if np.isnan(to_any).all():
        raise InputError("The fibers lie only where the tumor replaced the bundle. Give longer fibers.")
    return Accuracy(
        chosen.name,
        len(fibers),
        seed_at * tube.length,
        positions,
        present,
        fibers_at(beside & ~inside),
        backbone,
        np.fmin.reduce(to_inside, axis=1),
        np.fmax.reduce(to_any, axis=1),
        _leaving(dense, located, seed_at * tube.length),
        float(np.nanpercentile(to_any, _MARGIN_PERCENTILE)),
    )


def _named(truth: Truth, name: str | None) -> PhantomBundle:
    if not truth.bundles:
        raise InputError("Accuracy is measured against a tube, and a virtual patient has none.")
    for bundle in truth.bundles:
        if name in (None, bundle.name):
            return bundle
    names = ", ".join(f"'{bundle.name}'" for bundle in truth.bundles)
    raise InputError(f"The phantom has no bundle '{name}'. Choose one of {names}.")


def _resampled(fibers: Bundle) -> Bundle:
    """Return the fibers with points ``_FIBER_STEP_MM`` apart."""
    if fibers.lengths_mm().sum() > MAX_FIBER_POINTS * _FIBER_STEP_MM / 10:
        raise InputError("The fibers are too many or too long to analyse. Give a sample of them, in mm.")

    def even(fiber: np.ndarray) -> np.ndarray:
        arc = np.r_[0, np.cumsum(lengths(np.diff(fiber, axis=0)))]
        steps = np.arange(0, arc[-1] + 1e-3, _FIBER_STEP_MM)
        return np.column_stack([np.interp(steps, arc, coordinate) for coordinate in fiber.T])

    return Bundle.from_fibers(map(even, fibers))


def _border(tube: Tube, positions: np.ndarray, tumor: PhantomTumor | None) -> np.ndarray:
    """Return (places, rays, 3) points on the bundle's side."""
    samples = np.searchsorted(tube.positions, positions)
    tangents = tube.tangents[samples]
    first = unit(np.cross(tangents, np.eye(3)[np.abs(tangents).argmin(axis=1)]))
    angles = np.linspace(0, 2 * np.pi, _RAYS, endpoint=False)[:, None]
    rays = np.cos(angles) * first[:, None] + np.sin(angles) * np.cross(tangents, first)[:, None]
    return displaced(tube.points[samples, None] + tube.radii[samples, None, None] * rays, tumor)


def _gaps(border: np.ndarray, points: np.ndarray, used: np.ndarray, tumor: PhantomTumor | None) -> np.ndarray:
    """Return each border point's distance to the nearest of ``points``; NaN if unused or in the tumor."""
    gaps = np.full(border.shape[:2], np.nan)
    gaps[used] = spatial.KDTree(points).query(border[used])[0]
    if tumor:
        gaps[outside_mm(border, tumor) < 0] = np.nan
    return gaps


def _leaving(fibers: Bundle, located: Located, seed_mm: float) -> np.ndarray:
    depth, lengths_mm = located.depth, []
    for points in map(slice, fibers.offsets[:-1], fibers.offsets[1:]):
        from_seed = np.where(depth[points] >= 0, np.abs(located.position[points] - seed_mm), np.inf)
        start = int(from_seed.argmin())
        if from_seed[start] <= _FIBER_STEP_MM:
            halves = slice(start, None), slice(start, None, -1)
            lengths_mm.append(
                min(_length_inside(depth[points][h], located.beyond[points][h]) for h in halves)
            )
    return np.array(lengths_mm)


def _length_inside(depth: np.ndarray, beyond: np.ndarray) -> float:
    """Return the length up to the first point outside, or infinity if the fiber leaves only at an end."""
    first = int(np.argmax(depth < 0))
    return first * _FIBER_STEP_MM if depth[first] < 0 and beyond[first] <= 0 else np.inf
