"""The report's tables, as rows of a label and plain text."""

from collections.abc import Iterator

import numpy as np

from ...measure.moving import turn_degrees
from ...model.analysis.sensitivity_wording import distance_sentence
from ...model.geometry.grid import transform_points
from ...model.geometry.region import AnyOf, Region, Sphere
from ...model.plans.results import STRAY_RULE, Plan, RealizationDistances, TractResult
from ...model.plans.surgical_wording import FIGURES_ONLY, other_side_sentences
from ...model.plans.wording import (
    at_least,
    counted,
    level_text,
    method_summary,
    millimetres,
    outcome_summary,
    percent,
)
from ...model.scans.anatomy import Alignment
from ...model.tracking.settings import TYPICAL_DISTORTION, Settings

Rows = Iterator[tuple[str, str]]


def headline_figures(result: TractResult, plan: Plan) -> dict[str, str]:
    """The distances that exist, most important first."""
    figures, distance = {}, result.distance_mm
    if result.bound and (result.status == "ok" or result.bound.closest):
        bound = "none" if distance.lower_bound is None else at_least(distance.lower_bound)
        figures["Lower bound"] = bound
    if distance.with_allowance is not None:
        figures[f"Less the {distance.allowance:g} mm allowance"] = at_least(distance.with_allowance)
    if distance.median is not None:
        figures["Median"] = _distance(distance.median)
    if distance.low is not None and distance.high is not None and _found(result) > 1:
        low = millimetres(distance.low).removesuffix(" mm")
        figures["5th to 95th percentile"] = (
            f"{low} to {millimetres(distance.high)}" if distance.high else "contact"
        )
    if distance.deterministic is not None:
        figures["Deterministic" if plan.scan else "Nearest fiber"] = _distance(distance.deterministic)
    if distance.boundary is not None:
        figures["To the min-cut boundary" if plan.scan else "To the boundary"] = _distance(distance.boundary)
    if result.graph and (pair := result.graph.at(plan.settings.margin_level)):
        margin = "core margin" if plan.scan else "map"
        figures[f"To the {margin} at {level_text(plan.settings.margin_level)}"] = _distance(pair.distance_mm)
    return figures


def tract_facts(result: TractResult, plan: Plan) -> Rows:
    """What the distances rest on."""
    if (bound := result.bound) and bound.border_mm is not None and bound.allowance_mm is not None:
        border = f"is {millimetres(bound.border_mm)} away" if bound.border_mm else "touches the tumor"
        yield (
            "Lower bound",
            f"The distance to the outer margin. The likeliest border of the whole tract {border}, and the "
            f"margin adds {millimetres(bound.allowance_mm)} to it.",
        )
    if overlap := result.overlap:
        yield (
            "Inside the tumor",
            (
                f"Of the fibers, {percent(overlap.fiber_share)} touch or enter it, and "
                f"{percent(overlap.length_share)} of their summed length lies inside. The most for one "
                f"fiber is {millimetres(overlap.longest_mm)}."
            ),
        )
    if result.risk_area_mm2 is not None:
        share = percent(min(1, result.risk_area_mm2 / plan.tumor.surface.triangle_areas().sum()))
        yield (
            "Core's risk area" if result.whole else "Risk area",
            (
                f"{result.risk_area_mm2:,.0f} mm² ({share}) of the tumor's surface lies within "
                f"{plan.settings.risk_distance:g} mm of {surface_target(result)}."
            ),
        )
    if boundary := result.boundary:
        notes = [notice.message for notice in boundary.warnings if notice not in result.warnings]
        yield "Boundary", " ".join([f"It encloses {boundary.volume_mm3 / 1000:.3g} ml.", *notes])
    if result.outcomes:
        yield "Seeds", outcome_summary(result.outcomes)
    elif result.fibers is not None:
        yield "Fibers", f"{len(result.fibers):,}"
    if runs := result.realizations:
        empty = f"of which {runs.empty_count:,} had no fiber" if runs.empty_count else "all with fibers"
        yield "Realizations", f"{len(runs.minima_mm):,}, {empty}."
        if _found(result):
            yield "Strays", _strays(runs)
    if result.other_side:
        yield "Other side", " ".join([*other_side_sentences(result.other_side), FIGURES_ONLY])
    if result.sensitivity:
        yield "Thresholds", distance_sentence(result.sensitivity, plan.settings)


