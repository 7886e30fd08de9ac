"""The maps of a fitted scan that show its tensors' size and shape."""

import numpy as np

from ..core.diffusion.shapes import SHAPE_MAPS, ShapeMeasures
from ..model.errors import InputError
from ..model.geometry.grid import Volume
from .scan import FittedScan


def further_maps(scan: FittedScan) -> dict[str, Volume]:
    """Return the isotropic image and the shape maps, which ``FittedScan.maps`` lacks, by name."""
    measures = ShapeMeasures(scan.fit, scan.runner)
    return {"isotropic": _isotropic(scan)} | {name: measures.volume(name) for name in SHAPE_MAPS}


def named_map(scan: FittedScan, name: str) -> Volume:
    """Return the map of this name, which is a key of ``MAP_TITLES``."""
    if name not in ("isotropic", "baseline"):
        return ShapeMeasures(scan.fit, scan.runner).volume(name)
    if scan.dwi is None:
        raise InputError("This map needs the measured signal, which a tensor volume lacks. Choose the scan.")
    return scan.baseline if name == "baseline" else _isotropic(scan)


def _isotropic(scan: FittedScan) -> Volume:
    """The geometric mean of the fitted signal over all directions, at the tensor's highest b-value."""
    signal = scan.baseline.data * np.exp(-max(scan.fit.scheme.shells) * scan.measures.volume("md").data)
    return Volume(
        np.where(scan.fit.mask.data, np.nan_to_num(signal), 0).astype(np.float32), scan.baseline.grid
    )
