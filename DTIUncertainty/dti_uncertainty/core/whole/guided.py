"""Tracks fibers on the table of peaks: along a course, against its control, or unguided between regions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.spatial.transform import Rotation

from ...model.geometry.bundle import Bundle
from ...model.geometry.region import Region, Sphere, parts_of
from ..random import DIRECTIONS, stream_key
from ..tracking.fibers import buffers
from ..tracking.regions import pack_regions
from ..tracking.tracker import EULER, Rules
from .fiber_peaks import FiberPeaks
from .guided_source import SCRATCH, GuidedSource, track_guided

STEP_MM = 1.0
_BRIDGE_MM = 3.0
_LONGEST_MM, _SHORTEST_MM = 250, 10
_BATCH = 500
_END_SLACK_MM = 2.0
_WANTED, _MOST_SEEDS = 350, 8000
_FOUND, _THIN = (0.02, 3.5), (0.003, 1.5)  # the least share of the seeds, and multiple of the control


@dataclass(frozen=True, eq=False)
class Corridor:
    """The tube in which a course's fibers are sought: (n, 3) RAS points, each with a radius in mm."""

    points: np.ndarray
    radii_mm: np.ndarray

    @cached_property
    def along_mm(self) -> np.ndarray:
        """The length of the line up to each point."""
        return np.r_[0, np.cumsum(np.linalg.norm(np.diff(self.points, axis=0), axis=1))]

    def at(self, places_mm: np.ndarray) -> "Corridor":
        """Return the points and radii at these lengths along the line."""
        along = self.along_mm
        points = np.column_stack([np.interp(places_mm, along, axis) for axis in self.points.T])
        return Corridor(points, np.interp(places_mm, along, self.radii_mm))

    def resampled(self, step_mm: float) -> "Corridor":
        """Return the same tube with evenly spaced points, at most ``step_mm`` apart."""
        length = self.along_mm[-1]
        return self.at(np.linspace(0, length, 2 + int(length / step_mm)))

    def seeds(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Return (count, 3) points that are spread evenly along the tube's inner three quarters."""
        centres = self.at(random.uniform(0, self.along_mm[-1], count))
        return centres.points + 0.75 * centres.radii_mm[:, None] * _in_ball(count, random)

    def ends(self) -> tuple[Region, ...]:
        """Return the two balls that a fiber must reach."""
        return tuple(Sphere(tuple(self.points[n]), self.radii_mm[n] + _END_SLACK_MM) for n in (0, -1))

    def segments(self) -> np.ndarray:
        """Return the rows of ``GuidedSource.course``."""
        steps = np.diff(self.points, axis=0)
        lengths = np.linalg.norm(steps, axis=1, keepdims=True).clip(1e-6)
        radii = (self.radii_mm[1:] + self.radii_mm[:-1]) / 2
        return np.column_stack([self.points[:-1], steps / lengths, lengths, radii]).astype(np.float32, "C")


@dataclass(frozen=True, eq=False)
class Harvest:
    """The accepted fibers of so many seeds."""

    fibers: Bundle
    seeds: int

    @property
    def share(self) -> float:
        """The share of the seeds whose fibers were accepted."""
        return len(self.fibers) / max(self.seeds, 1)


def track_course(
    peaks: FiberPeaks,
    corridor: Corridor,
    include: Sequence[Region],
    exclude: Sequence[Region],
    wanted: int,
    most_seeds: int,
    control: bool = False,
) -> Harvest:
    """Seed all along the corridor until ``wanted`` fibers join its ends, or the seeds are used up.

    For the ``control``, each voxel's peaks are turned at random: what it finds, guidance alone invents.
    """
    tracker = _Tracker(peaks, corridor.segments(), (*corridor.ends(), *include), exclude, control)
    return tracker.harvest(lambda random: corridor.seeds(_BATCH, random), wanted, most_seeds)


def track_unguided(
    peaks: FiberPeaks,
    start: Region,
    include: Sequence[Region],
    exclude: Sequence[Region],
    wanted: int,
    most_seeds: int,
) -> Harvest:
    """Seed in ``start`` until ``wanted`` fibers pass every include region, or the seeds are used up."""
    tracker = _Tracker(peaks, np.empty((0, 8), np.float32), include, exclude, False)
    return tracker.harvest(lambda random: _in_region(start, random), wanted, most_seeds)


class _Tracker:
    """The one tracker with its rules and buffers, for one thread. Its random numbers are always the same."""

    def __init__(
        self,
        peaks: FiberPeaks,
        course: np.ndarray,
        include: Sequence[Region],
        exclude: Sequence[Region],
        control: bool,
    ) -> None:
        inverse, key = np.array(peaks.rows.grid.inverse, order="C"), stream_key(0, DIRECTIONS, 0)
        turns, scratch = _turns()[: None if control else 0], np.zeros(1, SCRATCH)
        self._source = GuidedSource(
            inverse, peaks.rows.data, peaks.peaks, peaks.unknown, course, turns, key, scratch
        )
        self._rules = Rules(
            step=np.float32(STEP_MM),
            min_fa=np.float32(0.5),
            min_cosine=np.float32(0),
            min_steps=int(_SHORTEST_MM / STEP_MM),
            max_steps=int(_LONGEST_MM / STEP_MM),
            include=pack_regions(include),
            exclude=pack_regions(exclude),
            integrator=EULER,
            inverse=tuple(inverse[:3].astype(np.float32).ravel()),
            min_length=float(_SHORTEST_MM),
            max_length=float(_LONGEST_MM),
            keeps_history=True,
            average_length=1.0,
            min_mean_fa=0.0,
            max_mean_turn=np.inf,
            bridge_length=_BRIDGE_MM,
        )
        self._out = buffers(self._rules, _BATCH)

    def harvest(
        self, batch: Callable[[np.random.Generator], np.ndarray], wanted: int, most_seeds: int
    ) -> Harvest:
        """Track batches of seeds until ``wanted`` fibers are accepted, or ``most_seeds`` are used."""
        random, seeds, out = np.random.default_rng(0), 0, self._out
        bundles: list[Bundle] = []
        while sum(map(len, bundles)) < wanted and seeds < most_seeds:
            count = track_guided(self._source, self._rules, batch(random).astype(np.float32, "C"), out)
            bundles.append(Bundle(out.points[: out.offsets[count]].copy(), out.offsets[: count + 1].copy()))
            seeds += _BATCH
        return Harvest(Bundle.joined(bundles), seeds)


@cache
def _turns() -> np.ndarray:
    quaternions = np.random.default_rng(0).normal(size=(256, 4))
    return np.ascontiguousarray(Rotation.from_quat(quaternions).as_matrix(), np.float32)


def _in_ball(count: int, random: np.random.Generator) -> np.ndarray:
    directions = random.normal(size=(count, 3))
    return directions * (np.cbrt(random.random(count)) / np.linalg.norm(directions, axis=1))[:, None]


def _in_region(region: Region, random: np.random.Generator) -> np.ndarray:
    """Return a batch of seeds, as many in each member of a union."""
    parts, seeds = parts_of(region), []
    for part, count in zip(parts, np.bincount(np.arange(_BATCH) % len(parts)), strict=False):
        if isinstance(part, Sphere):
            seeds.append(part.centre + part.radius_mm * _in_ball(count, random))
        else:
            voxels = random.choice(np.argwhere(part.volume.data), count)
            seeds.append(part.volume.grid.to_ras(voxels + random.uniform(-0.5, 0.5, (count, 3))))
    return np.concatenate(seeds)


@dataclass(frozen=True, eq=False)
class Search:
    """What tracking along one corridor found, beside what its control did."""

    fibers: Bundle
    share: float
    control_share: float
    seen: float = 1.0  # the share of the fibers that cross no void; the others ran on without evidence

    @property
    def is_possible(self) -> bool:
        """Whether enough fibers got through. In edema the control's do too, which rules nothing out."""
        return self.share >= _THIN[0]

    @property
    def is_plentiful(self) -> bool:
        """Whether so many fibers got through that they are no chance path through other tissue."""
        return self.share >= _FOUND[0]

    @property
    def strength(self) -> float:
        """The share of accepted seeds, as a multiple of what it takes to count as found."""
        return self.share / max(_FOUND[0], _FOUND[1] * self.control_share)

    @property
    def status(self) -> str:
        """It is "found" far above the control, "thin" clearly above it, and else "not-found"."""
        if self.strength >= 1:
            return "found"
        return "thin" if self.share >= max(_THIN[0], _THIN[1] * self.control_share) else "not-found"


def search_course(
    peaks: FiberPeaks, corridor: Corridor, include: Sequence[Region], exclude: Sequence[Region]
) -> Search:
    """Track along the corridor, and in its control if that could change the verdict."""
    harvest = track_course(peaks, corridor, include, exclude, _WANTED, _MOST_SEEDS)
    if harvest.share < _THIN[0]:
        return Search(harvest.fibers, harvest.share, 0.0)
    control = track_course(peaks, corridor, include, exclude, _WANTED // 8, 2 * _BATCH, control=True)
    fibers = harvest.fibers
    blind = np.unique(fibers.fiber_of_point()[peaks.void(fibers.points)])
    return Search(fibers, harvest.share, control.share, 1 - len(blind) / len(fibers))
