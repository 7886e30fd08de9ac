"""Arguments that may be objects or the text that the command line takes."""

from collections.abc import Sequence
from pathlib import Path

from ..core.diffusion.mask import brain_mask, mean_image
from ..core.diffusion.scheme import tensor_scheme
from ..formats.fibers import read_fibers
from ..formats.regions import read_region
from ..formats.scan import read_dwi
from ..model.bundle import Bundle
from ..model.dwi import DWI
from ..model.errors import Notice
from ..model.grid import Volume
from ..model.region import Region, Tract


def as_scan(dwi: DWI | str | Path) -> DWI:
    return dwi if isinstance(dwi, DWI) else read_dwi(dwi)


def as_region(region: Region | str | Path) -> Region:
    return region if isinstance(region, Region) else read_region(region)


def as_mask(mask: Region | str | Path | None) -> Region | None:
    return None if mask is None else as_region(mask)


def as_fibers(fibers: Bundle | str | Path, dwi: DWI, space: str | None) -> tuple[Bundle, tuple[Notice, ...]]:
    """A file that states no space, and is given none, is read in the one that clearly fits the brain."""
    if isinstance(fibers, Bundle):
        return fibers, ()
    scheme = tensor_scheme(dwi)
    brain = brain_mask(dwi, scheme, mean_image(dwi, scheme.volumes[scheme.is_baseline]))
    return read_fibers(fibers, space, Volume(brain, dwi.grid))


def as_tracts(tracts: Sequence[Tract]) -> list[Tract]:
    """Regions that were given as text are read."""
    return [
        Tract(t.name, as_region(t.seed), tuple(map(as_region, t.include)), tuple(map(as_region, t.exclude)))
        for t in tracts
    ]
