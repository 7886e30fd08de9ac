"""Fills the template of a comparison's report."""

from typing import Any

from ...display.colours import tract_colour
from ...model.plans import wording
from ...model.plans.variants import TractVariants, VariantComparison, voxel_text
from .drawing import data_uri
from .templates import render
from .variant_pictures import agreement_figure, agreement_intervals, line_style, profile_figure


def render_comparison(comparison: VariantComparison) -> str:
    """One HTML page with no script and no outside reference. Store it as UTF-8."""
    return render(
        "report/variants.html.j2",
        {"voxel": voxel_text, "percent": wording.percent},
        comparison=comparison,
        lines=[line_style(number) for number in range(len(comparison.variants))],
        tracts=[_tract(comparison, tract, number) for number, tract in enumerate(comparison.tracts)],
        methods=wording.METHOD_NAMES,
        settings=comparison.setting_rows(),
        limits=wording.LIMITS if comparison.tumor else wording.LIMITS[:1],
    )


def _tract(comparison: VariantComparison, tract: TractVariants, number: int) -> dict[str, Any]:
    colour, agreement = tract_colour(number), tract.agreement if tract.compared > 1 else None
    return {
        "result": tract,
        "colour": colour,
        "profiles": data_uri(profile_figure(tract), "png") if tract.profiles else None,
        "map": agreement and data_uri(agreement_figure(agreement, tract.compared), "png"),
        "intervals": agreement
        and tract.pooled
        and agreement_intervals(tract.pooled, comparison.tumor, colour),
    }
