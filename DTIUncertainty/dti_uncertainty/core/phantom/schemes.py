"""Gradient schemes."""

import numpy as np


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
