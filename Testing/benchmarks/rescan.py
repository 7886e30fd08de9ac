"""Two scans of one head: how often does one's distance fall in the other's interval, and above its bound?

The scans are used as they are, in scanner coordinates, so any head motion counts against the intervals.
"""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from dti_uncertainty import api

from .timing import DATA

POSITIONS, RADIUS_MM = 10, 8.0  # per side
HEADS = {  # model-chosen seed and include spheres for the two corticospinal tracts
    ("siemens-rescan/ap_run1", "siemens-rescan/ap_run2"): [
        ("-20,-6,-44,6", "-28,-12,10,18"),
        ("10,-3,-44,6", "14,-10,10,18"),
    ],
    ("siemens-tilted/ortho", "siemens-tilted/2axis"): [
        ("-15,17,-32,6", "-20,8,24,18"),
        ("17,17,-32,6", "20,8,24,18"),
    ],
}

random = np.random.default_rng(2027)
for names, sides in HEADS.items():
    scans = [api.read_dwi(DATA / f"{name}.nii.gz") for name in names]
    deep = scans[0].grid.centres()[
        ndimage.binary_erosion(api.fit(scans[0]).volumes["mask"].data, iterations=5)
    ]
    rows = []
    for seed, include in sides:
        tract = api.Tract("corticospinal", seed, (include,))
        gaps = KDTree(api.track(scans[0], [tract])[0].fibers.points).query(deep)[0] - RADIUS_MM
        for centre in random.choice(deep[(gaps > 2) & (gaps < 15)], POSITIONS, replace=False):
            pair = [
                api.plan(scan, api.Sphere(centre, RADIUS_MM), [tract]).tracts[0].distance_mm for scan in scans
            ]
            for own, other in (pair, pair[::-1]):
                inside = other.low <= own.deterministic <= other.high
                rows.append(
                    [inside, own.deterministic >= (other.lower_bound or 0), abs(own.median - other.median)]
                )
    inside, above, apart = np.transpose(rows)
    print(
        f"{names[0].split('/')[0]}: of {len(rows)} deterministic distances, {inside.sum():.0f} lie within the"
    )
    print(f"  other scan's low to high, {above.sum():.0f} at or above its bound;")
    print(f"  medians differ by a median of {np.median(apart):.1f} mm", flush=True)
