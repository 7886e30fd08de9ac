"""From an anatomy and an acquisition to a scan with its truth."""

from dataclasses import replace

import numpy as np

from ...model.errors import InputError
from ...model.geometry.grid import Grid, Volume
from ...model.geometry.region import Sphere, Tract
from ...model.scans.dwi import DWI
from ...model.scans.phantom import (
    Acquisition,
    Anatomy,
    Phantom,
    PhantomBundle,
    PhantomTumor,
    Strands,
    Tissue,
    Truth,
)
from .occupancy import occupancy
from .sampling import ramp
from .signal import add_rician_noise, brightness, compartment
from .strands import gap_mm, pushed, strand_shares
from .surroundings import random_directions, tissue_shares
from .tube import Tube, unit
from .tumor import displaced, outside_mm, signed_gap, tumor_mask, turned, undisplaced

WHITE_MATTER_SIGNAL = 1000.0
_MAX_VALUES = 500_000_000
_SEED_MARGIN_MM, _INCLUDE_MARGIN_MM = 2.0, 4.0
_FIBERS_IN_GREY = 0.3  # the share of grey matter that strands fill

_Part = tuple[Tissue, np.ndarray, np.ndarray, np.ndarray]
"""A tissue, the numbers of the voxels that hold it, and its share and main direction in each of those."""


def generate(anatomy: Anatomy, acquisition: Acquisition, random_seed: int = 0) -> Phantom:
    """The scan is float32. The tumor is an exact sphere, or with lobes a mask of 1 mm voxels."""
    grid, tumor, bundles = acquisition.grid, anatomy.tumor, anatomy.bundles
    if np.prod(grid.shape, dtype=float) * len(acquisition.b_values) > _MAX_VALUES:
        raise InputError(
            f"A phantom of {grid.shape} voxels and {len(acquisition.b_values)} volumes is too large. "
            "Use larger voxels or fewer directions."
        )
    random = np.random.default_rng(random_seed)
    centres, tubes = grid.centres().reshape(-1, 3), [Tube(bundle) for bundle in bundles]
    anatomy = replace(anatomy, strands=tuple(pushed(bundle, tumor) for bundle in anatomy.strands))
    shares = occupancy(anatomy, tubes, grid, centres)
    parts = _parts(anatomy, acquisition, tubes, centres, shares, random)
    signal = _signal(parts, acquisition)
    if acquisition.snr:
        add_rician_noise(signal, 1 / acquisition.snr, random)
    signal *= WHITE_MATTER_SIGNAL
    dwi = DWI(signal.reshape(*grid.shape, -1), grid, acquisition.b_values, acquisition.directions, "phantom")
    pairs = list(zip(bundles, tubes, strict=True))
    distances = {bundle.name: max(signed_gap(tube, tumor), 0.0) for bundle, tube in pairs} if tumor else {}
    if tumor:
        distances |= {bundle.name: max(gap_mm(bundle, tumor), 0.0) for bundle in anatomy.strands}
    return Phantom(
        dwi,
        None if tumor is None else tumor_mask(tumor, 1.0) if tumor.lobes else tumor.balls[0],
        tuple(_tract(bundle, tube, tumor) for bundle, tube in pairs if bundle.regions_at),
        Truth(bundles, tumor, distances, anatomy.strands),
        {bundle.name: Volume(shares[n].reshape(grid.shape), grid) for n, bundle in enumerate(bundles)},
        _tissue_maps(parts, anatomy, grid),
    )


def _parts(
    anatomy: Anatomy,
    acquisition: Acquisition,
    tubes: list[Tube],
    centres: np.ndarray,
    shares: np.ndarray,
    random: np.random.Generator,
) -> list[_Part]:
    """The surroundings, the strands, the tubes, and then any infiltration, edema and tumor."""
    tumor, grid = anatomy.tumor, acquisition.grid
    axes = random_directions(grid, anatomy.surroundings.smoothness_mm, random)
    if anatomy.surroundings.leaning is not None:
        axes = unit(axes + anatomy.surroundings.leaning.reshape(-1, 3))
    rest = np.maximum(1 - shares.sum(axis=0), 0)
    around = tissue_shares(anatomy.surroundings, grid, centres, random)
    parts = _with_strands([(tissue, rest * share) for tissue, share in around], axes, anatomy.strands, grid)
    for bundle, tube, share in zip(anatomy.bundles, tubes, shares, strict=False):
        voxels = np.flatnonzero(share)
        along = tube.locate(undisplaced(centres[voxels], tumor)).directions
        parts.append((bundle.tissue, voxels, share[voxels], turned(along, centres[voxels], tumor)))
    if tumor:
        outside = outside_mm(centres, tumor)
        taken = tumor.infiltration * np.clip(1 - outside / tumor.infiltration_mm, 0, 1)
        parts = _exchanged(parts, taken, tumor.tissue, axes)
        if edema := tumor.edema:
            of_signal = edema.free_water * ramp(edema.thickness_mm - outside, edema.fade_mm)
            of_signal *= edema.beyond_white + (1 - edema.beyond_white) * around[0][1]
            water = _volume_share(of_signal, edema.water, parts, acquisition)
            parts = _exchanged(parts, water, edema.water, axes)
        parts.append(_part(tumor.tissue, shares[-1], axes))
    return parts


