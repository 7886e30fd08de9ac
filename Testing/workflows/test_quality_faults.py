"""Turned tables, rows out of order, gains and heavy loss of slices, planted in real scans."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from dti_uncertainty import api
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.scans.gradients import repair_in_words, repair_matrix, table_text, with_table
from dti_uncertainty.model.scans.phantom import PhantomSettings
from support import faults

REFERENCE = "philips-32dir-b1000/dwi.nii.gz"


def codes(check):
    return [notice.code for notice in check.warnings]


def read_again(dwi):
    return api.DWI.from_raw_table(dwi.signal, dwi.grid, dwi.b_values, dwi.directions)


def of_volumes(dwi, order):
    return replace(
        dwi, signal=dwi.signal[..., order], b_values=dwi.b_values[order], directions=dwi.directions[order]
    )


@pytest.fixture(scope="module")
def real(data):
    return faults.read(data, "siemens-tilted/2axis.nii.gz")


@pytest.fixture(scope="module")
def slab(data):
    return faults.read(data, "uih-ap-pa/ap.nii.gz")


def test_the_reference_moved_but_only_its_faulty_tables_are_blamed(data):
    right = faults.read(data, REFERENCE)
    intact = api.check(right)
    assert codes(intact) == ["motion-between-volumes"]
    assert (intact.gradient_table, intact.misfit_volumes, intact.gain_volumes) == ("consistent", (), ())
    turned = faults.read(data, REFERENCE, "faults/turned.bvec")
    assert faults.degrees_apart(api.repair_gradients(turned, api.check(turned).repair), right) < 3
    misordered = faults.read(data, REFERENCE, "faults/misordered.bvec")
    check, cosines = api.check(misordered), np.abs(np.sum(misordered.directions * right.directions, axis=1))
    far_off, changed = ({*(np.flatnonzero(cosines[1:] < limit) + 1)} for limit in (0.85, 0.999))
    assert far_off <= set(check.misfit_volumes) <= changed
    assert "volumes-misfit" in codes(check)
    assert (check.gradient_table, check.repair) == ("inconclusive", "")


def test_a_tilted_scan_with_the_straight_scans_table_is_repaired(data, real):
    given = with_table(real, table_text(faults.read(data, "siemens-tilted/ortho.nii.gz")))
    check = api.check(given)
    assert f"--repair-gradients {check.repair}," in check.warnings[-1].message
    mended = api.repair_gradients(given, check.repair)
    assert faults.degrees_apart(mended, real) < 3
    assert api.check(mended).gradient_table == "consistent"


@pytest.mark.parametrize(("degrees", "flip"), [(12, None), (45, None), (20, 1), (35, 13)])
def test_turns_about_any_axis_are_repaired_also_after_a_flip(real, degrees, flip):
    turn = faults.some_turn(np.random.default_rng(degrees), degrees)
    given = faults.with_turned_table(real, turn if flip is None else turn @ faults.WRONG_TURNS[flip])
    assert faults.degrees_apart(api.repair_gradients(given, api.check(given).repair), real) < 4


def test_a_check_that_was_stored_before_turns_were_tried_does_not_claim_them():
    stored = api.ScanCheck(
        "scan", (2, 2, 2), (2, 2, 2), 1, ((1000, 30),), (1000,), gradient_table="consistent"
    )
    assert "turn" not in dict(stored.rows())["Gradient table"]
    assert "turn over 7°" in dict(replace(stored, least_turn_degrees=7).rows())["Gradient table"]


def test_a_turn_is_spelt_as_a_rotation_vector_after_the_flips():
    turn = Rotation.from_rotvec([12, -3.5, 40], degrees=True).as_matrix()
    assert repair_matrix(" Y,-x,z @ 12, −3.5, +40") == pytest.approx(turn @ repair_matrix("y,-x,z"))
    assert repair_in_words("-x,-y,-z@0,0,-15") == "turn by 15° about z"
    for text in ("x,y,z@", "x,y,z@1,2", "x,y,z@nan,0,0", "@1,2,3", "x,y,z@1,2,3@4", "x,y,z@1e999,0,0"):
        with pytest.raises(InputError, match="x,y,z@20,0,0"):
            repair_matrix(text)


@pytest.mark.parametrize("kind", faults.ROW_FAULTS)
def test_wrong_rows_are_named(real, kind):
    given = faults.with_wrong_rows(real, kind, np.random.default_rng(0))
    check = api.check(given)
    assert "volumes-misfit" in codes(check)
    assert check.gradient_table == "inconclusive"
    if kind in ("two swapped", "some negated"):
        assert check.misfit_volumes == tuple(
            np.flatnonzero((given.directions != real.directions).any(axis=1))
        )


@pytest.mark.parametrize("factor", [0.5, 2])
def test_wrong_b_values_are_named(real, factor):
    b_values = real.b_values.copy()
    b_values[4:8] *= factor
    assert api.check(replace(real, b_values=b_values)).misfit_volumes == (4, 5, 6, 7)


def test_volumes_of_a_lower_b_value_than_the_table_says_are_named(real):
    signal = real.signal.astype(np.float32)
    signal[..., 4:7] = signal[..., :1] ** 0.4 * signal[..., 4:7] ** 0.6
    assert api.check(replace(real, signal=signal)).misfit_volumes == (4, 5, 6)


@pytest.mark.parametrize("gain", [0.2, 0.8, 2, 5])
@pytest.mark.parametrize("generated", [False, True])
def test_joined_runs_are_matched_by_their_baselines_and_lose_only_their_trace_images(slab, gain, generated):
    dwi = api.phantom(PhantomSettings(voxel_size=4.0, directions=16)).dwi if generated else slab
    whole = of_volumes(dwi, np.r_[:9, 0, 9:17])
    signal = np.concatenate([whole.signal, dwi.signal[..., 1:].mean(axis=3, keepdims=True)], axis=3)
    signal[..., 9:] *= gain
    read = api.DWI.from_raw_table(
        signal, dwi.grid, np.r_[whole.b_values, 0], np.r_[whole.directions, [[0, 0, 0]]]
    )
    assert [notice.code for notice in read.notices] == ["trace-volume-dropped", "gain-matched"]
    assert "9 to 17" in read.notices[1].message
    np.testing.assert_allclose(read.signal, whole.signal, rtol=1e-4)
    assert read_again(read).notices == ()


@pytest.mark.parametrize(
    ("volumes", "gain"),
    [(range(9, 17), 2), (range(9, 17), 0.85), ([5], 1.2), ([3, 9, 14], 0.6), ([0], 2), ([0], 0.5)],
)
def test_gains_that_no_baseline_tells_are_named(slab, volumes, gain):
    check = api.check(read_again(faults.with_gain(slab, volumes, gain)))
    assert check.gain_volumes == tuple(volumes)
    assert "gain-differs" in codes(check)


def test_a_dim_second_baseline_is_named_and_scales_nothing(slab):
    given = faults.with_gain(of_volumes(slab, np.r_[:9, 0, 9:17]), [9], 0.4)
    read = read_again(given)
    assert (read.notices, api.check(read).gain_volumes) == ((), (9,))
    assert np.array_equal(read.signal, given.signal)


@pytest.mark.parametrize(
    ("volumes", "slices", "kept"),
    [
        (range(1, 21, 2), range(20, 23), 0),
        (range(1, 21), [21], 0.5),
        ([0], range(18, 25), 0.4),
        ([0], range(21, 30), 0),
    ],
)
def test_heavy_loss_of_slices_is_located(real, volumes, slices, kept):
    places = tuple((volume, number) for volume in volumes for number in slices)
    check = api.check(faults.with_dropout(real, places, kept))
    assert (check.dropouts, check.slice_axis) == (places, 2)


def test_scattered_dropout_is_not_blamed_on_the_table(real):
    random = np.random.default_rng(0)
    places = set(zip(random.integers(1, 21, 40), random.integers(8, 28, 40), strict=True))
    check = api.check(faults.with_dropout(real, places, 0.3))
    assert {number for _, number in check.dropouts} == {number for _, number in places}
    assert (check.misfit_volumes, check.gain_volumes) == ((), ())


def test_what_six_directions_cannot_show_is_inconclusive():
    check = api.check(api.phantom(PhantomSettings(voxel_size=4.0, directions=6)).dwi)
    assert (check.misfit_volumes, check.gain_volumes) == (None, None)
    assert all(dict(check.rows())[label].startswith("inconclusive") for label in ("Table rows", "Gain"))
