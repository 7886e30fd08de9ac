"""The reference case in the shared data, and MRtrix's tracking of it."""

import subprocess

from dti_uncertainty import api

SCAN = "philips-32dir-b1000/dwi.nii.gz"
TUMOR = "lesion/tumor.seg.nrrd:Tumor"
REGIONS = {
    "right corticospinal": ("12,-9,-6,6", "22,-22,54,18"),
    "left corticospinal": ("-9,-9,-6,6", "-18,-22,54,18"),
    "right arcuate": ("37,-18,28,7", "42,-42,4,12"),
}


def tract(name):
    seed, include = map(api.read_region, REGIONS[name])
    return api.Tract(name, seed, (include,))


def tckgen_command(data, name, algorithm, seeds, out, threads):
    stem = str(data / SCAN).removesuffix(".nii.gz")
    settings = f"-algorithm {algorithm} -step 1 -cutoff 0.2 -angle 45 -minlength 20 -maxlength 250 -select 0"
    regions = (
        f"-seed_sphere {REGIONS[name][0]} -include {REGIONS[name][1]} -seeds {seeds} -nthreads {threads}"
    )
    files = [str(data / SCAN), str(out), "-fslgrad", f"{stem}.bvec", f"{stem}.bval"]
    return ["tckgen", *files, *settings.split(), *regions.split(), "-quiet", "-force"]


def tensor_det(data, name, folder):
    out = folder / "peer.tck"
    command = tckgen_command(data, name, "tensor_det", 2000, out, 0)
    subprocess.run(["env", "MRTRIX_RNG_SEED=1", *command], check=True)
    return api.read_fibers(out)[0]
