"""How much of each voxel the bundles and the tumor fill. Only voxels at a border are supersampled."""

from collections.abc import Sequence

import numpy as np

from ...model.geometry.grid import Grid
from ...model.scans.phantom import Anatomy, PhantomBundle, PhantomTumor
from .kernel import relative_profile
from .sampling import ramp, voxel_samples
from .tube import Tube, lengths
from .tumor import compression, outside_mm, undisplaced

_CHUNK_SAMPLES = 200_000


def occupancy(anatomy: Anatomy, tubes: Sequence[Tube], grid: Grid, centres: np.ndarray) -> np.ndarray:
    """(bundles + 1, voxels) shares: of each bundle, and last of the tumor itself."""
    offsets, width = voxel_samples(grid)
    reach, tumor = float(lengths(offsets).max()) + width / 2, anatomy.tumor
    origins, margins = undisplaced(centres, tumor), reach * compression(centres, tumor, reach)
    depths = np.full((len(tubes) + 1, len(centres)), -np.inf, np.float32)
    crossed = np.zeros(depths.shape, bool)
    for n, (bundle, tube) in enumerate(zip(anatomy.bundles, tubes, strict=True)):
        radius = float(tube.radii.max())
        tail = radius * (_profile(bundle, tube)[0][-1] - 1) if bundle.edge_mm else 0
        near = np.union1d(tube.near(origins, radius + tail + 3 * reach), np.flatnonzero(margins > 2 * reach))
        depths[n, near] = tube.locate(origins[near]).depth
        slack = margins * np.hypot(1, np.abs(np.gradient(tube.radii, tube.positions)).max())
        crossed[n] = (depths[n] > -slack - tail) & ((depths[n] < slack) | (bundle.edge_mm > 0))
    if tumor:
        depths[-1] = -outside_mm(centres, tumor)
        crossed[-1] = np.abs(depths[-1]) < reach
    whole = (depths > 0).astype(np.float32)
    shares, border = _shared_out(whole), np.flatnonzero(crossed.any(axis=0))
    for voxels in np.array_split(border, len(border) * len(offsets) // _CHUNK_SAMPLES + 1):
        fine = np.repeat(whole[:, voxels, None], len(offsets), axis=2)
        for n, chosen in enumerate(crossed[:, voxels]):
            points = (centres[voxels[chosen], None] + offsets).reshape(-1, 3)
            if n < len(tubes):
                inside = _bundle_share(anatomy.bundles[n], tubes[n], tumor, points, width)
                fine[n, chosen] = inside.reshape(-1, len(offsets))
            elif tumor:
                fine[n, chosen] = ramp(-outside_mm(points, tumor), width).reshape(-1, len(offsets))
        shares[:, voxels] = _shared_out(fine).mean(axis=2)
    return shares


def _profile(bundle: PhantomBundle, tube: Tube) -> tuple[np.ndarray, np.ndarray]:
    return relative_profile(float(tube.radii.min()), bundle.edge_mm)


def _bundle_share(
    bundle: PhantomBundle, tube: Tube, tumor: PhantomTumor | None, points: np.ndarray, width_mm: float
) -> np.ndarray:
    at = tube.locate(undisplaced(points, tumor))
    if not bundle.edge_mm:
        return ramp(at.depth, width_mm)
    across = np.interp(at.off_axis / at.radius, *_profile(bundle, tube), right=0)
    return np.asarray(across * ramp(-at.beyond, width_mm))


def _shared_out(claims: np.ndarray) -> np.ndarray:
    """The tumor takes its claim. The bundles get the rest, scaled down where they claim more than all."""
    bundles, tumor = claims[:-1], claims[-1:]
    return np.concatenate([bundles * ((1 - tumor) / np.maximum(bundles.sum(axis=0), 1)), tumor])
