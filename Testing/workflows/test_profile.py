import numpy as np
import pytest
from scipy import ndimage

from dti_uncertainty.model.analysis.profile import ProfileSettings, overlaid
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.geometry.grid import Volume
from dti_uncertainty.model.tracking.settings import Settings
from dti_uncertainty.worker.codec import decode, encode
from dti_uncertainty.workflows.profile import profile
from support import ramps

GRID = ramps.oblique_grid((30, 24, 28))
NO_BAND = Settings(realizations=1)


def run(dwi, fibers, settings=NO_BAND, volumes=None, **chosen):
    more = {"name": "tract", "volumes": volumes or {}, "mask": ramps.EVERYWHERE}
    return profile(dwi, fibers, ProfileSettings(**chosen), settings, **more)


def codes(result):
    return {notice.code for notice in result.warnings} - {"no-band"}


@pytest.fixture(scope="module")
def dwi():
    return ramps.scan(GRID, ramps.u_ramp(GRID.centres()), snr=30)


@pytest.mark.parametrize(("handedness", "seed"), [(1, 0), (-1, 1), (1, 2)])
def test_ramp_on_a_u_of_uneven_fibers(handedness, seed):
    grid = ramps.oblique_grid((12, 20, 28), handedness)
    fibers, spans = ramps.u_bundle(seed)
    result = run(ramps.scan(grid, ramps.u_ramp(grid.centres()), snr=30, seed=seed), fibers)
    error = np.abs(result.measures["fa"].mean - ramps.u_ramp(result.centres)).max()
    print("largest FA error", error)
    assert error < 0.05
    assert result.measures["md"].mean.mean() == pytest.approx(ramps.MD, rel=0.02)
    assert result.positions_mm[-1] == pytest.approx(ramps.U_LENGTH, abs=3)
    assert result.ends == ("posterior", "anterior")
    assert not codes(result)
    along, crossing = ramps.u_along(result.centres)[:, None], ~np.isnan(result.points[..., 0])
    assert np.nanmax(np.abs(ramps.u_along(result.points) - along)) < 1, "the other limb contributes"
    within = np.minimum(along - spans[:, 0], spans[:, 1] - along)
    assert crossing[within > 1].all()
    assert not crossing[within < -1].any(), "a short fiber contributes"
    heights = np.einsum("pfi,pi->pf", result.points - result.centres[:, None], result.tangents)
    assert np.nanmax(np.abs(heights)) < 1e-4


@pytest.mark.parametrize("seed", range(3))
def test_a_u_that_no_fiber_spans(dwi, seed):
    random, fibers = np.random.default_rng(seed), []
    for length in random.uniform(10, 30, 100):
        along = random.uniform(-10, ramps.U_LENGTH - length + 10) + np.array([0, length])
        fibers.append(ramps.u_points(np.linspace(*along.clip(0, ramps.U_LENGTH)), *random.uniform(-3, 3, 2)))
    result = run(dwi, Bundle.from_fibers(fibers))
    assert result.positions_mm[-1] > 0.85 * ramps.U_LENGTH or "fibers-off-centerline" in codes(result)
    np.testing.assert_allclose(result.measures["fa"].mean, ramps.u_ramp(result.centres), atol=0.05)


@pytest.mark.parametrize("share", [0.5, 1])
def test_reversing_fibers_changes_nothing(dwi, share):
    fibers, random = ramps.u_bundle()[0], np.random.default_rng(1)
    turned = Bundle.from_fibers([f[::-1] if random.random() < share else f for f in fibers])
    first, second = (run(dwi, bundle, Settings(realizations=20)) for bundle in (fibers, turned))
    np.testing.assert_array_equal(first.points, second.points)
    np.testing.assert_array_equal(first.measures["fa"].low, second.measures["fa"].low)


def test_a_scalar_image_is_interpolated_on_its_own_grid(dwi):
    grid = ramps.oblique_grid((16, 22, 30), -1)
    image = Volume(np.random.default_rng(0).normal(size=grid.shape), grid)
    result = decode(encode(run(dwi, ramps.u_bundle()[0], volumes={"T1": image})))
    found = result.measures["T1"]
    for plane in range(0, len(result.centres), 7):
        points, flat, values = result.cross_section(plane, "T1")
        truth = ndimage.map_coordinates(image.data, grid.to_index(points).T, order=1)
        np.testing.assert_allclose(values, truth, atol=1e-5)
        np.testing.assert_allclose(np.hypot(*flat.T), np.linalg.norm(points - result.centres[plane], axis=1))
        statistics = [a[plane] for a in (found.mean, found.minimum, found.maximum, found.sd, found.counts)]
        expected = [truth.mean(), truth.min(), truth.max(), truth.std(ddof=1), len(truth)]
        np.testing.assert_allclose(statistics, expected, atol=1e-5)


@pytest.mark.parametrize(
    ("directions", "baselines", "method"), [(30, 1, "wls"), (12, 1, "wls"), (30, 4, "wls"), (20, 1, "ols")]
)
def test_the_band_covers_the_truth_over_fresh_noise(directions, baselines, method):
    grid, fibers = ramps.oblique_grid((8, 8, 28)), ramps.straight_bundle((0, 0, -24), (0, 0, 24))
    excess = 0.6 / np.sqrt(3 - 2 * 0.6**2)
    truth = {"fa": 0.6, "md": ramps.MD, "ad": ramps.MD * (1 + 2 * excess), "rd": ramps.MD * (1 - excess)}
    covered = []
    for seed in range(30):
        noisy = ramps.scan(grid, 0.6, 30, directions, baselines, seed)
        found = run(noisy, fibers, Settings(realizations=60, fit_method=method), plane_spacing=2).measures
        covered.append([np.mean((found[k].low < v) & (v < found[k].high)) for k, v in truth.items()])
    print("coverage", np.mean(covered, axis=0).round(3))
    np.testing.assert_allclose(np.mean(covered, axis=0), 0.95, atol=0.035)


