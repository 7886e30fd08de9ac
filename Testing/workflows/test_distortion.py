"""Distortion from a reversed scan and from the anatomy, against planted fields and real pairs."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from dti_uncertainty import api
from dti_uncertainty.core.correction.distortion import LEAST_STRETCH, distorted, undistorted, unfolded
from dti_uncertainty.core.correction.resampling import Resampler
from dti_uncertainty.core.registration.images import moved, rigid_matrix
from dti_uncertainty.model.errors import InputError, Notice
from dti_uncertainty.model.files.origin import Origin
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.geometry.region import Sphere
from dti_uncertainty.model.scans.anatomy import Anatomy
from dti_uncertainty.model.scans.correction import Correction, Distortion
from dti_uncertainty.model.scans.phase import PhaseEncoding
from dti_uncertainty.model.scans.series import REVERSED_OFFER
from dti_uncertainty.workflows.preparation.distortion import remaining_distortion_mm, withdraw_offer
from support.distortions import (
    BRAIN,
    FIELD_MM,
    GRID,
    about_median,
    estimate,
    fluid,
    mismatch,
    prepared,
    scanned,
    without_header,
)


@pytest.fixture(scope="module")
def scan():
    return scanned(FIELD_MM)


@pytest.fixture(scope="module")
def reverse():
    return scanned(-FIELD_MM, seed=1)


def baseline(scan):
    return Volume(scan.signal[..., 0], scan.grid)


def errors(result):
    return np.abs(result.distortion.shift_mm.data - FIELD_MM)[BRAIN]


def codes(result):
    return [notice.code for notice in result.warnings]


@pytest.mark.parametrize("axis", range(3))
def test_distortion_moves_signal_as_particles_would(axis):
    def density(x):
        return np.exp(-(((x - 20) / 5) ** 2))

    def shift(x):
        return 3 * np.sin(x / 6)

    x, fine = np.arange(40.0), np.linspace(-0.5, 39.5, 400_000)
    expected = np.histogram(fine + shift(fine), np.arange(41) - 0.5, weights=density(fine) / 10_000)[0]
    image, shifts = (np.moveaxis(np.tile(f(x), (2, 3, 1)), 2, axis) for f in (density, shift))
    seen = distorted(image, shifts, axis)
    np.testing.assert_allclose(np.moveaxis(seen, axis, 2)[1, 2], expected, atol=0.02)
    np.testing.assert_allclose(undistorted(seen, shifts, axis), image, atol=0.04)


@pytest.mark.parametrize("seed", range(5))
def test_no_field_folds_and_a_sound_one_is_kept(seed):
    wild = np.random.default_rng(seed).normal(0, 2, (4, 20, 3))
    assert np.diff(unfolded(wild, 1), axis=1).min() >= LEAST_STRETCH - 1 - 1e-9
    np.testing.assert_allclose(unfolded(wild / 30, 1), wild / 30, atol=1e-12)


@pytest.mark.parametrize("axis", range(3))
def test_a_planted_field_and_its_axis_are_found_without_any_header(axis):
    result = estimate(scanned(FIELD_MM, axis), reverse=baseline(scanned(-FIELD_MM, axis, seed=1)))
    assert result.distortion.axis == axis and not result.warnings
    assert np.median(errors(result)) < 0.15 and np.percentile(errors(result), 99) < 1
    assert (errors(result) < result.distortion.error_mm.data[BRAIN]).mean() > 0.95


def test_the_prepared_scan_is_the_undistorted_one_with_its_pile_up_undone(scan, reverse):
    truth, piled = scanned(0 * FIELD_MM, seed=2).signal[..., 0], np.gradient(FIELD_MM / 3.5, axis=1) < -0.2
    corrected = prepared(scan, reverse=reverse).source().signal[..., 0]
    assert mismatch(corrected, truth, BRAIN) < mismatch(scan.signal[..., 0], truth, BRAIN) / 10
    assert corrected[piled & BRAIN].mean() == pytest.approx(truth[piled & BRAIN].mean(), rel=0.04)


def test_motion_gain_and_another_voxel_order_are_allowed_for(scan):
    other = scanned(-FIELD_MM, motion=rigid_matrix((3, 0, 0), (3, -2, 3)), seed=1).signal[..., 0]
    flipped = GRID.part([0, GRID.shape[1] - 1, 0], GRID.shape).affine * [1, -1, 1, 1]
    stored = 37 * other[:, ::-1].transpose(1, 2, 0)
    result = estimate(scan, reverse=Volume(stored, Grid(stored.shape, flipped[:, [1, 2, 0, 3]])))
    assert np.percentile(about_median((result.distortion.shift_mm.data - FIELD_MM)[BRAIN]), 95) < 0.6


def test_a_head_that_was_positioned_anew_is_not_taken_for_a_field(scan, reverse):
    result = estimate(scan, reverse=moved(baseline(reverse), rigid_matrix((10, 40, -20), (0, 0, 0))))
    assert np.median(errors(result)) < 1
    assert np.median(about_median((result.distortion.shift_mm.data - FIELD_MM)[BRAIN])) < 0.15


def test_wild_values_and_a_dropped_slice_do_not_bend_the_field(scan, reverse):
    image = reverse.signal[..., 0].copy()
    image[:, :, 20] *= 0.5
    image[20, 20, 10], image[25, 25, 12], image[10, 30, 15] = np.nan, np.inf, 1e30
    assert np.percentile(errors(estimate(scan, reverse=Volume(image, GRID))), 99) < 1.2


def test_what_the_reversed_scan_does_not_cover_is_not_trusted(scan, reverse):
    slab = reverse.signal[:, :, 14:, 0]
    result = estimate(scan, reverse=Volume(slab, GRID.part([0, 0, 14], slab.shape)))
    assert codes(result) == ["reversed-scan-partial"]
    assert (
        result.distortion.error_mm.data[:, :, :13].min()
        > np.median(result.distortion.error_mm.data[:, :, 15:]) + 1
    )


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: scanned(FIELD_MM), "the same image"),
        (lambda: scanned(FIELD_MM, seed=1), "same polarity"),
        (lambda: scanned(FIELD_MM, motion=rigid_matrix((2, 3, 1), (2, 1, -3)), seed=1), "same polarity"),
        (lambda: scanned(-FIELD_MM, head=1, seed=1), "another head"),
        (lambda: scanned(-FIELD_MM, axis=0, seed=1), "phase-encoding ax"),
        (lambda: Volume(scanned(-FIELD_MM).signal[..., 1], GRID), "another contrast|another head"),
        (lambda: Volume(np.ones(GRID.shape), GRID), "not a reversed scan"),
        (lambda: Volume(np.zeros(GRID.shape), GRID), "no signal"),
        (lambda: Volume(np.ones((9, 9, 1)), GRID.part([0, 0, 0], (9, 9, 1))), "at least 4 slices"),
    ],
)
def test_images_that_are_no_reversed_pair_are_refused(scan, make, cause):
    with pytest.raises(InputError, match=cause):
        estimate(scan, reverse=make())


@pytest.mark.parametrize(
    ("stated", "cause"),
    [
        ({"phase_encoding": PhaseEncoding(1, -1)}, "state the same polarity"),
        ({"phase_encoding": PhaseEncoding(0)}, "left to right for it and back to front for the scan"),
        ({"origin": Origin("2")}, "different patients"),
    ],
)
def test_files_that_state_no_reversed_pair_are_refused(scan, reverse, stated, cause):
    own = replace(scan, phase_encoding=PhaseEncoding(1, -1), origin=Origin("1"))
    with pytest.raises(InputError, match=cause):
        estimate(own, reverse=replace(reverse, **stated))


def test_a_stated_pair_may_have_little_distortion():
    first, second = (
        replace(scanned(sign * FIELD_MM / 10, seed=sign + 1), phase_encoding=PhaseEncoding(1, sign))
        for sign in (1, -1)
    )
    distortion = estimate(first, reverse=second).distortion
    assert distortion.axis == 1 and np.abs(distortion.shift_mm.data - FIELD_MM / 10)[BRAIN].max() < 0.6


def test_images_without_edges_are_not_corrected(scan):
    first, second = (distorted(np.full(scan.signal.shape, 500.0), s * FIELD_MM / 3.5, 1) for s in (1, -1))
    result = estimate(replace(scan, signal=first), reverse=Volume(second[..., 0], GRID))
    assert result.distortion is None and codes(result) == ["distortion-not-corrected"]


def test_the_images_overrule_a_wrong_axis(scan, reverse):
    result = estimate(replace(scan, phase_encoding=PhaseEncoding(0)), reverse=reverse)
    assert result.distortion.axis == 1 and codes(result) == ["phase-axis-differs"]


def test_a_correction_that_lacks_its_input_or_its_leave_is_refused(scan, reverse):
    with pytest.raises(InputError, match="--correct auto"):
        estimate(scan, "none", reverse=reverse)
    with pytest.raises(InputError, match="Add --anatomy"):
        estimate(scan, "anatomy")


def test_the_offer_ends_when_it_is_taken(scan, reverse):
    offered = replace(scan, notices=(Notice(REVERSED_OFFER, "Take it."),))
    assert withdraw_offer.function(offered, None) is offered
    assert not withdraw_offer.function(offered, reverse).notices


def test_what_remains_is_the_local_error_or_the_misalignment():
    error = np.where(np.arange(GRID.shape[1])[:, None] > 25, 3, 0.5) * np.ones(GRID.shape, np.float32)
    distortion = Distortion(1, Volume(0 * error, GRID), Volume(error, GRID), "reverse")
    back, front = GRID.to_ras([[[20, 10, 10]], [[20, 40, 10]]])
    assert remaining_distortion_mm(distortion, back, None) == pytest.approx(0.5)
    assert remaining_distortion_mm(distortion, front, 1.0) == pytest.approx(3)
    assert remaining_distortion_mm(distortion, back, 2.0) == 2
    assert remaining_distortion_mm(None, back, 2.0) == 2
    assert remaining_distortion_mm(None, back, None) is None


def t1(shares):
    image = ndimage.gaussian_filter(BRAIN * (900 - 700 * shares), 0.6)
    return Anatomy(moved(Volume(image, GRID), rigid_matrix((4, -6, 3), (3, 2, -4))))


def test_the_anatomy_halves_a_planted_distortion_but_only_when_asked(scan):
    assert estimate(scan, anatomy=t1(fluid())).distortion is None
    result = estimate(scan, "anatomy", anatomy=t1(fluid()))
    assert result.distortion.axis == 1 and codes(result) == ["phase-axis-assumed"]
    left = about_median((result.distortion.shift_mm.data - FIELD_MM)[BRAIN])
    assert left.mean() < about_median(FIELD_MM[BRAIN]).mean() / 2
    stated = result.distortion.error_mm.data
    assert (left < stated[BRAIN]).mean() > 0.95
    assert stated[22, 25, 5] > stated[22, 25, 28] + 1  # the base of the skull, and the crown


def test_a_tumor_does_not_pull_the_warp():
    """In the tumor, the anatomy shows the scan's pattern 5 mm away, as an enhancing rim might."""
    scan = replace(scanned(0 * FIELD_MM), phase_encoding=PhaseEncoding(1))
    tumor = np.linalg.norm(GRID.centres(), axis=-1) < 20
    anatomy = t1(np.where(tumor, ndimage.shift(fluid(), (0, 1.4, 0)), fluid()))
    pulled, masked = (
        np.abs(estimate(scan, "anatomy", anatomy=anatomy, tumor=region).distortion.shift_mm.data[tumor]).max()
        for region in (None, Sphere((4, -6, 3), 20))
    )
    assert masked < 0.7 and pulled > 2


