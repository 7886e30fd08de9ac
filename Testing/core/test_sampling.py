"""Bayesian tracking, PICo and ConTrack, against their formulas worked out with numpy."""

import importlib
import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, spatial, stats
from scipy.spatial.transform import Rotation

from dti_uncertainty import api
from dti_uncertainty.core.threads import Runner
from dti_uncertainty.core.tracking.bingham import fitted_concentrations, log_normalizers
from dti_uncertainty.core.tracking.methods import Inputs, bayesian, contrack
from dti_uncertainty.workflows.scan import fit_scan
from support import reference
from support.rings import oblique_grid, rician, ring, spiral_directions, table

METHODS = ("bayesian", "pico", "contrack")
FRAME = Rotation.from_rotvec([0.4, -0.9, 0.6]).as_matrix()
B_VALUES, GRADIENTS = table(30)
SPHERE = spiral_directions(8000)
EVERYWHERE = api.Sphere((0, 0, 0), 500)


def signal_of(eigenvalues, frame=FRAME):
    return np.exp(-1e-3 * B_VALUES * ((GRADIENTS @ frame) ** 2 @ eigenvalues))


def block(signal, sign=1):
    """A scan of 9 x 9 x 9 voxels of 4 mm about the origin."""
    grid = oblique_grid(np.random.default_rng(1), [36] * 3, np.full(3, 4.0), sign)
    return api.DWI(np.broadcast_to(signal, (9, 9, 9, 31)).copy(), grid, B_VALUES, GRADIENTS)


def inputs_of(dwi, **settings):
    settings = api.Settings(threads=1, **settings)
    return Inputs(dwi, fit_scan(dwi, settings, Runner(1), EVERYWHERE).fit, settings, Runner(1))


def first_steps(dwi, method, seeds, realizations=1, **settings):
    """(fibers, 3) directions of the step from each seed, and of the next one."""
    free = {"min_fa": 0, "max_angle": 900, "min_length": 0, "max_length": 5}
    settings = api.Settings(method=method, **free | settings)
    scan = fit_scan(dwi, settings, Runner(1), EVERYWHERE)
    tracking = scan.tracking(api.Tract("t", api.Sphere((0, 0, 0), 10)), settings, probabilistic=True)
    tracking.seeds[:] = np.resize(seeds, tracking.seeds.shape) if len(seeds) else tracking.seeds
    points = [chunk.points.copy() for n in range(realizations) for chunk in tracking.realization(n)]
    steps = np.diff(np.concatenate(points).reshape(-1, 6, 3).astype(float), axis=1)
    return steps[:, 2], steps[:, 3]


def fit_directly(signal):
    """Weighted least squares: ln S0, descending eigenvalues in 10⁻³ mm²/s, and eigenvectors as columns."""
    outer = -1e-3 * B_VALUES[:, None] * (GRADIENTS[:, :, None] * GRADIENTS[:, None]).reshape(-1, 9)
    design, logs = np.column_stack([outer, np.ones(31)]), np.log(signal)
    weights = np.exp(design @ np.linalg.lstsq(design, logs)[0])
    solution = np.linalg.lstsq(design * weights[:, None], logs * weights)[0]
    values, vectors = np.linalg.eigh(solution[:9].reshape(3, 3))
    return solution[9], values[::-1], vectors[:, ::-1]


def friman_likelihood(signal, axes):
    baseline, values, vectors = fit_directly(signal)
    alpha, b = values[1:].mean(), 1e-3 * B_VALUES

    def model(v):
        return np.exp(baseline - alpha * b - (values[0] - alpha) * b * (v @ GRADIENTS.T) ** 2)

    best, mu = model(vectors[:, 0]), model(axes)
    variance = np.sum(best**2 * np.log(signal / best) ** 2) / (31 - 5)
    logs = np.sum(np.log(mu) - mu**2 * np.log(signal / mu) ** 2 / (2 * variance), axis=1)
    return np.exp(logs - logs.max())


def contrack_density(values, vectors):
    """The normalized Bingham density of a tensor whose noise is unknown."""
    spread = np.radians(100) / (1 + np.exp(10 * ((values[0] - values[1]) / values.sum() - 0.175) / 0.15))
    k = np.clip((205**-0.5 + np.sin(spread * values[1:] / values[1:].sum())) ** -2, 1, 205)
    total = 4 * np.pi * np.mean(np.exp(-(SPHERE[:, :2] ** 2) @ k))
    return lambda t: np.exp(-((t @ vectors[:, 1:]) ** 2) @ k) / total


