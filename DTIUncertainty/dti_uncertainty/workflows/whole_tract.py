"""The whole of a tract, through crossings and edema. It depends on the scan and its definition alone."""

from collections.abc import Iterator
from dataclasses import replace

from ..core.whole.drawn import whole_drawn_tract
from ..core.whole.parts import CourseSearch, search_courses, whole_named_tract
from ..model.errors import Notice
from ..model.geometry.region import Tract
from ..model.plans.whole import WholeTract
from ..model.plans.wording import listed
from ..model.tracking.settings import Settings
from .preparation import FittedScan
from .preparation.fitted import fiber_settings


def whole_tract(scan: FittedScan, tract: Tract, settings: Settings) -> WholeTract:
    """Return a named tract along its courses, or all that runs between a tract's drawn regions."""
    if tract.courses:
        return scan.keep("whole tract", tract, lambda: _named(scan, tract))
    usual = replace(settings.validated(), random_seed=0)

    def drawn() -> WholeTract:
        core = scan.tracked(tract, usual).fibers
        return whole_drawn_tract(scan.peaks, tract, core, usual.step, scan.runner)

    return scan.keep("whole tract", (tract, fiber_settings(usual)), drawn)


def _named(scan: FittedScan, tract: Tract) -> WholeTract:
    twin = course_searches(scan, tract.twin) if tract.twin else []
    return whole_named_tract(tract, course_searches(scan, tract), twin, scan.peaks.limit, scan.runner)


def course_searches(scan: FittedScan, tract: Tract) -> list[CourseSearch]:
    """Return what was found along each course. Each side is the other's twin, and is tracked once."""
    definition = replace(tract, name="", twin=None)
    return scan.keep(
        "courses", definition, lambda: search_courses(scan.peaks, tract, scan.runner), in_job=True
    )


def whole_warnings(whole: WholeTract) -> tuple[Notice, ...]:
    """Return what a reader must know about the parts that the scan did not show."""
    return tuple(_warnings(whole))


def _warnings(whole: WholeTract) -> Iterator[Notice]:
    stands_in = "The expected course, widened by its usual error, stands in for"
    if whole.limit:
        outcome = f" {stands_in} the whole tract." if whole.parts else ""
        yield Notice("crossings-unresolved", f"Crossings cannot be followed, because {whole.limit}.{outcome}")
    for status, words in (("not-found", "No trace was found of"), ("thin", "Only few fibers were found of")):
        phrases = [part.phrase for part in whole.parts if part.status == status]
        if phrases and not (whole.limit and status == "thin"):
            yield Notice(f"part-{status}", f"{words} {listed(phrases)}. {stands_in} what may be there.")
    if gaps := [f"{part.phrase} ({part.missing})" for part in whole.parts if part.missing]:
        yield Notice(
            "part-not-scanned", f"The scan does not show all of {listed(gaps)}. {stands_in} the rest."
        )
    if whole.left_out:
        yield Notice(
            "part-left-out",
            f"Your own regions rule out {listed(whole.left_out)}. No distance covers it.",
        )
