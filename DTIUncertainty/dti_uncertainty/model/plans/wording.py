"""Results in words, so that the report, the command line and the panel say the same."""

import math
import re
from collections.abc import Sequence

from ..methods import METHODS
from ..tracking.settings import Settings
from .results import OUTCOMES, Bound, RealizationDistances, TractResult
from .whole import CONTACT_BOUND_MM, COVERAGE

CALIBRATION = f"calibrated to hold in {COVERAGE:.0%} of simulated cases"
NEARER_PART = "nearer-part-not-drawn"
BRANCHES_MAY_BE_NEARER = "Branches through crossings, such as hand and face fibers, may be nearer."

UNALLOWED = "This result does not allow for motion, distortion, registration error and brain shift."
"""It stands among the limits of a result whose scan was not corrected. ``limits_of`` words it for a plan."""

LIMITS: tuple[str, ...] = (
    "This is research software, not a medical device. Do not base a clinical decision on it alone.",
    "The bootstrap measures the effect of noise only. Its range is not a confidence interval for the true "
    "distance.",
    "Tracking can stop early in edema, in infiltrated tissue and at crossings, so the tracked distances "
    "can be overstated: the tract may be nearer.",
    "The lower bound allows for that bias as measured on simulated scans, not on patients. It covers all of "
    "a named tract, and what runs between drawn regions.",
    UNALLOWED,
    "Only the listed tracts were examined. Others may lie nearer.",
)

METHOD_NAMES = {name: method.words for name, method in METHODS.items()}
"""Each tracking method as it reads within a sentence."""

PEAK_OUTCOMES = dict(
    ("seed-below-min-amplitude", "started below the minimum peak amplitude")
    if key == "seed-below-min-fa"
    else (key, words)
    for key, words in OUTCOMES.items()
)
"""``OUTCOMES``, for a method that follows peaks."""

MAP_MEANINGS = {
    "reproducibility": "the share of realizations in which some fiber passes a voxel",
    "fiber-centric": "the highest confidence, from 0 to 1, of any fiber through a voxel",
}


def map_kind(settings: Settings) -> str | None:
    """Return the settings' kind of map, a key of ``MAP_MEANINGS``; None if the method makes no map."""
    if not settings.tracking_method.has_realizations:
        return None
    return "fiber-centric" if settings.tracking_method.keeps_best_paths else settings.map_kind


def method_summary(settings: Settings) -> str:
    """The method and its kind of map, in two sentences."""
    method = settings.method
    if kind := map_kind(settings):
        return f"Tracked by {METHOD_NAMES[method]}. Its {kind} map holds {MAP_MEANINGS[kind]}."
    return f"Tracked by {METHOD_NAMES[method]}. It has no realizations, and so no range and no map."


def millimetres(distance_mm: float) -> str:
    """A distance to a tenth of a millimetre. Only contact reads as zero.

    >>> millimetres(3.94), millimetres(0.02), millimetres(0)
    ('3.9 mm', 'under 0.1 mm', '0 mm')
    """
    if distance_mm == 0:
        return "0 mm"
    return "under 0.1 mm" if distance_mm < 0.05 else f"{distance_mm:.1f} mm"


def percent(share: float) -> str:
    """A share of 0 to 1. Only none reads as 0%, and only all as 100%."""
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def counted(count: int, noun: str) -> str:
    """Return the count with its noun, such as '1 fiber' or '2,000 fibers'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(phrases: Sequence[str]) -> str:
    """Return the phrases as a list within a sentence.

    >>> listed(["the hand fibers", "the face fibers"]), listed(["a", "b", "c"])
    ('the hand and face fibers', 'a, b and c')
    """
    kinds = [re.fullmatch(r"the (.+) fibers", phrase) for phrase in phrases]
    if len(phrases) > 1 and all(kinds):
        return f"the {listed([kind[1] for kind in kinds if kind])} fibers"
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def level_text(level: float) -> str:
    """A map's threshold: a percentage where it can be a share, otherwise the plain value."""
    return f"{level * 100:.4g}%" if level <= 1 else f"{level:g}"


def outcome_summary(outcomes: dict[str, int]) -> str:
    """What became of the seeds, commonest first, as one sentence."""
    total = sum(outcomes.values())
    if total == 0:
        return "No seed was placed."
    ranked = sorted((key for key in outcomes if outcomes[key]), key=lambda key: -outcomes[key])
    return f"Of {counted(total, 'seed')}, {', '.join(_outcome(key, outcomes[key]) for key in ranked)}."


