"""Editing a bundle, and its centerline."""

from collections.abc import Sequence

import numpy as np

from ..core.bundles.anatomy import course, orient_forwards
from ..core.bundles.centerline import Centerline
from ..core.bundles.planes import crossings, forked
from ..core.bundles.sampling import resample
from ..core.bundles.selection import crop_between, filter_by_regions
from ..core.bundles.strays import remove_strays
from ..model.analysis.profile import ProfileSettings
from ..model.errors import InputError, Notice
from ..model.geometry.bundle import Bundle
from ..model.geometry.region import Region
from ..model.limits import MAX_FIBER_POINTS
from ..model.plans.wording import percent

_LONGEST_MM = 2000.0
_STEPS_MM = (0.05, 50.0)


def edit_bundle(
    fibers: Bundle,
    *,
    include: Sequence[Region] = (),
    exclude: Sequence[Region] = (),
    between: Sequence[Region] | None = None,
    drop_strays: bool = False,
    orient: bool = False,
    step_mm: float | None = None,
) -> Bundle:
    """Filter, crop between two regions, drop strays, orient and resample, in that order.

    An edit that would leave no fiber is refused. Resampling drops the point data.
    """
    check_fibers(fibers)
    if not (fibers := filter_by_regions(fibers, include, exclude)):
        raise InputError(
            "No fiber passes every include region and avoids every exclude region. Enlarge or remove one."
        )
    if between is not None:
        fibers = _cropped(fibers, between)
    if drop_strays:
        fibers = remove_strays(fibers)
    if orient:
        fibers = orient_forwards(fibers)
    return fibers if step_mm is None else _resampled(fibers, step_mm)


def centerline_of(fibers: Bundle) -> Bundle:
    """One fiber through the bundle's middle, with its frames as point data "tangent" and "normal"."""
    check_fibers(fibers)
    line = Centerline.through(course(fibers)[1], 1.0)
    single = Bundle.from_fibers([line.points])
    return Bundle(single.points, single.offsets, {"tangent": line.tangents, "normal": line.normals})


def centerline_warnings(fibers: Bundle) -> tuple[Notice, ...]:
    """Warn if the bundle fans or forks, and so has no single middle, at a default profile's planes."""
    usual = ProfileSettings()
    forwards, points = course(fibers.thinned(usual.most_fibers))
    line = Centerline.through(points, usual.plane_spacing)
    flags = forked(crossings(forwards, line, usual.plane_radius), line)
    advice = "The line may run between its branches there: crop the bundle, or take each branch by itself."
    return (fork_warning(flags, advice),) if flags.any() else ()


def fork_warning(flags: np.ndarray, advice: str) -> Notice:
    """Return the warning that a bundle forks. ``flags`` says for each plane whether it does there."""
    message = f"The bundle fans or forks along {percent(flags.mean())} of its length. {advice}"
    return Notice("bundle-diverges", message)


def check_fibers(fibers: Bundle) -> None:
    """Refuse an empty bundle, and one that cannot be in millimetres."""
    if not fibers:
        raise InputError("The bundle has no fibers. Track it again, or choose another.")
    if not (longest := fibers.lengths_mm().max()) <= _LONGEST_MM:
        raise InputError(f"A fiber is {longest:.0f} mm long. Check that the coordinates are in millimetres.")


def _cropped(fibers: Bundle, between: Sequence[Region]) -> Bundle:
    if len(between) != 2:
        raise InputError(f"A bundle is cropped between two regions, not {len(between)}.")
    if not (cropped := crop_between(fibers, *between)):
        raise InputError(
            f"No fiber runs from '{between[0].name}' to '{between[1].name}'. Choose two regions on the "
            "bundle that do not overlap."
        )
    return cropped


def _resampled(fibers: Bundle, step_mm: float) -> Bundle:
    low, high = _STEPS_MM
    if not low <= step_mm <= high:
        raise InputError(f"The step must be from {low:g} to {high:g} mm, not {step_mm:g}.")
    if fibers.lengths_mm().sum() / step_mm > MAX_FIBER_POINTS:
        raise InputError(
            f"A step of {step_mm:g} mm needs over {MAX_FIBER_POINTS:,} points. Use a longer one."
        )
    return resample(fibers, step_mm)
