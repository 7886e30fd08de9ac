import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dti_uncertainty.core.bundles.sampling import resample
from dti_uncertainty.core.bundles.selection import filter_by_regions
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.geometry.region import Mask, Sphere
from dti_uncertainty.workflows.bundles import centerline_of, edit_bundle
from support import ramps


@given(st.integers(0, 10_000), st.sampled_from([-1, 1]))
def test_the_filter_agrees_with_densely_sampled_fibers(seed, handedness):
    random = np.random.default_rng(seed)
    grid = ramps.oblique_grid((8, 1, 8), handedness)
    sheet, ball = Mask(Volume(np.ones(grid.shape), grid)), Sphere(random.uniform(-5, 5, 3), 3)
    fibers = Bundle.from_fibers(random.uniform(-12, 12, (12, 3, 3)))
    wanted = [sheet.contains(f).any() and not ball.contains(f).any() for f in resample(fibers, 0.005)]
    np.testing.assert_array_equal(
        filter_by_regions(fibers, [sheet], [ball]).points, fibers.subset(wanted).points
    )


def test_cropping_ends_on_the_borders_even_within_one_segment():
    lines = [[[0, 0, -30], [0, 0, 30]], [[3, 0, 30], [3, 0, 1], [3, 0, -30]], [[0, 0, -30], [0, 0, 0]]]
    fibers = Bundle.from_fibers(lines)
    fibers.point_data["row"] = np.arange(7)
    wall = Mask(Volume(np.ones((11, 11, 1)), Grid.covering((-5, -5, 10), (5, 5, 10))))
    cropped = edit_bundle(fibers, between=(Sphere((0, 0, -15), 5), wall))
    assert len(cropped) == 2
    np.testing.assert_allclose(cropped[0], [[0, 0, -10], [0, 0, 9.5]], atol=0.01)
    np.testing.assert_allclose(cropped[1], [[3, 0, -11], [3, 0, 1], [3, 0, 9.5]], atol=0.01)
    assert cropped.point_data["row"][3] == 3


def test_cropping_takes_the_shortest_passage():
    there_and_back = Bundle.from_fibers([[[0, 0, 0], [30, 0, 10], [0, 0, 20], [0, 0, 0]]])
    cropped = edit_bundle(there_and_back, between=(Sphere((0, 0, 0), 2), Sphere((0, 0, 20), 2)))
    np.testing.assert_allclose(cropped[0], [[0, 0, 2], [0, 0, 18]], atol=0.01)


@pytest.mark.parametrize("sign", [-1, 1])
def test_oriented_fibers_run_outwards_on_either_side(sign):
    fibers = ramps.straight_bundle((sign * 10, 0, 0), (sign * 40, 5, 0))
    mixed = Bundle.from_fibers([f[:: 1 - 2 * (n % 2)] for n, f in enumerate(fibers)])
    np.testing.assert_array_equal(edit_bundle(mixed, orient=True).points, fibers.points)
    line = centerline_of(mixed)
    np.testing.assert_allclose(line[0][[0, -1]], [(sign * 10, 0, 0), (sign * 40, 5, 0)], atol=1)


def test_strays_are_dropped_and_the_rest_resampled():
    stray = Bundle.from_fibers([[[0, 0, 0], [40, 0, 20]]])
    fibers = Bundle.joined([ramps.straight_bundle((0, 0, 0), (0, 0, 40)), stray])
    assert edit_bundle(fibers, drop_strays=True, step_mm=4).point_counts.tolist() == [11] * 30


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"include": [Sphere((50, 0, 0), 1)]}, "No fiber passes"),
        ({"between": [Sphere((50, 0, 0), 1), Sphere((60, 0, 0), 1)]}, "No fiber runs"),
        ({"between": [Sphere((0, 0, 18), 9), Sphere((0, 0, 22), 9)]}, "do not overlap"),
        ({"between": [Sphere((0, 0, 0), 1)]}, "two regions"),
        ({"step_mm": 0}, "step"),
    ],
)
def test_bad_edits_are_refused(edit, message):
    with pytest.raises(InputError, match=message):
        edit_bundle(ramps.straight_bundle((0, 0, 0), (0, 0, 40)), **edit)
