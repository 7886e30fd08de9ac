"""Placing named tracts in a scan, through the template's fit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from ..core.diffusion.harmonics import hemisphere
from ..core.template.fit import TemplateFit
from ..core.template.icbm import in_cerebellum
from ..core.template.push import FULL_PUSH
from ..model.errors import InputError
from ..model.geometry.course import Course, beyond_tube, evenly_spaced
from ..model.geometry.grid import Grid, Volume
from ..model.geometry.region import Mask, Tract
from ..model.geometry.surface import Tumor
from ..model.tracts.definition import CEREBELLUM, MIDLINE_MARGIN_MM, OTHER_SIDE, Box, TemplateRegion
from ..model.tracts.named import AnyTract, NamedTract
from .preparation import FittedScan
from .preparation.template import fitted_template

_SEED_VOXEL_MM, _VOXEL_MM = 1.0, 2.0
_LEAST_PUSH_MM = 2.0
_SPREAD_MM, _SPREAD_POINTS = 2.5, 40
_AROUND = np.vstack([hemisphere(10), -hemisphere(10)])
_MOST_CHORD_ERROR_MM = 1.5
# No fiber gets round this wall, which is thick enough to stay closed where a pushed course dents it.
_WALL = TemplateRegion(OTHER_SIDE, (Box((-22, -112, -80), (-MIDLINE_MARGIN_MM, 80, 90)),))
_CEREBELLUM_BOX = Box((-62, -96, -70), (62, -30, 2))
_UNDER_TENTORIUM = np.array([0, 0, 4.0])  # in mm; it spares the fibers that lie on the tentorium


def place_tracts(scan: FittedScan, tracts: Sequence[AnyTract], tumor: Tumor | None = None) -> list[Tract]:
    """Return the tracts with each named one placed in the scan. A doubtful fit raises InputError."""
    if all(isinstance(tract, Tract) for tract in tracts):
        return [tract for tract in tracts if isinstance(tract, Tract)]
    fit = fitted_template(scan, tumor)
    if fit.doubt:
        raise InputError(
            f"No named tract can be given in {scan.name}, because {fit.doubt}. Drawn regions still work: "
            "give a seed region, and include regions."
        )
    placer = Placer(fit)

    def kept(named: NamedTract) -> Tract:
        scan.runner.progress("Placing the named tracts", 0, 0)
        key = named.id, named.own_definition, tumor and tumor.occupancy
        return scan.keep("named tract", key, lambda: placer.tract(named))

    both_sides = {}  # A tract is placed once, though it is also its twin's twin.
    placed = []
    for tract in tracts:
        if isinstance(tract, NamedTract):
            pair = NamedTract(tract.id, own_definition=tract.own_definition), tract.other_side()
            for one in pair:
                if (one.id, one.definition) not in both_sides:
                    both_sides[one.id, one.definition] = kept(one)
            own, twin = (both_sides[one.id, one.definition] for one in pair)
            include, exclude = (*own.include, *tract.include), (*own.exclude, *tract.exclude)
            tract = replace(own, name=tract.name, include=include, exclude=exclude, twin=twin)
        placed.append(tract)
    return placed


class Placer:
    """Carries definitions from the template into one patient."""

    def __init__(self, fit: TemplateFit) -> None:
        self._fit = fit
        self._shared_region = cache(self._barred_region)

    def tract(self, named: NamedTract) -> Tract:
        """Return the tract in the patient, without a twin or the user's regions."""
        definition = named.definition.on_side(named.side)
        courses = tuple(map(self._course, definition.courses))
        exclude = [self._excluded(region) for region in definition.exclude]
        barred = (place for place in (OTHER_SIDE, CEREBELLUM) if place not in definition.may_enter)
        exclude += [
            self._shared_region(place, place == OTHER_SIDE and named.side == "left") for place in barred
        ]
        return Tract(
            named.name,
            self._covering(definition.seed, _SEED_VOXEL_MM),
            tuple(self._covering(region, _VOXEL_MM) for region in definition.include),
            tuple(filter(None, (_clear_of_pushed(mask, courses) for mask in exclude))),
            named.id,
            courses,
        )

    def _course(self, course: Course) -> Course:
        """Return the placed course, with more points where the map bends it between two of them."""
        rows = np.column_stack([course.points, course.radii_mm])
        for _ in range(2):
            middles = (rows[1:] + rows[:-1]) / 2
            ends = self._both_places(rows[:, :3])
            off = np.linalg.norm(
                self._both_places(middles[:, :3]) - (ends[:, 1:] + ends[:, :-1]) / 2, axis=-1
            )
            bent = np.flatnonzero(off.max(axis=0) > _MOST_CHORD_ERROR_MM)
            rows = np.insert(rows, bent + 1, middles[bent], axis=0)
        points, pushed = self._both_places(rows[:, :3])
        is_pushed = np.linalg.norm(pushed - points, axis=1).max() >= _LEAST_PUSH_MM
        scale = abs(np.linalg.det(self._fit.matrix)) ** (-1 / 3)
        inside, spread = self._spread_by_mass(rows) if self._fit.push.masses else np.empty((2, 0, 3))
        balls, pushed_balls = np.hstack([self._both_places(course.fringe[:, :3]), [inside, spread]])
        ball_radii = np.r_[course.fringe[:, 3] * scale, np.full(len(inside), _SPREAD_MM)]
        return replace(
            course,
            points=points,
            radii_mm=rows[:, 3] * scale,
            pushed=pushed if is_pushed else None,
            fringe=np.column_stack([balls, ball_radii]),
            pushed_fringe=pushed_balls if is_pushed else None,
        )

    def _spread_by_mass(self, rows: np.ndarray) -> np.ndarray:
        """Return (2, n, 3): both places of the points on a course's wall that a mass tears away from it.

        A mass that grows within a bundle spreads it over its surface, which one line cannot show.
        """
        dense = evenly_spaced(rows, _SPREAD_POINTS)
        radii = dense[:, 3, None] + _SPREAD_MM / 2
        walls = self._both_places((dense[:, None, :3] + radii[..., None] * _AROUND).reshape(-1, 3))
        middles = np.repeat(self._both_places(dense[:, :3]), len(_AROUND), axis=1)
        is_torn = np.linalg.norm(walls - middles, axis=2) > np.repeat(radii, len(_AROUND)) + _SPREAD_MM
        return np.where(is_torn[..., None], walls, middles)[:, is_torn.any(axis=0)]

    def _both_places(self, points: np.ndarray) -> np.ndarray:
        placed = self._fit.to_patient(points)
        return np.stack([placed, self._fit.pushed(placed)])

    def _covering(self, region: TemplateRegion, voxel_mm: float) -> Mask:
        """Return the region where it lies if the tumor pushes it, and where it lies if not."""
        samples = np.vstack([_lattice(shape.bounds(), voxel_mm) for shape in region.shapes])
        places = self._both_places(samples[region.contains(samples)]).reshape(-1, 3)
        grid = Grid.covering(places.min(axis=0) - voxel_mm, places.max(axis=0) + voxel_mm, voxel_mm)
        centres, push = grid.centres(), self._fit.push
        inside = region.contains(self._fit.to_template(centres))
        if push.masses:
            before_push = push.apply(replace(push, share=FULL_PUSH).undo(centres))
            inside |= region.contains(self._fit.to_template(before_push))
        # A region that is squeezed thinner than a voxel still gets the voxels that it runs through.
        inside[*np.rint(grid.to_index(places)).astype(int).T] = True
        return Mask(Volume(inside, grid), region.name)

    def _excluded(self, region: TemplateRegion) -> Mask | None:
        return self._mask(region.name, region.bounds(), region.contains)

    def _barred_region(self, place: str, mirrored: bool) -> Mask | None:
        if place == OTHER_SIDE:
            return self._excluded(_WALL.mirrored() if mirrored else _WALL)
        return self._mask(place, _CEREBELLUM_BOX.bounds(), _deep_in_cerebellum)

    def _mask(self, name: str, bounds: tuple[np.ndarray, np.ndarray], contains: Callable) -> Mask | None:
        outline = self._fit.to_patient(_lattice(bounds, 8))
        grid = Grid.covering(outline.min(axis=0) - 5, outline.max(axis=0) + 5, _VOXEL_MM)
        inside = contains(self._fit.to_template(grid.centres()))
        return Mask(Volume(inside, grid), name) if inside.any() else None


