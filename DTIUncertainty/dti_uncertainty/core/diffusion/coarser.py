"""A scan as it would be with larger voxels."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...model.geometry.grid import Grid
from ...model.scans.dwi import DWI


def coarser(dwi: DWI, voxel_mm: float) -> DWI:
    """Return the scan averaged over cubes of ``voxel_mm``, with the same axes and centre."""
    ratios = voxel_mm / dwi.grid.spacing
    old = np.array(dwi.grid.shape)
    shape = np.ceil(old / ratios - 1e-4).astype(int)
    starts = (old - shape * ratios) / 2
    means = [_means(*axis) for axis in zip(old, shape, ratios, starts, strict=True)]
    signal = np.empty((*shape, dwi.signal.shape[3]), np.float32)
    for number in range(signal.shape[3]):
        image = dwi.signal[..., number].astype(np.float32)
        for mean in means:  # each pass moves its axis to the end
            image = (mean @ image.reshape(len(image), -1)).T.reshape(*image.shape[1:], -1)
        signal[..., number] = image
    to_old = np.diag([*ratios, 1.0])
    to_old[:3, 3] = starts + ratios / 2 - 0.5
    return replace(dwi, signal=signal, grid=Grid(tuple(shape), dwi.grid.affine @ to_old))


def _means(old: int, new: int, ratio: float, start: float) -> sparse.csr_array:
    """(new, old): each old voxel's share in each new one, along one axis."""
    edges, cells = start + ratio * np.arange(new + 1)[:, None], np.arange(old)
    overlap = np.minimum(edges[1:], cells + 1) - np.maximum(edges[:-1], cells)
    overlap[overlap < 1e-5] = 0
    return sparse.csr_array(overlap / overlap.sum(axis=1, keepdims=True))
