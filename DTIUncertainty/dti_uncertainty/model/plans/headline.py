"""Each tract's one distance, and the few words that go with it, alike in every view of a plan."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import Notice
from ..geometry.region import Mask
from .results import ClosestPair, Plan, TractResult
from .whole import CONTACT_BOUND_MM, FAR_MM, PART_STATES
from .wording import (
    BRANCHES_MAY_BE_NEARER,
    NEARER_PART,
    listed,
    nearer_than_bound,
    nearest_part,
    rounded_down,
)

_TOLD_BY_HEADLINE = {
    "part-not-found", "part-thin", "part-not-scanned", "part-left-out", "not-reconstructed", NEARER_PART,
}  # fmt: skip
_ABOUT_THE_CORE = {
    "deterministic-stray", "empty-realizations", "few-fibers", "few-realizations", "fibers-split",
    "fibers-stop-near-tumor", "frequent-strays", "no-deterministic-fibers",
}  # fmt: skip
_ROUTINE = {
    "baseline-relabelled", "dicom-note", "dicom-series-chosen", "fiber-space-ignored", "gain-matched",
    "gradient-length-scales-b", "high-shells-unused", "scene-skipped", "shell-for-odf",
    "trace-volume-dropped",
}  # fmt: skip

_OFF_CENTRE_MM = 15.0  # a tumor this far from the brain's middle has a medial and a lateral side
_SURROUNDED_SHARE = 0.8
_NOTABLY_NEARER_MM = 1.0  # fibers that pass the bound by less are told only in the full answer


@dataclass(frozen=True)
class Headline:
    """What a reader is told first about one tract. A text that does not apply is empty."""

    number: int  # the tract's position in the plan, from 0
    name: str
    id: str | None
    distance_mm: float | None  # less the allowance and rounded down; None if unknown
    is_bound: bool  # False for an imported tract, whose distance is only measured
    reason: str = ""  # a clause that says why the distance is unknown
    part: str = ""  # such as "the hand fibers"
    place: str = ""  # such as "behind and medial to the tumor"
    missing: str = ""  # such as "Not found: the face fibers."
    caution: str = ""  # whole sentences on what may be nearer than the distance, or does touch
    focus: tuple[float, ...] | None = None  # the RAS point on the tumor where the tract is nearest

    @property
    def may_touch(self) -> bool:
        """Whether the distance is known, and too small to rule out contact."""
        return self.distance_mm is not None and self.distance_mm < CONTACT_BOUND_MM

    @property
    def is_far(self) -> bool:
        """Whether the tract is known to lie beyond ``FAR_MM``, with no hint that some of it may be nearer."""
        return self.distance_mm is not None and self.distance_mm > FAR_MM and not self.caution

    @property
    def figure(self) -> str:
        """The one distance: "at least 6.3 mm", "may touch", "unknown", or "6.3 mm" without a bound."""
        if self.distance_mm is None:
            return "unknown"
        if self.may_touch:
            return "may touch"
        return f"{'at least ' if self.is_bound else ''}{self.distance_mm:.1f} mm"

    @property
    def where(self) -> str:
        """The nearest part and its place, such as "the hand fibers, behind the tumor"."""
        return ", ".join(filter(None, [self.part, self.place]))

    @property
    def remarks(self) -> str:
        """Whole sentences: why the distance is unknown, what was not found and what may be nearer."""
        unknown = f"It may touch the tumor: {self.reason}." if self.reason else ""
        return " ".join(filter(None, [unknown, self.missing, self.caution]))

    @property
    def line(self) -> str:
        """The whole headline as one line of text."""
        where = f" ({self.where})" if self.where else ""
        return f"{self.name}: {self.figure}{where}. {self.remarks}".rstrip()


def headlines(plan: Plan) -> tuple[Headline, ...]:
    """Return the headline of each of the plan's tracts, nearest first."""
    figures = [result.distance_mm for result in plan.tracts]
    # Among tracts that may all touch the tumor, the one whose core is nearest comes first.
    ties = [
        (one.lower_bound or 0, np.inf if one.deterministic is None else one.deterministic) for one in figures
    ]
    return nearest_first(headline(plan, number) for number in sorted(range(len(ties)), key=ties.__getitem__))


def nearest_first(unordered: Iterable[Headline]) -> tuple[Headline, ...]:
    """Return the headlines in order. An unknown distance may be contact, and so follows that directly."""
    unknown = CONTACT_BOUND_MM - 1e-6
    return tuple(sorted(unordered, key=lambda one: unknown if one.distance_mm is None else one.distance_mm))


def headline(plan: Plan, number: int) -> Headline:
    """Return the headline of the plan's tract ``number``, counted from 0."""
    result = plan.tracts[number]
    identity = number, result.name, result.definition.id if result.definition else None
    if (pair := headline_pair(plan, result)) is None:
        return Headline(*identity, None, False, _reason(result), missing=_missing(result))
    place, focus = _place(plan, result, pair)
    return Headline(
        *identity,
        distance_mm=rounded_down(max(pair.distance_mm - result.allowance_mm, 0.0)),
        is_bound=result.bound is not None,
        part=nearest_part(result),
        place=place,
        missing=_missing(result),
        caution=_caution(result, pair),
        focus=tuple(focus.tolist()),
    )


def headline_pair(plan: Plan, result: TractResult) -> ClosestPair | None:
    """Return the bound's closest pair or, where no bound was sought, the nearest of all that was measured."""
    if result.bound:
        return result.bound.closest
    on_map = result.graph.at(plan.settings.margin_level) if result.graph else None
    pairs = filter(None, [result.closest, on_map, result.boundary_closest])
    return min(pairs, key=lambda pair: pair.distance_mm, default=None)


