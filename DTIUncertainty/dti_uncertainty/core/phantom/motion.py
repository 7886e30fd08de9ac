"""A scan as it would be had the head moved, and had eddy currents warped its images."""

from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from ...model.scans.dwi import DWI


def rigid_poses(shifts_mm: np.ndarray, turns_degrees: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Return 4 x 4 matrices that turn about a RAS point by (n, 3) rotation vectors, and then shift."""
    poses = np.tile(np.eye(4), (len(shifts_mm), 1, 1))
    poses[:, :3, :3] = Rotation.from_rotvec(turns_degrees, degrees=True).as_matrix()
    poses[:, :3, 3] = shifts_mm + centre - poses[:, :3, :3] @ centre
    return poses


def random_poses(dwi: DWI, most_mm: float, most_degrees: float, random: np.random.Generator) -> np.ndarray:
    """Return a wandering and jerking pose for each volume. The first baseline's is the identity."""
    count = len(dwi.b_values)
    walks = random.normal(size=(2, count, 3)).cumsum(axis=1) + random.normal(0, 1.5, (2, count, 3))
    walks -= walks[:, [dwi.is_baseline.argmax()]]
    shifts, turns = walks / np.linalg.norm(walks, axis=2).max(axis=1)[:, None, None]
    return rigid_poses(most_mm * shifts, most_degrees * turns, np.mean(dwi.grid.bounds(), axis=0))


def eddy_currents(dwi: DWI, axis: int, strain: float, random: np.random.Generator) -> np.ndarray:
    """Return each volume's 4 x 4 scale and shear along a voxel axis, in proportion to its gradient."""
    gradients = dwi.directions * np.sqrt(dwi.b_values / dwi.b_values.max())[:, None]
    slopes = gradients @ (np.eye(3) + random.normal(0, 0.3, (3, 3)))
    slopes *= strain / np.linalg.norm(slopes, axis=1).max()
    phase, centre = dwi.grid.affine[:3, axis] / dwi.grid.spacing[axis], np.mean(dwi.grid.bounds(), axis=0)
    matrices = np.tile(np.eye(4), (len(slopes), 1, 1))
    matrices[:, :3] += phase[:, None] * np.c_[slopes, -slopes @ centre][:, None]
    return matrices


def with_motion(dwi: DWI, poses: np.ndarray, eddy: np.ndarray | None = None) -> DWI:
    """Return the scan in whose volume v the RAS point x has moved to ``eddy[v] @ poses[v] @ x``.

    The table is the scanner's: each gradient is turned so that the moved head feels the original one.
    """
    signal = np.array(dwi.signal, np.float32, order="F")
    for volume, matrix in enumerate(poses if eddy is None else eddy @ poses):
        if not np.allclose(matrix, np.eye(4), rtol=0, atol=1e-9):
            back = dwi.grid.inverse @ np.linalg.inv(matrix) @ dwi.grid.affine
            image = ndimage.affine_transform(signal[..., volume], back, mode="nearest")
            signal[..., volume] = np.maximum(image, 0) * np.linalg.det(back)
    return replace(dwi, signal=signal, directions=np.einsum("vab,vb->va", poses[:, :3, :3], dwi.directions))
