"""The method csd beside the tensor and MRtrix's sd_stream, on the reference scan's corticospinal tracts.

Run from Testing/ as: python -m benchmarks.csd DATA_FOLDER [PICTURE.png]
With --per-voxel in place of the picture, it times only deconvolution and peaks, beside dwi2fod and sh2peaks.
Times are CPU seconds on one thread.
"""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import nibabel
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from dti_uncertainty import api
from dti_uncertainty.core.diffusion.deconvolution import Deconvolution
from dti_uncertainty.core.diffusion.response import single_fiber_response
from dti_uncertainty.core.diffusion.shell import odf_shell
from dti_uncertainty.core.threads import Runner
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.workflows.scan import prepare
from support import reference
from support.crossings import in_lateral_motor_area

REALIZATIONS, TIMED_VOXELS = 20, 10_000
SIDES = {"right corticospinal": 1, "left corticospinal": -1}
TENSOR, CSD = (api.Settings(method=method, threads=1) for method in ("wild-bootstrap", "csd"))


def mrtrix(*command):
    """Its CPU seconds."""
    start = sum(os.times()[2:4])
    quiet = ["-nthreads", "0", "-quiet", "-force"]
    subprocess.run([*map(str, command), *quiet], check=True, env=os.environ | {"MRTRIX_RNG_SEED": "1"})
    return sum(os.times()[2:4]) - start


def peer_odfs(data, scan, folder, voxels):
    stem = str(data / reference.SCAN).removesuffix(".nii.gz")
    dwi, mask, response = (folder / name for name in ("dwi.mif", "mask.nii", "response.txt"))
    api.write_volume(voxels, mask)
    mrtrix("mrconvert", data / reference.SCAN, dwi, "-fslgrad", f"{stem}.bvec", f"{stem}.bval")
    weights = single_fiber_response(odf_shell(scan.dwi)[0], scan.fit, 6)  # both deconvolve with the same
    scale = nibabel.load(data / reference.SCAN).dataobj.slope
    np.savetxt(response, [scale * weights * np.sqrt(4 * np.pi / (4 * np.arange(4) + 1))])
    return mrtrix("dwi2fod", "csd", dwi, response, folder / "odf.mif", "-mask", mask, "-lmax", 6)


def per_voxel(data):
    """MRtrix's time for a mask of one voxel, which goes into its start and its files, is taken off."""
    scan = prepare(api.read_dwi(data / reference.SCAN), TENSOR, Runner(1))
    voxels = np.random.default_rng(0).permutation(np.argwhere(scan.fit.mask.data))[:TIMED_VOXELS]
    model = Deconvolution(odf_shell(scan.dwi)[0], scan.fit, 6)
    model.peaks(model.signal(voxels[:1]), 0.1)  # compiles

    def peer(chosen, folder):
        mask = np.zeros_like(scan.fit.mask.data)
        mask[tuple(chosen.T)] = 1
        seconds = peer_odfs(data, scan, folder, replace(scan.fit.mask, data=mask))
        files = folder / "odf.mif", folder / "peaks.mif", "-mask", folder / "mask.nii"
        return np.array([seconds, mrtrix("sh2peaks", *files)])

    def ours():
        start = time.process_time()
        model.peaks(model.signal(voxels), 0.1)
        return time.process_time() - start

    with tempfile.TemporaryDirectory() as name:
        theirs = (peer(voxels, Path(name)) - peer(voxels[:1], Path(name))) * 1e6 / len(voxels)
    low, median, high = np.quantile([ours() for _ in range(7)], [0, 0.5, 1]) * 1e6 / len(voxels)
    print(f"µs a voxel: {median:.1f} ({low:.1f} to {high:.1f}); dwi2fod and sh2peaks: {theirs.round()}")
    print(f"{theirs.sum() / median:.0f} times as fast")


def sd_stream(name, seeds, folder):
    rules = f"-algorithm sd_stream -step 1 -angle 45 -minlength 20 -maxlength 250 -select 0 -seeds {seeds}"
    regions = "-seed_sphere", reference.REGIONS[name][0], "-mask", folder / "mask.nii"
    seconds = mrtrix("tckgen", folder / "odf.mif", folder / "peer.tck", *rules.split(), *regions)
    return api.read_fibers(folder / "peer.tck")[0], seconds


def own(scan, tract, settings, realizations):
    start = time.process_time()
    tracking = scan.tracking(tract, settings, probabilistic=len(realizations) > 1)
    fibers = Bundle.joined(chunk.bundle() for n in realizations for chunk in tracking.realization(n))
    return fibers, time.process_time() - start


def draw(axes, title, fibers, scan):
    plane = np.stack(np.meshgrid(np.arange(-70, 70), [-18], np.arange(-74, 74), indexing="ij"), axis=-1)[:, 0]
    fa = scan.measures.volume("fa")
    index = np.clip(np.rint(fa.grid.to_index(plane.reshape(-1, 3))), 0, np.array(fa.grid.shape) - 1)
    image = fa.data[tuple(index.astype(int).T)].reshape(plane.shape[:2])
    axes.imshow(image.T, origin="lower", extent=(-70, 70, -74, 74), cmap="gray", vmax=1.5)
    axes.add_collection(LineCollection([f[:, ::2] for f in fibers], colors="gold", lw=0.3, alpha=0.3))
    axes.set(title=title, xlabel="R (mm)", ylabel="S (mm)")


def main(data, picture=None):
    scan = prepare(api.read_dwi(data / reference.SCAN), TENSOR, Runner(1))
    shown = {}
    for settings in (TENSOR, CSD):  # compiles
        own(scan, reference.tract("right corticospinal"), settings, [None])
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        print(f"dwi2fod: {peer_odfs(data, scan, folder, scan.fit.mask):.1f} s", flush=True)
        for name, side in SIDES.items():
            tract = replace(reference.tract(name), include=())
            fresh = replace(scan, fit=replace(scan.fit))  # so that csd's time includes its response
            found = {
                "tensor": own(fresh, tract, TENSOR, [None]),
                "csd": own(fresh, tract, CSD, [None]),
                "sd_stream": sd_stream(name, len(scan.tracking(tract, TENSOR).seeds), folder),
                "tensor, bootstrap": own(fresh, tract, TENSOR, range(REALIZATIONS)),
                "csd, bootstrap": own(fresh, tract, CSD, range(REALIZATIONS)),
            }
            for method, (fibers, seconds) in found.items():
                lateral = np.mean([in_lateral_motor_area(f, side).any() for f in fibers])
                volume = len(np.unique(np.rint(fibers.points / 2), axis=0)) * 0.008
                print(f"{name}, {method}: {lateral:.1%} lateral, {volume:.0f} ml, {seconds:.2f} s")
                shown.setdefault(method, []).extend(fibers.thinned(2000))
    if picture:
        figure = Figure(figsize=(15, 10), layout="constrained")
        for place, (method, fibers) in enumerate(shown.items()):
            draw(figure.add_subplot(2, 3, place + 1), method, fibers, scan)
        figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    if sys.argv[2:] == ["--per-voxel"]:
        per_voxel(Path(sys.argv[1]))
    else:
        main(Path(sys.argv[1]), *sys.argv[2:])
