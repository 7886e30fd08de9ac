"""Results as the sentences that the panel shows."""

from collections.abc import Sequence

import numpy as np

from ...model.analysis.boundary import BOUNDARY_METHODS
from ...model.analysis.profile import Profile
from ...model.plans.wording import counted
from ..mrml.remarks import display_sample_caution, stale_caution
from .logic import BundleAnalysis
from .nodes import measure_key, planes_at
from .plot import short_label, shown_unit
from .state import State

_TITLES = {"edit": "Edited copy", "growing": "Volume growing", "margin": "Fixed margin"}


def title(name: str) -> str:
    """The title of a result or a boundary, such as 'Safety hull' or 'Min-cut outer'."""
    return _TITLES.get(name, name.replace("safety-", "safety ").capitalize())


def input_cautions(state: State) -> list[str]:
    """The cautions about chosen fibers that are stale, or only a sample. Some may be ''."""
    nodes = filter(None, (state.fibers, state.other))
    return [caution(node) for node in nodes for caution in (stale_caution, display_sample_caution)]


def cautions(logic: BundleAnalysis, keys: Sequence[str]) -> list[str]:
    """Which of these results are stale, then the others' warnings. What several share is said once."""
    subjects: dict[str, list[str]] = {}
    for key in filter(logic.stale.__contains__, keys):
        subjects.setdefault(f"stale. {logic.stale[key]} Compute again.", []).append(title(key))
    for key in (key for key in keys if key in logic.stored and key not in logic.stale):
        value = logic.stored[key].value
        for notice in value[1] if key == "centerline" else ():
            subjects.setdefault(notice.message, []).append(title(key))
        named = [(p.name, p) for p in value] if key == "profile" else [(title(key), value)]
        for name, each in named if key in ("profile", *BOUNDARY_METHODS) else ():
            for notice in each.warnings:
                subjects.setdefault(notice.message, []).append(name)
    return [f"{', '.join(names)}: {message}" for message, names in subjects.items()]


def tool_lines(logic: BundleAnalysis) -> list[str]:
    """What the copy kept, and how long the centerline is."""
    lines = []
    if edit := logic.stored.get("edit"):
        before, after = edit.value
        lines.append(f"The copy of {edit.names[0]} has {after:,} of {counted(before, 'fiber')}.")
    if (line := logic.stored.get("centerline")) and "centerline" not in logic.stale:
        lines.append(f"The centerline is {line.value[0].lengths_mm()[0]:.0f} mm long.")
    return lines


def volume_lines(logic: BundleAnalysis) -> list[str]:
    """A line for each boundary method, with the volume that it found."""
    lines = []
    for method in filter(logic.stored.__contains__, BOUNDARY_METHODS):
        boundary = logic.stored[method].value
        figures = f"{boundary.volume_mm3 / 1000:.2f} ml"
        if boundary.inner and boundary.outer:
            inner, outer = boundary.inner.volume_mm3 / 1000, boundary.outer.volume_mm3 / 1000
            figures += f" (inner {inner:.2f}, outer {outer:.2f})"
        lines.append(f"{title(method)}: {'stale' if method in logic.stale else figures}")
    return lines


def comparison_line(logic: BundleAnalysis) -> str:
    """How well the compared boundaries agree; '' without a comparison, or while it is stale."""
    if "comparison" not in logic.stored or "comparison" in logic.stale:
        return ""
    compared, (first, second) = logic.stored["comparison"].value, logic.stored["comparison"].names
    return (
        f"{title(first)} and {title(second).lower()}: Dice {compared.dice:.2f}. Their surfaces are "
        f"{compared.mean_distance_mm:.1f} mm apart on average, {compared.p95_distance_mm:.1f} mm at the 95th "
        f"percentile and {compared.largest_distance_mm:.1f} mm at most."
    )


def plane_lines(logic: BundleAnalysis) -> list[str]:
    """Lines with each bundle's values at the plane. There are none while the profile is stale."""
    if "profile" not in logic.stored or "profile" in logic.stale:
        return []
    profiles, state = logic.stored["profile"].value, logic.state
    key, planes = measure_key(profiles, state), planes_at(profiles, state)
    label = short_label(key, profiles[0].measures[key])
    readings = (f"{p.name}: {_reading(p, key, plane)}" for p, plane in zip(profiles, planes, strict=True))
    return [f"{label} at {profiles[0].positions_mm[planes[0]]:.0f} mm", *readings]


def plot_note(profiles: Sequence[Profile]) -> str:
    """What the lines mean, and where a second bundle runs if not as the axis says."""
    first, *others = profiles
    lines = "Thick: mean. Thin: band." + ("" if others else " Dotted: least and greatest fiber.")
    ends = [f"{p.name} runs from {p.ends[0]} to {p.ends[1]}." for p in others if p.ends != first.ends]
    return " ".join([lines, first.band_note, *ends])


def _reading(profile: Profile, key: str, plane: int | None) -> str:
    measure = profile.measures[key]
    if plane is None or np.isnan(measure.mean[plane]):
        return "no value here"

    def figure(values: np.ndarray) -> str:
        value = values[plane] * shown_unit(measure)[1]
        return f"{value:.0f}" if abs(value) >= 100 else f"{value:#.3g}"

    parts = [figure(measure.mean)]
    if measure.low is not None and measure.high is not None:
        parts[0] += f" (band {figure(measure.low)} to {figure(measure.high)})"
    parts.append(counted(int(measure.counts[plane]), "fiber"))
    return ", ".join(parts + ["fanning"] * bool(profile.diverging[plane]))
