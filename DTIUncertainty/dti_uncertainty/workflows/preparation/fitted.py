"""A fitted scan, which is what the workflows track in and measure."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar, cast

import numpy as np

from ...core.bound.blind_spots import BlindSpots
from ...core.confidence.rated import rated_bootstrap
from ...core.diffusion.fit import TensorFit
from ...core.diffusion.free_water import free_water
from ...core.diffusion.measures import MAPS, MM2_PER_S, TensorMeasures
from ...core.threads import Runner
from ...core.tracking.deterministic import deterministic_field
from ...core.tracking.ensemble import Ensemble
from ...core.tracking.fibers import Tracking
from ...core.tracking.methods import Inputs, contrack, probabilistic_field
from ...core.tracking.seeding import seeded_tracking
from ...core.whole.fiber_peaks import FiberPeaks, fiber_peaks
from ...core.whole.parts import confined
from ...measure.moving import moved, tensor_turn
from ...model.errors import Notice
from ...model.files.fingerprint import content_fingerprint
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Volume
from ...model.geometry.region import Tract
from ...model.geometry.surface import Tumor
from ...model.plans.results import ScanSummary
from ...model.scans.dwi import DWI
from ...model.tracking.settings import Settings
from ..keeping import Kept, Store

Result = TypeVar("Result")

# Only what is known to have no bearing is listed, so that a new setting counts until someone adds it.
_NO_BEARING_ON_FIBERS = (
    "threads", "realizations", "kept_fibers", "confidence", "map_kind", "margin_level", "risk_distance",
    "allowance", "clearance", "second_clearance",
)  # fmt: skip


def fiber_settings(settings: Settings) -> dict[str, object]:
    """Return the settings that can bear on the fibers of the scan as measured, by name."""
    return {name: value for name, value in settings.to_dict().items() if name not in _NO_BEARING_ON_FIBERS}


@dataclass(frozen=True, eq=False)
class TrackedFibers:
    """A tract in the scan as measured: its (n, 3) seeds, its fibers, and the number of seeds per outcome."""

    seeds: np.ndarray
    fibers: Bundle
    outcomes: dict[str, int]


@dataclass(frozen=True, eq=False)
class FittedScan:
    """A scan's tensors, and the maps that are made from them when first asked for."""

    name: str
    fit: TensorFit
    baseline: Volume
    notices: tuple[Notice, ...]
    runner: Runner
    dwi: DWI | None = None
    # ``replace`` does not copy these, so a scan with other tensors never gets this one's results.
    _store: Store | None = field(default=None, init=False, repr=False)
    _job_store: Store = field(default_factory=Store, init=False, repr=False)
    _fingerprint: str = field(default="", init=False, repr=False)

    def kept_in(self, store: Store | None, fingerprint: str) -> "FittedScan":
        """Return a copy whose ``keep`` uses the store. ``fingerprint`` must determine signal and tensors."""
        copy = replace(self)
        vars(copy).update(_store=store, _fingerprint=fingerprint)
        return copy

    def run_by(self, runner: Runner) -> "FittedScan":
        """Return the same scan, with all that it has made and keeps, for work on another runner."""
        copy = replace(self)
        vars(copy).update(vars(self), runner=runner)
        return copy

    def keep(self, what: str, depends_on: object, make: Callable[[], Result], in_job: bool = False) -> Result:
        """Return ``make()``, or what it gave before. Beside this scan, it may read only ``depends_on``.

        Outside ``keeping_in`` no later job could ask, so only what is needed again ``in_job`` is kept.
        """
        store = self._store if self._store is not None else self._job_store if in_job else None
        if store is None:
            return make()
        key = content_fingerprint((self._fingerprint, what, depends_on))
        return cast(Result, store.get_or_make(key, lambda: Kept(make(), key), self.runner.progress).value)

    def moved(self, matrix: np.ndarray) -> "FittedScan":
        """Return the scan under a rigid 4 x 4 transform, as if it had been fitted there."""
        fit, rows = self.fit, moved(self.fit.rows, matrix)
        turn = np.eye(7)  # of the fit's unknowns: the tensor's six components, and the baseline
        turn[:6, :6] = tensor_turn(matrix[:3, :3])
        inverse_turn = np.kron(turn[:6, :6], turn).T.astype(np.float32)
        fit = replace(
            fit,
            scheme=replace(fit.scheme, design=fit.scheme.design @ np.linalg.inv(turn)),
            rows=rows,
            tensors=fit.tensors @ turn[:6, :6].T.astype(np.float32),
            inverses=(fit.inverses.reshape(-1, 42) @ inverse_turn).reshape(fit.inverses.shape),
        )
        dwi = self.dwi and moved(self.dwi, matrix)
        return replace(self, fit=fit, baseline=moved(self.baseline, matrix), dwi=dwi)

    def tracking(self, tract: Tract, settings: Settings, probabilistic: bool = False) -> Tracking:
        """Return a tracker for the scan as measured, or for the settings' probabilistic method."""
        make = probabilistic_field if probabilistic else deterministic_field
        inputs = self._inputs(tract, settings)
        return seeded_tracking(make(inputs), inputs, tract)

    def _inputs(self, tract: Tract, settings: Settings) -> Inputs:
        """A named tract's fibers stop where they leave its courses, so its core lies within its whole."""
        fit = self.fit
        if tract.courses:
            rows = self.keep(
                "confined", tract.courses, lambda: confined(fit.rows, tract.courses), in_job=True
            )
            fit = replace(fit, rows=rows) if (rows.data >= 0).any() else fit
        return Inputs(self.dwi, fit, settings, self.runner)

    def tracked(self, tract: Tract, settings: Settings) -> TrackedFibers:
        """Return the tract's fibers in the scan as measured."""

        def track() -> TrackedFibers:
            tracking = self.tracking(tract, settings)
            return TrackedFibers(tracking.seeds, *tracking.deterministic(self.runner))

        return self.keep("fibers", (tract, fiber_settings(settings)), track)

    def ensemble(self, tract: Tract, settings: Settings, tumor: Tumor | None = None) -> Ensemble:
        """Return the summary of every realization of the settings' probabilistic method."""
        if settings.tracking_method.keeps_best_paths:
            return contrack.ensemble(self._inputs(tract, settings), tract, tumor)
        return rated_bootstrap(self.tracking(tract, settings, probabilistic=True), tumor, self.runner)

    @cached_property
    def measures(self) -> TensorMeasures:
        """The maker of FA and the other maps."""
        return self.keep("measures", (), lambda: TensorMeasures(self.fit, self.runner), in_job=True)

    @cached_property
    def tensors(self) -> Volume:
        """The tensors on the scan's grid, as [i, j, k, 6] in mm²/s."""
        fit = self.fit
        return self.keep("tensors", (), lambda: fit.volume(fit.tensors * np.float32(MM2_PER_S)), in_job=True)

    @cached_property
    def blind_spots(self) -> BlindSpots:
        """The places where this scan could not show a tract."""
        baseline = self.baseline if self.dwi else None
        return self.keep("blind spots", (), lambda: BlindSpots.of(self.fit, baseline), in_job=True)

    @cached_property
    def water(self) -> Volume:
        """Each voxel's estimated share of free water."""
        return self.keep("free water", (), lambda: free_water(self.fit))

    @cached_property
    def peaks(self) -> FiberPeaks:
        """Each voxel's fiber directions, for tracking through crossings."""

        def deconvolve() -> FiberPeaks:
            return fiber_peaks(self.dwi, self.fit, self.water, self.blind_spots.in_scan, self.runner)

        return self.keep("peaks", (), deconvolve, in_job=True)

    def summary(self) -> ScanSummary:
        """Return the images and counts that a plan keeps of the scan."""
        scheme = self.fit.scheme
        images = self.baseline, self.measures.volume("fa"), self.measures.volume("colour_fa"), self.fit.mask
        counts = int(scheme.is_baseline.sum()), scheme.weighted_count
        return ScanSummary(self.name, *counts, scheme.shells, *images)

    def maps(self) -> dict[str, Volume]:
        """Return every map of ``MAPS``, then "baseline", "mask" and "tensor" (mm²/s)."""
        maps = {name: self.measures.volume(name) for name in MAPS}
        return maps | {"baseline": self.baseline, "mask": self.fit.mask, "tensor": self.tensors}
