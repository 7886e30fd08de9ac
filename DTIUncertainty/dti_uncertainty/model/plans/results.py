"""What the workflows return. Distances are in mm and points in RAS."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..analysis.boundary import Boundary
from ..analysis.sensitivity import FeatureMaps
from ..errors import Notice
from ..files.origin import InputFile
from ..geometry.bundle import Bundle
from ..geometry.grid import Grid, Volume
from ..geometry.region import Tract
from ..geometry.surface import Tumor
from ..scans.anatomy import Alignment
from ..scans.correction import Correction
from ..tracking.settings import Settings
from .surgical import OtherSide, PathClearance, Resection
from .whole import CONTACT_BOUND_MM, Part, WholeTract

if TYPE_CHECKING:  # its rows are worded by a module that needs this one
    from ..scans.quality import ScanCheck

STRAY_SHARE = 0.01
STRAY_GAP_MM = 3.0
STRAY_RULE = (
    f"In each realization, a fiber is a stray if it comes over {STRAY_GAP_MM:g} mm nearer to the tumor than "
    f"{1 - STRAY_SHARE:.0%} of that realization's fibers do."
)

OUTCOMES = {
    "accepted": "accepted",
    "seed-outside-mask": "started outside the brain mask",
    "seed-below-min-fa": "started below the minimum FA",
    "too-short": "were shorter than the minimum length",
    "missed-include": "missed an include region",
    "entered-exclude": "entered an exclude region",
}
"""What can become of a seed: a stable key, and words that follow a count of fibers."""


@dataclass(frozen=True, eq=False)
class Tracked:
    """One tract's fibers: all of them, or for a probabilistic method a fair sample and the map of all."""

    name: str
    fibers: Bundle
    outcomes: dict[str, int]  # summed over realizations
    reproducibility_map: Volume | None
    grid: Grid  # the scan's
    warnings: tuple[Notice, ...]
    method: str = "deterministic"
    fiber_count: float = 0.0  # kept in a realization, on average
    parts: tuple[Part, ...] = ()  # of a named tract that was followed whole; the map is then its density


@dataclass(frozen=True, eq=False)
class ClosestPair:
    """Where tumor and tract are nearest. On contact the distance is 0 and the points coincide."""

    distance_mm: float
    tumor_point: np.ndarray
    tract_point: np.ndarray


@dataclass(frozen=True)
class Overlap:
    """How much of a bundle lies inside the tumor."""

    fiber_share: float  # of the fibers, those that touch or enter it
    length_share: float  # of the summed fiber length, the part inside
    longest_mm: float  # the most that one fiber has inside


@dataclass(frozen=True, eq=False)
class DistanceGraph:
    """Minimal distance against reproducibility, as a staircase.

    ``levels`` ascend to the map's maximum. Row ``n`` holds for thresholds above ``levels[n - 1]`` up to
    and including ``levels[n]``, where the tract is the voxels whose value is at least the threshold.
    """

    levels: np.ndarray
    distances_mm: np.ndarray
    tumor_points: np.ndarray
    tract_points: np.ndarray

    def at(self, level: float) -> ClosestPair | None:
        """The closest pair at a threshold, or None if no voxel reaches it."""
        row = int(np.searchsorted(self.levels, lowest_value_at(level)))
        if row == len(self.levels):
            return None
        return ClosestPair(float(self.distances_mm[row]), self.tumor_points[row], self.tract_points[row])


def lowest_value_at(level: float) -> float:
    """The value from which a voxel counts as reaching ``level``: 10/200 in float32 reaches 0.05."""
    return max(level * (1 - 1e-6), float(np.finfo(np.float32).tiny))


@dataclass(frozen=True, eq=False)
class RealizationDistances:
    """One row per realization. A realization with no fiber has NaN for its distance and points."""

    minima_mm: np.ndarray  # after the stray rule
    tumor_points: np.ndarray
    tract_points: np.ndarray
    fiber_counts: np.ndarray  # accepted fibers, strays included
    stray_counts: np.ndarray
    nearest_fiber_mm: np.ndarray  # before the stray rule

    @property
    def empty_count(self) -> int:
        """The number of realizations with no fiber."""
        return int(np.isnan(self.minima_mm).sum())

    @property
    def contact_share(self) -> float:
        """Of the realizations with fibers, the share that touches the tumor."""
        return float((self.minima_mm == 0).sum() / max(1, len(self.minima_mm) - self.empty_count))

    @property
    def nearest_stray_mm(self) -> float | None:
        """The distance of the nearest stray fiber of any realization, or None if there was no stray."""
        strays = self.nearest_fiber_mm[self.stray_counts > 0]
        return float(strays.min()) if len(strays) else None

    def percentile(self, percent: float) -> float | None:
        """Return this percentile of the distances of the realizations with fibers; None if there are none."""
        distances = self.minima_mm[~np.isnan(self.minima_mm)]
        return float(np.percentile(distances, percent)) if len(distances) else None

    def typical(self) -> ClosestPair | None:
        """The closest pair of the realization whose distance is nearest the median."""
        if (median := self.percentile(50)) is None:
            return None
        row = np.nanargmin(np.abs(self.minima_mm - median))
        return ClosestPair(float(self.minima_mm[row]), self.tumor_points[row], self.tract_points[row])


