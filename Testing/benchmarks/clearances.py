"""The resection map and trajectories: their speed on the reference case, and their truth on phantoms.

Run it with "speed", or with the number of phantoms.
"""

import sys
import time

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from dti_uncertainty import api
from dti_uncertainty.core.phantom.tube import Tube
from dti_uncertainty.measure.clearances import Clearances, with_resection, with_trajectories, with_tumor
from dti_uncertainty.measure.tumor import tumor_from_occupancy
from dti_uncertainty.model.geometry.course import evenly_spaced
from dti_uncertainty.workflows.plan import plan_prepared
from dti_uncertainty.workflows.preparation import PreparedScan
from dti_uncertainty.workflows.validation.cases import draw_case
from support import reference

from .timing import DATA

RANDOM_SEED, NEEDLES = 20, 5


def cpu_ms(call, *arguments, **keywords):
    start = time.process_time()
    call(*arguments, **keywords)
    return 1000 * (time.process_time() - start)


def speed(plan):
    """Beside SciPy's distance transform of a volume as large as the scan's, in voxels of 1 mm."""
    grid, random = plan.scan.fa.grid, np.random.default_rng(0)
    outside = np.ones(np.rint(grid.shape * grid.spacing).astype(int), bool)
    outside[100:120, 100:120, 70:90] = False
    times = {"SciPy's transform": [cpu_ms(ndimage.distance_transform_edt, outside) for _ in range(3)]}
    kept, drawn = Clearances(plan.tracts), plan.tumor.occupancy.cropped(12)
    times["a plan's own map"] = [cpu_ms(with_resection, plan, kept)]

    def edit(voxels):
        with_tumor(plan, tumor_from_occupancy(api.Volume(voxels, drawn.grid), "edited"), kept)

    kept.bounds(plan.tumor)
    spots = random.choice(plan.tumor.surface.vertices, 7)
    strokes = [np.linalg.norm(drawn.grid.centres() - spot, axis=-1) < 5 for spot in spots]
    times["a stroke of radius 5 mm"] = [cpu_ms(edit, (drawn.data > 0) | stroke) for stroke in strokes]
    times["preparing for edits"] = [cpu_ms(kept.prepare, plan.tumor)]
    grown = [ndimage.binary_dilation(drawn.data, iterations=n) for n in range(1, 6)]
    times["then growing by 1 mm all round"] = [cpu_ms(edit, voxels) for voxels in grown]
    needles = [api.Trajectory(spot + random.normal([20, 10, 50], 10), spot) for spot in spots]
    times["a moved trajectory"] = [
        cpu_ms(with_trajectories, plan, [n], kept, approaches=False) for n in needles
    ]
    times["with the brain's surface"] = [cpu_ms(with_trajectories, plan, [n], kept) for n in needles]
    for name, values in times.items():
        print(f"{name}: median {np.median(values):.0f} ms, longest {max(values):.0f} ms")


def true_distances(truth, points):
    """From the phantom's own tract, which is a tube or a bundle of strands."""
    if truth.bundles:
        tube = Tube(truth.bundles[0])
        return np.array([tube.distance(point) for point in points])
    strands = truth.strands[0]
    samples = np.concatenate([evenly_spaced(line, 600) for line in strands.lines])
    return (KDTree(samples).query(points)[0] - strands.radius_mm).clip(0)


def phantom_case(number):
    """Return by name the pairs of figure and truth, or None for a case without a bound."""
    _, phantom, tract = draw_case(RANDOM_SEED, number)
    prepared = PreparedScan.of(phantom.dwi, api.Settings(realizations=1, threads=1))
    plan = plan_prepared(prepared, phantom.tumor, [tract], with_sensitivity=False)
    if (bound := plan.tracts[0].distance_mm.lower_bound) is None:
        assert not any(level.clear_ml for level in plan.resection.levels)
        return None
    pairs, random = {"bound": [(bound, phantom.true_distance_mm)]}, np.random.default_rng(number)
    values = plan.resection.distances
    within = ~np.isnan(values.data)
    rows = random.permutation(within.sum())[:1500]
    truth = true_distances(phantom.truth, values.grid.centres()[within][rows])
    for level in plan.resection.levels:  # on the same voxels, so that sampling decides nothing
        shares = [(one >= level.clearance_mm).mean() for one in (values.data[within][rows], truth)]
        pairs[f"clear share at {level.clearance_mm:g} mm"] = [shares]
    centre, clearances = plan.tumor.surface.vertices.mean(axis=0), Clearances(plan.tracts)
    for name, scatter_mm in (("needle to the tumor", 0), ("needle to a point nearby", 10)):
        ways = random.normal(size=(NEEDLES, 3))
        targets = centre + random.normal(0, scatter_mm, (NEEDLES, 3))
        entries = targets + 30 * ways / np.linalg.norm(ways, axis=1, keepdims=True)
        pairs[name] = [
            (
                clearances.trajectory(api.Trajectory(entry, target), plan.settings).lower_bound,
                true_distances(phantom.truth, np.linspace(entry, target, 120)).min(),
            )
            for entry, target in zip(entries, targets, strict=True)
        ]
    return pairs


def coverage(count):
    cases = list(filter(None, map(phantom_case, range(count))))
    print(f"{len(cases)} of {count} cases have a bound")
    for name in cases[0]:
        slack = np.diff(np.concatenate([case[name] for case in cases]), axis=1).ravel()
        print(
            f"{name}: at or under the truth in {(slack >= -1e-9).sum()} of {len(slack)}; "
            f"median {np.median(slack):.2f} under, at worst {max(-slack.min(), 0):.2f} over"
        )


if __name__ == "__main__":
    if sys.argv[1:] == ["speed"]:
        speed(
            api.plan(DATA / reference.SCAN, f"{DATA}/{reference.TUMOR}", None, api.Settings(realizations=2))
        )
    else:
        coverage(int(sys.argv[1]) if sys.argv[1:] else 32)
