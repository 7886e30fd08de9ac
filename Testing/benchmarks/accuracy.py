"""Tracking accuracy at the settings of table 4 in Klein and others (2010), for docs/phantoms.md.

Run from Testing/: python -m benchmarks.accuracy
"""

import itertools
from dataclasses import replace

import numpy as np

from dti_uncertainty import api
from dti_uncertainty.core.phantom.generate import generate
from dti_uncertainty.core.phantom.kernel import half_radius
from dti_uncertainty.core.phantom.presets import CORTICOSPINAL
from dti_uncertainty.core.phantom.schemes import pulsed_b_value, single_shell
from dti_uncertainty.core.phantom.tube import Tube
from dti_uncertainty.model.scans.phantom import (
    SURROUNDINGS,
    WHITE_MATTER,
    Acquisition,
    Anatomy,
    PhantomBundle,
)

SEED_MM, REPEATS = 25, 3
BUNDLE = PhantomBundle(CORTICOSPINAL, half_radius(12, 0.5), 0.5, WHITE_MATTER)
TUBE = Tube(BUNDLE)


def scan(snr, random_seed):
    grid = api.Grid.covering(CORTICOSPINAL.min(axis=0) - 14, CORTICOSPINAL.max(axis=0) + 14, 1.0)
    acquisition = Acquisition(grid, *single_shell(6, pulsed_b_value(20, 35, 40)), snr)
    bundle = replace(BUNDLE, regions_at=(SEED_MM / TUBE.length, 0.9))
    return generate(Anatomy((bundle,), SURROUNDINGS["white-matter"]), acquisition, random_seed)


def measure(made, seed_radius, selected):
    (tract,) = made.tracts
    tract = api.Tract("t", api.Sphere(tract.seed.centre, seed_radius), tract.include if selected else ())
    result = api.accuracy(api.track(made.dwi, [tract])[0].fibers, made.truth)
    inside = (result.fibers > 0) & (result.fibers_outside == 0)
    lengths = [result.length_to_leaving_mm(share) for share in (0, 0.5)]
    border = np.median(result.border_mm[inside]) if inside.any() else np.nan
    return [*(np.inf if length is None else length for length in lengths), border, result.margin_mm]


def in_words(values):
    low, high = ("never" if np.isinf(v) else f"{v:.1f}" for v in (min(values), max(values)))
    return "-" if np.isnan(values).any() else low if low == high else f"{low} to {high}"


def main():
    print(f"Radius {BUNDLE.radius_mm:.2f} mm, length {TUBE.length:.0f} mm; range over {REPEATS} scans")
    print("| SNR | seed radius | fibers | first leaves | half have left | to the border | margin |")
    print("|---|---|---|---|---|---|---|")
    for snr in (100, 25):
        scans = [scan(snr, n) for n in range(REPEATS)]
        for radius, selected in itertools.product((3, 5), (False, True)):
            columns = np.transpose([measure(made, radius, selected) for made in scans])
            cells = [snr, radius, "arriving" if selected else "all", *map(in_words, columns)]
            print("| " + " | ".join(map(str, cells)) + " |")


if __name__ == "__main__":
    main()
