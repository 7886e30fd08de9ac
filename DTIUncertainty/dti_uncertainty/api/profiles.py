"""Bundle tools, and profiles along a bundle."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ..formats.fibers import read_fibers
from ..formats.profile_csv import write_profiles
from ..formats.result_folders import PROFILES, staged_result
from ..formats.volumes import read_volume
from ..model.analysis.profile import Profile, ProfileSettings, overlaid
from ..model.errors import InputError, Notice
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Volume
from ..model.geometry.region import Region
from ..model.progress import Progress, silent
from ..model.scans.dwi import DWI
from ..model.tracking.settings import Settings
from ..workflows import bundles as _bundles
from ..workflows import profile as _profile
from ..workflows.bundles import centerline_of
from .inputs import as_mask, as_region, as_scan

__all__ = ["Profile", "ProfileSettings", "centerline_of", "edit_bundle", "profile", "save_profiles"]

_DEFAULTS, _PROFILE_DEFAULTS = Settings(), ProfileSettings()


def profile(
    dwi: DWI | str | Path,
    fibers: Bundle | str | Path,
    profile_settings: ProfileSettings = _PROFILE_DEFAULTS,
    settings: Settings = _DEFAULTS,
    *,
    name: str | None = None,
    volumes: Mapping[str, Volume | str | Path] | None = None,
    between: Sequence[Region | str | Path] | None = None,
    space: str | None = None,
    mask: Region | str | Path | None = None,
    progress: Progress = silent,
) -> Profile:
    """Measure FA, the diffusivities and ``volumes`` along the fibers, or ``between`` two regions.

    ``space`` is "RAS" or "LPS", for a .vtk or .vtp file that does not state its own.
    """
    notices = tuple[Notice, ...]()
    name = name or ("bundle" if isinstance(fibers, Bundle) else Path(fibers).stem)
    if not isinstance(fibers, Bundle):
        fibers, notices = read_fibers(fibers, space)
    if between is not None:
        try:
            fibers = edit_bundle(fibers, between=between)
        except InputError as error:
            raise InputError(f"{name}: {error}") from error
    images = {key: v if isinstance(v, Volume) else read_volume(v) for key, v in (volumes or {}).items()}
    scan, region = as_scan(dwi), as_mask(mask)
    result = _profile.profile(
        scan, fibers, profile_settings, settings, name=name, volumes=images, mask=region, progress=progress
    )
    return replace(result, warnings=notices + result.warnings)


def save_profiles(profiles: Sequence[Profile], folder: str | Path) -> list[Profile]:
    """Write profile.csv and profile.png, both or neither.

    Returns the profiles as written: left and right counterparts are lined up with each other.
    """
    from ..workflows.profile_figure import profile_figure  # matplotlib is slow to import

    if not profiles or len({profile.name for profile in profiles}) < len(profiles):
        raise InputError("Give one or more profiles, each with its own name.")
    profiles = overlaid(profiles)
    with staged_result(folder, PROFILES) as staging:
        write_profiles(profiles, staging / "profile.csv")
        profile_figure(profiles).savefig(staging / "profile.png")
    return profiles


def edit_bundle(
    fibers: Bundle,
    *,
    include: Sequence[Region | str | Path] = (),
    exclude: Sequence[Region | str | Path] = (),
    between: Sequence[Region | str | Path] | None = None,
    drop_strays: bool = False,
    orient: bool = False,
    step_mm: float | None = None,
) -> Bundle:
    """Filter by regions, crop between two, drop strays, orient alike and resample, in that order."""
    return _bundles.edit_bundle(
        fibers,
        include=[as_region(region) for region in include],
        exclude=[as_region(region) for region in exclude],
        between=None if between is None else [as_region(region) for region in between],
        drop_strays=drop_strays,
        orient=orient,
        step_mm=step_mm,
    )
