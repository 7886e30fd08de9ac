"""Arguments that may be objects or the text that the command line takes."""

from collections.abc import Sequence
from pathlib import Path

from ..formats.regions import read_region
from ..formats.scan import read_dwi
from ..model.dwi import DWI
from ..model.region import Mask, Region, Sphere, Tract


def as_scan(dwi: DWI | str | Path) -> DWI:
    return dwi if isinstance(dwi, DWI) else read_dwi(dwi)


def as_region(region: Region | str | Path) -> Region:
    return region if isinstance(region, Sphere | Mask) else read_region(region)


def as_mask(mask: Region | str | Path | None) -> Region | None:
    return None if mask is None else as_region(mask)


def as_tracts(tracts: Sequence[Tract]) -> list[Tract]:
    """Regions that were given as text are read."""
    return [
        Tract(t.name, as_region(t.seed), tuple(map(as_region, t.include)), tuple(map(as_region, t.exclude)))
        for t in tracts
    ]
