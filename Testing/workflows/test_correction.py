import json
import subprocess
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import ndimage

from dti_uncertainty import api
from dti_uncertainty.cli.main import main
from dti_uncertainty.core.correction.motion import displacement_mm
from dti_uncertainty.core.correction.regions import followed
from dti_uncertainty.core.correction.resampling import Resampler, corrected_scan
from dti_uncertainty.core.phantom.motion import eddy_currents, random_poses, rigid_poses, with_motion
from dti_uncertainty.core.threads import Runner
from dti_uncertainty.formats.scan_writer import write_dwi
from dti_uncertainty.measure.boundaries import closest_to_boundary
from dti_uncertainty.measure.distance import TumorDistance
from dti_uncertainty.model.geometry.grid import Volume
from dti_uncertainty.model.geometry.region import Mask, Sphere
from dti_uncertainty.model.plans.correction_wording import limits_of
from dti_uncertainty.model.scans.correction import Correction, Distortion, Motion
from dti_uncertainty.model.scans.phantom import PHANTOM_PRESETS, PhantomSettings
from dti_uncertainty.worker.codec import decode, encode
from dti_uncertainty.workflows.plan import plan_prepared
from dti_uncertainty.workflows.preparation import PreparedScan
from dti_uncertainty.workflows.report import render_report
from dti_uncertainty.workflows.surgical_inputs import with_surgical_inputs
from dti_uncertainty.workflows.validation.cases import KINDS, draw_case
from support import faults

QUICK = api.Settings(realizations=10)


def phantom(**settings):
    return api.phantom(PhantomSettings(**{"voxel_size": 3.0, "directions": 20} | settings))


def codes(result):
    return {notice.code for notice in result.warnings}


def planted(dwi, seed=0):
    random = np.random.default_rng(seed)
    poses, eddy = random_poses(dwi, 4, 4, random), eddy_currents(dwi, 1, 0.02, random)
    return with_motion(dwi, poses, eddy), poses, eddy


def known(poses, **more):
    unmoved, zeros = np.tile(np.eye(4), (len(poses), 1, 1)), np.zeros(len(poses))
    return Correction(Motion(poses, unmoved, zeros, zeros, True, **more))


@pytest.fixture(scope="module")
def head():
    return phantom(surroundings="head")


@pytest.fixture(scope="module")
def real(data):
    return faults.read(data, "siemens-tilted/2axis.nii.gz")


@pytest.fixture(scope="module")
def moved_real(real):
    return planted(real)


@pytest.fixture(scope="module")
def moving_plan():
    _, made, tract = draw_case(0, KINDS.index("moving"))
    return made, plan_prepared(PreparedScan.of(made.dwi, QUICK), made.tumor, [tract], with_sensitivity=False)


def test_planted_motion_and_eddy_currents_are_found_in_a_real_scan(real, moved_real):
    scan, poses, eddy = moved_real
    result = api.correct(scan)
    motion, brain = result.correction.motion, np.argwhere(real.signal[..., 0] > real.signal[..., 0].mean())
    left = displacement_mm(np.linalg.inv(eddy @ poses) @ motion.eddy @ motion.poses, real.grid.to_ras(brain))
    assert np.median(left) < 0.45  # the scan's own volumes lie 0.2 mm apart
    assert motion.phase_axis == 1
    cosines = np.sum(result.dwi.directions * real.directions, axis=1)[~real.is_baseline]
    assert np.degrees(np.arccos(cosines.min())) < 0.5
    assert np.array_equal(result.dwi.signal[..., 0], scan.signal[..., 0])
    check = api.check(result.dwi)
    assert (check.motion_mm < 1, codes(check)) == (True, set())
    assert api.correct(result.dwi).dwi is result.dwi


@pytest.mark.parametrize("preset", PHANTOM_PRESETS)
@pytest.mark.parametrize("around", ["white-matter", "head"])
def test_a_still_phantom_is_left_alone(preset, around):
    dwi = phantom(preset=preset, surroundings=around, directions=12, voxel_size=4.0).dwi
    assert api.correct(dwi).dwi is dwi


