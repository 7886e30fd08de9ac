import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from dti_uncertainty.display.camera_turn import Pose, turned
from dti_uncertainty.display.colours import RISK_COLOUR, DistanceColours
from dti_uncertainty.display.map_picture import map_picture, spot_at
from dti_uncertainty.measure.comparison import agreed_tumor, agreement_map
from dti_uncertainty.measure.projections import PROJECTIONS
from dti_uncertainty.measure.tumor import tumor_from_region
from dti_uncertainty.measure.unfolding import unfold
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.grid import Volume
from dti_uncertainty.model.geometry.region import Mask, Sphere
from support.plans import oblique_grid

directions = st.tuples(*[st.integers(-3, 3)] * 3).filter(any).map(lambda v: np.array(v) / np.linalg.norm(v))
BALL = tumor_from_region(Sphere((3, -4, 5), 10)).surface


def balls(*spheres, sign=1, spacing=1.0):
    grid = oblique_grid((int(56 / spacing),) * 3, (spacing,) * 3, sign=sign)
    inside = np.any([Sphere(centre, radius).contains(grid.centres()) for centre, radius in spheres], axis=0)
    return tumor_from_region(Mask(Volume(inside, grid)))


def unfolded_towards(surface, target, projection="mollweide", height=60):
    distances = np.linalg.norm(surface.vertices - target, axis=1)
    return unfold(surface, distances, target, projection, height), distances


def test_mollweide_solves_its_equation():
    for latitude in (-1.5, -0.3, 0.9):
        theta = brentq(lambda t, a=latitude: 2 * t + np.sin(2 * t) - np.pi * np.sin(a), -np.pi / 2, np.pi / 2)
        direction = np.array([np.cos(latitude) * np.sin(2), np.sin(latitude), np.cos(latitude) * np.cos(2)])
        expected = (2 / np.pi * np.cos(theta), np.sin(theta))
        assert PROJECTIONS["mollweide"].flatten(direction) == pytest.approx(expected, abs=1e-5)


@given(directions, st.sampled_from(list(PROJECTIONS)))
def test_a_ball_unfolds_to_the_law_of_cosines_with_true_areas(towards, projection):
    unfolded, _ = unfolded_towards(BALL, np.add((3, -4, 5), 25 * towards), projection)
    outline = unfolded.frame.outline()
    cosines = (unfolded.frame.directions() @ towards)[outline]
    errors = unfolded.distances_mm[outline] - np.sqrt(725 - 500 * cosines)
    assert -0.7 < errors.min() < errors.max() < 0.04  # a pixel is 0.5 mm wide, and shows its nearest vertex
    assert np.isnan(unfolded.distances_mm[~outline]).all()
    assert unfolded.distances_mm[30, 60] == pytest.approx(15, abs=0.1)
    assert (cosines > 0.5).mean() == pytest.approx(0.25, abs=0.01)
    assert not unfolded.is_layered


def test_seen_from_the_front_the_patients_left_is_on_the_right():
    frame = unfolded_towards(BALL, np.array([3.0, 40, 5]))[0].frame
    assert frame.pixels(np.array([-1.0, 0, 0]))[1] > 80
    assert frame.pixels(np.array([0.0, 0, 1]))[0] == 0


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("projection", PROJECTIONS)
def test_a_satellite_behind_the_main_part_is_not_hidden(sign, projection):
    surface = balls(((0, 0, 0), 10), ((20, 0, 0), 4), sign=sign).surface
    unfolded, distances = unfolded_towards(surface, np.array([30.0, 0, 0]), projection, 120)
    shown = unfolded.distances_mm[unfolded.frame.pixels(surface.vertices - unfolded.centre)]
    assert (shown <= distances).all()
    assert unfolded.distances_mm[unfolded.frame.directions()[..., 0] > 0.99].max() < 9  # the main part is 20
    assert unfolded.is_layered


def test_directions_without_surface_have_no_distance():
    surface = balls(((-15, 0, 0), 6), ((15, 0, 0), 6)).surface
    unfolded, _ = unfolded_towards(surface, np.array([30.0, 0, 0]))
    assert np.isnan(unfolded.distances_mm[unfolded.frame.pixels(np.array([0.0, 1, 0]))])
    assert spot_at(unfolded, 0.25, 0.4) is None


def test_a_click_reads_what_the_picture_shows():
    target, colours = np.array([3.0, 20, 9]), DistanceColours(far_mm=40)
    unfolded, _ = unfolded_towards(BALL, target, height=240)
    picture = map_picture(unfolded, colours, 14.3)
    spot = spot_at(unfolded, 170.5 / picture.shape[1], 60.5 / picture.shape[0])
    assert spot.distance_mm == pytest.approx(np.linalg.norm(spot.point - target), abs=0.05)
    assert picture[60, 170] / 255 == pytest.approx(colours.of(np.array([spot.distance_mm]))[0], abs=0.01)
    assert spot_at(unfolded, 0.5, 0.9) is None


def test_bands_and_the_risk_colour():
    colours = DistanceColours("grey", 20, 5, 3).of(np.array([3, 3.1, 4.9, 5.1, 19, 80]))
    assert tuple(colours[0]) == RISK_COLOUR
    assert colours[1, 0] == colours[2, 0] > colours[3, 0] > colours[4, 0] == colours[5, 0]


@given(directions, directions)
def test_the_camera_ends_facing_the_point_without_a_jump(back, towards):
    up = np.cross(back, [0.3, 0.5, 0.71])
    start, centre = Pose(200 * back, np.zeros(3), up), np.array([5.0, 6, 7])
    path = np.array([turned(start, centre, centre + towards, s).position for s in np.linspace(0, 1, 30)])
    assert path[[0, -1]] == pytest.approx(np.array([200 * back, centre + 200 * towards]), abs=1e-4)
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).max() < 35


@pytest.mark.parametrize("other_grid", [{}, {"sign": -1, "spacing": 0.8}])
def test_agreement_runs_from_union_to_intersection(other_grid):
    shares = agreement_map([balls(((-5, 0, 0), 10)), balls(((5, 0, 0), 10), **other_grid)])
    ball, lens = 4000 * np.pi / 3, np.pi * 50 * 100 / 12
    assert agreed_tumor(shares, 1).surface.volume_mm3() == pytest.approx(lens, rel=0.04)
    assert agreed_tumor(shares, 0.5).surface.volume_mm3() == pytest.approx(2 * ball - lens, rel=0.04)


def test_segmentations_that_never_agree_are_refused():
    with pytest.raises(InputError, match="Lower the agreement"):
        agreed_tumor(agreement_map([balls(((-15, 0, 0), 5)), balls(((15, 0, 0), 5))]), 1)
