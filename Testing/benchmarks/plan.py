"""The default ``plan`` of the reference case and its parts, each beside MRtrix, all on two threads.

MRtrix would need many minutes, so its trackers get a part of the seeds and are scaled to all of them. Its
deconvolution runs once. Each figure is the median and range of the runs, in wall and in CPU seconds.
"""

import argparse
import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from dti_uncertainty import api
from dti_uncertainty.core.diffusion.deconvolution import Deconvolution
from dti_uncertainty.core.diffusion.shell import odf_shell
from dti_uncertainty.core.threads import chunks
from dti_uncertainty.measure.tumor import tumor_from_region
from dti_uncertainty.model.tracts.named import all_named_tracts
from dti_uncertainty.workflows.named import place_tracts
from dti_uncertainty.workflows.preparation import PreparedScan
from support import reference

from .timing import DATA, run

TRACT, SETTINGS = "right corticospinal", api.Settings(threads=2)
TENSOR_SEEDS, IFOD_SEEDS, PEAK_VOXELS = 8000, 250, 8000  # the parts of the work that are timed
FIBERS = 800  # asked of iFOD2 for each tract: as many as a plan saves of a whole tract, which is not all


def seconds(command):
    """Return a command's wall and CPU seconds."""
    cost = run(command)
    return np.array([cost.seconds, cost.cpu_seconds])


def mrtrix(*command):
    return seconds([*command, "-nthreads", 2, "-quiet", "-force"])


def timed(call):
    """Return a call's wall and CPU seconds."""
    start = np.array([time.perf_counter(), time.process_time()])
    call()
    return np.array([time.perf_counter(), time.process_time()]) - start


def plan(folder, **environment):
    """Return the wall and CPU seconds of the default job, and its peak memory."""
    inputs = [DATA / reference.SCAN, "--tumor", f"{DATA}/{reference.TUMOR}", "--threads", 2]
    cost = run([sys.executable, "-m", "dti_uncertainty", "plan", *inputs, "--out", folder], **environment)
    return np.array([cost.seconds, cost.cpu_seconds]), cost.megabytes


class Peers:
    """MRtrix's files for the uncorrected reference scan, with our mask and our named tracts' regions."""

    def __init__(self, folder):
        self.folder, self.scan = folder, PreparedScan.of(DATA / reference.SCAN, SETTINGS).for_tracking()
        tumor = tumor_from_region(api.read_region(f"{DATA}/{reference.TUMOR}"))
        self.regions = [self._regions(tract) for tract in place_tracts(self.scan, all_named_tracts(), tumor)]
        self.voxels = np.random.default_rng(0).permutation(np.argwhere(self.scan.fit.mask.data))
        stem, brain = str(DATA / reference.SCAN).removesuffix(".nii.gz"), self._mask(len(self.voxels))
        dwi, response, self.fod = (folder / name for name in ("dwi.mif", "response.txt", "fod.mif"))
        mrtrix("mrconvert", DATA / reference.SCAN, dwi, "-fslgrad", f"{stem}.bvec", f"{stem}.bval")
        self.response_time = mrtrix("dwi2response", "fa", dwi, response, "-mask", brain, "-scratch", folder)
        deconvolve = "dwi2fod", "csd", dwi, response, self.fod, "-lmax", 6, "-mask"
        start, self.fod_time = mrtrix(*deconvolve, self._mask(1)), mrtrix(*deconvolve, brain)
        self.fod_per_voxel = (self.fod_time - start) / len(self.voxels)

    def _mask(self, count):
        flags, path = np.zeros_like(self.scan.fit.mask.data), self.folder / f"mask-{count}.nii"
        flags[*self.voxels[:count].T] = True
        api.write_volume(replace(self.scan.fit.mask, data=flags), path)
        return path

    def _regions(self, tract):
        roles, flags = {"-seed_image": [tract.seed], "-include": tract.include, "-exclude": tract.exclude}, []
        for flag, regions in roles.items():
            for region in regions:
                flags += [flag, self.folder / f"{tract.id}-{len(flags)}.nii"]
                api.write_volume(region.volume, flags[-1])
        return flags

    def tensor_prob(self):
        """Return tckgen's time to start, and for each seed of the reference tract."""
        start, whole = (
            seconds(reference.tckgen_command(DATA, TRACT, "tensor_prob", count, self.folder / "a.tck", 2))
            for count in (1, TENSOR_SEEDS)
        )
        return start, (whole - start) / TENSOR_SEEDS

    def route(self):
        """Return the time of response, deconvolution and iFOD2.

        One fiber is added to those that each tract's seeds gave, which errs in MRtrix's favour.
        """
        track = "tckgen", self.fod, self.folder / "a.tck", "-select", 0, "-seeds"
        start, total = mrtrix(*track, 1, *self.regions[0]), self.response_time + self.fod_time
        for regions in self.regions:
            tracking = (mrtrix(*track, IFOD_SEEDS, *regions) - start).clip(0)
            total = total + start + tracking * FIBERS / (len(api.read_fibers(track[2])[0]) + 1)
        return total

    def per_voxel(self):
        """Return the time of dwi2fod and sh2peaks for each voxel."""
        search = "sh2peaks", self.fod, self.folder / "peaks.mif", "-mask"
        start, whole = (mrtrix(*search, self._mask(count)) for count in (1, PEAK_VOXELS))
        return self.fod_per_voxel + (whole - start) / PEAK_VOXELS


