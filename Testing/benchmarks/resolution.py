"""FA, fiber count and sheath volume against voxel size: generated at each, and simulated from 1.6 mm.

Each repeat has its own noise, surroundings and grid offsets. As in the paper, fibers follow by deflection.
"""

import numpy as np

from dti_uncertainty.model.tracking.settings import Settings
from dti_uncertainty.workflows.compare import compare
from support.resolutions import CASES, MINUTES, phantom_at

REPEATS = 6

for case in CASES:
    figures = []
    for seed in range(REPEATS):
        made = {size: phantom_at(case, size, seed) for size in MINUTES}
        scans = {f"scan {n}": phantom.dwi for n, phantom in enumerate(made.values())}
        found = compare(
            scans, made[1.6].tracts, Settings(method="tend"), voxel_sizes=list(MINUTES), register=False
        )
        figures.append([(r.mean_fa, r.fiber_count, r.sheath_mm3) for r in found.tracts[0].results])
    table = np.array(figures, float)
    print(f"{case}: mean (standard deviation) of {REPEATS} repeats")
    for variant, mean, sd in zip(found.variants, table.mean(axis=0), table.std(axis=0, ddof=1), strict=True):
        print(
            f"  {variant.voxel_mm[0]:.1f} mm {'simulated' if variant.simulated else 'generated'}: "
            f"FA {mean[0]:.3f} ({sd[0]:.3f}), {mean[1]:.0f} ({sd[1]:.0f}) fibers, "
            f"sheath {mean[2]:.0f} ({sd[2]:.0f}) mm³",
            flush=True,
        )