@dataclass(frozen=True, eq=False)
class Bound:
    """The calibrated lower bound of a distance: the tumor's distance to the outer margin."""

    closest: ClosestPair | None  # None where the data support no bound,
    reason: str  # and then this clause says why
    free_water: float  # estimated share of the baseline signal beside the tumor
    border_mm: float | None = None  # to the likeliest border of the whole tract
    fibers: Bundle | None = None  # the whole tract's, which were followed through edema
    margin: Boundary | None = None
    allowance_mm: float | None = None  # by which the margin is wider than that border
    stops: np.ndarray | None = None  # (n, 3), with the warning that fibers stop beside the tumor
    parts_mm: tuple[float, ...] = ()  # the bound of each of the whole tract's parts


@dataclass(frozen=True)
class Distances:
    """The headline figures. Each is None where it does not apply or could not be measured."""

    deterministic: float | None = None
    median: float | None = None
    low: float | None = None  # 5th percentile over realizations
    high: float | None = None  # 95th percentile
    lower_bound: float | None = None
    boundary: float | None = None  # in a plan, the min-cut boundary
    allowance: float | None = None  # the user's, for brain shift
    with_allowance: float | None = None  # the lower bound less that


@dataclass(frozen=True, eq=False)
class TractResult:
    """One tract. ``plan`` fills everything; ``distance`` has only the fibers, the map or the boundary."""

    name: str
    definition: Tract | None = None
    seeds: int = 0
    outcomes: dict[str, int] = field(default_factory=dict)  # of the deterministic pass, keyed as OUTCOMES
    fibers: Bundle | None = None  # deterministic or imported
    closest: ClosestPair | None = None  # of ``fibers``
    overlap: Overlap | None = None  # of ``fibers``, on contact
    sample: Bundle | None = None  # of the bootstrap's fibers, for display
    realizations: RealizationDistances | None = None
    reproducibility_map: Volume | None = None
    graph: DistanceGraph | None = None
    # One per vertex of the tumor's surface: to the map at the margin level, else the fibers or boundary.
    surface_distances_mm: np.ndarray | None = None
    risk_area_mm2: float | None = None
    warnings: tuple[Notice, ...] = ()
    boundary: Boundary | None = None
    boundary_closest: ClosestPair | None = None
    bound: Bound | None = None
    sensitivity: FeatureMaps | None = None  # the count and distance of ``fibers`` at nearby thresholds
    allowance_mm: float = 0.0  # for brain shift
    widened: dict[str, Boundary] = field(default_factory=dict)  # by it: "margin" and "outer_margin"
    whole: WholeTract | None = None  # all of the fields above but the bound describe the core alone
    other_side: OtherSide | None = None  # for a named tract near the tumor

    @property
    def status(self) -> str:
        """'ok', or 'not-reconstructed' if nothing was tracked. A named tract may have a bound even so."""
        beyond_core = self.whole.fibers if self.whole else self.bound and self.bound.closest
        measured = self.closest or self.graph or self.boundary_closest or beyond_core
        return "ok" if measured else "not-reconstructed"

    @property
    def nearest_parts(self) -> tuple[Part, ...]:
        """The named parts that set the bound, within half a millimetre or by possible contact."""
        if not (self.whole and self.bound and self.bound.parts_mm):
            return ()
        reach = max(min(self.bound.parts_mm) + 0.5, CONTACT_BOUND_MM)
        ranked = sorted(zip(self.bound.parts_mm, range(len(self.whole.parts)), strict=True))
        return tuple(self.whole.parts[number] for distance, number in ranked if distance < reach)

    @property
    def distance_mm(self) -> Distances:
        """The headline figures."""
        median, low, high = (
            self.realizations.percentile(p) if self.realizations else None for p in (50, 5, 95)
        )
        pairs = self.closest, self.bound.closest if self.bound else None, self.boundary_closest
        fibers, bound, boundary = (pair.distance_mm if pair else None for pair in pairs)
        allowance = (
            self.allowance_mm if self.allowance_mm and (self.status == "ok" or bound is not None) else None
        )
        reduced = max(bound - allowance, 0.0) if allowance and bound is not None else None
        return Distances(fibers, median, low, high, bound, boundary, allowance, reduced)


@dataclass(frozen=True, eq=False)
class ScanSummary:
    """What a result shows of its scan. The volumes are on the scan's grid."""

    name: str
    baselines: int
    directions: int  # weighted volumes that the tensor fit used; 0 if the input was a tensor volume
    shells: tuple[float, ...]  # their b-values, s/mm²
    baseline: Volume  # float32
    fa: Volume  # float32
    colour_fa: Volume  # uint8 [i, j, k, 3]: red left-right, green front-back, blue up-down
    mask: Volume  # bool


@dataclass(frozen=True, eq=False)
class Plan:
    """The distances from one tumor to one or more tracts."""

    settings: Settings
    tumor: Tumor
    tracts: tuple[TractResult, ...]
    scan: ScanSummary | None = None
    warnings: tuple[Notice, ...] = ()
    alignment: Alignment | None = None  # with it, everything is in the anatomy's space
    check: "ScanCheck | None" = None  # its warnings are among the plan's
    inputs: tuple[InputFile, ...] = ()
    correction: Correction | None = None  # None for a scan that was taken as it came
    remaining_error_mm: float = 0.0  # of motion, distortion and registration; the outer margins include it
    label: str = ""  # the user's own name for the case; never taken from the patient's data
    resection: Resection | None = None  # of the whole tumor; None where no bound was sought
    compartments: tuple[Tumor, ...] = ()  # if there are several, ``tumor`` is their union
    compartment_resections: tuple[Resection, ...] = ()
    trajectories: tuple[PathClearance, ...] = ()
