"""The phantom module's jobs. A ``recipe`` is the keywords of ``workflows.phantom.phantom``."""

from pathlib import Path
from typing import Any

import numpy as np

from ...core.phantom.tube import Tube
from ...core.phantom.tumor import displaced, outside_mm, undisplaced
from ...core.threads import Runner
from ...measure.isosurface import iso_surface
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Grid, Volume
from ...model.progress import Progress
from ...model.scans.phantom import Accuracy, PhantomBundle, PhantomTumor, Truth
from ...model.tracking.settings import Settings
from ...workflows.accuracy import accuracy as measure_accuracy
from ...workflows.phantom import phantom
from ...workflows.phantom_files import save_phantom, tumor_voxels
from ...workflows.scan import fit_scan
from . import job

_REACH_MM = 2.0  # to either side of a bundle's border; its surface is interpolated in between


@job
def generate(progress: Progress, **recipe: Any) -> dict[str, Any]:
    """Return the dwi, its summary, the tumor as a mask, the tracts, the truth and its bundles' shapes."""
    made = phantom(**recipe, progress=progress)
    tumor = made.truth.tumor
    summary = fit_scan(made.dwi, Settings(), Runner(0, progress)).summary()
    progress("Drawing the truth", 0, 0)
    return {
        "dwi": made.dwi,
        "summary": summary,
        "tumor": tumor and tumor_voxels(tumor),
        "tracts": made.tracts,
        "truth": made.truth,
        "shapes": [_shape(bundle, tumor) for bundle in made.truth.bundles],
    }


@job
def save(progress: Progress, folder: Path, **recipe: Any) -> None:
    """Write what the command line's ``phantom`` writes, in place of an earlier phantom."""
    made = phantom(**recipe, progress=progress)
    progress("Writing the phantom", 0, 0)
    save_phantom(made, folder)


@job
def accuracy(progress: Progress, fibers: Bundle, truth: Truth, bundle: str) -> Accuracy:
    """Return what the command line's ``accuracy`` computes."""
    progress("Measuring the fibers", 0, 0)
    return measure_accuracy(fibers, truth, bundle)


def _shape(bundle: PhantomBundle, tumor: PhantomTumor | None) -> dict[str, Any]:
    """Return the bundle as the tumor left it: its backbone, and its surface and mask from 1 mm voxels."""
    tube = Tube(bundle)
    backbone, reach = displaced(tube.points, tumor), float(tube.radii.max()) + _REACH_MM
    room = reach + (tumor.radius_mm if tumor else 0)
    grid = Grid.covering(tube.points.min(axis=0) - room, tube.points.max(axis=0) + room)
    centres = grid.centres().reshape(-1, 3)
    origins = undisplaced(centres, tumor)
    nearby = tube.near(origins, reach + _REACH_MM)
    depth = tube.locate(origins[nearby]).depth
    if tumor:
        depth = np.minimum(depth, outside_mm(centres[nearby], tumor))
    raised = np.zeros(len(centres), np.float32)
    raised[nearby] = np.maximum(depth + _REACH_MM, 0)
    field = Volume(raised.reshape(grid.shape), grid)
    return {
        "backbone": Bundle.from_fibers([backbone]),
        "surface": iso_surface(field, _REACH_MM),
        "mask": Volume(field.data >= _REACH_MM, grid).cropped(1),
    }
