"""How far each volume lies from the others."""

import numpy as np

from ...model.scans.correction import Motion
from ..correction.motion import displacement_mm


def displacements(motion: Motion, points: np.ndarray) -> np.ndarray:
    """Return, per volume, the root mean square distance in mm of (n, 3) points from their median place."""
    centring = np.eye(4)
    centring[:3, 3] = points.mean(axis=0)
    matrices = np.linalg.inv(centring) @ motion.eddy @ motion.poses @ centring
    return displacement_mm(matrices - np.median(matrices, axis=0) + np.eye(4), points - centring[:3, 3])
