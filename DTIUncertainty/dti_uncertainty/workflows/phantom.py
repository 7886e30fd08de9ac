"""A phantom from its settings."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..core.phantom.generate import generate
from ..core.phantom.presets import preset_bundles
from ..core.phantom.sampling import TILT_AXIS, box_grid
from ..core.phantom.schemes import single_shell
from ..core.phantom.surroundings import HEAD_BOUNDS
from ..core.phantom.tube import Tube
from ..core.phantom.tumor import displaced, placed_beside
from ..model.errors import InputError
from ..model.geometry.grid import Grid
from ..model.progress import Progress, silent
from ..model.scans.phantom import (
    SURROUNDINGS,
    Acquisition,
    Anatomy,
    Edema,
    Phantom,
    PhantomBundle,
    PhantomSettings,
    PhantomTumor,
    Surroundings,
    TissueMaps,
)

_BORDER_MM = 8.0


def phantom(
    settings: PhantomSettings,
    backbones: Sequence[ArrayLike] = (),
    maps: TissueMaps | None = None,
    scheme: tuple[np.ndarray, np.ndarray] | None = None,
    progress: Progress = silent,
) -> Phantom:
    """Generate a scan that covers its anatomy.

    ``backbones``, the (n, 3) RAS control points of each bundle, replace the preset; ``maps`` replace the
    surroundings; and ``scheme``, b-values and (n, 3) RAS unit directions, replaces the single shell.
    """
    progress("Generating the scan", 0, 0)
    bundles = _bundles(settings, backbones)
    surroundings = Surroundings(maps=maps) if maps else SURROUNDINGS[settings.surroundings]
    anatomy = Anatomy(bundles, surroundings, _tumor(settings, bundles[0]))
    table = scheme or single_shell(settings.directions, settings.b_value, settings.baselines)
    acquisition = Acquisition(_grid(settings, anatomy), *table, settings.snr, settings.echo_time)
    return generate(anatomy, acquisition, settings.random_seed)


def _bundles(settings: PhantomSettings, backbones: Sequence[ArrayLike]) -> tuple[PhantomBundle, ...]:
    own = [
        PhantomBundle(np.asarray(points), settings.radius, name=f"Bundle {n}")
        for n, points in enumerate(backbones, 1)
    ]
    return tuple(
        replace(
            b, edge_mm=settings.edge, tissue=replace(b.tissue, along=settings.along, across=settings.across)
        )
        for b in own or preset_bundles(settings.preset, settings.radius)
    )


def _tumor(settings: PhantomSettings, bundle: PhantomBundle) -> PhantomTumor | None:
    if settings.tumor == "none":
        if settings.free_water:
            raise InputError("Edema lies around a tumor. Choose a tumor, or set the free water to 0.")
        return None
    tumor = PhantomTumor(
        (0, 0, 0),
        settings.tumor_radius,
        displacement=settings.strength if settings.tumor == "displacing" else 0,
        infiltration=settings.strength if settings.tumor == "infiltrating" else 0,
        infiltration_mm=settings.depth,
        edema=Edema(settings.free_water, settings.edema_thickness) if settings.free_water else None,
    )
    return placed_beside(tumor, bundle, settings.gap, settings.tumor_position)


def _grid(settings: PhantomSettings, anatomy: Anatomy) -> Grid:
    rotation = Rotation.from_rotvec(settings.tilt * TILT_AXIS, degrees=True).as_matrix()
    ends = []
    for centres, radii in _covered(anatomy):
        ends += [centres @ rotation - radii, centres @ rotation + radii]
    low, high = np.vstack(ends).min(axis=0), np.vstack(ends).max(axis=0)
    voxel = settings.voxel_size, settings.voxel_size, settings.slice_thickness or settings.voxel_size
    return box_grid(rotation @ (low + high) / 2, high - low, voxel, rotation, settings.handedness == "left")


def _covered(anatomy: Anatomy) -> list[tuple[np.ndarray, np.ndarray | float]]:
    """The balls that the scan must hold, as (n, 3) centres with their radii."""
    tumor, maps = anatomy.tumor, anatomy.surroundings.maps
    balls: list[tuple[np.ndarray, np.ndarray | float]] = [
        (displaced(tube.points, tumor), tube.radii[:, None] + _BORDER_MM)
        for tube in map(Tube, anatomy.bundles)
    ]
    if tumor:
        halo = tumor.edema.thickness_mm if tumor.edema else 0
        balls.append((np.array([tumor.centre]), tumor.radius_mm + halo + _BORDER_MM))
    if maps or anatomy.surroundings.head:
        bounds = maps.white.grid.bounds() if maps else HEAD_BOUNDS
        balls.append((np.array(list(itertools.product(*zip(*bounds, strict=True)))), 0.0))
    return balls
