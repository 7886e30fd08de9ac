"""Planes along a centerline, rays in each plane, and samples on each ray."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Volume
from ..bundles.centerline import Centerline
from ..bundles.sampling import resample
from .filters import gaussian, interpolated

_BEND_SHARE = 0.9  # of the bend's radius: beyond it, the rays of neighbouring planes would cross
_UPPER = np.triu_indices(3)


@dataclass(frozen=True, eq=False)
class Rays:
    """The samples of one tube around a centerline. Arrays over them are indexed [plane, ray, sample]."""

    line: Centerline
    count: int
    sample_mm: float
    samples: int

    @cached_property
    def radii(self) -> np.ndarray:
        """Each sample's distance from the centerline. It stands for half a spacing to either side."""
        return (np.arange(self.samples) + 0.5) * self.sample_mm

    @cached_property
    def directions(self) -> np.ndarray:
        """(planes, rays, 3) unit vectors, turning from the normal towards the binormal."""
        angles = np.arange(self.count)[:, None] * 2 * np.pi / self.count
        return np.cos(angles) * self.line.normals[:, None] + np.sin(angles) * self.line.binormals[:, None]

    @cached_property
    def reach(self) -> np.ndarray:
        """(planes, rays): how far each ray goes before it meets another plane's, in mm."""
        inward = np.einsum("prx,px->pr", self.directions, self.line.bends())
        return np.asarray(_BEND_SHARE / np.maximum(inward, 1e-6))

    def rim(self, radii: np.ndarray) -> np.ndarray:
        """(planes, rays, 3): the RAS point at each ray's radius."""
        return np.asarray(self.line.points[:, None] + self.directions * radii[..., None])

    def anisotropy(self, field: Volume) -> np.ndarray:
        """(planes, rays, samples, 6): a field of symmetric tensors, each in its plane's frame.

        Off-diagonal components are scaled so that a plain dot product is the tensors' own.
        """
        centres, steps = field.grid.to_index(self.line.points), self.directions @ field.grid.inverse[:3, :3].T
        world = interpolated(field.data, centres[:, None, None] + steps[:, :, None] * self.radii[:, None])
        basis = np.zeros((6, 3, 3))
        basis[np.arange(6), *_UPPER] = basis[np.arange(6), *_UPPER[::-1]] = 1
        frames = self.line.frames[:, None]
        turned = (frames @ basis @ frames.swapaxes(2, 3))[..., *_UPPER]
        turned *= np.where(_UPPER[0] == _UPPER[1], 1, np.sqrt(2))
        return np.asarray(world @ turned[:, None].astype(np.float32))

    def fiber_extent(self, fibers: Bundle) -> np.ndarray:
        """(planes, rays): the radius, in mm, within which the bulk of the fibers in that direction lie."""
        nearest, offsets = self.line.locate(resample(fibers.thinned(400), 1.0).points)
        sectors = np.rint(np.arctan2(offsets[:, 2], offsets[:, 1]) / (2 * np.pi) * self.count).astype(int)
        steps = (np.hypot(offsets[:, 1], offsets[:, 2]) / self.sample_mm).astype(int)
        counts = np.zeros((len(self.line.points), self.count, self.samples))
        on_ray = (steps < self.samples) & (np.abs(offsets[:, 0]) < 3)
        np.add.at(counts, (nearest[on_ray], sectors[on_ray] % self.count, steps[on_ray]), 1)
        within = np.cumsum(self.blurred(counts, 2.0, 20), axis=2)
        return np.asarray(self.radii[np.argmax(within >= 0.8 * within[..., -1:], axis=2)])

    def blurred(self, values: np.ndarray, along_mm: float, around_degrees: float) -> np.ndarray:
        """Return the values averaged with a Gaussian over neighbouring planes and rays."""
        along = gaussian(values, along_mm / self._plane_mm, axis=0, wrap=False)
        around = gaussian(along, around_degrees / 360 * self.count, axis=1, wrap=True)
        return around.astype(values.dtype, copy=False)

    @cached_property
    def _plane_mm(self) -> float:
        return float(self.line.positions_mm[1])