def test_no_scan_is_warped_to_another_head(scan):
    result = estimate(scan, "anatomy", anatomy=t1(fluid(1)))
    assert result.distortion is None and codes(result) == ["distortion-not-corrected"]


@pytest.mark.parametrize(
    ("pattern", "share"),
    [("siemens-distorted/{}", 0.25), ("uih-ap-pa/{}", 0.35), ("canon-12dir/axial_{}_ortho", 0.25)],
)
def test_real_pairs_weighted_images_come_to_agree(data, pattern, share):
    table = {"canon": data / "canon-12dir/axial_ap_ortho.corrected.bvec"}.get(pattern[:5])
    ap = without_header(api.read_dwi(data / f"{pattern.format('ap')}.nii.gz", bvec=table))
    pa = without_header(api.read_dwi(data / f"{pattern.format('pa')}.nii.gz"))
    before, after = [], []
    for one, other in ((ap, pa), (pa, ap)):
        resampler = Resampler(one, Correction(None, estimate(one, reverse=other).distortion))
        weighted = np.flatnonzero(~one.is_baseline)
        before.append(one.signal[..., weighted].mean(axis=3))
        after.append(np.mean([resampler.image(volume) for volume in weighted], axis=0))
    brain = prepared(ap, "none").result("brain").mask.data
    assert mismatch(*after, brain) < share * mismatch(*before, brain)


@pytest.mark.parametrize(
    ("first", "second", "cause"),
    [
        ("siemens-rescan/ap_run1", "siemens-rescan/ap_run2", "same polarity"),
        ("siemens-tilted/ortho", "siemens-tilted/2axis", "same polarity"),
        ("siemens-distorted/ap", "siemens-tilted/2axis", "another head"),
        ("uih-ap-pa/ap", "philips-t1-dwi/dwi", "another head"),
    ],
)
def test_real_scans_that_are_no_pair_are_refused_by_their_images(data, first, second, cause):
    with pytest.raises(InputError, match=cause):
        estimate(without_header(api.read_dwi(data / f"{first}.nii.gz")), reverse=data / f"{second}.nii.gz")