def rounded_down(distance_mm: float) -> float:
    """Return the distance to a tenth of a millimetre, never rounded up by more than a float's error."""
    return int(distance_mm * 10 + 1e-9) / 10


def at_least(bound_mm: float) -> str:
    """A lower bound, rounded down.

    >>> at_least(2.19), at_least(0.08)
    ('2.1 mm', '0 mm')
    """
    return millimetres(rounded_down(bound_mm))


def answer(result: TractResult, settings: Settings) -> str:
    """How far the tract is from the tumor, and how sure that is, without its name."""
    return " ".join(answer_sentences(result, settings))


def answer_sentences(result: TractResult, settings: Settings) -> list[str]:
    """The lower bound less any allowance, where one was sought, then what tracking measured."""
    if result.status != "ok":
        expected = [_bound(result, result.bound)] if result.bound and result.bound.closest else []
        return [*expected, _not_reconstructed(result)]
    estimate = _estimate(result, settings)
    if result.bound is None:
        return [estimate, *_still_to_allow(result)]
    how = "" if settings.tracking_method.gives_bound else f" by {METHOD_NAMES[settings.method]}"
    if result.whole:
        estimate = re.sub(r"\b([Tt])he tract\b", r"\1he core", estimate, count=1)
    if result.distance_mm.with_allowance is not None:
        how += ", with no allowance"
    return [
        _bound(result, result.bound),
        f"As tracked{how}, {estimate[0].lower()}{estimate[1:]}",
        *_still_to_allow(result),
    ]


def _allowance(result: TractResult) -> str:
    return f"allowance of {result.allowance_mm:g} mm for brain shift and distortion"


def _still_to_allow(result: TractResult) -> list[str]:
    is_open = result.allowance_mm and result.distance_mm.with_allowance is None
    return [f"The {_allowance(result)} is still to be taken off these distances."] if is_open else []


def nearest_part(result: TractResult) -> str:
    """Return the phrase for the parts that set the bound, or an empty text if all do or none is named."""
    parts = result.nearest_parts
    return (
        listed([part.phrase for part in parts])
        if result.whole and len(parts) < len(result.whole.parts)
        else ""
    )


def nearer_than_bound(result: TractResult, within_mm: float = math.inf) -> str:
    """Return one sentence on the core's fibers that come nearer than the bound, both less the allowance.

    It is empty if none does, if none comes ``within_mm``, or if the tract may touch the tumor anyway.
    """
    bound = result.distance_mm.lower_bound
    if bound is None or bound - result.allowance_mm < CONTACT_BOUND_MM:
        return ""
    limit, sources, distances = rounded_down(bound - result.allowance_mm) + result.allowance_mm - 0.05, [], []
    if result.closest and result.closest.distance_mm < limit:
        sources, distances = ["in the scan as measured"], [result.closest.distance_mm]
    if result.realizations and len(nearer := (minima := result.realizations.minima_mm)[minima < limit]):
        sources.append(f"in {percent(len(nearer) / len(minima))} of the realizations")
        distances.append(float(nearer.min()))
    if (nearest := max(min(distances, default=math.inf) - result.allowance_mm, 0.0)) >= within_mm:
        return ""
    reach = f"come within {millimetres(nearest)} of" if nearest else "reach"
    reach = f"with the allowance {reach}" if result.allowance_mm else reach
    return (
        f"The bound does not cover some fibers that leave its margin {listed(sources)} and {reach} the "
        "tumor: they may be strays or a thin branch."
    )


