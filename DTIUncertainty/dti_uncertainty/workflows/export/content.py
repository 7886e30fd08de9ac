"""What an export takes from a plan in memory."""

from dataclasses import asdict, replace

import numpy as np

from ...measure.isosurface import iso_surface, margin_at
from ...measure.samples import fiber_steps, step_samples
from ...model.geometry.grid import Grid, Volume
from ...model.geometry.surface import Tumor
from ...model.plans.correction_wording import limits_of
from ...model.plans.export import ClearContent, Content, PathContent, Shape, TractContent, least_distance
from ...model.plans.overview import overview
from ...model.plans.results import Plan, TractResult
from ...model.plans.surgical import PathClearance, Resection, Trajectory
from ...model.plans.wording import answer, map_kind, method_summary
from ...model.tracking.settings import Settings

NEEDLE_MM = 0.5


def content_of(plan: Plan) -> Content:
    """Return the plan's shapes, fibers and words, as an export needs them."""
    scan, settings = plan.scan, plan.settings
    return Content(
        tumor_name=plan.tumor.name,
        tumor=_drawn(plan.tumor),
        tracts=tuple(_tract(result, settings) for result in plan.tracts),
        map_kind=map_kind(settings) if scan else None,
        margin_level=settings.margin_level,
        allowance_mm=settings.allowance,
        method=method_summary(settings) if scan else "",
        warnings=plan.warnings,
        limits=limits_of(plan),
        brain=scan.mask if scan else None,
        fa=scan.fa if scan else None,
        anatomy=plan.alignment.volume.grid if plan.alignment else None,
        overview=overview(plan),
        clear=_clear_parts(plan.resection) if plan.resection else (),
        paths=tuple(map(_path, plan.trajectories)),
        compartments=tuple((part.name, _drawn(part)) for part in plan.compartments),
    )


def with_fiber_voxels(tract: TractContent) -> TractContent:
    """Give a tract that has no boundary a shape made of the 1 mm voxels that its fibers pass."""
    if "boundary" in tract.shapes or not (fibers := tract.fibers.get("deterministic")):
        return tract
    points, _ = step_samples(*fiber_steps(fibers))
    grid = Grid.covering(points.min(axis=0) - 1, points.max(axis=0) + 1)
    passed = Volume(np.zeros(grid.shape, bool), grid)
    passed.data[*np.rint(grid.to_index(points)).astype(int).T] = True
    # At this level the surface holds the voxels' corners too, and so every fiber.
    return replace(tract, shapes={"fibers": Shape(iso_surface(passed, 0.1), passed), **tract.shapes})


def path_shape(path: Trajectory) -> Shape:
    """Return all that lies within a trajectory's radius of its line. A needle is given a radius to show."""
    radius, along = max(path.radius_mm, NEEDLE_MM), np.subtract(path.target, path.entry)
    length, step = float(np.linalg.norm(along)), min(radius / 4, 1.0)
    side = int(np.ceil(radius / step)) + 1
    affine = np.eye(4)
    affine[:3, :3] = step * np.column_stack([along / length, *np.linalg.svd(along[None])[2][1:]])
    affine[:3, 3] = path.entry - side * affine[:3, :3].sum(axis=1)
    shape = int(length / step) + 2 * side + 2, 2 * side + 1, 2 * side + 1
    depth, across, up = (np.indices(shape) - side) * step
    distances = np.sqrt((depth - depth.clip(0, length)) ** 2 + across**2 + up**2)
    return Shape(iso_surface(Volume(np.maximum(2 - distances / radius, 0), Grid(shape, affine)), 1.0))


def _drawn(tumor: Tumor) -> Shape:
    return Shape(tumor.surface, Volume(tumor.occupancy.data >= 0.5, tumor.occupancy.grid))


def _clear_parts(resection: Resection) -> tuple[ClearContent, ...]:
    levels = ((level.clearance_mm, not level.unknown_ml) for level in resection.levels)
    return tuple(ClearContent(mm, resection.clear(mm), resection.rest(mm), known) for mm, known in levels)


def _path(path: PathClearance) -> PathContent:
    return PathContent(path.trajectory, tuple(tract.lower_bound for tract in path.tracts))


def _tract(result: TractResult, settings: Settings) -> TractContent:
    bound, level, shapes = result.bound, settings.margin_level, {}
    if result.boundary:
        shapes["boundary"] = Shape(result.boundary.surface)
    if result.reproducibility_map and (margin := margin_at(result.reproducibility_map, level)):
        shapes["margin"] = Shape(margin.surface, margin.mask)
    wider = {
        "widened_margin": result.widened.get("margin"),
        "outer_margin": bound.margin if bound else None,
        "widened_outer_margin": result.widened.get("outer_margin"),
    }
    shapes |= {role: Shape(boundary.surface) for role, boundary in wider.items() if boundary}
    whole = result.whole
    fibers = {
        "whole": whole.fibers if whole else None,
        "deterministic": result.fibers,
        "bootstrap_sample": result.sample,
        "recovered": bound.fibers if bound and bound.stops is not None else None,
    }
    on_map = result.graph.at(level) if result.graph else None
    pair = result.closest or on_map or result.boundary_closest or (bound.closest if bound else None)
    return TractContent(
        name=result.name,
        reconstructed=result.status == "ok",
        answer=answer(result, settings),
        warnings=result.warnings,
        shapes={role: shape for role, shape in shapes.items() if len(shape.surface.triangles)},
        fibers={role: bundle for role, bundle in fibers.items() if bundle},
        focus=pair.tract_point if pair else None,
        id=result.definition.id if result.definition else None,
        is_whole=bool(whole and (whole.parts or whole.density)),
        part_states=tuple(part.status for part in whole.parts) if whole else (),
        density=whole.density if whole else None,
        nearest_mm=least_distance(asdict(result.distance_mm)),
    )
