"""The step that finds where a scan lies in the anatomy."""

import numpy as np

from ...core.threads import Runner
from ...measure.moving import moved
from ...model.scans.anatomy import Anatomy, Registration
from ...model.tracking.settings import Settings
from ..registration import register
from .step import Source, step


@step(makes="registration")
def register_to_anatomy(
    source: Source, anatomy: Anatomy, placed: np.ndarray | None, runner: Runner
) -> Registration:
    """Return the rigid transform that takes the scan from where it is placed into the anatomy."""
    source = source if placed is None else moved(source, placed)
    return register(source, anatomy, Settings(threads=runner.threads), runner.progress)
