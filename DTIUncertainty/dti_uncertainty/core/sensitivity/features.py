"""Feature maps over the threshold plane, one row of it per task."""

from collections.abc import Callable, Sequence

import numpy as np

from ...model.analysis.sensitivity import FeatureMaps, ThresholdFibers, min_cosine
from ...model.geometry.grid import Grid
from ...model.geometry.surface import Tumor
from ..proximity.nearest import targets
from ..threads import Runner, chunks
from .cuts import cut_row, packed
from .distances import Stretches, bound_stretches, measure_row
from .sums import SUMS, Ends, Visits, count_row, list_visits, pair_row, sum_row

PAIRED_FIBERS = 4000  # the end-point distance takes every pair of at most these

RowFeatures = Callable[[np.ndarray], dict[str, np.ndarray]]
"""From one row's cuts to some of its features."""


def feature_maps(
    tracked: ThresholdFibers,
    axes: tuple[np.ndarray, np.ndarray],
    measures: Sequence[RowFeatures],
    runner: Runner,
) -> FeatureMaps:
    """The fiber count and the features of ``measures``, at ascending anisotropy thresholds and angles."""
    fibers = packed(tracked)
    cosines = np.array([min_cosine(angle, tracked.step) for angle in axes[1]])

    def row(anisotropy: float) -> dict[str, np.ndarray]:
        cuts = np.empty((len(cosines), len(tracked.fibers), 2), np.int16)
        cut_row(fibers, np.float32(anisotropy), cosines, cuts)
        features = {"fiber_count": np.count_nonzero(cuts[..., 0] >= 0, axis=1).astype(float)}
        with np.errstate(invalid="ignore"):  # a mean over no fibers is NaN
            for measure in measures:
                features |= measure(cuts)
        return features

    rows = list(runner.map("Measuring every pair of thresholds", row, axes[0].tolist()))
    return FeatureMaps(
        tracked.anisotropy, *axes, {name: np.stack([r[name] for r in rows]) for name in rows[0]}
    )


def means(tracked: ThresholdFibers, fa: np.ndarray, md: np.ndarray) -> RowFeatures:
    """Return the measure of fiber lengths and of mean FA and MD, which are given per point."""
    fibers, running = packed(tracked), np.zeros((len(fa) + 1, 3))
    running[1:-1, 0] = np.linalg.norm(np.diff(fibers.points, axis=0), axis=1)
    running[1:, 1], running[1:, 2] = fa, md
    np.cumsum(running, axis=0, out=running)

    def measure(cuts: np.ndarray) -> dict[str, np.ndarray]:
        sums = np.empty((len(cuts), len(SUMS)))
        sum_row(fibers, running, cuts, sums)
        count, points, length, squared, fa, md = sums.T
        return {
            "total_length_mm": length,
            "mean_length_mm": length / count,
            "sd_length_mm": np.sqrt(np.maximum(squared / count - (length / count) ** 2, 0)),
            "mean_fa": fa / points,
            "mean_md": md / points,
        }

    return measure


def volumes(tracked: ThresholdFibers, grid: Grid) -> RowFeatures:
    """Return the measure of density and volumes, in the voxels of ``grid`` that segments cross."""
    fibers, size = packed(tracked), int(np.prod(grid.shape))

    def listed(room: int) -> tuple[Visits, int]:
        visits = Visits(
            np.empty_like(fibers.offsets), np.empty(room, np.int32), np.empty((room, 2), np.int32)
        )
        return visits, list_visits(fibers, grid.inverse, grid.shape, np.full(size, -1, np.int32), visits)

    visits, count = listed(len(fibers.points))
    if count > len(visits.voxels):
        visits, count = listed(count)
    used = np.zeros(size, bool)
    used[visits.voxels[:count]] = True
    visits.voxels[:count] = (np.cumsum(used, dtype=np.int32) - 1)[visits.voxels[:count]]
    voxels, voxel_volume = np.count_nonzero(used), grid.voxel_volume

    def measure(cuts: np.ndarray) -> dict[str, np.ndarray]:
        counts = np.empty((len(cuts), 2))
        count_row(visits, cuts, np.zeros(voxels, np.int32), counts)
        filled, total = counts.T
        return {
            "mean_density": total / filled,
            "volume_mm3": filled * voxel_volume,
            "weighted_volume_mm3": total * voxel_volume,
        }

    return measure


def end_distances(tracked: ThresholdFibers) -> RowFeatures:
    """Return the measure of the mean end-point distance. Of too many fibers, it pairs an even sample."""
    fibers, count = packed(tracked), len(tracked.fibers)
    chosen = np.linspace(0, count - 1, min(count, PAIRED_FIBERS)).round().astype(np.int64)

    def measure(cuts: np.ndarray) -> dict[str, np.ndarray]:
        points, mean_distances = np.empty((7, len(chosen)), np.float32), np.empty(len(cuts))
        ends = Ends(points[:6], np.empty_like(chosen), np.empty(count, np.int64), points[6])
        pair_row(fibers, chosen, cuts, ends, mean_distances)
        return {"mean_end_distance_mm": mean_distances}

    return measure


def tumor_distances(
    tracked: ThresholdFibers, tumor: Tumor, bounds: tuple[np.ndarray, np.ndarray], runner: Runner
) -> RowFeatures:
    """Return the measure of the tumor's distance to the nearest fiber, all within the RAS ``bounds``."""
    fibers, target = packed(tracked), targets(tumor, bounds).get()
    points = len(fibers.points)
    known = Stretches(np.empty(points), np.empty(points, np.int32), np.full(points, -1.0))

    def bound(part: slice) -> None:
        own = target._replace(stack=target.stack.copy())
        bound_stretches(own, fibers, part.start, part.stop, tracked.step, known)

    runner.each("Measuring to the tumor", bound, chunks(len(tracked.fibers), 64))

    def measure(cuts: np.ndarray) -> dict[str, np.ndarray]:
        least = np.empty(len(cuts))
        measure_row(target._replace(stack=target.stack.copy()), fibers, known, cuts, np.empty((2, 3)), least)
        return {"distance_mm": least}

    return measure
