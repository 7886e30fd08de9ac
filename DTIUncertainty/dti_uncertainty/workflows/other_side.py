"""A named tract beside the tumor, compared with its twin on the other side."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.spatial import KDTree

from ..core.template.fit import TemplateFit
from ..core.whole.envelope import density
from ..core.whole.guided import STEP_MM
from ..core.whole.parts import CourseSearch
from ..measure.surface_distance import nearest_distances
from ..measure.tumor import inside
from ..model.geometry.course import evenly_spaced
from ..model.geometry.grid import Volume, transform_points
from ..model.geometry.region import Tract
from ..model.geometry.surface import Tumor
from ..model.plans.results import TractResult
from ..model.plans.surgical import OtherSide, Paired
from ..model.plans.whole import BORDER_LEVEL, FAR_MM
from .preparation import FittedScan
from .preparation.template import fitted_template
from .whole_tract import course_searches

_STATION_MM = 2.0
_SAMPLED_FIBERS = 200
_FEWEST_POINTS = 20
_LEVEL_SLACK_MM = 3.0  # the tumor's level lasts while the tract is no farther off than its least plus this
_SHORTEST_LEVEL = 2  # stations on either side of the nearest
_ELSEWHERE_MM = 20.0
_MOST_INSIDE = 0.25
_ENDS = (("left", "right"), ("rear", "front"), ("lower", "upper"))


@dataclass(frozen=True, eq=False)
class _Side:
    """One course's fibers at each station along it. A station with too few of them holds NaN."""

    centres: np.ndarray
    fa: np.ndarray
    md: np.ndarray
    volumes_mm3: np.ndarray
    inside_shares: np.ndarray


def with_other_side(result: TractResult, scan: FittedScan, tumor: Tumor) -> TractResult:
    """Return the result with its comparison, if it is a named tract that may lie near the tumor."""
    tract = result.definition
    if not (tract and tract.twin and tract.courses) or (result.distance_mm.lower_bound or 0) > FAR_MM:
        return result
    return replace(result, other_side=_compared(tract, tract.twin, scan, tumor))


def _compared(tract: Tract, twin: Tract, scan: FittedScan, tumor: Tumor) -> OtherSide | None:
    """Take the course that is nearest to the tumor among those whose fibers were found on both sides."""
    own, other = course_searches(scan, tract), course_searches(scan, twin)
    gaps = np.array([_gap_mm(search, tumor) for search in own])
    if not len(own) or gaps.min() > FAR_MM:
        return None
    ranked = [n for n in np.argsort(gaps, kind="stable") if gaps[n] <= FAR_MM]

    def named(number: int, reason: str = "") -> OtherSide:
        course = own[number].course
        is_whole = all(one.part == course.part for one in tract.courses)
        return OtherSide(twin.name, course.part, "" if is_whole else course.phrase, reason)

    if (len(own), len(tract.include), len(tract.exclude)) != (
        len(other),
        len(twin.include),
        len(twin.exclude),
    ):
        return named(ranked[0], "the two sides are defined by different regions")
    fit = fitted_template(scan, tumor)
    if reason := fit.doubt or scan.peaks.limit:
        return named(ranked[0], reason)
    for number in ranked:
        is_found = "not-found" not in (own[number].best.status, other[number].best.status)
        if is_found and (side := _measured(named(number), own[number], other[number], scan, fit, tumor)):
            return side
    return named(ranked[0], "no fibers at the tumor's level were found on both sides")


def _gap_mm(search: CourseSearch, tumor: Tumor) -> float:
    """Return how far the course's expected tube lies from the tumor. It is negative where they overlap."""
    rows = evenly_spaced(np.column_stack([search.course.points, search.course.radii_mm]), 40)
    return float((_depths(rows[:, :3], tumor) - rows[:, 3]).min())


def _depths(points: np.ndarray, tumor: Tumor) -> np.ndarray:
    """Return each point's distance to the tumor's surface, negative inside."""
    return nearest_distances(points, tumor.surface.vertices) * np.where(inside(tumor, points), -1, 1)