def assert_drawn_from(drawn, axes, weights, headings):
    """Each second moment, and that of the turn, within 4.5 standard errors. ``weights`` is (draws, axes)."""
    weights = weights / weights.sum(axis=-1, keepdims=True)
    turns = np.sum(drawn * headings, axis=1) ** 2 - np.sum(weights * (headings @ axes.T) ** 2, axis=-1)
    t, a, (i, j) = drawn @ FRAME, axes @ FRAME, np.triu_indices(3)
    errors = np.column_stack([t[:, i] * t[:, j] - weights @ (a[:, i] * a[:, j]), turns])
    assert np.abs(stats.ttest_1samp(errors, 0).statistic).max() < 4.5


@pytest.mark.parametrize(("snr", "power", "sign"), [(15, 1, 1), (8, 1, -1), (6, 50, 1)])
def test_bayesian_draws_follow_the_posterior(snr, power, sign):
    signal = rician(signal_of([1.1, 0.75, 0.6]), snr, np.random.default_rng(snr))
    first, second = first_steps(block(signal, sign), "bayesian", [], prior_power=power)
    axes = bayesian.hemisphere(1281)
    likelihood = friman_likelihood(signal, axes)
    counts = np.bincount(np.abs(first @ axes.T).argmax(axis=1), minlength=len(axes))
    expected = likelihood / likelihood.sum() * len(first)
    common = expected > 5
    assert stats.chisquare(*(np.r_[n[common], n[~common].sum()] for n in (counts, expected))).pvalue > 1e-3
    assert_drawn_from(second, axes, likelihood * np.abs(first @ axes.T) ** power, first)


def test_a_bayesian_draw_is_the_posterior_within_the_maximum_angle():
    signal = rician(signal_of([1.1, 0.75, 0.6]), 8, np.random.default_rng(8))
    first, second = first_steps(block(signal), "bayesian", [], max_angle=20)
    axes = bayesian.hemisphere(1281)
    cosines = np.abs(first @ axes.T)
    posterior = friman_likelihood(signal, axes) * cosines
    allowed = posterior * (cosines >= np.cos(np.radians(20)))
    assert allowed.sum() < 0.8 * posterior.sum()
    assert_drawn_from(second, axes, allowed, first)


@pytest.mark.parametrize("method", METHODS)
def test_scatter_ends_no_fiber_of_a_straight_bundle(method):
    signal = rician(np.tile(signal_of([1.15, 0.65, 0.65]), (9, 9, 9, 1)), 15, np.random.default_rng(0))
    settings = api.Settings(method=method, max_angle=25, min_fa=0, min_length=0, max_length=20)
    scan = fit_scan(block(signal), settings, Runner(1), EVERYWHERE)

    def turns(max_angle):
        chosen = replace(settings, max_angle=max_angle)
        tracking = scan.tracking(api.Tract("t", api.Sphere((0, 0, 0), 4)), chosen, probabilistic=True)
        parts = [api.Bundle(c.points.copy(), c.offsets.copy()) for c in tracking.realization(0)]
        steps = [np.diff(fiber, axis=0) for fiber in api.Bundle.joined(parts)]
        return [np.degrees(np.arccos(np.sum(one[1:] * one[:-1], axis=1).clip(-1, 1))) for one in steps]

    assert np.mean([one.max() > 25 for one in turns(90)]) > 0.5  # these would end at their first sharp draw
    limited = turns(25)
    assert np.mean([len(one) == 19 for one in limited]) > 0.9
    assert np.concatenate(limited).max() < 25.01


