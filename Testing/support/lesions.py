"""A simulated study: scans of two tracts that vary between subjects, the left with a lesion in patients."""

import numpy as np

from dti_uncertainty.core.phantom.generate import generate
from dti_uncertainty.core.phantom.sampling import box_grid
from dti_uncertainty.core.phantom.schemes import single_shell
from dti_uncertainty.formats.protocol_writer import write_protocol
from dti_uncertainty.formats.scan_writer import write_dwi
from dti_uncertainty.model.geometry.region import Sphere, Tract
from dti_uncertainty.model.plans.cohort import POSITIONS, Subject
from dti_uncertainty.model.scans.phantom import Acquisition, Anatomy, PhantomBundle, PhantomTumor, Tissue
from dti_uncertainty.model.tracking.settings import Settings

SIDES = {"Left tract": -1, "Right tract": 1}
LESION_MM, REACH_MM = 9.0, 8.0
"""The lesion's height above the tracts' middle, and the radius at which it has faded out."""


def scan(random_seed, lesion, voxel_mm, directions):
    random = np.random.default_rng(random_seed)
    along, across = random.normal([1.6, 0.4], [0.06, 0.025])
    height, bundles = np.linspace(-1, 1, 5)[:, None], []
    for name, side in SIDES.items():
        shift, bow = random.normal(0, 0.7, (2, 3)) * (1, 1, 0)
        points = (11 * side, 0, 0) + shift + height * (0, 0, random.normal(28, 0.7)) + height**2 * bow
        tissue = Tissue(70, *random.normal([along, across], [0.02, 0.01]))
        bundles.append(PhantomBundle(points, random.uniform(3.5, 5), tissue=tissue, name=name))
    centre = bundles[0].control_points[2] + (0, 0, LESION_MM) + random.normal(0, 1, 3) + (-3, 0, 0)
    strength = random.uniform(0.3, 0.5)
    tumor = PhantomTumor(tuple(centre), 1.0, infiltration=strength, infiltration_mm=REACH_MM - 1)
    acquisition = Acquisition(box_grid((0, 0, 0), (44, 22, 72), voxel_mm), *single_shell(directions))
    return generate(Anatomy(tuple(bundles), tumor=tumor if lesion else None), acquisition, random_seed).dwi


def write_study(folder, groups, first_seed=0, voxel_mm=2.0, directions=30):
    """One subject per entry of ``groups``, and the protocol's path. A "patient" has the lesion."""
    folder.mkdir(parents=True, exist_ok=True)
    subjects = []
    for seed, group in enumerate(groups, first_seed):
        subjects.append(Subject(f"sub-{seed:02}", folder / f"sub-{seed:02}.nii.gz", group))
        write_dwi(scan(seed, group == "patient", voxel_mm, directions), subjects[-1].dwi)
    tracts = [Tract(n, Sphere((11 * s, 0, -18), 4), (Sphere((11 * s, 0, 22), 7),)) for n, s in SIDES.items()]
    write_protocol(tracts, Settings(), folder / "protocol.json")
    return subjects, folder / "protocol.json"


def heights_mm(along):
    """Of each position of a profile, above the tracts' middle."""
    return np.linspace(-0.5, 0.5, POSITIONS) * along.series.length_mm
