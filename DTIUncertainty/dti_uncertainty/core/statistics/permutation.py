"""Permutation tests between groups along profiles, corrected by the maximum statistic.

A subject's label moves with all its profiles, gaps included. So the tests are exact if the groups do not
differ, however positions, measures and methods are correlated, and whatever is missing.

Relabelling mixes the groups' spreads, so even Welch's statistic is too often significant if a small group
varies more. A wild bootstrap keeps each subject in its group, and a position's p is the larger of the two.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .basics import ALPHA, ROUNDING, Untestable

PERMUTATIONS = 10_000
FEWEST = 3
"""A group takes part at a position where this many of its subjects have a value."""
_BATCH = 250
_TIE = 1e-9


@dataclass(frozen=True, eq=False)
class ProfileTest:
    """Per position, NaN where nothing was tested.

    ``p`` is corrected for the positions of this profile, and ``p_study`` for those of all profiles.
    """

    f: np.ndarray
    p: np.ndarray
    p_study: np.ndarray


@dataclass(frozen=True, eq=False)
class ProfileTests:
    """``exhaustive``: the ``permutations`` were all that exist."""

    profiles: tuple[ProfileTest, ...]
    permutations: int
    exhaustive: bool


def compare_profiles(
    profiles: Sequence[np.ndarray],
    groups: np.ndarray,
    random_seed: int,
    permutations: int = PERMUTATIONS,
    *,
    same_spread: bool = False,
) -> ProfileTests:
    """Each profile is (subjects, positions), with NaN for a missing value. The tests are two-sided.

    ``same_spread`` assumes that the groups vary alike, and gives the p of the relabellings alone.
    """
    _, member, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    if np.sum(sizes >= FEWEST) < 2:
        raise Untestable(f"Tests along the tracts need two or more groups of at least {FEWEST} subjects.")
    possible = math.factorial(len(member)) // math.prod(map(math.factorial, sizes))
    namings = math.prod(map(math.factorial, np.unique(sizes, return_counts=True)[1]))
    if namings / possible > ALPHA:
        raise Untestable(
            f"Groups of {' and '.join(map(str, sizes))} subjects are too small for tests along the tracts: "
            f"no difference, however large, could give a p below {namings / possible:.2g}."
        )
    random = np.random.default_rng(random_seed)
    if exhaustive := possible <= permutations:
        labels = np.array(list(_all_labellings(tuple(sizes))))
    else:
        shuffled = random.permuted(np.tile(member, (permutations - 1, 1)), axis=1)
        labels = np.vstack([member, shuffled])
    signs = None if same_spread else random.choice([-1.0, 1.0], (permutations - 1, len(member)))
    observed, maxima = [], []
    for values in map(_scaled, profiles):
        observed.append(_welch(*_sums(values, member[None], len(sizes))))
        nulls: list[Iterable[tuple[np.ndarray, np.ndarray]]] = [
            (_welch(*_sums(values, batch, len(sizes))) for batch in _batches(labels))
        ]
        if signs is not None:  # as among the labellings, the data themselves count once
            nulls.append(itertools.chain(observed[-1:], _wild(values, member, signs)))
        maxima.append([np.concatenate([score.max(axis=1) for _, score in null]) for null in nulls])
    if not any(np.isfinite(score).any() for _, score in observed):
        raise Untestable(
            f"At no position do two groups each have {FEWEST} or more subjects whose values vary, "
            "so nothing is tested along the tracts."
        )
    overall = [np.max(null, axis=0) for null in zip(*maxima, strict=True)]
    tests = (
        ProfileTest(f[0], _share_reaching(score[0], own), _share_reaching(score[0], overall))
        for (f, score), own in zip(observed, maxima, strict=True)
    )
    return ProfileTests(tuple(tests), len(labels), exhaustive)


def stretches(p: np.ndarray) -> list[tuple[int, int]]:
    """The first and last position of each run that is significant.

    >>> stretches(np.array([0.01, 0.02, 0.3, np.nan, 0.04]))
    [(0, 1), (4, 4)]
    """
    edges = np.flatnonzero(np.diff(np.r_[False, p <= ALPHA, False]))
    return [(int(first), int(end) - 1) for first, end in edges.reshape(-1, 2)]


def _all_labellings(sizes: tuple[int, ...]) -> Iterator[np.ndarray]:
    if len(sizes) == 1:
        yield np.zeros(sizes[0], int)
        return
    for rest in _all_labellings(sizes[:-1]):
        for chosen in itertools.combinations(range(sum(sizes)), sizes[-1]):
            labels = np.zeros(sum(sizes), int)
            labels[list(chosen)] = len(sizes) - 1
            labels[labels == 0] = rest
            yield labels


def _scaled(values: np.ndarray) -> np.ndarray:
    """Return the values less each position's mean and over its size, so that squares keep their precision."""
    known = np.isfinite(values)
    filled = np.where(known, values, 0).astype(float)
    size = np.abs(filled).max(axis=0)
    centred = filled - filled.sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return np.where(known, centred / np.where(size > 0, size, 1), np.nan)


