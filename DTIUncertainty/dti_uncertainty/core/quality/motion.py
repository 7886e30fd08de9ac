"""How far each volume lies from the others of its shell, by a rigid alignment of the head's edges.

Volumes are read at a few thousand points and never smoothed: noise averages out over the points. Only the
template's gradient is smoothed, which lets the alignment reach over several voxels.
"""

import numpy as np
from scipy import ndimage

from ...model.scans.dwi import DWI
from ..diffusion.scheme import cluster_shells

_POINTS = 4000
_TEMPLATE_VOLUMES = 8
_TEMPLATE_MM = 3.5
_STEPS = 12
_SETTLED_MM = 0.3
_AIR = 0.25  # of the head's brightness at baseline
_LEAST_AIR = 0.1  # of the grid: without an outline, tissue that changes with direction would pass for motion
_LEAST_LIKENESS = 0.6
_SURE = 3.0  # standard errors


def displacements(dwi: DWI, baseline: np.ndarray) -> np.ndarray:
    """Per volume, the root mean square displacement of the edges in mm; NaN where it cannot be told."""
    motion_mm = np.full(len(dwi.b_values), np.nan)
    strides = np.maximum(np.rint(_TEMPLATE_MM / dwi.grid.spacing), 1).astype(int)
    coarse = tuple(slice(None, None, stride) for stride in strides)
    # The whole head is aligned, whichever part of it was fitted.
    image = ndimage.uniform_filter(baseline[coarse], 3)
    head = image > _AIR * np.median(image[image >= image.mean(dtype=np.float64) * 0.999])
    if min(head.shape) < 8 or not 0 < head.mean() < 1 - _LEAST_AIR:
        return motion_mm
    around_head = ndimage.binary_dilation(head)
    for volumes in (np.flatnonzero(dwi.is_baseline), *cluster_shells(dwi)):
        if len(volumes) > 1:
            chosen = volumes[:: -(-len(volumes) // _TEMPLATE_VOLUMES)]
            images = np.nan_to_num(dwi.signal[coarse][..., chosen], posinf=0, neginf=0)
            template = np.maximum(images, 0).mean(axis=-1, dtype=np.float64)
            motion_mm[volumes] = _aligned(dwi, volumes, template, around_head, strides)
    return motion_mm


def _aligned(
    dwi: DWI, volumes: np.ndarray, template: np.ndarray, around_head: np.ndarray, strides: np.ndarray
) -> np.ndarray:
    unknown = np.full(len(volumes), np.nan)
    ceiling = float(np.percentile(template[around_head], 95))
    if not 0 < ceiling < np.inf:
        return unknown
    spacing, random = dwi.grid.spacing, np.random.default_rng(0)
    template = np.minimum(template / ceiling, 1)
    smooth = np.gradient(ndimage.gaussian_filter(template, 1, mode="nearest"), *(spacing * strides))
    sharp = np.gradient(template, *(spacing * strides))
    inner = np.zeros_like(around_head)
    inner[1:-1, 1:-1, 1:-1] = around_head[1:-1, 1:-1, 1:-1]
    strength = np.sqrt(sum(part[inner] ** 2 for part in smooth), dtype=float)
    if not strength.sum() > 0:
        return unknown
    cells = np.argwhere(inner)[np.sort(random.choice(len(strength), _POINTS, p=strength / strength.sum()))]
    # Scattered within their voxels, the points feel a fraction of a voxel without interpolation.
    points = cells * strides + random.uniform(-0.5, 0.5, cells.shape)
    arms = (points - points.mean(axis=0)) * spacing
    arms_mm = np.sqrt(np.mean(arms**2) * 3)
    # (points, 3, 6): how far a point moves, in mm, with each shift and each turn.
    turns = np.cross(np.eye(3), arms[:, None] / arms_mm).transpose(0, 2, 1)
    modes = np.concatenate([np.broadcast_to(np.eye(3), turns.shape), turns], axis=2)
    probe, slope = (
        np.einsum("an,nam->nm", np.array([part[tuple(cells.T)] for part in gradient]), modes)
        for gradient in (smooth, sharp)
    )
    probe /= np.linalg.norm(probe[:, :3], axis=1, keepdims=True)
    response = probe.T @ slope
    solver = np.linalg.pinv(response, rcond=0.03) @ probe.T  # A ball's turn cannot be seen, and is left out.
    in_voxels, last = (modes / spacing[:, None]).reshape(-1, 6).T, np.array(dwi.grid.shape) - 1

    def read(which: np.ndarray, poses: np.ndarray) -> np.ndarray:
        places = points + (poses @ in_voxels).reshape(len(poses), -1, 3)
        index = np.clip(np.rint(places).astype(np.intp), 0, last)
        values = dwi.signal[(*np.moveaxis(index, -1, 0), volumes[which, None])] / ceiling
        return np.nan_to_num(np.clip(values, 0, 1.5))

    metric = np.einsum("nam,nak->mk", modes, modes) / len(modes)

    def size(poses: np.ndarray) -> np.ndarray:
        return np.sqrt(np.maximum(np.sum(poses @ metric * poses, axis=1), 0))

    poses, moving = np.zeros((len(volumes), 6)), np.arange(len(volumes))
    values = read(moving, poses)
    typical = np.median(values, axis=0) if len(volumes) > 2 else values[0].copy()
    for _ in range(_STEPS):
        gains = typical.sum() / np.maximum(values[moving].sum(axis=1, keepdims=True), 1e-9)
        steps = (typical - gains * values[moving]) @ solver.T
        poses[moving] += steps
        if not len(moving := moving[size(steps) > _SETTLED_MM]):
            break
        values[moving] = read(moving, poses[moving])
    centred, model = values - values.mean(axis=1, keepdims=True), typical - typical.mean()
    likeness = centred @ model / np.maximum(np.linalg.norm(centred, axis=1) * np.linalg.norm(model), 1e-12)
    middle = np.median(poses, axis=0) if len(volumes) > 2 else poses[0]
    # What noise alone could give is no motion: it matters for turns that the head's shape barely shows.
    variances, kinds = np.linalg.eigh(solver @ solver.T)
    misfit = np.std(
        values / np.maximum(values.mean(axis=1, keepdims=True), 1e-9) * typical.mean() - typical, axis=1
    )
    parts = (poses - middle) @ kinds
    parts[parts**2 < _SURE**2 * np.outer(misfit**2, variances)] = 0
    return np.where(likeness > _LEAST_LIKENESS, size(parts @ kinds.T), np.nan)
