"""The study's phantoms as a scanner gives them: a small head in air that moves, drifts or is distorted."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...core.correction.distortion import distorted, simulated_field
from ...core.phantom.generate import WHITE_MATTER_SIGNAL
from ...core.phantom.motion import eddy_currents, random_poses, rigid_poses, with_motion
from ...core.phantom.sampling import ramp
from ...core.phantom.signal import add_rician_noise
from ...core.phantom.tube import unit
from ...model.geometry.grid import Volume
from ...model.geometry.region import Region, Sphere, Tract
from ...model.scans.dwi import DWI
from ...model.scans.phantom import Phantom

HEAD_BOX_MM = 116.0
_HEAD_MM = np.array([46.0, 52.0, 42.0])  # the head's half axes
_PHASE_AXIS = 1
_TEXTURE_MM, _TEXTURE = 3.0, 0.25  # the grain and the contrast of a distorted head's brightness


def moving_scan(dwi: DWI, drifts: bool, snr: float, random: np.random.Generator) -> DWI:
    """Return a noiseless scan as a head that moves, with noise.

    It wanders by up to 4 mm and 4° and has eddy currents, or it ``drifts`` by 1 to 3 mm after the baseline.
    """
    dwi = _in_air(dwi)
    if drifts:
        later = np.arange(len(dwi.b_values)) > dwi.is_baseline.argmax()
        shifts = np.outer(later, random.uniform(1, 3) * unit(random.normal(size=3)))
        dwi = with_motion(dwi, rigid_poses(shifts, np.zeros_like(shifts), np.zeros(3)))
    else:
        poses = random_poses(dwi, random.uniform(1, 4), random.uniform(1, 4), random)
        dwi = with_motion(dwi, poses, eddy_currents(dwi, 1, random.uniform(0, 0.02), random))
    return replace(dwi, signal=_noisy(dwi.signal, snr, random))


def distorted_case(
    still: Phantom, tract: Tract, snr: float, random: np.random.Generator
) -> tuple[Phantom, Tract]:
    """Return a noiseless phantom distorted by up to 5 to 10 mm, with noise and a reversed baseline.

    The tumor and the regions lie where the distorted scan shows them, as if they were drawn on it.
    """
    dwi, grid = _in_air(still.dwi), still.dwi.grid
    grain = ndimage.gaussian_filter(random.standard_normal(grid.shape), _TEXTURE_MM / grid.spacing)
    signal = dwi.signal * np.exp(_TEXTURE * grain / grain.std())[..., None].astype(np.float32)
    baseline = signal[..., dwi.is_baseline.argmax()]
    field_mm = simulated_field(Volume(baseline > 0, grid), random.uniform(5, 10), int(random.integers(2**31)))
    shift = field_mm / grid.spacing[_PHASE_AXIS]
    reverse = _noisy(distorted(baseline, -shift, _PHASE_AXIS)[..., None], snr, random)[..., 0]

    def shown(ball: Region | None) -> Sphere:
        assert isinstance(ball, Sphere)
        index = grid.to_index(ball.centre)
        index[_PHASE_AXIS] += ndimage.map_coordinates(shift, index[:, None], order=1, mode="nearest")[0]
        return replace(ball, centre=tuple(grid.to_ras(index)))

    dwi = replace(dwi, signal=_noisy(distorted(signal, shift, _PHASE_AXIS), snr, random))
    phantom = replace(still, dwi=dwi, tumor=shown(still.tumor), reverse=Volume(reverse, grid))
    return phantom, replace(tract, seed=shown(tract.seed), include=tuple(map(shown, tract.include)))


def _in_air(dwi: DWI) -> DWI:
    grid = dwi.grid
    reach = (np.moveaxis(np.indices(grid.shape), 0, -1) - (np.array(grid.shape) - 1) / 2) * grid.spacing
    depth_mm = (1 - np.linalg.norm(reach / _HEAD_MM, ord=3, axis=-1)) * _HEAD_MM.mean()
    return replace(dwi, signal=dwi.signal * ramp(depth_mm, grid.spacing.mean())[..., None].astype(np.float32))


def _noisy(signal: np.ndarray, snr: float, random: np.random.Generator) -> np.ndarray:
    signal = np.ascontiguousarray(signal)
    add_rician_noise(signal.reshape(-1, signal.shape[3]), WHITE_MATTER_SIGNAL / snr, random)
    return signal
