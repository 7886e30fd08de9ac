"""An anatomical image, and how a diffusion scan lies in it."""

from dataclasses import dataclass

import numpy as np

from ..errors import InputError, Notice
from ..files.origin import Origin
from ..geometry.grid import Volume


@dataclass(frozen=True, eq=False)
class Anatomy:
    """A T1, FLAIR or similar image of the same head."""

    volume: Volume
    name: str = "anatomy"
    origin: Origin | None = None
    notices: tuple[Notice, ...] = ()

    def __post_init__(self) -> None:
        data = self.volume.data
        if data.ndim != 3 or min(data.shape) < 2 or data.dtype.kind not in "iuf":
            raise InputError(f"{self.name} is not a 3D grey image. Give one anatomical volume, such as a T1.")


@dataclass(frozen=True, eq=False)
class Registration:
    """``matrix`` (4 x 4, rigid) takes a RAS point of the scan to the same place in the anatomy."""

    matrix: np.ndarray
    warnings: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False)
class Alignment:
    """What a plan keeps of the anatomy in whose space it was measured."""

    name: str
    volume: Volume
    matrix: np.ndarray | None  # as a Registration's; None where the scan came in that space
    offset_mm: float | None  # by which scan and anatomy still seem apart beside the tumor, if that shows
