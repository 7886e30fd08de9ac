"""Profiles: a scan's values along a bundle."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from types import MappingProxyType

import numpy as np

from ..core.bundles import anatomy
from ..core.bundles.band import half_widths
from ..core.bundles.centerline import Centerline
from ..core.bundles.planes import Crossings, crossings, forked
from ..core.bundles.values import Sampler, summarized
from ..core.diffusion.scheme import FEWEST_BOOTSTRAP_VOLUMES, Scheme, check_bootstrap
from ..core.threads import Runner
from ..model.analysis.profile import TENSOR_MEASURES, Measure, Profile, ProfileSettings
from ..model.errors import InputError, Notice
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Volume, describe_bounds
from ..model.geometry.region import Region
from ..model.plans.wording import counted, percent
from ..model.progress import Progress, silent
from ..model.scans.dwi import DWI
from ..model.tracking.settings import Settings
from .bundles import check_fibers, fork_warning
from .scan import FittedScan, fit_scan

_FEWEST_REALIZATIONS = 20
_FEW_FIBERS = 10
_LEAST_END_SHARE = 0.05
_TOLERATED_SHARE = 0.05


def profile(
    dwi: DWI,
    fibers: Bundle,
    profile_settings: ProfileSettings,
    settings: Settings,
    *,
    name: str,
    volumes: Mapping[str, Volume] = MappingProxyType({}),
    mask: Region | None = None,
    progress: Progress = silent,
) -> Profile:
    """Return the tensor's measures, and those of ``volumes``, along one bundle."""
    _check_volumes(volumes)
    try:
        check_fibers(fibers)
        _check_inside(fibers, dwi)
        scan = fit_scan(dwi, settings, Runner(settings.threads, progress), mask)
        progress("Laying the planes", 0, 0)
        return profile_of(dwi, scan, name, fibers, profile_settings, settings, volumes)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def profile_of(
    dwi: DWI,
    scan: FittedScan,
    name: str,
    fibers: Bundle,
    options: ProfileSettings,
    settings: Settings,
    volumes: Mapping[str, Volume],
) -> Profile:
    """Return the profile of one bundle in a fitted scan."""
    drawn = np.random.default_rng(settings.random_seed).permutation(len(fibers))[: options.most_fibers]
    midline_mm = anatomy.midline(scan.baseline)
    line, crossed, side = _planes(fibers.subset(np.sort(drawn)), options, midline_mm)
    sampler = Sampler.at(crossed.points, scan.fit.mask)
    if not sampler.valid.any():
        raise InputError(
            f"The fibers lie outside the brain mask of {dwi.name}. Check their space, or the mask."
        )
    note, has_band, notices = _band_note(scan.fit.scheme, dwi.name, options, settings)
    widths = (
        half_widths(dwi, scan.fit, sampler, options.confidence, settings, scan.runner) if has_band else {}
    )
    measures = {
        key: summarized(label, unit, sampler.values(scan.measures.volume(key).data), widths.get(key))
        for key, (label, unit) in TENSOR_MEASURES.items()
    }
    measures |= {key: _sampled(key, volume, crossed.points) for key, volume in volumes.items()}
    result = Profile(
        name=name,
        side=side,
        ends=anatomy.end_labels(line.points, side),
        midline_mm=midline_mm,
        positions_mm=line.positions_mm,
        centres=line.points,
        tangents=line.tangents,
        normals=line.normals,
        binormals=line.binormals,
        points=crossed.points,
        diverging=forked(crossed, line),
        measures=measures,
        confidence=options.confidence,
        band_note=note,
    )
    doubts = *_shape_warnings(result, crossed), *_sampling_warnings(result, len(fibers))
    return replace(result, warnings=scan.notices + notices + doubts)


def _planes(fibers: Bundle, options: ProfileSettings, midline_mm: float) -> tuple[Centerline, Crossings, str]:
    """Return the planes in anatomical order, their crossings and the side. Nearly empty end planes go."""
    fibers, points = anatomy.course(fibers, midline_mm)
    side = anatomy.side_of(points, midline_mm)
    line = Centerline.through(points, options.plane_spacing)
    crossed = crossings(fibers, line, options.plane_radius)
    counts = np.sum(~np.isnan(crossed.cosines), axis=1)
    if len(reached := np.flatnonzero(counts > _LEAST_END_SHARE * counts.max())) < 2:
        raise InputError("The fibers cross fewer than two planes. Use a smaller spacing or a larger radius.")
    kept = slice(reached[0], reached[-1] + 1)
    line = Centerline(line.points[kept], line.tangents[kept], line.normals[kept])
    return line, replace(crossed, points=crossed.points[kept], cosines=crossed.cosines[kept]), side


