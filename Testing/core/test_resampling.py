from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from dti_uncertainty import api
from dti_uncertainty.core.diffusion.scheme import tensor_scheme
from dti_uncertainty.core.threads import Runner
from dti_uncertainty.core.tracking.methods import Inputs, probabilistic_field
from dti_uncertainty.core.tracking.methods.repetition_bootstrap import repeat_groups
from dti_uncertainty.workflows.scan import fit_scan
from dti_uncertainty.workflows.uncertainty import uncertainty_maps
from support import reference
from support.rings import decay, rician, ring
from support.voxels import calibration, fitted, repeated_table, voxel_scan

NOISE = api.Settings(method="variational-noise")
REPEATS = api.Settings(method="repetition-bootstrap")
WILD = api.Settings(method="wild-bootstrap")
AXIS = np.array([2, 1, 2]) / 3


def field_of(dwi, settings):
    return probabilistic_field(Inputs(dwi, fit_scan(dwi, settings, Runner(1)).fit, settings, Runner(1)))


def uniform_scan(values, b_values, directions, side=16):
    grid = api.Grid((side,) * 3, np.diag([-2.0, 2, 2, 1]))
    return api.DWI(np.tile(values, (*grid.shape, 1)), grid, b_values, directions)


def sines_drawn(dwi, settings):
    tensors = field_of(dwi, settings).realization(0).data[1:-1, 1:-1, 1:-1].reshape(-1, 6)
    return sines(tensors[:, [0, 1, 2, 1, 3, 4, 2, 4, 5]])


def sines(matrices):
    return np.linalg.norm(np.cross(np.linalg.eigh(matrices.reshape(-1, 3, 3))[1][..., -1], AXIS), axis=1)


def sines_refitted(logs, b_values, directions):
    outer = np.einsum("v,va,vb->vab", -b_values, directions, directions).reshape(-1, 9)
    return sines((logs @ np.linalg.pinv(np.c_[outer, np.ones(len(outer))]).T)[:, :9])


@pytest.mark.parametrize("count", [6, 30])
def test_variational_directions_are_those_of_noisy_scans_and_widen_with_noise(count):
    table = repeated_table(count)
    clean, medians = decay(AXIS, *table), []
    for percent in (2, 5, 10):
        settings = replace(NOISE, noise_level=percent, fit_method="ols")
        drawn = sines_drawn(uniform_scan(700 * clean, *table), settings)
        noisy = rician(np.tile(clean, (4000, 1)), 100 / percent, np.random.default_rng(percent))
        assert stats.ks_2samp(drawn, sines_refitted(np.log(noisy), *table)).pvalue > 0.001
        medians.append(np.median(drawn))
    assert np.divide(medians[1:], medians[:-1]) == pytest.approx([2.5, 2], rel=0.2)


def test_repetition_directions_are_those_of_redrawn_repeats_and_widen_with_noise():
    table, medians = repeated_table(12, 3), []
    for snr in (40, 10):
        random = np.random.default_rng(0)
        measured = rician(decay(AXIS, *table), snr, random)
        drawn = sines_drawn(uniform_scan(measured, *table), replace(REPEATS, fit_method="ols"))
        runs = np.log(measured[1:]).reshape(3, 12)
        widened = runs.mean(axis=0) + (runs - runs.mean(axis=0)) * np.sqrt(3 / 2)
        logs = widened[random.integers(3, size=(4000, 36)), np.arange(36) % 12]
        assert stats.ks_2samp(drawn, sines_refitted(np.c_[np.zeros(4000), logs], *table)).pvalue > 0.001
        medians.append(np.median(drawn))
    assert medians[1] > 3 * medians[0]


