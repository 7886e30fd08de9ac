"""The intervals without OpenGL, against distances found by brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import KDTree
from scipy.special import ndtr

from dti_uncertainty.display.intervals.painter import IntervalPainter
from dti_uncertainty.display.intervals.projection import Projection
from dti_uncertainty.display.intervals.volumes import interval_labels, interval_surfaces
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.styles.intervals import Interval, IntervalStyle, interval_style

SIZE = 80
LINE = Bundle.from_fibers([[(-100, 0, 0), (100, 0, 0)]])


def painted(fibers, pixels_per_mm=1.0, matrix=None, **look):
    if matrix is None:
        matrix = np.diag([pixels_per_mm, pixels_per_mm, 1, 1])
        matrix[:2, 3] = SIZE // 2
    look = {"opacity": 1, "outline_width": 0, "colour": (0.4, 0.4, 0.4)} | look
    painter, style = (
        IntervalPainter(fibers, np.ones(len(fibers))),
        IntervalStyle((Interval().changed(**look),)),
    )
    picture = np.zeros((SIZE, SIZE, 4))
    if patch := painter.paint(style, Projection(matrix, SIZE, SIZE), np.full((SIZE, SIZE), np.inf)):
        picture[patch.within()] = patch.data / 255
    return picture


@given(st.integers(0, 999), st.sampled_from([0.3, 1, 4, 25]), st.sampled_from([0.1, 1]))
def test_a_silhouette_follows_all_fibers_at_any_zoom(seed, pixels_per_mm, step_mm):
    rng = np.random.default_rng(seed)
    walks = rng.normal(0, 1, (30, 1, 3)) + np.cumsum(step_mm * rng.normal(0.3, 0.3, (30, 20, 3)), axis=1)
    dense = np.linspace(walks[:, :-1, :2], walks[:, 1:, :2], 40).reshape(-1, 2) * pixels_per_mm + SIZE // 2
    gaps = KDTree(dense[:, ::-1]).query(np.moveaxis(np.indices((SIZE, SIZE)), 0, -1))[0]
    opacity = painted(Bundle.from_fibers(walks), pixels_per_mm, dilation=6)[..., 3]
    assert (opacity[gaps < 2.5] == 1).all()
    assert not opacity[gaps > 7.75].any()


def test_only_what_is_ahead_of_a_perspective_camera_is_drawn():
    matrix = np.array([[100, 0, 40, 0], [0, 100, 40, 0], [0, 0, 1, -1], [0, 0, 1, 0]], float)
    passing = Bundle.from_fibers([[(1, 0, -50), (1, 0, 50)]])
    opacity = painted(passing, matrix=matrix, dilation=0)[..., 3]
    assert np.argwhere(opacity).tolist() == [[40, column] for column in range(42, SIZE)]
    assert not painted(Bundle.from_fibers([[(1, 0, -50), (1, 0, -5)]]), matrix=matrix).any()


def test_blurring_is_gaussian_and_can_be_brightened():
    across = painted(LINE, dilation=8, blur=6, blur_brightness=1.5)[:, 40]
    away = np.arange(SIZE) - 40
    assert across[:, 3] == pytest.approx(ndtr((away + 8.5) / 3) - ndtr((away - 8.5) / 3), abs=0.01)
    assert across[30:50, 0] == pytest.approx(0.6, abs=0.01)


def test_a_checker_opens_the_silhouette_but_not_its_outline():
    opacity = painted(LINE, dilation=8, outline_width=2, checker=4)[..., 3]
    rows, columns = np.indices((SIZE, SIZE)) // 4
    assert (opacity[32:49] == ((rows + columns) % 2 == 0)[32:49]).all()
    assert (opacity[[30, 31, 49, 50]] == 1).all()


def test_no_fibers_and_bad_confidences():
    assert not painted(Bundle.from_fibers([])).any()
    for confidences in ([], [1.5], [np.nan]):
        with pytest.raises(InputError, match="one confidence"):
            IntervalPainter(LINE, confidences)


def test_volumes_hold_the_most_confident_interval():
    cross = Bundle.from_fibers([[(-9, 0, 0), (9, 0, 0)], [(0, -9, 0), (0, 9, 0)]])
    confidences, style = np.array([0.1, 0.5]), interval_style("equal width", 3)
    labels = interval_labels(cross, confidences, style)
    places = np.rint(labels.grid.to_index([(0, 0, 0), (0, 5, 0), (5, 0, 0), (5, 5, 0)])).astype(int)
    assert labels.data[*places.T].tolist() == [2, 2, 3, 0]
    empty, inner, outer = interval_surfaces(cross, confidences, style)
    assert not len(empty.triangles)
    assert np.ptp(inner.vertices, axis=0) == pytest.approx([1, 19, 1], abs=0.5)
    assert np.ptp(outer.vertices, axis=0) == pytest.approx([19, 19, 1], abs=0.5)
