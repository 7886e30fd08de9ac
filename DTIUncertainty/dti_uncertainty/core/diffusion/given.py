"""Tensors that were fitted elsewhere."""

import numpy as np

from ...model.errors import InputError
from ...model.geometry.grid import Volume
from ...model.geometry.region import Region
from .fit import TensorFit
from .least_squares import UNKNOWNS
from .measures import MM2_PER_S
from .scheme import Scheme

_LARGEST_MM2_PER_S = 1e3  # keeps squares and cubes within float32


def given_tensors(volume: Volume, mask: Region | None) -> TensorFit:
    """Return [i, j, k, 6] RAS tensors in mm²/s as a fit, leaving out those without a positive trace."""
    if volume.data.shape[3:] != (6,):
        raise InputError(
            f"Tensors need the shape [i, j, k, 6], not {volume.data.shape}. Give a tensor volume."
        )
    finite = (np.abs(volume.data) < _LARGEST_MM2_PER_S).all(axis=3)
    usable = finite.copy()
    usable[finite] = volume.data[finite][:, [0, 3, 5]].sum(axis=1) > 0
    if mask:
        usable &= mask.contains(volume.grid.centres())
    if not usable.any():
        within = f" within the mask '{mask.name}'" if mask else ""
        raise InputError(f"The tensor volume holds no usable tensor{within}. Give tensors in mm²/s.")
    rows = np.full(volume.grid.shape, -1, np.int32)
    rows[usable] = np.arange(usable.sum())
    return TensorFit(
        Scheme(np.empty(0, int), np.empty((0, UNKNOWNS)), np.empty(0, bool), (), ()),
        Volume(rows, volume.grid),
        np.ascontiguousarray(volume.data[usable] / MM2_PER_S, np.float32),
        residuals=np.empty((0, 0), np.float32),
        inverses=np.empty((0, 6, UNKNOWNS), np.float32),
        missing_shares=np.empty(0),
        failed_share=0.0,
    )
