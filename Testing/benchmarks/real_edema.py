"""Does simulated free water around a tumor raise the lower bound in the reference scan? It should not."""

import itertools
import sys

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from dti_uncertainty import api
from support import reference
from support.edema import with_edema

from .timing import DATA

POSITIONS, RADIUS_MM = 12, 8.0

random = np.random.default_rng(int(sys.argv[1]) if sys.argv[1:] else 2027)
dwi = api.read_dwi(DATA / reference.SCAN)
deep = dwi.grid.centres()[ndimage.binary_erosion(api.fit(dwi).volumes["mask"].data, iterations=8)]
tracts = [reference.tract(name) for name in reference.REGIONS]
gaps = [
    KDTree(t.fibers.points).query(deep, distance_upper_bound=30)[0] - RADIUS_MM
    for t in api.track(dwi, tracts)
]
rises = []
for tract, gap in itertools.cycle(zip(tracts, gaps, strict=True)):
    tumor = api.Sphere(random.choice(deep[(gap > 9) & (gap < 17)]), RADIUS_MM)
    dry = api.plan(dwi, tumor, [tract]).tracts[0].distance_mm
    if (dry.lower_bound or 0) < 5:
        continue
    for share in (random.uniform(0.2, 0.5), random.uniform(0.6, 0.8)):
        wet = (
            api.plan(with_edema(dwi, tumor, share, random.uniform(8, 20)), tumor, [tract])
            .tracts[0]
            .distance_mm
        )
        rises.append([(wet.lower_bound or 0) - dry.lower_bound, (wet.low or np.nan) - dry.low])
        print(
            f"{tract.name}, bound {dry.lower_bound:.1f} mm, water {share:.0%}: {np.round(rises[-1], 1)}",
            flush=True,
        )
    if len(rises) == 2 * POSITIONS:
        break
for name, values in zip(("lower bound", "low"), np.transpose(rises), strict=True):
    print(f"{name}: {np.sum(values > 0.5)} of {len(values)} rose over 0.5 mm; most {np.nanmax(values):+.1f}")
