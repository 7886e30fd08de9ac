"""The named tracts in real scans: what is found, how far it lies from its course, and how well it repeats.

python -m benchmarks.named_tracts [SHEET.png]
"""

import sys
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from dti_uncertainty import api
from dti_uncertainty.core.whole.parts import search_courses, whole_named_tract
from dti_uncertainty.model.geometry.grid import transform_points
from dti_uncertainty.model.scans.anatomy import Anatomy
from dti_uncertainty.model.tracts.named import all_named_tracts
from dti_uncertainty.workflows.named import place_tracts
from dti_uncertainty.workflows.preparation import PreparedScan
from dti_uncertainty.workflows.scan import register

DATA = Path(__file__).resolve().parents[3] / "shared/data"
SCANS = (
    "philips-32dir-b1000/dwi",
    "philips-t1-dwi/dwi",
    "philips-15dir-b2000/dwi",
    "siemens-tilted/ortho",
    "siemens-tilted/2axis",
    "siemens-rescan/ap_run1",
    "siemens-rescan/ap_run2",
    "siemens-distorted/ap",
    "siemens-distorted/pa",
    "canon-12dir/axial_pa_ortho",
)
PAIRS = (SCANS[3:5], SCANS[5:7])
SETTINGS = api.Settings(method="deterministic", correct="auto")
BALL_MM, NEAR_MM = 8.0, 20.0


def wholes_of(name, errors):
    """Return the scan and its whole tracts by id, and add each found course's offsets to ``errors``."""
    scan = PreparedScan.of(DATA / f"{name}.nii.gz", SETTINGS).for_plan()[0]
    tracts = place_tracts(scan, all_named_tracts())
    searches = {tract.id: search_courses(scan.peaks, tract, scan.runner) for tract in tracts}
    for tract_id, own in searches.items():
        for search in (search for search in own if search.best.status == "found"):
            errors[tract_id.rpartition("-")[0], search.course.part] += offsets(search)
    limit, runner = scan.peaks.limit, scan.runner
    return scan, {
        t.id: whole_named_tract(t, searches[t.id], searches[t.twin.id], limit, runner) for t in tracts
    }


def offsets(search):
    """At each point of a course, how far the middle of its fibers lies to the side of it."""
    line, points = search.course.points, search.best.fibers.thinned(100).points
    nearest, tangents = KDTree(line).query(points)[1], np.gradient(line, axis=0)
    return [
        np.linalg.norm(np.cross(points[nearest == n].mean(axis=0) - line[n], tangents[n]))
        / np.linalg.norm(tangents[n])
        for n in range(len(line))
        if (nearest == n).sum() > 50
    ]


def differences(first, second):
    """Between the bounds of two scans of one head, for balls within 20 mm of a tract."""
    (scan, wholes), (other, other_wholes) = first, second
    back = np.linalg.inv(register(other.dwi, Anatomy(scan.baseline, "first"), SETTINGS).matrix)
    centres = scan.fit.mask.grid.to_ras(np.random.default_rng(0).choice(np.argwhere(scan.fit.mask.data), 600))
    for tract_id in wholes:
        a, b = (
            (
                KDTree(margin.surface.vertices).query(at)[0] * ~api.Mask(margin.mask).contains(at) - BALL_MM
            ).clip(0)
            for margin, at in (
                (wholes[tract_id].margin, centres),
                (other_wholes[tract_id].margin, transform_points(back, centres)),
            )
        )
        yield from np.abs(a - b)[(a + b > 2) & (a + b < 2 * NEAR_MM)]


def draw(row, name, wholes):
    """One column per tract: the projection tracts from the front, the optic radiation from above."""
    middle = np.concatenate([whole.fibers.points for whole in wholes.values()]).mean(axis=0)
    kinds = dict.fromkeys(tract_id.rpartition("-")[0] for tract_id in wholes)
    for axes, kind in zip(row, kinds, strict=True):
        plane = {"corticospinal": [0, 2], "frontal-aslant": [0, 2], "optic-radiation": [0, 1]}.get(
            kind, [1, 2]
        )
        for side, colour, lift in (("left", "#0072B2", 35), ("right", "#D55E00", -35)):
            shift = -middle[plane] + [0, lift if plane == [1, 2] else 0]
            lines = [fiber[::3, plane] + shift for fiber in wholes[f"{kind}-{side}"].fibers.thinned(150)]
            axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.25))
        axes.set(xlim=(-90, 90), ylim=(-80, 80), aspect=1, xticks=[], yticks=[])
        axes.set_title(kind if name == SCANS[0] else "", fontsize=8)
    row[0].set_ylabel(name.replace("/", "\n"), fontsize=6)


def main(sheet=None):
    figure, errors, kept = Figure((12, 1.35 * len(SCANS)), layout="constrained"), defaultdict(list), {}
    print(
        "| scan | tracts with fibers | with a part found | corticospinal tracts with a part found | parts |\n"
        + "|---" * 5
        + "|"
    )
    for row, name in zip(figure.subplots(len(SCANS), 8), SCANS, strict=True):
        scan, wholes = wholes_of(name, errors)
        kept |= {name: (scan, wholes)} if any(name in pair for pair in PAIRS) else {}
        found = [key for key, whole in wholes.items() if any(part.status == "found" for part in whole.parts)]
        states = Counter(part.status for whole in wholes.values() for part in whole.parts)
        counts = (
            sum(bool(w.fibers) for w in wholes.values()),
            len(found),
            sum("spinal" in key for key in found),
        )
        print(f"| {name} | {' | '.join(map(str, counts))} | {dict(states)} |", flush=True)
        draw(row, name, wholes)
    for pair in PAIRS:
        apart = list(differences(*map(kept.get, pair)))
        print(
            pair,
            len(apart),
            "positions; median and 90th percentile:",
            np.percentile(apart, [50, 90]).round(2),
        )
    print(
        "95th percentile of the offset:",
        {key: round(np.percentile(mm, 95), 1).item() for key, mm in errors.items()},
    )
    if sheet:
        figure.savefig(sheet, dpi=90)


if __name__ == "__main__":
    main(*sys.argv[1:])
