"""Fitted heads under known turns, warps and masses. Directions play no part, so no tensor is turned."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import ndimage

from dti_uncertainty import api
from dti_uncertainty.core.diffusion.fit import TensorFit
from dti_uncertainty.core.template.fit import fit_template
from dti_uncertainty.core.template.icbm import load_template
from dti_uncertainty.core.threads import Runner
from dti_uncertainty.measure.tumor import tumor_from_region
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.geometry.region import Sphere
from dti_uncertainty.model.tracking.settings import Settings
from dti_uncertainty.workflows.preparation import PreparedScan

ISOTROPIC = np.array([1, 0, 0, 1, 0, 1], np.float32)


@dataclass(frozen=True)
class Head:
    fit: TensorFit
    baseline: Volume

    @classmethod
    def of(cls, source, **inputs):
        scan = PreparedScan.of(source, Settings(threads=1), for_bootstrap=False, **inputs).fitted()
        return cls(scan.fit, scan.baseline)

    @property
    def grid(self):
        return self.baseline.grid

    @property
    def tensors(self):
        return self.fit.volume(self.fit.tensors).data

    def template(self, tumor=None, threads=1):
        return fit_template(self.fit, self.baseline, tumor, Runner(threads))

    def with_images(self, tensors, baseline, mask, grid=None):
        rows, grid = np.full(mask.shape, -1, np.int32), grid or self.grid
        rows[mask] = np.arange(mask.sum())
        return Head(replace(self.fit, rows=Volume(rows, grid), tensors=tensors[mask]), Volume(baseline, grid))

    def moved(self, matrix):
        grid = Grid(self.grid.shape, matrix @ self.grid.affine)
        return self.with_images(self.tensors, self.baseline.data, self.fit.mask.data, grid)

    def cropped(self, box):
        grid = self.grid.part([side.start or 0 for side in box], self.baseline.data[box].shape)
        return self.with_images(self.tensors[box], self.baseline.data[box], self.fit.mask.data[box], grid)

    def shuffled(self, where):
        tensors, where = self.tensors, where & self.fit.mask.data
        tensors[where] = np.random.default_rng(0).permutation(tensors[where])
        return self.with_images(tensors, self.baseline.data, self.fit.mask.data)

    def warped(self, source_of):
        """The head that shows at each point what this one shows at ``source_of(point)``."""
        index = np.moveaxis(self.grid.to_index(source_of(self.grid.centres())), -1, 0)
        images = [
            *np.moveaxis(self.tensors, -1, 0),
            self.baseline.data,
            self.fit.mask.data.astype(np.float32),
        ]
        *tensors, baseline, mask = (
            ndimage.map_coordinates(each, index, order=1, mode="nearest") for each in images
        )
        return self.with_images(np.stack(tensors, axis=-1), baseline, mask > 0.5)


def apart(first, second):
    return np.linalg.norm(first - second, axis=-1)


def at(volume, points):
    index = np.moveaxis(volume.grid.to_index(points), -1, 0)
    return ndimage.map_coordinates(volume.data.astype(float), index, order=1)


def thick_slices(dwi):
    """The scan with each two slices averaged."""
    count = dwi.grid.shape[2] // 2 * 2
    signal = (dwi.signal[:, :, :count:2].astype(np.float32) + dwi.signal[:, :, 1:count:2]) / 2
    doubling = np.diag([1.0, 1, 2, 1])
    doubling[2, 3] = 0.5
    return api.DWI(signal, Grid(signal.shape[:3], dwi.grid.affine @ doubling), dwi.b_values, dwi.directions)


@cache
def white_points():
    """Some thousand points of the template's white matter."""
    white = load_template().white
    return white.grid.to_ras(np.argwhere(white.data > 0.7)[::37])


def waves(seed, height_mm=2.5):
    """A smooth map that moves points by about 3 mm, in waves of 90 to 150 mm."""
    random = np.random.default_rng(seed)
    directions = random.normal(size=(3, 3))
    directions *= 2 * np.pi / random.uniform(90, 150, 3) / np.linalg.norm(directions, axis=0)
    phases = random.uniform(0, 2 * np.pi, 3)
    return lambda points: points + height_mm * np.sin(points @ directions + phases)


def with_mass(head, brain, centre, volume_ml, pushing, edema_mm=12):
    """The head with a mass and edema, the tumor, and the map from its points to where they lay before.

    The push dies away exponentially and ends at the brain's surface, so it is not the product's own model.
    """
    radius = np.cbrt(volume_ml * 1000 * 3 / (4 * np.pi))
    depths = ndimage.distance_transform_edt(brain.data, brain.grid.spacing)

    def source_of(points):
        offsets = points - centre
        lengths = np.maximum(np.linalg.norm(offsets, axis=-1, keepdims=True), 1e-6)
        depth = ndimage.map_coordinates(depths, np.moveaxis(brain.grid.to_index(points), -1, 0), order=1)
        gap = np.maximum(lengths - radius, 0)
        held = depth[..., None] / np.maximum(depth[..., None] + gap / 2, 1e-6)
        return points - pushing * held * np.minimum(lengths, radius) * np.exp(-gap / 14) * offsets / lengths

    pushed = head.warped(source_of)
    gaps = np.linalg.norm(head.grid.centres() - centre, axis=-1, keepdims=True) - radius
    water = 0.45 * np.clip((edema_mm - gaps) / 4 + 0.5, 0, 1) * brain.data[..., None]
    tensors = np.where(gaps < 0, 1.3 * ISOTROPIC, (1 - water) * pushed.tensors + water * 2.5 * ISOTROPIC)
    baseline = pushed.baseline.data * (1 + water[..., 0])
    lesioned = pushed.with_images(tensors.astype(np.float32), baseline, pushed.fit.mask.data)
    return lesioned, tumor_from_region(Sphere(tuple(centre), radius)), source_of