@pytest.mark.parametrize("method", ["bayesian", "pico"])
def test_a_true_right_angle_still_ends_a_fiber(method):
    grid = api.Grid((12, 12, 12), np.diag([2.0, 2, 2, 1]))
    along, across = (signal_of(values, np.eye(3)) for values in ([1.6, 0.4, 0.4], [0.4, 1.6, 0.4]))
    signal = rician(np.where(grid.centres()[..., :1] < 15, along, across), 30, np.random.default_rng(0))
    settings = api.Settings(method=method, min_fa=0, min_length=0)
    scan = fit_scan(api.DWI(signal, grid, B_VALUES, GRADIENTS), settings, Runner(1), EVERYWHERE)
    tracking = scan.tracking(api.Tract("t", api.Sphere((6, 11, 11), 3)), settings, probabilistic=True)
    points = np.concatenate([chunk.points.copy() for chunk in tracking.realization(0)])
    assert 14 < points[:, 0].max() < 17.1 and np.abs(points[:, 1] - 11).max() < 5


def test_a_full_cache_changes_no_fiber(monkeypatch):
    dwi = block(rician(np.tile(signal_of([1.1, 0.75, 0.6]), (9, 9, 9, 1)), 10, np.random.default_rng(0)))
    roomy = first_steps(dwi, "bayesian", [])
    monkeypatch.setattr(bayesian, "CACHE_ENTRIES", 20_000)
    np.testing.assert_array_equal(first_steps(dwi, "bayesian", []), roomy)


def test_a_voxel_is_chosen_by_its_trilinear_weight():
    dwi = block(signal_of([1.6, 0.4, 0.4]), -1)
    dwi.signal[4, 4, 4] = signal_of([0.4, 1.6, 0.4])
    seeds = dwi.grid.to_ras(np.random.default_rng(0).normal([4.3, 3.8, 4.1], 1e-3, (5000, 3)))
    first, _ = first_steps(dwi, "pico", seeds)
    assert np.mean(np.abs(first @ FRAME[:, 1]) > 0.9) == pytest.approx(0.7 * 0.8 * 0.9, abs=0.03)


@pytest.mark.parametrize(
    ("snr", "values"), [(30, [1.6, 0.4, 0.4]), (15, [1.6, 0.4, 0.4]), (25, [1.3, 0.8, 0.3])]
)
def test_pico_scatters_as_fits_of_fresh_noise_do(snr, values):
    dwi = block(rician(np.tile(signal_of(values), (9, 9, 9, 1)), snr, np.random.default_rng(snr)))
    frames = np.array([fit_directly(signal)[2] for signal in dwi.signal[1:8, 1:8, 1:8].reshape(-1, 31)])
    first, _ = first_steps(dwi, "pico", dwi.grid.centres()[1:8, 1:8, 1:8])
    drawn = np.einsum("nx,nxe->ne", first, np.resize(frames, (len(first), 3, 3)))
    fresh = frames[:, :, 0] @ FRAME
    np.testing.assert_allclose(*(np.sqrt(np.mean(t[:, 1:] ** 2, axis=0)) for t in (drawn, fresh)), rtol=0.15)


@pytest.mark.parametrize("values", [[1.6, 0.4, 0.4], [1.2, 0.8, 0.3], [1.0, 0.9, 0.5]])
def test_contrack_draws_follow_bingham_times_watson(values, monkeypatch):
    monkeypatch.setattr(contrack, "shows_noise", lambda inputs: False)
    first, second = (t[:2000] for t in first_steps(block(signal_of(values)), "contrack", []))
    tangent = contrack_density(np.array(values), FRAME)(SPHERE)
    assert_drawn_from(first, SPHERE, tangent, np.tile(FRAME[:, 0], (len(first), 1)))
    assert_drawn_from(
        second, SPHERE, tangent * np.exp((first @ SPHERE.T / np.sin(np.radians(14))) ** 2), first
    )


@pytest.mark.parametrize("method", METHODS)
def test_draws_widen_with_noise(method):
    spreads = []
    for snr in (20, 10, 5):  # with less noise, ConTrack is at its least dispersion
        dwi = block(rician(signal_of([1.3, 0.5, 0.5]), snr, np.random.default_rng(0)))
        first, _ = first_steps(dwi, method, [])
        spreads.append(1 - np.linalg.eigvalsh(first.T @ first / len(first))[-1])
    assert spreads[2] > 1.15 * spreads[1] > 1.15**2 * spreads[0]


