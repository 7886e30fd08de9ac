"""Results as the sentences that the panel shows."""

import numpy as np

from ...model.plans.wording import counted, millimetres, percent
from ...model.scans.phantom import Accuracy
from ..mrml.remarks import display_sample_caution, stale_caution
from .logic import Phantoms


def truth_lines(logic: Phantoms) -> list[str]:
    """Each bundle's true distance, for as long as it describes the scan and the tumor in the scene."""
    if logic.truth is None or logic.disturbance():
        return []
    lines = [
        f"True distance, tumor to {name}: {millimetres(gap) if gap else '0 mm (contact)'}"
        for name, gap in logic.truth.distances_mm.items()
    ]
    return lines or ["This phantom has no tumor."]


def scan_line(logic: Phantoms) -> str:
    """The scan's size; '' without a phantom."""
    if logic.truth is None:
        return ""
    kept = logic.stored["phantom"].value
    return f"{' x '.join(map(str, kept['grid'].shape))} voxels, {kept['volumes']} volumes."


def phantom_cautions(logic: Phantoms) -> list[str]:
    """Sentences on how the scene's phantom differs from what the page would generate."""
    if logic.truth is None:
        return []
    reason = logic.stale.get("phantom")
    return [logic.disturbance(), f"The scene shows the last phantom. {reason}" if reason else ""]


def accuracy_cautions(logic: Phantoms) -> list[str]:
    """The cautions about stale figures, and about fibers that are stale or only a sample."""
    reason = logic.stale.get("accuracy")
    fibers = logic.state.fibers
    of_fibers = [stale_caution(fibers), display_sample_caution(fibers)] if fibers else []
    return [f"The accuracy is stale. {reason} Measure again." if reason else "", *of_fibers]


def accuracy_lines(logic: Phantoms) -> list[str]:
    """The accuracy in sentences. There are none while it is stale."""
    if "accuracy" not in logic.stored or "accuracy" in logic.stale:
        return []
    accuracy: Accuracy = logic.stored["accuracy"].value
    fibers, margin = counted(accuracy.fiber_count, "fiber"), millimetres(accuracy.margin_mm)
    return [
        f"{fibers} along {percent(accuracy.reached_share)} of the bundle's length.",
        _leaving(accuracy),
        f"A margin of {margin} around them covers 95% of the border that they pass.",
    ]


def _leaving(accuracy: Accuracy) -> str:
    started, first = len(accuracy.leaving_mm), accuracy.length_to_leaving_mm()
    if not started:
        return "None is inside the bundle at its seed region."
    left = "none" if first is None else f"{np.isfinite(accuracy.leaving_mm).sum():,}"
    after = "" if first is None else f", the first after {first:.1f} mm"
    return f"Of the {started:,} inside it at the seed region, {left} left it{after}."
