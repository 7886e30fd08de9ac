"""The jobs of the maps and glyphs module. The last fitted scan is kept, so that it need not be sent again."""

import threading
from pathlib import Path
from typing import Any

import numpy as np

from ...core.threads import Runner
from ...display.glyphs import painted
from ...model.geometry.grid import Volume
from ...model.geometry.region import Region
from ...model.progress import Progress
from ...model.scans.dwi import DWI
from ...model.styles.glyphs import GlyphSettings, Plane
from ...model.tracking.settings import Settings
from ...workflows.glyphs import GlyphMaker
from ...workflows.maps import named_map
from . import job, load_source

Scan = DWI | Volume | Path | None
"""None stands for the scan that is kept under the job's key. If none is, the job's result is None."""

_kept: dict[str, GlyphMaker] = {}  # at most one
_keeping = threading.Lock()


@job
def image(progress: Progress, key: str, scan: Scan, settings: Settings, name: str) -> dict[str, Any] | None:
    """A map, the value to show as white, and the scan's warnings."""
    runner = Runner(settings.threads, progress)
    if (maker := _maker(key, scan, settings, runner)) is None:
        return None
    fitted = maker.scan(runner)
    volume = named_map(fitted, name)
    brain = volume.data[fitted.fit.mask.data]
    white = float(np.nanpercentile(brain.max(axis=1) if brain.ndim == 2 else brain, 99))
    return {"volume": volume, "white": white or 1.0, "warnings": fitted.notices}


@job
def draw(
    progress: Progress,
    key: str,
    scan: Scan,
    settings: Settings,
    style: GlyphSettings,
    region: Region | None,
    plane: Plane | None,
) -> dict[str, Any] | None:
    """The glyphs, and with a plane also as they look from the side that its normal points to."""
    runner = Runner(settings.threads, progress)
    if (maker := _maker(key, scan, settings, runner)) is None:
        return None
    found = maker.glyphs(style, region, plane, runner)
    return {"glyphs": found, "flat": plane and painted(found, plane.normal), "warnings": found.warnings}


@job
def forget(progress: Progress, key: str) -> None:
    """Free what is kept under ``key``."""
    _kept.pop(key, None)


def _maker(key: str, scan: Scan, settings: Settings, runner: Runner) -> GlyphMaker | None:
    maker = _kept.get(key)
    if scan is not None:
        runner.progress("Reading the scan", 0, 0)
        source = load_source(scan)
        if maker is None or maker.source is not source:
            maker = GlyphMaker(source, settings, runner)
            with _keeping:
                _kept.clear()
                _kept[key] = maker
    return maker
