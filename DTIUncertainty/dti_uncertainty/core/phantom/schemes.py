"""Gradient schemes."""

from functools import cache

import numpy as np

_GYROMAGNETIC_RATIO = 2.675e8  # of the proton, in rad/(s T)


def pulsed_b_value(gradient_mt_per_m: float, pulse_ms: float, diffusion_time_ms: float) -> float:
    """The Stejskal-Tanner weighting, in s/mm²."""
    wave_number = _GYROMAGNETIC_RATIO * gradient_mt_per_m * pulse_ms * 1e-9  # rad/mm
    return wave_number**2 * (diffusion_time_ms - pulse_ms / 3) / 1000


def single_shell(count: int, b_value: float = 1000.0, baselines: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """The b-values and (n, 3) directions of some baselines, then ``count`` even directions."""
    b_values = np.r_[np.zeros(baselines), np.full(count, b_value)]
    return b_values, np.vstack([np.zeros((baselines, 3)), _remembered_directions(count)])


@cache
def _remembered_directions(count: int) -> np.ndarray:
    return even_directions(count)


def even_directions(count: int) -> np.ndarray:
    """(count, 3) unit vectors that, with their opposites, are spread evenly by electrostatic repulsion."""
    turns = np.arange(count) * np.pi * (3 - np.sqrt(5))
    z = (np.arange(count) + 0.5) / count
    points = np.column_stack([np.sqrt(1 - z**2) * np.cos(turns), np.sqrt(1 - z**2) * np.sin(turns), z])
    for size in np.geomspace(0.3, 0.001, 200) / np.sqrt(count):
        apart = points[:, None] - np.concatenate([points, -points])
        force = (apart / np.maximum(np.linalg.norm(apart, axis=2, keepdims=True), 1e-3) ** 3).sum(axis=1)
        force -= points * np.sum(force * points, axis=1, keepdims=True)
        points = points + size * force / np.linalg.norm(force, axis=1).max()
        points /= np.linalg.norm(points, axis=1, keepdims=True)
    return points
