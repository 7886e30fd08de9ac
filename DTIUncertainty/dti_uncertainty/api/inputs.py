"""Arguments that may be objects or the text that the command line takes."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..core.diffusion.mask import brain_mask, mean_image
from ..core.diffusion.scheme import tensor_scheme
from ..formats.fibers import read_fibers
from ..formats.named_tracts import read_named_tract
from ..formats.regions import read_region, read_union
from ..formats.scan import read_dwi, read_source
from ..formats.sidecar import discreet_name
from ..formats.trajectories import read_trajectory
from ..model.errors import InputError, Notice
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Volume
from ..model.geometry.region import AnyOf, Region, Tract
from ..model.plans.surgical import Trajectory
from ..model.scans.anatomy import Anatomy
from ..model.scans.dwi import DWI
from ..model.tracts.named import AnyTract


def as_scan(dwi: DWI | str | Path) -> DWI:
    return dwi if isinstance(dwi, DWI) else read_dwi(dwi)


def as_reverse(reverse: DWI | str | Path | None) -> DWI | Path | None:
    """Return a reversed scan, or its path. It is read when it is needed, since it may be a lone baseline."""
    return Path(reverse) if isinstance(reverse, str) else reverse


def as_region(region: Region | str | Path) -> Region:
    return region if isinstance(region, Region) else read_region(region)


def as_source(source: DWI | Volume | str | Path) -> DWI | Volume:
    return source if isinstance(source, DWI | Volume) else read_source(source)


def as_tumor(tumor: Region | str | Path) -> Region:
    if isinstance(tumor, AnyOf):
        raise InputError(
            f"The tumor '{tumor.name}' is a union of regions. Join the parts in one file, as FILE:1,4."
        )
    return as_region(tumor)


def as_tumors(tumors: Region | str | Path | Sequence[Region | str | Path]) -> list[Region]:
    """One tumor alone stands for a list."""
    return [as_tumor(tumors)] if isinstance(tumors, Region | str | Path) else list(map(as_tumor, tumors))


def as_trajectories(
    trajectories: Sequence[Trajectory | str | Path], *images: DWI | Volume | Anatomy | None
) -> list[Trajectory]:
    """Those given as text are read. A file's name is dropped if it tells who the images' patient is."""
    origins = [image.origin for image in images if isinstance(image, DWI | Anatomy)]

    def read(text: object) -> Trajectory:
        if not isinstance(text, str | Path):
            raise InputError(f"{text!r} is not a trajectory. Give Trajectory(entry, target), or its text.")
        trajectory = read_trajectory(text)
        is_discreet = all(discreet_name(Path(trajectory.name), origin, "") for origin in origins)
        return trajectory if is_discreet else replace(trajectory, name="")

    listed = [trajectories] if isinstance(trajectories, Trajectory | str | Path) else trajectories
    return [one if isinstance(one, Trajectory) else read(one) for one in listed]


def _as_union(region: Region | str | Path) -> Region:
    return region if isinstance(region, Region) else read_union(region)


def as_mask(mask: Region | str | Path | None) -> Region | None:
    return None if mask is None else as_region(mask)


def as_fibers(fibers: Bundle | str | Path, dwi: DWI, space: str | None) -> tuple[Bundle, tuple[Notice, ...]]:
    """A file that states no space, and is given none, is read in the one that clearly fits the brain."""
    if isinstance(fibers, Bundle):
        return fibers, ()
    scheme = tensor_scheme(dwi)
    brain = brain_mask(dwi, scheme, mean_image(dwi, scheme.volumes[scheme.is_baseline]))
    return read_fibers(fibers, space, Volume(brain, dwi.grid))


def as_tracts(tracts: Sequence[AnyTract | str | Path]) -> list[AnyTract]:
    """Ids, tract files and regions that were given as text are read. One tract alone stands for a list."""
    return list(map(_as_tract, [tracts] if isinstance(tracts, AnyTract | str | Path) else tracts))


def _as_tract(tract: AnyTract | str | Path) -> AnyTract:
    if isinstance(tract, str | Path):
        return read_named_tract(tract)
    if isinstance(tract, Tract):
        tract = replace(tract, seed=_as_union(tract.seed))
    include, exclude = (tuple(map(_as_union, regions)) for regions in (tract.include, tract.exclude))
    return replace(tract, include=include, exclude=exclude)
