"""The one resampling that undoes motion, eddy currents and distortion.

The map of each volume is split into three, one along each voxel axis, so every axis is interpolated once.
The kernels see a volume transposed, as [k, j, i], which is how most files store it.
"""

from dataclasses import replace

import numpy as np

from ...model.scans.correction import Correction, Motion
from ...model.scans.dwi import DWI, quadratic_terms
from ..diffusion.scheme import cluster_shells
from ..threads import Runner, chunks
from .interpolation import all_pass_taps, flag_unmeasured, shift_along

_TRANSPOSED = np.ix_([2, 1, 0, 3], [2, 1, 0, 3])
_NO_FIELD = np.empty((0, 0, 0), np.float32)
_LEAST_STRETCH = 0.05
_FINE_INTEGERS = 1000  # with a brightest value from this on, rounding adds nothing to the noise
_TRUST_IN_GUESS = 1e-3  # the weight of a value that was only copied from nearby


class Resampler:
    """Brings single volumes of a scan to where the first baseline has the head, without distortion."""

    def __init__(self, dwi: DWI, correction: Correction) -> None:
        self._dwi, motion, distortion = dwi, correction.motion, correction.distortion
        self._dropouts, self._slice_axis = correction.dropouts, 2 - motion.slice_axis if motion else 0
        self._matrices = np.tile(np.eye(4), (len(dwi.b_values), 1, 1))
        if motion and motion.applied:
            self._matrices = (dwi.grid.inverse @ motion.eddy @ motion.poses @ dwi.grid.affine).round(10)
        self._axis, self._field = 0, _NO_FIELD
        self._stretch: np.ndarray | np.float32 = np.float32(1)
        if distortion:
            self._axis, voxel_mm = 2 - distortion.axis, dwi.grid.spacing[distortion.axis]
            self._field = np.ascontiguousarray(distortion.shift_mm.data.T / voxel_mm, np.float32)
            self._stretch = np.maximum(
                1 + np.asarray(np.gradient(self._field, axis=self._axis)), _LEAST_STRETCH
            )

    def image(self, volume: int) -> np.ndarray:
        """Return a corrected volume as float32 [i, j, k]. Its unmeasured voxels are copied from nearby."""
        image = usable_image(self._dwi, volume).T
        bridge_slices(image, self._slice_axis, self._dropped(volume))
        matrix, passes = self._matrices[volume][_TRANSPOSED], []
        for axis in (self._axis, (self._axis + 1) % 3, (self._axis + 2) % 3):
            along = np.eye(4)
            along[axis] = matrix[axis]
            passes.append((axis, along[axis], self._field if axis == self._axis else _NO_FIELD))
            matrix = matrix @ np.linalg.inv(along)
        spare = np.empty_like(image)
        for axis, row, field in reversed(passes):
            if field.size or not np.array_equal(row, np.eye(4)[axis]):
                shift_along(image.ravel(), axis, row, field, all_pass_taps(), spare)
                image, spare = spare, image
        image *= self._stretch * np.float32(np.linalg.det(self._matrices[volume]))  # signal is conserved
        return image.T

    def unmeasured(self, volume: int) -> np.ndarray:
        """Return which voxels [i, j, k] of a corrected volume lay outside the scan or in a dropped slice."""
        flags, dropped = np.zeros(self._dwi.grid.shape[::-1], bool), self._dropped(volume)
        for axis, row in enumerate(np.ascontiguousarray(self._matrices[volume][_TRANSPOSED])[:3]):
            slices = dropped if axis == self._slice_axis and dropped.any() else dropped[:0]
            flag_unmeasured(row, flags.shape[axis], row[self._axis], self._field, slices, flags)
        return flags.T

    def _dropped(self, volume: int) -> np.ndarray:
        numbers = [number for own, number in self._dropouts if own == volume]
        return np.isin(np.arange(self._dwi.grid.shape[2 - self._slice_axis]), numbers)


