"""A sample's statistics. Where there can be no test, a note says why."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...core.statistics.anova import Effect, mixed_anova
from ...core.statistics.basics import Band, Untestable, band
from ...core.statistics.correlation import Correlation, correlation
from ...core.statistics.permutation import FEWEST, ProfileTest, ProfileTests, compare_profiles
from ...model.analysis.profile import TENSOR_MEASURES
from ...model.errors import Notice
from .sample import Sample, Series, listed


@dataclass(frozen=True, eq=False)
class Variance:
    """The analysis of variance of one measure, in a tract or a pair of them."""

    structure: str
    tracts: tuple[str, ...]
    measure: str
    subjects: int
    left_out: tuple[str, ...]
    effects: tuple[Effect, ...]
    note: str


@dataclass(frozen=True, eq=False)
class Counts:
    """One tract's fiber counts by two methods."""

    tract: str
    methods: tuple[str, str]
    counts: np.ndarray  # (subjects that have both, 2)
    member: np.ndarray
    result: Correlation | None
    note: str


@dataclass(frozen=True, eq=False)
class Along:
    """One measure of a series. ``means`` and ``bands`` have one entry per group."""

    series: Series
    measure: str
    means: tuple[Band, ...]  # over the whole tract, as one column
    bands: tuple[Band, ...]
    test: ProfileTest | None = None


@dataclass(frozen=True, eq=False)
class Analysis:
    """All of a sample's statistics. If ``tests`` is None, ``note`` says why."""

    variances: tuple[Variance, ...]
    counts: tuple[Counts, ...]
    along: tuple[Along, ...]
    tests: ProfileTests | None
    note: str
    random_seed: int
    notices: tuple[Notice, ...]


def analyse(sample: Sample, random_seed: int) -> Analysis:
    """Run every test, for every tract and measure."""
    variances = [_variance(sample, *structure, m) for structure in sample.structures for m in TENSOR_MEASURES]
    along = [_along(sample, series, measure) for series in sample.series for measure in TENSOR_MEASURES]
    notices = [
        Notice(
            "group-incomplete",
            f"Left out of the analysis of variance of {v.structure}, for lack of a value or of a second "
            f"complete subject in their group: {listed(v.left_out)}.",
        )
        for v in variances
        if v.left_out
    ]
    sizes, tests, note = np.bincount(sample.member), None, ""
    used = sizes[sample.member] >= FEWEST
    if not sample.ids:
        note = "No subject could be analysed, so there are no statistics."
    elif len(sample.groups) == 1:
        note = "There is only one group, so no groups are compared."
    else:
        try:
            profiles = [a.series.profiles(a.measure)[used] for a in along]
            tests = compare_profiles(profiles, sample.member[used], random_seed)
            along = [replace(a, test=test) for a, test in zip(along, tests.profiles, strict=True)]
        except Untestable as reason:
            note = str(reason)
    if note and len(sample.groups) != 1:
        notices.append(Notice("group-untested", note))
    elif tests and (small := [g for g, size in zip(sample.groups, sizes, strict=True) if size < FEWEST]):
        text = f"Groups of fewer than {FEWEST} subjects are not tested along the tracts: {listed(small)}."
        notices.append(Notice("group-small", text))
    blank = (a.series for a in along if a.test and np.isnan(a.test.p).all())
    if names := [f"{series.tract} ({series.method})" for series in dict.fromkeys(blank)]:
        text = (
            f"Too few subjects have values that vary, so the groups are not compared along {listed(names)}."
        )
        notices.append(Notice("group-untested", text))
    counts = tuple(_counts(sample))
    return Analysis(tuple(variances), counts, tuple(along), tests, note, random_seed, tuple(notices))


def _variance(sample: Sample, structure: str, tracts: tuple[str, ...], measure: str) -> Variance:
    cells = {(s.tract, s.method): s.means(measure) for tract in tracts for s in sample.of(tract)}
    methods, missing = dict.fromkeys(method for _, method in cells), np.full(len(sample.ids), np.nan)
    values = np.array([[cells.get((t, method), missing) for t in tracts] for method in methods]).T
    used = np.asarray(np.isfinite(values).all(axis=(1, 2)))
    sizes = np.bincount(sample.member[used], minlength=len(sample.groups))
    if (sizes > 1).any():
        used &= sizes[sample.member] > 1
    effects: tuple[Effect, ...] = ()
    try:
        effects, note = mixed_anova(values[used], sample.member[used], ("hemisphere", "method")), ""
    except Untestable as reason:
        note = str(reason)
    if len(sample.groups) > 1 and np.sum(sizes > 1) == 1:
        note = "Only one group has 2 or more complete subjects, so no groups are compared."
    return Variance(structure, tracts, measure, int(used.sum()), tuple(sample.named(~used)), effects, note)


def _along(sample: Sample, series: Series, measure: str) -> Along:
    means, profiles = series.means(measure)[:, None], series.profiles(measure)
    rows = [sample.member == group for group in range(len(sample.groups))]
    return Along(series, measure, tuple(band(means[r]) for r in rows), tuple(band(profiles[r]) for r in rows))


def _counts(sample: Sample) -> Iterator[Counts]:
    for tract in (tract for _, tracts in sample.structures for tract in tracts):
        for first, second in itertools.combinations(sample.of(tract), 2):
            counts = np.column_stack([first.counts(), second.counts()])
            both = np.isfinite(counts).all(axis=1)
            try:
                result, note = correlation(*counts[both].T), ""
            except Untestable as reason:
                result, note = None, str(reason)
            yield Counts(
                tract, (first.method, second.method), counts[both], sample.member[both], result, note
            )
