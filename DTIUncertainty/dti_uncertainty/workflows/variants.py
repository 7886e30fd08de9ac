"""The variants of a comparison: which there are, and their scans in the first one's space."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..core.diffusion.coarser import coarser
from ..measure.moving import moved
from ..model.errors import InputError, Notice
from ..model.geometry.grid import Volume
from ..model.geometry.surface import Tumor
from ..model.plans.variants import MAX_VARIANTS, Variant, voxel_text
from ..model.progress import Progress
from ..model.scans.anatomy import Anatomy
from ..model.scans.dwi import DWI
from ..model.tracking.settings import Settings
from . import registration
from .scan import baseline_and_brain, register

Source = DWI | Volume

_SAME_SIZE = 0.01
_LARGEST_VOXEL_MM = 10.0


def variants_of(
    scans: Mapping[str, Source], methods: Sequence[str], voxel_sizes: Sequence[float]
) -> tuple[Variant, ...]:
    """Every scan, then the finest at every size that it does not have already; each by every method."""
    if not scans or not all(name.strip() for name in scans):
        raise InputError("Give at least one scan, and each scan a name.")
    images = [(name, tuple(map(float, scan.grid.spacing)), False) for name, scan in scans.items()]
    if len(voxel_sizes):
        finest = min(scans, key=lambda name: _coarseness(scans[name]))
        images += [(finest, (size,) * 3, True) for size in _simulated(finest, scans[finest], voxel_sizes)]
    methods = list(dict.fromkeys(methods))
    if not 2 <= (count := len(images) * len(methods)) <= MAX_VARIANTS:
        remedy = "Give another scan, another method or a larger voxel size." if count < 2 else "Give fewer."
        raise InputError(f"A comparison has 2 to {MAX_VARIANTS} variants, not {count}. {remedy}")
    sizes_differ = len({voxel_text(voxel) for _, voxel, _ in images}) > 1
    found = []
    for scan, voxel, simulated in images:
        parts = [scan] if len(scans) > 1 else []
        if simulated or sizes_differ:
            parts.append(voxel_text(voxel) + (" simulated" if simulated else ""))
        for method in methods:
            name = ", ".join([*parts, method] if len(methods) > 1 else parts)
            found.append(Variant(name, scan, method, voxel, simulated))
    return tuple(found)


def _coarseness(scan: Source) -> tuple[bool, float, float]:
    """Tensor volumes come last: they have no signal to average."""
    longest = float(scan.grid.spacing.max())
    return not isinstance(scan, DWI), round(longest, 2), round(scan.grid.voxel_volume, 2)


def _simulated(name: str, scan: Source, sizes: Sequence[float]) -> list[float]:
    if not isinstance(scan, DWI):
        raise InputError(f"{name} holds tensors, and a resolution is simulated from signal. Give the scan.")
    own = scan.grid.spacing
    for size in sizes:
        if not own.max() * (1 - _SAME_SIZE) <= size <= _LARGEST_VOXEL_MM:
            raise InputError(
                f"A voxel of {size:g} mm cannot be simulated from {name}, the finest scan, whose voxels are "
                f"{voxel_text(tuple(own))}. Give a size from {own.max():.3g} to {_LARGEST_VOXEL_MM:g} mm."
            )
    distinct = {voxel_text((size,)): float(size) for size in sizes if size > own.min() * (1 + _SAME_SIZE)}
    return sorted(distinct.values())


def scan_of(variant: Variant, acquired: Source) -> Source:
    """The image in which the variant is tracked."""
    if not (variant.simulated and isinstance(acquired, DWI)):
        return acquired
    name = f"{variant.scan} at {voxel_text(variant.voxel_mm)} (simulated)"
    return replace(coarser(acquired, variant.voxel_mm[0]), name=name)


def registered(
    name: str, scan: Source, first: Anatomy, tumor: Tumor | None, settings: Settings, progress: Progress
) -> tuple[Source, np.ndarray, tuple[Notice, ...], float]:
    """Return the scan in the first one's space, its matrix, the doubts, and its offset beside the tumor."""
    found = register(scan, first, settings, progress)
    scan, doubts, offset_mm = moved(scan, found.matrix), found.warnings, None
    if tumor:
        offset_mm, beside = registration.check_alignment(*baseline_and_brain(scan), first, tumor)
        doubts += tuple(Notice(notice.code, f"{name}: {notice.message}") for notice in beside)
    return scan, found.matrix, doubts, offset_mm or 0.0


def as_anatomy(name: str, scan: Source) -> Anatomy:
    """The image to which the other scans are registered."""
    return Anatomy(baseline_and_brain(scan)[0], name)


def subject_warnings(scans: Mapping[str, Source], name: str) -> tuple[Notice, ...]:
    """Return a warning if that scan's headers name another patient than the first scan's."""
    first = next(iter(scans))
    origins = (scan.origin if isinstance(scan, DWI) else None for scan in (scans[name], scans[first]))
    return tuple(
        Notice(notice.code, f"{name} and {first} seem to be of different patients. Check both series.")
        for notice in registration.patient_warnings(*origins)
    )