def _measured(
    side: OtherSide, own: CourseSearch, other: CourseSearch, scan: FittedScan, fit: TemplateFit, tumor: Tumor
) -> OtherSide | None:
    length = float(np.linalg.norm(np.diff(own.course.points, axis=0), axis=1).sum())
    count = max(int(length / _STATION_MM), 2)
    line, twin_line = (_stations(search.course.points, fit, count) for search in (own, other))
    here, there = _side(own, line, scan, tumor), _side(other, twin_line, scan, tumor)
    gaps = _depths(np.where(np.isnan(here.centres), line, here.centres), tumor).clip(0)
    level = _level(gaps)
    usable = np.flatnonzero(np.isfinite(here.fa + there.fa))
    if len(beside := np.intersect1d(level, usable)) < len(level) / 2:
        return None

    # The mirror is the affine fit's. The warp has followed the tract, and would hide its shift.
    mirror = np.linalg.inv(fit.matrix) @ np.diag([-1, 1, 1, 1]) @ fit.matrix
    shifts = here.centres - transform_points(mirror, there.centres)
    tangents = np.gradient(line, axis=0)
    tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
    shifts -= tangents * (shifts * tangents).sum(axis=1, keepdims=True)  # a slide along the tract is no shift
    shift = shifts[beside].mean(axis=0)
    outward = here.centres[beside].mean(axis=0) - tumor.surface.vertices.mean(axis=0)
    far = usable[gaps[usable] > gaps.min() + _ELSEWHERE_MM]
    positions = np.r_[0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))]
    axis = int(np.abs(line[-1] - line[0]).argmax())
    first, last = _ENDS[axis][:: 1 if line[-1, axis] > line[0, axis] else -1]
    volumes, step = (here.volumes_mm3, there.volumes_mm3), positions[-1] / (count - 1)
    own_ml, twin_ml = (float(one[beside].sum() / 1000) for one in volumes)
    inside_share = float(here.inside_shares[beside].mean())
    if inside_share <= _MOST_INSIDE:
        side = replace(side, shift=shift, away_mm=float(shift @ outward / max(np.linalg.norm(outward), 1e-6)))
    return replace(
        side,
        inside_share=inside_share,
        elsewhere_mm=float(np.median(np.linalg.norm(shifts[far], axis=1))) if len(far) > 2 else None,
        level_mm=(float(positions[level[0]]), float(positions[level[-1]])),
        positions_mm=positions,
        ends=(first, last),
        fa=Paired(float(here.fa[beside].mean()), float(there.fa[beside].mean()), here.fa, there.fa),
        md=Paired(float(here.md[beside].mean()), float(there.md[beside].mean()), here.md, there.md),
        volume=Paired(own_ml, twin_ml, volumes[0] / step, volumes[1] / step),
    )


def _stations(points: np.ndarray, fit: TemplateFit, count: int) -> np.ndarray:
    """Return points on a placed course that are evenly spaced in the template, and so alike on both sides."""
    dense = evenly_spaced(points, 4 * count)
    return evenly_spaced(np.column_stack([fit.to_template(dense), dense]), count)[:, 3:]


def _level(gaps: np.ndarray) -> np.ndarray:
    """Return the unbroken run of stations around the one that is nearest to the tumor."""
    is_beside = gaps <= gaps.min() + _LEVEL_SLACK_MM
    least = np.flatnonzero(gaps == gaps.min())
    middle = least[len(least) // 2]
    is_beside[max(middle - _SHORTEST_LEVEL, 0) : middle + _SHORTEST_LEVEL + 1] = True
    runs = np.cumsum(~is_beside)
    return np.flatnonzero(is_beside & (runs == runs[middle]))


def _side(search: CourseSearch, line: np.ndarray, scan: FittedScan, tumor: Tumor) -> _Side:
    fibers, stations = search.best.fibers, KDTree(line)
    sample = fibers.thinned(_SAMPLED_FIBERS)
    points = sample.points.astype(float)
    weights = _read(scan.fit.mask, points)
    numbers = stations.query(points)[1]
    totals = np.bincount(numbers, weights, len(line))
    totals[totals < _FEWEST_POINTS] = np.nan
    totals[[0, -1]] = np.nan  # these also gather all that lies beyond the course's ends
    # The maps are zero outside the brain, so dividing by the mask's share leaves the mean within it.
    fa, md = (
        np.bincount(numbers, _read(scan.measures.volume(key), points), len(line)) / totals
        for key in ("fa", "md")
    )
    centres = np.stack(
        [np.bincount(numbers, weights * axis, len(line)) / totals for axis in points.T], axis=1
    )
    within = np.bincount(numbers, weights * inside(tumor, points), len(line)) / totals
    shares = density(fibers, STEP_MM)
    voxels = shares.grid.to_ras(np.argwhere(shares.data >= BORDER_LEVEL))
    volumes = np.bincount(stations.query(voxels)[1], minlength=len(line)) * shares.grid.voxel_volume
    return _Side(centres, fa, md * 1000, np.where(np.isnan(totals), np.nan, volumes), within)


def _read(volume: Volume, points: np.ndarray) -> np.ndarray:
    return np.asarray(map_coordinates(volume.data, volume.grid.to_index(points).T, float, order=1))
