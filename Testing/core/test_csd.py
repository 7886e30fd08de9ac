from dataclasses import replace

import numpy as np
import pytest

from dti_uncertainty import api
from dti_uncertainty.core.diffusion.deconvolution import Deconvolution
from dti_uncertainty.core.diffusion.harmonics import basis, hemisphere
from dti_uncertainty.core.diffusion.shell import odf_shell
from dti_uncertainty.core.threads import Runner
from dti_uncertainty.model.plans.wording import outcome_summary
from dti_uncertainty.workflows.live import LiveTracker
from dti_uncertainty.workflows.scan import prepare
from support import reference
from support.crossings import crossed_axes, crossing, fiber_signal, in_lateral_motor_area, separate_voxels
from support.rings import table

CSD = api.Settings(method="csd", seed_spacing=1.5, realizations=3)
EVERYWHERE = api.Sphere((0, 0, 0), 2000)


def through(axis):
    return api.Tract("through", api.Sphere(-22 * axis, 3), (api.Sphere(22 * axis, 6),))


def measured(scan, tract, settings):
    return scan.tracking(tract, settings).deterministic(scan.runner)


@pytest.fixture(scope="module")
def crossed():
    dwi, axes = crossing(0, 1, 90)
    return prepare(dwi, CSD, Runner(1), EVERYWHERE), through(axes[0])


@pytest.mark.parametrize(
    ("seed", "sign", "degrees", "scheme"),
    [(1, 1, 90, (64, 3000)), (2, -1, 60, (64, 3000)), (4, -1, 80, (30, 1000))],
)
def test_it_passes_a_crossing_where_the_tensor_stops_or_turns(seed, sign, degrees, scheme):
    dwi, axes = crossing(seed, sign, degrees, *scheme)
    scan = prepare(dwi, CSD, Runner(1), EVERYWHERE)
    for tract in map(through, axes):
        by_peaks, outcomes = measured(scan, tract, CSD)
        by_tensor, seeds = (
            measured(scan, tract, replace(CSD, method="deterministic"))[0],
            sum(outcomes.values()),
        )
        resampled = len(next(scan.tracking(tract, CSD, probabilistic=True).realization(0)).seeds)
        assert len(by_peaks) > 0.9 * seeds
        assert resampled > 0.8 * seeds
        assert len(by_tensor) < 0.3 * seeds


@pytest.mark.parametrize(
    ("count", "b", "degrees"), [(64, 3000, 0), (64, 3000, 60), (30, 1000, 0), (30, 1000, 90), (20, 2000, 0)]
)
def test_the_bootstrap_spreads_as_fresh_noise_does(count, b, degrees):
    scheme, copies = table(count, b), 150
    first, second = crossed_axes(np.linalg.qr(np.random.default_rng(5).normal(size=(3, 3)))[0], degrees)
    signal = 0.6 * fiber_signal(first, scheme) + 0.4 * fiber_signal(second, scheme)
    dwi = separate_voxels(np.tile(signal, (copies, 1)), scheme, 30, np.random.default_rng(6))
    tracking = prepare(dwi, CSD, Runner(1), EVERYWHERE).tracking(through(first), CSD)
    seeds = dwi.grid.to_ras(np.arange(copies)[:, None] * [1, 0, 0])
    rows = tracking._fit.rows.data[:, 0, 0]

    def peaks(realization):
        list(tracking.track_seeds(seeds, realization))
        found = tracking._scratch.get()[0].peaks[rows, :3].swapaxes(1, 2)
        nearest = found[np.arange(copies), np.abs(found @ first).argmax(axis=1)]
        return nearest * np.sign(nearest @ first)[:, None]

    fresh = np.sqrt(peaks(None).var(axis=0).sum())
    resampled = np.sqrt(np.array([peaks(n) for n in range(20)]).var(axis=0, ddof=1).sum(axis=1).mean())
    assert 0.8 < resampled / fresh < 1.25


