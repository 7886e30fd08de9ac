"""The demo's scan: a head with one curved tract, and a lobed tumor beside it."""

from dataclasses import dataclass

import numpy as np
from scipy import interpolate, ndimage, spatial

from ...model.dwi import DWI
from ...model.grid import Grid, Volume
from ...model.region import Mask, Sphere, Tract
from .schemes import even_directions

_BACKBONE = [(7, -18, -38), (12, -12, -18), (20, -8, 2), (25, -11, 20), (25, -18, 36), (20, -24, 49)]
_RADIUS_MM = 5.0
_LOBES = [Sphere((37, 10, 19), 11), Sphere((33, 20, 24), 8.5), Sphere((43, 13, 11), 7)]
_SNR = 25.0


@dataclass(frozen=True, eq=False)
class DemoCase:
    """The inputs of a plan, and the answer that it should give."""

    dwi: DWI
    tumor: Mask
    tract: Tract
    true_distance_mm: float


def demo_case() -> DemoCase:
    """2 mm voxels, 30 directions at b = 1000 s/mm². The same on every call."""
    backbone = interpolate.CubicSpline(np.linspace(0, 1, len(_BACKBONE)), _BACKBONE)(np.linspace(0, 1, 600))
    directions = np.vstack([np.zeros(3), even_directions(30)])
    b_values = np.r_[0, np.full(30, 1000.0)]
    grid = Grid.covering((-76, -94, -62), (76, 94, 72), 2.0)
    random = np.random.default_rng(1)
    signal = _signal(grid, backbone, b_values, directions, random)
    noise = random.standard_normal((2, *signal.shape), np.float32) / _SNR
    signal = np.rint(1000 * np.hypot(signal + noise[0], noise[1])).astype(np.int16)
    fine = Grid.covering((20, -6, -2), (56, 34, 38), 1.0)
    tumor = Mask(Volume(_in_tumor(fine.centres()), fine), "Tumor")
    tract = Tract("Demo tract", Sphere(_BACKBONE[1], 7), (Sphere(_BACKBONE[4], 9),))
    gap = min(np.linalg.norm(backbone - lobe.centre, axis=1).min() - lobe.radius_mm for lobe in _LOBES)
    return DemoCase(DWI(signal, grid, b_values, directions, "demo scan"), tumor, tract, gap - _RADIUS_MM)


def _in_tumor(points: np.ndarray) -> np.ndarray:
    return np.any([lobe.contains(points) for lobe in _LOBES], axis=0)


def _signal(
    grid: Grid,
    backbone: np.ndarray,
    b_values: np.ndarray,
    directions: np.ndarray,
    random: np.random.Generator,
) -> np.ndarray:
    def decay(axes: np.ndarray, along: float, across: float) -> np.ndarray:
        cosines = (axes @ directions.T).astype(np.float32)
        return np.exp(-b_values.astype(np.float32) * 1e-3 * (across + (along - across) * cosines**2))

    def smooth_noise(width: float) -> np.ndarray:
        values = ndimage.gaussian_filter(random.standard_normal(grid.shape), width)
        return np.asarray(values / values.std())

    def share(depth_mm: np.ndarray) -> np.ndarray:
        return np.clip(0.5 + depth_mm / 2, 0, 1).astype(np.float32)[..., None]

    points = grid.centres()
    depth = 66 * (1 - np.linalg.norm((points - (0, 0, 3)) / (70, 88, 63), axis=-1))
    axes = np.stack([smooth_noise(4) for _ in range(3)], axis=-1)
    axes /= np.linalg.norm(axes, axis=-1, keepdims=True)
    mirrored = np.concatenate([np.abs(points[..., :1]), points[..., 1:]], axis=-1)
    ventricles = 5 * (1 - np.linalg.norm((mirrored - (7, 4, 13)) / (4.5, 26, 7), axis=-1))
    fissure = np.minimum(1 - mirrored[..., 0], np.hypot(points[..., 1] / 1.6, points[..., 2]) - 28)
    fluid = 2.4 * decay(np.zeros(3), 3.0, 3.0)
    signal = decay(axes, 0.88, 0.7)
    signal += share(np.minimum(11 + 3 * smooth_noise(2), 17) - depth) * (
        1.3 * decay(axes, 0.92, 0.84) - signal
    )
    signal += share(np.max([ventricles, fissure, 2.5 - depth], axis=0)) * (fluid - signal)
    lobes = [lobe.radius_mm - np.linalg.norm(points - lobe.centre, axis=-1) for lobe in _LOBES]
    signal += share(np.max(lobes, axis=0)) * (1.8 * decay(np.zeros(3), 1.3, 1.3) - signal)

    tree = spatial.KDTree(backbone)
    gaps, nearest = tree.query(points, distance_upper_bound=_RADIUS_MM + 2)
    near = np.isfinite(gaps)
    samples = points[near][:, None] + (np.indices((4, 4, 4)).reshape(3, -1).T - 1.5) * grid.spacing / 4
    inside = (tree.query(samples)[0] <= _RADIUS_MM).mean(axis=1, keepdims=True)
    tangents = np.gradient(backbone, axis=0)[nearest[near]]
    tract = decay(tangents / np.linalg.norm(tangents, axis=1, keepdims=True), 1.6, 0.4)
    signal[near] += inside * (tract - signal[near])
    return np.asarray(signal * share(depth))
