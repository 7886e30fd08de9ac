"""The bound of every named tract in virtual patients, beside the truth and a fixed 5 mm margin.

    python -m benchmarks.virtual_patients [FIRST LAST]

Each patient has a 30 ml mass with edema, which pushes or infiltrates. Its bound counts for every tract within
20 mm. To get more cases out of one head, balls that do not change the scan are measured too.
Patients 0 and 1 calibrate the widening of the courses, so the default is to measure on the next four.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from dti_uncertainty import api
from dti_uncertainty.measure.distance import TumorDistance
from dti_uncertainty.measure.tumor import tumor_from_region
from dti_uncertainty.measure.whole import nearest_parts
from dti_uncertainty.model.scans.patient import Patient
from dti_uncertainty.model.tracts.named import all_named_tracts
from dti_uncertainty.workflows.named import place_tracts
from dti_uncertainty.workflows.phantom import patient_phantom
from dti_uncertainty.workflows.preparation import PreparedScan
from dti_uncertainty.workflows.whole_tract import whole_tract

ATLAS = Path(__file__).resolve().parents[3] / "shared/data/hcp1065"
FILES = {
    "corticospinal": ("CorticospinalTract{}", "CorticobulbarTract{}"),
    "arcuate": ("ArcuateFasciculus{}",),
    "slf": ("SuperiorLongitudinalFasciculus{}_*",),
    "frontal-aslant": ("FrontalAslantTract{}",),
    "ifof": ("InferiorFrontoOccipitalFasciculus{}",),
    "ilf": ("InferiorLongitudinalFasciculus{}",),
    "uncinate": ("UncinateFasciculus{}",),
    "optic-radiation": ("OpticRadiation{}",),
}
PLACES = ((32, 22, 32), (-42, -52, 34), (46, -8, -22), (-20, 8, 52), (24, -62, 40), (-40, 28, 14))
TRUE_RADIUS_MM, NEAR_MM, BALL_MM = 2.0, 20.0, 8.0
SETTINGS = api.Settings(method="deterministic")


def patterns(tract_id):
    kind, _, side = tract_id.rpartition("-")
    return [name.format(side[0].upper()) for name in FILES[kind]]


def atlas():
    return {path.stem: list(api.read_fibers(path)[0]) for path in sorted(ATLAS.glob("*.tck"))}


def patient(number, lines, **changes):
    kind = ("displacing", "infiltrating")[number % 2]
    settings = api.PhantomSettings(free_water=0.6, random_seed=number, tumor=kind)
    return patient_phantom(
        settings, Patient(tumor_at=PLACES[number % len(PLACES)], tumor_ml=30, **changes), lines
    )


def measure(phantom):
    """Yield each tract's id, the mass's row, the share of its fibers near the truth, and the balls' rows."""
    scan = PreparedScan.of(phantom.dwi, SETTINGS).for_plan()[0]
    distance, random = TumorDistance(tumor_from_region(phantom.tumor)), np.random.default_rng(0)
    brain = scan.fit.mask.grid.to_ras(random.choice(np.argwhere(scan.fit.mask.data), 600))
    for tract in place_tracts(scan, all_named_tracts(), distance.tumor):
        whole, core = whole_tract(scan, tract, SETTINGS), scan.tracked(tract, SETTINGS).fibers
        true = KDTree(np.concatenate(list(phantom.truth.lines_of(*patterns(tract.id)))))
        within = np.mean(true.query(whole.fibers.points)[0] - TRUE_RADIUS_MM <= 4) if whole.fibers else np.nan
        truths = true.query(brain)[0] - TRUE_RADIUS_MM - BALL_MM
        centres = brain[(truths > 0) & (truths < NEAR_MM)]
        gaps = KDTree(whole.margin.surface.vertices).query(centres)[0] * ~api.Mask(
            whole.margin.mask
        ).contains(centres)
        cores = KDTree(core.points).query(centres)[0] if core else np.full(len(centres), np.nan)
        balls = np.column_stack(
            [truths[(truths > 0) & (truths < NEAR_MM)], gaps - BALL_MM, cores - BALL_MM - 5]
        ).clip(0)
        pair, bound = distance.closest_pair(core), nearest_parts(distance, whole)[0].distance_mm
        fixed = max(pair.distance_mm - 5, 0) if pair else np.nan
        yield tract.id, (phantom.truth.distance_to(*patterns(tract.id)), bound, fixed), within, balls


def row(name, cases):
    cells = []
    for column in (1, 2):
        slack = cases[:, 0] - cases[:, column]
        if not len(slack := slack[~np.isnan(slack)]):
            cells.append("none")
            continue
        cells.append(
            f"{np.mean(slack >= 0):.1%} of {len(slack)}, {np.median(slack):.1f}, {max(0, -slack.min()):.1f}"
        )
    return f"| {name} | {' | '.join(cells)} |"


def main(first=2, last=6):
    lines, masses, balls, within = atlas(), [], {}, []
    for number in range(first, last):
        for tract_id, mass, share, others in measure(patient(number, lines)):
            masses += [mass] if mass[0] < NEAR_MM else []
            within.append((share, mass[0] < 10))
            balls.setdefault(tract_id.rpartition("-")[0], []).append(others)
    print("Share that holds, median slack in mm, and the most by which it is over:\n")
    print("| cases | lower bound | fixed 5 mm margin |\n|---|---|---|")
    print(row("the masses", np.array(masses)))
    print(row("all balls", np.concatenate([cases for own in balls.values() for cases in own])))
    for kind, own in balls.items():
        print(row(f"balls, {kind}", np.concatenate(own)))
    excess = np.concatenate([cases[:, 1] - cases[:, 0] for own in balls.values() for cases in own])
    print(f"\nFor 97% of these balls, the widening would change by {np.percentile(excess, 97):+.1f} mm.")
    shares, beside = np.array(within).T
    for name, some in (("all tracts", shares), ("tracts within 10 mm of the mass", shares[beside > 0])):
        print(f"Points within 4 mm of the truth, {name}: {np.nanmean(some):.1%}, least {np.nanmin(some):.1%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