def bootstrap_per_seed(scan):
    """Return our time for one seed in one added realization, with its share of the map and the distance."""
    tumor = tumor_from_region(api.read_region(f"{DATA}/{reference.TUMOR}"))
    tract, few, many = reference.tract(TRACT), *(replace(SETTINGS, realizations=n) for n in (200, 800))
    short, long = (timed(lambda one=one: scan.ensemble(tract, one, tumor)) for one in (few, many))
    return (long - short) / (600 * len(scan.tracking(tract, SETTINGS).seeds))


def peaks_per_voxel(scan, voxels):
    model = Deconvolution(odf_shell(scan.dwi)[0], scan.fit, 6)

    def solve(part):
        model.peaks(model.signal(voxels[part]), 0.1)

    solve(slice(1))  # loads the kernels
    return timed(lambda: scan.runner.each("", solve, chunks(len(voxels), 2048))) / len(voxels)


def spread(values):
    low, median, high = np.quantile(values, [0, 0.5, 1])
    return f"{median:.4g} ({low:.4g} to {high:.4g})"


def main(folder, runs, with_first_run):
    peers, rows, peaks = Peers(folder), defaultdict(list), []
    scan, tract = peers.scan, reference.tract(TRACT)
    seeds = len(scan.tracking(tract, SETTINGS).seeds) * SETTINGS.realizations
    scan.ensemble(tract, replace(SETTINGS, realizations=2))  # loads the kernels
    cache = {"NUMBA_CACHE_DIR": str(folder / "cache")} if with_first_run else {}
    first, first_megabytes = plan(folder / "plan", **cache) if with_first_run else (None, None)
    for _ in range(runs):
        (job, megabytes), (start, per_seed) = plan(folder / "plan", **cache), peers.tensor_prob()
        peaks.append(megabytes)
        rows["the default job beside tensor_prob for one tract, s"].append((job, start + seeds * per_seed))
        rows["the default job beside MRtrix's route, s"].append((job, peers.route()))
        rows["the bootstrap per added seed, µs"].append((1e6 * bootstrap_per_seed(scan), 1e6 * per_seed))
        ours = peaks_per_voxel(scan, peers.voxels[: 8 * PEAK_VOXELS])
        rows["deconvolution and peaks per voxel, µs"].append((1e6 * ours, 1e6 * peers.per_voxel()))
        if with_first_run:
            rows["what the first run adds, beside a later run as its peer, s"].append((first - job, job))
    for name, pairs in rows.items():
        print(name)
        for clock, (own, peer) in zip(("wall", "CPU"), np.transpose(pairs), strict=True):
            print(f"  {clock}: ours {spread(own)}, peer {spread(peer)}, peer / ours {spread(peer / own)}")
    print(f"peak memory of all processes, MB: {spread(peaks)}")
    if with_first_run:
        print(f"  in the first run: {first_megabytes:.0f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3, help="how often each figure is measured")
    parser.add_argument("--warm", action="store_true", help="use the kernels' cache, and skip the first run")
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), flags.runs, not flags.warm)
