"""The default ``plan`` with ten times the voxels, seeds, realizations or directions, and at research size.

The larger scans are the reference scan, repeated in space by nearest neighbours or in its directions.
Name the cases to run, or none for all.
"""

import sys
import tempfile
from pathlib import Path

import nibabel
import numpy as np

from support import reference

from .timing import DATA, run

CASES = {
    "reference": {},
    "voxels": {"shape": (276, 276, 129)},
    "seeds": {"options": ["--seed-spacing", 0.464]},
    "realizations": {"options": ["--realizations", 2000]},
    "directions": {"volumes": 321},
    "research": {"shape": (145, 174, 145), "volumes": 288, "crop": (20, 0, 0)},
}


def write_scan(path, shape=None, volumes=None, crop=(0, 0, 0)):
    """Uncompressed 16-bit values. ``crop`` takes air off both ends, so that the head fills the grid."""
    image, stem = nibabel.load(DATA / reference.SCAN), str(DATA / reference.SCAN).removesuffix(".nii.gz")
    stored, size = np.asarray(image.dataobj.get_unscaled()), np.array(image.shape[:3]) - 2 * np.array(crop)
    shape = shape or tuple(size)
    scale = size / shape
    places = np.ix_(
        *(c + ((np.arange(n) + 0.5) * s).astype(int) for c, n, s in zip(crop, shape, scale, strict=True))
    )
    order = np.r_[0, 1 + np.arange((volumes or stored.shape[3]) - 1) % (stored.shape[3] - 1)]
    header = nibabel.Nifti1Header()
    header.set_data_dtype(stored.dtype)
    header.set_data_shape((*shape, len(order)))
    header.set_sform(image.affine @ nibabel.affines.from_matvec(np.diag(scale), crop + scale / 2 - 0.5), 1)
    with path.open("wb") as stream:
        header.write_to(stream)
        for volume in order:
            stream.write(stored[..., volume][places].tobytes(order="F"))
    for ending in (".bval", ".bvec"):
        np.savetxt(path.with_suffix(ending), np.atleast_2d(np.loadtxt(stem + ending))[:, order])


def main(folder, names):
    regions = ["--tumor", f"{DATA}/{reference.TUMOR}", "--threads", 2]
    scan = folder / "dwi.nii"
    for name in names:
        case = dict(CASES[name])
        options = case.pop("options", [])
        write_scan(scan, **case)
        command = [sys.executable, "-m", "dti_uncertainty", "plan", scan, *regions, *options]
        time, memory, _ = run([*command, "--out", folder / "plan"])
        size = scan.stat().st_size / 2**20
        print(f"{name}: {time:.1f} s, {memory:.0f} MB, {memory / size:.1f} times the scan's {size:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), sys.argv[1:] or CASES)