def test_a_realization_is_one_scan_whatever_came_before(crossed):
    scan, tract = crossed
    unsolved = replace(scan, fit=replace(scan.fit))  # shares no samples with the scan
    tracking, other = (s.tracking(tract, CSD, probabilistic=True) for s in (scan, unsolved))
    whole = next(tracking.realization(3)).bundle()
    assert not np.array_equal(next(other.realization(7)).points[:50], whole.points[:50])
    backwards = [next(other.track_seeds(seed, 3)).bundle().points for seed in other.seeds[::-1]]
    np.testing.assert_array_equal(np.concatenate(backwards[::-1]), whole.points)
    one, three = (replace(scan, fit=replace(scan.fit), runner=Runner(n)).ensemble(tract, CSD) for n in (1, 3))
    np.testing.assert_array_equal(one.sample.points, three.sample.points)


@pytest.mark.parametrize("order", [4, 6, 8])
def test_peaks_are_the_odfs_maxima_in_any_batch(crossed, order):
    scan, rng = crossed[0], np.random.default_rng(order)
    model = Deconvolution(odf_shell(scan.dwi)[0], scan.fit, order)
    signals = model.signal(rng.permutation(np.argwhere(scan.measures.volume("fa").data > 0.3))[:101])
    peaks, shuffled = model.peaks(signals, 0.1), rng.permutation(len(signals))[:37]
    np.testing.assert_array_equal(model.peaks(signals[shuffled], 0.1), peaks[shuffled])
    odfs = model.solve(signals)
    highest = (odfs @ basis(order, hemisphere(20_000)).T).max(axis=1)
    np.testing.assert_allclose(peaks[:, 0, 3], highest, rtol=0.02)
    np.testing.assert_allclose(np.sum(odfs * basis(order, peaks[:, 0, :3]), axis=1), highest, rtol=0.02)
    assert (np.diff(peaks[..., 3]) <= 0).all()
    assert model.peaks(signals[:0], 0.1).shape == (0, 4, 4)


def test_the_settings_that_are_not_offered_have_no_effect(crossed):
    hidden = {
        "min_fa": 0.99, "base_method": "fact", "interpolation": "signal", "min_linear": 0.9,
        "min_principal": 0.99, "min_eigenvalue": 5, "max_eigenvalue": 6, "min_mean_fa": 0.99,
        "bridge_length": 9,
    }  # fmt: skip
    shown = {"min_amplitude": 0.7, "integrator": "rk4", "max_mean_angle": 0.2, "max_angle": 1}
    odd, usual = replace(CSD, **hidden), measured(*crossed, CSD)[0].points
    assert odd.offered() == CSD.offered()
    assert {entry.name for entry in odd.offered()} & {*hidden, *shown} == set(shown)
    assert odd.validated() == CSD.validated()
    np.testing.assert_array_equal(measured(*crossed, odd)[0].points, usual)
    for name, value in shown.items():
        assert not np.array_equal(measured(*crossed, replace(CSD, **{name: value}))[0].points, usual)
    assert "min_amplitude" not in [entry.name for entry in api.Settings().offered()]


def test_seeds_without_a_peak_are_told_apart(crossed):
    scan, tract = crossed
    beside = next(
        p
        for p in 20 * np.eye(3)
        if scan.measures.volume("fa").data[tuple(np.rint(scan.fit.rows.grid.to_index(p)).astype(int))] < 0.2
    )
    outcomes = measured(scan, replace(tract, seed=api.Sphere(beside, 2)), CSD)[1]
    assert "started below the minimum peak amplitude" in outcome_summary(outcomes)


def test_it_reaches_lateral_motor_cortex_that_the_tensor_misses(data):
    scan = prepare(api.read_dwi(data / reference.SCAN), api.Settings(), Runner(1))
    tract = replace(reference.tract("right corticospinal"), include=())

    def lateral(method):
        tracking = scan.tracking(tract, api.Settings(method=method), probabilistic=True)
        fibers = (fiber for n in range(2) for chunk in tracking.realization(n) for fiber in chunk.bundle())
        return sum(in_lateral_motor_area(fiber, 1).any() for fiber in fibers)

    assert lateral("csd") >= 5 + 5 * lateral("wild-bootstrap")


def test_the_live_fiber_and_its_fan_cross_too(crossed):
    scan, tract = crossed
    fiber, fan = LiveTracker(scan.dwi, CSD, True, Runner(1), EVERYWHERE).at(tract.seed.centre, 3)
    assert [tract.include[0].contains(points).any() for points in (*fiber, *fan)] == [True] * 4
