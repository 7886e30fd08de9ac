"""Who takes part in the statistics, and their values as arrays with one row per subject."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...model.errors import Notice
from ...model.plans.cohort import POSITIONS, SubjectResult, TractSummary

EVERYONE = "all subjects"
_ODD_LENGTH = 0.25


@dataclass(frozen=True, eq=False)
class Series:
    """One tract by one method, for each subject; None where it was not asked for."""

    tract: str
    method: str
    summaries: tuple[TractSummary | None, ...]

    @property
    def reconstructed(self) -> list[TractSummary | None]:
        """Each subject's summary, or None where the tract was not sought or has no fiber."""
        return [s if s and s.status == "ok" else None for s in self.summaries]

    @property
    def ends(self) -> tuple[str, str]:
        """The words for the tract's two ends, as most subjects have them."""
        named = Counter((s.ends[0], s.ends[1]) for s in self.reconstructed if s and all(s.ends))
        return named.most_common(1)[0][0] if named else ("", "")

    @property
    def length_mm(self) -> float:
        """The tract's median length over the subjects, or NaN if none has one."""
        lengths = [s.length_mm for s in self.reconstructed if s and np.isfinite(s.length_mm)]
        return float(np.median(lengths)) if lengths else np.nan

    def counts(self) -> np.ndarray:
        """Return each subject's fiber count: 0 for a tract that was not found, NaN if it was not sought."""
        return np.array([s.fiber_count if s else np.nan for s in self.summaries], float)

    def means(self, measure: str) -> np.ndarray:
        """Return each subject's mean of the measure over the whole tract, or NaN."""
        return np.array([s.means.get(measure, np.nan) if s else np.nan for s in self.reconstructed], float)

    def profiles(self, measure: str) -> np.ndarray:
        """Return the measure as (subjects, POSITIONS), with every profile starting from the same end."""
        rows, backwards = np.full((len(self.summaries), POSITIONS), np.nan), self.ends[::-1]
        for row, summary in zip(rows, self.reconstructed, strict=True):
            if summary and measure in summary.profiles:
                turned = all(backwards) and tuple(summary.ends) == backwards
                row[:] = summary.profiles[measure][:: -1 if turned else 1]
        return rows


@dataclass(frozen=True, eq=False)
class Sample:
    """Independent subjects. ``member`` indexes ``groups``, and a structure is a tract or a pair."""

    ids: tuple[str, ...]
    groups: tuple[str, ...]
    member: np.ndarray
    series: tuple[Series, ...]
    structures: tuple[tuple[str, tuple[str, ...]], ...]
    left_out: dict[str, str]  # why, for subjects that did not fail
    notices: tuple[Notice, ...]

    def of(self, tract: str) -> list[Series]:
        """Return the tract's series, one per method."""
        return [series for series in self.series if series.tract == tract]

    def named(self, chosen: Iterable[bool]) -> list[str]:
        """Return the ids of the subjects whose flag in ``chosen`` is set."""
        return [name for name, flag in zip(self.ids, chosen, strict=True) if flag]


def listed(names: Sequence[str], most: int = 10) -> str:
    """Join names for a message, and count those beyond ``most``.

    >>> listed(["a", "b", "c"], 2)
    'a, b and 1 more'
    """
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def sample_of(results: Sequence[SubjectResult]) -> Sample:
    """Take each person's first scan that did not fail; if there are groups, only of those in one."""
    grouped = any(result.group for result in results)
    people: dict[str, SubjectResult] = {}
    ungrouped, repeated = [], []
    for result in (result for result in results if result.status == "ok"):
        if grouped and not result.group:
            ungrouped.append(result.id)
        elif people.setdefault(result.participant or result.id, result) is not result:
            repeated.append(result.id)
    notices, left_out = [], dict[str, str]()
    for code, names, reason in (
        ("group-missing", ungrouped, "No group is given"),
        ("group-repeated-scans", repeated, "Only a person's first scan counts, as scans of one are alike"),
    ):
        if names:
            left_out |= dict.fromkeys(names, reason)
            notices.append(Notice(code, f"{reason}. Left out of the statistics: {listed(names)}."))
    subjects = list(people.values())
    ids, groups = tuple(s.id for s in subjects), tuple(dict.fromkeys(s.group for s in subjects))
    tables = [{(t.tract, t.method): t for t in subject.tracts} for subject in subjects]
    keys = dict.fromkeys(key for table in tables for key in table)
    series = tuple(Series(*key, tuple(table.get(key) for table in tables)) for key in keys)
    return Sample(
        ids,
        tuple(group or EVERYONE for group in groups),
        np.array([groups.index(subject.group) for subject in subjects], int),
        series,
        _structures(summary for subject in subjects for summary in subject.tracts),
        left_out,
        (*notices, *(notice for one in series for notice in _doubts(one, ids))),
    )


def _structures(summaries: Iterable[TractSummary]) -> tuple[tuple[str, tuple[str, ...]], ...]:
    families: dict[str, dict[str, TractSummary]] = {}
    for summary in summaries:
        families.setdefault(summary.structure.casefold(), {})[summary.tract] = summary
    structures: list[tuple[str, tuple[str, ...]]] = []
    for family in families.values():
        sided = sorted((s for s in family.values() if s.side), key=lambda s: s.side)
        pair = tuple(s.tract for s in sided) if [s.side for s in sided] == ["left", "right"] else ()
        if pair:
            structures.append((sided[0].structure, pair))
        structures += [(tract, (tract,)) for tract in family if tract not in pair]
    return tuple(structures)


def _doubts(series: Series, ids: Sequence[str]) -> Iterable[Notice]:
    """Warn where a position along the tract may not be the same place in every subject."""
    with_fibers = [
        (name, summary) for name, summary in zip(ids, series.reconstructed, strict=True) if summary
    ]
    usual, ends, where = series.length_mm, set(series.ends), f"{series.tract} ({series.method})"
    if odd := [name for name, s in with_fibers if abs(s.length_mm - usual) > _ODD_LENGTH * usual]:
        yield Notice(
            "group-lengths-differ",
            f"{where} is over {_ODD_LENGTH:.0%} longer or shorter than the usual {usual:.0f} mm in "
            f"{listed(odd)}, so a position along it is another place there. Check their fibers.",
        )
    if odd := [name for name, s in with_fibers if all(s.ends) and set(s.ends) != ends]:
        yield Notice(
            "group-ends-differ",
            f"{where} does not run from {' to '.join(series.ends)} in {listed(odd)}, as it does in the "
            "others, so their profiles may be reversed. Check their fibers.",
        )
