"""Courses for a tract that is defined by drawn regions: the mean lines of the branches between them."""

from collections.abc import Sequence

import numpy as np

from ...model.geometry.bundle import Bundle
from ...model.geometry.region import Region
from ..bundles.sampling import equal_points
from .guided import Corridor

_POINTS = 16
_BRANCH_MM = 9.0  # a fiber belongs to a branch if it nowhere lies farther from its line
_LEAST_SHARE, _LEAST_FIBERS = 0.004, 4
_MOST_COURSES = 16
_SEARCH_MM = 4.0  # how far beyond a branch's own fibers the guided ones are sought


def between(fibers: Bundle, regions: Sequence[Region], beyond_steps: int = 0) -> Bundle:
    """Return each fiber's stretch through all regions and ``beyond_steps`` more, from the first region on."""
    inside, stretches = np.array([region.contains(fibers.points) for region in regions]), []
    for start, end in zip(fibers.offsets[:-1], fibers.offsets[1:], strict=True):
        hits = [np.flatnonzero(flags) for flags in inside[:, start:end]]
        if not len(hits[0]) or not all(map(len, hits)):
            continue
        first = hits[0][len(hits[0]) // 2]
        entries = [rows[np.abs(rows - first).argmin()] for rows in hits]
        outside = np.r_[-1, np.flatnonzero(~inside[:, start:end].any(axis=0)), end - start]
        low, high = outside[outside < min(entries)].max() + 1, outside[outside > max(entries)].min()
        stretch = fibers.points[start:end][max(low - beyond_steps, 0) : high + beyond_steps]
        stretches.append(stretch if entries[-1] >= first else stretch[::-1])
    return Bundle.from_fibers(stretch for stretch in stretches if len(stretch) > 1)


def branch_corridors(fibers: Bundle) -> list[Corridor]:
    """Group fibers into branches, and return a corridor around each but those of a few stray fibers."""
    if not len(fibers):
        return []
    lines = equal_points(fibers, _POINTS)
    corridors: list[Corridor] = []
    least = max(_LEAST_FIBERS, _LEAST_SHARE * len(lines))
    while len(lines) >= least and len(corridors) < _MOST_COURSES:
        leaders = lines[:: 1 + len(lines) // 40]
        middle = leaders[np.argmax([(_gaps(lines, line)[0] < _BRANCH_MM).sum() for line in leaders])]
        for _ in range(3):
            gaps, aligned = _gaps(lines, middle)
            members = gaps < max(_BRANCH_MM, gaps.min() + 1e-3)
            middle = aligned[members].mean(axis=0)
        if members.sum() < least:
            break
        offsets = np.linalg.norm(aligned[members] - middle, axis=2)
        corridors.append(Corridor(middle, np.percentile(offsets, 90, axis=0) + _SEARCH_MM))
        lines = lines[~members]
    return corridors


def _gaps(lines: np.ndarray, middle: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each line's largest distance from ``middle``, and the lines turned to run as it does."""
    forward, backward = (np.sum((way - middle) ** 2, axis=2).max(axis=1) for way in (lines, lines[:, ::-1]))
    return np.sqrt(np.minimum(forward, backward)), np.where(
        (forward <= backward)[:, None, None], lines, lines[:, ::-1]
    )