def _bound(result: TractResult, bound: Bound) -> str:
    if bound.closest is None:
        return f"No lower bound can be given, because {bound.reason}: the tract may touch the tumor."
    left_mm, part = max(bound.closest.distance_mm - result.allowance_mm, 0.0), nearest_part(result)
    figure, allowed = at_least(left_mm), f", after an {_allowance(result)}" if result.allowance_mm else ""
    if left_mm < CONTACT_BOUND_MM:
        contact = f"The tumor may touch {part}" if part else "The tract may touch the tumor"
        sentences = [f"{contact}: the lower bound is {figure}{allowed}."]
    elif result.whole is None:  # as the first release stored it
        tracked = f"The tracked part of the tract is at least {figure} from the tumor{allowed}."
        sentences = [tracked, BRANCHES_MAY_BE_NEARER]
    else:
        sentences = [f"The tract is at least {figure} from the tumor in this scan ({CALIBRATION}){allowed}."]
        sentences += [f"It is nearest with {part}."] if part else []
    if unseen := [one.phrase for one in result.nearest_parts if one.status != "found"]:
        sentences.append(
            f"The scan does not show all of {listed(unseen)}, so the expected course counts there."
        )
    sentences += [notice.message for notice in result.warnings if notice.code == NEARER_PART]
    return " ".join(filter(None, [*sentences, nearer_than_bound(result)]))


def _estimate(result: TractResult, settings: Settings) -> str:
    if result.realizations and result.distance_mm.median is not None:
        rule = "tracking the measured peaks" if settings.tracking_method.follows_peaks else None
        plain = _deterministic(result, rule or METHOD_NAMES[settings.direction_rule])
        return f"{_bootstrap(result.realizations, not nearer_than_bound(result))}; {plain}."
    if result.closest:
        if result.realizations:
            tried = counted(len(result.realizations.minima_mm), "realization")
            doubt = (
                f"but {METHOD_NAMES[settings.method]} found no fiber in {tried}, so this is not reproducible"
            )
        elif result.definition and settings.tracking_method.has_realizations:
            doubt = "and no realizations were run, since the tract lies far from the tumor"
        elif result.definition:
            doubt = "with no estimate of uncertainty, since this method has no realizations"
        else:
            doubt = "with no estimate of uncertainty"
        return f"The nearest fiber {_relation(result.closest.distance_mm)}, {doubt}."
    if result.boundary_closest and not result.graph:
        relation = _relation(result.boundary_closest.distance_mm)
        return f"The tract's boundary {relation}, with no estimate of uncertainty."
    if result.bound and not result.graph:
        return "No fiber of the tensor got through: only tracking through crossings and edema found it."
    level = level_text(settings.margin_level)
    if pair := result.graph.at(settings.margin_level) if result.graph else None:
        return f"The tract's map, thresholded at {level}, {_relation(pair.distance_mm)}."
    return f"No voxel of the tract's map reaches {level}, so there is no distance at that margin level."


def _outcome(key: str, count: int) -> str:
    words = f"were {OUTCOMES[key]}" if key == "accepted" else (OUTCOMES | PEAK_OUTCOMES)[key]
    return f"{count:,} {words.replace('were ', 'was ') if count == 1 else words}"


def _relation(distance_mm: float) -> str:
    return "touches the tumor" if distance_mm == 0 else f"is {millimetres(distance_mm)} from the tumor"


def _not_reconstructed(result: TractResult) -> str:
    if result.bound and result.bound.closest:
        return "The tract was not reconstructed, so that bound rests on its expected course alone."
    if result.outcomes or result.definition:
        summary = outcome_summary(result.outcomes)
        reason = summary[0].lower() + summary[1:]
    else:
        reason = "the input holds no fiber and no voxel of a tract."
    return f"The tract was not reconstructed, so its distance is unknown: {reason}"


def _bootstrap(realizations: RealizationDistances, tells_contact: bool) -> str:
    total = len(realizations.minima_mm)
    with_fibers = total - realizations.empty_count
    basis = counted(total, "realization")
    if with_fibers < total:
        basis = f"the {with_fibers:,} of {basis} that found it"
    low, median, high = (realizations.percentile(p) or 0.0 for p in (5, 50, 95))
    contact = percent(realizations.contact_share)
    if median == 0:
        return f"The tract touches the tumor in {contact} of {basis}"
    if with_fibers == 1:
        return f"The tract {_relation(median)} in {basis}, which gives no range"
    spread = f"5th to 95th percentile {millimetres(low).removesuffix(' mm')} to {millimetres(high)}"
    touches = f", and touches it in {contact} of them" if tells_contact and realizations.contact_share else ""
    return f"The tract {_relation(median)} ({spread} over {basis}){touches}"


def _deterministic(result: TractResult, method: str) -> str:
    if result.closest is None:
        return f"{method} found no fiber"
    if result.closest.distance_mm == 0:
        return "the deterministic fibers touch it"
    return f"{method} gives {millimetres(result.closest.distance_mm)}"
