"""The field of the scan as it was measured: of its peaks, its tensors or its interpolated signal."""

import numpy as np

from ...model.errors import InputError
from ...model.scans.dwi import DWI
from ...model.tracking.settings import Settings
from ..diffusion.fit import TensorFit
from ..diffusion.least_squares import UNKNOWNS, fit_scratch
from .methods import Field, Inputs
from .methods.csd import PeakField
from .methods.wild_bootstrap import WildField
from .rules import tensor_reading
from .signal_source import SignalSource, track_signal
from .tensor_field import bordered_in_ras_order
from .tensor_source import SCRATCH
from .tracker import LANES


def deterministic_field(inputs: Inputs) -> Field:
    """Return the scan's directions without resampling: its peaks, or its tensors by the stepping method."""
    settings = inputs.settings
    if settings.tracking_method.follows_peaks:
        return PeakField(inputs)
    if settings.interpolation == "tensors":
        return WildField(inputs.fit, settings)
    if inputs.dwi is None:
        raise InputError(
            "A tensor volume holds no signal to interpolate. Use --interpolation tensors, or give the "
            "diffusion-weighted scan."
        )
    if settings.stepping_method.steps_by_voxel:
        raise InputError(
            f"The method {settings.direction_rule} uses each voxel's own tensor, so it cannot interpolate "
            "the signal. Use --interpolation tensors, or the method deterministic."
        )
    return SignalField(inputs.dwi, inputs.fit, settings)


class SignalField:
    """The ``Field`` of the measured signal, in the voxels and volumes of the fit."""

    follow = staticmethod(track_signal)
    interpolates_signal = True

    def __init__(self, dwi: DWI, fit: TensorFit, settings: Settings) -> None:
        self._design, self._settings = fit.scheme.design, settings
        self._rows = bordered_in_ras_order(fit.rows)
        fitted = fit.mask.data
        self._signal = np.ones((len(fit.tensors), len(self._design)), np.float32)
        self._signal[fit.rows.data[fitted]] = dwi.signal[fitted][:, fit.scheme.volumes]
        self._signal[~((self._signal > 0) & (self._signal < np.inf))] = np.nan

    def source(self) -> SignalSource:
        """Return a source with scratch for one thread."""
        rows, volumes = self._rows, len(self._design)
        no_residuals = np.empty((0, volumes), np.float32), np.empty((0, 6, UNKNOWNS), np.float32)
        return SignalSource(
            inverse=tuple(rows.grid.inverse[:3].astype(np.float32).ravel()),
            shape=rows.grid.shape,
            rows=rows.data.ravel(),
            signal=self._signal,
            design=self._design,
            weighted=self._settings.fit_method == "wls",
            reading=tensor_reading(self._settings),
            scratch=np.zeros(1, SCRATCH),
            values=np.empty(volumes),
            log_signal=np.empty((volumes, LANES), np.float32),
            solutions=np.empty((LANES, UNKNOWNS)),
            fit_arrays=(*no_residuals, *fit_scratch(volumes)),
        )

    def resampled(self, source: SignalSource, realization: int) -> SignalSource:
        """Raise ValueError, since the interpolated signal has no realizations."""
        raise ValueError("The interpolated signal cannot be resampled.")
