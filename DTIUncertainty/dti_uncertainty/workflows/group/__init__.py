"""A cohort as a group: its statistics, its tract atlas and its report."""

from collections.abc import Sequence
from pathlib import Path

from ...model.errors import Notice
from ...model.plans.cohort import SubjectResult
from .analysis import analyse
from .atlas import write_atlases
from .page import render_page
from .sample import sample_of
from .tables import write_tables

OUTPUTS = ("group-report.html", "statistics/*.csv", "atlas/*.nii.gz")
"""Patterns of the files that ``write_group`` may write."""


def write_group(
    results: Sequence[SubjectResult],
    subjects_folder: Path,
    out: Path,
    *,
    same_space: bool,
    random_seed: int,
    warnings: Sequence[Notice] = (),
) -> tuple[Notice, ...]:
    """Write the report, the statistics and, for scans in one space, the atlas.

    The report shows the caller's ``warnings`` about the cohort, and then its own, which are returned.
    """
    sample = sample_of(results)
    analysis = analyse(sample, random_seed)
    atlases, doubts = write_atlases(sample, subjects_folder, out) if same_space else ([], [])
    notices = tuple(dict.fromkeys([*sample.notices, *analysis.notices, *doubts]))
    write_tables(sample, analysis, atlases, out / "statistics")
    page = render_page(results, sample, analysis, atlases, [*warnings, *notices], same_space=same_space)
    (out / OUTPUTS[0]).write_text(page, encoding="utf-8", errors="replace")
    return notices
