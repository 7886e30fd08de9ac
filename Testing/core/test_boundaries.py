import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from dti_uncertainty import api
from dti_uncertainty.core.boundary.envelopes import fixed_margin, sheath
from dti_uncertainty.core.boundary.growing import open_ways, volume_growing
from dti_uncertainty.core.boundary.safety_hull import safety_hull
from dti_uncertainty.core.boundary.tissue import Tissue
from dti_uncertainty.core.threads import Runner
from dti_uncertainty.model.analysis.boundary import BOUNDARY_METHODS, BoundarySettings
from dti_uncertainty.model.geometry.surface import Surface
from support import reference
from support.meshes import crossings, encloses, is_closed
from support.rings import oblique_grid, ring
from support.tubes import score, tube_fibers, tube_scan

RUNNER = Runner(1)
TURN = Rotation.from_rotvec([0.3, -0.5, 0.8]).as_matrix()
LINE = api.Bundle.from_fibers([np.array([(0, 0, -8), (0, 0, 8)]) @ TURN.T])


def tensors(sign, near=(0.4, 0.4, 1.6), far=None, degrees=0):
    """Eigenvalues along the axes of ``TURN``; beyond 2 mm along its first they are ``far``, and turned."""
    grid = oblique_grid(np.random.default_rng(0), [36] * 3, np.ones(3), sign)
    frames = TURN, TURN @ Rotation.from_euler("x", degrees, degrees=True).as_matrix()
    a, b = ((f * v @ f.T)[np.triu_indices(3)] for f, v in zip(frames, (near, far or near), strict=True))
    return api.Volume(np.where(grid.centres() @ TURN[:, :1] > 2, b, a) * 1e-3, grid)


def reach(boundary):
    """The lowest and highest coordinates along the axes of ``TURN``."""
    local = boundary.surface.vertices @ TURN
    return local.min(axis=0), local.max(axis=0)


def ball(centre, radius):
    return fixed_margin(api.Bundle.from_fibers([[centre]]), BoundarySettings(margin=radius), RUNNER)


def test_the_checks_find_a_hole_and_a_crossing():
    one = ball((0, 0, 0), 3).surface
    both = (
        np.vstack([one.vertices, one.vertices + 1.1]),
        np.vstack([one.triangles, one.triangles + len(one.vertices)]),
    )
    assert crossings(Surface(*both)) > 0
    assert not is_closed(Surface(one.vertices, one.triangles[1:]))
    assert encloses(one, [(0, 2.9, 0), (0, 3.1, 0)]).tolist() == [True, False]


@pytest.mark.parametrize("margin", [1, 2.5, 9])
def test_the_margin_of_a_line_is_a_capsule(margin):
    found = fixed_margin(LINE, BoundarySettings(margin=margin), RUNNER)
    x, y, z = (found.surface.vertices @ TURN).T
    np.testing.assert_allclose(np.hypot(np.hypot(x, y), np.maximum(np.abs(z) - 8, 0)), margin, atol=0.12)


def test_the_sheath_of_a_hollow_bundle_is_its_cylinder_unless_the_gaps_are_too_wide():
    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    rims = [[(4 * np.cos(a), 4 * np.sin(a), z) for z in (-20, 20)] for a in angles]
    fibers = api.Bundle.from_fibers(np.array(rims) @ TURN.T)
    wide, narrow = (sheath(fibers, BoundarySettings(sheath_gap=gap), RUNNER) for gap in (10, 0))
    assert np.pi * 4**2 * 40 < wide.volume_mm3 < np.pi * 5**2 * 41.5
    assert [encloses(each.surface, [(0, 0, 0)])[0] for each in (wide, narrow)] == [True, False]


@pytest.mark.parametrize(
    ("change", "loosened"),
    [
        ({"far": (0.6, 0.6, 1.2)}, {"hull_fa": 0.5}),
        ({"far": (0.55, 0.55, 2.2)}, {"hull_diffusivity": 0.4}),
        ({"degrees": 20}, {"hull_angle": 25}),
    ],
)
def test_each_threshold_stops_the_hull(change, loosened):
    field = tensors(-1, **change)
    low, high = reach(safety_hull(LINE, field, BoundarySettings(), RUNNER))
    assert (low[0], high[0]) == pytest.approx((-4.2, 1.9), abs=0.5)
    assert reach(safety_hull(LINE, field, BoundarySettings(**loosened), RUNNER))[1][0] > 3.7


def test_the_hull_drops_a_small_island_but_never_a_fiber():
    field = tensors(1)
    island = np.linalg.norm(field.grid.centres() - (6, 0, 0), axis=-1) < 2.5
    home = np.linalg.norm(field.grid.centres(), axis=-1) < 1.5
    field, point = (
        api.Volume(field.data * (island | home)[..., None], field.grid),
        api.Bundle.from_fibers([[(0, 0, 0)]]),
    )
    for smallest, expected in ((10, [True, True]), (100, [True, False])):
        found = safety_hull(point, field, BoundarySettings(hull_distance=9, hull_min_volume=smallest), RUNNER)
        assert encloses(found.surface, [(0, 0, 0), (6, 0, 0)]).tolist() == expected


@pytest.mark.parametrize(
    ("eigenvalues", "expected"),
    [((0.4, 0.4, 1.6), [0, 0, 1]), ((0.2, 1.1, 1.2), [0, 1, 1]), ((0.7, 0.7, 1.1), [1, 1, 1])],
)
def test_a_step_of_growth_follows_the_tensors_shape(eigenvalues, expected):
    voxel = api.Grid.covering((0, 0, 0), (0, 0, 0))
    tissue = Tissue(tensors(-1, eigenvalues), voxel, np.ones(voxel.shape, bool))
    assert open_ways(tissue, TURN.T).tolist() == [expected]


