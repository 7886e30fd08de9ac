"""One protocol across scans, methods or resolutions."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ..formats.result_folders import COMPARISON, claimed
from ..model.errors import InputError
from ..model.files.paths import bare_name
from ..model.geometry.grid import Volume
from ..model.geometry.region import Region
from ..model.plans.variants import VariantComparison
from ..model.progress import Progress, silent
from ..model.scans.dwi import DWI
from ..model.tracking.settings import Settings
from ..model.tracts.named import AnyTract
from ..workflows import compare as _compare
from ..workflows import compare_files
from .inputs import as_mask, as_source, as_tracts, as_tumors

__all__ = ["compare", "save_comparison"]

_Scan = DWI | Volume | str | Path
_DEFAULTS = Settings()


def compare(
    scans: Mapping[str, _Scan] | Sequence[_Scan] | _Scan,
    tracts: Sequence[AnyTract | str | Path],
    settings: Settings = _DEFAULTS,
    *,
    methods: Sequence[str] = (),
    voxel_sizes: Sequence[float] = (),
    tumor: Region | str | Path | Sequence[Region | str | Path] | None = None,
    mask: Region | str | Path | None = None,
    register: bool = True,
    progress: Progress = silent,
) -> VariantComparison:
    """Track each scan, and the finest one simulated at each of ``voxel_sizes`` (mm), by each method.

    ``scans`` are of one subject, by name or in a list. Regions, tumor, mask and all results are in the first
    one's space, to which the others are registered unless ``register`` is False. Without ``methods``, the
    settings' method is used. A variant that fails, or finds no fiber, has a result that says so.

    For follow-up, ``tumor`` is a list with one for each scan, drawn on that scan.
    """
    if not isinstance(scans, Mapping):
        listed = [scans] if isinstance(scans, _Scan) else list(scans)
        scans = dict(zip(_names(listed), listed, strict=True))
    if isinstance(methods, str):
        raise InputError(f"The methods are a list, such as [{methods!r}].")
    tumors = None if tumor is None else as_tumors(tumor)
    return _compare.compare(
        {name: as_source(scan) for name, scan in scans.items()}, as_tracts(tracts), settings,
        methods=methods, voxel_sizes=voxel_sizes, tumor=tumors[0] if tumors and len(tumors) == 1 else tumors,
        mask=as_mask(mask), register=register, progress=progress,
    )  # fmt: skip


def save_comparison(comparison: VariantComparison, folder: str | Path) -> None:
    """Write tables, maps, fibers and the report, all or none, in place of an earlier comparison's."""
    with claimed(folder, COMPARISON, [tract.name for tract in comparison.tracts]):
        compare_files.save_comparison(comparison, folder)


def _names(scans: Sequence[_Scan]) -> list[str]:
    """Name the scans after their files, with as many folders as set them apart, or else number them."""
    texts = [s.name if isinstance(s, DWI) else "tensors" if isinstance(s, Volume) else str(s) for s in scans]
    parts = [(*path.parts[:-1], bare_name(path) or "scan") for path in map(Path, texts)]
    for depth in range(1, 4):
        if len(set(names := ["/".join(own[-depth:]) for own in parts])) == len(names):
            return names
    return [f"{own[-1]} {number}" for number, own in enumerate(parts, 1)]
