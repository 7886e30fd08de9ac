"""Distances to fibers or to a map that any tool made."""

import numpy as np

from ..model.bundle import Bundle
from ..model.errors import InputError, Notice
from ..model.grid import Volume
from ..model.results import TractResult
from ..model.wording import millimetres
from .distance import TumorDistance

_FARTHEST_IN_A_HEAD_MM = 150.0


def imported_tract(name: str, tract: Bundle | Volume) -> TractResult:
    """A result that is ready to be measured. A map with values above 1 is scaled to a maximum of 1."""
    if isinstance(tract, Bundle):
        return TractResult(name, fibers=tract)
    if tract.data.ndim != 3:
        raise InputError(f"The map '{name}' is a {tract.data.ndim}D image. Give a 3D image.")
    values = np.nan_to_num(tract.data.astype(np.float32), posinf=0, neginf=0)
    if values.min() < -1e-3 * max(values.max(), 0):
        raise InputError(
            f"The map '{name}' has negative values (down to {values.min():g}). Give a map of "
            "probabilities or fiber counts, or a mask."
        )
    if (top := float(values.max())) <= 0:
        return TractResult(name)
    notices = []
    if top > 1 + 1e-4:
        values /= top
        message = f"The map's values reach {top:g}. They were divided by that, so levels are shares of it."
        notices.append(Notice("map-rescaled", message))
    shares = Volume(np.clip(values, 0, 1), tract.grid).cropped(padding=1)
    return TractResult(name, reproducibility_map=shares, warnings=tuple(notices))


def import_warnings(result: TractResult, distance: TumorDistance) -> tuple[Notice, ...]:
    """What is suspect about a measured tract whose scan we have not seen."""
    if result.status != "ok":
        return (Notice("not-reconstructed", "The tract holds no fiber, or no voxel above 0."),)
    nearest = result.closest or (result.graph.at(0) if result.graph else None)
    if nearest and nearest.distance_mm > _FARTHEST_IN_A_HEAD_MM:
        message = (
            f"The tract is {millimetres(nearest.distance_mm)} from '{distance.tumor.name}', more than fits "
            "in a head. Check that both are in one space."
        )
        return (Notice("tract-far-from-tumor", message),)
    return ()
