"""The shared real scans, and faults to plant in a scan."""

from dataclasses import replace
from itertools import permutations

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from dti_uncertainty import api
from dti_uncertainty.model.geometry.grid import Grid

GOOD_SCANS = (
    ("philips-32dir-b1000/dwi.nii.gz", None),
    ("philips-15dir-b2000/dwi.nii.gz", None),
    ("philips-15dir-b2000/dwi.nhdr", None),
    ("siemens-tilted/ortho.nii.gz", None),
    ("siemens-tilted/2axis.nii.gz", None),
    ("siemens-tilted/2axis.nhdr", None),
    ("siemens-rescan/ap_run1.nii.gz", None),
    ("siemens-rescan/ap_run1.corrected.nhdr", None),
    ("siemens-rescan/ap_run2.nii.gz", None),
    ("siemens-distorted/ap.nii.gz", None),
    ("siemens-distorted/pa.nii.gz", None),
    ("canon-12dir/axial_pa_ortho.nii.gz", None),
    ("canon-12dir/axial_ap_ortho.nii.gz", "canon-12dir/axial_ap_ortho.corrected.bvec"),
)
MORE_GOOD_SCANS = (
    ("philips-t1-dwi/dwi.nii.gz", None),
    ("uih-ap-pa/ap.nii.gz", None),
    ("uih-ap-pa/pa.nii.gz", None),
)
ROW_FAULTS = ("two swapped", "shifted by one", "some negated", "shuffled", "another protocol")
WRONG_SCANS = (  # each with its right counterpart
    (("siemens-rescan/ap_run1.WRONG-as-converted.nhdr", None), GOOD_SCANS[7]),
    ((GOOD_SCANS[12][0], "canon-12dir/axial_ap_ortho.WRONG-as-converted.bvec"), GOOD_SCANS[12]),
)
WRONG_TURNS = [
    np.diag(signs) @ np.eye(3)[list(order)]
    for order in permutations(range(3))
    for signs in ((1, 1, 1), (-1, 1, 1), (1, -1, 1), (1, 1, -1))
][1:]


def read(folder, image, bvec=None):
    return api.read_dwi(folder / image, bvec=bvec and folder / bvec)


def with_turned_table(dwi, turn):
    axes = dwi.grid.affine[:3, :3] / dwi.grid.spacing
    return replace(dwi, directions=dwi.directions @ (axes @ turn @ np.linalg.inv(axes)).T)


def same_table(one, other):
    return np.abs(np.sum(one.directions * other.directions, axis=1))[~one.is_baseline].min() > 0.999


def degrees_apart(one, other):
    """The largest angle between a volume's directions in the two scans."""
    cosines = np.abs(np.sum(one.directions * other.directions, axis=1))[~one.is_baseline]
    return np.degrees(np.arccos(min(cosines.min(), 1)))


def some_turn(random, degrees):
    axis = random.normal(size=3)
    return Rotation.from_rotvec(degrees * axis / np.linalg.norm(axis), degrees=True).as_matrix()


def with_wrong_rows(dwi, kind, random):
    """One of ``ROW_FAULTS``. Swapped or negated rows are among those that change by 30° or more."""
    directions, rows = dwi.directions.copy(), random.permutation(np.flatnonzero(~dwi.is_baseline))
    limit = np.cos(np.radians(30))
    if kind == "two swapped":
        pair = [rows[0], next(row for row in rows if abs(directions[row] @ directions[rows[0]]) < limit)]
        directions[pair] = directions[pair[::-1]]
    elif kind == "some negated":
        directions[rows[np.abs(1 - 2 * directions[rows, 0] ** 2) < limit][:3], 0] *= -1
    elif kind == "another protocol":
        directions[rows] = Rotation.random(len(rows), rng=random).apply([1, 0, 0])
    else:
        directions[np.sort(rows)] = directions[rows if kind == "shuffled" else np.roll(np.sort(rows), 1)]
    return replace(dwi, directions=directions)


def with_gain(dwi, volumes, gain):
    signal = dwi.signal.astype(np.float32)
    signal[..., list(volumes)] *= gain
    return replace(dwi, signal=signal)


def tilted(dwi, seed):
    """Grid and directions turned together, which is no fault."""
    motion = np.eye(4)
    motion[:3, :3] = Rotation.random(rng=np.random.default_rng(seed)).as_matrix()
    grid = Grid(dwi.grid.shape, motion @ dwi.grid.affine)
    return replace(dwi, grid=grid, directions=dwi.directions @ motion[:3, :3].T)


def cropped(dwi, half):
    start = np.array(dwi.grid.shape) // 2 - half
    signal = dwi.signal[tuple(map(slice, start, start + 2 * np.array(half)))].astype(np.float32)
    return replace(dwi, signal=signal, grid=dwi.grid.part(start, signal.shape[:3]))


def with_dropout(dwi, places, kept, axis=2):
    signal = dwi.signal.astype(np.float32)
    for volume, place in places:
        np.moveaxis(signal, axis, 0)[place, ..., volume] *= kept
    return replace(dwi, signal=signal)


def moved(dwi, volumes, shift_mm=(0, 0, 0), degrees=(0, 0, 0), order=1):
    """These volumes shifted along the voxel axes, and turned about the grid's centre."""
    signal, spacing = dwi.signal.astype(np.float32), dwi.grid.spacing
    matrix = Rotation.from_rotvec(degrees, degrees=True).as_matrix() * spacing / spacing[:, None]
    centre = (np.array(dwi.grid.shape) - 1) / 2
    offset = centre - matrix @ centre + shift_mm / spacing
    for v in volumes:
        signal[..., v] = ndimage.affine_transform(signal[..., v], matrix, offset, order=order, mode="nearest")
    return replace(dwi, signal=signal)


def resampled(dwi, order=1):
    return moved(dwi, range(len(dwi.b_values)), degrees=(3, -4, 3), order=order)


def upsampled(dwi):
    signal = np.stack([ndimage.zoom(v, (2, 2, 1), order=1) for v in np.moveaxis(dwi.signal, 3, 0)], axis=-1)
    return replace(
        dwi, signal=signal, grid=Grid(signal.shape[:3], dwi.grid.affine @ np.diag([0.5, 0.5, 1, 1]))
    )


def denoised_by_dipy(dwi):
    from dipy.denoise.localpca import mppca

    return replace(dwi, signal=mppca(dwi.signal.astype(np.float32), patch_radius=2))
