"""How quickly and how well the brain template is fitted.

From Testing: python -m benchmarks.template [SHEET.png]
"""

import sys
import time

import numpy as np
from matplotlib.image import imsave
from scipy import ndimage

from dti_uncertainty import api
from dti_uncertainty.core.diffusion.measures import TensorMeasures
from dti_uncertainty.core.template.icbm import load_template
from dti_uncertainty.core.template.images import template_channels
from dti_uncertainty.core.threads import Runner
from support.heads import Head, apart, at, thick_slices, waves, white_points, with_mass

from .timing import DATA

SCANS = (
    "philips-15dir-b2000/dwi", "philips-32dir-b1000/dwi", "philips-t1-dwi/dwi", "siemens-tilted/ortho",
    "siemens-tilted/2axis", "siemens-rescan/ap_run1", "siemens-rescan/ap_run2", "siemens-distorted/ap",
    "siemens-distorted/pa", "uih-ap-pa/ap", "uih-ap-pa/pa", "canon-12dir/axial_ap_ortho",
    "canon-12dir/axial_pa_ortho",
)  # fmt: skip
MASSES = (
    ("philips-15dir-b2000/dwi", (32, -5, 32), 45),
    ("siemens-tilted/ortho", (-40, -30, 0), 30),
    ("canon-12dir/axial_pa_ortho", (25, 25, 15), 60),
)
GAPS_MM = (0, 5), (5, 15), (15, 200)


def read_scan(stem):
    corrected = DATA / f"{stem}.corrected.bvec"
    return api.read_dwi(DATA / f"{stem}.nii.gz", bvec=corrected if corrected.exists() else None)


def report(name, errors):
    print(f"{name}: median {np.median(errors):.1f} mm, 95th percentile {np.percentile(errors, 95):.1f} mm")


def overlay(head, fitted):
    """FA in white and fluid in blue, on five planes of the template, under its white matter's outline."""
    u, v = np.meshgrid(np.arange(-80, 80), np.arange(80, -80, -1))
    planes = (
        (0 * u + 5, 1.2 * u - 18, 1.2 * v),
        (u, 0 * u - 20, v + 8),
        (0.6 * u, 0.6 * v - 22, 0 * u - 14),
        (u, 1.15 * v - 18, 0 * u + 10),
        (0.8 * u, 0.8 * v - 20, 0 * u + 54),
    )
    places = np.hstack([np.stack(plane, axis=-1) for plane in planes])
    measures, points = TensorMeasures(head.fit, Runner(1)), fitted.to_patient(places)
    fa, fluid = 1.4 * at(measures.volume("fa"), points), at(measures.volume("md"), points) / 1.5e-3 - 0.6
    picture, white = (
        np.stack([fa, fa, np.maximum(fa, fluid)], axis=-1),
        at(load_template().white, places) > 0.5,
    )
    picture[white & ~ndimage.binary_erosion(white)] = (0.9, 0.2, 0.1)
    return picture.clip(0, 1)


def main():
    heads, fits = {stem: Head.of(read_scan(stem)) for stem in SCANS}, {}
    heads[SCANS[0]].template()  # loads the kernels
    for stem, head in heads.items():
        load_template.cache_clear()
        template_channels.cache_clear()
        start = time.process_time()
        fitted = fits[stem] = head.template()
        seconds, ml = time.process_time() - start, head.grid.voxel_volume / 1000
        print(
            f"{stem}: {seconds:.1f} CPU s with loading, agreement {fitted.agreement:.2f}, mask "
            f"{head.fit.mask.data.sum() * ml:.0f} ml, tight {fitted.brain.data.sum() * ml:.0f} ml",
            fitted.doubt,
        )
    if sys.argv[1:]:
        rows = [overlay(heads[stem], fits[stem]) for stem in SCANS]
        imsave(sys.argv[1], np.hstack([np.vstack(rows[:7]), np.vstack([*rows[7:], 0 * rows[0]])]))

    def scanned(stem):
        points = fits[stem].to_patient(white_points())
        return points[heads[stem].grid.contains(points)]

    def differences(stem, other, source_of=lambda points: points):
        points = scanned(stem)
        return apart(other.to_patient(fits[stem].to_template(source_of(points))), points)

    report("straight and tilted slices", differences("siemens-tilted/ortho", fits["siemens-tilted/2axis"]))
    report("5 mm slices", differences(SCANS[1], Head.of(thick_slices(read_scan(SCANS[1]))).template()))
    planted = [
        differences(stem, heads[stem].warped(waves(seed)).template(), waves(seed))
        for seed, (stem, _, _) in enumerate(MASSES)
    ]
    report("planted warps", np.concatenate(planted))
    for pushing in (0, 0.6):
        rows = []
        for stem, place, volume_ml in MASSES:
            centre, points = fits[stem].to_patient(place), scanned(stem)
            head, tumor, source_of = with_mass(heads[stem], fits[stem].brain, centre, volume_ml, pushing)
            fitted = head.template(tumor)
            placed = fitted.to_patient(fits[stem].to_template(source_of(points)))
            gaps = apart(points, centre) - np.cbrt(750 * volume_ml / np.pi)
            rows.append(
                [gaps, apart(placed, points), apart(fitted.pushed(placed), points), fitted.error_mm(placed)]
            )
            print(f"{volume_ml} ml, push {pushing}: fitted share {fitted.push.share} {fitted.doubt}")
        gaps, as_placed, as_pushed, estimates = np.hstack(rows)
        held = np.minimum(as_placed, as_pushed) < estimates
        for low, high in GAPS_MM:
            shell = (gaps > low) & (gaps <= high)
            report(f"  {low} to {high} mm from the mass, as placed", as_placed[shell])
            report(f"  {low} to {high} mm from the mass, as pushed", as_pushed[shell])
            print(f"  the better is within the estimate at {held[shell].mean():.1%}")


if __name__ == "__main__":
    main()
