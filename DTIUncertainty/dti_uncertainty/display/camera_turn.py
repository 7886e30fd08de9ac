"""A smooth turn of the camera to face one point of the tumor."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation


@dataclass(frozen=True, eq=False)
class Pose:
    """Where a camera stands, what it looks at and which way is up, in RAS mm."""

    position: np.ndarray
    focus: np.ndarray
    up: np.ndarray


def turned(start: Pose, centre: np.ndarray, point: np.ndarray, share: float) -> Pose:
    """The pose at a share, 0 to 1, of the way to looking at ``centre`` through ``point``.

    The camera keeps its distance, turns about one axis, and starts and stops gently.
    """
    eased = share * share * (3 - 2 * share)
    back, target = start.position - start.focus, point - centre
    axis = np.cross(back, target)
    angle = np.arctan2(np.linalg.norm(axis), back @ target)
    if np.linalg.norm(axis) < 1e-6:
        axis = np.cross(back, np.cross(start.up, back))
    rotation = Rotation.from_rotvec(eased * angle * axis / np.linalg.norm(axis))
    focus = start.focus + eased * (centre - start.focus)
    return Pose(focus + rotation.apply(back), focus, rotation.apply(start.up))
