"""Does a cohort of 10 patients and 10 controls find a planted lesion, and nothing where there is none?

Give a folder to keep the scans and the reports.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

from dti_uncertainty.api.cohorts import cohort
from dti_uncertainty.core.statistics.anova import mixed_anova
from dti_uncertainty.core.statistics.basics import ALPHA
from dti_uncertainty.core.statistics.permutation import compare_profiles, stretches
from dti_uncertainty.model.analysis.profile import TENSOR_MEASURES
from dti_uncertainty.workflows.group.analysis import analyse
from dti_uncertainty.workflows.group.sample import sample_of
from support.lesions import LESION_MM, REACH_MM, heights_mm, write_study

METHODS, RELABELLINGS, PERMUTATIONS = ("deterministic", "bayesian"), 300, 100


def run(folder, groups, first_seed):
    subjects, protocol = write_study(folder / "scans", groups, first_seed)
    done = cohort(
        subjects, protocol, folder / "results", {"realizations": 10}, methods=METHODS, same_space=True
    )
    sample = sample_of(done.subjects)
    print(
        f"{folder.name}: {len(sample.ids)} subjects analysed", *(n.message for n in done.warnings), sep="\n"
    )
    analysis = analyse(sample, 0)
    for along in analysis.along:
        heights, test = heights_mm(along), along.test
        found = [f"{heights[a]:.1f} to {heights[b]:.1f} mm" for a, b in stretches(test.p_study)]
        print(
            f"  {along.series.tract}, {along.series.method}, {along.measure}: {', '.join(found) or 'none'}; "
            f"largest F at {heights[np.nanargmax(test.f)]:.1f} mm, least p {np.nanmin(test.p_study):.4f}"
        )
    for counts in analysis.counts:
        print(f"  {counts.tract}: {counts.result or counts.note}")
    return sample


def false_positives(sample, first_group):
    """The subjects are put into two groups at random, again and again."""
    random, hits = np.random.default_rng(first_group), []
    profiles = [series.profiles(measure) for series in sample.series for measure in TENSOR_MEASURES]
    means = np.array([[s.means("fa") for s in sample.of(t)] for t in sample.structures[0][1]]).transpose(
        2, 0, 1
    )
    for seed in range(RELABELLINGS):
        groups = random.permutation(len(sample.ids)) < first_group
        tests = compare_profiles(profiles, groups, seed, PERMUTATIONS).profiles
        effect = mixed_anova(means, groups, ("hemisphere", "method"))[0]
        study = any((test.p_study <= ALPHA).any() for test in tests)
        hits.append([(tests[0].p <= ALPHA).any(), study, effect.p <= ALPHA])
    print(f"{first_group} against {len(sample.ids) - first_group}, {RELABELLINGS} relabellings:")
    names = "one profile", "the study", "group effect on FA"
    for name, count in zip(names, np.sum(hits, axis=0), strict=True):
        low, high = stats.binomtest(int(count), RELABELLINGS).proportion_ci()
        print(f"  {name}: {count / RELABELLINGS:.1%} ({low:.1%} to {high:.1%})")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(sys.argv[1] if len(sys.argv) > 1 else scratch)
        print(f"The lesion is in the left tract at {LESION_MM:g} mm, and fades out over {REACH_MM:g} mm.")
        run(root / "lesion", ["control"] * 10 + ["patient"] * 10, 0)
        healthy = run(root / "no-lesion", ["a"] * 10 + ["b"] * 10, 20)
        for size in (10, 6):
            false_positives(healthy, size)
