"""The study's random phantoms. A case depends on the study's random seed and its own number alone."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize
from scipy.spatial.transform import Rotation

from ...core.phantom.generate import generate
from ...core.phantom.sampling import box_grid
from ...core.phantom.schemes import single_shell
from ...core.phantom.tube import Tube, unit
from ...core.phantom.tumor import signed_gap
from ...model.geometry.grid import Grid
from ...model.geometry.region import Sphere, Tract
from ...model.scans.phantom import (
    FIBERS,
    SURROUNDINGS,
    Acquisition,
    Anatomy,
    Edema,
    Phantom,
    PhantomBundle,
    PhantomTumor,
    Surroundings,
    Tissue,
)
from .raw_scans import HEAD_BOX_MM, distorted_case, moving_scan
from .shapes import SHAPES, lay_out

_ARCS = ("plain", "mild edema", "crossing", "heavy edema", "plain", "infiltration", "fan", "dense edema")
_HARD = (*SHAPES, "no tensor", "irregular tumor", "white all round")
_RAW = ("moving", "drift", "distorted")
KINDS = (*_ARCS, *_HARD, *_RAW)
_WATER = {  # a negative draw means no edema
    "mild edema": (0, 0.5),
    "heavy edema": (0.5, 0.8),
    "dense edema": (0.72, 0.8),
    "infiltration": (-0.8, 0.8),
    **dict.fromkeys((*_HARD, *_RAW), (-1.4, 0.7)),
}
_ALONG_MM = np.linspace(-36, 36, 13)  # the control points; the tumor lies beside the middle one
_REGIONS = (2, 10)  # the control points that hold the seed and the include region
_BOX_MM, _MARGIN_MM = 84.0, 9.0


@dataclass(frozen=True)
class Case:
    """What the subgroups are formed from. ``bend_mm`` applies to the arcs alone.

    ``directions`` counts all weighted volumes. With two shells, half of them have half of ``b_value``.
    """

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
    b_value: float = 1000.0
    shells: int = 1
    tensor_signal: bool = True


def draw_case(random_seed: int, number: int, dry: bool = False) -> tuple[Case, Phantom, Tract]:
    """A tract with a tumor beside it, at any orientation to the grid and the gradients.

    ``dry`` gives the same case, with the same noise, without its edema.
    """
    random = np.random.default_rng([random_seed, number])
    case = _case(number, random)
    fibers = FIBERS if case.tensor_signal else _axons(random, dispersion_degrees=random.uniform(10, 24))
    around = SURROUNDINGS.get(case.surroundings) or Surroundings(
        _axons(random, dispersion_degrees=random.uniform(20, 32)), smoothness_mm=random.uniform(5, 10)
    )
    frame = Rotation.from_quat(random.normal(size=4)).as_matrix().T
    tilt = Rotation.from_rotvec(random.normal(0, 0.3, 3)).as_matrix()
    if case.kind in SHAPES:
        anatomy, tract, gap = lay_out(
            case.kind, case.radius_mm, case.voxel_mm, case.misplaced, fibers, around, frame, random
        )
    else:
        anatomy, tract, gap = _arc(case, fibers, around, frame, random)
    assert anatomy.tumor is not None
    tumor = _spreading(anatomy.tumor, case, gap, random)
    centre, size = _box(anatomy, tumor, tilt)
    size = HEAD_BOX_MM if case.kind in _RAW else size
    grid = box_grid(centre, size, case.voxel_mm, tilt, left_handed=random.random() < 0.5)
    anatomy = replace(anatomy, tumor=replace(tumor, edema=None) if dry else tumor)
    acquisition, noise_seed = _acquisition(case, grid, random), int(random.integers(2**31))
    if case.kind not in _RAW:
        return case, generate(anatomy, acquisition, noise_seed), tract
    still = generate(anatomy, replace(acquisition, snr=0), noise_seed)
    if case.kind == "distorted":
        return case, *distorted_case(still, tract, case.snr, random)
    return case, replace(still, dwi=moving_scan(still.dwi, case.kind == "drift", case.snr, random)), tract


def _case(number: int, random: np.random.Generator) -> Case:
    kind = KINDS[number % len(KINDS)]
    b_value = float(random.choice([700, 800, 1000, 1000, 1000, 1000, 1500, 2000, 2500, 3000]))
    shells = 2 if b_value >= 2000 and random.random() < 0.6 else 1
    surroundings = str(random.choice(["weak", "white-matter"]))
    return Case(
        number,
        kind,
        radius_mm=random.uniform(3, 6.5),
        bend_mm=random.uniform(22, 80),
        snr=random.uniform(15 if b_value > 1500 else 10, 40),
        directions=int(random.choice([30, 48, 64] if b_value > 1500 else [16, 20, 30, 64])),
        voxel_mm=random.uniform(1.5, 3),
        surroundings="dense white matter" if kind == "white all round" else surroundings,
        free_water=max(0.0, random.uniform(*_WATER.get(kind, (0, 0)))),
        misplaced=bool(random.random() < 0.4),
        b_value=b_value,
        shells=shells,
        tensor_signal=kind != "no tensor" and (kind not in _HARD or bool(random.random() < 0.4)),
    )


def _axons(random: np.random.Generator, dispersion_degrees: float) -> Tissue:
    along, across = random.uniform(1.7, 2.2), random.uniform(0.5, 0.8)
    return Tissue(70, along, across, random.uniform(0.4, 0.65), random.uniform(0.03, 0.2), dispersion_degrees)


def _arc(
    case: Case, fibers: Tissue, around: Surroundings, frame: np.ndarray, random: np.random.Generator
) -> tuple[Anatomy, Tract, float]:
    """A tube with a tumor beside its middle, and their gap. The frame's rows point outwards, along and up."""
    angles = _ALONG_MM / case.bend_mm
    points = case.bend_mm * np.column_stack([np.cos(angles) - 1, np.sin(angles)]) @ frame[:2]
    radii = case.radius_mm + (case.kind == "fan") * random.uniform(0.06, 0.14) * np.maximum(_ALONG_MM + 12, 0)
    # Inside a tight bend there is no room for a tumor at the wanted gap.
    turn = random.uniform(-1, 1) * (np.pi if case.bend_mm > 45 else 1.9)
    side = np.cos(turn) * frame[0] + np.sin(turn) * frame[2]
    bundles = [PhantomBundle(points, tuple(radii), tissue=fibers, name="tract", regions_at=())]
    if case.kind == "crossing":
        angle, through = np.radians(random.uniform(40, 90)), side * random.uniform(0, case.radius_mm + 2)
        across = np.cos(angle) * frame[1] + np.sin(angle) * np.cross(side, frame[1])
        ends = through + np.outer([-40, 40], across)
        bundles.append(PhantomBundle(ends, random.uniform(3, 5.5), name="crossing", regions_at=()))
    gap, radius = random.uniform(0, 15), random.uniform(6, 12)
    tumor = PhantomTumor(tuple(side * (radii[len(radii) // 2] + gap + radius)), radius)
    if case.kind == "irregular tumor":
        tumor = _irregular(Tube(bundles[0]), side, gap, random)
    shifts = random.normal(size=(2, 3))
    shifts *= 2 * case.misplaced / np.linalg.norm(shifts, axis=1, keepdims=True)
    seed, include = (
        Sphere(tuple(points[n] + shift), radii[n] + random.uniform(0, 2))
        for n, shift in zip(_REGIONS, shifts, strict=True)
    )
    return Anatomy(tuple(bundles), around, tumor), Tract("tract", seed, (include,)), gap


def _irregular(tube: Tube, side: np.ndarray, gap: float, random: np.random.Generator) -> PhantomTumor:
    """A body with crooked fingers, of which the first points roughly at the tube."""
    body = random.uniform(6, 9)
    lobes = []
    for finger in range(random.integers(3, 6)):
        heading = unit(random.normal(size=3) - 4 * side * (finger == 0))
        centre = 0.6 * body * heading
        for radius in np.linspace(random.uniform(4, 6), random.uniform(2.5, 4), random.integers(2, 5)):
            heading = unit(heading + random.normal(0, 0.3, 3))
            centre = centre + 0.7 * radius * heading
            lobes.append((centre, radius))

    def at(offset: float) -> PhantomTumor:
        balls = tuple(Sphere(tuple(offset * side + centre), radius) for centre, radius in lobes)
        return PhantomTumor(tuple(offset * side), body, lobes=balls)

    return at(optimize.brentq(lambda offset: signed_gap(tube, at(offset)) - gap, 0, 120, xtol=0.01))


def _spreading(tumor: PhantomTumor, case: Case, gap: float, random: np.random.Generator) -> PhantomTumor:
    """The tumor with the case's infiltration and edema."""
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


def _box(anatomy: Anatomy, tumor: PhantomTumor, tilt: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
    """The scan's centre, and its size along the columns of ``tilt``."""
    if anatomy.bundles:
        return np.array(tumor.centre) / 3, _BOX_MM
    tract, centre = np.concatenate(anatomy.strands[0].lines) @ tilt, np.array(tumor.centre) @ tilt
    low = np.minimum(tract.min(axis=0), centre - tumor.radius_mm) - _MARGIN_MM
    high = np.maximum(tract.max(axis=0), centre + tumor.radius_mm) + _MARGIN_MM
    return tilt @ (low + high) / 2, high - low


def _acquisition(case: Case, grid: Grid, random: np.random.Generator) -> Acquisition:
    baselines = int(random.integers(1, 2 + case.directions // 16))
    b_values, directions = single_shell(case.directions // case.shells, case.b_value, baselines)
    if case.shells == 2:
        turned = Rotation.from_quat(random.normal(size=4)).apply(directions[baselines:])
        b_values, directions = np.r_[b_values, b_values[baselines:] / 2], np.vstack([directions, turned])
    return Acquisition(grid, b_values, directions, case.snr)
