"""Subjects' results made of correlated noise, for the group statistics."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from dti_uncertainty.model.plans.cohort import POSITIONS, SubjectResult, TractSummary, split_side

TYPICAL = {"fa": 0.5, "md": 8e-4, "ad": 1.4e-3, "rd": 5e-4}


def smooth_noise(random, subjects, positions):
    """Correlated along each row, with an offset per subject."""
    along = gaussian_filter1d(random.normal(size=(subjects, positions)), 2, axis=1)
    return 2.5 * along + 0.5 * random.normal(size=(subjects, 1))


def noisy_results(groups, tracts=("Left CST", "Right CST"), methods=("deterministic", "fact"), fa_change=0.0):
    """One subject per entry of ``groups``. The last group's first tract has its FA changed at 40 to 49."""
    random, results = np.random.default_rng(5), []
    for n, group in enumerate(groups):
        summaries = []
        for tract in tracts:
            count = random.uniform(100, 400)
            for method in methods:
                noise = 1 + 0.02 * smooth_noise(random, len(TYPICAL), POSITIONS)
                profiles = {
                    key: value * row for (key, value), row in zip(TYPICAL.items(), noise, strict=True)
                }
                profiles["fa"][40:50] += fa_change * (group == groups[-1] and tract == tracts[0])
                means = {key: profile.mean() for key, profile in profiles.items()}
                fibers = round(count * random.uniform(0.8, 1.2))
                ends = ("inferior", "superior")
                summaries.append(
                    TractSummary(tract, method, *split_side(tract), fibers, means, profiles, ends, 80)
                )
        results.append(SubjectResult(f"s{n}", group, tracts=tuple(summaries)))
    return results
