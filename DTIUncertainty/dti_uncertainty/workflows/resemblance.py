"""The warning that drawn regions hold part of a named tract, and leave out a part that lies nearer."""

import numpy as np

from ..measure.whole import nearest_parts
from ..model.errors import Notice
from ..model.geometry.course import beyond_tube
from ..model.plans.results import TractResult
from ..model.plans.whole import CONTACT_BOUND_MM
from ..model.plans.wording import NEARER_PART, at_least, listed
from ..model.tracking.settings import Settings
from ..model.tracts.named import NamedTract, all_named_tracts
from .edema import Surroundings
from .named import place_tracts
from .preparation.template import fitted_template
from .whole_tract import whole_tract

_NEARER_MM = 2.0
_SLACK_MM = 3.0  # beyond a course's radius
_LEAST_INSIDE, _LEAST_COVERED = 0.7, 0.5  # shares of the drawn fibers' points, and of one course's


def nearer_part_warnings(
    result: TractResult, surroundings: Surroundings, settings: Settings
) -> tuple[Notice, ...]:
    """Return a warning if the drawn tract resembles a named one whose whole may come clearly nearer."""
    bound_mm, scan, distance = result.distance_mm.lower_bound, surroundings.scan, surroundings.distance
    if bound_mm is None or bound_mm < _NEARER_MM or not (result.whole and result.whole.fibers):
        return ()
    if (fit := fitted_template(scan, distance.tumor)).doubt:
        return ()
    points = result.whole.fibers.points
    if not (named := _resembled(fit.to_template(points[:: 1 + len(points) // 600]))):
        return ()
    whole = whole_tract(scan, place_tracts(scan, [named], distance.tumor)[0], settings)
    closest, parts_mm = nearest_parts(distance, whole)
    if closest.distance_mm > bound_mm - _NEARER_MM:
        return ()
    nearer = [
        part.phrase for part, mm in zip(whole.parts, parts_mm, strict=True) if mm <= bound_mm - _NEARER_MM
    ]
    reach = (
        "touch"
        if closest.distance_mm < CONTACT_BOUND_MM
        else f"come within {at_least(closest.distance_mm)} of"
    )
    message = (
        f"The regions resemble the {named.name}, but leave out some of {listed(nearer)}, which may {reach} "
        f"the tumor. Plan it by name, as {named.id}."
    )
    return (Notice(NEARER_PART, message),)


def _resembled(points: np.ndarray) -> NamedTract | None:
    """Return the named tract that holds most of (n, 3) template points, if they run along enough of it."""
    best, most = None, _LEAST_INSIDE
    for named in all_named_tracts():
        courses = named.definition.on_side(named.side).courses
        inside = np.min([beyond_tube(points, c.points, c.radii_mm) for c in courses], axis=0) < _SLACK_MM
        gaps = [np.linalg.norm(c.points[:, None] - points, axis=2).min(axis=1) - c.radii_mm for c in courses]
        if inside.mean() > most and max(np.mean(gap < _SLACK_MM) for gap in gaps) >= _LEAST_COVERED:
            best, most = named, inside.mean()
    return best
