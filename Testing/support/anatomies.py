"""Anatomical images whose place is known, and the error of a registration to them."""

import numpy as np
from scipy import ndimage

from dti_uncertainty.core.registration.images import angle_degrees, centre_of_mass, levelled, rigid_matrix
from dti_uncertainty.core.threads import Runner
from dti_uncertainty.measure.tumor import tumor_from_region
from dti_uncertainty.model.geometry.grid import Volume, transform_points
from dti_uncertainty.model.geometry.region import Sphere
from dti_uncertainty.model.scans.phantom import AnatomicalScan
from dti_uncertainty.model.tracking.settings import Settings
from dti_uncertainty.workflows.scan import fit_scan


def random_scan(seed, contrast, voxel_mm):
    """Offset by 5 to 15 mm and 3 to 10°. Odd seeds give left-handed grids."""
    random = np.random.default_rng(seed)
    shift, turn = (v / np.linalg.norm(v) for v in random.standard_normal((2, 3)))
    shift, turn = shift * min(random.uniform(5, 20), 15), turn * min(random.uniform(3, 13), 10)
    tilt = random.uniform(0, 40)
    return AnatomicalScan(
        contrast, tuple(shift), tuple(turn), voxel_mm, tilt, bool(seed % 2), 20, 0.3, random_seed=seed
    )


def errors(matrix, truth, tissues):
    """In mm at the middle of the white matter, and in degrees."""
    wrong, centre = np.linalg.inv(truth) @ matrix, centre_of_mass(tissues["white"])
    return float(np.linalg.norm(transform_points(wrong, centre) - centre)), angle_degrees(wrong)


def fitted(dwi):
    return fit_scan(dwi, Settings(), Runner())


def tissues_of(scan):
    """From a real scan's diffusivity and anisotropy, so not from the brightness of its baseline."""
    grid, brain = scan.baseline.grid, ndimage.binary_erosion(scan.fit.mask.data > 0)
    diffusivity = scan.tensors.data[..., [0, 3, 5]].mean(axis=3) * 1000
    fluid = np.clip((diffusivity - 0.9) / 1.6, 0, 1)
    white = np.clip((scan.measures.volume("fa").data - 0.12) / 0.2, 0, 1)
    shares = {"white": (1 - fluid) * white, "grey": (1 - fluid) * (1 - white), "fluid": fluid}
    return {kind: Volume((share * brain).astype(np.float32), grid) for kind, share in shares.items()}


def baseline_tissues(scan):
    """From the baseline alone, since the head moves a little between it and the weighted volumes."""
    brain = Volume(ndimage.binary_erosion(scan.fit.mask.data > 0), scan.baseline.grid)
    relative = levelled(scan.baseline, brain, 20).data
    curves = {"white": (0, 1, 0, 0), "grey": (0, 0, 1, 0), "fluid": (0, 0, 0, 1)}
    return {
        kind: Volume(
            np.interp(relative, (0.3, 0.7, 1.1, 2.2), curve).astype(np.float32) * brain.data, brain.grid
        )
        for kind, curve in curves.items()
    }


def ball(centre, radius_mm=12):
    return tumor_from_region(Sphere(tuple(centre), radius_mm))


def shaded(volume, seed, ratio=4):
    """As a coil would see it that is this many times more sensitive on one side of the head, 160 mm away."""
    direction = np.random.default_rng(seed).standard_normal(3)
    slopes = direction / np.linalg.norm(direction) @ volume.grid.affine[:3, :3] * np.log(ratio) / 160
    i, j, k = (
        np.exp(slope * (np.arange(n) - n / 2)).astype(np.float32)
        for slope, n in zip(slopes, volume.grid.shape, strict=True)
    )
    return Volume(volume.data * i[:, None, None] * j[:, None] * k, volume.grid)


def random_offset(seed):
    """A rigid matrix of 40 mm and 20°."""
    shift, turn = (v / np.linalg.norm(v) for v in np.random.default_rng(seed).standard_normal((2, 3)))
    return rigid_matrix(40 * shift, 20 * turn)


def apart_mm(first, second, brain):
    """The mean distance between the places to which two matrices take the brain's voxels."""
    points = brain.grid.to_ras(np.argwhere(brain.data)[::20])
    return float(
        np.linalg.norm(transform_points(first, points) - transform_points(second, points), axis=1).mean()
    )
