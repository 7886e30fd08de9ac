"""The demo's whole head: the named tracts among other bundles, and a tumor that pushes the motor tract."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from ...model.geometry.grid import Grid
from ...model.geometry.region import Mask
from ...model.scans.anatomy import Anatomy
from ...model.scans.dwi import DWI
from ...model.scans.phantom import Acquisition, AnatomicalScan, Edema, PhantomTumor, Strands
from ...model.tracts.named import NamedTract, all_named_tracts
from .anatomy import anatomical_image
from .patient import head_outline, virtual_patient
from .schemes import single_shell
from .strands import evenly, gap_mm, mapped, pushed
from .tube import catmull_rom, unit
from .tumor import tumor_mask
from .warp import random_warp

MOTOR_TRACT = "corticospinal-right"
_GAP_MM, _STRAND_MM, _LINES = 5.0, 2.0, 24
_TUMOR = PhantomTumor((0, 0, 0), 14.0, displacement=0.7, edema=Edema(0.45, 8.0))
_TUMOR_FROM, _TUMOR_TO = np.array([(16.0, -28, 58), (14.0, -75, 52)])  # it lies on this line of the template

# Model-chosen courses on the right side of the template, each with its radius in mm.
_OTHERS = {
    "callosum": [
        (5, [(0, 25, 6), (10, 29, 6), (17, 41, 5), (15, 58, 4)]),
        (5, [(0, 16, 19), (11, 19, 22), (16, 26, 33), (13, 33, 46)]),
        (5, [(0, 4, 24), (12, 5, 29), (17, 7, 42), (12, 9, 60)]),
        (5, [(0, -8, 26), (12, -8, 31), (18, -8, 45), (13, -7, 64)]),
        (5, [(0, -20, 25), (12, -21, 30), (19, -24, 45), (14, -28, 66)]),
        (5, [(0, -31, 22), (13, -35, 28), (19, -44, 42), (15, -54, 60)]),
        (6, [(0, -38, 14), (15, -45, 18), (25, -60, 16), (21, -78, 14), (14, -92, 12)]),
        (3, [(0, -14, 26), (13, -14, 30), (28, -13, 33), (46, -10, 34)]),
    ],
    "cingulum": [
        (3, [(8, 35, 6), (8, 24, 24), (8, 0, 35), (8, -28, 35), (11, -46, 22), (19, -40, -2), (25, -22, -24)])
    ],
    "thalamic radiation": [(4, [(9, -10, 6), (17, 7, 8), (22, 26, 8), (25, 48, 6)])],
    "cerebellar peduncle": [(5, [(0, -19, -32), (13, -24, -33), (20, -40, -36), (27, -58, -38)])],
    "lemniscus": [
        (3, [(4, -38, -52), (6, -34, -30), (11, -26, -10), (18, -22, 4), (25, -30, 30), (24, -36, 58)])
    ],
}


@dataclass(frozen=True, eq=False)
class DemoHead:
    """The inputs of a plan, all in one space, and each named tract's true distance by its id."""

    dwi: DWI
    tumor: Mask
    anatomy: Anatomy
    tracts: tuple[NamedTract, ...]
    true_distances_mm: dict[str, float]

    @property
    def statement(self) -> str:
        """What the head is, and its true distances, for the user."""
        nearest_first = sorted(self.tracts, key=lambda tract: self.true_distances_mm[tract.id])
        distances = ", ".join(f"{one.name} {self.true_distances_mm[one.id]:.1f}" for one in nearest_first)
        return (
            "This head is generated, not a patient's. It was made from the template and the courses that the "
            f"plan itself uses, so it is no validation. Its true distances in mm are: {distances}."
        )


def demo_head() -> DemoHead:
    """Return a head of 2 mm voxels with 32 directions at b = 1000 s/mm², and its T1. It never varies."""
    tracts, warp = all_named_tracts(), random_warp(2.0, random_seed=3)
    named = {tract.id: _named(tract) for tract in tracts}
    others = [_other(name, side) for name in _OTHERS for side in (-1, 1)]
    motor = mapped(named[MOTOR_TRACT], warp.forward)

    def place(share: float) -> np.ndarray:
        return np.asarray(_TUMOR_FROM + share * (_TUMOR_TO - _TUMOR_FROM))

    def excess(share: float) -> float:
        tumor = replace(_TUMOR, centre=tuple(warp.forward(place(share))))
        return gap_mm(pushed(motor, tumor), tumor) - _GAP_MM

    tumor = replace(_TUMOR, centre=tuple(place(optimize.brentq(excess, 0, 1, xtol=1e-4))))
    outline = warp.forward(head_outline())
    grid = Grid.covering(outline.min(axis=0), outline.max(axis=0), 2.0)
    acquisition = Acquisition(grid, *single_shell(32, baselines=2), snr=30)
    made = virtual_patient([*named.values(), *others], warp, tumor, acquisition, random_seed=1)
    assert made.truth.tumor is not None
    return DemoHead(
        replace(made.dwi, signal=np.rint(made.dwi.signal).astype(np.int16), name="demo head"),
        tumor_mask(made.truth.tumor, 0.5),
        Anatomy(anatomical_image(made.tissues, AnatomicalScan(snr=50, bias=0.1)).volume, "demo T1"),
        tracts,
        {name: made.truth.distances_mm[name] for name in named},
    )


def _named(tract: NamedTract) -> Strands:
    mirror = (1 if tract.side == "right" else -1, 1, 1)
    courses = tract.definition.courses
    lines = [line * mirror for course in courses for line in _around(course.points, course.radii_mm)]
    return Strands(tract.id, tuple(lines), _STRAND_MM)


def _other(name: str, side: int) -> Strands:
    ropes = [_around(np.array(points, float), np.full(len(points), mm)) for mm, points in _OTHERS[name]]
    return Strands(
        f"{name} {side}", tuple(line * (side, 1, 1) for rope in ropes for line in rope), _STRAND_MM
    )


def _around(points: np.ndarray, radii_mm: np.ndarray) -> list[np.ndarray]:
    """Return lines beside a course which, once thickened, fill about its radius."""
    knots = np.linspace(0, len(points) - 1, 4 * len(points))
    middle = catmull_rom(points)(knots)
    tangents = unit(np.gradient(middle, axis=0))
    reach = np.maximum(np.interp(knots, np.arange(len(points)), radii_mm) - _STRAND_MM / 2, 0)[:, None]
    offsets = [np.zeros(3), *unit(np.random.default_rng(0).normal(size=(_LINES, 3)))]
    return [evenly(middle + reach * (one - tangents * (tangents @ one)[:, None]), 2.0) for one in offsets]
