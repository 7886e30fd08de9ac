"""The resection map and trajectories, against closed forms and VTK's distances to the margins."""

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation

from dti_uncertainty.measure.clearances import Clearances
from dti_uncertainty.measure.distance import TumorDistance
from dti_uncertainty.measure.paths import brain_surface
from dti_uncertainty.measure.tumor import tumor_from_region
from dti_uncertainty.measure.whole import nearest_parts
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.geometry.region import Mask, Sphere
from dti_uncertainty.model.plans.surgical import CLEAR, UNKNOWN, Trajectory
from dti_uncertainty.model.plans.surgical_wording import resection_sentences, trajectory_sentences
from dti_uncertainty.model.tracking.settings import Settings
from support.margins import true_distances, tube_tract, unbounded_tract

USUAL = Settings()


@pytest.fixture(scope="module")
def tracts():
    """An upright trunk on the z axis that forks at the top, and a tract that crosses behind it."""
    trunk = [(0, 0, -30), (0, 0, 15)]
    return [
        tube_tract("motor", 4, leg=[*trunk, (-12, 0, 35)], hand=[*trunk, (20, 0, 32)]),
        tube_tract("speech", 3, long=[(-20, -9, -4), (0, -6, 0), (30, -16, 6)]),
    ]


def blob(seed, spacing):
    """A lumpy tumor on a tilted grid, somewhere among the tracts."""
    random = np.random.default_rng(seed)
    shape = tuple((22 / np.array(spacing)).astype(int))
    affine = np.eye(4)
    affine[:3, :3] = Rotation.from_quat(random.normal(size=4)).as_matrix() * spacing
    affine[:3, 3] = random.uniform([-5, -10, -10], [25, 20, 25]) - affine[:3, :3] @ shape / 2
    noise = ndimage.gaussian_filter(random.normal(size=shape), 3 / np.array(spacing))
    return Mask(Volume(noise > np.quantile(noise, 0.7), Grid(shape, affine)))


def assert_near_side(values, truth):
    assert (values <= truth + 1e-3).all()
    assert (values >= truth - 0.25).all()


@pytest.mark.parametrize(
    ("seed", "spacing"), list(enumerate([(1, 1, 1), (0.8, 0.8, 0.9), (2, 2, 3), (1, 1, 5)] * 2))
)
def test_map_and_bounds_match_brute_force(tracts, seed, spacing):
    tumor = tumor_from_region(blob(seed, spacing))
    resection = Clearances(tracts).resection(tumor, USUAL)
    within = ~np.isnan(resection.distances.data)
    truth = true_distances(tracts, resection.distances.grid.centres()[within])
    assert_near_side(resection.distances.data[within], truth)
    for level in resection.levels:
        assert (truth >= level.clearance_mm + 0.25).mean() <= level.clear_share + 1e-9
        assert level.clear_share <= (truth >= level.clearance_mm).mean() + 1e-9
        assert level.clear_ml + level.near_ml == pytest.approx(resection.volume_ml)
    for tract, bound in zip(tracts, resection.bounds, strict=True):
        closest, parts_mm = nearest_parts(TumorDistance(tumor), tract.whole)
        gaps = np.subtract([closest.distance_mm, *parts_mm], [bound.lower_bound, *bound.parts_mm])
        assert gaps.min() > -1e-3 and gaps.max() < 0.11


def test_an_edited_tumor_gets_the_figures_of_a_fresh_start(tracts):
    kept = Clearances(tracts)
    for shift in (0, 3, 40, 3):
        grid = Grid.covering([5 + shift, 0, 0], [17 + shift, 12, 12])
        tumor = tumor_from_region(Mask(Volume(np.ones(grid.shape, bool), grid)))
        again, fresh = kept.resection(tumor, USUAL), Clearances(tracts).resection(tumor, USUAL)
        np.testing.assert_allclose(again.distances.data, fresh.distances.data, atol=1e-3)