def test_growth_stops_at_low_fa_and_at_its_limit():
    field, chosen = (
        tensors(1, (0.7, 0.7, 1.1), (0.8, 0.8, 0.8)),
        BoundarySettings(growing_distance=8, growing_fa=0.2),
    )
    stopped = volume_growing(api.Bundle.from_fibers([[(0, 0, 0)]]), field, chosen, RUNNER)
    assert (reach(stopped)[0][0], reach(stopped)[1][0]) == pytest.approx((-8, 2), abs=0.6)
    assert [notice.code for notice in stopped.warnings] == ["boundary-at-limit"]


@settings(max_examples=6)
@given(st.integers(0, 10**6))
def test_smoothing_never_cuts_a_fiber(seed):
    random = np.random.default_rng(seed)
    corners = random.uniform(-7, 7, (3, 3, 3))
    fibers, field = api.Bundle.from_fibers(corners), tensors((-1) ** seed)
    field = api.Volume(field.data * random.uniform(0, 2, field.data.shape), field.grid)
    between = corners[:, :-1] + random.random((6, 1, 1, 1)) * np.diff(corners, axis=1)
    least = BoundarySettings(margin=1, sheath_gap=0, hull_fa=0, growing_fa=1)
    found = [method(fibers, least, RUNNER) for method in (fixed_margin, sheath)]
    found += [method(fibers, field, least, RUNNER) for method in (safety_hull, volume_growing)]
    for each in found:
        assert is_closed(each.surface)
        assert encloses(each.surface, [*fibers.points, *between.reshape(-1, 3)]).all()


def test_two_balls_compare_as_their_closed_forms():
    small, large, shifted = ball((0.2, 0, 0), 6), ball((0.2, 0, 0), 8), ball((2.2, 2, 1), 6)
    nested, beside = api.compare_boundaries(small, large), api.compare_boundaries(small, shifted)
    assert (nested.first_volume_mm3, nested.second_volume_mm3) == pytest.approx((904.8, 2144.7), rel=0.02)
    assert (nested.dice, beside.dice) == pytest.approx((432 / 728, 1 - 3 / 8 + 1 / 128), abs=0.015)
    assert (nested.mean_distance_mm, nested.largest_distance_mm) == pytest.approx((2, 2), abs=0.05)
    # Over a ball's area, the squared distance to a point 3 mm off its centre is uniform.
    gaps = np.abs(np.sqrt(np.linspace(3**2, 9**2, 10_000)) - 6)
    distances = beside.mean_distance_mm, beside.p95_distance_mm, beside.largest_distance_mm
    assert distances == pytest.approx((gaps.mean(), np.percentile(gaps, 95), 3), abs=0.05)
    assert api.compare_boundaries(large, small).mean_distance_mm == pytest.approx(nested.mean_distance_mm)


@pytest.fixture(scope="module")
def tube_case():
    tube, dwi = tube_scan(11, "weak")
    return tube, dwi, tube_fibers(tube, dwi, core_only=False)


@pytest.mark.parametrize("method", BOUNDARY_METHODS)
def test_the_defaults_find_a_tube(tube_case, method):
    tube, dwi, fibers = tube_case
    found = api.boundary(dwi, fibers, method)
    assert (found.method, is_closed(found.surface), crossings(found.surface)) == (method, True, 0)
    assert score(tube, found.mask, found.surface.vertices)[0] > (0.5 if method == "margin" else 0.8)
    assert found.mask.data.sum() * found.mask.grid.voxel_volume == pytest.approx(found.volume_mm3, rel=0.03)


@pytest.mark.parametrize("method", BOUNDARY_METHODS)
def test_odd_bundles_get_a_result_or_a_reason(method):
    phantom = ring(3, sign=-1)
    dwi, loops = phantom.scan(25), np.array([phantom.point(angle) for angle in range(0, 800, 3)])
    for fiber in (loops, loops[:30], loops[:1], loops[[0, 0, 0]]):
        if method == "min-cut" and len(fiber) < 30:
            with pytest.raises(api.InputError, match="no centerline"):
                api.boundary(dwi, api.Bundle.from_fibers([fiber]), method)
            continue
        found = api.boundary(dwi, api.Bundle.from_fibers([fiber]), method)
        assert is_closed(found.surface)
        assert encloses(found.surface, fiber[len(fiber) // 2 :: 20]).all()
        assert "boundary-few-fibers" in [notice.code for notice in found.warnings]
    refused = {"no fibers": [], "lie outside": [loops + 300], "millimetres": [loops, [(1e9, 0, 0)]]}
    for reason, fibers in refused.items():
        with pytest.raises(api.InputError, match=reason):
            api.boundary(dwi, api.Bundle.from_fibers(fibers), method)
    with pytest.raises(api.InputError, match="outside the brain mask"):
        api.boundary(dwi, api.Bundle.from_fibers([loops]), method, mask=api.Sphere(loops[0], 8))


@pytest.mark.parametrize("name", ["right corticospinal", "right arcuate"])
def test_real_tracts_have_sound_surfaces(data, name):
    dwi = api.read_dwi(data / reference.SCAN)
    fibers = api.track(dwi, [reference.tract(name)])[0].fibers
    for method in BOUNDARY_METHODS:
        found = api.boundary(dwi, fibers, method)
        assert (method, is_closed(found.surface), crossings(found.surface)) == (method, True, 0)
        assert api.Mask(found.mask).contains(fibers.points).mean() > (0.9 if method == "min-cut" else 0.9999)