def _batches(rows: np.ndarray) -> Iterator[np.ndarray]:
    return (rows[n : n + _BATCH] for n in range(0, len(rows), _BATCH))


def _sums(values: np.ndarray, labels: np.ndarray, group_count: int) -> list[np.ndarray]:
    """The count, the sum and the sum of squares of the values, each per group, labelling and position."""
    known = np.isfinite(values)
    filled = np.where(known, values, 0)
    belongs = (labels == np.arange(group_count)[:, None, None]).astype(float)
    return [belongs @ part for part in (known.astype(float), filled, filled**2)]


def _wild(
    values: np.ndarray, member: np.ndarray, signs: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Welch's test of samples in which each subject's deviation from its group's mean has a random sign."""
    groups = np.arange(member.max() + 1)
    count, total, _ = _sums(values, member[None], len(groups))
    deviations = np.nan_to_num(values - (total / np.maximum(count, 1))[member, 0])
    belongs = member == groups[:, None, None]
    squares = belongs @ deviations**2
    for batch in _batches(signs):
        yield _welch(count, (belongs * batch) @ deviations, squares)


def _welch(count: np.ndarray, total: np.ndarray, squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Per sample and position, Welch's F (or NaN), and its normal score by Paulson's formula (or -inf).

    Without the score, the wild F of positions with few subjects would set the maximum for all the others.
    """
    freedom = np.maximum(count - 1, 1)
    mean = total / np.maximum(count, 1)
    variance = (squares - total * mean) / freedom
    usable = (count >= FEWEST) & (variance > ROUNDING**2)
    weight = usable * count / np.maximum(variance, ROUNDING**2)
    k = usable.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = weight / weight.sum(axis=0)
        spread = np.sum(weight * (mean - np.sum(share * mean, axis=0)) ** 2, axis=0) / (k - 1)
        doubt = np.sum(usable * (1 - share) ** 2 / freedom, axis=0) / (k**2 - 1)
        f = np.where(k > 1, spread / (1 + 2 * (k - 2) * doubt), np.nan)
        a, b, root = 2 / (9 * (k - 1)), 2 * doubt / 3, np.cbrt(f)
        score = ((1 - b) * root - (1 - a)) / np.sqrt(b * root**2 + a)
    return f, np.where(k > 1, score, -np.inf)


def _share_reaching(scores: np.ndarray, nulls: Sequence[np.ndarray]) -> np.ndarray:
    """For each score, the largest share of maxima that reach it in any of the null distributions."""
    shares = [(len(null) - np.searchsorted(np.sort(null), scores - _TIE)) / len(null) for null in nulls]
    return np.where(np.isfinite(scores), np.max(shares, axis=0), np.nan)
