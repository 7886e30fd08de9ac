"""The cohort's statistics, against statsmodels, SciPy and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.anova import AnovaRM
from statsmodels.stats.oneway import anova_oneway

from dti_uncertainty.core.statistics.anova import mixed_anova
from dti_uncertainty.core.statistics.basics import Untestable, band
from dti_uncertainty.core.statistics.correlation import correlation
from dti_uncertainty.core.statistics.permutation import compare_profiles
from support.groups import smooth_noise

WITHIN = ("hemisphere", "method")


def study(sizes, levels, seed=0):
    random, groups = np.random.default_rng(seed), np.repeat(range(len(sizes)), sizes)
    values = random.normal(size=(len(groups), *levels)) * random.uniform(0.5, 3, levels)
    return values + random.normal(size=(len(groups), 1, 1)) + random.normal(size=(len(sizes), *levels))[
        groups
    ], groups


def effect_codes(labels):
    count = labels.max() + 1
    return np.vstack([np.eye(count - 1), -np.ones(count - 1)])[labels]


def regression_tests(values, groups):
    """Type III tests from least squares on the long table, each against its term with the subjects."""
    subject, side, method = (index.ravel() for index in np.indices(values.shape))

    def cross(a, b):
        return (a[:, :, None] * b[:, None, :]).reshape(len(a), -1)

    nested = linalg.block_diag(*(effect_codes(np.arange(size)) for size in np.bincount(groups)))[subject]
    sides, methods = effect_codes(side), effect_codes(method)
    strata = {
        (): np.ones((len(subject), 1)),
        WITHIN[:1]: sides,
        WITHIN[1:]: methods,
        WITHIN: cross(sides, methods),
    }
    terms = {}
    for name, codes in strata.items():
        terms |= {name: codes, ("group", *name): cross(effect_codes(groups)[subject], codes)}
        terms["subject", *name] = cross(nested, codes)

    def mean_square(term):
        others = np.hstack([codes for name, codes in terms.items() if name != term])
        return OLS(values.ravel(), others).fit().ssr / terms[term].shape[1]

    tests = {}
    for name in strata:
        for term in (name, ("group", *name)):
            if term and terms[term].shape[1]:
                error = ("subject", *name)
                tests[term] = (
                    mean_square(term) / mean_square(error),
                    terms[term].shape[1],
                    terms[error].shape[1],
                )
    return tests


@pytest.mark.parametrize("sizes", [(10, 10), (5, 5, 5), (6,)])
@pytest.mark.parametrize("levels", [(2, 2), (2, 3), (1, 4), (2, 1)])
def test_with_equal_groups_the_analysis_of_variance_equals_a_regression_in_statsmodels(sizes, levels):
    values, groups = study(sizes, levels)
    expected, effects = regression_tests(values, groups), mixed_anova(values, groups, WITHIN)
    assert {effect.factors for effect in effects} == set(expected)
    for effect in effects:
        f, df, df_error = expected[effect.factors]
        assert (effect.f, effect.df) == pytest.approx((f, df), rel=1e-8)
        assert len(sizes) > 1 or effect.df_error == pytest.approx(df_error, rel=1e-8)


@pytest.mark.parametrize("sizes", [(8, 10), (4, 15)])
def test_two_groups_get_scipys_welch_test_for_every_effect(sizes):
    values, groups = study(sizes, (2, 2))
    values[groups == 0] *= 3
    for effect in mixed_anova(values, groups, WITHIN):
        side, method = ([1, -1] if name in effect.factors else [1, 1] for name in WITHIN)
        scores = values @ method @ side
        sign = 1 if "group" in effect.factors else -1  # without the group, the test is of the means' sum
        t = stats.ttest_ind(scores[groups == 0], sign * scores[groups == 1], equal_var=False)
        assert (effect.f, effect.df_error, effect.p) == pytest.approx((t.statistic**2, t.df, t.pvalue))


def test_three_equal_groups_get_the_brown_forsythe_test_of_statsmodels():
    values, groups = study((6, 6, 6), (1, 1))
    values[groups == 0] *= 3
    (effect,) = mixed_anova(values, groups, WITHIN)
    expected = anova_oneway(values.ravel(), groups, use_var="bf")
    assert (effect.f, effect.p) == pytest.approx((expected.statistic, expected.pvalue))


@pytest.mark.parametrize("sizes", [(6, 14), (6, 9, 14)])
def test_a_small_group_that_varies_more_gives_no_excess_of_effects(sizes):
    random, groups = np.random.default_rng(7), np.repeat(range(len(sizes)), sizes)
    studies = random.normal(size=(300, len(groups), 2, 3)) * np.where(groups == 0, 2, 1)[:, None, None]
    p = np.array([[effect.p for effect in mixed_anova(values, groups, WITHIN)] for values in studies])
    assert np.sum(p <= 0.05, axis=0).max() <= stats.binom.ppf(0.999, len(p), 0.05)
    assert np.mean(p <= 0.05) > 0.025


def test_one_group_equals_the_repeated_measures_of_statsmodels():
    values, groups = study((9,), (2, 2))
    table = pd.DataFrame(np.indices(values.shape).reshape(3, -1).T, columns=["subject", *WITHIN])
    expected = AnovaRM(table.assign(y=values.ravel()), "y", "subject", list(WITHIN)).fit().anova_table
    assert [e.p for e in mixed_anova(values, groups, WITHIN)] == pytest.approx(list(expected["Pr > F"]))


def test_with_one_group_epsilon_is_that_of_the_double_centred_covariance():
    values, groups = study((13,), (1, 4))
    pooled = np.cov(values[:, 0].T)
    roots = np.linalg.eigvalsh((np.eye(4) - 1 / 4) @ pooled @ (np.eye(4) - 1 / 4))
    epsilon = roots.sum() ** 2 / (3 * np.sum(roots**2))
    (effect,) = mixed_anova(values, groups, WITHIN)
    assert epsilon < 0.9 and effect.epsilon == pytest.approx(epsilon)
    assert effect.p == pytest.approx(stats.f.sf(effect.f, 3 * epsilon, 36 * epsilon))


def test_methods_that_agree_up_to_rounding_get_no_p():
    values, groups = study((5, 5), (2, 1))
    values = np.concatenate([values, values.astype(np.float32)], axis=2) * 1e-3
    for effect in mixed_anova(values, groups, WITHIN):
        assert (effect.p is None) == ("method" in effect.factors)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: mixed_anova(np.full((4, 2, 2), 0.1), np.array([0, 0, 1, 1]), WITHIN), "do not vary"),
        (lambda: mixed_anova(*study((1, 1), (2, 2)), WITHIN), "at least 2"),
        (lambda: mixed_anova(*study((5,), (1, 1)), WITHIN), "nothing to compare"),
        (lambda: correlation(np.arange(3), np.arange(3)), "at least 4"),
        (lambda: correlation(np.arange(5), np.ones(5)), "same count"),
        (lambda: compare_profiles([np.eye(6)], np.arange(6) % 2, 0), "p below 0.1"),
        (lambda: compare_profiles([np.eye(6)], np.zeros(6), 0), "two or more groups"),
        (lambda: compare_profiles([np.arange(10.0)[:, None] % 2 + 0.1], np.arange(10) % 2, 0), "values vary"),
        (lambda: compare_profiles([np.full((10, 3), np.nan)], np.arange(10) % 2, 0), "At no position"),
    ],
)
def test_what_cannot_be_tested_is_said(call, words):
    with pytest.raises(Untestable, match=words):
        call()


def test_intervals_have_their_closed_forms():
    a, b = smooth_noise(np.random.default_rng(1), 12, 2).T
    result = correlation(a, b)
    fisher = np.tanh(np.arctanh(np.corrcoef(a, b)[0, 1]) + np.array([-1, 0, 1]) * 1.959964 / 3)
    assert (result.low, result.r, result.high) == pytest.approx(fisher)
    found = band(np.r_[a, np.nan][:, None])
    assert (found.low[0], found.high[0]) == pytest.approx(stats.ttest_1samp(a, 0).confidence_interval())


def test_the_statistic_is_welchs_on_the_values_that_exist():
    values, groups = smooth_noise(np.random.default_rng(2), 18, 3), np.repeat([0, 1, 2], [5, 6, 7])
    values[[0, 7], 1] = values[:3, 2] = np.nan
    f = compare_profiles([values], groups, 0, 20).profiles[0].f
    for n, column in enumerate(values.T):
        parts = [column[(groups == g) & ~np.isnan(column)] for g in range(3)]
        assert f[n] == pytest.approx(anova_oneway([part for part in parts if len(part) > 2]).statistic)


def test_the_corrections_equal_scipys_exact_permutation_test():
    values, groups = smooth_noise(np.random.default_rng(3), 9, 12), np.repeat([0, 1], [4, 5])
    values[4:, 3] += 3

    def scores(a, b):
        t = stats.ttest_ind(values[a], values[b], equal_var=False)
        root, c = np.cbrt(t.statistic**2), 2 / (9 * t.df)
        return ((1 - c) * root - 7 / 9) / np.sqrt(c * root**2 + 2 / 9)

    def expected(part):
        rows = np.arange(4), np.arange(4, 9)
        null = stats.permutation_test(rows, lambda a, b: scores(a.astype(int), b.astype(int))[part].max())
        return np.mean(null.null_distribution[:, None] >= scores(*rows)[:5] - 1e-9, axis=0)

    tests = compare_profiles([values[:, :5], values[:, 5:]], groups, 0, same_spread=True)
    assert tests.exhaustive and tests.permutations == 126
    assert tests.profiles[0].p == pytest.approx(expected(slice(5)))
    assert tests.profiles[0].p_study == pytest.approx(expected(slice(None)))
    guarded = compare_profiles([values[:, :5], values[:, 5:]], groups, 0).profiles[0]
    assert all(guarded.p >= tests.profiles[0].p) and all(guarded.p_study >= tests.profiles[0].p_study)


def test_a_small_group_that_varies_more_is_no_difference_but_a_shift_is():
    random, groups, hits = np.random.default_rng(8), np.repeat([0, 1], [5, 15]), []
    for seed in range(300):
        values = smooth_noise(random, 20, 60) * np.where(groups == 0, 3, 1)[:, None]
        cases = [(values, False), (values, True), (values + 9 * groups[:, None], False)]
        tests = (compare_profiles([v], groups, seed, 60, same_spread=same) for v, same in cases)
        hits.append([(test.profiles[0].p <= 0.05).any() for test in tests])
    guarded, relabelled, shifted = np.sum(hits, axis=0)
    assert guarded <= stats.binom.ppf(0.999, len(hits), 0.05) < relabelled
    assert shifted > 0.9 * len(hits)


def test_false_positives_stay_nominal_with_unequal_groups_and_gaps():
    random, groups, found = np.random.default_rng(4), np.repeat([0, 1], [6, 13]), []
    for seed in range(500):
        values = smooth_noise(random, 19, 24)
        values[random.random(values.shape) < np.linspace(0, 0.5, 24)] = np.nan
        first, second = compare_profiles(np.hsplit(values, 2), groups, seed, 100).profiles
        found.append([(first.p <= 0.05).any(), (np.r_[first.p_study, second.p_study] <= 0.05).any()])
    low, high = stats.binom.interval(0.999, len(found), 0.05)
    assert all(low <= count <= high for count in np.sum(found, axis=0))


def test_the_seed_fixes_the_result():
    values, groups = smooth_noise(np.random.default_rng(6), 20, 10), np.arange(20) % 2
    a, b, c = (compare_profiles([values], groups, seed, 200).profiles[0].p for seed in (1, 1, 2))
    assert np.array_equal(a, b) and not np.array_equal(a, c)
