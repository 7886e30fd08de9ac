"""Where to draw the regions of the tracts that matter most in tumor surgery."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Preset:
    """Advice in words on where to draw a tract's regions on the colour FA map. No region is placed."""

    name: str
    seed: str
    include: tuple[str, ...]
    exclude: str  # for when stray fibers appear
    radii_mm: tuple[float, ...] = ()  # of balls that cover the seed and each include region; model-chosen


def _of_side(side: str) -> tuple[Preset, ...]:
    return (
        Preset(
            f"{side.capitalize()} corticospinal tract",
            f"Axial slice through the midbrain: the blue middle of the {side} cerebral peduncle.",
            (
                f"High axial slice: the white matter of the {side} precentral gyrus, in "
                "front of the central sulcus.",
            ),
            "If fibers cross the midline or enter the cerebellum, put a NOT region in their way.",
            (7, 18),
        ),
        Preset(
            f"{side.capitalize()} arcuate fasciculus",
            f"Coronal slice under the {side} central sulcus: the green triangle lateral "
            "to the blue corona radiata.",
            (
                f"Axial slice at the anterior commissure: the blue patch in the {side} posterior "
                "temporal lobe, lateral to the green sagittal stratum.",
            ),
            "If fibers run into the internal or external capsule, put a NOT region in their way.",
            (8, 10),
        ),
        Preset(
            f"{side.capitalize()} optic radiation",
            f"Axial slice through the upper midbrain: the white matter just lateral to the "
            f"{side} lateral geniculate body.",
            (f"Coronal slice behind the splenium: the green sheet lateral to the {side} occipital horn.",),
            "If fibers cross the midline or run on into the frontal lobe, put a NOT region in their "
            "way. Tensor tracking often misses the front of Meyer's loop.",
            (6, 14),
        ),
    )


PRESETS: dict[str, Preset] = {
    preset.name: preset for pair in zip(_of_side("left"), _of_side("right"), strict=True) for preset in pair
}

STARTING_RADII_MM = {
    advice: float(radius_mm)
    for preset in PRESETS.values()
    for advice, radius_mm in zip((preset.seed, *preset.include), preset.radii_mm, strict=True)
}
"""The radius at which a region's ball starts, by the advice on where to draw it."""
