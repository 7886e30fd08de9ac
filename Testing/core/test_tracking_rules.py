from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage, spatial

from dti_uncertainty import api
from dti_uncertainty.core.threads import Runner
from dti_uncertainty.core.tracking.ensemble import bootstrap
from dti_uncertainty.measure.distance import TumorDistance
from dti_uncertainty.measure.tumor import tumor_from_region
from dti_uncertainty.workflows.scan import fit_scan
from support import reference
from support.rings import decay, oblique_grid, ring, table

B, GRADIENTS = table()
EVERYWHERE = api.Sphere((0, 0, 0), 200)
PLAIN = api.Settings(threads=1, min_length=0)


def fitted(signal, grid):
    return fit_scan(api.DWI(signal, grid, B, GRADIENTS), PLAIN, Runner(1), EVERYWHERE)


def fiber(scan, seed, **settings):
    tracking = scan.tracking(api.Tract("t", api.Sphere(seed, 0.01)), replace(PLAIN, **settings))
    fibers = next(tracking.track_seeds(seed)).bundle()
    return fibers[0].astype(float) if len(fibers) else None


def axes(grid):
    return (grid.affine[:3, :3] / grid.spacing).T


def segments(points):
    return np.linalg.norm(np.diff(points, axis=0), axis=1)


def tensors_of(scan):
    return scan.tensors.data[..., [[0, 1, 2], [1, 3, 4], [2, 4, 5]]].astype(float)


def at(values, grid, point):
    return ndimage.map_coordinates(values, grid.to_index(point)[:, None], order=1)[0]


@pytest.fixture(scope="module")
def circles():
    """Fibers circle the origin, on a grid so fine that interpolation adds no error to speak of."""
    grid = oblique_grid(np.random.default_rng(1), (18, 18, 4), np.array([0.1, 0.1, 1]), -1)
    tangents = np.cross(axes(grid)[2], grid.centres())
    return fitted(decay(tangents / np.linalg.norm(tangents, axis=-1, keepdims=True), B, GRADIENTS), grid)


@pytest.mark.parametrize(
    ("integrator", "order", "steps"),
    [("euler", 1, [0.4, 0.2, 0.1]), ("rk2", 2, [0.8, 0.4, 0.2]), ("rk4", 4, [4, 2, 1])],
)
def test_integrators_converge_at_their_order(circles, integrator, order, steps):
    u, v, _ = axes(circles.fit.rows.grid)
    truth = 5 * (np.cos(8 / 5) * u + np.sin(8 / 5) * v)
    found = [fiber(circles, 5 * u, integrator=integrator, step=step, max_length=16) for step in steps]
    errors = [np.linalg.norm(points[[0, -1]] - truth, axis=1).min() for points in found]
    slope = np.polyfit(np.log(steps), np.log(errors), 1)[0]
    print(f"{integrator}: order {slope:.2f}, least error {errors[-1]:.1e} mm")
    assert slope == pytest.approx(order, abs=0.25)


def test_the_mean_angle_stops_a_long_bend_only(circles):
    seed, turn = 5 * axes(circles.fit.rows.grid)[0], np.degrees(1 / 5)
    settings = {"step": 0.25, "max_length": 25, "average_length": 10}
    assert segments(fiber(circles, seed, max_mean_angle=1.1 * turn, **settings)).sum() == pytest.approx(25)
    halved = fiber(circles, seed, max_mean_angle=turn / 2, **settings)
    assert segments(halved).sum() == pytest.approx(10, abs=0.6)


def slab(other, width, sign=1):
    """A bundle along the grid's first axis, and from 5 mm on a slab of the signal ``other(axes)``."""
    grid = oblique_grid(np.random.default_rng(2), (60, 12, 12), np.array([1, 1.5, 2]), sign)
    along = grid.centres() @ axes(grid)[0]
    inside = ((along > 5) & (along < 5 + width))[..., None]
    return fitted(np.where(inside, other(axes(grid)), decay(axes(grid)[0], B, GRADIENTS)), grid)


def reach(scan, **settings):
    along = axes(scan.fit.rows.grid)[0]
    return (fiber(scan, -10 * along, **settings) @ along).max()


def crossing(frame):
    return 0.45 * decay(frame[0], B, GRADIENTS) + 0.55 * decay(frame[1], B, GRADIENTS)


