"""Fibers of one or more tracts, without a tumor."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ..core.threads import Runner
from ..core.tracking.ensemble import bootstrap
from ..model.bundle import Bundle
from ..model.dwi import DWI
from ..model.errors import InputError, Notice
from ..model.grid import Grid, Volume
from ..model.progress import Progress, silent
from ..model.region import Region, Tract
from ..model.settings import DETERMINISTIC_METHODS, PROBABILISTIC_METHODS, TRACKING_METHODS, Settings
from .checks import check_tracts
from .scan import fit_scan


@dataclass(frozen=True, eq=False)
class Tracked:
    """One tract's fibers: all of them, or for the bootstrap a fair sample and the map of all."""

    name: str
    fibers: Bundle
    outcomes: dict[str, int]  # summed over realizations
    reproducibility_map: Volume | None
    grid: Grid  # the scan's
    warnings: tuple[Notice, ...]


def track(
    dwi: DWI,
    tracts: Sequence[Tract],
    method: str,
    settings: Settings,
    mask: Region | None = None,
    progress: Progress = silent,
) -> list[Tracked]:
    """Track by one of ``TRACKING_METHODS``."""
    if method not in TRACKING_METHODS:
        raise InputError(f"There is no tracking method {method!r}. Use {' or '.join(TRACKING_METHODS)}.")
    check_tracts(tracts, dwi)
    settings = replace(settings, method=method)
    runner = Runner(settings.threads, progress)
    scan = fit_scan(dwi, settings, runner, mask, for_bootstrap=method == "wild-bootstrap")
    results = []
    for tract in tracts:
        tracking = scan.tracking(tract, settings, method in PROBABILISTIC_METHODS)
        if method in DETERMINISTIC_METHODS:
            (fibers, outcomes), visits = tracking.deterministic(runner), None
        else:
            ensemble = bootstrap(tracking, None, runner)
            fibers, outcomes, visits = ensemble.sample, ensemble.outcomes, ensemble.reproducibility_map
        results.append(Tracked(tract.name, fibers, outcomes, visits, dwi.grid, scan.notices))
    return results
