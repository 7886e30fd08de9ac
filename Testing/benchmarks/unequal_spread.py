"""False positives and power of the group statistics on smooth noise, when the first group varies more.

From Testing/: python -m benchmarks.unequal_spread
"""

import numpy as np

from dti_uncertainty.core.statistics.anova import mixed_anova
from dti_uncertainty.core.statistics.basics import ALPHA
from dti_uncertainty.core.statistics.permutation import compare_profiles
from support.groups import smooth_noise

STUDIES, PERMUTATIONS = 1000, 100


def rates(sizes, spread, shift=0.0):
    """The shares of studies with a finding: by relabelling alone, as reported, and in the group effect."""
    random, groups, hits = np.random.default_rng(0), np.repeat([0, 1], sizes), []
    for seed in range(STUDIES):
        values = smooth_noise(random, len(groups), 100) * np.where(groups == 0, spread, 1)[:, None]
        values[groups == 1, 40:50] += shift
        tests = [compare_profiles([values], groups, seed, PERMUTATIONS, same_spread=s) for s in (True, False)]
        effect = mixed_anova(values.mean(axis=1), groups, ())[0]
        hits.append([*((test.profiles[0].p <= ALPHA).any() for test in tests), effect.p <= ALPHA])
    return np.mean(hits, axis=0)


if __name__ == "__main__":
    for case in [((10, 10), 1), ((10, 10), 2), ((6, 14), 2), ((4, 16), 3), ((10, 10), 1, 1.5)]:
        print(case, *(f"{rate:.1%}" for rate in rates(*case)), flush=True)
