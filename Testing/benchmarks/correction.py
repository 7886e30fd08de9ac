"""The correction of motion and eddy currents: what it leaves, and its time and memory beside DIPY's.

From Testing: python -m benchmarks.correction [planted] [real] [dipy] [scaling]
"""

import sys
import time
import tracemalloc
from dataclasses import replace

import numpy as np

from dti_uncertainty import api
from dti_uncertainty.core.correction.motion import displacement_mm
from dti_uncertainty.core.phantom.motion import eddy_currents, random_poses, with_motion
from dti_uncertainty.core.quality.residuals import logarithm, residual_maker, values_at
from dti_uncertainty.core.quality.sample import sample_voxels
from dti_uncertainty.model.geometry.grid import Grid
from dti_uncertainty.workflows.preparation import PreparedScan

from .timing import DATA

ONE_THREAD = api.Settings(threads=1)
STILL, REFERENCE = DATA / "siemens-tilted/2axis.nii.gz", DATA / "philips-32dir-b1000/dwi.nii.gz"


def fit_of(dwi):
    return PreparedScan.of(dwi, ONE_THREAD).fitted().fit


def brain_points(dwi):
    return dwi.grid.to_ras(np.argwhere(fit_of(dwi).mask.data))


def timed(dwi):
    start = time.process_time()
    return api.correct(dwi, ONE_THREAD), time.process_time() - start


def planted():
    head = api.phantom(api.PhantomSettings(surroundings="head", voxel_size=2.5)).dwi
    for name, dwi in (("generated head", head), ("still real scan", api.read_dwi(STILL))):
        points = brain_points(dwi)
        for strain in (0, 0.02):
            random = np.random.default_rng(0)
            poses, eddy = random_poses(dwi, 4, 4, random), eddy_currents(dwi, 1, strain, random)
            result = api.correct(with_motion(dwi, poses, eddy))
            motion = result.correction.motion
            left = displacement_mm(np.linalg.inv(eddy @ poses) @ motion.eddy @ motion.poses, points)
            cosines = np.sum(result.dwi.directions * dwi.directions, axis=1)[~dwi.is_baseline]
            degrees = np.degrees(np.arccos(cosines.clip(-1, 1)))
            print(
                f"{name}, eddy {strain:.0%}: median {np.median(left):.2f} mm left (claimed "
                f"{motion.remaining_mm:.2f}), gradients {np.median(degrees):.2f}° to {degrees.max():.2f}°"
            )


def real():
    dwi = api.read_dwi(REFERENCE)
    result, seconds = timed(dwi)
    voxels = sample_voxels(fit_of(dwi))
    for name, scan in (("raw", dwi), ("corrected", result.dwi)):
        scheme = fit_of(scan).scheme
        residuals = logarithm(values_at(scan, voxels))[:, scheme.volumes] @ residual_maker(scheme.design)
        print(f"reference, {name}: residual {residuals.std():.4f}, motion {api.check(scan).motion_mm:.2f} mm")
    print(f"reference: {seconds:.1f} CPU s")
    motion = api.correct(DATA / "philips-t1-dwi/dwi.nii.gz").correction.motion
    print(f"philips-t1-dwi: moved by a median {np.median(motion.shift_mm) * motion.applied:.2f} mm")


def dipy(volumes=(0, 5, 12, 19)):
    from dipy.align import motion_correction
    from dipy.core.gradients import gradient_table

    dwi, volumes = api.read_dwi(STILL), list(volumes)
    poses, points = random_poses(dwi, 4, 4, np.random.default_rng(0)), brain_points(dwi)
    scan = with_motion(dwi, poses)
    result, seconds = timed(scan)
    start = time.process_time()
    table = gradient_table(scan.b_values[volumes], bvecs=scan.directions[volumes])
    theirs = np.moveaxis(motion_correction(scan.signal[..., volumes], table, affine=dwi.grid.affine)[1], 2, 0)
    their_seconds, motion = time.process_time() - start, result.correction.motion
    for name, matrices, each in (
        ("ours", (motion.eddy @ motion.poses)[volumes], seconds / (len(poses) - 1)),
        ("DIPY", theirs, their_seconds / (len(volumes) - 1)),
    ):
        left = displacement_mm(np.linalg.inv(poses[volumes]) @ matrices, points)[1:]
        print(f"{name}: {each:.3f} CPU s per volume, median {np.median(left):.2f} mm left")


def scaling():
    dwi = api.read_dwi(REFERENCE)
    for zoom in ((1, 1, 1), (2, 2, 1), (2, 2, 2.5)):
        index = [(np.arange(int(n * z)) / z).astype(int) for n, z in zip(dwi.grid.shape, zoom, strict=True)]
        signal = dwi.signal.T[:, *np.ix_(*index[::-1])].copy().T
        scan = replace(dwi, signal=signal, grid=Grid(signal.shape[:3], dwi.grid.affine / [*zoom, 1]))
        tracemalloc.start()
        seconds, peak = timed(scan)[1], tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{signal.nbytes / 1e6:.0f} MB: {seconds:.1f} CPU s, {peak / signal.nbytes:.1f} times that")


if __name__ == "__main__":
    api.correct(
        with_motion(still := api.read_dwi(STILL), random_poses(still, 4, 4, np.random.default_rng(0)))
    )
    for name in sys.argv[1:] or ("planted", "real", "dipy", "scaling"):
        globals()[name]()
