"""A virtual patient: the template's tissues and any bundles in it, warped, and pushed by a tumor."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ...model.errors import InputError
from ...model.geometry.grid import Grid, Volume
from ...model.scans.patient import Warp
from ...model.scans.phantom import (
    AXONS,
    Acquisition,
    Anatomy,
    Phantom,
    PhantomTumor,
    Strands,
    Surroundings,
    Tissue,
    TissueMaps,
    matching,
)
from ..template.icbm import load_template
from .generate import generate
from .sampling import ramp
from .strands import mapped
from .tube import unit
from .warp import template_points

_FILLING = replace(AXONS, dispersion_degrees=30)
_CORTEX = Tissue(83, 0.92, 0.78)
_WITHOUT_FIBERS = Tissue(80, 0.9, 0.9)
_RIM_MM, _SCALP_FROM_MM, _SCALP_TO_MM = 1.5, 7.0, 13.0  # outside the brain's smoothed surface
_LEAST_WHITE = 0.25  # a line's ends are cut back to where white matter has this share
_LEAST_IN_BRAIN = 0.8
_CORE = np.array([(0, -45, 5), (0, 20, 5)])  # the filling leans away from this line, towards the cortex
_EDEMA_BEYOND_WHITE = 0.15


def virtual_patient(
    bundles: Sequence[Strands],
    warp: Warp,
    tumor: PhantomTumor | None,
    acquisition: Acquisition,
    cut_out: tuple[str, ...] = (),
    random_seed: int = 0,
) -> Phantom:
    """The head's scan and truth. The bundles and the tumor's centre are given in the template.

    The bundles that ``cut_out`` matches are no part of the truth.
    """
    names = [bundle.name for bundle in bundles]
    removed = matching(names, cut_out) if cut_out else []
    if len(removed) == len(names):
        raise InputError("A virtual patient needs a bundle that is not cut out.")
    if tumor:
        if not _at(load_template().brain, np.array([tumor.centre]))[0]:
            place = ",".join(f"{number:g}" for number in tumor.centre)
            raise InputError(f"The tumor's place {place} lies outside the template's brain. Choose another.")
        edema = tumor.edema and replace(tumor.edema, beyond_white=_EDEMA_BEYOND_WHITE)
        tumor = replace(tumor, centre=tuple(warp.forward(tumor.centre)), edema=edema)
    strands = tuple(
        replace(bundle, tissue=_WITHOUT_FIBERS, weight=1000) if bundle.name in removed else bundle
        for bundle in (mapped(_in_white_matter(bundle), warp.forward) for bundle in bundles)
    )
    anatomy = Anatomy((), _surroundings(acquisition.grid, warp, tumor), tumor, strands)
    made = generate(anatomy, acquisition, random_seed)
    truth = replace(
        made.truth,
        distances_mm={name: mm for name, mm in made.truth.distances_mm.items() if name not in removed},
        strands=tuple(bundle for bundle in made.truth.strands if bundle.name not in removed),
        warp=warp,
    )
    return replace(made, truth=truth)


@functools.cache
def head_outline() -> np.ndarray:
    """(n, 3) points on the template's scalp, down to the template's lowest slice."""
    outside = _outside_mm()
    points = outside.grid.to_ras(np.argwhere(np.abs(outside.data - _SCALP_TO_MM) < 1))
    return np.asarray(points[points[:, 2] > load_template().t1.grid.bounds()[0][2] + 6])


@functools.cache
def _outside_mm() -> Volume:
    """The distance from the brain, with its fissures and cisterns closed, in voxels of 2 mm."""
    brain = load_template().brain
    inside = np.pad(brain.data[::2, ::2, ::2], 8)
    inside |= ndimage.gaussian_filter(inside.astype(np.float32), 2.5) > 0.5
    distances = ndimage.distance_transform_edt(~inside, 2.0).astype(np.float32)
    grid = Grid(inside.shape, brain.grid.affine @ np.diag([2, 2, 2, 1])).part((-8, -8, -8), inside.shape)
    return Volume(ndimage.gaussian_filter(distances, 0.8), grid)


@functools.cache
def _white_and_grey() -> tuple[Volume, Volume]:
    """The template's maps, but that most of the brainstem, which they call half grey, is white."""
    template = load_template()
    moved = (
        np.float32(0.8) * template.grey.data * ndimage.uniform_filter(template.brainstem.data, 3, np.float32)
    )
    grid = template.grey.grid
    return Volume(template.white.data + moved, grid), Volume(template.grey.data - moved, grid)


def _at(volume: Volume, points: np.ndarray) -> np.ndarray:
    """An image's values at (n, 3) points, interpolated, and 0 outside it."""
    return np.asarray(
        ndimage.map_coordinates(volume.data, volume.grid.to_index(points).T, np.float32, order=1)
    )


def _in_white_matter(bundle: Strands) -> Strands:
    """The bundle without the ends that lie in cortex or fluid, where no scan could show them."""
    points = np.concatenate(bundle.lines)
    white, grey = (_at(volume, points) for volume in _white_and_grey())
    ends = np.cumsum([len(line) for line in bundle.lines])[:-1]
    shown = [np.flatnonzero(part) for part in np.split(white >= _LEAST_WHITE, ends)]
    lines = [
        line[kept[0] : kept[-1] + 1] for line, kept in zip(bundle.lines, shown, strict=True) if len(kept) > 1
    ]
    if not lines or np.mean(white + grey > 0.1) < _LEAST_IN_BRAIN:
        raise InputError(
            f"The bundle '{bundle.name}' does not lie in the template's white matter. Give streamlines in "
            "ICBM152 2009a (MNI) millimetres, or leave this one out."
        )
    return replace(bundle, lines=tuple(lines))


def _surroundings(grid: Grid, warp: Warp, tumor: PhantomTumor | None) -> Surroundings:
    origins, distances = template_points(grid, warp, tumor), _outside_mm()
    outside = ndimage.map_coordinates(distances.data, distances.grid.to_index(origins).T, order=1, cval=99)
    within = outside < _SCALP_FROM_MM
    white, grey = np.zeros((2, len(origins)), np.float32)
    white[within], grey[within] = (_at(volume, origins[within]) for volume in _white_and_grey())
    fluid = np.maximum(ramp(_RIM_MM - outside, 2) - white - grey, 0)
    scalp = ramp(np.minimum(outside - _SCALP_FROM_MM, _SCALP_TO_MM - outside), 2)
    maps = TissueMaps(*(Volume(share.reshape(grid.shape), grid) for share in (white, grey, fluid, scalp)))
    leaning = unit((origins - np.clip(origins, *_CORE)) @ warp.matrix[:3, :3].T)
    return Surroundings(_FILLING, _CORTEX, maps=maps, smoothness_mm=5.0, leaning=leaning)