def test_the_limiting_part_is_named_and_the_allowance_counts(tracts):
    tumor = tumor_from_region(Sphere((20, 11, 32), 6))
    plain = Clearances(tracts).resection(tumor, USUAL)
    first = plain.levels[0]
    assert (first.tract, first.parts, first.phrase) == ("motor", ("hand",), "the hand fibers")
    assert "limited most by motor (the hand fibers)" in resection_sentences(plain)[0]
    allowed = Clearances(tracts).resection(tumor, Settings(allowance=3))
    assert 0 < allowed.levels[0].clear_share == plain.levels[1].clear_share < first.clear_share


def test_a_tumor_inside_a_margin_touches_it(tracts):
    resection = Clearances(tracts).resection(tumor_from_region(Sphere((0, 0, -20), 1.5)), USUAL)
    assert resection.bounds[0].lower_bound == 0
    assert np.nanmax(resection.distances.data) == 0 and resection.levels[0].tract == "motor"


@pytest.mark.parametrize("bounded", [0, 2])
def test_a_tract_without_a_bound_leaves_nothing_clear(tracts, bounded):
    clearances = Clearances([*tracts[:bounded], unbounded_tract("lost")])
    resection = clearances.resection(tumor_from_region(Sphere((14, 6, 0), 8)), USUAL)
    labels = resection.labels(5).data
    assert (labels == UNKNOWN).any() and not (labels == CLEAR).any()
    assert all(level.clear_ml == level.clear_share == 0 < level.unknown_ml for level in resection.levels)
    assert np.isnan(resection.known().data).all()
    assert "unknown, because lost has no lower bound" in resection_sentences(resection)[0]
    needle = Trajectory((40, 30, 0), (14, 6, 0))
    path = clearances.trajectory(needle, USUAL)
    assert path.lower_bound is None and path.tracts[-1].lower_bound is None
    assert "unknown" in trajectory_sentences(path)[0]
    values = clearances.approaches(needle, USUAL, ball_surface()).clearances_mm
    assert not (values > 0).any() and np.isnan(values).any()


@pytest.mark.parametrize("seed", range(12))
def test_a_trajectory_matches_brute_force(tracts, seed):
    random = np.random.default_rng(seed)
    needle = Trajectory(random.uniform(-40, 40, 3), random.uniform(-9, 9, 3), seed % 3)
    path = Clearances(tracts).trajectory(needle, USUAL)
    finely = needle.at(np.linspace(0, needle.length_mm, 2000))
    for tract, clearance in zip(tracts, path.tracts, strict=True):
        truth = (true_distances([tract], needle.at(path.depths_mm)) - needle.radius_mm).clip(0)
        assert_near_side(clearance.curve_mm, truth)
        least = max(true_distances([tract], finely).min() - needle.radius_mm, 0)
        assert_near_side(np.array(clearance.lower_bound), least)


def test_a_needle_beside_and_through_a_tract(tracts):
    clearances = Clearances(tracts)
    beside = clearances.trajectory(
        Trajectory((-30, 10, -20), (20, 10, -20), 1), Settings(allowance=2)
    ).tracts[0]
    assert beside.lower_bound == pytest.approx(10 - 4 - 1 - 2, abs=0.15)
    assert beside.depth_mm == pytest.approx(30, abs=1)
    assert (beside.parts, beside.phrase) == (("leg", "hand"), "")
    through = clearances.trajectory(Trajectory((20, 30, 32), (20, -10, 32)), USUAL)
    assert through.lower_bound == 0 and through.nearest.depth_mm == pytest.approx(26, abs=0.3)
    assert trajectory_sentences(through) == ["It may touch motor (the hand fibers), 26 mm below its entry."]
    within = clearances.trajectory(Trajectory((0, 0, -25), (0, 0, -15)), USUAL)
    assert not within.tracts[0].curve_mm.any()


def test_a_stretch_outside_the_scan_is_warned_of(tracts):
    scanned, clearances = Grid.covering([-40] * 3, [40] * 3), Clearances(tracts)
    assert not clearances.trajectory(Trajectory((42, 0, 0), (20, 0, 0)), USUAL, scanned=scanned).warnings
    (warning,) = clearances.trajectory(Trajectory((70.5, 0, 0), (20, 0, 0)), USUAL, scanned=scanned).warnings
    assert warning.code == "trajectory-leaves-scan" and "30 mm" in warning.message


