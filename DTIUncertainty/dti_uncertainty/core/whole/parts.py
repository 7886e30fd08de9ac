"""The whole of a named tract, part by part. A part that was not found is not absent: its course counts."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...measure.isosurface import iso_surface
from ...model.analysis.boundary import Boundary
from ...model.geometry.bundle import Bundle
from ...model.geometry.course import Course
from ...model.geometry.grid import Volume
from ...model.geometry.region import Region, Sphere, Tract, parts_of
from ...model.plans.whole import ENVELOPE_LEVEL, Part, WholeTract
from ..threads import Runner
from .envelope import CALIBRATED_WIDENING_MM, density, highest, within_balls
from .fiber_peaks import FiberPeaks
from .guided import STEP_MM, Corridor, Search, search_course

_SEARCH_MM = 4.0  # fibers are sought this far beyond a course's own radius
_SHORTEST_MM = 20.0  # less of a course than this says nothing about it
_MISSING_MM, _MISSING_SHARE = 10.0, 0.25  # of a branch's own end, and of a whole course
_TRUNK_MM = 12.0
_UNSEEN_FIT_MM = 5.0  # cropping a real scan moves 90% of the template's points outside it by less
_OF_TWIN = 0.15  # a course with less than this of the other side's fibers is thin
_FAINT, _AMPLE = 0.3, 3.0  # the evidence under which all of a course's error counts, and over which none
_OF_BEST = 0.3  # of the pushed and the unpushed course, one with less than this of the other's is dropped
_AS_LIKELY = 0.6  # and a pushed one with less than this is not expected either
_SHOWN_FIBERS = 800
_SIDES = (("left", "right"), ("rear", "front"), ("lower", "upper"))


@dataclass(frozen=True, eq=False)
class CourseSearch:
    """One course in one scan. ``searches`` has one entry for each place where it was sought."""

    course: Course
    searches: tuple[Search, ...]
    unscanned: tuple[Corridor, ...]  # the stretches of its expected tube of which the scan shows nothing
    unscanned_fringe: np.ndarray  # whether that is so of each ball of its fringe

    @property
    def best(self) -> Search:
        """The search that found the most."""
        return max(self.searches, key=lambda search: search.share, default=Search(Bundle.joined([]), 0, 0))


def search_courses(peaks: FiberPeaks, tract: Tract, runner: Runner) -> list[CourseSearch]:
    """Track each of the tract's courses that its regions allow."""
    courses = [course for course in tract.courses if _allowed(course, tract)]
    stage = f"Tracking {tract.name} through crossings"
    return list(runner.map(stage, lambda course: _search(peaks, course, tract), courses))


def whole_named_tract(
    tract: Tract, searches: Sequence[CourseSearch], twin: Sequence[CourseSearch], limit: str, runner: Runner
) -> WholeTract:
    """Judge each part against its control and the other side, and join the parts' envelopes."""
    twin_shares = {id(own): other.best.share for own, other in _paired(tract, searches, twin)}
    names = list(dict.fromkeys(search.course.part for search in searches))

    def judge(name: str) -> tuple[Part, list[Bundle], Volume | None, Volume]:
        own = [search for search in searches if search.course.part == name]
        strengths = [_strength(search, twin_shares.get(id(search), 0.0)) for search in own]
        bundles = [
            one.fibers
            for search in own
            for one in search.searches
            if one.status != "not-found" and one.share >= _OF_BEST * search.best.share
        ]
        expected = np.vstack(
            [_expected(one, 0.0 if limit else s) for one, s in zip(own, strengths, strict=True)]
        )
        tracked = highest([density(fibers, STEP_MM) for fibers in bundles]) if bundles else None
        tubes = within_balls(expected)
        border = iso_surface(highest([tracked, tubes]) if tracked else tubes, ENVELOPE_LEVEL).vertices
        status = "found" if np.median(strengths) >= 1 else "thin" if bundles else "not-found"
        missing = next(filter(None, (_missing(search, tract) for search in own)), "")
        share, control_share = np.mean(
            [(search.best.share, search.best.control_share) for search in own], axis=0
        )
        part = Part(
            name,
            own[0].course.phrase,
            "not-scanned" if missing else status,
            float(share),
            float(control_share),
            border.astype(np.float32),
            missing,
        )
        return part, bundles, tracked, tubes

    judged = list(runner.map(f"Wrapping {tract.name}", judge, names))
    sought, defined = Counter(one.course.part for one in searches), Counter(one.part for one in tract.courses)
    left_out = dict.fromkeys(
        f"some of {course.phrase}" if sought[course.part] else course.phrase
        for course in tract.courses
        if sought[course.part] < defined[course.part]
    )
    whole = assembled(
        [bundles for _, bundles, _, _ in judged],
        [tracked for _, _, tracked, _ in judged if tracked],
        [tubes for *_, tubes in judged],
        limit,
    )
    return replace(whole, parts=tuple(part for part, *_ in judged), left_out=tuple(left_out))