def test_a_still_real_scan_is_left_alone(real):
    assert api.correct(real).dwi is real


def test_a_lone_baseline_and_a_second_shell_are_aligned(head):
    dwi = head.dwi
    weighted, first = np.flatnonzero(~dwi.is_baseline), dwi.signal[..., [0]]
    high = dwi.signal[..., weighted] ** 2 / np.maximum(first, 0.5 * first.max())
    b_values = np.r_[0, dwi.b_values[weighted], 2 * dwi.b_values[weighted]]
    signal = np.concatenate([first, dwi.signal[..., weighted], high], axis=3)
    dwi = replace(dwi, signal=signal, b_values=b_values, directions=dwi.directions[[0, *weighted, *weighted]])
    shifts = np.repeat([[0, 0, 0], [2, -2, 1], [3, 0, -1.0]], [1, len(weighted), len(weighted)], axis=0)
    scan = with_motion(dwi, rigid_poses(shifts, 0 * shifts, np.zeros(3)))
    assert 0 in api.check(scan).moved_volumes
    centre = [*np.mean(dwi.grid.bounds(), axis=0), 1]
    assert (api.correct(scan).correction.motion.poses @ centre - centre)[:, :3] == pytest.approx(
        shifts, abs=0.3
    )


def test_resampling_agrees_with_scipy_on_a_smooth_image_and_flags_what_was_not_covered(head):
    smooth = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=head.dwi.grid.shape), 2) + 1
    dwi = faults.tilted(replace(head.dwi, signal=np.repeat(smooth[..., None], len(head.dwi.b_values), 3)), 1)
    poses = random_poses(dwi, 6, 6, np.random.default_rng(1))
    resampler, index = Resampler(dwi, known(poses)), dwi.grid.inverse @ poses[-1] @ dwi.grid.affine
    inner = (slice(9, -9),) * 3
    expected = ndimage.affine_transform(smooth, index, mode="nearest")
    steepest = np.linalg.norm(np.gradient(expected), axis=0)[inner].max()
    assert np.abs(resampler.image(len(poses) - 1) - expected)[inner].max() < 0.03 * steepest  # in voxels
    outside = ~dwi.grid.contains(dwi.grid.centres() @ poses[-1, :3, :3].T + poses[-1, :3, 3])
    assert outside.any()
    assert np.array_equal(resampler.unmeasured(len(poses) - 1), outside)


def test_the_bootstrap_of_a_corrected_scan_spreads_as_fresh_noise_does():
    made = phantom(snr=0, voxel_size=2.5, directions=30)
    dwi, random = made.dwi, np.random.default_rng(0)
    poses = random_poses(dwi, 3, 3, random)
    still, sigma = with_motion(dwi, poses), float(np.median(dwi.signal[..., 0])) / 20
    settings = api.Settings(realizations=100, seed_spacing=2.0)

    def fitted():
        noise = random.normal(0, sigma, (2, *still.signal.shape)).astype(np.float32)
        noisy = replace(still, signal=np.hypot(still.signal + noise[0], noise[1]))
        return PreparedScan.of(corrected_scan(noisy, known(poses), Runner()), settings).for_tracking()

    def crossings(fibers):
        """Where each fiber passes the plane through the first seed's twentieth step."""
        nearest = [line[np.abs((line - place) @ heading).argmin()] for line in fibers]
        offsets = np.array(nearest) - place
        return offsets - np.outer(offsets @ heading, heading)

    scan = fitted()
    line = max(scan.tracked(made.tracts[0], settings).fibers, key=len)
    middle = len(line) // 2
    place, heading = line[middle + 20], line[middle + 21] - line[middle + 20]
    heading = heading / np.linalg.norm(heading)
    tract = api.Tract("one seed", Sphere(tuple(line[middle]), 0.3))
    fresh, resampled = [], []
    for number in range(30):
        scan = fitted()
        fresh += list(scan.tracked(tract, settings).fibers)
        if number < 4:
            resampled.append(crossings(scan.ensemble(tract, settings).sample).var(axis=0).sum())
    assert 0.8 < np.sqrt(np.mean(resampled) / crossings(fresh).var(axis=0, ddof=1).sum()) < 1.3