def _with_strands(
    around: list[tuple[Tissue, np.ndarray]], axes: np.ndarray, strands: tuple[Strands, ...], grid: Grid
) -> list[_Part]:
    """What the strands leave of white matter and any other tissues, and then the strands."""
    claims = [strand_shares(bundle, grid) for bundle in strands]
    claimed, weights, room = np.zeros((3, len(axes)), np.float32)
    for bundle, (voxels, share, _) in zip(strands, claims, strict=True):
        claimed[voxels] += share
        weights[voxels] += share * bundle.weight
    parts = []
    for (tissue, share), open_share in zip(around, (1, _FIBERS_IN_GREY, 0, 0), strict=False):
        taken = share * open_share * np.minimum(claimed, 1)
        room += taken
        parts.append(_part(tissue, share - taken, axes))
    for bundle, (voxels, share, directions) in zip(strands, claims, strict=True):
        parts.append(
            (bundle.tissue, voxels, room[voxels] * share * bundle.weight / weights[voxels], directions)
        )
    return parts


def _tissue_maps(parts: list[_Part], anatomy: Anatomy, grid: Grid) -> dict[str, Volume]:
    around, tumor = anatomy.surroundings, anatomy.tumor
    kinds = ["white", "grey", "fluid"] if around.head or around.maps else ["white"]
    kinds += ["scalp"] if around.maps and around.maps.scalp else []
    kinds += ["white"] * (len(anatomy.strands) + len(anatomy.bundles))
    if tumor:
        kinds += ["tumor", "edema", "tumor"] if tumor.edema else ["tumor", "tumor"]
    maps = {kind: np.zeros(grid.shape, np.float32) for kind in kinds}
    for kind, (_, voxels, share, _) in zip(kinds, parts, strict=True):
        maps[kind].reshape(-1)[voxels] += share
    return {kind: Volume(shares, grid) for kind, shares in maps.items()}


def _signal(parts: list[_Part], acquisition: Acquisition) -> np.ndarray:
    """(voxels, volumes), without noise."""
    signal = np.zeros((int(np.prod(acquisition.grid.shape)), len(acquisition.b_values)), np.float32)
    for tissue, voxels, share, directions in parts:
        for start in range(0, len(voxels), 4096):
            block = slice(start, start + 4096)
            signal[voxels[block]] += compartment(tissue, share[block], directions[block], acquisition)
    return signal


def _part(tissue: Tissue, shares: np.ndarray, axes: np.ndarray) -> _Part:
    voxels = np.flatnonzero(shares)
    return tissue, voxels, shares[voxels], axes[voxels]


def _exchanged(parts: list[_Part], taken: np.ndarray, by: Tissue, axes: np.ndarray) -> list[_Part]:
    """Another tissue takes this share of every part, voxel by voxel."""
    filled = np.zeros(len(taken))
    for _, voxels, share, _ in parts:
        filled[voxels] += share
    kept = [(tissue, voxels, share * (1 - taken[voxels]), along) for tissue, voxels, share, along in parts]
    return [*kept, _part(by, filled * taken, axes)]


def _volume_share(
    of_signal: np.ndarray, water: Tissue, parts: list[_Part], acquisition: Acquisition
) -> np.ndarray:
    """The share of the parts' volume that water must take to give this share of their b0 signal."""
    filled, baseline = np.zeros((2, len(of_signal)))
    for tissue, voxels, share, _ in parts:
        filled[voxels] += share
        baseline[voxels] += share * brightness(tissue, acquisition)
    wet, dry = of_signal * baseline, (1 - of_signal) * filled * brightness(water, acquisition)
    return np.asarray(wet / np.maximum(wet + dry, 1e-12))


def _tract(bundle: PhantomBundle, tube: Tube, tumor: PhantomTumor | None) -> Tract:
    def ball(share: float, margin_mm: float) -> Sphere:
        n = tube.index_at(share)
        return Sphere(tuple(displaced(tube.points[n], tumor).round(2)), round(tube.radii[n] + margin_mm, 2))

    seed, *includes = bundle.regions_at
    return Tract(
        bundle.name, ball(seed, _SEED_MARGIN_MM), tuple(ball(share, _INCLUDE_MARGIN_MM) for share in includes)
    )
