import itertools
import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree
from vtkmodules.vtkFiltersCore import vtkImplicitPolyDataDistance

from dti_uncertainty.measure.distance import TumorDistance
from dti_uncertainty.measure.polydata import surface_to_polydata
from dti_uncertainty.measure.surface_distance import distances_to_fibers, distances_to_map, nearest_distances
from dti_uncertainty.measure.tumor import inside, tumor_from_region
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.geometry.grid import Volume
from dti_uncertainty.model.geometry.region import Mask, Sphere
from support.plans import oblique_grid

EMPTY = Bundle.from_fibers([])


@pytest.fixture(scope="module", params=[((1, 1, 1), 1), ((0.4, 0.4, 0.4), -1), ((0.8, 0.8, 6.5), -1)])
def tumor(request):
    """Concave, in several parts, and touching the edge of its grid."""
    spacing, sign = request.param
    noise = gaussian_filter(np.random.default_rng(1).normal(size=(12, 12, 6)), 1.2)
    return tumor_from_region(Mask(Volume(noise > 0.02, oblique_grid(noise.shape, spacing, sign=sign))))


@pytest.fixture(scope="module")
def ball():
    return TumorDistance(tumor_from_region(Sphere((0, 0, 0), 10)))


def vtk_distances(tumor, points):
    function = vtkImplicitPolyDataDistance()
    function.SetInput(surface_to_polydata(tumor.surface))
    return np.abs([function.EvaluateFunction(point) for point in points]) * ~inside(tumor, points)


def subdivided(volume, parts):
    index = np.argwhere(volume.data > 0)
    shifts = list(itertools.product(*(np.linspace(-0.5, 0.5, 2 * n + 1)[1::2] for n in parts)))
    points = volume.grid.to_ras(index[:, None] + shifts).reshape(-1, 3)
    return points, np.repeat(volume.data[*index.T], len(shifts))


def fiber_samples(bundle):
    pairs = [pair for fiber in bundle for pair in itertools.pairwise(fiber.astype(float))]
    return np.vstack([np.linspace(a, b, int(np.ceil(np.linalg.norm(b - a) / 0.25)) + 1) for a, b in pairs])


def line(x):
    return [[x, 0, -20], [x, 0, 20]]


def test_nearest_agrees_with_vtk(tumor):
    points = np.random.default_rng(0).normal(size=(1500, 3)) * np.geomspace(2, 50, 1500)[:, None]
    distances, feet = TumorDistance(tumor).nearest(points)
    assert (distances == 0).any()
    np.testing.assert_allclose(distances, vtk_distances(tumor, points), atol=1e-6)
    assert vtk_distances(tumor, feet).max() < 1e-6


@pytest.mark.parametrize("x", [6, 18, 45])
@pytest.mark.parametrize(("spacing", "parts"), [((1, 0.7, 1), (1, 1, 1)), ((1.75, 1, 2.5), (2, 1, 3))])
@pytest.mark.parametrize("decimals", [1, 9])
def test_graph_agrees_with_brute_force(tumor, x, spacing, parts, decimals):
    grid = oblique_grid((12, 7, 6), spacing, (x, 1, 2), sign=-1)
    trend = np.linalg.norm(grid.centres(), axis=-1) + np.random.default_rng(x).uniform(0, 3, grid.shape)
    volume = Volume(np.round((trend - trend.min()) / np.ptp(trend), decimals), grid)
    points, values = subdivided(volume, parts)
    truth, graph = vtk_distances(tumor, points), TumorDistance(tumor).graph(volume)
    for level in np.unique(values):
        expected = truth[values >= level * (1 - 1e-6)].min()
        assert graph.at(level).distance_mm == pytest.approx(expected, abs=1e-6)
    gaps = np.linalg.norm(graph.tumor_points - graph.tract_points, axis=1)
    np.testing.assert_allclose(gaps, graph.distances_mm)
    assert graph.at(1.01) is None


