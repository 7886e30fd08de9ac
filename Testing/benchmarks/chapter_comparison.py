"""Sheath volumes by deflection, variational noise and Bayesian tracking, after Klein et al. (2010).

Fiber counts are matched by a fair sample of each probabilistic method's fibers. Bayesian tracking takes
each voxel's noise from its residuals, so variational noise is given the level of the residuals in the tract.
"""

from dataclasses import replace

import numpy as np

from dti_uncertainty import api
from dti_uncertainty.core.boundary.envelopes import sheath
from dti_uncertainty.core.diffusion.linearized import linearize
from dti_uncertainty.core.threads import Runner
from dti_uncertainty.workflows.scan import fit_scan
from dti_uncertainty.workflows.track import track_scan
from support import reference

from .timing import DATA

SETTINGS, RUNNER, DRAWS = api.Settings(base_method="tend", realizations=30), Runner(1), 3


def voxels(fibers):
    return np.unique(np.rint(scan.dwi.grid.to_index(fibers.points)).astype(int), axis=0)


def measured(fibers):
    """The sheath's volume in ml, and the whole millimetres that it holds."""
    found = sheath(fibers, api.BoundarySettings(), RUNNER)
    inside = found.mask.grid.to_ras(np.argwhere(found.mask.data))
    return found.volume_mm3 / 1000, set(map(tuple, np.floor(inside + 1e-3).astype(int).tolist()))


scan = fit_scan(api.read_dwi(DATA / reference.SCAN), SETTINGS, RUNNER)
variances = scan.fit.volume(linearize(scan.dwi, scan.fit, SETTINGS.fit_method, RUNNER).variances()).data
for name in reference.REGIONS:
    tract = reference.tract(name)
    deflected = track_scan(scan, tract, replace(SETTINGS, method="tend")).fibers
    level = 100 * float(np.sqrt(np.median(variances[tuple(voxels(deflected).T)])))
    volume = measured(deflected)[0]
    print(f"{name}: {len(deflected)} fibers, noise {level:.1f}%; tend {volume:.1f} ml")
    matched, shapes = replace(SETTINGS, noise_level=level, kept_fibers=len(deflected)), []
    for label, change in {
        "variational noise on tend": {"method": "variational-noise"},
        "variational noise on the eigenvector": {
            "method": "variational-noise",
            "base_method": "deterministic",
        },
        "bayesian": {"method": "bayesian", "base_method": "deterministic"},
    }.items():
        bundles = [
            track_scan(scan, tract, replace(matched, random_seed=n, **change)).fibers for n in range(DRAWS)
        ]
        if any(len(bundle) < len(deflected) for bundle in bundles):
            raise SystemExit(f"Too few fibers by {label} to match the count. Raise the realizations.")
        volumes, insides = zip(*map(measured, bundles), strict=True)
        shapes.append(insides[0])
        spread, gain = f"{min(volumes):.1f} to {max(volumes):.1f}", np.mean(volumes) / volume - 1
        print(f"  {label}: {np.mean(volumes):.1f} ml ({spread}), {gain:+.0%}", flush=True)
    dice = [2 * len(shape & shapes[2]) / (len(shape) + len(shapes[2])) for shape in shapes[:2]]
    print(f"  Dice with bayesian: {dice[0]:.2f} on tend, {dice[1]:.2f} on the eigenvector", flush=True)
