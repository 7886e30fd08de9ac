"""The explorer's findings in words."""

from ...measure.exploration import ExplorerSettings, Finding
from ...model.plans.wording import answer, millimetres, percent
from ...model.tracking.settings import Settings

COLUMNS = ("Segmentation", "Distance", "Risk area", "Volume")


def headline(finding: Finding, settings: ExplorerSettings) -> str:
    """The distance, in the report's words."""
    return answer(finding.result, Settings(margin_level=settings.level / 100))


def risk_sentence(finding: Finding, settings: ExplorerSettings) -> str:
    """A sentence on how much of the tumor's surface is at risk, or '' if there is no distance."""
    if (area := finding.result.risk_area_mm2) is None:
        return ""
    share = percent(min(1, round(area / finding.tumor.surface.triangle_areas().sum(), 9)))
    return f"Risk area: {area:,.0f} mm² ({share} of the surface) lies within {settings.risk_distance:g} mm."


def table_row(finding: Finding) -> tuple[str, ...]:
    """One text for each of ``COLUMNS``."""
    pair, area = finding.pair, finding.result.risk_area_mm2
    return (
        finding.tumor.name,
        "unknown" if pair is None else millimetres(pair.distance_mm) if pair.distance_mm else "contact",
        "unknown" if area is None else f"{area:,.0f} mm²",
        f"{finding.tumor.surface.volume_mm3() / 1000:.3g} ml",
    )