def tract_state(result: TractResult) -> str:
    """Return in a few words how many of a tract's parts were found, such as "3 of 4 found"."""
    if not (result.whole and (parts := result.whole.parts)):
        return "drawn" if result.status == "ok" else "not found"
    states = [part.status for part in parts]
    if len(set(states)) == 1 and not result.whole.left_out:
        return "all parts found" if states[0] == "found" else PART_STATES[states[0]]
    return f"{states.count('found')} of {len(states) + len(result.whole.left_out)} found"


def far_line(far: Sequence[Headline]) -> str:
    """Return the one sentence that far tracts share, or an empty text for none."""
    names = [f"{one.name} {int(one.distance_mm or 0)}{'*' if one.remarks else ''}" for one in far]
    lead = f"Over {FAR_MM:g} mm away ({'at least, ' if all(one.is_bound for one in far) else ''}in mm)"
    starred = " *Not shown in full by this scan." if any(one.remarks for one in far) else ""
    return f"{lead}: {', '.join(names)}.{starred}" if far else ""


def changes_reading(notice: Notice, has_whole_bound: bool = False) -> bool:
    """Return whether a warning belongs beside the headlines, as does any that is not listed here.

    A tract's bound that rests on the whole tract does not depend on how its core was tracked.
    """
    if has_whole_bound and notice.code in _ABOUT_THE_CORE:
        return False
    return notice.code not in _ROUTINE | _TOLD_BY_HEADLINE


def key_warnings(plan: Plan) -> tuple[Notice, ...]:
    """Return the warnings that change the reading, each once. A tract's own begin with its name."""
    names: dict[Notice, list[str]] = {}
    for result in plan.tracts:
        has_whole_bound = bool(result.whole and result.bound and result.bound.closest)
        for notice in result.warnings:
            if changes_reading(notice, has_whole_bound):
                names.setdefault(notice, []).append(result.name)
    own = [
        Notice(notice.code, f"{listed(some)}: {notice.message}") if len(some) < len(plan.tracts) else notice
        for notice, some in names.items()
    ]
    return tuple(dict.fromkeys([*filter(changes_reading, plan.warnings), *own]))


def _reason(result: TractResult) -> str:
    if result.status != "ok":
        return "it was not reconstructed"
    return result.bound.reason if result.bound else "no voxel of its map reaches the margin level"


def _missing(result: TractResult) -> str:
    if not (whole := result.whole):
        return ""
    sentences = []
    for status, words in PART_STATES.items():
        phrases = [part.phrase for part in whole.parts if part.status == status]
        if phrases and status != "found":
            all_parts = "every part" if status == "not-scanned" else "the whole tract"
            which = all_parts if len(phrases) == len(whole.parts) else listed(phrases)
            sentences.append(f"{words.capitalize()}: {which}.")
    if whole.left_out:
        sentences.append(f"Ruled out by your regions, and not covered: {listed(whole.left_out)}.")
    return " ".join(sentences)


def _caution(result: TractResult, pair: ClosestPair) -> str:
    if (left_mm := pair.distance_mm - result.allowance_mm) < CONTACT_BOUND_MM:
        return "Tracked fibers reach the tumor." if result.distance_mm.deterministic == 0 else ""
    if not result.bound:
        return ""
    notable_mm = min(max(left_mm - _NOTABLY_NEARER_MM, CONTACT_BOUND_MM), FAR_MM)
    strays = nearer_than_bound(result, within_mm=notable_mm)
    undrawn = [notice.message for notice in result.warnings if notice.code == NEARER_PART]
    return " ".join(filter(None, [strays, *undrawn, "" if result.whole else BRANCHES_MAY_BE_NEARER]))


def _place(plan: Plan, result: TractResult, pair: ClosestPair) -> tuple[str, np.ndarray]:
    """Return the words for the tumor's side that faces the tract, and a point of the tumor there."""
    vertices = plan.tumor.surface.vertices
    centre, focus, faced = vertices.mean(axis=0), pair.tumor_point, pair.tract_point
    if pair.distance_mm == 0 and result.bound and result.bound.margin:  # the middle of the contact counts
        covered = vertices[Mask(result.bound.margin.mask).contains(vertices)]
        if len(covered) > _SURROUNDED_SHARE * len(vertices):
            return "all around the tumor", centre
        if len(covered):
            faced = covered.mean(axis=0)
            focus = covered[np.linalg.norm(covered - faced, axis=1).argmin()]
    direction = faced - centre
    if pair.distance_mm == 0 and np.linalg.norm(direction) < np.ptp(vertices, axis=0).min() / 8:
        return "through or around the tumor", focus
    sides = _across(plan, centre), ("behind", "in front of"), ("below", "above")
    main = [
        axis
        for axis in np.argsort(-np.abs(direction))[:2]
        if abs(direction[axis]) >= 0.5 * np.abs(direction).max()
    ]
    return f"{' and '.join(sides[axis][int(direction[axis] > 0)] for axis in main)} the tumor", focus


def _across(plan: Plan, centre: np.ndarray) -> tuple[str, str]:
    """Return the words for the tumor's left and right side."""
    if plan.scan and len(brain := np.argwhere(plan.scan.mask.data[::2, ::2, ::2])):
        across = plan.scan.mask.grid.to_ras(2 * brain)[:, 0]
        offset = centre[0] - across.mean()
        if np.ptp(across) > 100 and abs(offset) > _OFF_CENTRE_MM:  # only a whole brain has a middle
            return ("medial to", "lateral to") if offset > 0 else ("lateral to", "medial to")
    return "left of", "right of"