@pytest.mark.parametrize("x", [4, 16, 45])
@pytest.mark.parametrize("step", [0.3, 3])
def test_fiber_distances_agree_with_brute_force(tumor, x, step):
    rng = np.random.default_rng(x)
    bundle = Bundle.from_fibers(rng.normal([x, 0, 0], 2, (20, 1, 3)) + rng.normal(0, step, (20, 6, 3)))
    samples, measure = fiber_samples(bundle), TumorDistance(tumor)
    truth = vtk_distances(tumor, samples).min()
    assert measure.closest_pair(bundle).distance_mm == pytest.approx(truth * (truth > 0.125), abs=1e-3)
    assert (measure.overlap(bundle) is None) == (truth > 0.125)
    each = KDTree(samples).query(tumor.surface.vertices)[0]
    assert np.percentile(np.abs(distances_to_fibers(tumor, bundle) - each * (each > 0.125)), 90) < 1e-6


@pytest.mark.parametrize("x", [5, 30])
def test_surface_distances_agree_with_brute_force(tumor, x):
    grid = oblique_grid((8, 9, 7), (1.75, 1, 2.5), (x, 0, 0))
    volume = Volume(np.random.default_rng(0).uniform(0, 1, grid.shape), grid)
    points, values = subdivided(volume, (2, 1, 3))
    vertices = tumor.surface.vertices
    within = Mask(Volume(volume.data >= 0.1, grid)).contains(vertices)
    assert within.any() == (x == 5)
    truth = KDTree(points[values >= 0.1]).query(vertices)[0] * ~within
    np.testing.assert_allclose(distances_to_map(tumor, volume, 0.1), truth, atol=1e-6)
    assert distances_to_map(tumor, volume, 1.5) is None


@given(st.integers(0, 1000), st.floats(0, 60))
def test_nearest_distances_agree_with_scipy(seed, apart):
    rng = np.random.default_rng(seed)
    points, targets = rng.normal(0, 8, (900, 3)), rng.normal(apart, 5, (3000, 3)).round()
    np.testing.assert_allclose(
        nearest_distances(points, targets), KDTree(targets).query(points)[0], atol=1e-6
    )


def test_overlap_is_the_chord_through_a_ball(ball):
    bundle = Bundle.from_fibers([line(6), line(10.08), line(10.2), line(30)])
    overlap, pair = ball.overlap(bundle), ball.closest_pair(bundle)
    assert overlap.fiber_share == 0.5
    assert overlap.longest_mm == pytest.approx(16, abs=0.3)
    assert overlap.length_share == pytest.approx(0.1, abs=0.002)
    assert pair.distance_mm == 0
    np.testing.assert_allclose([pair.tumor_point, pair.tract_point], [[6, 0, 0]] * 2, atol=0.3)


@pytest.mark.parametrize(
    ("fiber", "expected"), [(line(10.08), 0), (line(10.2), 0.2), ([[0, 14, 0]], 4), ([[0, 1, 0]], 0)]
)
def test_grazing_and_one_point_fibers(ball, fiber, expected):
    bundle = Bundle.from_fibers([fiber])
    assert ball.closest_pair(bundle).distance_mm == pytest.approx(expected, abs=0.02)
    assert (ball.overlap(bundle) is None) == (expected > 0)


def test_nothing_to_measure_to(ball):
    assert ball.closest_pair(EMPTY) is ball.overlap(EMPTY) is distances_to_fibers(ball.tumor, EMPTY) is None
    with pytest.raises(InputError, match="value above 0"):
        ball.graph(Volume(np.zeros((2, 2, 2)), oblique_grid((2, 2, 2), 1)))


def test_a_measured_map_is_not_kept_alive(ball):
    volume = Volume(np.ones((2, 2, 2)), oblique_grid((2, 2, 2), 1))
    ball.graph(volume)
    distances_to_map(ball.tumor, volume, 0.5)
    reference = weakref.ref(volume)
    del volume
    assert reference() is None
