"""Tracking on deconvolution peaks, with the residual bootstrap of Jeurissen et al. (2011)."""

from weakref import WeakKeyDictionary

import numpy as np

from ....model.scans.dwi import DWI
from ...diffusion import active_set
from ...diffusion.deconvolution import Deconvolution
from ...diffusion.fit import TensorFit
from ...diffusion.harmonics import basis
from ...diffusion.peaks import DIRECTIONS, PEAKS, peak_search
from ...diffusion.row_sums import WIDTH, aligned
from ...diffusion.shell import Shell, odf_shell
from ...random import RESAMPLING, stream_key
from ...threads import Runner, chunks
from ..peak_source import PeakSource, track_peaks
from ..tensor_field import bordered_in_ras_order
from ..tensor_source import SCRATCH
from . import Inputs

_TERMS_PER_DIRECTION = 0.75  # of the fit that gives the residuals: the rest of the freedom shows the noise
CACHE_ENTRIES = 2**25  # at most 128 MB per thread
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
        self.deconvolution = Deconvolution(shell, fit)
        self.rows = bordered_in_ras_order(fit.rows)
        self.signals = np.zeros((len(fit.tensors), len(shell.volumes)), np.float32)
        voxels = np.argwhere(fit.rows.data >= 0)

        def read(part: slice) -> None:
            self.signals[fit.rows.data[tuple(voxels[part].T)]] = self.deconvolution.signal(voxels[part])

        runner.each("Reading the shell", read, chunks(len(voxels), 4096))
        (self.unit,) = runner.map("Deconvolving", Deconvolution.single_fiber_peak, [self.deconvolution])
        padding = (0, -len(shell.volumes) % WIDTH), (0, 0)
        self.to_residuals = active_set.in_blocks(np.pad(residual_matrix(shell), padding))


_prepared: WeakKeyDictionary[TensorFit, _Prepared] = WeakKeyDictionary()


class PeakField:
    """Without a realization, its sources are those of the scan as measured."""

    follow = staticmethod(track_peaks)

    def __init__(self, inputs: Inputs) -> None:
        dwi = inputs.measured("Deconvolution")
        if inputs.fit not in _prepared:
            _prepared[inputs.fit] = _Prepared(dwi, inputs.fit, inputs.runner)
        self._scan, self._settings = _prepared[inputs.fit], inputs.settings

    def source(self) -> PeakSource:
        """One thread's."""
        scan, problem = self._scan, self._scan.deconvolution.problem
        count, volumes = scan.signals.shape
        triangle = problem.terms * (problem.terms + 1) // 2
        return PeakSource(
            inverse=tuple(scan.rows.grid.inverse[:3].astype(np.float32).ravel()),
            shape=scan.rows.grid.shape,
            rows=scan.rows.data.ravel(),
            signals=scan.signals,
            problem=problem,
            search=peak_search(scan.deconvolution.order),
            to_residuals=scan.to_residuals,
            unit=np.float32(scan.unit),
            least=_RIPPLE * self._settings.min_amplitude * scan.unit,
            resample=False,
            key=np.uint64(0),
            stamp=1,
            odfs=np.empty((count, problem.terms), np.float32),
            peaks=np.empty((count, PEAKS, 4), np.float32),
            stamps=np.zeros(count, np.int32),
            triangles=np.empty((1 + min(count, CACHE_ENTRIES // triangle), triangle), np.float32),
            slots=np.zeros(count + 1, np.int32),
            cells=np.zeros(1, SCRATCH),
            solver=aligned(np.zeros(1, active_set.SCRATCH)),
            residuals=np.empty(len(scan.to_residuals) * WIDTH, np.float32),
            resampled=np.empty(volumes, np.float32),
            amplitudes=aligned(np.zeros(DIRECTIONS, np.float32)),
        )

    def resampled(self, source: PeakSource, realization: int) -> PeakSource:
        """The source, turned to a realization."""
        key = stream_key(self._settings.random_seed, RESAMPLING, realization)
        return source._replace(resample=True, key=key, stamp=realization + 2)


def field(inputs: Inputs) -> PeakField:
    """See the package."""
    return PeakField(inputs)