@given(st.floats(0.5, 205), st.floats(0.5, 205))
def test_bingham_integrals_match_quadrature(k2, k3):
    polar, around = np.linspace(0, np.pi, 801)[:, None], np.linspace(0, 2 * np.pi, 200, endpoint=False)
    y, z = (np.sin(polar) * np.cos(around)) ** 2, (np.sin(polar) * np.sin(around)) ** 2
    mass = 2 * np.pi * np.sin(polar) * np.exp(-k2 * y - k3 * z)
    total, *moments = (integrate.simpson((mass * f).mean(axis=1), x=polar[:, 0]) for f in (1, y, z))
    assert log_normalizers(np.array([[k2, k3]]))[0] == pytest.approx(np.log(total), abs=1e-4)
    np.testing.assert_allclose(fitted_concentrations(np.array([moments]) / total)[0], [k2, k3], rtol=0.01)


@pytest.fixture(scope="module", params=[1, -1])
def scored(request):
    phantom = ring(3, request.param, bend=16)
    inputs = inputs_of(phantom.scan(20), method="contrack", realizations=3, min_length=5, max_length=90)
    inputs = replace(inputs, dwi=None)
    return phantom, inputs, contrack.ensemble(inputs, phantom.tract(), None)


def path_scores(bundle):
    return bundle.point_data["score"][bundle.offsets[:-1]]


def test_contrack_score_equals_a_direct_computation(scored):
    phantom, _, found = scored
    signal, k = phantom.scan(20).signal.astype(float), np.sin(np.radians(14)) ** -2
    watson = 2 * np.pi * integrate.quad(lambda c: np.exp(k * c * c), 0, 1)[0]
    for path, score in list(zip(found.sample, path_scores(found.sample), strict=True))[:5]:
        tangents = np.diff(path, axis=0).astype(float)
        voxels = np.rint(phantom.grid.to_index(path[:-1] + tangents / 2)).astype(int)
        data = [
            contrack_density(*fit_directly(signal[*v])[1:])(t) for v, t in zip(voxels, tangents, strict=True)
        ]
        turns = np.exp(k * np.sum(tangents[1:] * tangents[:-1], axis=1) ** 2) / watson
        assert score == pytest.approx(np.log([*data, *turns]).sum() - 2 * len(tangents), abs=0.1)


def test_contrack_keeps_the_best_paths_and_ends_them_in_the_regions(scored):
    phantom, inputs, _ = scored
    tract, one = phantom.tract(), replace(inputs.settings, realizations=1)
    best, every = (
        contrack.ensemble(replace(inputs, settings=replace(one, best_share=share)), tract, None)
        for share in (0.1, 1)
    )
    assert len(every.sample) == every.outcomes["accepted"] == best.outcomes["accepted"] > 100
    top = np.sort(path_scores(every.sample))[-int(np.ceil(len(every.sample) / 10)) :]
    np.testing.assert_array_equal(np.sort(path_scores(best.sample)), top)
    for path in every.sample:
        path = path if tract.seed.contains(path[0]) else path[::-1]
        gaps = np.linalg.norm(path - tract.include[0].centre, axis=1) - tract.include[0].radius_mm
        assert tract.seed.contains(path[0]) and gaps[-1] < 0.1 and gaps[:-1].min() > 0


def test_contracks_best_paths_are_the_core_and_all_of_them_the_whole_tract():
    """A straight tract of 8 mm radius has a linear anisotropy of 0.6 within 3 mm, and of 0.2 beyond."""
    grid = api.Grid((25, 25, 41), np.array([[1, 0, 0, -12], [0, 1, 0, -12], [0, 0, 1, -20], [0, 0, 0, 1.0]]))
    radii = np.linalg.norm(grid.centres()[..., :2], axis=-1, keepdims=True)
    core, mantle, outside = (signal_of([d, d, 2.4 - 2 * d], np.eye(3)) for d in (0.3, 0.64, 0.8))
    signal = np.where(radii <= 3, core, np.where(radii <= 8, mantle, outside))
    dwi = api.DWI(signal.astype(np.float32), grid, B_VALUES, GRADIENTS)
    tract = api.Tract("t", api.Sphere((0, 0, -12), 8), (api.Sphere((0, 0, 20), 10),))

    def widest(share):
        inputs = inputs_of(dwi, method="contrack", realizations=1, min_length=5, best_share=share)
        points = contrack.ensemble(replace(inputs, dwi=None), tract, None).sample.points
        return np.linalg.norm(points[np.abs(points[:, 2]) < 2, :2], axis=1).max()

    assert widest(0.02) == pytest.approx(3, abs=1)
    assert widest(1) == pytest.approx(8, abs=1)


