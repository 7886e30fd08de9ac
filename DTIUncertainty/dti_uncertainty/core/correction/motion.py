"""Where each volume of a scan shows the head: its pose, and the scale and shear of its eddy currents.

Volumes are aligned within each shell, and then each shell's mean with the baselines. All of that reads a
coarse copy of the scan at a fixed number of points, so only making that copy takes longer for a larger scan.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from ...model.errors import Notice
from ...model.geometry.grid import Grid, Volume
from ...model.scans.correction import Motion
from ...model.scans.dwi import DWI
from ..diffusion.mask import brain_mask
from ..diffusion.scheme import cluster_shells, tensor_scheme
from ..quality.dropout import find_dropouts, spared_dropouts
from ..threads import Runner
from .between_shells import shell_offset
from .points import PARAMETERS, RIGID, Coarsening, Points, error_mm
from .resampling import bridge_slices, usable_image
from .within_shell import ShellAlignment

STILL_MM = 0.5
"""A scan is left alone unless some volume lies surely farther than this from the first baseline."""

_LEVELS = ((6.0, 3000, 0.3), (3.0, 16_000, 0.02))  # the voxels' size in mm, points, and mm to settle within
_FEWEST_VOXELS = 8  # along each axis of the finer level
_LEAST_AIR = 0.1  # of the grid: without an outline, tissue that changes with direction would pass for motion
_FEWEST_FOR_EDDY = 6  # volumes of a shell
_SURE = 2.5  # standard errors
_MOST_SHIFT_MM, _MOST_EDDY = 25.0, 0.15
_DROPOUT_VOXELS = 16_000
_MARGIN_VOXELS = 7  # around the brain, which it may move into


@dataclass(frozen=True, eq=False)
class _Level:
    """The scan at one resolution."""

    images: list[np.ndarray]
    grid: Grid
    points: Points
    settled_mm: float

    def of(self, volumes: np.ndarray) -> tuple[list[np.ndarray], Grid, Points]:
        return [self.images[volume] for volume in volumes], self.grid, self.points


def estimate_motion(dwi: DWI, runner: Runner) -> Motion | None:
    """Return each volume's pose and eddy currents, or None where the scan cannot show them."""
    coarsening = Coarsening(dwi.grid, _LEVELS[-1][0])
    if min(coarsening.grid.shape) < _FEWEST_VOXELS:
        return None
    levels, brain, dropouts, slice_axis = _prepared(dwi, coarsening, runner)
    if not levels:
        return None
    groups = [np.flatnonzero(dwi.is_baseline), *cluster_shells(dwi)]
    shells = [ShellAlignment(dwi.directions[own] * ~dwi.is_baseline[own, None]) for own in groups]
    has_air = bool(brain.mean() < 1 - _LEAST_AIR)
    outlined = [
        (volumes, shell)
        for volumes, shell in zip(groups, shells, strict=True)
        if has_air and shell.has_outline(*levels[0].of(volumes))
    ]
    phase_axis = _align_within(dwi, levels, outlined, runner)

    fine = levels[-1]
    baseline = fine.points.mean_image(*fine.of(groups[0])[:2], shells[0].matrices(fine.points))

    def locate(number: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return _located(dwi, fine, groups[number], shells[number], baseline, brain, has_air)

    count = len(dwi.b_values)
    poses, eddy, errors = np.empty((count, 4, 4)), np.empty((count, 4, 4)), np.empty(count)
    for own, located in zip(groups, runner.map("Aligning shells", locate, range(len(groups))), strict=True):
        poses[own], eddy[own], errors[own] = located
    poses = poses @ np.linalg.inv(poses[groups[0][0]])
    shifts = displacement_mm(eddy @ poses, fine.grid.to_ras(np.argwhere(brain)))
    has_moved = bool(np.any(shifts > np.maximum(STILL_MM, _SURE * errors)))
    if not (has_moved or any(shell is not shells[0] for _, shell in outlined)):
        return None
    motion = Motion(poses, eddy, shifts, errors, has_moved, phase_axis, dropouts, slice_axis)
    return _judged(motion, np.concatenate([own[s.is_lost] for own, s in zip(groups, shells, strict=True)]))


def displacement_mm(matrices: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the root mean square distance by which each of (volumes, 4, 4) matrices moves (n, 3) points."""
    whole, change = np.c_[points, np.ones(len(points))], matrices - np.eye(4)
    squares = np.einsum("vab,bc,vac->v", change, whole.T @ whole / len(points), change)
    return np.asarray(np.sqrt(np.maximum(squares, 0)))


def _prepared(
    dwi: DWI, coarsening: Coarsening, runner: Runner
) -> tuple[list[_Level], np.ndarray, tuple[tuple[int, int], ...], int]:
    """Return the levels, the brain's mask on the finer one, and the dropped slices with their axis.

    The levels show no dropped slice, which would pass for motion.
    """
    volumes, scheme, grid = range(len(dwi.b_values)), tensor_scheme(dwi), coarsening.grid
    stack = np.empty((len(volumes), *grid.shape), np.float32)
    runner.each(
        "Reading the head's outline", lambda v: np.copyto(stack[v], coarsening(usable_image(dwi, v))), volumes
    )
    coarse = replace(dwi, signal=np.moveaxis(stack, 0, 3), grid=grid)
    brain = brain_mask(coarse, scheme, stack[dwi.is_baseline].mean(axis=0))
    deep = grid.to_ras(np.argwhere(ndimage.binary_erosion(brain, iterations=2, border_value=1)))
    if not brain.any():
        return [], brain, (), 2
    dropouts, slice_axis = _dropouts(dwi, deep, grid) if len(deep) else ((), 2)
    for volume in {volume for volume, _ in dropouts}:
        image, numbers = usable_image(dwi, volume), [number for own, number in dropouts if own == volume]
        bridge_slices(image, slice_axis, np.isin(np.arange(image.shape[slice_axis]), numbers))
        stack[volume] = coarsening(image)
    stack /= max(np.percentile(stack[dwi.is_baseline.argmax()][brain], 90), stack.max() * 1e-6)
    box = ndimage.find_objects(ndimage.binary_dilation(brain, iterations=_MARGIN_VOXELS).view(np.uint8))[0]
    stack, brain = np.ascontiguousarray(stack[:, *box]), brain[box]
    grid = grid.part([side.start for side in box], brain.shape)
    mean = sum(stack[volume] for volume in np.flatnonzero(~dwi.is_baseline))
    points, levels = Points.of(Volume(np.asarray(mean), grid), brain, _LEVELS[-1][1]), []
    for voxel_mm, count, settled_mm in _LEVELS:
        own = Coarsening(grid, voxel_mm)
        images = list(stack) if own.grid.shape == grid.shape else [own(image) for image in stack]
        levels.append(_Level(images, own.grid, replace(points, places=points.places[:count]), settled_mm))
    return levels, brain, spared_dropouts(dwi, dropouts), slice_axis


def _dropouts(dwi: DWI, deep: np.ndarray, coarse: Grid) -> tuple[tuple[tuple[int, int], ...], int]:
    """Return the dropped slices as they were acquired. A volume that is dark throughout has none."""
    random = np.random.default_rng(0)
    places = deep[random.integers(len(deep), size=2 * _DROPOUT_VOXELS)]
    places += random.uniform(-0.5, 0.5, places.shape) @ coarse.affine[:3, :3].T
    index = np.rint(dwi.grid.to_index(places)).astype(int)
    numbers = random.permutation(np.unique(np.ravel_multi_index(tuple(index.T), dwi.grid.shape, "clip")))
    voxels = np.column_stack(np.unravel_index(numbers, dwi.grid.shape))
    dropouts, axis = find_dropouts(dwi, tensor_scheme(dwi), voxels, gains_differ=True)
    return dropouts or (), axis


def _align_within(
    dwi: DWI, levels: list[_Level], pairs: list[tuple[np.ndarray, ShellAlignment]], runner: Runner
) -> int | None:
    """Align the volumes of each shell, and return the voxel axis of the eddy currents if there are any."""
    rough, fine = levels
    with_eddy = [pair for pair in pairs if np.sum(~dwi.is_baseline[pair[0]]) >= _FEWEST_FOR_EDDY]

    def roughly(pair: tuple[np.ndarray, ShellAlignment]) -> None:
        pair[1].settle(*rough.of(pair[0]), rough.settled_mm)

    def finely(pair: tuple[np.ndarray, ShellAlignment]) -> None:
        pair[1].settle(*fine.of(pair[0]), fine.settled_mm)
        pair[1].keep_what_is_sure(*fine.of(pair[0]))

    runner.each("Finding the head's motion", roughly, pairs)
    if dwi.phase_encoding:
        axis = dwi.phase_encoding.axis
    else:
        axis = int(np.argmax(sum(shell.eddy_gains(*fine.of(volumes)) for volumes, shell in with_eddy)))
    for _, shell in with_eddy:
        shell.phase = dwi.grid.affine[:3, axis] / dwi.grid.spacing[axis]
    runner.each("Finding eddy currents", finely, pairs)
    return axis if any(shell.parameters[:, RIGID:].any() for _, shell in with_eddy) else None


def _located(
    dwi: DWI,
    fine: _Level,
    volumes: np.ndarray,
    shell: ShellAlignment,
    baseline: Volume,
    brain: np.ndarray,
    has_air: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a shell's poses and eddy currents from where the baselines' mean lies, and their errors."""
    points, errors = fine.points, error_mm(shell.covariances)
    poses, matrices = points.poses(shell.parameters), shell.matrices(points)
    if dwi.is_baseline[volumes[0]]:
        return poses, points.eddy(shell.parameters, shell.phase), errors
    matrices = matrices @ points.eddy(_shared_eddy(shell.parameters, dwi.directions[volumes]), shell.phase)
    mean = points.mean_image(*fine.of(volumes)[:2], matrices)
    offset, covariance = shell_offset(mean, baseline, brain, points, has_air)
    errors = np.hypot(errors, error_mm(covariance))
    return poses @ np.linalg.inv(points.poses(offset[None])), matrices @ np.linalg.inv(poses), errors


def _shared_eddy(parameters: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """Return the (1, 9) parameters of the eddy currents that the shell's mean still holds.

    They grow in proportion to the gradient, so they follow from the mean gradient as far as that law fits.
    """
    shared, eddy = np.zeros((1, PARAMETERS)), parameters[:, RIGID:] - parameters[:, RIGID:].mean(axis=0)
    if eddy.any():
        centred = directions - directions.mean(axis=0)
        slopes = np.linalg.lstsq(centred, eddy, rcond=0.05)[0]
        unexplained = np.sum((eddy - centred @ slopes) ** 2) / np.sum(eddy**2)
        explained = max(1 - unexplained * (len(eddy) - 1) / (len(eddy) - 4), 0)
        shared[0, RIGID:] = explained * directions.mean(axis=0) @ slopes
    return shared


def _judged(motion: Motion, lost: np.ndarray) -> Motion:
    """Return the motion as it is, or unapplied and with a warning if no head moves like that."""
    if not motion.applied:
        return motion
    strain = np.abs(motion.eddy[:, :3, :3] - np.eye(3)).max()
    if not (motion.shift_mm.max() < _MOST_SHIFT_MM and strain < _MOST_EDDY):
        reason = "the volumes would have to be moved or stretched beyond belief"
    elif len(lost) > len(motion.poses) / 4:
        reason = f"{len(lost)} volumes do not resemble the others"
    else:
        return motion
    message = (
        f"The volumes seem to be out of line, but the correction of motion was dropped, because {reason}. "
        "Look through the volumes, and remove those that are damaged or belong to another scan."
    )
    return replace(motion, applied=False, warnings=(Notice("motion-correction-failed", message),))
