"""The mixed analysis of variance: one factor between subjects, and any number within.

Each group keeps its own covariance, as in Welch's test: the statistic is Brunner, Dette and Munk's, with
Box's degrees of freedom. For two groups and one contrast it is Welch's t squared, and for one group the
classical F with Greenhouse and Geisser's correction.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import linalg, stats

from .basics import ROUNDING, Untestable

BETWEEN = "group"


@dataclass(frozen=True)
class Effect:
    """A main effect or an interaction. Where nothing varies between subjects, it has no F and no p.

    ``p`` is at both degrees of freedom times ``epsilon``, which is below 1 if the contrasts vary unequally.
    """

    factors: tuple[str, ...]
    df: int
    df_error: float
    f: float | None = None
    epsilon: float | None = None
    p: float | None = None
    partial_eta_squared: float | None = None


def mixed_anova(values: np.ndarray, groups: np.ndarray, within: Sequence[str]) -> tuple[Effect, ...]:
    """Type III tests on complete ``values``, whose axes are the subjects and then the factors ``within``.

    A factor with one level, also that of the groups, is left out.
    """
    if not np.isfinite(values).all():
        raise ValueError("Subjects with a missing cell must be left out first.")
    _, member, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    if not len(sizes) or sizes.min() < 2:
        raise Untestable("An analysis of variance needs at least 2 complete subjects in a group.")
    levels = dict(zip(within, values.shape[1:], strict=True))
    varied = [name for name in within if levels[name] > 1]
    if len(sizes) == 1 and not varied:
        raise Untestable("With one group, one hemisphere and one method, there is nothing to compare.")
    cells = values.reshape(len(values), -1).astype(float)
    floor = len(cells) * (ROUNDING * np.abs(cells).max()) ** 2
    effects: list[Effect] = []
    for order in range(len(varied) + 1):
        for factors in itertools.combinations(varied, order):
            rows = [
                linalg.helmert(n) if f in factors else np.full((1, n), n**-0.5) for f, n in levels.items()
            ]
            contrasts: np.ndarray = reduce(np.kron, [np.ones((1, 1)), *rows])
            effects += _stratum(cells @ contrasts.T, member, sizes, factors, floor)
    if all(effect.p is None for effect in effects):
        raise Untestable("The values do not vary between the subjects of a group, so nothing can be tested.")
    return tuple(effects)


def _stratum(
    scores: np.ndarray, member: np.ndarray, sizes: np.ndarray, factors: tuple[str, ...], floor: float
) -> list[Effect]:
    """The effects that share an error term, from each subject's orthonormal contrasts."""
    count, width = len(sizes), scores.shape[1]
    means = np.array([scores[member == group].mean(axis=0) for group in range(count)])
    residuals = scores - means[member]
    products = np.array([residuals[member == group].T @ residuals[member == group] for group in range(count)])
    error = float(np.sum(residuals**2))
    of_means = products / (sizes * (sizes - 1))[:, None, None]  # the covariance of each group's mean
    spreads, overlaps = np.einsum("gii->g", of_means), np.einsum("gij,hij->gh", of_means, of_means)

    def effect(names: tuple[str, ...], projection: np.ndarray, df: int, squares: float) -> Effect:
        """``projection`` takes the groups' means to the part of them that is tested."""
        if error <= floor:
            return Effect(names, df, width * (len(scores) - count))
        weights = np.diag(projection)
        expected = float(weights @ spreads)
        f = float(np.sum((projection @ means) ** 2)) / expected
        above = expected**2 / float(np.sum(projection**2 * overlaps))
        below = expected**2 / float(np.sum(weights**2 * np.diag(overlaps) / (sizes - 1)))
        epsilon = 1.0 if df == 1 else min(1.0, above / df)
        p = float(stats.f.sf(f, above, below))
        return Effect(names, df, below / epsilon, f, epsilon, p, squares / (squares + error))

    effects, average = (
        [],
        np.full((count, count), 1 / count),
    )  # every group counts the same, whatever its size
    if factors:
        squares = float(np.sum(means.sum(axis=0) ** 2) / np.sum(1 / sizes))
        effects.append(effect(factors, average, width, squares))
    if count > 1:
        squares = float(np.sum(sizes[:, None] * (means - scores.mean(axis=0)) ** 2))
        effects.append(effect((BETWEEN, *factors), np.eye(count) - average, width * (count - 1), squares))
    return effects
