"""A T1 or FLAIR of a phantom, with the skull, scalp, face and neck that its diffusion scan does not show."""

from collections.abc import Mapping

import numpy as np
from scipy import ndimage

from ...model.errors import InputError
from ...model.geometry.grid import Grid, Volume
from ...model.scans.phantom import AnatomicalImage, AnatomicalScan
from ..registration.images import blurred, moved, resampled, rigid_matrix
from .sampling import TILT_AXIS, box_grid, ramp
from .signal import add_rician_noise
from .tube import lengths, unit

# Relative to white matter.
_BRIGHTNESS = {
    "t1": {"white": 1, "grey": 0.65, "fluid": 0.15, "tumor": 0.45, "edema": 0.5, "fat": 1.5, "muscle": 0.6},
    "flair": {"white": 1, "grey": 1.3, "fluid": 0.1, "tumor": 1.9, "edema": 2.1, "fat": 1.4, "muscle": 0.7},
}
_WHITE_MATTER_SIGNAL = 600
_SKULL_MM, _SCALP_MM, _AIR_MM, _NECK_MM = 6.0, 6.0, 6.0, 50.0
_MAX_VOXELS = 150_000_000


def anatomical_image(tissues: Mapping[str, Volume], scan: AnatomicalScan) -> AnatomicalImage:
    """An int16 image from a phantom's ``tissues``. The same arguments give the same image."""
    if not tissues:
        raise InputError("This phantom has no tissue maps to make an anatomy from. Generate it again.")
    tissues = {kind: shares for kind, shares in tissues.items() if kind != "scalp"}  # it is drawn anew
    brightness, source = _BRIGHTNESS[scan.contrast], next(iter(tissues.values())).grid
    image = Volume(np.sum([brightness[kind] * each.data for kind, each in tissues.items()], axis=0), source)
    filled = np.sum([each.data for each in tissues.values()], axis=0) > 0.5
    if filled.any() and not filled.all():
        image = _with_head(image, filled, brightness)
    matrix = rigid_matrix(scan.shift_mm, scan.turn_degrees)
    image = moved(image, matrix)
    grid = _grid(image, scan)
    signal = np.maximum(resampled(blurred(image, min(scan.voxel_mm)), grid, order=2), 0)
    random = np.random.default_rng(scan.random_seed)
    signal *= _sensitivity(grid, scan.bias, random)
    if scan.snr:
        add_rician_noise(signal.reshape(-1, 1), 1 / scan.snr, random)
    levels = np.rint(np.minimum(signal * _WHITE_MATTER_SIGNAL, 32767)).astype(np.int16)
    return AnatomicalImage(scan.contrast, Volume(levels, grid), matrix)


def _with_head(brain: Volume, filled: np.ndarray, brightness: Mapping[str, float]) -> Volume:
    steps = np.ceil((_SKULL_MM + _SCALP_MM + _NECK_MM) / brain.grid.spacing).astype(int)
    padding = [(n, n) for n in steps]
    inside = np.pad(ndimage.binary_fill_holes(filled), padding)
    grid = brain.grid.part(-steps, inside.shape)
    centres, width = grid.centres().astype(np.float32), float(grid.spacing.mean())
    low, high = centres[inside].min(axis=0), centres[inside].max(axis=0)
    middle, half = (low + high) / 2, np.maximum(high - low, width) / 2
    outside = ndimage.distance_transform_edt(~inside, grid.spacing) - width / 2
    past_skull, scalp = ramp(outside - _SKULL_MM, width), ramp(_SKULL_MM + _SCALP_MM - outside, width)
    relative = (centres - middle) / half
    neck = np.minimum(0.7 - lengths(relative[..., :2] - (0, -0.2)), -relative[..., 2])
    face = 1 - lengths((relative - (0, 0.6, -0.9)) / (0.7, 0.55, 0.7))
    body = ramp(np.maximum(neck, face) * half.min(), width) * (centres[..., 2] > low[2] - _NECK_MM)
    around = past_skull * (brightness["fat"] * scalp + brightness["muscle"] * body * (1 - scalp))
    return Volume(np.pad(brain.data, padding) + around, grid).cropped(padding=4)


def _grid(image: Volume, scan: AnatomicalScan) -> Grid:
    """Around all that gives signal, and around air too if there is any."""
    rotation = rigid_matrix((0, 0, 0), scan.tilt_degrees * TILT_AXIS)[:3, :3]
    points = image.grid.to_ras(np.argwhere(image.data > 0)) @ rotation
    low, high = points.min(axis=0), points.max(axis=0)
    size = high - low + (1e-3 if image.data.all() else 2 * _AIR_MM)
    grid = box_grid(rotation @ (low + high) / 2, size, scan.voxel_mm, rotation, scan.left_handed)
    if np.prod(grid.shape, dtype=float) > _MAX_VOXELS:
        raise InputError(f"An anatomy of {grid.shape} voxels is too large. Use larger voxels.")
    return grid


def _sensitivity(grid: Grid, bias: float, random: np.random.Generator) -> np.ndarray:
    """A slope in a random direction, plus a bright middle."""
    axes = np.ix_(*(np.linspace(-1, 1, n, dtype=np.float32) for n in grid.shape))
    direction = unit(random.standard_normal(3)).tolist()
    shape = sum(weight * axis - axis**2 / 3 for weight, axis in zip(direction, axes, strict=True))
    shape = shape - np.mean(shape)
    return np.asarray(1 + bias * shape / max(np.abs(shape).max(), 1e-6))
