"""The statistics as CSV files. A missing value is an empty cell, and diffusivities are in mm²/s."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from ...core.statistics.basics import Band
from ...formats.csv_table import write_csv
from ...model.plans.cohort import POSITIONS
from .analysis import Analysis
from .atlas import Atlas
from .sample import Sample

FORMAT = 1
PERCENT = np.linspace(0, 100, POSITIONS)
_BAND = "subjects mean sd ci_low ci_high"

_Row = Sequence[Any]


def write_tables(sample: Sample, analysis: Analysis, atlases: Sequence[Atlas], folder: Path) -> None:
    """Write every table of statistics into ``folder``, even one that has only its header."""
    tables: dict[str, tuple[str, Iterable[_Row]]] = {
        "anova": (
            "structure measure subjects left_out effect df df_error f epsilon p partial_eta_squared note",
            _variances(analysis),
        ),
        "correlations": ("tract method_1 method_2 subjects r ci_low ci_high p note", _counts(analysis)),
        "means": (f"tract method measure group {_BAND}", _means(sample, analysis)),
        "bands": (f"tract method measure group position_percent {_BAND}", _bands(sample, analysis)),
        "along-tract": (
            "tract method measure position_percent welch_f p_profile p_study permutations random_seed note",
            _tests(analysis),
        ),
        "atlases": (
            "tract method group subjects file",
            ((a.series.tract, a.series.method, a.group, a.subjects, a.file) for a in atlases),
        ),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, (header, rows) in tables.items():
        columns = header.split()
        write_csv(
            folder / f"{name}.csv", columns, (dict(zip(columns, row, strict=True)) for row in rows), FORMAT, 9
        )


def _variances(analysis: Analysis) -> Iterator[_Row]:
    for v in analysis.variances:
        start = v.structure, v.measure, v.subjects, ", ".join(v.left_out)
        for e in v.effects:
            note = v.note if e.p is not None else "No variance between subjects."
            yield *start, " x ".join(e.factors), *astuple(e)[1:], note
        if not v.effects:
            yield *start, *[None] * 7, v.note


def _counts(analysis: Analysis) -> Iterator[_Row]:
    for c in analysis.counts:
        yield c.tract, *c.methods, len(c.counts), *(astuple(c.result) if c.result else [None] * 4), c.note


def _at(band: Band, n: int) -> _Row:
    return band.count[n], band.mean[n], band.sd[n], band.low[n], band.high[n]


def _means(sample: Sample, analysis: Analysis) -> Iterator[_Row]:
    for a in analysis.along:
        for group, band in zip(sample.groups, a.means, strict=True):
            yield a.series.tract, a.series.method, a.measure, group, *_at(band, 0)


def _bands(sample: Sample, analysis: Analysis) -> Iterator[_Row]:
    for a in analysis.along:
        for group, band in zip(sample.groups, a.bands, strict=True):
            for n, percent in enumerate(PERCENT):
                yield a.series.tract, a.series.method, a.measure, group, percent, *_at(band, n)


def _tests(analysis: Analysis) -> Iterator[_Row]:
    for a in analysis.along:
        start = a.series.tract, a.series.method, a.measure
        if not a.test or not analysis.tests:
            yield *start, *[None] * 6, analysis.note
            continue
        for percent, f, p, p_study in zip(PERCENT, a.test.f, a.test.p, a.test.p_study, strict=True):
            note = "Too few subjects, or no variance." if np.isnan(p) else ""
            yield *start, percent, f, p, p_study, analysis.tests.permutations, analysis.random_seed, note
