"""The study's random phantoms. A case depends on the study's random seed and its own number alone."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from ...core.phantom.generate import generate
from ...core.phantom.schemes import even_directions
from ...model.geometry.grid import Grid
from ...model.geometry.region import Sphere, Tract
from ...model.scans.phantom import (
    SURROUNDINGS,
    Acquisition,
    Anatomy,
    Edema,
    Phantom,
    PhantomBundle,
    PhantomTumor,
    Tissue,
)

KINDS = ("plain", "mild edema", "crossing", "heavy edema", "plain", "infiltration", "fan", "dense edema")
_WATER = {  # a negative draw means no edema
    "mild edema": (0, 0.5),
    "heavy edema": (0.5, 0.8),
    "dense edema": (0.72, 0.8),
    "infiltration": (-0.8, 0.8),
}
_ALONG_MM = np.linspace(-36, 36, 13)  # the control points; the tumor lies beside the middle one
_REGIONS = (2, 10)  # the control points that hold the seed and the include region
_BOX_MM = 84.0


@dataclass(frozen=True)
class Case:
    """What the subgroups are formed from."""

    number: int
    kind: str
    radius_mm: float
    bend_mm: float
    snr: float
    directions: int
    voxel_mm: float
    surroundings: str
    free_water: float
    misplaced: bool


def draw_case(random_seed: int, number: int, dry: bool = False) -> tuple[Case, Phantom, Tract]:
    """An arc with a ball beside its middle, at any orientation to the grid and the gradients.

    ``dry`` gives the same case, with the same noise, without its edema.
    """
    random, kind = np.random.default_rng([random_seed, number]), KINDS[number % len(KINDS)]
    case = Case(
        number,
        kind,
        radius_mm=random.uniform(3, 6.5),
        bend_mm=random.uniform(22, 80),
        snr=random.uniform(10, 40),
        directions=int(random.choice([12, 20, 30, 64])),
        voxel_mm=random.uniform(1.5, 3),
        surroundings=str(random.choice(["weak", "white-matter"])),
        free_water=max(0.0, random.uniform(*_WATER.get(kind, (0, 0)))),
        misplaced=bool(random.random() < 0.4),
    )
    frame = Rotation.from_quat(random.normal(size=4)).as_matrix().T  # rows: outwards, along, up
    angles = _ALONG_MM / case.bend_mm
    points = case.bend_mm * np.column_stack([np.cos(angles) - 1, np.sin(angles)]) @ frame[:2]
    radii = case.radius_mm + (kind == "fan") * random.uniform(0.06, 0.14) * np.maximum(_ALONG_MM + 12, 0)
    # Inside a tight bend there is no room for a tumor at the wanted gap.
    turn = random.uniform(-1, 1) * (np.pi if case.bend_mm > 45 else 1.9)
    side = np.cos(turn) * frame[0] + np.sin(turn) * frame[2]
    bundles = [PhantomBundle(points, tuple(radii), name="tract", regions_at=())]
    if kind == "crossing":
        angle, through = np.radians(random.uniform(40, 90)), side * random.uniform(0, case.radius_mm + 2)
        across = np.cos(angle) * frame[1] + np.sin(angle) * np.cross(side, frame[1])
        ends = through + np.outer([-40, 40], across)
        bundles.append(PhantomBundle(ends, random.uniform(3, 5.5), name="crossing", regions_at=()))
    tumor = _tumor(case, side, radii[len(radii) // 2], random)
    anatomy = Anatomy(
        tuple(bundles), SURROUNDINGS[case.surroundings], replace(tumor, edema=None) if dry else tumor
    )
    phantom = generate(
        anatomy, _acquisition(case, np.array(tumor.centre) / 3, random), int(random.integers(2**31))
    )
    shifts = random.normal(size=(2, 3))
    shifts *= 2 * case.misplaced / np.linalg.norm(shifts, axis=1, keepdims=True)
    seed, include = (
        Sphere(tuple(points[n] + shift), radii[n] + random.uniform(0, 2))
        for n, shift in zip(_REGIONS, shifts, strict=True)
    )
    return case, phantom, Tract("tract", seed, (include,))


def _tumor(case: Case, side: np.ndarray, bundle_radius: float, random: np.random.Generator) -> PhantomTumor:
    gap, radius = random.uniform(0, 15), random.uniform(6, 12)
    tumor = PhantomTumor(tuple(side * (bundle_radius + gap + radius)), radius)
    if case.kind == "infiltration":
        tumor = replace(
            tumor, infiltration=random.uniform(0.5, 1), infiltration_mm=gap + random.uniform(4, 14)
        )
    if case.free_water:
        # The edema mostly reaches into the tract. In half the cases its T2 adds no brightness, and so no SNR.
        water = Tissue(float(random.choice([70, 329])), 3.0, 3.0)
        edema = Edema(case.free_water, max(2.0, gap + random.uniform(-2, 10)), random.uniform(1, 6), water)
        tumor = replace(tumor, edema=edema)
    return tumor


def _acquisition(case: Case, centre: np.ndarray, random: np.random.Generator) -> Acquisition:
    size, affine = int(np.ceil(_BOX_MM / case.voxel_mm)), np.eye(4)
    tilt = Rotation.from_rotvec(random.normal(0, 0.3, 3)).as_matrix()
    affine[:3, :3] = tilt * case.voxel_mm * [random.choice([-1, 1]), 1, 1]
    affine[:3, 3] = centre - affine[:3, :3] @ np.full(3, (size - 1) / 2)
    b_values = np.r_[0, np.full(case.directions, 1000.0)]
    directions = np.vstack([np.zeros(3), even_directions(case.directions)])
    return Acquisition(Grid((size,) * 3, affine), b_values, directions, case.snr)
