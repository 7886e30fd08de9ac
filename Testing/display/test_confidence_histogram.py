import numpy as np
import pytest

from dti_uncertainty.display.confidence_histogram import IntervalDrag, first_shown, histogram_picture
from dti_uncertainty.model.styles.intervals import DIVISIONS, Look, interval_style

CONFIDENCES = np.linspace(0, 1, 1000) ** 2
PROPERTIES = {entry.name: entry for entry in Look.declarations()}
AXES = {n: histogram_picture(CONFIDENCES, interval_style(), e, 0)[1] for n, e in PROPERTIES.items()}


def dragged(style, start, end, name="opacity"):
    return IntervalDrag(CONFIDENCES, style, PROPERTIES[name], AXES[name], *start).to(*end)


@pytest.mark.parametrize("division", ["equal width", "equal count"])
def test_a_side_goes_where_the_mouse_is_and_takes_its_neighbour_along(division):
    style = interval_style(division, 2)
    moved = dragged(style, (style.confidence_bounds(CONFIDENCES)[0, 0], 0.5), (0.81, 0.9))
    assert moved.confidence_bounds(CONFIDENCES) == pytest.approx(np.array([[0.81, 1], [0, 0.81]]), abs=0.005)
    assert moved.scale == style.scale and moved.intervals[0].look == style.intervals[0].look


@pytest.mark.parametrize("name", PROPERTIES)
def test_the_height_sets_only_the_chosen_property(name):
    style, top = interval_style("equal width", 2), PROPERTIES[name].high
    moved = dragged(style, (0.25, 0), (0.27, 2 * top), name)
    assert moved == style.with_interval(1, **{name: top})


def test_a_click_changes_nothing_and_a_sideways_drag_keeps_the_width():
    style = interval_style("equal width", 4)
    assert dragged(style, (0.503, 0.5), (0.503, 0.5)) == dragged(style, (0.6, 0.5), (0.601, 0.51)) == style
    moved = dragged(style, (0.6, 0.5), (0.7, 0.5)).intervals
    assert [interval.low for interval in moved] == pytest.approx([0.85, 0.6, 0.25, 0])
    assert moved[1].high == pytest.approx(0.85)


def test_the_axis_leaves_out_stray_fibers_but_no_interval():
    confidences = np.append(np.linspace(0.75, 1, 500), 0)
    assert first_shown(confidences, interval_style()) == 0.75
    assert first_shown(confidences, interval_style("equal width", 4)) == 0.2
    assert first_shown(np.ones(5), interval_style()) == 0.95


def test_no_drag_reorders_the_intervals_or_opens_a_gap_between_them():
    random = np.random.default_rng(3)
    for division in DIVISIONS:
        style = interval_style(division, 5)
        colours = [interval.colour for interval in style.intervals]
        for start, end in zip(random.random((150, 2)), random.uniform(-0.5, 1.5, (150, 2)), strict=True):
            style = dragged(style, start, end)
            assert [interval.colour for interval in style.intervals] == colours
            assert [i.low for i in style.intervals[:-1]] == [i.high for i in style.intervals[1:]]