def corrected_scan(dwi: DWI, correction: Correction, runner: Runner) -> DWI:
    """Return the scan on its own grid with the correction applied, and its gradients turned with the head.

    Values that were not measured are predicted from the other volumes. ``Resampler.unmeasured`` flags them.
    """
    resampler, kind = Resampler(dwi, correction), _stored_type(dwi.signal)
    signal = np.empty(dwi.signal.shape, kind, order="F")

    def resample(volume: int) -> np.ndarray:
        image = resampler.image(volume)
        signal[..., volume] = _as_stored(image, kind)
        return np.flatnonzero((resampler.unmeasured(volume) & (image > 0)).T)

    unmeasured = list(runner.map("Resampling the scan", resample, range(signal.shape[3])))
    corrected = replace(dwi, signal=signal, directions=turned_directions(dwi, correction.motion))
    for volumes in (np.flatnonzero(dwi.is_baseline), *cluster_shells(dwi)):
        _predict(corrected, volumes, [unmeasured[volume] for volume in volumes])
    return corrected


def turned_directions(dwi: DWI, motion: Motion | None) -> np.ndarray:
    """Return each gradient as the head felt it. Eddy currents move the image alone, and turn none."""
    if not (motion and motion.applied):
        return dwi.directions
    return np.asarray(np.einsum("vab,va->vb", motion.poses[:, :3, :3], dwi.directions))


def usable_image(dwi: DWI, volume: int) -> np.ndarray:
    """Return a float32 copy of a volume in Fortran order, with negative values and non-numbers as 0."""
    with np.errstate(over="ignore"):
        image = np.array(dwi.signal[..., volume], np.float32, order="F")
    if dwi.signal.dtype.kind == "f":
        image[~np.isfinite(image)] = 0
    return np.maximum(image, 0, out=image)


def bridge_slices(image: np.ndarray, axis: int, dropped: np.ndarray) -> None:
    """Replace the flagged slices, in place, by the mean of the nearest sound slice on each side."""
    slices, sound = np.moveaxis(image, axis, 0), np.flatnonzero(~dropped)
    for number in np.flatnonzero(dropped) if len(sound) else ():
        after = int(np.searchsorted(sound, number))
        slices[number] = slices[sound[max(after - 1, 0) : after + 1]].mean(axis=0)


def _stored_type(signal: np.ndarray) -> np.dtype:
    """Return the scan's own 16-bit type where that has room and steps to spare, and else float32."""
    is_short = signal.dtype.kind in "iu" and signal.dtype.itemsize == 2
    if is_short and _FINE_INTEGERS <= signal.max() <= np.iinfo(signal.dtype).max // 3:
        return signal.dtype.newbyteorder("=")
    return np.dtype(np.float32)


def _as_stored(values: np.ndarray, kind: np.dtype) -> np.ndarray:
    if kind.kind == "f":
        return values
    return np.asarray(np.clip(np.rint(values), values > 0, np.iinfo(kind).max))


def _predict(dwi: DWI, volumes: np.ndarray, unmeasured: list[np.ndarray]) -> None:
    """Replace one shell's unmeasured values, in place, by a tensor's fit to its measured ones."""
    voxels = np.unique(np.concatenate(unmeasured))
    is_unmeasured = np.array([np.isin(voxels, own, kind="table") for own in unmeasured]).T
    design = np.ones((len(volumes), 1))
    if not dwi.is_baseline[volumes[0]]:
        design = np.c_[design, quadratic_terms(dwi.directions[volumes]) - np.array([1, 0, 0, 1, 0, 1]) / 3]
    products = np.einsum("va,vb->vab", design, design).reshape(len(design), -1)
    ridge = np.diag([1e-9, *[0.05] * (design.shape[1] - 1)])
    table = dwi.signal.T.reshape(len(dwi.b_values), -1)
    for part in chunks(len(voxels), 8192):
        places = np.ix_(volumes, voxels[part])
        values = table[places].T.astype(float)
        weights = np.where(is_unmeasured[part], _TRUST_IN_GUESS, 1.0) * (values > 0)
        normal = (weights @ products).reshape(len(values), *ridge.shape) + ridge
        moments = (weights * np.log(np.maximum(values, 1e-30))) @ design
        predicted = np.exp(np.linalg.solve(normal, moments[..., None])[..., 0] @ design.T)
        predicted = np.minimum(predicted, 2 * values.max(axis=1, keepdims=True))
        table[places] = _as_stored(np.where(is_unmeasured[part], predicted, values), table.dtype).T