def test_six_directions_give_means_but_no_band():
    result = run(ramps.scan(GRID, 0.6, directions=6), ramps.u_bundle()[0], Settings())
    np.testing.assert_allclose(result.measures["fa"].mean, 0.6, atol=1e-4)
    assert result.measures["fa"].low is None
    assert "6 directions are too few" in result.band_note


def test_mirror_images_run_the_same_way(dwi):
    right = ramps.straight_bundle((5, 0, 4), (25, 3, -4))
    results = [run(dwi, Bundle(right.points * [sign, 1, 1], right.offsets)) for sign in (-1, 1)]
    assert [r.side for r in results] == ["left", "right"]
    assert [r.ends for r in results] == [("medial", "lateral")] * 2
    np.testing.assert_allclose(results[0].centres * [-1, 1, 1], results[1].centres, atol=0.05)
    across = run(dwi, ramps.straight_bundle((20, 0, 0), (-20, 0, 0)))
    assert (across.side, across.ends) == ("midline", ("left", "right"))
    assert across.centres[0, 0] < 0


def test_sides_follow_a_head_that_lies_off_centre():
    grid = ramps.oblique_grid((70, 8, 20)).part([15, 0, 0], (70, 8, 20))
    assert run(ramps.scan(grid, 0.6), ramps.straight_bundle((15, 2, -10), (15, 2, 10))).side == "left"


def test_overlay_turns_and_shifts_a_counterpart(dwi):
    left = run(dwi, ramps.straight_bundle((-12, -7, 8), (-12, 14, -15)))
    right = run(dwi, ramps.straight_bundle((12, -15, 14), (12, 15, -14)))
    assert left.tangents[0, 1] * right.tangents[0, 1] < 0
    left, right = overlaid([left, right])
    assert min(left.positions_mm[0], right.positions_mm[0]) == pytest.approx(0)
    np.testing.assert_allclose(
        np.interp(left.positions_mm[3:], right.positions_mm, right.centres[:, 1]),
        left.centres[3:, 1],
        atol=1.5,
    )
    np.testing.assert_allclose(np.cross(right.tangents, right.normals), right.binormals, atol=1e-6)


@pytest.mark.parametrize("slopes", [[-0.5, 0.5], [0, 0, 0, 1.2], np.linspace(-1, 1, 40)])
def test_forks_and_fans_are_warned_of(dwi, slopes):
    z, random = np.linspace(-22, 22, 45), np.random.default_rng(0)
    lines = [np.column_stack([slope * z.clip(0), 0 * z, z]) for slope in np.resize(slopes, 80)]
    result = run(dwi, Bundle.from_fibers([line + random.uniform(-1.5, 1.5, 3) for line in lines]))
    assert "bundle-diverges" in codes(result)
    assert not result.diverging[result.centres[:, 2] < -5].any()


def test_a_sample_of_a_large_bundle_is_declared(dwi):
    result = run(dwi, ramps.straight_bundle((0, 0, -20), (0, 0, 20)), most_fibers=12, plane_spacing=10)
    assert codes(result) == {"fibers-sampled"}
    assert result.fiber_counts.max() == 12


def test_one_fiber_has_no_spread(dwi):
    result = run(dwi, ramps.u_bundle()[0].subset([0]), Settings(realizations=20))
    assert codes(result) == {"few-fibers"}
    assert (result.fiber_counts == 1).all()
    assert np.isnan(result.measures["fa"].sd).all()


@pytest.mark.parametrize(("turns", "expected"), [(1, set()), (2.5, {"bundle-loops"})])
def test_a_loop_is_followed_once(dwi, turns, expected):
    angles = np.linspace(0, 2 * np.pi * turns, 300)
    ring = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    result = run(dwi, Bundle.from_fibers([ring * r for r in np.linspace(11, 13, 12)]))
    assert result.positions_mm[-1] == pytest.approx(2 * np.pi * 12, abs=8)
    assert codes(result) == expected


def test_the_part_outside_the_scan_has_no_value(dwi):
    result = run(dwi, ramps.straight_bundle((0, 0, 0), (0, 0, 60)), Settings(realizations=20))
    assert codes(result) >= {"fibers-outside"}
    assert np.isnan(result.measures["fa"].mean[result.centres[:, 2] > 30]).all()
    assert np.isfinite(result.measures["fa"].low[result.centres[:, 2] < 26]).all()


@pytest.mark.parametrize(
    ("fibers", "message"),
    [
        ([], "no fibers"),
        ([[[0, 0, 0]]], "no centerline"),
        ([[[0, 0, 0], [0, 0, 2]]], "no centerline"),
        ([[[200, 0, 0], [200, 0, 40]]], "outside the scan"),
        ([[[0, 0, 0], [0, 0, 1e9]]], "millimetres"),
    ],
)
def test_unusable_bundles_are_refused_by_name(dwi, fibers, message):
    with pytest.raises(InputError, match=f"tract: .*{message}"):
        run(dwi, Bundle.from_fibers(fibers))