def assembled(
    bundles: Sequence[Sequence[Bundle]], densities: Sequence[Volume], tubes: Sequence[Volume], limit: str
) -> WholeTract:
    """Return the whole tract from each part's bundles, the fibers' densities, and the expected tubes."""
    each = _SHOWN_FIBERS // max(1, sum(map(len, bundles)))
    shown = [(number, fibers.thinned(each)) for number, own in enumerate(bundles) for fibers in own]
    fibers = Bundle.joined(
        replace(some, point_data={"part": np.full(len(some.points), number, np.uint8)})
        for number, some in shown
    )
    tracked = highest(densities) if densities else None
    margin = None
    if volumes := [*([tracked] if tracked else []), *tubes]:
        outer = highest(volumes)
        if len((surface := iso_surface(outer, ENVELOPE_LEVEL)).triangles):
            mask = Volume(outer.data >= ENVELOPE_LEVEL, outer.grid).cropped(padding=1)
            margin = Boundary("outer-margin", mask, surface)
    return WholeTract(fibers, tracked and Volume(tracked.data.clip(0, 1), tracked.grid), margin, limit=limit)


def search_corridors(course: Course) -> list[Corridor]:
    """Return the tubes in which the course is sought: where it usually lies, and where a tumor pushes it."""
    return [
        Corridor(line, course.radii_mm + _SEARCH_MM)
        for line in (course.points, course.pushed)
        if line is not None
    ]


def confined(rows: Volume, courses: Sequence[Course]) -> Volume:
    """Return a fit's rows with -1 for every voxel outside the tubes in which the courses are sought."""
    inside, grid = np.zeros(rows.grid.shape, bool), rows.grid
    for corridor in (corridor.resampled(3.0) for course in courses for corridor in search_corridors(course)):
        for centre, radius in zip(grid.to_index(corridor.points), corridor.radii_mm, strict=True):
            reach = radius / grid.spacing
            low, high = (
                np.clip(end, 0, grid.shape).astype(int) for end in (centre - reach, centre + reach + 1)
            )
            x, y, z = np.ix_(*((np.arange(low[n], high[n]) - centre[n]) / reach[n] for n in range(3)))
            inside[tuple(map(slice, low, high))] |= x * x + y * y + z * z <= 1
    return Volume(np.where(inside, rows.data, np.int32(-1)), grid)


def _expected(search: CourseSearch, strength: float) -> np.ndarray:
    """Return (n, 4) balls that fill the course's tube and its fringe, which guided fibers seldom fill.

    Fibers in their usual place rule the pushed line out. The reverse does not hold, since a tumor can hide
    a tract. The weaker the evidence, the more of the course's error is added. Where nothing was scanned, all
    of it is, and the template's fit is less sure as well.
    """
    course = search.course
    doubt = float(np.interp(np.log(max(strength, _FAINT)), np.log([_FAINT, _AMPLE]), (1, 0)))
    places = [(course.points, course.fringe[:, :3]), (course.pushed, course.pushed_fringe)]
    if strength >= 1 and search.searches[-1].share < _AS_LIKELY * search.best.share:
        places[1] = None, course.pushed_fringe
    unseen_mm = float(np.hypot(course.error_mm, _UNSEEN_FIT_MM))
    balls = [_balls(corridor, unseen_mm) for corridor in search.unscanned]
    for line, fringe in places:
        if line is not None:
            balls.append(_balls(Corridor(line, course.radii_mm), doubt * course.error_mm))
        if fringe is not None:
            wider = np.where(search.unscanned_fringe, unseen_mm, doubt * course.error_mm)
            balls.append(np.column_stack([fringe, course.fringe[:, 3] + wider]))
    return np.asarray(np.vstack(balls) + np.array([0, 0, 0, CALIBRATED_WIDENING_MM]))


def _balls(corridor: Corridor, wider_mm: float) -> np.ndarray:
    dense = corridor.resampled(2.0)
    return np.column_stack([dense.points, dense.radii_mm + wider_mm])