@pytest.mark.parametrize("sign", [1, -1])
def test_deflection_and_bridging_pass_a_crossing_that_stops_plain_tracking(sign):
    scan = slab(crossing, 6, sign)
    for plain in ({}, {"integrator": "euler"}, {"integrator": "rk4"}, {"method": "fact"}):
        assert reach(scan, **plain) < 7.5
        assert reach(scan, bridge_length=8, **plain) > 28
        assert reach(scan, bridge_length=3, **plain) < 10.5
    assert reach(scan, method="tend") > 28
    assert reach(scan, method="tensorlines") > 28


def test_a_bridge_that_leads_nowhere_is_dropped_and_other_tissue_is_not_bridged():
    scan = slab(crossing, 20)
    assert reach(scan, min_linear=0.2, bridge_length=8) == reach(scan, min_linear=0.2) < 6
    grey = slab(lambda _: np.exp(-B * 0.7e-3), 4)
    assert reach(grey, bridge_length=8) < 6
    assert reach(grey, bridge_length=8, crossing_eigenvalue=0.6) > 28


@pytest.mark.parametrize(
    ("setting", "eigenvalues", "limit", "stricter"),
    [
        ("min_linear", (1.3, 0.9, 0.2), 0.4 / 2.4, 1.02),
        ("min_principal", (1.3, 0.9, 0.2), (1 - 2 * 1.3 * 0.9 / (1.3**2 + 0.9**2)) ** 0.4, 1.02),
        ("min_eigenvalue", (1.3, 0.9, 0.2), 1.3, 1.02),
        ("max_eigenvalue", (2.4, 0.9, 0.7), 2.4, 0.98),
    ],
)
def test_tissue_stops_act_at_their_closed_form(setting, eigenvalues, limit, stricter):
    scan = slab(lambda frame: np.exp(-1e-3 * B * ((GRADIENTS @ frame.T) ** 2 @ eigenvalues)), 6, -1)
    assert reach(scan, **{setting: limit / stricter}) > 28
    assert reach(scan, **{setting: limit * stricter}) == pytest.approx(5, abs=0.1)
    assert fiber(scan, 8 * axes(scan.fit.rows.grid)[0], **{setting: limit * stricter}) is None


def test_the_mean_fa_forgives_a_short_dip():
    def faint(frame):
        return decay(frame[0], B, GRADIENTS, 0.85e-3, 0.8e-3)

    settings = {"min_fa": 0, "min_mean_fa": 0.4, "average_length": 10}
    assert reach(slab(faint, 3), min_fa=0.4) < 6
    assert reach(slab(faint, 3), **settings) > 28
    assert reach(slab(faint, 12), **settings) == pytest.approx(9, abs=0.1)  # 0.707 to 0.035: 4.6 mm of 10


@pytest.fixture(scope="module", params=[1, -1])
def noisy(request):
    phantom = ring(5, request.param, bend=15)
    return phantom, fit_scan(phantom.scan(25), PLAIN, Runner(1), EVERYWHERE, for_bootstrap=True)


def test_fact_runs_along_each_voxels_eigenvector_from_face_to_face(noisy):
    phantom, scan = noisy
    points = fiber(scan, phantom.point(0), method="fact", max_length=33.3)
    lengths, index = segments(points), phantom.grid.to_index(points)
    assert lengths.sum() == pytest.approx(33.3, abs=0.01)
    voxels = np.rint((index[1:] + index[:-1]) / 2).astype(int)
    main = np.linalg.eigh(tensors_of(scan)[tuple(voxels.T)])[1][..., 2]
    whole = lengths > 0.4
    assert whole.sum() > 15
    np.testing.assert_allclose(np.abs(np.sum(main * np.diff(points, axis=0), 1) / lengths)[whole], 1, 1e-5)
    off_face = np.abs(index % 1 - 0.5).min(axis=1) > 2e-3
    assert off_face.sum() <= 3 + (lengths < 0.181).sum()  # the seed, the ends and lengthened steps


def test_fact_counts_its_minimum_length_in_millimetres():
    scan = slab(crossing, 6)
    assert fiber(scan, np.zeros(3), method="fact", min_length=34.9) is not None  # from -30 to 5 mm
    assert fiber(scan, np.zeros(3), method="fact", min_length=35.1) is None


@pytest.mark.parametrize("method", ["tend", "tensorlines"])
def test_deflection_follows_its_formula(noisy, method):
    phantom, scan = noisy
    points = fiber(scan, phantom.point(0), method=method, max_length=12, deflection_weight=0.3)[6:]
    steps, components = np.diff(points, axis=0), tensors_of(scan).reshape(*phantom.grid.shape, 9)
    assert len(steps) == 6
    for point, before, after in zip(points[1:], steps, steps[1:], strict=False):
        tensor = np.reshape([at(components[..., c], phantom.grid, point) for c in range(9)], (3, 3))
        values, vectors = np.linalg.eigh(tensor)
        f, g = (0, 1) if method == "tend" else ((values[2] - values[1]) / values.sum(), 0.3)
        main, bent = vectors[:, 2] * np.sign(vectors[:, 2] @ before), tensor @ before
        expected = f * main + (1 - f) * ((1 - g) * before + g * bent / np.linalg.norm(bent))
        np.testing.assert_allclose(after, expected / np.linalg.norm(expected), atol=1e-4)


