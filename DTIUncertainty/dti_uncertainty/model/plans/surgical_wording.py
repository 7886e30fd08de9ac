"""The resection map, trajectories and the other side in words, the same wherever they are shown."""

import math

import numpy as np

from .surgical import ClearPart, OtherSide, Paired, PathClearance, Resection, TractClearance
from .whole import CONTACT_BOUND_MM
from .wording import at_least, listed

NOT_CONSIDERED = "Vessels, sulci and cortex are not considered."
FIGURES_ONLY = "These are figures, not a diagnosis: the sides also differ in healthy brains."

_DIRECTIONS = (("to the left", "to the right"), ("backward", "forward"), ("downward", "upward"))


def millilitres(volume_ml: float, round_down: bool = False) -> str:
    """Return a volume to a tenth of a millilitre. Only nothing reads as zero.

    >>> millilitres(10.17), millilitres(10.17, round_down=True), millilitres(0.03), millilitres(0)
    ('10.2 ml', '10.1 ml', 'under 0.1 ml', '0 ml')
    """
    if volume_ml < 0.1:
        return "under 0.1 ml" if volume_ml else "0 ml"
    return f"{math.floor(volume_ml * 10) / 10 if round_down else volume_ml:.1f} ml"


def clear_figure(level: ClearPart) -> str:
    """Return the clear volume and its share, both rounded down, or "unknown"."""
    if level.unknown_ml and not level.clear_ml:
        return "unknown"
    volume = millilitres(level.clear_ml, round_down=level.clear_share < 1)
    share = "under 1" if 0 < level.clear_share < 0.01 else math.floor(100 * level.clear_share)
    return f"{volume} ({share}%)"


def limit_phrase(level: ClearPart) -> str:
    """Return the tract and part that limit the clear volume, or an empty text if none does."""
    return _with_part(level.tract, level.phrase) if level.tract else ""


def resection_sentences(resection: Resection) -> list[str]:
    """Return one sentence for each clearance, or one that says why the clear part is unknown."""
    if resection.unbounded and any(level.unknown_ml for level in resection.levels):
        sentences = [f"How much lies clear is unknown, because {_no_bound(resection.unbounded)}."]
        return sentences + [
            f"{millilitres(level.near_ml).capitalize()} may lie within {level.clearance_mm:g} mm of the "
            f"other tracts, most of it nearest to {limit_phrase(level)}."
            for level in resection.levels
            if level.tract
        ]
    return [
        f"Clear of the listed tracts by {level.clearance_mm:g} mm: {clear_figure(level)}"
        + (f", limited most by {limit_phrase(level)}." if level.tract else ".")
        for level in resection.levels
    ] + ["The part outside the scan does not count as clear."] * (resection.unscanned is not None)


def clearance_figure(clearance: TractClearance) -> str:
    """Return a trajectory's clearance from one tract: "unknown", "may touch" or "at least 3.2 mm"."""
    if clearance.lower_bound is None:
        return "unknown"
    return (
        "may touch"
        if clearance.lower_bound < CONTACT_BOUND_MM
        else f"at least {at_least(clearance.lower_bound)}"
    )


def trajectory_sentences(path: PathClearance) -> list[str]:
    """Return how near the path comes to the nearest tract, and which tracts leave that unknown."""
    sentences = [f"Its clearance is unknown, because {_no_bound(path.unbounded)}."] * (
        path.lower_bound is None
    )
    if (nearest := path.nearest) and nearest.lower_bound is not None:
        tract, depth = _with_part(nearest.name, nearest.phrase), f"{nearest.depth_mm:.0f} mm below its entry"
        if nearest.lower_bound < CONTACT_BOUND_MM:
            touched = [
                one.name for one in path.tracts if one is not nearest and clearance_figure(one) == "may touch"
            ]
            sentences.append(
                f"It may touch {tract}, {depth}{f', and also {listed(touched)}' * bool(touched)}."
            )
        else:
            others = "other" if path.unbounded else "listed"
            sentences.append(
                f"It stays at least {at_least(nearest.lower_bound)} from the {others} tracts, and comes "
                f"nearest to {tract}, {depth}."
            )
    return sentences


def other_side_sentences(side: OtherSide) -> list[str]:
    """Return how the tract's place, FA, diffusivity and volume compare with its twin's, beside the tumor."""
    if not (side.fa and side.md and side.volume):
        return [f"It is not compared with the {side.twin}, because {side.reason}."]
    return [
        _shift_sentence(side),
        f"There its FA is {_against(side.fa, '.2f')} on the other side, its diffusivity "
        f"{_against(side.md, '.2f')} µm²/ms, and its volume {_against(side.volume, '.1f')} ml.",
    ]


def _shift_sentence(side: OtherSide) -> str:
    subject = side.phrase or "the tract"
    if side.shift is None:
        return (
            f"At the tumor's level, {side.inside_share:.0%} of the path found for {subject} lies inside the "
            "tumor, so no shift can be measured."
        )
    axis = int(np.abs(side.shift).argmax())
    way = _DIRECTIONS[axis][int(side.shift[axis] > 0)]
    direction = f", mostly {way}" if abs(side.shift[axis]) >= 1 else ""
    elsewhere = "" if side.elsewhere_mm is None else f" (elsewhere {side.elsewhere_mm:.1f} mm)"
    return (
        f"Beside the tumor, the centre of {subject} lies {side.shift_mm:.1f} mm from where the {side.twin} "
        f"would put it{direction}{elsewhere}."
    )


def _against(pair: Paired, style: str) -> str:
    return f"{pair.own:{style}} against {pair.twin:{style}}"


def _with_part(name: str, phrase: str) -> str:
    return f"{name} ({phrase})" if phrase else name


def _no_bound(names: tuple[str, ...]) -> str:
    if len(names) > 3:
        return f"{len(names)} tracts have no lower bound"
    return f"{listed(names)} {'has' if len(names) == 1 else 'have'} no lower bound"