def _search(peaks: FiberPeaks, course: Course, tract: Tract) -> CourseSearch:
    searches, unscanned = [], []
    for corridor in search_corridors(course):
        dense, wide = corridor.resampled(1.0), replace(corridor, radii_mm=course.radii_mm).resampled(1.0)
        in_scan = peaks.scanned(dense.points)
        unscanned += [wide.at(wide.along_mm[run]) for run in _runs(~in_scan | peaks.void(dense.points))]
        longest = max(_runs(in_scan), key=len, default=np.empty(0, int))
        if len(longest) < _SHORTEST_MM:
            continue
        regions = [tract.seed, *tract.include]
        if not in_scan.all():  # a region that lies where the course has left the scan cannot be asked for
            corridor = dense.at(dense.along_mm[longest]).resampled(8.0)
            beyond = [
                dense.at(dense.along_mm[run]) for run in _runs(~np.isin(np.arange(len(in_scan)), longest))
            ]
            regions = [
                r for r in regions if _meets(corridor, r, 0.3) or not any(_meets(c, r) for c in beyond)
            ]
        searches.append(search_course(peaks, corridor, regions, tract.exclude))
    fringe = course.fringe[:, :3]
    return CourseSearch(
        course, tuple(searches), tuple(unscanned), ~peaks.scanned(fringe) | peaks.void(fringe)
    )


def _runs(flags: np.ndarray) -> list[np.ndarray]:
    """Return the indices of each unbroken run of two or more true flags."""
    rows = np.flatnonzero(flags)
    return [run for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if len(run) > 1]


def _meets(corridor: Corridor, region: Region, reach: float = 1.0) -> bool:
    """Return whether the region comes within that share of the corridor's radius of its line."""
    dense = corridor.resampled(1.5)
    for part in parts_of(region):
        if isinstance(part, Sphere):
            points, slack = np.array([part.centre]), part.radius_mm
        else:
            voxels = np.argwhere(part.volume.data)
            points, slack = part.volume.grid.to_ras(voxels[:: 1 + len(voxels) // 2000]), 1.0
            if part.contains(dense.points).any():
                return True
        if (np.linalg.norm(points[:, None] - dense.points, axis=2) < reach * dense.radii_mm + slack).any():
            return True
    return False


def _allowed(course: Course, tract: Tract) -> bool:
    """Return False if an include region lies off the course, or an exclude region blocks its whole width."""
    for corridor in search_corridors(course):
        if all(_meets(corridor, region) for region in tract.include) and not _blocked(
            corridor, course, tract
        ):
            return True
    return False


def _blocked(corridor: Corridor, course: Course, tract: Tract) -> bool:
    own = replace(corridor, radii_mm=course.radii_mm).resampled(1.0)
    ring = np.random.default_rng(0).normal(size=(24, 3))
    tangents = np.gradient(own.points, axis=0)[:, None]
    across = np.cross(tangents, ring)
    across *= (0.8 * own.radii_mm)[:, None, None] / np.linalg.norm(across, axis=2, keepdims=True)
    rims = np.concatenate([own.points[:, None], own.points[:, None] + across], axis=1)
    hit = np.any(
        [np.zeros(rims.shape[:2], bool), *(region.contains(rims) for region in tract.exclude)], axis=0
    )
    return bool(hit.all(axis=1).any())


def _paired(
    tract: Tract, searches: Sequence[CourseSearch], twin: Sequence[CourseSearch]
) -> list[tuple[CourseSearch, CourseSearch]]:
    """Return each course with the other side's. The user's own regions thin a tract, and so forbid this."""
    other = tract.twin
    if other is None or len(searches) != len(twin):
        return []
    alike = len(tract.include) == len(other.include) and len(tract.exclude) == len(other.exclude)
    return [
        (a, b) for a, b in zip(searches, twin, strict=True) if alike and not a.unscanned and not b.unscanned
    ]


def _strength(search: CourseSearch, twin_share: float) -> float:
    """Return the evidence for a course, against its control and the other side. From 1 on it is found."""
    best = search.best
    return best.seen * min(best.strength, best.share / max(_OF_TWIN * twin_share, 1e-9))


def _missing(search: CourseSearch, tract: Tract) -> str:
    """Return a phrase for the unscanned stretch of a course, if that is more than the tip of the trunk."""
    if not search.unscanned:
        return ""
    course, gap = search.course, max(search.unscanned, key=lambda corridor: corridor.along_mm[-1])
    length, whole = gap.along_mm[-1], search_corridors(course)[0].along_mm[-1]
    starts = np.array([other.points[0] for other in tract.courses])
    in_trunk = len(starts) > 1 and np.linalg.norm(starts - gap.points[0], axis=1).max() < _TRUNK_MM
    if length < (_MISSING_SHARE * whole if in_trunk else _MISSING_MM):
        return ""
    if length > 0.9 * whole:
        return "all of it"
    offset = gap.points.mean(axis=0) - course.points.mean(axis=0)
    axis = int(np.abs(offset).argmax())
    place = "middle" if abs(offset[axis]) < whole / 8 else _SIDES[axis][int(offset[axis] > 0)]
    return f"{length:.0f} mm of its {place} part"
