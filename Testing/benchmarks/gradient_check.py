"""The scan's check on the real scans with planted faults, and on phantoms that have none.

From Testing/: python -m benchmarks.gradient_check [real|phantoms]
"""

import sys
import time
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from dti_uncertainty import api
from dti_uncertainty.core.quality.gains import uneven_volumes
from dti_uncertainty.core.quality.orientation import judge_table
from dti_uncertainty.core.quality.rows import misfit_volumes
from dti_uncertainty.core.quality.sample import tissue_voxels
from dti_uncertainty.core.threads import Runner
from dti_uncertainty.model.progress import silent
from dti_uncertainty.model.scans.dwi import SQUARE
from dti_uncertainty.model.scans.gradients import repaired
from dti_uncertainty.model.scans.phantom import PHANTOM_PRESETS, PhantomSettings
from dti_uncertainty.workflows.preparation.check import check_fitted
from dti_uncertainty.workflows.scan import fit_scan
from support import faults
from support.tubes import tube_scan

from .timing import DATA


def fitted(dwi):
    return fit_scan(dwi, api.Settings(), Runner(1, silent))


def error_after_repair(scan, tissue, turn):
    """In degrees, or NaN if no repair is offered. A turned table turns the tensors, so none is refitted."""
    axes = scan.dwi.grid.affine[:3, :3] / scan.dwi.grid.spacing
    matrix = axes @ turn @ np.linalg.inv(axes)
    upper = np.triu_indices(3)
    change = (matrix @ np.eye(6)[:, SQUARE] @ matrix.T)[:, upper[0], upper[1]].astype(np.float32)
    repairs = judge_table(replace(scan.fit, tensors=scan.fit.tensors @ change), tissue)[1]
    if not repairs:
        return np.nan
    return faults.degrees_apart(repaired(faults.with_turned_table(scan.dwi, turn), repairs[0]), scan.dwi)


def real_scans():
    random, errors, seen = np.random.default_rng(1), defaultdict(list), defaultdict(list)
    for wrong, right in faults.WRONG_SCANS:
        given = faults.read(DATA, *wrong)
        mended = repaired(given, api.check(given).repair)
        print(wrong[1] or wrong[0], "repaired:", faults.same_table(mended, faults.read(DATA, *right)))
    for names in faults.GOOD_SCANS + faults.MORE_GOOD_SCANS:
        if names[0].endswith(".nhdr"):
            continue
        scan = fitted(dwi := faults.read(DATA, *names))
        start = time.process_time()
        check = check_fitted(scan)
        cost, codes = time.process_time() - start, [notice.code for notice in check.warnings]
        print(f"{names[0]}: {check.gradient_table}, {codes}, {cost:.2f} CPU s", flush=True)
        tissue, scheme = tissue_voxels(dwi, scan.fit, scan.baseline.data), scan.fit.scheme
        errors["flips and swaps"] += [error_after_repair(scan, tissue, turn) for turn in faults.WRONG_TURNS]
        for _ in range(3):
            for degrees in (6, 8, 10, 30):
                errors[f"{degrees}°"].append(
                    error_after_repair(scan, tissue, faults.some_turn(random, degrees))
                )
            both = faults.some_turn(random, 20) @ faults.WRONG_TURNS[random.integers(23)]
            errors["flip or swap, and 20°"].append(error_after_repair(scan, tissue, both))
            for kind in faults.ROW_FAULTS:
                given = faults.with_wrong_rows(dwi, kind, random)
                seen[kind].append(bool(misfit_volumes(given, scheme, tissue, (), 2)))
        count = len(dwi.b_values)
        for gain in (0.85, 1.15):
            for kind, volumes in (("one", [random.integers(1, count)]), ("half", range(count // 2, count))):
                seen[f"gain, {kind}"].append(
                    any(uneven_volumes(faults.with_gain(dwi, volumes, gain), scheme, tissue))
                )
    for kind, values in errors.items():
        print(
            f"{kind}: {np.isfinite(values).sum()} of {len(values)} suspect; after the repair a median "
            f"{np.nanmedian(values):.1f}° and at most {np.nanmax(values):.1f}° off"
        )
    for kind, flags in seen.items():
        print(f"{kind}: {sum(flags)} of {len(flags)} seen")


def phantoms(count=120):
    random, verdicts, warnings = np.random.default_rng(7), Counter(), Counter()
    for seed in range(count):
        settings = PhantomSettings(
            preset=PHANTOM_PRESETS[seed % 6],
            surroundings="head" if seed % 11 == 0 else str(random.choice(["weak", "white-matter"])),
            snr=float(random.choice([0, 10, 20, 40, 100])),
            directions=int(random.choice([6, 12, 20, 30])),
            voxel_size=float(random.choice([2, 2.5, 3])),
            slice_thickness=float(random.choice([0, 0, 4])),
            tilt=float(random.choice([0, 20])),
            random_seed=seed,
        )
        dwi = tube_scan(seed, "weak")[1] if seed % 5 == 4 else api.phantom(settings).dwi
        found = check_fitted(fitted(dwi))
        if found.warnings:
            print(settings, found.warnings, flush=True)
        verdicts[found.gradient_table] += 1
        warnings.update(notice.code for notice in found.warnings)
    print(f"{count} phantoms: {dict(verdicts)}; warnings: {dict(warnings)}")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("real", "phantoms"):
        {"real": real_scans, "phantoms": phantoms}[part]()
