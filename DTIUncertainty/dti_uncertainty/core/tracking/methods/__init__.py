"""One file per probabilistic method, named after it, with a function ``field(inputs: Inputs) -> Field``.

It raises InputError if the method cannot use the input, naming one that can.
"""

import importlib
from dataclasses import dataclass
from typing import Any, Protocol, cast

import numpy as np

from ....model.errors import InputError
from ....model.scans.dwi import DWI
from ....model.tracking.settings import Settings
from ...diffusion.fit import TensorFit
from ...threads import Runner
from ..tracker import Buffers, Rules


@dataclass(frozen=True, eq=False)
class Inputs:
    """What a method may use. ``dwi`` is None if the input was a tensor volume."""

    dwi: DWI | None
    fit: TensorFit
    settings: Settings
    runner: Runner

    def measured(self, method: str) -> DWI:
        """The scan, for a method that cannot do without it. ``method`` begins the refusal's sentence."""
        if self.dwi is None:
            raise InputError(
                f"{method} needs the measured signal, which a tensor volume lacks. Give the diffusion "
                "series, or use the method deterministic."
            )
        return self.dwi


class Field(Protocol):
    """Makes sources of directions. One source serves one thread, for any number of realizations in turn."""

    def source(self) -> Any:
        """A NamedTuple for which the tracker's ``sample`` is implemented."""

    def resampled(self, source: Any, realization: int) -> Any:
        """Return the source set to give the directions of this realization."""

    def follow(self, source: Any, rules: Rules, seeds: np.ndarray, out: Buffers, /) -> int:
        """The cached kernel that runs the tracker on such a source."""


def probabilistic_field(inputs: Inputs) -> Field:
    """Return the field of the settings' method, as the ``field`` of the file of its name makes it."""
    module = importlib.import_module(f"{__name__}.{inputs.settings.method.replace('-', '_')}")
    return cast(Field, module.field(inputs))
