"""What the cut minimizes: how much each sample looks like the bundle, by FA and direction together.

A sample is described by its anisotropy tensor: the trace-free part of the diffusion tensor over the mean
diffusivity. Its size grows with FA and its shape turns with the direction, so it also parts touching
bundles of equal FA. In a voxel on the border it is close to a linear mix of both sides.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...model.geometry.grid import Volume
from .rays import Rays

_FIRST_LIKENESS = 0.4  # the first cut keeps what differs from the core by less than this share of it
_ROUNDS = 3
_FAINT = 0.2  # a border with less contrast than this share of the inside's anisotropy is none
_FIBER_PULL = 0.3  # towards enclosing the bulk of the fibers
_SHRINK = 0.02  # against growing where nothing tells inside from outside
_BORDER_SHARE = 0.43  # under a half, because blur moves the halfway point of a convex wall inwards


@dataclass(frozen=True, eq=False)
class Border:
    """Per plane and ray: the radius in mm, and whether the scan shows a border there."""

    radii: np.ndarray
    seen: np.ndarray


def anisotropy_field(tensors: Volume) -> Volume:
    """Return the anisotropy tensors of [i, j, k, 6] diffusion tensors, bounded against noise; 0 stays 0."""
    diagonal = np.array([1, 0, 0, 1, 0, 1], np.float32)
    mean = (tensors.data @ diagonal / 3)[..., None]
    deviator = tensors.data - mean * diagonal
    size = np.sqrt(deviator**2 @ (2 - diagonal))[..., None]
    return Volume(deviator * (mean > 0) / np.maximum(np.maximum(mean, size / 2.4), 1e-12), tensors.grid)


def find_border(
    rays: Rays, field: Volume, extent: np.ndarray, cut: Callable[[np.ndarray], np.ndarray]
) -> Border:
    """Cut, learn what lies just inside and just outside each ray's border, and cut again.

    ``cut`` takes the cost of ending each ray at each sample, and returns the best smooth choice.
    """
    values, radii = rays.anisotropy(field), rays.radii
    voxel = float(field.grid.spacing.mean())
    pull = _FIBER_PULL * (radii < extent[..., None] - voxel / 4)
    allowed = radii <= np.maximum(rays.reach[..., None], radii[0])

    def best(gain: np.ndarray) -> np.ndarray:
        gain = np.where(allowed, gain + pull, -1e3)
        return (cut(np.cumsum(gain * -radii, axis=2)) + 1.0) * rays.sample_mm

    def mean(weights: np.ndarray, around_degrees: float) -> np.ndarray:
        sums = rays.blurred((weights[:, :, None].astype(np.float32) @ values)[:, :, 0], 2.0, around_degrees)
        return sums / np.maximum(rays.blurred(weights.sum(axis=2), 2.0, around_degrees), 1e-9)[..., None]

    inside = mean(1.0 * (radii <= np.maximum(0.6 * extent, 1.0)[..., None]), 90)
    apart = rays.blurred(values, 2.0, 10) - inside[:, :, None]
    unlike = np.sqrt(np.einsum("prsc,prsc->prs", apart, apart))
    size = np.maximum(np.linalg.norm(inside, axis=-1), 1e-6)[..., None]
    border = best(np.clip(1 - unlike / (_FIRST_LIKENESS * size), -1, 1))
    for _ in range(_ROUNDS):
        depth = border[..., None] - radii
        inside = mean(radii * (radii <= np.maximum(border - 0.8 * voxel, 1.0)[..., None]), 45)
        outside = mean(np.exp(-0.5 * ((depth + voxel) / (voxel / 3)) ** 2) + 1e-9 * radii, 12)
        contrast = inside - outside
        strength = np.linalg.norm(contrast, axis=-1)[..., None]
        level = np.sum(outside * contrast, axis=-1, keepdims=True)
        share = ((values @ contrast[..., None])[..., 0] - level) / (strength**2 + 1e-9)
        gain = np.clip(2 * (share - _BORDER_SHARE), -1, 1) * np.minimum(strength / size, 1)
        border = best(np.where(depth < -1.5 * voxel, np.minimum(gain, 0), gain) - _SHRINK)
    seen = (strength >= _FAINT * size)[..., 0] & (border < radii[-1])
    return Border(rays.blurred(border, 1.5, 8), seen)