def _sampled(name: str, volume: Volume, points: np.ndarray) -> Measure:
    sampler = Sampler.at(points, Volume(np.isfinite(volume.data), volume.grid))
    if not sampler.valid.any():
        raise InputError(f"The image '{name}' has no value along the fibers. Register it to the scan.")
    return summarized(name, "", sampler.values(volume.data))


def _check_volumes(volumes: Mapping[str, Volume]) -> None:
    for name, volume in volumes.items():
        if name in TENSOR_MEASURES:
            raise InputError(f"The image '{name}' has the name of a tensor's measure. Give it another.")
        if volume.data.ndim != 3 or volume.data.dtype.kind not in "biuf":
            raise InputError(
                f"The image '{name}' does not hold one number per voxel. Give a 3D scalar image."
            )


def _check_inside(fibers: Bundle, dwi: DWI) -> None:
    if not dwi.grid.contains(fibers.points).any():
        span = describe_bounds((fibers.points.min(axis=0), fibers.points.max(axis=0)))
        raise InputError(
            f"The fibers lie outside the scan {dwi.name}. They span {span}, and the scan "
            f"{describe_bounds(dwi.grid.bounds())}. Check that both belong to one patient and one space."
        )


def _band_note(
    scheme: Scheme, name: str, options: ProfileSettings, settings: Settings
) -> tuple[str, bool, tuple[Notice, ...]]:
    """Return the sentence about the confidence band, whether there is a band, and the warnings."""
    if scheme.weighted_count < FEWEST_BOOTSTRAP_VOLUMES:
        reason = f"{scheme.weighted_count} directions are too few to show the scan's noise"
        needed = FEWEST_BOOTSTRAP_VOLUMES
    elif settings.realizations < _FEWEST_REALIZATIONS:
        reason, needed = f"there are too few realizations ({settings.realizations})", _FEWEST_REALIZATIONS
    else:
        note = (
            f"The {100 * options.confidence:g}% band covers the scan's noise in the mean, for these fibers."
        )
        if scheme.is_baseline.sum() == 1:
            note += " The lone baseline is taken to be as noisy as the other volumes."
        return note, True, check_bootstrap(scheme, name)
    note = f"There is no confidence band: {reason}, and the wild bootstrap needs {needed}."
    return note, False, (Notice("no-band", note),)


def _shape_warnings(result: Profile, crossed: Crossings) -> Iterator[Notice]:
    if result.diverging.any():
        advice = "The mean there mixes different places: crop the bundle, or profile each branch."
        yield fork_warning(result.diverging, advice)
    if crossed.missed_share > _TOLERATED_SHARE:
        message = (
            f"Part of the fibers' length ({percent(crossed.missed_share)}) leaves the centerline and is not "
            "in the profile. Filter the bundle, or profile each branch."
        )
        yield Notice("fibers-off-centerline", message)
    if crossed.repeated_share > _TOLERATED_SHARE:
        message = "The fibers loop. Each counts once at a plane, where it passes nearest to the centerline."
        yield Notice("bundle-loops", message)


def _sampling_warnings(result: Profile, total: int) -> Iterator[Notice]:
    crossing = np.sum(~np.isnan(result.points[..., 0]))
    places = {"fa": "the scan or its mask"}
    places |= {key: f"the image '{key}'" for key in result.measures if key not in TENSOR_MEASURES}
    for key, place in places.items():
        if (lost := 1 - result.measures[key].counts.sum() / crossing) > _TOLERATED_SHARE:
            message = f"Part of the bundle ({percent(lost)}) lies outside {place}, and gives no value."
            yield Notice("fibers-outside", f"{message} Check that they are aligned.")
    if (used := result.points.shape[1]) < total:
        yield Notice("fibers-sampled", f"The profile uses a random {used:,} of the {total:,} fibers.")
    if (typical := int(np.median(result.fiber_counts))) < _FEW_FIBERS:
        message = f"A typical plane has only {counted(typical, 'fiber')}, which may not represent the tract."
        yield Notice("few-fibers", message)
