"""The parts of a scanned head by which it is registered and judged."""

import numpy as np
from scipy import ndimage

from ...model.geometry.grid import Volume
from .images import resampled

_DARKEST_BRAIN = 0.55  # of the tissue nearby
_BRIDGE_MM = 6.0  # links between brain and scalp that are thinner than twice this are cut
_SURFACE_MM = 3.5  # kept around the brain, so that its surface is seen from both sides
_LEAST_KEPT = 0.4


def without_scalp(scan: Volume, brain: Volume) -> Volume:
    """The mask cut back to the bright body in an unshaded scan, or as it is if there is no such body.

    Scalp close to a coil is bright enough to get into a mask, and its fat is displaced against the brain.
    """
    spacing = scan.grid.spacing
    inside = resampled(brain, scan.grid) > 0.5
    bright = ndimage.binary_fill_holes(inside & (scan.data > _DARKEST_BRAIN))
    labels, count = ndimage.label(ndimage.distance_transform_edt(bright, spacing) > _BRIDGE_MM)
    if not count:
        return brain
    sizes = np.bincount(labels.ravel())
    sizes[0] = 0
    distances = ndimage.distance_transform_edt((sizes <= 0.1 * sizes.max())[labels], spacing)
    body = ndimage.binary_fill_holes(distances <= _BRIDGE_MM + _SURFACE_MM) & inside
    return Volume(body, scan.grid) if body.sum() > _LEAST_KEPT * inside.sum() else brain


def interior(mask: Volume, depth_mm: float) -> Volume:
    """What lies this deep in a mask, but at least its deepest quarter. The faces of a slab are no surface."""
    if not mask.data.any():
        return mask
    [tight] = ndimage.find_objects((mask.data > 0).astype(np.uint8))
    box = tuple(slice(max(side.start - 1, 0), side.stop + 1) for side in tight)
    depths = np.zeros(mask.grid.shape)
    depths[box] = ndimage.distance_transform_edt(mask.data[box], mask.grid.spacing)
    return Volume(depths >= min(depth_mm + 1e-3, float(np.percentile(depths[depths > 0], 75))), mask.grid)