def ball_surface():
    grid = Grid.covering([-48] * 3, [48] * 3, 2)
    radii = np.linalg.norm(grid.centres(), axis=-1)
    return brain_surface(Volume((radii < 45) & (radii > 10), grid))


@pytest.mark.parametrize("target", [(14, 8, 5), (0, 5.5, -10), (0, 0, -10), (30, 25, 10)])
def test_each_approach_has_the_clearance_of_its_own_path(tracts, target):
    brain, clearances = ball_surface(), Clearances(tracts)
    assert np.linalg.norm(brain.vertices, axis=1) == pytest.approx(45, abs=1)
    values = clearances.approaches(Trajectory((0, 0, 60), target), USUAL, brain).clearances_mm
    rows = np.arange(0, len(values), 70)
    paths = np.linspace(brain.vertices[rows], target, 200, axis=1)
    truth = true_distances(tracts, paths.reshape(-1, 3)).reshape(len(rows), -1).min(axis=1)
    assert (values[rows] <= truth + 2e-3).all()
    assert (values[rows] >= truth - np.where(truth > 1.7, 0.25, 0.9)).all()


@pytest.mark.parametrize(
    "arguments",
    [((0, 0, 0), (0, 0, 0)), ((0, 0), (1, 1, 1)), ((0, 0, np.nan), (9, 9, 9)), ((0, 0, 0), (9, 9, 9), -1),
     ((0, 0, 0), (1e300, 0, 0)), ("entry", "target"), ((0, 0, 0), (9, 9, 9), np.nan)],
)  # fmt: skip
def test_an_impossible_trajectory_is_refused(arguments):
    with pytest.raises(InputError, match="The trajectory"):
        Trajectory(*arguments)


def test_the_part_outside_the_scan_is_never_clear(tracts):
    tumor, scanned = tumor_from_region(Sphere((40, 30, 0), 8)), Grid.covering([-60, -60, -60], [60, 60, 0])
    resection = Clearances(tracts).resection(tumor, USUAL, scanned=scanned)
    heights, level = resection.distances.grid.centres()[..., 2], resection.levels[0]
    assert heights[resection.clear(5).data].max() <= 0.5 < heights[resection.labels(5).data == UNKNOWN].min()
    assert np.isnan(resection.known().data[heights > 0.5]).all()
    assert level.clear_share == pytest.approx(0.55, abs=0.04)
    assert level.clear_ml + level.unknown_ml == pytest.approx(resection.volume_ml)
    assert "outside the scan" in resection_sentences(resection)[-1]
    wholly_outside = Clearances(tracts).resection(tumor, USUAL, scanned=Grid.covering([-9] * 3, [9] * 3))
    assert "by 5 mm: unknown" in resection_sentences(wholly_outside)[0]


@pytest.mark.parametrize("seed", range(4))
def test_bounds_that_follow_strokes_are_those_measured_anew(tracts, seed):
    random, kept = np.random.default_rng(seed), Clearances(tracts)
    grid = Grid.covering((0, -10, -15), (40, 35, 35), (1, 1.5)[seed % 2])
    voxels = Sphere((22, 12, 10), 9).contains(grid.centres())
    for _ in range(15):
        tumor = tumor_from_region(Mask(Volume(voxels, grid)))
        followed, anew = kept.bounds(tumor), Clearances(tracts).bounds(tumor)
        for one, other in zip(followed, anew, strict=True):
            assert (one.lower_bound, *one.parts_mm) == pytest.approx(
                (other.lower_bound, *other.parts_mm), abs=0.1
            )
        nearest = random.choice(anew).points[0]
        spot = nearest if random.random() < 0.4 else random.choice(tumor.surface.vertices)
        dab = Sphere(tuple(spot), random.uniform(2, 5)).contains(grid.centres())
        voxels = voxels | dab if random.random() < 0.6 else voxels & ~dab


def test_clearances_hold_only_for_the_same_margins(tracts):
    kept, wider = (
        Clearances(tracts),
        tube_tract("speech", 3.5, long=[(-20, -9, -4), (0, -6, 0), (30, -16, 6)]),
    )
    assert kept.holds_for(list(tracts))
    for others in ([tracts[0], wider], [tracts[0], unbounded_tract("speech")], tracts[::-1], tracts[:1]):
        assert not kept.holds_for(others)
