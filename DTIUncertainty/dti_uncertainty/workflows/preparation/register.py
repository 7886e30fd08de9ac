"""The step that finds where a scan lies in the anatomy."""

import numpy as np

from ...core.threads import Runner
from ...measure.moving import moved
from ...model.scans.anatomy import Anatomy, Registration
from ...model.scans.dwi import DWI
from ..registration import register_brain
from .mask import Brain
from .step import Source, step


@step(makes="registration")
def register_to_anatomy(
    source: Source, brain: Brain, anatomy: Anatomy, placed: np.ndarray | None, runner: Runner
) -> Registration:
    """Return the rigid transform that takes the scan from where it is placed into the anatomy."""
    name = source.name if isinstance(source, DWI) else "the tensor volume"
    baseline, mask = (one if placed is None else moved(one, placed) for one in (brain.baseline, brain.mask))
    return register_brain(name, baseline, mask, anatomy, runner)
