"""What can come out, which way in, and how the other side compares. Distances are in mm and points in RAS.

Every clearance is a distance to a tract's outer margin, less the user's allowance. A tract without a bound
has none, and leaves unknown whatever it could limit.
"""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError, Notice
from ..geometry.grid import Volume
from ..geometry.surface import Surface

OUTSIDE, CLEAR, NEAR, UNKNOWN = range(4)
"""The labels of ``Resection.labels``."""

SHORTEST_PATH_MM, LONGEST_PATH_MM, WIDEST_RADIUS_MM = 1.0, 400.0, 50.0


@dataclass(frozen=True)
class TractBound:
    """A tract's lower bound from one tumor or compartment, and its parts', before the allowance."""

    name: str
    lower_bound: float | None  # None for a tract without a bound
    parts_mm: tuple[float, ...] = ()
    points: tuple[tuple[float, ...], ...] = ()  # where tumor and margin are nearest, if it was measured anew


@dataclass(frozen=True)
class ClearPart:
    """How a tumor divides at one clearance. The three volumes add up to the tumor's."""

    clearance_mm: float
    clear_ml: float  # at least that far from every tract; 0 if some tract has no bound
    clear_share: float
    near_ml: float  # nearer than that to a tract with a bound
    unknown_ml: float  # the rest: all of it if some tract has no bound, and else what was not scanned
    tract: str | None = None  # the nearest tract for most of ``near_ml``
    parts: tuple[str, ...] = ()  # the names of its parts that lie there
    phrase: str = ""  # those parts within a sentence; empty if they are all of the tract


@dataclass(frozen=True, eq=False)
class Resection:
    """The resection map of the tumor or of one compartment, and its figures at each clearance."""

    name: str
    volume_ml: float
    # float32 on the tumor's own grid, with voxels over 1 mm subdivided. It is NaN outside the tumor, and
    # counts only the tracts with a bound; without any it is infinite. ``labels`` and ``known`` count all.
    distances: Volume
    levels: tuple[ClearPart, ...]  # by ascending clearance
    bounds: tuple[TractBound, ...]  # in the order of the plan's tracts
    unscanned: np.ndarray | None = None  # flags the voxels of ``distances`` outside the scan, if it has any

    @property
    def unbounded(self) -> tuple[str, ...]:
        """The names of the tracts without a bound."""
        return tuple(bound.name for bound in self.bounds if bound.lower_bound is None)

    def labels(self, clearance_mm: float) -> Volume:
        """Return ``OUTSIDE``, ``CLEAR``, ``NEAR`` or ``UNKNOWN`` for each voxel, as uint8."""
        values = self.distances.data
        labels = np.full(values.shape, OUTSIDE, np.uint8)
        labels[values < clearance_mm] = NEAR
        labels[values >= clearance_mm] = CLEAR
        labels[(labels == CLEAR) & self._is_unsure] = UNKNOWN
        return Volume(labels, self.distances.grid)

    def clear(self, clearance_mm: float) -> Volume:
        """Return the mask of the part that lies clear of every tract by that much."""
        return Volume(self.labels(clearance_mm).data == CLEAR, self.distances.grid)

    def rest(self, clearance_mm: float) -> Volume:
        """Return the mask of the part that is near a tract, or not known to be clear."""
        return Volume(self.labels(clearance_mm).data >= NEAR, self.distances.grid)

    def known(self) -> Volume:
        """Return ``distances``, with NaN also where a tract may lie nearer than the scan shows."""
        values = self.distances.data
        return Volume(np.where((values > 0) & self._is_unsure, np.nan, values), self.distances.grid)

    @property
    def _is_unsure(self) -> np.ndarray | bool:
        return bool(self.unbounded) or (False if self.unscanned is None else self.unscanned)


@dataclass(frozen=True)
class Trajectory:
    """A straight needle, or with a radius a corridor, from ``entry`` to ``target`` in RAS mm.

    A corridor holds all that lies within ``radius_mm`` of the line, so it is rounded at both ends.

    >>> Trajectory((30, 0, 60), (30, 0, 20), name="biopsy").length_mm
    40.0
    """

    entry: tuple[float, ...]
    target: tuple[float, ...]
    radius_mm: float = 0.0
    name: str = ""

    def __post_init__(self) -> None:
        subject = f"The trajectory '{self.name}'" if self.name else "The trajectory"
        try:
            ends, radius = np.array([self.entry, self.target], float), float(self.radius_mm)
        except (TypeError, ValueError):
            ends, radius = np.empty(0), 0.0
        if ends.shape != (2, 3) or not np.isfinite(ends).all():
            raise InputError(f"{subject} needs an entry and a target. Give each as x,y,z in millimetres.")
        object.__setattr__(self, "entry", tuple(ends[0].tolist()))
        object.__setattr__(self, "target", tuple(ends[1].tolist()))
        object.__setattr__(self, "radius_mm", radius)
        if not SHORTEST_PATH_MM <= self.length_mm <= LONGEST_PATH_MM:
            raise InputError(
                f"{subject} is {self.length_mm:.3g} mm long. Put its entry {SHORTEST_PATH_MM:g} to "
                f"{LONGEST_PATH_MM:g} mm from its target."
            )
        if not 0 <= radius <= WIDEST_RADIUS_MM:
            raise InputError(f"{subject} has a radius of {radius:g} mm. Give 0 to {WIDEST_RADIUS_MM:g} mm.")

    @property
    def length_mm(self) -> float:
        """The distance from entry to target."""
        return float(np.hypot.reduce(np.subtract(self.target, self.entry)))

    def at(self, depths_mm: np.ndarray | float) -> np.ndarray:
        """Return the (..., 3) points that lie so deep below the entry."""
        shares = np.asarray(depths_mm)[..., None] / self.length_mm
        return np.asarray(self.entry + shares * np.subtract(self.target, self.entry))


