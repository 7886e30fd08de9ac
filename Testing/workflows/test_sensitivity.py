"""Threshold sensitivity against tracking each pair of thresholds directly."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import map_coordinates
from scipy.spatial.distance import pdist

from dti_uncertainty import api
from dti_uncertainty.core.sensitivity import features, unstopped
from dti_uncertainty.core.threads import Runner
from dti_uncertainty.measure.distance import TumorDistance
from dti_uncertainty.measure.stability import stable_regions
from dti_uncertainty.measure.threshold_histograms import axis_histograms, feature_histogram, plane_histogram
from dti_uncertainty.measure.thresholds import fibers_at
from dti_uncertainty.measure.tumor import tumor_from_region
from dti_uncertainty.model.analysis.sensitivity import (
    ANISOTROPY_SETTINGS,
    FEATURES,
    FeatureMaps,
    SensitivitySettings,
)
from dti_uncertainty.workflows.scan import prepare
from dti_uncertainty.workflows.sensitivity import distance_sensitivity, sensitivity, sensitivity_of
from support import ramps, reference

PLAIN = api.Settings(method="deterministic", seed_spacing=2)
RIGHT = reference.tract("right corticospinal")
SLAB = api.Mask(api.Volume(np.ones((1, 200, 200)), api.Grid.covering([4, -50, -40], [4, 49.5, 59.5], 0.5)))
CASES = {
    "include": (RIGHT, PLAIN, "fa"),
    "exclude": (replace(RIGHT, include=(), exclude=(SLAB, api.Sphere((22, -22, 54), 8))), PLAIN, "fa"),
    "cut to length": (
        replace(RIGHT, include=(api.Sphere((20, -14, 20), 12),)),
        replace(PLAIN, max_length=50, step=0.7, integrator="rk4", min_mean_fa=0.25),
        "fa",
    ),
    "linear": (reference.tract("right arcuate"), replace(PLAIN, method="tensorlines", min_fa=0.1), "linear"),
}


@pytest.fixture(scope="module")
def scan(data):
    return prepare(api.read_dwi(data / reference.SCAN), PLAIN, Runner(), api.Sphere((15, -20, 15), 62))


@pytest.fixture(scope="module")
def tumor(data):
    return tumor_from_region(api.read_region(f"{data}/{reference.TUMOR}"))


@cache
def swept(scan, tumor, case):
    tract, settings, anisotropy = CASES[case]
    plane = SensitivitySettings(anisotropy=anisotropy, anisotropy_to=0.45, angle_from=3, grid_size=16)
    return sensitivity_of(scan, tract, settings, plane, tumor)


def direct(scan, case, threshold, angle):
    tract, settings, anisotropy = CASES[case]
    settings = replace(settings, max_angle=angle, **{ANISOTROPY_SETTINGS[anisotropy]: threshold})
    return scan.tracking(tract, settings).deterministic(scan.runner)[0]


@pytest.mark.parametrize("case", CASES)
@given(threshold=st.floats(0, 0.45), angle=st.floats(2, 30) | st.floats(30, 200))
def test_filtering_gives_exactly_the_fibers_of_direct_tracking(scan, tumor, case, threshold, angle):
    cut = fibers_at(swept(scan, tumor, case).fibers, threshold, angle)
    tracked = direct(scan, case, threshold, angle)
    np.testing.assert_array_equal(cut.offsets, tracked.offsets)
    np.testing.assert_array_equal(cut.points, tracked.points)


def crossed_voxels(fiber, grid):
    """The voxel between every two crossings of a face."""
    index, found = grid.to_index(fiber), set()
    starts, steps = index[:-1], np.diff(index, axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        times = (np.floor(np.maximum(starts, index[1:]) + 0.5) - 0.5 - starts) / steps
    times = np.sort(np.column_stack([np.clip(np.nan_to_num(times), 0, 1), np.tile([0, 1], (len(steps), 1))]))
    for share in ((times[:, 1:] + times[:, :-1]) / 2).T:
        found |= set(map(tuple, np.floor(starts + share[:, None] * steps + 0.5).astype(int).tolist()))
    return found


def measured(fibers, scan, tumor):
    grid, lengths = scan.fit.mask.grid, fibers.lengths_mm()
    voxels = [crossed_voxels(fiber, grid) for fiber in fibers]
    filled, visits = len(set().union(*voxels)), sum(map(len, voxels))
    index = grid.to_index(fibers.points).T
    parts = np.stack(
        [
            map_coordinates(c, index, order=1, mode="grid-constant")
            for c in np.moveaxis(scan.tensors.data, -1, 0)
        ],
        -1,
    )
    weight = map_coordinates(scan.fit.mask.data.astype(float), index, order=1, mode="grid-constant")
    values = np.linalg.eigvalsh(parts[:, [[0, 1, 2], [1, 3, 4], [2, 4, 5]]].astype(float)) / weight[:, None]
    fa = np.minimum(np.sqrt(4.5 * values.var(axis=1) / (values**2).sum(axis=1)), 1)

    def apart(a, b):
        a, b = a.reshape(2, 3), b.reshape(2, 3)
        return min(np.linalg.norm(a - b, axis=1).sum(), np.linalg.norm(a - b[::-1], axis=1).sum())

    return {
        "fiber_count": len(fibers),
        "total_length_mm": lengths.sum(),
        "mean_length_mm": lengths.mean(),
        "sd_length_mm": lengths.std(),
        "mean_density": visits / filled,
        "volume_mm3": filled * grid.voxel_volume,
        "weighted_volume_mm3": visits * grid.voxel_volume,
        "mean_end_distance_mm": pdist([fiber[[0, -1]].ravel() for fiber in fibers], apart).mean(),
        "mean_fa": fa.mean(),
        "mean_md": values.mean(),
        "distance_mm": TumorDistance(tumor).closest_pair(fibers).distance_mm,
    }


@pytest.mark.parametrize("case", CASES)
def test_each_feature_equals_its_direct_computation(scan, tumor, case):
    maps = swept(scan, tumor, case).maps
    assert list(maps.values) == list(FEATURES)
    cells = np.argwhere(maps.values["fiber_count"] > 1)
    assert len(np.unique(maps.values["total_length_mm"])) > 20
    for row, column in np.random.default_rng(0).permutation(cells)[:4]:
        fibers = direct(scan, case, maps.anisotropies[row], maps.angles[column])
        for name, value in measured(fibers, scan, tumor).items():
            found = maps.values[name][row, column]
            assert found == pytest.approx(value, rel=2e-4, abs=1e-4 * name.endswith("mm")), name
    empty = maps.values["fiber_count"] == 0
    assert np.isnan(maps.values["distance_mm"][empty]).all()
    assert not maps.values["volume_mm3"][empty].any()


def test_the_plans_plane_holds_its_own_thresholds_and_distance(scan, tumor):
    settings = replace(PLAIN, min_fa=0.1234567, max_angle=37.1)
    maps = distance_sensitivity(scan, RIGHT, settings, tumor)
    own = maps.anisotropies.tolist().index(settings.min_fa), maps.angles.tolist().index(settings.max_angle)
    nearest = TumorDistance(tumor).closest_pair(direct(scan, "include", settings.min_fa, settings.max_angle))
    assert maps.values["distance_mm"][own] == pytest.approx(nearest.distance_mm, abs=1e-4)
    assert distance_sensitivity(scan, RIGHT, replace(settings, method="fact"), tumor) is None


def dipped(dip, **settings):
    """Fibers run along S from the origin, through a band of lower FA, towards a tumor."""
    grid = ramps.oblique_grid((14, 14, 36))
    dwi = ramps.scan(grid, np.where(abs(grid.centres()[..., 2] - 10) < 4, dip, 0.6))
    tract, tumor = api.Tract("tube", api.Sphere((0, 0, -10), 2)), api.Sphere((9, 0, 26), 4)
    chosen = api.Settings(**settings)
    return sensitivity(dwi, [tract], chosen, SensitivitySettings(), tumor, ramps.EVERYWHERE)[0]


@pytest.mark.parametrize("dip", [0.235, 0.315])
def test_a_dip_of_fa_shows_as_a_jump_at_that_fa(dip):
    found = dipped(dip)
    maps, last = found.maps, int(dip * 100)
    lengths, distances = maps.values["mean_length_mm"][:59, 44], maps.values["distance_mm"][:59, 44]
    assert np.diff(lengths).argmin() == np.diff(distances).argmax() == last
    assert lengths[last] - lengths[last + 1] > 20
    assert distances[last] == pytest.approx(3, abs=0.3)
    assert distances[last + 1] > 14
    assert axis_histograms(found.fibers, maps)[0][:55].argmax() == last
    below = [r for r in stable_regions(maps, "distance_mm") if r.anisotropies[0] < dip]
    assert [r.anisotropies for r in below] == [(0, last / 100)]


def test_results_do_not_depend_on_threads():
    one, four = dipped(0.3, threads=1).maps.values, dipped(0.3, threads=4).maps.values
    np.testing.assert_equal(one, four)


def test_an_even_sample_of_many_fibers_is_paired(monkeypatch):
    whole = dipped(0.3, seed_spacing=0.4).maps.values["mean_end_distance_mm"][20, 44]
    monkeypatch.setattr(features, "PAIRED_FIBERS", 150)
    sampled = dipped(0.3, seed_spacing=0.4).maps.values["mean_end_distance_mm"][20, 44]
    assert sampled != whole
    assert sampled == pytest.approx(whole, rel=0.05)


def test_no_fiber_anywhere_warns_and_gives_no_distance():
    found = dipped(0.3, min_length=200)
    assert "not-reconstructed" in [notice.code for notice in found.warnings]
    assert np.isnan(found.maps.values["distance_mm"]).all()
    assert len(fibers_at(found.fibers, 0, 90)) == 0
    assert stable_regions(found.maps, "volume_mm3") == []
    assert not feature_histogram(found.maps, "mean_fa")[1].any()


@pytest.mark.parametrize("rule", [{"method": "fact"}, {"bridge_length": 5}, {"seeding": "quick"}])
def test_rules_that_a_filter_cannot_reproduce_are_refused(rule):
    with pytest.raises(api.InputError, match="cannot be measured with"):
        dipped(0.3, **rule)


def test_too_many_points_are_refused(monkeypatch):
    monkeypatch.setattr(unstopped, "MAX_THRESHOLD_POINTS", 100)
    with pytest.raises(api.InputError, match="Raise the seed spacing"):
        dipped(0.3)


def test_the_cumulative_histogram_counts_the_points_that_thresholds_keep(scan, tumor):
    found = swept(scan, tumor, "include")
    fibers, maps = found.fibers, found.maps
    counts = plane_histogram(fibers, maps, cumulative=True)
    for row, column in [(0, 15), (5, 2), (11, 7)]:
        kept = (fibers.anisotropies >= maps.anisotropies[row]) & (fibers.angles <= maps.angles[column])
        assert counts[row, column] == kept.sum() > 0
    assert plane_histogram(fibers, maps).sum() == counts[0, -1]


@given(st.integers(0, 1000))
def test_the_first_stable_region_is_the_largest_box(seed):
    random = np.random.default_rng(seed)
    values = random.normal(0, 0.3, (7, 7)).cumsum(axis=0) + 20
    counts, axis = (random.random((7, 7)) > 0.05).astype(float), np.arange(7.0)
    spans = [slice(a, b) for a in range(6) for b in range(a + 2, 8)]
    areas = [
        values[r, c].size for r in spans for c in spans if np.ptp(values[r, c]) <= 1 and counts[r, c].all()
    ]
    maps = FeatureMaps("fa", axis, axis, {"fiber_count": counts, "distance_mm": values})
    found = [
        (np.ptp(r.anisotropies) + 1) * (np.ptp(r.angles) + 1) for r in stable_regions(maps, "distance_mm")
    ]
    assert found[:1] == sorted(areas)[-1:]


def test_a_feature_that_differs_only_by_rounding_has_a_histogram():
    values = {"fiber_count": np.ones((2, 2)), "mean_fa": 0.6 + np.array([[0, 1e-16], [2e-16, 0]])}
    assert feature_histogram(FeatureMaps("fa", np.arange(2), np.arange(2), values), "mean_fa")[1].max() == 4