def test_a_dropped_slice_is_predicted_for_a_file_and_missing_for_a_plan(moved_real):
    scan = moved_real[0]
    damaged = faults.with_dropout(scan, [(7, 18)], 0.3)
    result, sound = api.correct(damaged), api.correct(scan).dwi
    assert result.correction.dropouts == ((7, 18),)
    unmeasured = Resampler(damaged, result.correction).unmeasured(7) & (sound.signal[..., 7] > 200)
    unmeasured[..., :10] = unmeasured[..., -10:] = False
    assert np.median(result.dwi.signal[unmeasured, 7] / sound.signal[unmeasured, 7]) == pytest.approx(
        1, abs=0.05
    )
    fitted, check = PreparedScan.of(damaged, QUICK, corrects=True).for_plan()
    unmeasured &= fitted.fit.mask.data
    assert not fitted.dwi.signal[unmeasured, 7].any()
    assert not fitted.fit.residuals[fitted.fit.rows.data[unmeasured], 7].any()
    assert (check.dropouts, codes(check)) == (((7, 18),), {"slice-dropout"})


@pytest.mark.parametrize(
    ("damage", "code"),
    [
        (lambda dwi: faults.with_turned_table(dwi, faults.WRONG_TURNS[1]), "gradient-table-suspect"),
        (lambda dwi: faults.with_gain(dwi, range(11, 21), 1.3), "gain-differs"),
        (lambda dwi: replace(dwi, directions=dwi.directions[[0, *range(2, 21), 1]]), "volumes-misfit"),
    ],
)
def test_a_damaged_scan_is_still_blamed_after_correction(moved_real, damage, code):
    prepared = PreparedScan.of(damage(moved_real[0]), QUICK, corrects=True)
    assert prepared.result("correction").resamples
    assert code in codes(prepared.for_plan()[1])


def test_a_correction_beyond_belief_is_dropped_with_a_warning(real):
    signal, random = real.signal.astype(np.float32), np.random.default_rng(0)
    signal[..., 1:9] = random.uniform(0, 300, signal[..., 1:9].shape)
    scan = faults.moved(replace(real, signal=signal), [15], (4, 0, 0))
    result = api.correct(scan)
    assert result.dwi is scan
    assert codes(result.correction) == {"motion-correction-failed"}


def test_regions_follow_a_distortion(head):
    grid = head.dwi.grid
    phase = grid.affine[:3, 1] / grid.spacing[1]
    shift = Volume((3 + 0.1 * grid.centres() @ phase).astype(np.float32), grid)
    distortion, drawn = Distortion(1, shift, shift, "reverse"), 14 * phase  # it shows the tissue at 10
    assert followed(Sphere(tuple(drawn), 5), distortion).centre == pytest.approx(10 * phase, abs=0.01)
    mask = Mask(Volume(Sphere(tuple(drawn), 9).contains(grid.centres()), grid))
    before, after = (
        m.volume.grid.to_ras(np.argwhere(m.volume.data)) for m in (mask, followed(mask, distortion))
    )
    assert after.mean(axis=0) @ phase == pytest.approx((before.mean(axis=0) @ phase - 3) / 1.1, abs=0.2)


def test_a_plan_corrects_and_widens_its_margin_by_what_remains(moving_plan):
    made, plan = moving_plan
    (result,), error_mm = plan.tracts, plan.remaining_error_mm
    assert plan.correction.motion.applied
    assert 0 < error_mm < 1.5
    assert not codes(plan) & {"motion-between-volumes", "data-seems-interpolated"}
    assert result.distance_mm.lower_bound <= made.true_distance_mm
    to_margin = closest_to_boundary(TumorDistance(plan.tumor), result.bound.margin).distance_mm
    assert result.distance_mm.lower_bound == to_margin
    assert "does not allow for distortion, registration error and brain shift" in " ".join(limits_of(plan))
    assert decode(encode(plan)).correction.to_dict() == plan.correction.to_dict()
    assert "were corrected" in render_report(plan)


