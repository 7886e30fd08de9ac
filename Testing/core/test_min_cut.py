import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from dti_uncertainty import api
from dti_uncertainty.core.boundary.min_cut import MinCut
from dti_uncertainty.core.bundles.centerline import Centerline, centerline
from dti_uncertainty.core.bundles.orientation import orient_alike, reversed_where
from dti_uncertainty.core.bundles.sampling import resample
from dti_uncertainty.core.bundles.strays import remove_strays
from dti_uncertainty.core.threads import Runner
from dti_uncertainty.core.tracking.methods.wild_bootstrap import WildField
from dti_uncertainty.measure.boundaries import closest_to_boundary
from dti_uncertainty.measure.distance import TumorDistance
from dti_uncertainty.measure.tumor import tumor_from_region
from dti_uncertainty.model.analysis.boundary import BoundarySettings
from dti_uncertainty.workflows.scan import fit_scan
from support.rings import decay, ring, table
from support.tubes import score, tube_fibers, tube_scan


def cut(dwi, fibers, **settings):
    return MinCut(fibers, BoundarySettings(**settings), Runner(1)).boundary(api.fit(dwi).volumes["tensor"])


def codes(boundary):
    return {notice.code for notice in boundary.warnings}


@pytest.mark.parametrize(
    ("seed", "surroundings", "touching", "core_only"),
    [(0, "weak", None, False), (1, "white", None, True), (2, "white", 30, False), (3, "weak", 50, True)],
)
def test_the_border_of_a_curved_tube(seed, surroundings, touching, core_only):
    tube, dwi = tube_scan(seed, surroundings, touching)
    boundary = cut(dwi, tube_fibers(tube, dwi, core_only))
    dice, error = score(tube, boundary.mask, boundary.surface.vertices)
    assert (dice >= 0.9, error <= 0.5, codes(boundary)) == (True, True, set())


def test_a_loop_is_closed_and_gives_distances():
    phantom = ring(2)
    dwi = phantom.scan(20)
    boundary = cut(dwi, api.track(dwi, [phantom.tract()])[0].fibers)
    assert boundary.volume_mm3 == pytest.approx(2 * np.pi**2 * phantom.bend * phantom.radius**2, rel=0.08)
    for tumor, gap in ((phantom.tumor(4), 4), (phantom.tumor(-1), 0), (api.Sphere(phantom.point(0), 1), 0)):
        pair = closest_to_boundary(TumorDistance(tumor_from_region(tumor)), boundary)
        assert pair.distance_mm == pytest.approx(gap, abs=0.5 * bool(gap))


def test_one_fiber_is_enough_and_noise_widens_the_band():
    tube, dwi = tube_scan(5, "weak")
    fiber = api.Bundle.from_fibers([[tube.point(along) for along in range(-26, 27)]])
    noisier = api.DWI(
        dwi.signal * np.random.default_rng(0).lognormal(0, 0.25, dwi.signal.shape),
        dwi.grid,
        dwi.b_values,
        dwi.directions,
    )
    bands = []
    for scan in (dwi, noisier):
        fitted = fit_scan(scan, api.Settings(), Runner(1), for_bootstrap=True)
        cutter = MinCut(fiber, BoundarySettings(), Runner(1))
        found = cutter.with_spread(
            cutter.boundary(fitted.tensors), WildField(fitted.fit, api.Settings()).realization, 12
        )
        truth = np.pi * np.prod(tube.half_axes) * 52
        assert found.inner.volume_mm3 < found.volume_mm3 < found.outer.volume_mm3
        assert found.volume_mm3 == pytest.approx(truth, rel=0.15)
        bands.append(found.outer.volume_mm3 - found.inner.volume_mm3)
    assert bands[1] > 1.2 * bands[0]


def scan_of(axes, inside, grid):
    b_values, directions = table()
    signal = np.where(inside[..., None], decay(axes, b_values, directions), np.exp(-b_values * 0.8e-3))
    return api.DWI(signal, grid, b_values, directions)