def surface_target(result: TractResult) -> str:
    """What the distances on the tumor's surface were measured to."""
    target = "margin" if result.reproducibility_map else "fibers" if result.fibers else "boundary"
    return f"the core's {target}" if result.whole else f"the {target}"


def input_facts(plan: Plan) -> Rows:
    """The scan and the tumor."""
    if scan := plan.scan:
        grid, shells = scan.fa.grid, ", ".join(f"{b:g}" for b in scan.shells)
        size = " × ".join(f"{mm:.3g}" for mm in grid.spacing)
        yield "Scan", scan.name
        if plan.check:
            yield from plan.check.rows()
        else:
            yield "Voxels", f"{' × '.join(map(str, grid.shape))}, each {size} mm"
        if scan.directions and not plan.check:
            weighted = f"{scan.directions} weighted at b = {shells} s/mm²"
            yield "Volumes", f"{counted(scan.baselines, 'baseline')}, {weighted}"
        yield "Method", method_summary(plan.settings)
    if any(result.realizations for result in plan.tracts):
        yield "Strays", STRAY_RULE
    if allowance := max((result.allowance_mm for result in plan.tracts), default=0):
        yield (
            "Allowance",
            f"{allowance:g} mm for brain shift and distortion, set by the user. {TYPICAL_DISTORTION}",
        )
    if plan.alignment:
        yield "Anatomy", f"{plan.alignment.name}. All positions are in its space."
        yield "Alignment", _alignment(plan.alignment)
    yield "Tumor", f"{plan.tumor.name} ({plan.tumor.surface.volume_mm3() / 1000:.3g} ml)"


def region_facts(result: TractResult) -> Rows:
    """The regions that define a tract."""
    if tract := result.definition:
        yield "Seed", _region(tract.seed)
        yield from (("Include", _region(region)) for region in tract.include)
        yield from (("Exclude", _region(region)) for region in tract.exclude)


def setting_facts(plan: Plan) -> Rows:
    """The settings that had an effect on this plan."""
    entries = (
        plan.settings.applied(plan.scan.directions > 0) if plan.scan else Settings.declarations("distance")
    )
    has_margin = plan.scan or any(result.reproducibility_map for result in plan.tracts)
    unused = [] if has_margin else ["margin_level"]
    unused += [] if plan.resection else ["clearance", "second_clearance"]
    for entry in entries:
        if entry.name not in unused:
            value = getattr(plan.settings, entry.name)
            text = value if entry.choices else f"{value:.10g} {entry.unit}".strip().replace(" 10⁻", " × 10⁻")
            yield entry.label, text.upper() if entry.name == "fit_method" else text


def _alignment(alignment: Alignment) -> str:
    how = "The scan was taken as it lay."
    if (matrix := alignment.matrix) is not None:
        middle = np.mean(alignment.volume.grid.bounds(), axis=0)
        shift = np.linalg.norm(transform_points(matrix, middle) - middle)
        turn = turn_degrees(matrix)
        how = f"The scan was moved rigidly, by {shift:.1f} mm and {turn:.1f}°."
    if alignment.offset_mm is None:
        return f"{how} The match beside the tumor could not be measured."
    return f"{how} Beside the tumor the two images lie about {alignment.offset_mm:.1f} mm apart."


def _distance(distance_mm: float) -> str:
    return millimetres(distance_mm) if distance_mm else "contact"


def _found(result: TractResult) -> int:
    runs = result.realizations
    return len(runs.minima_mm) - runs.empty_count if runs else 0


def _strays(runs: RealizationDistances) -> str:
    if (nearest := runs.nearest_stray_mm) is None:
        return "None."
    reach = f"came within {millimetres(nearest)} of" if nearest else "touched"
    total = counted(int(runs.fiber_counts.sum()), "fiber")
    return f"{runs.stray_counts.sum():,} of {total} left out of the spread; the nearest {reach} the tumor."


def _region(region: Region) -> str:
    if isinstance(region, AnyOf):
        return ", or ".join(map(_region, region.regions))
    if isinstance(region, Sphere):
        centre = ", ".join(f"{round(c, 2):g}" for c in region.centre)
        shape = f"sphere of radius {region.radius_mm:g} mm at RAS {centre}"
        return (
            shape
            if region.name == Sphere(region.centre, region.radius_mm).name
            else f"{region.name}: {shape}"
        )
    return f"{region.name} ({region.volume.data.sum() * region.volume.grid.voxel_volume / 1000:.3g} ml)"
