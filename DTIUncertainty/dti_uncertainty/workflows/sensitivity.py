"""How tracts, and their distance to a tumor, depend on the anisotropy and curvature thresholds."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.ndimage import map_coordinates

from ..core.diffusion.measures import MM2_PER_S
from ..core.sensitivity import features
from ..core.sensitivity.unstopped import track_unstopped
from ..core.threads import Runner
from ..measure.tumor import tumor_from_region
from ..model.analysis.sensitivity import (
    ANISOTROPY_SETTINGS,
    FEATURES,
    FeatureMaps,
    Sensitivity,
    SensitivitySettings,
)
from ..model.errors import InputError, Notice
from ..model.geometry.grid import Volume
from ..model.geometry.region import Region, Tract, notices_of
from ..model.geometry.surface import Tumor
from ..model.progress import Progress, silent
from ..model.scans.dwi import DWI
from ..model.tracking.settings import Settings
from ..model.tracts.named import AnyTract
from .checks import check_in_scan, check_tracts, tumor_warnings
from .discretion import Discretion
from .named import place_tracts
from .preparation.fitted import fiber_settings
from .scan import FittedScan, prepare

_NO_ANGLE_LIMIT = 900.0
_PLAN_FA_OFFSETS = np.arange(-15, 16) / 100
_PLAN_ANGLE_FACTORS = np.arange(1, 13) / 9


def sensitivity(
    source: DWI | Volume,
    tracts: Sequence[AnyTract],
    settings: Settings,
    plane: SensitivitySettings,
    tumor: Region | None = None,
    mask: Region | None = None,
    progress: Progress = silent,
) -> list[Sensitivity]:
    """Return each tract's sensitivity in the scan as measured, where only the base method counts."""
    _check(settings)
    check_tracts(tracts, source)
    if tumor:
        check_in_scan(tumor, "tumor", source)
    scan = prepare(source, _as_measured(settings), Runner(settings.threads, progress), mask)
    surface = tumor_from_region(Discretion(source).region(tumor, "tumor")) if tumor else None
    return [
        sensitivity_of(scan, tract, settings, plane, surface) for tract in place_tracts(scan, tracts, surface)
    ]


def sensitivity_of(
    scan: FittedScan, tract: Tract, settings: Settings, plane: SensitivitySettings, tumor: Tumor | None = None
) -> Sensitivity:
    """Return the sensitivity of one tract in a fitted scan."""
    _check(settings)
    tracking = scan.tracking(tract, _unstopped(settings, plane.anisotropy))
    fibers, fa = track_unstopped(tracking, plane.anisotropy, scan.runner)
    measures = [
        features.means(fibers, fa, _diffusivities(scan, fibers.fibers.points)),
        features.volumes(fibers, scan.fit.rows.grid),
        features.end_distances(fibers),
    ]
    warnings = scan.notices + notices_of(*Discretion(scan.dwi).tracts([tract]))
    if tumor:
        measures.append(features.tumor_distances(fibers, tumor, tracking.bounds(), scan.runner))
        warnings += tumor_warnings(tumor, scan.fit.mask)
    maps = features.feature_maps(fibers, plane.axes(), measures, scan.runner)
    maps = replace(maps, values={name: maps.values[name] for name in FEATURES if name in maps.values})
    if not maps.values["fiber_count"].any():
        message = (
            f"No pair of thresholds gives a fiber of '{tract.name}'. Check its regions, the minimum length "
            "and the range of the thresholds. The tract may still be there."
        )
        warnings += (Notice("not-reconstructed", message),)
    return Sensitivity(tract.name, _as_measured(settings), fibers, maps, warnings)


def distance_sensitivity(
    scan: FittedScan, tract: Tract, settings: Settings, tumor: Tumor
) -> FeatureMaps | None:
    """Return the deterministic distance around the settings' own thresholds; None where it cannot be had.

    That is no reason to refuse a plan, whose other figures stand without it.
    """
    try:
        _check(settings)
        loosest = _unstopped(settings, "fa")
        fibers = scan.keep(
            "unstopped fibers",
            (tract, fiber_settings(loosest)),
            lambda: track_unstopped(scan.tracking(tract, loosest), "fa", scan.runner)[0],
        )
    except InputError:
        return None
    axes = (
        _around(settings.min_fa, settings.min_fa + _PLAN_FA_OFFSETS, 0, 1),
        _around(settings.max_angle, settings.max_angle * _PLAN_ANGLE_FACTORS, 0.1, _NO_ANGLE_LIMIT),
    )
    bounds = scan.fit.mask.cropped(padding=1).grid.bounds()
    distances = features.tumor_distances(fibers, tumor, bounds, scan.runner)
    return features.feature_maps(fibers, axes, [distances], scan.runner)


def _around(own: float, values: np.ndarray, low: float, high: float) -> np.ndarray:
    values = np.where(np.isclose(values, own), own, values.round(6))
    return np.asarray(values[(values >= low) & (values <= high)])


def _check(settings: Settings) -> None:
    """Refuse the rules under which higher thresholds do more than cut whole steps off the same fibers."""
    use_tensor = "Use deterministic, tend or tensorlines"
    refusals = {
        f"the method {settings.method}, which does not follow the tensor. {use_tensor}": (
            settings.tracking_method.follows_peaks
        ),
        f"the method {settings.direction_rule}, whose steps vary. {use_tensor}": (
            settings.stepping_method.steps_by_voxel
        ),
        "bridging, which carries fibers past the thresholds. Set the bridge length (--bridge-length) to 0": (
            settings.bridge_length > 0
        ),
        "quick seeding, whose seeds depend on the thresholds. Use the seeding region or robust": (
            settings.seeding == "quick"
        ),
    }
    for reason, applies in refusals.items():
        if applies:
            raise InputError(f"Threshold sensitivity cannot be measured with {reason}.")


def _as_measured(settings: Settings) -> Settings:
    return replace(settings, method=settings.direction_rule)


def _unstopped(settings: Settings, anisotropy: str) -> Settings:
    loosest = {ANISOTROPY_SETTINGS[anisotropy]: 0.0, "max_angle": _NO_ANGLE_LIMIT}
    return Settings.from_dict(_as_measured(settings).to_dict() | loosest)


def _diffusivities(scan: FittedScan, points: np.ndarray) -> np.ndarray:
    """Return the mean diffusivity in mm²/s, interpolated between the voxels of the mask."""
    fit, t = scan.fit, scan.fit.tensors
    indices = fit.rows.grid.to_index(points).T
    at = partial(map_coordinates, coordinates=indices, output=np.float32, order=1, mode="nearest")
    volumes = fit.volume(t[:, 0] + t[:, 3] + t[:, 5]).data, fit.mask.data
    trace, weight = scan.runner.map("Reading the diffusivity", at, volumes)
    return np.asarray(trace / np.maximum(weight, 1e-6) * (MM2_PER_S / 3))
