import json
from dataclasses import replace

import numpy as np
import pytest

from dti_uncertainty import api
from dti_uncertainty.api.quality import check, repair_gradients
from dti_uncertainty.model.scans.phantom import PHANTOM_PRESETS, PhantomSettings
from dti_uncertainty.worker.codec import decode, encode
from support import faults


def codes(found):
    return [notice.code for notice in found.warnings]


def phantom(**settings):
    return api.phantom(PhantomSettings(**{"voxel_size": 3.0, "directions": 20} | settings)).dwi


@pytest.fixture(scope="module")
def real(data):
    return faults.read(data, "siemens-tilted/2axis.nii.gz")


@pytest.mark.parametrize(("wrong", "right"), faults.WRONG_SCANS)
def test_wrongly_converted_tables_are_found_and_repaired(data, wrong, right):
    given = faults.read(data, *wrong)
    found = check(given)
    assert found.repair in found.warnings[codes(found).index("gradient-table-suspect")].message
    mended = repair_gradients(given, found.repair)
    assert faults.same_table(mended, faults.read(data, *right))
    assert check(mended).gradient_table == "consistent"


@pytest.mark.parametrize("turn", [1, 7, 13])
def test_flips_and_swaps_are_repaired_on_a_tilted_grid(real, turn):
    right = faults.tilted(real, turn)
    given = faults.with_turned_table(right, faults.WRONG_TURNS[turn])
    assert faults.same_table(repair_gradients(given, check(given).repair), right)


def test_a_wrong_repair_is_not_answered_with_a_flag_that_would_replace_it(real):
    message = check(repair_gradients(real, "y,x,z")).warnings[-1].message
    assert "on top of" in message
    assert "--repair-gradients" not in message


def test_a_good_scan_passes_negated_tilted_or_scaled(real):
    found = check(real)
    assert (codes(found), found.gradient_table, found.processing) == ([], "consistent", "none")
    other = faults.tilted(replace(real, directions=-real.directions, signal=real.signal * 1e12), 3)
    assert check(other).rows() == found.rows()
    assert decode(encode(found)) == found


@pytest.mark.parametrize(("seed", "preset"), list(enumerate(PHANTOM_PRESETS)))
def test_phantoms_pass_and_show_their_snr(seed, preset):
    snr, around = 12.0 + 10 * seed, ["weak", "white-matter"][seed % 2]
    found = check(phantom(preset=preset, surroundings=around, snr=snr, random_seed=seed))
    assert codes(found) == []
    assert found.snr == pytest.approx(snr, rel=0.08)


def test_a_generated_head_passes_and_its_motion_is_measured():
    head = phantom(surroundings="head", directions=12, voxel_size=4.0)
    assert codes(check(head)) == []
    found = check(faults.moved(head, [5], (3, -4, 0)))
    assert found.moved_volumes == (5,)
    assert found.motion_mm == pytest.approx(5, abs=0.6)


def test_low_snr_and_no_noise():
    assert "low-snr" in codes(check(phantom(snr=5.0)))
    clean = check(phantom(snr=0.0))
    assert (codes(clean), clean.snr, clean.processing) == ([], None, None)


@pytest.mark.parametrize(("axis", "kept"), [(2, 0.7), (2, 0), (0, 0.5)])
def test_dropout_is_located(real, axis, kept):
    middle = real.grid.shape[axis] // 2
    places = ((0, middle + 6), (3, middle), (3, middle + 1), (7, middle), (9, middle - 6))
    found = check(faults.with_dropout(real, places, kept, axis))
    assert (found.dropouts, found.slice_axis) == (places, axis)
    assert "slice-dropout" in codes(found)


def test_motion_is_measured_and_is_no_dropout(real):
    found = check(faults.moved(faults.moved(real, [4], (0, 6, 0)), [9], degrees=(0, 0, 4)))
    assert (codes(found), found.moved_volumes) == (["motion-between-volumes"], (4, 9))
    assert found.motion_mm == pytest.approx(6, abs=0.6)


@pytest.mark.parametrize(
    ("process", "half", "code"),
    [
        (faults.denoised_by_dipy, (8, 8, 5), "data-seems-denoised"),
        (faults.resampled, (15, 15, 10), "data-seems-interpolated"),
        (faults.upsampled, (15, 15, 10), "data-seems-interpolated"),
    ],
)
def test_processing_is_noticed(real, process, half, code):
    part = faults.cropped(real, half)
    assert check(part).processing == "none"
    assert code in codes(check(process(part)))


def test_six_directions_are_checked_as_far_as_they_can_be():
    found = check(faults.with_dropout(phantom(directions=6), [(2, 15)], 0.5))
    assert (codes(found), found.dropouts) == (["few-directions", "slice-dropout"], ((2, 15),))
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["snr"] is None


def test_dropout_is_found_in_a_shell_that_the_tensor_leaves_out():
    low, high = phantom(snr=60.0), phantom(snr=60.0, b_value=2500.0, random_seed=0)
    both = api.DWI(
        np.concatenate([low.signal, high.signal], axis=3),
        low.grid,
        np.r_[low.b_values, high.b_values],
        np.r_[low.directions, high.directions],
    )
    found = check(faults.with_dropout(both, [(30, 15)], 0.5))
    assert (found.shells, found.tensor_shells) == (((1000, 20), (2500, 20)), (1000,))
    assert found.dropouts == ((30, 15),)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("box", [np.s_[30:31, 30:31, 18:19], np.s_[:, :, 18:19], np.s_[::2, ::2, ::2]])
def test_tiny_and_damaged_scans_give_plain_figures(real, box):
    signal = real.signal[box].astype(np.float32)
    signal[1::5, 1::3, :, 4], signal[2::7, :, :, 6], signal[3::4, 2::9, :, 0] = np.nan, np.inf, -1
    found = check(replace(real, signal=signal, grid=real.grid.part((0, 0, 0), signal.shape[:3])))
    assert json.dumps(found.to_dict(), allow_nan=False)
    assert "gradient-table-suspect" not in codes(found)
