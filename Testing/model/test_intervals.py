import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.styles.intervals import DIVISIONS, PRESETS, IntervalStyle, Lens, interval_style

SKEWED = np.random.default_rng(0).beta(8, 1, 200).astype(np.float32)


def test_divisions():
    ranked = np.argsort(-SKEWED)
    assert interval_style().members(SKEWED)[ranked].tolist() == [0] * 20 + [1] * 30 + [2] * 150
    assert np.bincount(interval_style("equal count", 5).members(SKEWED)).tolist() == [40] * 5
    assert (interval_style("equal width", 4).members(SKEWED) == np.floor(4 * (1 - SKEWED))).all()
    assert interval_style(percentages=[50]).members(SKEWED)[ranked].tolist() == [0] * 100 + [-1] * 100


@given(st.lists(st.integers(0, 10), max_size=30), st.sampled_from(DIVISIONS), st.integers(1, 7))
def test_every_fiber_has_an_interval_in_the_order_of_confidence(tenths, division, count):
    values, style = np.sort(np.array(tenths, np.float32) / 10), interval_style(division, count)
    members = style.members(values)
    assert (members >= 0).all() and (np.diff(members) <= 0).all()
    assert not np.diff(members)[np.diff(values) == 0].any()
    bounds = zip(style.intervals, style.confidence_bounds(values), strict=True)
    by_confidence = tuple(one.changed(low=low, high=high) for one, (low, high) in bounds)
    assert (IntervalStyle(by_confidence, "confidence").members(values) == members).all()


@pytest.mark.parametrize("preset", PRESETS)
def test_presets_tell_intervals_apart_and_are_stored_whole(preset):
    style = interval_style("equal count", 4, preset=preset)
    assert len({(i.colour, i.outline_colour, i.look) for i in style.intervals}) == 4
    assert IntervalStyle.from_json(style.to_json()) == style


def test_the_default_darkens_at_one_reduced_opacity():
    intervals = interval_style().intervals
    assert (np.diff([sum(i.colour) for i in intervals]) < 0).all()
    assert len({i.look.opacity for i in intervals}) == 1 and intervals[0].look.opacity < 1


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format": "other"}, "not an interval style"),
        ({"version": 2}, "version 2"),
        ({"scale": []}, "scale must be"),
        ({"intervals": []}, "at least one"),
        ({"intervals": [3]}, "no list of intervals"),
        ({"intervals": [{"low": 0.8, "high": 0.2}]}, "bounds must rise"),
        ({"intervals": [{"low": 10**400}]}, "bounds must rise"),
        ({"intervals": [{"colour": "red"}]}, "three numbers"),
        ({"intervals": [{"opacity": float("nan")}]}, "Opacity"),
        ({"intervals": [{"glow": 1}]}, "no setting 'glow'"),
        ({"intervals": [{"self": 1}]}, "no setting 'self'"),
    ],
)
def test_a_bad_style_is_refused_by_name(change, words):
    with pytest.raises(InputError, match=f"^a.json .*{words}"):
        IntervalStyle.from_json(json.dumps(json.loads(interval_style().to_json()) | change), "a.json")


def test_other_bad_input():
    for call in (
        lambda: IntervalStyle.from_json("{"),
        lambda: interval_style(percentages=[25, 10]),
        lambda: interval_style("equal count", 0),
        lambda: interval_style(preset="neon"),
        lambda: Lens((0, 0, 0), 0),
        lambda: Lens((0, 0, np.nan), 1),
    ):
        with pytest.raises(InputError):
            call()
