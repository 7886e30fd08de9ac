"""A cohort's subjects, and what is kept of each: a few kilobytes, so that hundreds fit in memory."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..errors import Notice
from .results import Distances

POSITIONS = 100
"""A profile's length. Its positions lie evenly from one end of the subject's own tract to the other."""

_WORDS = re.compile(r"[^\W_]+")
_CAMEL = re.compile(r"(?<=[a-zA-Z\d])(?=(?:Left|Right)$)|(?:(?<=^[Ll]eft)|(?<=^[Rr]ight))(?=[A-Z])")
_SIDES = {"left": "left", "l": "left", "lh": "left", "right": "right", "r": "right", "rh": "right"}


@dataclass(frozen=True)
class Subject:
    """One scan and what belongs to it. ``tumor`` and ``mask`` are regions, as the command line takes them."""

    id: str
    dwi: Path
    group: str = ""
    tumor: str | None = None
    protocol: Path | None = None  # in place of the cohort's
    bval: Path | None = None
    bvec: Path | None = None
    mask: str | None = None
    participant: str = ""  # the person, where ``id`` is one of several sessions or runs
    problem: str = ""  # why it cannot be run, if that is known beforehand


@dataclass(frozen=True, eq=False)
class TractSummary:
    """One tract of one subject, by one method. Diffusivities are in mm²/s.

    ``means`` and ``profiles`` have the keys fa, md, ad and rd, and hold NaN where there is no value.
    """

    tract: str  # as the protocol names it
    method: str
    structure: str  # the name without its side, which left and right share
    side: str  # "left" or "right", as the name says; else ""
    fiber_count: float  # per realization, for a probabilistic method
    means: dict[str, float]
    profiles: dict[str, np.ndarray]  # each (POSITIONS,)
    ends: tuple[str, str] = ("", "")  # of the first and the last position, such as ("inferior", "superior")
    length_mm: float = float("nan")  # from the first position to the last
    distances: Distances | None = None  # if the subject has a tumor
    # The 1 mm mask (0 or 1) or reproducibility map (0 to 1), relative to the folder of all subjects. It is
    # in the scan's space, and its extent differs between subjects. None without fibers.
    visits: str | None = None
    warnings: tuple[Notice, ...] = ()
    span_mm: tuple[float, float, float] = (0, 0, 0)  # from end to end in RAS, mirrored if it lies on the left

    @property
    def status(self) -> str:
        """'ok', or 'not-reconstructed' if there is no fiber."""
        return "ok" if self.fiber_count else "not-reconstructed"


@dataclass(frozen=True, eq=False)
class SubjectResult:
    """One subject. A failed one has a ``message`` and no tracts."""

    id: str
    group: str = ""  # "" for none
    status: str = "ok"  # or "failed"
    message: str = ""
    warnings: tuple[Notice, ...] = ()
    tracts: tuple[TractSummary, ...] = ()
    folder: str = ""  # its own, within the folder of all subjects
    participant: str = ""  # results that share it are scans of one person; "" if ``id`` is the person
    reused: bool = field(default=False, compare=False)  # an earlier run's result was still valid


@dataclass(frozen=True, eq=False)
class Cohort:
    """Every subject in the order given, and the warnings about them as a group."""

    subjects: tuple[SubjectResult, ...]
    warnings: tuple[Notice, ...] = ()


def filled(text: str, subject: str, participant: str = "") -> str:
    """Return the text with {subject} and {participant} replaced.

    >>> filled("{participant}/{subject}.nii", "sub-1_ses-2", "sub-1")
    'sub-1/sub-1_ses-2.nii'
    """
    names = {"{subject}": subject, "{participant}": participant or subject}
    return re.sub(r"\{(subject|participant)\}", lambda match: names[match[0]], text)


def split_side(name: str) -> tuple[str, str]:
    """A tract's name without its side, and the side.

    >>> split_side("Left CST"), split_side("SLF_R"), split_side("fornix")
    (('CST', 'left'), ('SLF', 'right'), ('fornix', ''))
    """
    words = _WORDS.findall(_CAMEL.sub(" ", name))
    sides = [word for word in words if word.lower() in _SIDES]
    if len(sides) != 1 or len(words) == 1:
        return (name, "") if len(sides) != 1 else ("tract", _SIDES[sides[0].lower()])
    return " ".join(word for word in words if word != sides[0]), _SIDES[sides[0].lower()]
