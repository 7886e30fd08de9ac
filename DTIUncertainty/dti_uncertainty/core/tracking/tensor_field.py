"""A fit laid out for the tensor source, and its realizations as whole volumes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...model.geometry.grid import Grid, Volume
from ...model.tracking.settings import Settings
from ..diffusion.fit import TensorFit
from ..random import RESAMPLING, stream_key
from .blend import CHANNELS
from .rules import tensor_reading
from .tensor_source import SCRATCH, TensorSource
from .tracker import Buffers, Rules


class TensorField:
    """A ``Field`` of tensor sources. A subclass gives the noise, and two kernels compiled for its kind."""

    follow: Callable[[TensorSource, Rules, np.ndarray, Buffers], int]
    fill: Callable[[TensorSource], None]

    def __init__(self, fit: TensorFit, settings: Settings) -> None:
        self._fit, self._settings = fit, settings
        self._rows = bordered_in_ras_order(fit.rows)

    def noise(self) -> Any:
        """One thread's NamedTuple for ``perturb``."""
        raise NotImplementedError

    def source(self) -> TensorSource:
        """Return one thread's source, set to the fitted tensors."""
        fit, rows = self._fit, self._rows
        return TensorSource(
            inverse=tuple(rows.grid.inverse[:3].astype(np.float32).ravel()),
            shape=rows.grid.shape,
            rows=rows.data.ravel(),
            tensors=fit.tensors,
            noise=self.noise(),
            resample=False,
            key=np.uint64(0),
            stamp=1,
            table=np.zeros((rows.data.size, CHANNELS), np.float32),
            voxel_stamps=np.zeros(rows.data.size, np.int32),
            cell_stamps=np.zeros(rows.data.size, np.int32),
            scratch=np.zeros(1, SCRATCH),
            reading=tensor_reading(self._settings),
        )

    def resampled(self, source: TensorSource, realization: int) -> TensorSource:
        """Return the source set to give the tensors of this realization."""
        key = stream_key(self._settings.random_seed, RESAMPLING, realization)
        return source._replace(resample=True, key=key, stamp=realization + 2)

    def realization(self, number: int) -> Volume:
        """The [i, j, k, 6] tensors, in 10⁻³ mm²/s, that the tracker sees in that realization."""
        source = self.resampled(self.source(), number)
        self.fill(source)
        return Volume(source.table.reshape(*source.shape, CHANNELS)[..., :6], self._rows.grid)


def bordered_in_ras_order(rows: Volume) -> Volume:
    """Return the rows with a border of -1 and axes nearest R, A, S, so draws ignore the storage order."""
    cosines = rows.grid.affine[:3, :3] / rows.grid.spacing
    free, order = [0, 1, 2], []
    for world in range(3):
        order.append(max(free, key=lambda axis: round(abs(cosines[world, axis]), 4)))
        free.remove(order[-1])
    data, affine = rows.data.transpose(order), rows.grid.affine[:, [*order, 3]]
    for axis in np.flatnonzero(np.diag(affine)[:3] < 0).tolist():
        data = np.flip(data, axis)
        affine[:, 3] += affine[:, axis] * (data.shape[axis] - 1)
        affine[:, axis] *= -1
    bordered = np.ascontiguousarray(np.pad(data, 1, constant_values=-1))
    return Volume(bordered, Grid(data.shape, affine).part([-1, -1, -1], bordered.shape))
