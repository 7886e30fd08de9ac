"""How well known offsets are recovered. Every anatomy is generated, so that its place is known.

From Testing: python -m benchmarks.registration [OFFSETS PER HEAD]
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from dti_uncertainty import api
from dti_uncertainty.core.phantom.anatomy import anatomical_image
from dti_uncertainty.core.phantom.demo import demo_case
from dti_uncertainty.core.registration.images import centre_of_mass, moved, rigid_matrix
from dti_uncertainty.model.geometry.grid import Volume
from dti_uncertainty.model.scans.anatomy import Anatomy
from dti_uncertainty.workflows.scan import register
from support import reference
from support.anatomies import baseline_tissues, errors, fitted, random_scan, tissues_of

from .timing import DATA

VOXELS_MM = (1, 1, 1), (1.2, 1.2, 1.2), (1, 1, 3), (1.5, 1.5, 1.5), (1, 1, 5)
PHANTOMS = {
    "fanning, edema, oblique": {"preset": "fanning", "free_water": 0.6, "tilt": 25, "handedness": "left"},
    "helix, no tumor, 3 mm": {"preset": "helix", "tumor": "none", "voxel_size": 3, "snr": 10},
}


def heads(data):
    demo = demo_case()
    yield "demo", demo.dwi, demo.tissues
    for name, settings in PHANTOMS.items():
        made = api.phantom(api.PhantomSettings(surroundings="head", directions=12, **settings))
        yield name, made.dwi, made.tissues
    dwi = api.read_dwi(Path(data) / reference.SCAN)
    yield "reference scan, from its tensors", dwi, tissues_of(fitted(dwi))
    yield "reference scan, from its baseline", dwi, baseline_tissues(fitted(dwi))


def trial(source, volume, truth, tissues):
    start = time.process_time()
    found = register(source, Anatomy(volume), api.Settings())
    return *errors(found.matrix, truth, tissues), time.process_time() - start, len(found.warnings)


def hard_cases(dwi, image, tissues):
    volume, truth, centre = image.volume, image.matrix, centre_of_mass(tissues["white"])
    far = rigid_matrix((90, -140, 200), (18, 0, 8))
    middle, half = int(dwi.grid.to_index(centre)[2]) + 3, round(20 / dwi.grid.spacing[2])
    signal = dwi.signal[:, :, middle - half : middle + half]
    slab = replace(dwi, signal=signal, grid=dwi.grid.part((0, 0, middle - half), signal.shape[:3]))
    top = volume.data.shape[2] * 6 // 10
    yield "headers far apart", dwi, moved(volume, far), far @ truth
    yield "40 mm slab, headers far apart", slab, moved(volume, far), far @ truth
    yield "tensors", fitted(dwi).tensors, volume, truth
    data = volume.data[:, :, top - 30 :]
    yield "anatomy cut", dwi, Volume(data, volume.grid.part((0, 0, top - 30), data.shape)), truth


def main(data, count=5):
    for number, (name, dwi, tissues) in enumerate(heads(data)):
        rows = []
        for n in range(int(count)):
            scan = random_scan(100 * number + n, ("t1", "flair")[n // 2 % 2], VOXELS_MM[n % len(VOXELS_MM)])
            image = anatomical_image(tissues, scan)
            rows.append(trial(dwi, image.volume, image.matrix, tissues))
            print(f"  {scan.contrast} {scan.voxel_mm}: {np.round(rows[-1], 2)}", flush=True)
            if n == 0:
                first = image
        typical, worst = np.median(rows, axis=0), np.max(rows, axis=0)
        print(
            f"{name}, {count} times: median {typical[0]:.2f} mm and {typical[1]:.2f}°, worst {worst[0]:.2f} "
            f"mm and {worst[1]:.2f}°; {typical[2]:.1f} CPU s; {sum(row[3] for row in rows)} doubtful"
        )
        for case, *inputs in hard_cases(dwi, first, tissues):
            print(
                "  {}: {:.2f} mm, {:.2f}°, {:.1f} s, {} doubtful".format(case, *trial(*inputs, tissues)),
                flush=True,
            )


if __name__ == "__main__":
    main(DATA, *sys.argv[1:])
