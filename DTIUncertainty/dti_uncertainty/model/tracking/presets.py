"""Where to draw the regions of the tracts that matter most in tumor surgery."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Preset:
    """Advice in words on where to draw a tract's regions on the colour FA map. No region is placed."""

    name: str
    seed: str
    include: tuple[str, ...]
    exclude: str  # for when stray fibers appear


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
        ),
        Preset(
            f"{side.capitalize()} optic radiation",
            f"Axial slice through the upper midbrain: the white matter just lateral to the "
            f"{side} lateral geniculate body.",
            (f"Coronal slice behind the splenium: the green sheet lateral to the {side} occipital horn.",),
            "If fibers cross the midline or run on into the frontal lobe, put a NOT region in their "
            "way. Tensor tracking often misses the front of Meyer's loop.",
        ),
    )


PRESETS: dict[str, Preset] = {
    preset.name: preset for pair in zip(_of_side("left"), _of_side("right"), strict=True) for preset in pair
}