@pytest.mark.parametrize("count", [12, 30, 64])
@pytest.mark.parametrize(("settings", "repeats"), [(WILD, 1), (NOISE, 1), (REPEATS, 2)])
def test_the_cone_holds_the_truth_and_fa_varies_as_mapped(settings, repeats, count):
    held, ratio = calibration(*voxel_scan(count, repeats, seed=count // 30), settings)
    assert 0.92 <= held <= 0.98
    assert 0.9 <= ratio <= (1.4 if settings is WILD and count == 12 else 1.12)


def head_in_air(random, coils=1):
    """Six directions at SNR 20: a ball, a thin bright scalp, and air."""
    table, grid = repeated_table(6), api.Grid((36, 36, 36), np.diag([3.0, 3, 3, 1]))
    radius = np.linalg.norm(np.indices(grid.shape) - 17.5, axis=0)
    clean = ((radius < 11) + 0.3 * (abs(radius - 15) < 0.7))[..., None] * decay(AXIS, *table)
    power = sum(rician(clean * (coil == 0), 20, random) ** 2 for coil in range(coils))
    return api.DWI(np.sqrt(power), grid, *table), radius


def test_the_noise_is_estimated_from_residuals_or_from_air_at_any_scale():
    for dwi in (voxel_scan(30)[0], voxel_scan(6, 2)[0], head_in_air(np.random.default_rng(0))[0]):
        plain, scaled = (field_of(replace(dwi, signal=dwi.signal * s), NOISE) for s in (1, 3.7e-9))
        assert plain.level == pytest.approx(0.05, rel=0.05)
        np.testing.assert_allclose(plain.realization(3).data, scaled.realization(3).data, atol=1e-4)


def test_six_directions_without_plain_noise_around_need_the_level():
    dwi, radius = head_in_air(np.random.default_rng(0))
    blanked = replace(dwi, signal=dwi.signal * (radius < 16)[..., None])
    for scan in (blanked, voxel_scan(6)[0], head_in_air(np.random.default_rng(0), coils=4)[0]):
        with pytest.raises(api.InputError, match="--noise-level"):
            field_of(scan, NOISE)
    assert 0.92 <= calibration(*voxel_scan(6), replace(NOISE, noise_level=5))[0] <= 0.98


@given(st.integers(0, 10**6), st.sampled_from([6, 12, 64]), st.integers(2, 4))
def test_repeats_are_found_in_any_order_opposite_or_slightly_turned(seed, count, repeats):
    random = np.random.default_rng(seed)
    b_values, directions = repeated_table(count, 2 * repeats)
    b_values[1 + count * repeats :] = 600
    truth = np.r_[-1, np.arange(2 * count * repeats) % count] + b_values
    directions += random.uniform(-0.01, 0.01, directions.shape)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    order = random.permutation(len(truth))
    dwi = uniform_scan(np.ones(len(truth)), b_values[order], directions[order], side=2)
    groups = repeat_groups(dwi, tensor_scheme(dwi))
    assert len(groups) == 2 * count + 1
    assert all(np.ptp(truth[order][group]) == 0 for group in groups)


def test_unusable_input_is_refused_with_a_method_that_can_use_it():
    once, twice = voxel_scan(12, side=4)[0], voxel_scan(12, 2, side=4)[0]
    copied = replace(twice, signal=np.concatenate([once.signal, once.signal[..., 1:]], axis=-1))
    for scan, settings, message in [
        (fitted(once, WILD), REPEATS, "no repeat of 12 .* wild-bootstrap"),
        (fitted(voxel_scan(6, side=4)[0], WILD), REPEATS, "variational-noise"),
        (fitted(copied, WILD), REPEATS, "identical"),
        (fitted(once, WILD), api.Settings(method="pico"), "wild-bootstrap"),
        (fitted(once, WILD), replace(WILD, realizations=5), "--realizations"),
        (replace(fitted(once, WILD), dwi=None), WILD, "diffusion series"),
    ]:
        with pytest.raises(api.InputError, match=message):
            uncertainty_maps(scan, settings)


@pytest.mark.parametrize("settings", [WILD, NOISE, REPEATS])
def test_maps_survive_missing_values_and_ignore_storage_order(settings):
    dwi = voxel_scan(12, 2, side=5)[0]
    dwi.signal[0, 0, 0], dwi.signal[1, 2, 3, 4], dwi.signal[2, 2, 2, 9] = 0, np.nan, -1
    swapped = replace(
        dwi, signal=dwi.signal.swapaxes(0, 2), grid=api.Grid((5, 5, 5), dwi.grid.affine[:, [2, 1, 0, 3]])
    )
    first, second = (uncertainty_maps(fitted(scan, settings), settings) for scan in (dwi, swapped))
    for name, volume in first.items():
        assert np.flatnonzero(~(volume.data > 0)).tolist() == [0]
        np.testing.assert_allclose(volume.data, second[name].data.T, rtol=1e-3)


def test_the_repetition_bootstrap_follows_a_ring():
    phantom = ring(3, -1, directions=12)
    columns = np.r_[0:13, 1:13, 1:13]
    b_values, directions = repeated_table(12, 3)
    dwi = replace(phantom, signal=phantom.signal[..., columns], b_values=b_values, directions=directions)
    settings = replace(REPEATS, realizations=10, max_length=100)
    visits = api.track(dwi.scan(15), [phantom.tract()], settings, method=settings.method)[
        0
    ].reproducibility_map
    x, y, z = np.moveaxis((visits.grid.centres() - phantom.centre) @ phantom.frame, -1, 0)
    depth, between = phantom.radius - np.hypot(np.hypot(x, y) - phantom.bend, z), x > abs(y)
    assert np.mean(visits.data[between & (depth > 1)] >= 0.5) > 0.95
    assert visits.data[between & (depth < -2.5)].max() < 0.5


def test_variational_noise_finds_the_corticospinal_tract(data):
    dwi, tracts = api.read_dwi(data / reference.SCAN), [reference.tract("right corticospinal")]
    visits = api.track(dwi, tracts, replace(NOISE, realizations=20), method=NOISE.method)[
        0
    ].reproducibility_map
    found = set(map(tuple, np.rint(dwi.grid.to_index(visits.grid.centres()[visits.data >= 0.25]))))
    plain = set(map(tuple, np.rint(dwi.grid.to_index(api.track(dwi, tracts)[0].fibers.points))))
    dice = 2 * len(found & plain) / (len(found) + len(plain))
    print(f"Dice {dice:.2f}")
    assert dice > 0.7
