"""A phantom from its settings."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ..core.phantom.generate import generate
from ..core.phantom.patient import head_outline, virtual_patient
from ..core.phantom.presets import preset_bundles
from ..core.phantom.sampling import TILT_AXIS, box_grid
from ..core.phantom.schemes import single_shell
from ..core.phantom.surroundings import HEAD_BOUNDS
from ..core.phantom.tube import Tube
from ..core.phantom.tumor import displaced, placed_beside
from ..core.phantom.warp import random_warp
from ..model.errors import InputError
from ..model.geometry.grid import Grid
from ..model.progress import Progress, silent
from ..model.scans.patient import Patient
from ..model.scans.phantom import (
    SURROUNDINGS,
    Acquisition,
    Anatomy,
    Edema,
    Phantom,
    PhantomBundle,
    PhantomSettings,
    PhantomTumor,
    Strands,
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
    tumor = _tumor(settings)
    tumor = tumor and placed_beside(tumor, bundles[0], settings.gap, settings.tumor_position)
    anatomy = Anatomy(bundles, surroundings, tumor)
    table = scheme or single_shell(settings.directions, settings.b_value, settings.baselines)
    acquisition = Acquisition(_grid(settings, _covered(anatomy)), *table, settings.snr, settings.echo_time)
    return generate(anatomy, acquisition, settings.random_seed)


def patient_phantom(
    settings: PhantomSettings,
    patient: Patient,
    streamlines: Mapping[str, Sequence[np.ndarray]],
    scheme: tuple[np.ndarray, np.ndarray] | None = None,
    progress: Progress = silent,
) -> Phantom:
    """Generate a whole head from each named bundle's (n, 3) lines in the template.

    Of the settings, those of the acquisition apply, and those of the tumor but for its size and place.
    """
    progress("Generating the scan", 0, 0)
    bundles = [Strands(name, tuple(lines), patient.radius_mm) for name, lines in streamlines.items()]
    warp, tumor = random_warp(patient.warp_mm, settings.random_seed), _tumor(settings)
    tumor = tumor and replace(tumor, centre=patient.tumor_at, radius_mm=patient.tumor_radius_mm)
    table = scheme or single_shell(settings.directions, settings.b_value, settings.baselines)
    grid = _grid(settings, [(warp.forward(head_outline()), 3.0)])
    acquisition = Acquisition(grid, *table, settings.snr, settings.echo_time)
    return virtual_patient(bundles, warp, tumor, acquisition, patient.cut_out, settings.random_seed)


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


def _tumor(settings: PhantomSettings) -> PhantomTumor | None:
    """The tumor, still at the origin."""
    if settings.tumor == "none":
        if settings.free_water:
            raise InputError("Edema lies around a tumor. Choose a tumor, or set the free water to 0.")
        return None
    return PhantomTumor(
        (0, 0, 0),
        settings.tumor_radius,
        displacement=settings.strength if settings.tumor == "displacing" else 0,
        infiltration=settings.strength if settings.tumor == "infiltrating" else 0,
        infiltration_mm=settings.depth,
        edema=Edema(settings.free_water, settings.edema_thickness) if settings.free_water else None,
    )


def _grid(settings: PhantomSettings, balls: Sequence[tuple[np.ndarray, np.ndarray | float]]) -> Grid:
    rotation = Rotation.from_rotvec(settings.tilt * TILT_AXIS, degrees=True).as_matrix()
    ends = []
    for centres, radii in balls:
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
