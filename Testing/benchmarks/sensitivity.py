"""All features on a 64 x 64 grid of thresholds, beside tracking each cell directly with no feature."""

import tracemalloc
from dataclasses import replace

from dti_uncertainty import api
from dti_uncertainty.core.threads import Runner
from dti_uncertainty.core.tracking.fibers import buffers
from dti_uncertainty.core.tracking.rules import tracker_rules
from dti_uncertainty.measure.tumor import tumor_from_region
from dti_uncertainty.model.analysis.sensitivity import SensitivitySettings
from dti_uncertainty.workflows.scan import prepare
from dti_uncertainty.workflows.sensitivity import sensitivity_of
from support import reference

from .timing import DATA, best_time


def each_cell(scan, tract, settings, plane):
    """The bare kernel on both threads, with its tensors and buffers kept from cell to cell."""
    tracking = scan.tracking(tract, settings)
    anisotropies, angles = plane.axes()

    def rows(first):
        source, out = tracking.field.source(), buffers(tracking.rules, len(tracking.seeds))
        for fa in anisotropies[first::2]:
            for angle in angles:
                cell = replace(settings, min_fa=fa, max_angle=angle)
                rules = tracker_rules(cell, tract, scan.fit.rows.grid, False)
                tracking.field.follow(source, rules, tracking.seeds, out)

    scan.runner.each("", rows, [0, 1])


def main():
    settings, plane = api.Settings(method="deterministic"), SensitivitySettings()
    scan = prepare(api.read_dwi(DATA / reference.SCAN), settings, Runner(2))
    tumor = tumor_from_region(api.read_region(str(DATA / reference.TUMOR)))
    for name in reference.REGIONS:
        tract = reference.tract(name)
        sensitivity_of(scan, tract, settings, plane, tumor)
        ours = best_time(lambda t=tract: sensitivity_of(scan, t, settings, plane, tumor))
        direct = best_time(lambda t=tract: each_cell(scan, t, settings, plane), 1)
        tracemalloc.start()
        sensitivity_of(scan, tract, settings, plane, tumor)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{name}: {ours:.2f} s, each cell {direct:.1f} s: 1/{direct / ours:.0f}; {peak / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