def test_a_fork_is_followed_in_parts_and_its_gap_stays_open():
    grid, z = api.Grid.covering((-30, -12, -34), (30, 12, 34), 1.5), np.arange(-30.0, 31)
    x, y, height = np.moveaxis(grid.centres(), -1, 0)
    axes = np.stack([np.sign(x) * np.maximum(height, 0) / 25, 0 * y, 1 + 0 * y], axis=-1)
    axes /= np.linalg.norm(axes, axis=-1, keepdims=True)
    inside = np.hypot((np.abs(x) - np.maximum(height, 0) ** 2 / 50) * axes[..., 2], y) < 4
    offsets = np.random.default_rng(0).uniform(-1.5, 1.5, (40, 3))
    lines = [
        np.column_stack([(-1) ** n * np.maximum(z, 0) ** 2 / 50, 0 * z, z]) + o for n, o in enumerate(offsets)
    ]
    boundary = cut(scan_of(axes, inside, grid), api.Bundle.from_fibers(lines))
    assert codes(boundary) == {"boundary-in-parts"}
    assert api.Mask(boundary.mask).contains([(12.5, 3, 25), (-12.5, -3, 25), (0, 0, 25)]).tolist() == [
        True,
        True,
        False,
    ]


def test_no_border_and_too_tight_a_bend_are_reported():
    grid = api.Grid.covering((-20, -20, -20), (20, 20, 20), 1.0)
    x, y, z = np.moveaxis(grid.centres(), -1, 0)
    straight = api.Bundle.from_fibers([[(0, 0, -15), (0, 0, 15)]])
    assert "boundary-not-visible" in codes(cut(scan_of(np.array([0, 0, 1]), x < 99, grid), straight))
    axes = np.stack([np.where(y > 0, -y, 0), x + 1e-3, 0 * x], axis=-1)
    inside = np.hypot(np.hypot(x, np.maximum(y, 0)) - 3.5, z) < 5
    turn = np.linspace(0, np.pi, 20)
    hairpin = [
        (3.5, -18, 0),
        *zip(3.5 * np.cos(turn), 3.5 * np.sin(turn), 0 * turn, strict=True),
        (-3.5, -18, 0),
    ]
    dwi = scan_of(axes / np.linalg.norm(axes, axis=-1, keepdims=True), inside, grid)
    assert "boundary-tight-bend" in codes(cut(dwi, api.Bundle.from_fibers([hairpin])))


def uneven_arch(random, count=80):
    """Pieces of a half circle of radius 20, none of which spans it."""
    fibers = []
    for start in np.clip(random.uniform(-0.7, 1.8, count), 0, 1.2):
        angles, (out, up) = np.arange(start, min(start + 2, np.pi), 0.05), random.uniform(-2, 2, 2)
        fibers.append(
            np.column_stack([(20 + out) * np.cos(angles), (20 + out) * np.sin(angles), up + 0 * angles])
        )
    return api.Bundle.from_fibers(fibers)


@given(st.integers(0, 10**6))
def test_the_centerline_spans_uneven_fibers_however_they_run(seed):
    random = np.random.default_rng(seed)
    arch, turn = uneven_arch(random), Rotation.random(rng=random)
    fibers = api.Bundle(turn.apply(arch.points), arch.offsets)
    line = centerline(orient_alike(fibers))
    x, y, z = turn.inv().apply(line.points).T
    assert np.hypot(np.hypot(x, y) - 20, z).max() < 1.5
    assert line.positions_mm[-1] == pytest.approx(20 * np.pi, abs=3)
    mixed = reversed_where(fibers, random.random(len(fibers)) < 0.5)
    np.testing.assert_array_equal(orient_alike(mixed).points, orient_alike(fibers).points)


def test_frames_turn_against_a_helix_by_its_torsion():
    t = np.linspace(0, 5, 2000)
    line = Centerline.through(np.column_stack([10 * np.cos(t), 10 * np.sin(t), 5 * t]), 0.2)
    inward = line.bends()[3:-3]
    angles = np.unwrap(
        np.arctan2(np.sum(inward * line.binormals[3:-3], 1), np.sum(inward * line.normals[3:-3], 1))
    )
    assert np.polyfit(line.positions_mm[3:-3], angles, 1)[0] == pytest.approx(5 / 125, rel=0.01)
    np.testing.assert_allclose(np.sum(line.normals * line.tangents, axis=1), 0, atol=1e-6)


def test_resampling_keeps_the_ends_and_evens_the_steps():
    even = resample(api.Bundle.from_fibers([[(0, 0, 0), (1, 0, 0), (1, 0, 0), (1, 3, 0)], [(5, 5, 5)]]), 2.0)
    assert [fiber.tolist() for fiber in even] == [[[0, 0, 0], [1, 1, 0], [1, 3, 0]], [[5, 5, 5]]]


def test_only_the_fiber_that_leaves_the_bundle_is_a_stray():
    arch = uneven_arch(np.random.default_rng(0))
    stray = api.Bundle.from_fibers([[(20, 0, 0), (18, 8, 0), (18, 20, 25)]])
    np.testing.assert_array_equal(remove_strays(api.Bundle.joined([stray, arch])).points, arch.points)
