"""The small kernels under the centerline and the cut, against SciPy and numpy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from scipy.spatial import KDTree

from dti_uncertainty.core.boundary.filters import gaussian, interpolated
from dti_uncertainty.core.bundles.nearest import nearest_of
from dti_uncertainty.core.bundles.sampling import equal_points, resample, tangents
from dti_uncertainty.model.geometry.bundle import Bundle


@pytest.mark.parametrize(("targets", "points"), [(1, 1), (7, 0), (40, 512), (3, 1100), (900, 5)])
def test_the_nearest_target_is_that_of_a_tree(targets, points):
    random = np.random.default_rng(points)
    targets, points = random.normal(size=(targets, 3)), random.normal(size=(points, 3)).astype(np.float32)
    np.testing.assert_allclose(nearest_of(targets, points), KDTree(targets).query(points), atol=1e-12)


@given(st.lists(st.integers(1, 6), min_size=1, max_size=4), st.integers(1, 9))
def test_points_are_spread_as_numpy_interpolates(counts, wanted):
    random = np.random.default_rng(counts)
    corners = random.normal(size=(3, 3))  # so few that fibers repeat their points
    bundle = Bundle.from_fibers(corners[random.integers(3, size=count)] for count in counts)
    for fiber, even, stepped in zip(bundle, equal_points(bundle, wanted), resample(bundle, 0.7), strict=True):
        along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(fiber, axis=0), axis=1))]
        expected = [np.interp(np.linspace(0, along[-1], wanted), along, axis) for axis in fiber.T]
        np.testing.assert_allclose(even.T, expected, atol=1e-5)
        assert len(stepped) == np.ceil(along[-1] / 0.7 - 1e-3) + 1


def test_tangents_stay_within_their_fiber():
    bundle = Bundle.from_fibers([[(0, 0, 0), (3, 0, 0), (3, 4, 0)], [(9, 9, 9)]])
    np.testing.assert_allclose(tangents(bundle), [(1, 0, 0), (0.6, 0.8, 0), (0, 1, 0), (0, 0, 0)])


@given(st.tuples(*[st.integers(1, 5)] * 3), st.floats(0.1, 6), st.integers(0, 1), st.booleans())
def test_the_filters_equal_scipys_also_beyond_the_edge(shape, sigma, axis, wrap):
    random = np.random.default_rng(shape)
    values, indices = random.normal(size=(*shape, 2)), random.uniform(-2, 7, (40, 3))
    blurred = ndimage.gaussian_filter1d(values, sigma, axis, mode="wrap" if wrap else "nearest", truncate=2.5)
    np.testing.assert_allclose(gaussian(values, sigma, axis, wrap), blurred, atol=1e-12)
    read = [ndimage.map_coordinates(values[..., c], indices.T, order=1, mode="nearest") for c in range(2)]
    np.testing.assert_allclose(interpolated(values, indices).T, read, atol=1e-6)
