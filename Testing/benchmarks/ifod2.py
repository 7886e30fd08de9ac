"""The bound beside the nearest fiber of MRtrix's iFOD2, on the first cases of the validation study.

python -m benchmarks.ifod2 [CASES]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from dti_uncertainty import api
from dti_uncertainty.formats.scan_writer import write_dwi
from dti_uncertainty.model.geometry.region import parts_of
from dti_uncertainty.model.plans.study import StudySettings
from dti_uncertainty.workflows.validation.cases import KINDS, draw_case


def ifod2_distance(phantom, tract, folder):
    """With its defaults and 500 fibers. The response is that of the 100 most anisotropic voxels."""
    dwi, grid = phantom.dwi, phantom.dwi.grid
    write_dwi(dwi, folder / "dwi.nii.gz")
    fa = api.fit(dwi).volumes["fa"]
    api.write_volume(api.Volume(fa.data >= np.sort(fa.data, axis=None)[-100], grid), folder / "single.nii")
    regions = []
    for number, region in enumerate((tract.seed, *tract.include)):
        inside = np.any([part.contains(grid.centres()) for part in parts_of(region)], axis=0)
        api.write_volume(api.Volume(inside, grid), folder / f"{number}.nii")
        regions.append(f"{'-include' if number else '-seed_image'} {number}.nii")
    table = f"-fslgrad dwi.bvec dwi.bval -shells {round(dwi.b_values.max())}"
    for command in (
        f"dwiextract dwi.nii.gz shell.mif {table}",
        "dwi2tensor dwi.nii.gz tensor.mif -fslgrad dwi.bvec dwi.bval -iter 0",
        "tensor2metric tensor.mif -vector axes.mif -modulate none",
        "amp2response shell.mif single.nii axes.mif response.txt",
        "dwi2fod csd shell.mif response.txt fod.mif -lmax 6",
        f"tckgen fod.mif out.tck {' '.join(regions)} -select 500 -seeds 5000",
    ):
        subprocess.run([*command.split(), "-quiet", "-force", "-nthreads", "0"], cwd=folder, check=True)
    try:
        return api.distance(phantom.tumor, folder / "out.tck").tracts[0].distance_mm.deterministic
    except api.InputError:  # no fiber
        return None


def main(count=0):
    slack = {"lower bound": [], "iFOD2": []}
    for number in range(count or len(KINDS)):
        _, phantom, tract = draw_case(StudySettings().random_seed, number)
        plan = api.plan(phantom.dwi, phantom.tumor, [tract], api.Settings(realizations=1))
        with tempfile.TemporaryDirectory() as folder:
            distances = plan.tracts[0].distance_mm.lower_bound, ifod2_distance(phantom, tract, Path(folder))
        for own, distance in zip(slack.values(), distances, strict=True):
            own += [] if distance is None else [phantom.true_distance_mm - distance]
    for name, own in slack.items():
        held = sum(mm >= 0 for mm in own)
        print(
            f"{name}: holds in {held} of {len(own)}, median slack {np.median(own):.1f}, least {min(own):.1f}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