def _deep_in_cerebellum(points: np.ndarray) -> np.ndarray:
    inside = _CEREBELLUM_BOX.contains(points)
    inside[inside] = in_cerebellum(points[inside])
    inside[inside] = in_cerebellum(points[inside] + _UNDER_TENTORIUM)
    return inside


def _lattice(bounds: tuple[np.ndarray, np.ndarray], step_mm: float) -> np.ndarray:
    """Return the (n, 3) centres of equal cells, at most a step wide, that fill a box."""
    counts = np.ceil((bounds[1] - bounds[0]) / step_mm).astype(int)
    return np.asarray(
        bounds[0] + (np.indices(counts).reshape(3, -1).T + 0.5) / counts * (bounds[1] - bounds[0])
    )


def _clear_of_pushed(mask: Mask | None, courses: Sequence[Course]) -> Mask | None:
    """Return an exclude region less the voxels that a course may be pushed into, or None if that is all."""
    if mask is None or all(course.pushed is None for course in courses):
        return mask
    voxels = np.argwhere(mask.volume.data)
    centres, is_kept = mask.volume.grid.to_ras(voxels), np.ones(len(voxels), bool)
    for course in courses:
        if course.pushed is None:
            continue
        radii = course.radii_mm + _VOXEL_MM
        shift = np.linalg.norm(course.pushed - course.points, axis=1)
        for n in np.flatnonzero(np.maximum(shift[1:], shift[:-1]) >= _LEAST_PUSH_MM / 2):
            segment, reach = course.pushed[n : n + 2], radii[n : n + 2]
            around = Box(tuple(segment.min(axis=0) - reach.max()), tuple(segment.max(axis=0) + reach.max()))
            if (around.high > mask.bounds()[0]).all() and (around.low < mask.bounds()[1]).all():
                close = np.flatnonzero(around.contains(centres))
                is_kept[close] &= beyond_tube(centres[close], segment, reach) > 0
    if is_kept.all():
        return mask
    data = np.zeros_like(mask.volume.data)
    data[*voxels[is_kept].T] = True
    return Mask(Volume(data, mask.volume.grid), mask.name) if is_kept.any() else None
