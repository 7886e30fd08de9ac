"""The explorer's findings in words."""

from ...measure.exploration import ExplorerSettings, Finding
from ...model.plans.headline import Headline
from ...model.plans.wording import answer, millimetres, percent, rounded_down
from ...model.tracking.settings import Settings

COLUMNS = ("Segmentation", "Distance", "Risk area", "Volume", "Plan")
WHOLE_PARTS = ("outer-margin", "outer-margin-segment", "whole-density", "whole")


def subject(part: str) -> str:
    """What a part of a plan's tract is of, as a label; '' for a tract that is not a plan's."""
    if "outer-margin" in part:
        return "Widened outer margin" if part.startswith("widened") else "Outer margin"
    return "Whole tract" if part in WHOLE_PARTS else "Core" if part else ""


def level_name(part: str) -> str:
    """What the values of the measured map are."""
    return "Density" if part == "whole-density" else "Reproducibility"


def measurement(finding: Finding, settings: ExplorerSettings, part: str = "") -> str:
    """The measured distance in the report's words. For a part of a plan's tract, it says which."""
    if part == "outer-margin" and finding.pair:
        gap_mm = finding.pair.distance_mm
        relation = f"is {millimetres(rounded_down(gap_mm))} from" if gap_mm else "touches"
        return f"The outer margin {relation} the tumor. The bound is that, less any allowance."
    sentence = answer(finding.result, Settings(margin_level=settings.level / 100))
    return (
        f"{subject(part)}, as measured here (no bound): {sentence[0].lower()}{sentence[1:]}"
        if part
        else sentence
    )


def risk_sentence(finding: Finding, settings: ExplorerSettings) -> str:
    """A sentence on how much of the tumor's surface is at risk, or '' if there is no distance."""
    if (area := finding.result.risk_area_mm2) is None:
        return ""
    share = percent(min(1, round(area / finding.tumor.surface.triangle_areas().sum(), 9)))
    return f"Risk area: {area:,.0f} mm² ({share} of the surface) lies within {settings.risk_distance:g} mm."


def table_row(finding: Finding, line: Headline | None) -> tuple[str, ...]:
    """One text for each of ``COLUMNS``. ``line`` is the headline of a plan's tract for this tumor."""
    pair, area = finding.pair, finding.result.risk_area_mm2
    return (
        finding.tumor.name,
        "unknown" if pair is None else millimetres(pair.distance_mm) if pair.distance_mm else "contact",
        "unknown" if area is None else f"{area:,.0f} mm²",
        f"{finding.tumor.surface.volume_mm3() / 1000:.3g} ml",
        line.figure if line else "",
    )