@dataclass(frozen=True, eq=False)
class TractClearance:
    """How near a trajectory's wall comes to one tract. Without a bound, all but the name is missing."""

    name: str
    lower_bound: float | None = None  # the least of ``curve_mm``
    depth_mm: float | None = None  # below the entry: where it is least, or where contact begins
    curve_mm: np.ndarray | None = None  # at each of ``PathClearance.depths_mm``
    parts: tuple[str, ...] = ()  # the names of the nearest parts
    phrase: str = ""  # those parts within a sentence; empty if they are all of the tract


@dataclass(frozen=True, eq=False)
class Approaches:
    """The brain's surface, with the clearance of the straight path from each vertex to one target."""

    surface: Surface
    clearances_mm: np.ndarray  # from all tracts, at the trajectory's radius; NaN where it is unknown


@dataclass(frozen=True, eq=False)
class PathClearance:
    """One trajectory, measured against each tract of a plan."""

    trajectory: Trajectory
    depths_mm: np.ndarray  # from 0 at the entry to the trajectory's length
    tracts: tuple[TractClearance, ...]  # in the order of the plan's tracts
    in_tumor: np.ndarray | None = None  # a flag for each depth
    approaches: Approaches | None = None
    warnings: tuple[Notice, ...] = ()

    @property
    def nearest(self) -> TractClearance | None:
        """Of the tracts with a bound, the one that the path comes nearest to, or meets first."""
        bounded = [tract for tract in self.tracts if tract.lower_bound is not None]
        return min(bounded, key=lambda tract: (tract.lower_bound, tract.depth_mm), default=None)

    @property
    def unbounded(self) -> tuple[str, ...]:
        """The names of the tracts without a bound."""
        return tuple(tract.name for tract in self.tracts if tract.lower_bound is None)

    @property
    def lower_bound(self) -> float | None:
        """The clearance from all tracts, or None if a tract without a bound may lie nearer."""
        least = self.nearest.lower_bound if self.nearest else None
        return None if self.unbounded and least else least


@dataclass(frozen=True, eq=False)
class Paired:
    """One measure of a tract and of its twin. Each is NaN where that side has too few fibers."""

    own: float  # at the tumor's level
    twin: float
    own_profile: np.ndarray  # at each of ``OtherSide.positions_mm``
    twin_profile: np.ndarray


@dataclass(frozen=True, eq=False)
class OtherSide:
    """The part of a named tract that is nearest to the tumor, beside the same part on the other side."""

    twin: str  # the other side's name
    part: str
    phrase: str  # that part within a sentence; empty if it is all of the tract
    reason: str = ""  # a clause that says why the sides cannot be compared; then nothing below is set
    inside_share: float | None = None  # of the fibers' length at the tumor's level, the part within it
    # (3,) from where the twin would put the tract to where it lies. None if the fibers were followed through
    # the tumor, where their place says more of the expected course than of the scan.
    shift: np.ndarray | None = None
    away_mm: float | None = None  # the share of ``shift`` that points away from the tumor's centre
    elsewhere_mm: float | None = None  # the median shift far from the tumor, for comparison
    level_mm: tuple[float, float] | None = None  # the stretch of ``positions_mm`` beside the tumor
    positions_mm: np.ndarray | None = None  # along the part's course, the same anatomy on both sides
    ends: tuple[str, str] = ("", "")  # where the course starts and ends, such as "lower" and "upper"
    fa: Paired | None = None
    md: Paired | None = None  # µm²/ms
    volume: Paired | None = None  # ml at the tumor's level; the profiles hold the cross-section in mm²

    @property
    def shift_mm(self) -> float | None:
        """How far the tract lies, at the tumor's level, from where its twin would put it."""
        return None if self.shift is None else float(np.linalg.norm(self.shift))
