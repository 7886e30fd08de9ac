"""Tracking on deconvolution peaks, with the residual bootstrap of Jeurissen et al. (2011)."""

from weakref import WeakKeyDictionary

import numpy as np

from ....model.scans.dwi import DWI
from ....model.tracking.settings import Settings
from ...diffusion import active_set, peaks
from ...diffusion.deconvolution import Deconvolution
from ...diffusion.fit import TensorFit
from ...diffusion.harmonics import basis
from ...diffusion.shell import Shell, odf_shell
from ...diffusion.vectors import aligned, in_blocks, vector_rows
from ...random import DIRECTIONS, RESAMPLING, stream_key
from ...threads import Runner, chunks
from ..peak_source import SAMPLES, PeakSource, Resampling, track_peaks
from ..tensor_field import bordered_in_ras_order
from ..tensor_source import SCRATCH
from . import Inputs

_TERMS_PER_DIRECTION = 0.75  # of the fit that gives the residuals: the rest of the freedom shows the noise
_RIPPLE = 0.5  # of the minimum amplitude


def residual_matrix(shell: Shell) -> np.ndarray:
    """From a signal to its residuals from harmonics, corrected for leverage and centred."""
    design = basis(shell.order(_TERMS_PER_DIRECTION), shell.directions)
    left = np.eye(len(design)) - design @ np.linalg.pinv(design)
    corrected = left / np.sqrt(np.maximum(np.diag(left), 1e-6))[:, None]
    return np.asarray(corrected - corrected.mean(axis=0))


class _Prepared:
    """What every tract of one fitted scan shares."""

    def __init__(self, dwi: DWI, fit: TensorFit, runner: Runner) -> None:
        runner.progress("Estimating a fiber's signal", 0, 0)
        shell = odf_shell(dwi)[0]
        self._model = model = Deconvolution(shell, fit)
        self.rows = bordered_in_ras_order(fit.rows)
        self._signals = np.zeros((len(fit.tensors), len(shell.volumes)), np.float32)
        self._odfs = np.zeros((len(fit.tensors), model.problem.terms), np.float32)
        voxels = np.argwhere(fit.rows.data >= 0)

        def solve(part: slice) -> None:
            rows, signals = fit.rows.data[tuple(voxels[part].T)], model.signal(voxels[part])
            self._signals[rows], self._odfs[rows] = signals, model.solve(signals)

        runner.each("Deconvolving", solve, chunks(len(voxels), 4096))
        self._unit = model.single_fiber_peak()
        self._latest: Resampling | None = None

    def resampling(self, settings: Settings) -> Resampling:
        """Return the samples for these settings, with those already solved if the last call's agree."""
        model, latest = self._model, self._latest
        key = stream_key(settings.random_seed, RESAMPLING, 0)
        least = _RIPPLE * settings.min_amplitude * self._unit
        if latest is None or (latest.key, latest.least) != (key, least):
            self._latest = latest = Resampling(
                signals=self._signals,
                odfs=self._odfs,
                problem=model.problem,
                search=peaks.peak_search(model.order),
                to_residuals=in_blocks(residual_matrix(model.shell)),
                unit=self._unit,
                least=least,
                key=key,
                samples=np.zeros((len(self._odfs), SAMPLES, peaks.PEAKS), np.int64),
            )
        return latest


_prepared: WeakKeyDictionary[TensorFit, _Prepared] = WeakKeyDictionary()


class PeakField:
    """Without a realization, its sources are those of the scan as measured."""

    follow = staticmethod(track_peaks)

    def __init__(self, inputs: Inputs) -> None:
        dwi = inputs.measured("Deconvolution")
        if inputs.fit not in _prepared:
            _prepared[inputs.fit] = _Prepared(dwi, inputs.fit, inputs.runner)
        scan, self._settings = _prepared[inputs.fit], inputs.settings
        self._rows, self._shared = scan.rows, scan.resampling(inputs.settings)

    def source(self) -> PeakSource:
        """Return one thread's source, set to the measured peaks."""
        count, volumes = self._shared.signals.shape
        return PeakSource(
            inverse=tuple(self._rows.grid.inverse[:3].astype(np.float32).ravel()),
            shape=self._rows.grid.shape,
            rows=self._rows.data.ravel(),
            shared=self._shared,
            resample=False,
            key=np.uint64(0),
            stamp=1,
            peaks=vector_rows(count + 1).reshape(-1, 4, peaks.PEAKS)[: count + 1],
            stamps=np.zeros(count + 1, np.int32),
            cells=np.zeros(1, SCRATCH),
            solver=aligned(np.zeros(1, active_set.SCRATCH)),
            searcher=aligned(np.zeros(1, peaks.SCRATCH)),
            residuals=vector_rows(volumes),
            resampled=vector_rows(volumes),
        )

    def resampled(self, source: PeakSource, realization: int) -> PeakSource:
        """The source, turned to a realization."""
        key = stream_key(self._settings.random_seed, DIRECTIONS, realization)
        return source._replace(resample=True, key=key, stamp=realization + 2)


def field(inputs: Inputs) -> PeakField:
    """See the package."""
    return PeakField(inputs)
