"""The five boundary methods on the same phantoms: the table in docs/bundles.md.

Run from Testing/: python -m benchmarks.boundaries
"""

import argparse
import itertools

import numpy as np

from dti_uncertainty.model.analysis.boundary import BOUNDARY_METHODS, BoundarySettings
from dti_uncertainty.model.tracking.settings import Settings
from dti_uncertainty.workflows.boundary import boundary
from support.tubes import score, tube_fibers, tube_scan

APART = list(itertools.product((None, 30, 45, 60, 90), ("weak", "white"), (False, True))) * 2
PARALLEL = list(itertools.product((0,), ("weak", "white"), (False, True))) * 2


def measure(seed, degrees, surroundings, core_only):
    """Dice and mean surface error of each method."""
    tube, dwi = tube_scan(seed, surroundings, degrees)
    fibers = tube_fibers(tube, dwi, core_only)
    found = [boundary(dwi, fibers, method, BoundarySettings(), Settings()) for method in BOUNDARY_METHODS]
    scores = [score(tube, each.mask, each.surface.vertices) for each in found]
    codes = [notice.code for notice in found[0].warnings]
    print(
        seed, degrees, surroundings, core_only, len(fibers), np.round(scores, 2).tolist(), codes, flush=True
    )
    return scores


def row(title, scores):
    cells = (
        f"{dice.mean():.2f} / {dice.min():.2f} / {error.mean():.2f}"
        for dice, error in scores.transpose(1, 2, 0)
    )
    return f"| {title} ({len(scores)}) | {' | '.join(cells)} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=5000)
    cases = enumerate(APART + PARALLEL, parser.parse_args().first_seed)
    apart, parallel = np.split(np.array([measure(seed, *case) for seed, case in cases]), [len(APART)])
    _, surroundings, core_only = map(np.array, zip(*APART, strict=True))
    print(f"| Phantoms | {' | '.join(BOUNDARY_METHODS)} |\n|{'---|' * 6}")
    print(row("All", apart))
    print(row("Fibers fill the bundle", apart[~core_only]))
    print(row("Fibers in the core only", apart[core_only]))
    print(row("Weakly anisotropic surroundings", apart[surroundings == "weak"]))
    print(row("White-matter surroundings", apart[surroundings == "white"]))
    print(row("Apart: a parallel bundle touches", parallel))


if __name__ == "__main__":
    main()
