"""What a step of preparation is, and what the steps start from."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...model.geometry.grid import Volume
from ...model.geometry.region import Region
from ...model.scans.anatomy import Anatomy
from ...model.scans.dwi import DWI
from ...model.scans.phase import ReversedScan

Source = DWI | Volume
"""A scan, or [i, j, k, 6] RAS tensors in mm²/s."""

Reverse = Path | DWI | Volume | ReversedScan
"""A scan, or one baseline, with the opposite phase encoding."""


@dataclass(frozen=True, eq=False)
class ScanInputs:
    """All that the steps may ask for, beside the settings and the results of earlier steps."""

    source: Source | Path
    mask: Region | None = None  # in the scan's own space; it replaces the brain mask
    repair: str = ""  # of the gradient table, as ``gradients.repaired`` takes it
    table: str | None = None  # a gradient table that was entered by hand
    for_bootstrap: bool = False  # whether the fit keeps its residuals
    placed: np.ndarray | None = None  # the rigid 4 x 4 transform from the scan's own space to the job's
    anatomy: Anatomy | None = None  # in the job's space
    corrects: bool = False  # whether the job corrects its scan, as far as the setting ``correct`` lets it
    reverse: Reverse | None = None
    tumor: Region | None = None  # in the job's space; a warp to the anatomy leaves it out


@dataclass(frozen=True)
class Step:
    """A function whose result goes by the name ``makes``, and whose parameters name all that it depends on.

    A parameter gets the result of the last earlier step that makes that name, or else that field of
    ``ScanInputs``, or else that setting. The result is kept by these alone. A parameter ``runner`` gets the
    job's threads and progress, which must have no bearing on the result and must not be part of it.

    A step changes none of its arguments. If it has nothing to do it returns one of them, and then the later
    steps' kept results stay valid.
    """

    makes: str
    function: Callable[..., Any]

    @property
    def parameters(self) -> list[str]:
        """The names of the function's parameters."""
        return list(inspect.signature(self.function).parameters)


def step(makes: str) -> Callable[[Callable[..., Any]], Step]:
    """Return a decorator that turns a function into a ``Step``."""
    return lambda function: Step(makes, function)
