"""How tracts depend on their stopping thresholds."""

from collections.abc import Sequence
from pathlib import Path

from ..formats.atomic import file_stems
from ..formats.result_folders import SENSITIVITY, staged_result
from ..formats.sensitivity_files import SUMMARY_NAME, write_features, write_summary
from ..measure import thresholds as _thresholds
from ..model.analysis.sensitivity import ANISOTROPY_SETTINGS, Sensitivity, SensitivitySettings
from ..model.errors import InputError
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Volume
from ..model.geometry.region import Region
from ..model.progress import Progress, silent
from ..model.scans.dwi import DWI
from ..model.tracking.settings import Settings
from ..model.tracts.named import AnyTract
from ..workflows import sensitivity as _sensitivity
from .inputs import as_mask, as_source, as_tracts, as_tumor

_DEFAULTS, _PLANE_DEFAULTS = Settings(), SensitivitySettings()


def sensitivity(
    dwi: DWI | Volume | str | Path,
    tracts: Sequence[AnyTract | str | Path],
    settings: Settings = _DEFAULTS,
    plane: SensitivitySettings = _PLANE_DEFAULTS,
    *,
    tumor: Region | str | Path | None = None,
    mask: Region | str | Path | None = None,
    progress: Progress = silent,
) -> list[Sensitivity]:
    """Measure each tract at every pair of thresholds of ``plane``. A tumor adds the distance to it."""
    region = None if tumor is None else as_tumor(tumor)
    return _sensitivity.sensitivity(
        as_source(dwi), as_tracts(tracts), settings, plane, region, as_mask(mask), progress
    )


def fibers_at(result: Sensitivity, anisotropy: float, max_angle: float) -> Bundle:
    """Select the fibers that tracking with these thresholds would give. They need not lie on the grid."""
    values = {ANISOTROPY_SETTINGS[result.maps.anisotropy]: anisotropy, "max_angle": max_angle}
    for entry in Settings.declarations():
        if entry.name in values:
            entry.checked(values[entry.name])
    return _thresholds.fibers_at(result.fibers, anisotropy, max_angle)


def save_sensitivity(results: Sequence[Sensitivity], folder: str | Path) -> list[Path]:
    """Write features.csv, sensitivity.json and a figure per tract, all or none. Returns their paths."""
    from ..workflows.sensitivity_figure import sensitivity_figure  # matplotlib is slow to import

    names, folder = [result.name for result in results], Path(folder)
    if not names or len(set(names)) < len(names):
        raise InputError("Give the results of one or more tracts, each with its own name.")
    figures = [f"{stem}.sensitivity.png" for stem in file_stems(names)] if names[1:] else ["sensitivity.png"]
    files = ["features.csv", *figures]
    with staged_result(folder, SENSITIVITY) as staging:
        write_features(results, staging / files[0])
        for result, name in zip(results, figures, strict=True):
            sensitivity_figure(result).savefig(staging / name)
        write_summary(results, staging / SUMMARY_NAME, figures, files)
    return [folder / name for name in (*files, SUMMARY_NAME)]