@pytest.mark.parametrize("by_mm", [0.4, 3.0])
def test_a_widened_margin_is_nearer_by_as_much(moving_plan, by_mm):
    from dti_uncertainty.measure.tumor import tumor_from_region
    from dti_uncertainty.measure.widening import widened_tract

    whole = moving_plan[1].tracts[0].whole
    wider, far = (
        widened_tract(whole, by_mm).margin,
        TumorDistance(tumor_from_region(Sphere((60, 20, -30), 5))),
    )
    before, after = (closest_to_boundary(far, margin).distance_mm for margin in (whole.margin, wider))
    assert before - after == pytest.approx(by_mm, rel=0.05)
    assert wider.mask.data.sum() == pytest.approx(wider.volume_mm3, rel=0.1)


def test_none_takes_the_scan_as_it_came(head):
    scan = planted(head.dwi)[0]
    prepared = PreparedScan.of(scan, replace(QUICK, correct="none"), corrects=True)
    assert prepared.source() is scan
    assert "motion-between-volumes" in codes(prepared.for_plan()[1])
    assert PreparedScan.of(scan, QUICK).source() is scan


@pytest.fixture(scope="module")
def written(head, tmp_path_factory):
    folder = tmp_path_factory.mktemp("correct")
    write_dwi(planted(head.dwi)[0], folder / "raw.nii.gz")
    done = CliRunner().invoke(main, ["correct", str(folder / "raw.nii.gz"), "--out", str(folder / "out")])
    assert done.exit_code == 0, done.output
    return folder


def test_the_command_writes_one_scan_in_both_formats(written):
    nifti, nrrd = (api.read_dwi(written / "out" / name) for name in ("dwi.nii.gz", "dwi.nrrd"))
    assert np.array_equal(nifti.signal, nrrd.signal)
    assert nifti.directions == pytest.approx(nrrd.directions, abs=1e-5)
    assert nifti.b_values == pytest.approx(nrrd.b_values, abs=0.01)
    assert json.loads((written / "out/correction.json").read_text())["motion"]["applied"]


def test_mrtrix_reads_the_corrected_gradients(written, mrtrix):
    out = written / "out"
    command = ["mrinfo", out / "dwi.nii.gz", "-fslgrad", out / "dwi.bvec", out / "dwi.bval", "-dwgrad"]
    table = np.loadtxt(
        subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    )
    assert table[:, :3] == pytest.approx(api.read_dwi(out / "dwi.nrrd").directions, abs=1e-4)


def test_a_single_step_corrects_only_when_asked(written):
    def motion_mm(*flags):
        done = CliRunner().invoke(main, ["check", str(written / "raw.nii.gz"), "--json", *flags])
        return json.loads(done.stdout)["motion_mm"]

    assert motion_mm("--correct", "auto") < 1 < motion_mm()


def test_a_needle_to_the_tumor_follows_the_distortion_as_the_tumor_does(moving_plan):
    made, plan = moving_plan
    shift = Volume(np.full(made.dwi.grid.shape, 3, np.float32), made.dwi.grid)
    plan = replace(plan, correction=Correction(None, Distortion(1, shift, shift, "reverse")))
    centre = plan.tumor.surface.vertices.mean(axis=0)
    needle = api.Trajectory(centre + np.array([0, 0, 20]), centre)
    measured = with_surgical_inputs(plan, [Sphere(tuple(centre), 4)], [needle])
    target = measured.trajectories[0].trajectory.target
    assert np.linalg.norm(target - centre) == pytest.approx(3, abs=0.01)
    assert target == pytest.approx(measured.compartments[0].surface.vertices.mean(axis=0), abs=0.1)


def test_a_comparison_corrects_as_a_plan_does(moving_plan):
    made, plan = moving_plan
    tracts, methods = [plan.tracts[0].definition], ["wild-bootstrap", "fact"]
    result = api.compare(made.dwi, tracts, QUICK, methods=methods, tumor=made.tumor).tracts[0].results[0]
    assert result.distance_mm == plan.tracts[0].distance_mm
