"""The fiber through one point, fast enough to follow the mouse."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from ..core.threads import Runner
from ..model.errors import InputError
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Volume
from ..model.geometry.region import Region, Sphere, Tract
from ..model.scans.dwi import DWI
from ..model.tracking.settings import Settings
from .fiber_values import FiberValues
from .scan import prepare


class LiveTracker:
    """Keeps a fitted scan ready. Regions, seeding and the minimum length have no say.

    The fiber is that of the settings' deterministic method, and its fan is the wild bootstrap of it.
    With csd, they follow the measured and the resampled peaks.
    """

    def __init__(
        self,
        source: DWI | Volume,
        settings: Settings,
        with_fan: bool,
        runner: Runner,
        mask: Region | None = None,
    ) -> None:
        if with_fan and not isinstance(source, DWI):
            raise InputError("A tensor volume has no signal to resample. Turn the fan off, or use the scan.")
        seeding = {entry.name: entry.default for entry in Settings.declarations("seeding")}
        plain = replace(settings, method=settings.direction_rule, min_length=0, **seeding)
        resampled = replace(plain, method="wild-bootstrap", base_method=plain.method)
        if settings.tracking_method.follows_peaks:
            plain = resampled = replace(plain, method=settings.method)
        scan = prepare(source, resampled if with_fan else plain, runner, mask)
        centre = scan.fit.mask.grid.to_ras(np.median(np.argwhere(scan.fit.mask.data), axis=0))
        tract = Tract("Live fiber", Sphere(tuple(centre), 1))
        self._fiber = scan.tracking(tract, plain)
        self._fan = scan.tracking(tract, resampled, probabilistic=True) if with_fan else None
        self._values = FiberValues(replace(scan, runner=Runner(runner.threads)))  # it outlives this job
        self._thread = ThreadPoolExecutor(1)  # the tracker makes its scratch once per thread
        runner.each("Preparing the live fiber", lambda point: self.at(point, 1, ["fa"]), [tuple(centre)])

    def at(self, point: Sequence[float], fan: int = 0, measures: Sequence[str] = ()) -> tuple[Bundle, Bundle]:
        """Return the fiber through a RAS point and its first ``fan`` realizations; either may be empty."""
        bundles = self._thread.submit(self._track, np.array([point], np.float32), fan).result()
        fiber, spread = (self._values.added(part, measures) if measures else part for part in bundles)
        return fiber, spread

    def _track(self, seeds: np.ndarray, fan: int) -> tuple[Bundle, Bundle]:
        fiber = Bundle.joined(chunk.bundle() for chunk in self._fiber.track_seeds(seeds))
        if self._fan is None:
            return fiber, Bundle.joined([])
        return fiber, Bundle.joined(c.bundle() for n in range(fan) for c in self._fan.track_seeds(seeds, n))
