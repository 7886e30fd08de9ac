"""The phantom framework against closed forms and brute force."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import spatial, stats
from scipy.spatial.transform import Rotation

from dti_uncertainty import api
from dti_uncertainty.core.phantom.generate import generate
from dti_uncertainty.core.phantom.kernel import half_radius
from dti_uncertainty.core.phantom.sampling import box_grid
from dti_uncertainty.core.phantom.schemes import pulsed_b_value, single_shell
from dti_uncertainty.core.phantom.tube import Tube, catmull_rom
from dti_uncertainty.core.phantom.tumor import placed_beside
from dti_uncertainty.model.scans.phantom import (
    Acquisition,
    Anatomy,
    Edema,
    PhantomBundle,
    PhantomTumor,
    Surroundings,
    Tissue,
    TissueMaps,
)

ROTATION = Rotation.from_rotvec([0.3, -0.5, 0.4]).as_matrix()
STRAIGHT = PhantomBundle([(0, 0, -12), (0, 0, 12)], 4)
B, G = single_shell(12)
PLAIN = Surroundings(Tissue(70, 0.8, 0.8))


def scan(*bundles, tumor=None, around=PLAIN, voxel=2.0, left=False, snr=0, size=44):
    grid = box_grid((0.3, 0.1, -0.2), size, voxel, ROTATION, left)
    return generate(Anatomy(bundles, around, tumor), Acquisition(grid, B, G, snr))


def volume(made, name="Bundle"):
    return made.shares[name].data.sum() * made.dwi.grid.voxel_volume


def attenuation(axes):
    return np.exp(-B / 1000 * (0.4 + 1.2 * (np.asarray(axes) @ G.T) ** 2))


def test_the_chapters_pulses_give_b_993():
    assert pulsed_b_value(20, 35, 40) == pytest.approx(993, abs=1)


def test_the_spline_passes_its_points_with_central_tangents():
    p = np.random.default_rng(0).normal(size=(6, 3))
    np.testing.assert_allclose(catmull_rom(p)(range(6)), p, atol=1e-12)
    np.testing.assert_allclose(catmull_rom(p)(2.5), (9 * (p[2] + p[3]) - p[1] - p[4]) / 16)
    np.testing.assert_allclose(catmull_rom(np.vstack([p, p[0]]))([0, 6], 1), [(p[1] - p[5]) / 2] * 2)


@pytest.mark.parametrize(("voxel", "left"), [(1.5, False), ((2, 2, 3.5), True)])
def test_shares_and_signal_of_a_cylinder(voxel, left):
    made = scan(STRAIGHT, voxel=voxel, left=left)
    grid, shares = made.dwi.grid, made.shares["Bundle"].data
    assert (np.linalg.det(grid.affine) < 0) == left
    assert volume(made) == pytest.approx(np.pi * 16 * 24, rel=0.01)
    near = np.argwhere(np.linalg.norm(grid.centres(), axis=-1) < 8)
    points = grid.to_ras(near[:, None] + (np.indices((12,) * 3).reshape(3, -1).T + 0.5) / 12 - 0.5)
    counted = (np.hypot(points[..., 0], points[..., 1]) <= 4).mean(axis=1)
    np.testing.assert_allclose(shares[*near.T], counted, atol=0.025)
    mixed = shares[..., None] * attenuation((0, 0, 1)) + (1 - shares[..., None]) * np.exp(-B * 0.8e-3)
    np.testing.assert_allclose(made.dwi.signal, 1000 * mixed, rtol=1e-4)


def test_crossing_bundles_share_their_voxels():
    made = scan(STRAIGHT, PhantomBundle([(-12, 0, 0), (12, 0, 0)], 4, name="Other"))
    assert volume(made) + volume(made, "Other") == pytest.approx(2 * np.pi * 16 * 24 - 16 / 3 * 64, rel=0.01)
    centre = np.rint(made.dwi.grid.to_index((0, 0, 0))).astype(int)
    np.testing.assert_allclose(made.dwi.signal[*centre], 500 * attenuation(np.eye(3)[::2]).sum(0), rtol=1e-4)


def test_a_fan_is_a_cone_whose_fibers_leave_its_apex():
    made = scan(replace(STRAIGHT, radius_mm=(2, 8)))
    assert volume(made) == pytest.approx(np.pi * 24 / 3 * (4 + 16 + 64), rel=0.01)
    full = made.shares["Bundle"].data == 1
    rays = made.dwi.grid.centres()[full] - (0, 0, -20)
    expected = attenuation(rays / np.linalg.norm(rays, axis=1, keepdims=True))
    np.testing.assert_allclose(made.dwi.signal[full], 1000 * expected, rtol=0.02)


def test_the_soft_edge_is_half_full_at_the_radius():
    assert half_radius(12, 0.05) == pytest.approx(6 * np.sqrt(0.75), abs=0.02)  # a chord of half the width
    made = scan(replace(STRAIGHT, edge_mm=1), voxel=0.8, size=16)
    centres, shares = made.dwi.grid.centres(), made.shares["Bundle"].data
    off = np.where(np.abs(centres[..., 2]) < 8, np.hypot(centres[..., 0], centres[..., 1]), np.nan)
    assert shares[np.abs(off - 4) < 0.05].mean() == pytest.approx(0.5, abs=0.01)
    assert 0.1 < shares[np.abs(off - 5) < 0.05].mean() < 0.35


def test_noise_is_rician():
    dark = Surroundings(Tissue(70, 2.5, 2.5))
    made = scan(STRAIGHT, around=dark, snr=10)
    values = made.dwi.signal[made.shares["Bundle"].data == 0][:, 1:].ravel()
    rice = stats.rice(10 * np.exp(-2.5), scale=100)
    assert (values.mean(), values.std()) == pytest.approx((rice.mean(), rice.std()), rel=0.01)
    assert stats.kstest(values, rice.cdf).statistic < 0.006


def test_edema_is_a_share_of_the_baseline_and_infiltration_of_the_tissue():
    tumor = PhantomTumor((12, 0, 0), 4, edema=Edema(0.7, 20))
    made = scan(STRAIGHT, tumor=tumor)
    outside = np.linalg.norm(made.dwi.grid.centres() - tumor.centre, axis=-1) - 4
    full = made.shares["Bundle"].data == 1
    wet = made.dwi.signal[full & (outside < 17)]
    expected = 0.3 * attenuation((0, 0, 1)) + 0.7 * np.exp(-B * 3e-3)
    np.testing.assert_allclose(wet / wet[:, :1], np.broadcast_to(expected, wet.shape), rtol=1e-4)
    made = scan(STRAIGHT, tumor=replace(tumor, edema=None, infiltration=0.8, infiltration_mm=10))
    taken = 0.8 * np.clip(1 - outside[full, None] / 10, 0, 1)
    cells = np.exp(90 / 70 - 90 / 129 - B * 1.3e-3)
    expected = (1 - taken) * attenuation((0, 0, 1)) + taken * cells
    np.testing.assert_allclose(made.dwi.signal[full], 1000 * expected, rtol=1e-4)


def test_tissue_maps_are_averaged_and_weighted_by_t2():
    fine = api.Grid.covering((-45,) * 3, (45,) * 3, 1.0)
    stripes = (np.indices(fine.shape)[0] % 2).astype(float)
    maps = TissueMaps(*(api.Volume(data, fine) for data in (0.5 * stripes, 0.5 * stripes, 1 - stripes)))
    baseline = scan(STRAIGHT, around=Surroundings(maps=maps), voxel=4).dwi.signal[:3, ..., 0]
    expected = 1000 * np.exp(90 / 70 - 90 / np.array([70, 83, 329])) @ (0.25, 0.25, 0.5)
    np.testing.assert_allclose(baseline, expected, rtol=0.05)


def pushed(points, tumor):
    offsets = points - tumor.centre
    distances = np.linalg.norm(offsets, axis=-1, keepdims=True)
    return tumor.centre + offsets * np.cbrt(1 + tumor.displacement * (tumor.radius_mm / distances) ** 3)


def test_displacement_keeps_volume_and_turns_the_fibers():
    tumor = placed_beside(PhantomTumor((0, 0, 0), 8, displacement=0.9), STRAIGHT, 1.0)
    made = scan(STRAIGHT, tumor=tumor, voxel=1.2, size=40, left=True)
    assert volume(made) == pytest.approx(np.pi * 16 * 24, rel=0.01)
    before = np.moveaxis(np.mgrid[-4:4:0.15, -4:4:0.15, -12:12:0.15], 0, -1).reshape(-1, 3)
    full = made.shares["Bundle"].data == 1
    start = before[spatial.KDTree(pushed(before, tumor)).query(made.dwi.grid.centres()[full])[1]]
    steps = pushed(np.add(start, (0, 0, 0.01)), tumor) - pushed(start, tumor)
    expected = attenuation(steps / np.linalg.norm(steps, axis=1, keepdims=True))
    np.testing.assert_allclose(made.dwi.signal[full], 1000 * expected, rtol=0.03)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 10_000), st.floats(0, 15), st.floats(0, 0.95))
def test_the_true_distance_matches_brute_force(seed, gap, displacement):
    random = np.random.default_rng(seed)
    controls = np.linspace((0, 0, -30), (0, 0, 30), 4) + random.uniform(-4, 4, (4, 3))
    bundle = PhantomBundle(controls, tuple(random.uniform(3, 9, 2)))
    ball = PhantomTumor((0, 0, 0), random.uniform(5, 15), displacement)
    tumor = placed_beside(ball, bundle, gap, random.uniform(), random.normal(size=3))
    t, angles = np.linspace(0, 3, 900), np.linspace(0, 2 * np.pi, 240)[:, None, None]
    axes = Tube(bundle).tangents[0], catmull_rom(controls)(t, 1)
    first = np.cross(axes[1], np.cross(axes[0], (1, 0, 0)))
    sides = [v / np.linalg.norm(v, axis=1, keepdims=True) for v in (first, np.cross(first, axes[1]))]
    radii = np.interp(t, (0, 3), bundle.radius_mm)[:, None]
    surface = catmull_rom(controls)(t) + radii * (np.cos(angles) * sides[0] + np.sin(angles) * sides[1])
    brute = np.linalg.norm(pushed(surface, tumor) - tumor.centre, axis=-1).min() - tumor.radius_mm
    assert scan(bundle, tumor=tumor, size=6).true_distance_mm == pytest.approx(brute, abs=0.02)
    assert brute == pytest.approx(gap, abs=0.02)


def lines(*ends):
    return api.Bundle.from_fibers(np.linspace(*pair, 20) for pair in ends)


def test_accuracy_of_a_fiber_beside_the_backbone():
    result = api.accuracy(lines([(1, 0, -20), (1, 0, 20)]), api.Truth((STRAIGHT,), None, {}))
    for values, expected in ((result.backbone_mm, 1), (result.border_mm, 3), (result.uncovered_mm, 5)):
        np.testing.assert_allclose(values, expected, atol=0.02)
    assert result.margin_mm == pytest.approx(5, abs=0.03)
    assert (result.length_to_leaving_mm(), result.reached_share) == (None, 1)


def test_accuracy_finds_where_fibers_leave():
    fibers = lines([(0, 0, 0), (6, 0, 8)], [(0, 0, 0), (0, 1, 9)], [(5, 0, -2), (5, 0, 9)])
    result = api.accuracy(fibers, api.Truth((STRAIGHT,), None, {}), seed_at=0.5)
    np.testing.assert_allclose(result.leaving_mm, [4 / 0.6, np.inf], atol=0.25)
    assert result.fibers_outside[[11, 14, 19]].tolist() == [1, 1, 2]
    assert np.isnan(result.backbone_mm[:9]).all()


def test_accuracy_follows_a_displaced_bundle():
    tumor = PhantomTumor((9, 0, 0), 8, displacement=0.9)
    fiber = api.Bundle.from_fibers([pushed(np.linspace((-3.8, 0, -12), (-3.8, 0, 12), 99), tumor)])
    result = api.accuracy(fiber, api.Truth((STRAIGHT,), tumor, {}))
    assert not result.fibers_outside.any()
    assert result.border_mm.max() < 0.3
