from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dti_uncertainty import api
from dti_uncertainty.core.tracking.reproducibility import VisitCounter
from dti_uncertainty.core.tracking.seeds import even_seeds
from support.rings import oblique_grid, ring


@pytest.fixture(scope="module")
def phantom():
    return ring(3, sign=-1)


def one_seed(phantom, include=(), exclude=(), **settings):
    tract = api.Tract("t", api.Sphere(phantom.point(0), 0.1), include, exclude)
    return api.track(phantom.scan(), [tract], api.Settings(**{"max_length": 100} | settings))[0]


def test_a_fiber_follows_the_ring_in_even_steps_up_to_the_maximum_length(phantom):
    fiber = one_seed(phantom).fibers[0]
    x, y, z = ((fiber - phantom.centre) @ phantom.frame).T
    assert np.hypot(np.hypot(x, y) - phantom.bend, z).max() < 0.05  # Euler steps would drift by 1 mm
    np.testing.assert_allclose(np.linalg.norm(np.diff(fiber, axis=0), axis=1), np.ones(100), atol=1e-4)
    np.testing.assert_allclose(fiber[50], phantom.point(0), atol=1e-4)


@pytest.mark.parametrize("step", [0.5, 1, 2])
def test_the_angle_limit_is_per_millimetre(phantom, step):
    turn = np.degrees(1 / phantom.bend)
    assert one_seed(phantom, step=step, max_angle=1.2 * turn).fibers.lengths_mm() == pytest.approx(
        100, abs=0.1
    )
    assert one_seed(phantom, step=step, max_angle=0.8 * turn).outcomes["too-short"] == 1


def test_fibers_stop_at_the_mask_and_at_low_fa(phantom):
    tract = api.Tract("t", api.Sphere(phantom.point(0), 0.1))
    mask = api.Sphere(phantom.point(0), 15)
    assert api.track(phantom.scan(), [tract], mask=mask)[0].fibers.lengths_mm() == pytest.approx(30, abs=3)
    faded = replace(phantom, signal=phantom.signal.copy())
    faded.signal[~mask.contains(phantom.grid.centres())] = phantom.signal[0, 0, 0]
    assert api.track(faded.scan(), [tract])[0].fibers.lengths_mm() == pytest.approx(31, abs=3)
    assert one_seed(phantom, min_fa=0.75).outcomes["seed-below-min-fa"] == 1  # the tube's FA is 0.707
    assert one_seed(phantom, min_fa=0.68).outcomes["accepted"] == 1


def sheet(phantom, degrees):
    """One slice of 0.25 mm voxels across the ring."""
    outward = (phantom.point(degrees, 1) - phantom.point(degrees)) / 4
    axes = np.column_stack([outward, phantom.frame[:, 2] / 4, np.cross(outward, phantom.frame[:, 2])])
    affine = np.eye(4)
    affine[:3, :3], affine[:3, 3] = axes, phantom.point(degrees) - axes @ [8, 8, 0]
    return api.Mask(api.Volume(np.ones((17, 17, 1)), api.Grid((17, 17, 1), affine)))


@pytest.mark.parametrize("degrees", [20.9, 41.3, -66.2])
def test_a_long_step_cannot_jump_over_a_thin_region(phantom, degrees):
    for region in (sheet(phantom, degrees), api.Sphere(phantom.point(degrees), 0.3)):
        assert one_seed(phantom, include=(region,), step=3).outcomes["accepted"] == 1
        assert one_seed(phantom, exclude=(region,), step=3).outcomes["entered-exclude"] == 1
        assert one_seed(phantom, include=(region, sheet(phantom, 180))).outcomes["missed-include"] == 1


def test_storage_order_changes_no_fiber_even_in_the_bootstrap(phantom):
    dwi = phantom.scan(20)
    turn = np.array([[0, -1, 0, dwi.grid.shape[0] - 1], [0, 0, 1, 0], [1, 0, 0, 0], [0, 0, 0, 1]])
    signal = dwi.signal[::-1].transpose(2, 0, 1, 3)
    turned = api.DWI(
        signal, api.Grid(signal.shape[:3], dwi.grid.affine @ turn), dwi.b_values, -dwi.directions
    )
    settings = api.Settings(realizations=3, seed_spacing=2)
    first, second = (
        api.track(d, [phantom.tract()], settings, method="wild-bootstrap")[0] for d in (dwi, turned)
    )
    assert len(first.fibers) > 100
    np.testing.assert_allclose(first.fibers.points, second.fibers.points, atol=1e-3)


@given(st.integers(0, 10**6), st.sampled_from([0.5, 1.0, 2.0]))
def test_seeds_fill_a_mask_evenly_however_it_is_stored(seed, voxel):
    grid = oblique_grid(np.random.default_rng(seed), (20, 20, 20), np.array([voxel, voxel, 1.5]))
    inside = np.linalg.norm(grid.centres() / (9, 6, 7), axis=-1) < 1
    seeds = even_seeds(api.Mask(api.Volume(inside, grid)), 1.0)
    assert len(seeds) == pytest.approx(inside.sum() * grid.voxel_volume, rel=0.25)
    flip = np.diag([-1.0, 1, 1, 1])
    flip[0, 3] = grid.shape[0] - 1
    flipped = even_seeds(api.Mask(api.Volume(inside[::-1], api.Grid(grid.shape, grid.affine @ flip))), 1.0)
    np.testing.assert_allclose(seeds, flipped, atol=1e-4)


def test_thin_and_separate_parts_are_all_seeded(phantom):
    thin = sheet(phantom, 0)
    assert thin.contains(even_seeds(thin, 1.0)).sum() == 16
    data = np.zeros((9, 9, 9))
    data[0, 0, 0] = data[8, 3, 5] = 1
    specks = api.Mask(api.Volume(data, api.Grid(data.shape, np.diag([0.3, 0.3, 0.3, 1]))))
    np.testing.assert_allclose(even_seeds(specks, 2.0), [[0, 0, 0], [2.4, 0.9, 1.5]], atol=1e-6)


def test_absurd_seed_counts_are_refused():
    with pytest.raises(api.InputError, match="limit is 2,000,000"):
        even_seeds(api.Sphere((0, 0, 0), 1e6), 0.1)


@given(st.integers(0, 10**6))
def test_the_map_counts_exactly_the_voxels_that_segments_cross(seed):
    points = np.random.default_rng(seed).uniform(-2, 9, (5, 3)).astype(np.float32)
    grid = api.Grid.covering((0, 0, 0), (7, 7, 7))
    counter = VisitCounter(grid)
    for realization in (0, 0, 1):
        counter.add(points, np.array([0, 5]), realization)
    starts, steps = points[:-1, None, None, None], np.diff(points, axis=0)[:, None, None, None]
    faces = np.stack([(grid.centres() + side - starts) / steps for side in (-0.5, 0.5)])
    crossed = np.maximum(faces.min(0).max(-1), 0) <= np.minimum(faces.max(0).min(-1), 1)
    np.testing.assert_array_equal(counter.counts, 2 * crossed.any(axis=0))
