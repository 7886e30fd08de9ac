"""The demo's scan: a head with one curved tract, and a lobed tumor beside it."""

from dataclasses import dataclass, field, replace

import numpy as np

from ...model.geometry.grid import Grid, Volume
from ...model.geometry.region import Mask, Sphere, Tract
from ...model.scans.dwi import DWI
from ...model.scans.phantom import SURROUNDINGS, Acquisition, Anatomy, PhantomBundle, PhantomTumor
from .generate import generate
from .presets import CORTICOSPINAL
from .schemes import single_shell
from .surroundings import HEAD_BOUNDS
from .tumor import tumor_mask


@dataclass(frozen=True, eq=False)
class DemoCase:
    """The inputs of a plan, and the answer that it should give."""

    dwi: DWI
    tumor: Mask
    tract: Tract
    true_distance_mm: float
    tissues: dict[str, Volume] = field(default_factory=dict)


def demo_case() -> DemoCase:
    """2 mm voxels, 30 directions at b = 1000 s/mm². The same on every call."""
    tract = Tract("Demo tract", Sphere(CORTICOSPINAL[1], 7), (Sphere(CORTICOSPINAL[4], 9),))
    tumor = PhantomTumor((37, 10, 19), 11, lobes=(Sphere((33, 20, 24), 8.5), Sphere((43, 13, 11), 7)))
    anatomy = Anatomy((PhantomBundle(CORTICOSPINAL, name=tract.name),), SURROUNDINGS["head"], tumor)
    grid = Grid.covering(HEAD_BOUNDS[0], HEAD_BOUNDS[1], 2.0)
    made = generate(anatomy, Acquisition(grid, *single_shell(30), snr=25), random_seed=1)
    dwi = replace(made.dwi, signal=np.rint(made.dwi.signal).astype(np.int16), name="demo scan")
    return DemoCase(dwi, tumor_mask(tumor, 1.0), tract, made.truth.distances_mm[tract.name], made.tissues)