def test_the_interpolated_signal_is_fitted_as_dipy_fits_it(noisy):
    dti = pytest.importorskip("dipy.reconst.dti")
    model = dti.TensorModel(pytest.importorskip("dipy.core.gradients").gradient_table(B, bvecs=GRADIENTS))
    phantom, scan = noisy
    settings = {"interpolation": "signal", "integrator": "euler", "max_length": 12}
    points = fiber(scan, phantom.point(0, 2, 3), **settings)[6:]
    signal = [[at(scan.dwi.signal[..., v], phantom.grid, p) for v in range(len(B))] for p in points[:-1]]
    main = model.fit(np.array(signal)).evecs[..., 0]
    assert len(main) == 6
    assert np.linalg.norm(np.cross(main, np.diff(points, axis=0)), axis=1).max() < 1e-4


@pytest.mark.parametrize("rule", [{"base_method": "fact"}, {"base_method": "tend"}, {"integrator": "rk4"}])
def test_bootstrap_distances_are_those_of_the_fibers_under_any_rule(noisy, rule):
    phantom, scan = noisy
    settings = replace(PLAIN, realizations=3, seed_spacing=2, max_length=60, **rule)
    tracking, tumor = scan.tracking(phantom.tract(), settings, True), tumor_from_region(phantom.tumor(4))
    found = bootstrap(tracking, tumor, Runner(1)).distances.nearest_fiber_mm
    bundles = [api.Bundle.joined(c.bundle() for c in tracking.realization(n)) for n in range(3)]
    np.testing.assert_allclose(
        found, [TumorDistance(tumor).closest_pair(b).distance_mm for b in bundles], 1e-4
    )
    assert len(set(found)) == 3


def test_any_seeds_give_the_same_fibers_in_any_order_of_realizations(noisy):
    phantom, scan = noisy
    tracking = scan.tracking(phantom.tract(), replace(PLAIN, base_method="fact"), True)
    first = next(tracking.realization(0))
    seeds, expected = tracking.seeds[first.seeds], first.bundle()
    list(tracking.track_seeds(seeds[:3], 1))
    again = api.Bundle.joined(chunk.bundle() for chunk in tracking.track_seeds(seeds[::-1], 0))
    np.testing.assert_array_equal(again.subset(np.arange(len(again))[::-1]).points, expected.points)
    assert not list(tracking.track_seeds(np.zeros((0, 3))))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "tend", "integrator": "rk4"}, "tend .* rk4"),
        ({"method": "fact", "interpolation": "signal"}, "fact .* signal"),
        ({"method": "wild-bootstrap", "interpolation": "signal"}, "wild-bootstrap .* signal"),
        ({"min_eigenvalue": 2, "max_eigenvalue": 1}, "minimum eigenvalue"),
    ],
)
def test_unsupported_combinations_are_refused(noisy, settings, message):
    phantom, scan = noisy
    with pytest.raises(api.InputError, match=message):
        scan.tracking(phantom.tract(), api.Settings(**settings), settings.get("method") == "wild-bootstrap")


def test_every_rule_reconstructs_the_corticospinal_tract(data, mrtrix, tmp_path):
    name = "right corticospinal"
    scan = fit_scan(api.read_dwi(data / reference.SCAN), PLAIN, Runner(1))
    peer = spatial.KDTree(reference.tensor_det(data, name, tmp_path).points)
    rules = [{"integrator": integrator} for integrator in ("euler", "rk2", "rk4")]
    rules += [{"method": method} for method in ("fact", "tend", "tensorlines")]
    for rule in [*rules, {"interpolation": "signal"}, {"bridge_length": 4}]:
        fibers = scan.tracking(reference.tract(name), api.Settings(**rule)).deterministic(Runner(1))[0]
        near = np.mean(peer.query(fibers.points, distance_upper_bound=3)[0] < 3)
        length = np.median(fibers.lengths_mm())
        print(f"{rule}: {len(fibers)} fibers, median {length:.0f} mm, {near:.0%} within 3 mm of MRtrix's")
        assert len(fibers) > 200
        assert near > 0.9