def test_fiber_centric_map_equals_brute_force(scored):
    found = scored[2]
    volume, scores = found.reproducibility_map, path_scores(found.sample)
    expected, centres = np.zeros(volume.grid.shape), np.moveaxis(np.indices(volume.grid.shape), 0, -1)
    for path, score in zip(found.sample, scores, strict=True):
        index = volume.grid.to_index(path)
        for a, b in itertools.pairwise(index):
            near = tuple(slice(max(0, c - 2), c + 3) for c in np.rint(a).astype(int))
            faces = (centres[near] + np.reshape([-0.5, 0.5], (2, 1, 1, 1, 1)) - a) / (b - a)
            crossed = faces.min(axis=0).max(axis=-1).clip(0) < faces.max(axis=0).min(axis=-1).clip(None, 1)
            expected[near] = np.maximum(expected[near], crossed * np.mean(scores <= score))
    np.testing.assert_allclose(volume.data, expected, atol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_distances_are_near_the_truth_on_any_number_of_threads(method):
    phantom = ring(4, -1, bend=18)
    settings = api.Settings(method=method, realizations=6, max_length=90, min_length=10)
    one, two = (
        api.plan(phantom.scan(20), phantom.tumor(6), [phantom.tract()], replace(settings, threads=n)).tracts[
            0
        ]
        for n in (1, 2)
    )
    np.testing.assert_array_equal(one.sample.points, two.sample.points)
    np.testing.assert_array_equal(one.reproducibility_map.data, two.reproducibility_map.data)
    assert len(set(one.realizations.minima_mm)) == 6
    assert np.median(one.realizations.minima_mm) == pytest.approx(6, abs=3)


@pytest.mark.parametrize("method", ["bayesian", "pico"])
def test_input_without_noise_to_read_is_refused(method):
    dwi = block(signal_of([1.6, 0.4, 0.4]))
    make = importlib.import_module(f"dti_uncertainty.core.tracking.methods.{method}").field
    with pytest.raises(api.InputError, match=r"tensor volume.*contrack"):
        make(replace(inputs_of(dwi), dwi=None))
    few = [0, 1, 6, 11, 17, 22, 27, 30]
    with pytest.raises(api.InputError, match=r"7 diffusion-weighted.*variational-noise"):
        make(inputs_of(api.DWI(dwi.signal[..., few], dwi.grid, B_VALUES[few], GRADIENTS[few])))


def test_contrack_takes_a_tensor_volume_and_may_find_no_path():
    phantom = ring(5, bend=16)
    settings = api.Settings(method="contrack", realizations=2, max_length=60, min_length=5)
    tensors = fit_scan(phantom.scan(20), settings, Runner(1)).tensors
    astray = replace(phantom.tract(), name="astray", include=(api.Sphere(phantom.centre, 1),))
    found, missed = api.track(tensors, [phantom.tract(), astray], settings)
    assert found.reproducibility_map.data.max() == 1 and "score" in found.fibers.point_data
    assert missed.reproducibility_map is None and len(missed.fibers) == 0


def test_contrack_needs_a_target():
    with pytest.raises(api.InputError, match=r"no include region.*pico"):
        contrack.ensemble(inputs_of(block(signal_of([1.6, 0.4, 0.4]))), api.Tract("t", EVERYWHERE), None)


def test_each_method_finds_the_reference_corticospinal_tract(data):
    settings, tract = api.Settings(realizations=10), reference.tract("right corticospinal")
    scan = fit_scan(api.read_dwi(data / reference.SCAN), settings, Runner(1))
    known = scan.tracking(tract, settings).deterministic(Runner(1))[0].points
    known = known[(known[:, 2] > -6) & (known[:, 2] < 36)]  # between the regions
    for method in METHODS:
        points = scan.ensemble(tract, replace(settings, method=method)).sample.points
        points = points[(points[:, 2] > -6) & (points[:, 2] < 36)]
        assert np.mean(spatial.KDTree(known).query(points)[0] < 4) > 0.95, method
        covered = np.mean(spatial.KDTree(points).query(known)[0] < 4)
        assert covered > (0.5 if method == "contrack" else 0.95), method  # the best paths are only the core
