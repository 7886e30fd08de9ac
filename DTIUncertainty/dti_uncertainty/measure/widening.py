"""A whole tract's outer margin, widened by what a correction has left uncertain."""

from dataclasses import replace

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ..model.analysis.boundary import Boundary
from ..model.geometry.grid import Volume
from ..model.geometry.surface import Surface
from ..model.plans.whole import WholeTract


def widened_tract(whole: WholeTract, by_mm: float) -> WholeTract:
    """Return the tract with its margin, and each part's share of it, moved outwards along the normals."""
    if not (by_mm and whole.margin and len(whole.margin.surface.vertices)):
        return whole
    surface = whole.margin.surface
    normals, tree = _normals(surface), KDTree(surface.vertices, balanced_tree=False, compact_nodes=False)
    parts = tuple(
        replace(part, border=part.border + by_mm * normals[tree.query(part.border)[1]])
        for part in whole.parts
    )
    wider = Surface(surface.vertices + by_mm * normals, surface.triangles)
    mask = _swept(whole.margin.mask, surface.vertices, normals, by_mm)
    return replace(
        whole, margin=Boundary(whole.margin.method, mask, wider, whole.margin.warnings), parts=parts
    )


def _normals(surface: Surface) -> np.ndarray:
    """Return each vertex's outward unit normal."""
    first, second, third = surface.vertices[surface.triangles.T]
    faces, count = np.cross(second - first, third - first), len(surface.vertices)
    sums = np.column_stack(
        [np.bincount(surface.triangles.ravel(), part.repeat(3), count) for part in faces.T]
    )
    return np.asarray(sums / np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), 1e-30))


def _swept(mask: Volume, vertices: np.ndarray, normals: np.ndarray, by_mm: float) -> Volume:
    """Return the mask with the voxels whose centres the surface passes on its way outwards."""
    voxel_mm = float(mask.grid.spacing.max())
    padding = int(by_mm / mask.grid.spacing.min()) + 2
    inside = np.pad(mask.data, padding)
    grid = mask.grid.part([-padding] * 3, inside.shape)
    if by_mm >= voxel_mm:
        inside = ndimage.binary_dilation(inside, iterations=int(by_mm / voxel_mm))
    for way_mm in np.linspace(0, by_mm, int(2 * by_mm / voxel_mm) + 2):
        index = np.rint(grid.to_index(vertices + way_mm * normals)).astype(int)
        is_passed = np.sum((grid.to_ras(index) - vertices) * normals, axis=1) <= by_mm
        inside[*index[is_passed].clip(0, np.array(inside.shape) - 1).T] = True
    return Volume(inside, grid)
