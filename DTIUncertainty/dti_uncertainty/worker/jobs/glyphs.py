"""The jobs of the maps and glyphs module."""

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
from . import held, hold, job, load_source, release

Scan = DWI | Volume | Path | None
"""None stands for the scan that is kept under the job's key. If none is, the job's result is None."""

_GLYPH_MAKER = "glyph maker"  # its place in the store, which holds at most one


@job
def image(progress: Progress, key: str, scan: Scan, settings: Settings, name: str) -> dict[str, Any] | None:
    """Return a map, the value to show as white, and the scan's warnings."""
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
    """Return the glyphs, and with a plane also as they look from the side that its normal points to."""
    runner = Runner(settings.threads, progress)
    if (maker := _maker(key, scan, settings, runner)) is None:
        return None
    glyphs = maker.glyphs(style, region, plane, runner)
    return {"glyphs": glyphs, "flat": plane and painted(glyphs, plane.normal), "warnings": glyphs.warnings}


@job
def forget(progress: Progress, key: str) -> None:
    """Free what is kept under ``key``."""
    release(_GLYPH_MAKER, key)


def _maker(key: str, scan: Scan, settings: Settings, runner: Runner) -> GlyphMaker | None:
    maker: GlyphMaker | None = held(_GLYPH_MAKER, key)
    if scan is not None:
        runner.progress("Reading the scan", 0, 0)
        source = load_source(scan)
        if maker is None or maker.source is not source:
            maker = GlyphMaker(source, settings, runner)
            hold(_GLYPH_MAKER, key, maker)
    return maker
