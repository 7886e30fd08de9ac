"""Makes a bundle's fibers run the same way, whichever way each was stored."""

import numpy as np
from scipy.spatial import KDTree

from ...model.geometry.bundle import Bundle
from .nearest import nearest_of
from .sampling import equal_points, resample, tangents

_CANDIDATES = 30
_BESIDE_MM = 4.0
_LEAST_VOTES = 1.5  # of points 3 mm apart


def orient_alike(bundle: Bundle) -> Bundle:
    """Return the fibers running as the backbone fiber does: towards right, anterior or superior."""
    if not len(bundle):
        return bundle
    spans = bundle.points[bundle.offsets[1:] - 1] - bundle.points[bundle.offsets[:-1]]
    bundle = reversed_where(bundle, spans[np.arange(len(spans)), np.abs(spans).argmax(axis=1)] < 0)
    backbone, coarse = resample(bundle.subset([backbone_fiber(bundle)]), 1.0), resample(bundle, 3.0)
    gaps, nearest = nearest_of(backbone.points, coarse.points)
    votes = np.sum(tangents(coarse) * tangents(backbone)[nearest], axis=1) / (1 + gaps)
    return reversed_where(bundle, np.bincount(coarse.fiber_of_point(), votes) < 0)


def orient_by_neighbours(bundle: Bundle) -> Bundle:
    """Return the fibers running as their neighbours do, even round a bend that no one fiber spans."""
    bundle = orient_alike(bundle)
    coarse = resample(bundle, 3.0)
    headings, fibers = tangents(coarse), coarse.fiber_of_point()
    signs = np.zeros(len(bundle))
    signs[backbone_fiber(bundle)] = 1
    newest = signs != 0
    while newest.any():
        guide, rest = np.flatnonzero(newest[fibers]), np.flatnonzero(signs[fibers] == 0)
        gaps, nearest = KDTree(coarse.points[guide]).query(
            coarse.points[rest], distance_upper_bound=_BESIDE_MM
        )
        rest, beside = rest[np.isfinite(gaps)], guide[nearest[np.isfinite(gaps)]]
        agreement = np.sum(headings[rest] * headings[beside], axis=1) * signs[fibers[beside]]
        votes = np.bincount(fibers[rest], agreement, len(bundle))
        newest = np.abs(votes) >= _LEAST_VOTES
        signs[newest] = np.sign(votes[newest])
    return reversed_where(bundle, signs < 0)


def backbone_fiber(bundle: Bundle) -> int:
    """The fiber that the bundle's points lie nearest to, which makes it both long and central."""
    lengths = bundle.lengths_mm()
    longer = np.flatnonzero(lengths >= np.median(lengths))
    candidates = longer[np.linspace(0, len(longer) - 1, min(len(longer), _CANDIDATES)).astype(int)]
    cloud = equal_points(bundle.thinned(50), 12).reshape(-1, 3)
    lines = resample(bundle.subset(candidates), 2.0)
    return int(candidates[np.argmin([nearest_of(line, cloud)[0].sum() for line in lines])])


def reversed_where(bundle: Bundle, flags: np.ndarray) -> Bundle:
    """Return the bundle with the flagged fibers, and their point data, running the other way."""
    fibers, rows = bundle.fiber_of_point(), np.arange(len(bundle.points))
    rows = np.where(flags[fibers], bundle.offsets[fibers] + bundle.offsets[fibers + 1] - 1 - rows, rows)
    return Bundle(
        bundle.points[rows], bundle.offsets, {name: a[rows] for name, a in bundle.point_data.items()}
    )
