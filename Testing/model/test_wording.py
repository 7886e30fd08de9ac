import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dti_uncertainty.model.plans.results import ClosestPair, DistanceGraph, RealizationDistances, TractResult
from dti_uncertainty.model.plans.wording import answer, millimetres, outcome_summary, percent
from dti_uncertainty.model.tracking.settings import Settings

GRAPH = DistanceGraph(np.array([0.1, 0.5]), np.array([2.0, 6.0]), np.zeros((2, 3)), np.zeros((2, 3)))


def sentence(deterministic=None, minima=None):
    pair = None if deterministic is None else ClosestPair(deterministic, np.zeros(3), np.zeros(3))
    if minima is None:
        return answer(TractResult("t", closest=pair), Settings())
    minima = np.array(minima, float)
    points, counts = np.zeros((len(minima), 3)), np.ones(len(minima), int)
    runs = RealizationDistances(minima, points, points, counts, 0 * counts, minima)
    graph = None if np.isnan(minima).all() else GRAPH
    return answer(TractResult("t", closest=pair, realizations=runs, graph=graph), Settings())


def test_the_usual_answer():
    assert sentence(4.14, np.linspace(2, 6, 101)) == (
        "The tract is 4.0 mm from the tumor (5th to 95th percentile 2.2 to 5.8 mm over 101 realizations); "
        "deterministic tracking gives 4.1 mm."
    )


@pytest.mark.parametrize(
    ("deterministic", "minima", "words"),
    [
        (0, [0, 0, 0, 1], "touches the tumor in 75% of 4 realizations; the deterministic fibers touch it"),
        (2, [0, 2, 2, 2], "touches it in 25% of them"),
        (None, [3, 3], "deterministic tracking found no fiber"),
        (3, [np.nan, np.nan], "found no fiber in 2 realizations"),
        (3, [3, 4, np.nan], "the 2 of 3 realizations that found it"),
        (3, [3], "gives no range"),
        (3, None, "3.0 mm from the tumor, with no estimate of uncertainty"),
        (0, None, "touches the tumor"),
    ],
)
def test_special_cases(deterministic, minima, words):
    assert words in sentence(deterministic, minima)


def test_a_map_is_read_at_the_margin_level():
    result = TractResult("t", graph=GRAPH)
    assert "at 20%, is 6.0 mm" in answer(result, Settings(margin_level=0.2))
    assert "no distance" in answer(result, Settings(margin_level=0.6))


def test_a_missing_tract_has_a_reason_and_no_distance():
    text = answer(TractResult("t", outcomes={"accepted": 0, "seed-below-min-fa": 9}), Settings())
    assert "unknown: of 9 seeds, 9 started below the minimum FA." in text
    assert " mm" not in text


def test_outcomes_are_ranked():
    assert outcome_summary({"accepted": 1, "too-short": 1200, "missed-include": 0}) == (
        "Of 1,201 seeds, 1,200 were shorter than the minimum length, 1 was accepted."
    )
    assert outcome_summary({}) == "No seed was placed."


@settings(derandomize=True)
@given(st.floats(0, 1, exclude_min=True, exclude_max=True))
def test_rounding_never_claims_none_or_all(value):
    assert percent(value) not in ("0%", "100%")
    assert millimetres(value) not in ("0 mm", "0.0 mm")
