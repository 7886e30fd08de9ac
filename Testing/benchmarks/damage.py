"""Does damage to the reference scan, or edema in it, raise a named tract's bound? It should not.

python -m benchmarks.damage [TRIALS PER KIND]

Each trial damages a place on one of the tracts. Bounds are compared for balls within 20 mm of a tract.
"""

import sys

import numpy as np

from dti_uncertainty import api
from dti_uncertainty.measure.clearances import Clearances
from dti_uncertainty.measure.tumor import tumor_from_region
from support import damage, reference
from support.edema import with_edema

from .timing import DATA

TRACTS = ["corticospinal-right", "arcuate-left", "optic-radiation-right", "frontal-aslant-left"]
SETTINGS = api.Settings(method="deterministic")
BALLS, BALL_MM, NEAR_MM, MOST_RISE_MM = 100, 6.0, 20.0, 1.5
SPECK = api.Sphere((30, 20, 25), 2)  # a plan needs a tumor, and this one pushes nothing


def edema(dwi, place, random):
    return with_edema(dwi, api.Sphere(place, 4), random.uniform(0.2, 0.8), random.uniform(8, 20))


def bounds(plan, balls):
    """Return a row for each ball and a column for each tract, with NaN for a bound that is withheld."""
    clearances = Clearances(plan.tracts)
    return np.array([[one.lower_bound for one in clearances.bounds(ball)] for ball in balls], float)


def main(trials=3):
    dwi, random = api.read_dwi(DATA / reference.SCAN), np.random.default_rng(0)
    intact = api.plan(dwi, SPECK, TRACTS, SETTINGS)
    centres = intact.scan.mask.grid.to_ras(random.choice(np.argwhere(intact.scan.mask.data), BALLS))
    balls = [tumor_from_region(api.Sphere(centre, BALL_MM)) for centre in centres]
    before = bounds(intact, balls)
    print(f"| damage | scans without a bound | bounds | rose by over {MOST_RISE_MM} mm | most |")
    for kind in (*damage.KINDS, edema):
        rises = []
        for trial in range(trials):
            place = random.choice(intact.tracts[trial % len(TRACTS)].whole.fibers.points)
            try:
                tumor = api.Sphere(place, 2) if kind is damage.cropping else SPECK  # it must be in the scan
                plan = api.plan(kind(dwi, place, random), tumor, TRACTS, SETTINGS)
            except api.InputError:
                rises.append(np.empty(0))
                continue
            rise = (bounds(plan, balls) - before)[before < NEAR_MM]
            rises.append(rise[~np.isnan(rise)])
        every, withheld = np.concatenate(rises), sum(not len(rise) for rise in rises)
        figures = f"{len(every)} | {np.sum(every > MOST_RISE_MM)} | {every.max(initial=0):.1f} mm"
        print(f"| {kind.__name__.replace('_', ' ')} | {withheld} of {trials} | {figures} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
