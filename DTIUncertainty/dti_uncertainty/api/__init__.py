"""The public Python API. Only the names in ``__all__`` are kept stable.

Wherever a scan or a region is taken, it may be an object or the text that the command line takes.
Bad input raises ``InputError``. Points are in RAS millimetres.

>>> from dti_uncertainty import api
>>> tract = api.Tract("right corticospinal", api.Sphere((12, -9, -6), 6), (api.Sphere((22, -22, 54), 18),))
>>> result = api.plan("dwi.nii.gz", "tumor.seg.nrrd:Tumor", [tract])  # doctest: +SKIP
>>> result.tracts[0].distance_mm.median  # doctest: +SKIP
"""

import gc
import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..formats.anatomy import read_anatomy
    from ..formats.fibers import read_fibers
    from ..formats.phantom_truth import read_truth
    from ..formats.protocol import read_protocol
    from ..formats.regions import read_region
    from ..formats.scan import read_dwi, read_source
    from ..formats.volumes import read_volume
    from ..model.analysis.boundary import Boundary, BoundaryComparison, BoundarySettings
    from ..model.analysis.sensitivity import Sensitivity, SensitivitySettings
    from ..model.errors import InputError, Notice
    from ..model.geometry.bundle import Bundle
    from ..model.geometry.grid import Grid, Volume
    from ..model.geometry.region import AnyOf, Mask, Sphere, Tract
    from ..model.plans.results import Plan, Tracked, TractResult
    from ..model.plans.surgical import Trajectory
    from ..model.scans.anatomy import Anatomy
    from ..model.scans.correction import CorrectedScan, Correction
    from ..model.scans.dwi import DWI
    from ..model.scans.patient import Patient
    from ..model.scans.phantom import Accuracy, AnatomicalScan, Phantom, PhantomSettings, Truth
    from ..model.scans.quality import ScanCheck
    from ..model.styles.glyphs import Glyphs, GlyphSettings, Plane
    from ..model.tracking.settings import Settings
    from ..model.tracts.named import NamedTract
    from .boundaries import boundary, compare_boundaries, read_boundary, write_boundary
    from .cohorts import Cohort, Subject, cohort
    from .comparisons import compare, save_comparison
    from .correction import correct, save_corrected
    from .exports import export
    from .glyph_meshes import glyphs, write_glyphs
    from .phantoms import accuracy, phantom, save_accuracy, save_phantom
    from .planning import (
        Maps,
        demo,
        distance,
        fit,
        flood_fill,
        plan,
        save_maps,
        save_plan,
        track,
        write_fibers,
        write_volume,
    )
    from .profiles import Profile, ProfileSettings, centerline_of, edit_bundle, profile, save_profiles
    from .quality import check, repair_gradients
    from .thresholds import fibers_at, save_sensitivity, sensitivity

__all__ = [
    "DWI",
    "Accuracy",
    "AnatomicalScan",
    "Anatomy",
    "AnyOf",
    "Boundary",
    "BoundaryComparison",
    "BoundarySettings",
    "Bundle",
    "Cohort",
    "CorrectedScan",
    "Correction",
    "GlyphSettings",
    "Glyphs",
    "Grid",
    "InputError",
    "Maps",
    "Mask",
    "NamedTract",
    "Notice",
    "Patient",
    "Phantom",
    "PhantomSettings",
    "Plan",
    "Plane",
    "Profile",
    "ProfileSettings",
    "ScanCheck",
    "Sensitivity",
    "SensitivitySettings",
    "Settings",
    "Sphere",
    "Subject",
    "Tracked",
    "Tract",
    "TractResult",
    "Trajectory",
    "Truth",
    "Volume",
    "accuracy",
    "boundary",
    "centerline_of",
    "check",
    "cohort",
    "compare",
    "compare_boundaries",
    "correct",
    "demo",
    "distance",
    "edit_bundle",
    "export",
    "fibers_at",
    "fit",
    "flood_fill",
    "glyphs",
    "phantom",
    "plan",
    "profile",
    "read_anatomy",
    "read_boundary",
    "read_dwi",
    "read_fibers",
    "read_protocol",
    "read_region",
    "read_source",
    "read_truth",
    "read_volume",
    "repair_gradients",
    "save_accuracy",
    "save_comparison",
    "save_corrected",
    "save_maps",
    "save_phantom",
    "save_plan",
    "save_profiles",
    "save_sensitivity",
    "sensitivity",
    "track",
    "write_boundary",
    "write_fibers",
    "write_glyphs",
    "write_volume",
]

# A name's module is imported on first use, so that a job does not wait for the libraries of all others.
_NAMES_BY_MODULE = {
    "..formats.anatomy": "read_anatomy",
    "..formats.fibers": "read_fibers",
    "..formats.phantom_truth": "read_truth",
    "..formats.protocol": "read_protocol",
    "..formats.regions": "read_region",
    "..formats.scan": "read_dwi read_source",
    "..formats.volumes": "read_volume",
    "..model.scans.anatomy": "Anatomy",
    "..model.analysis.boundary": "Boundary BoundaryComparison BoundarySettings",
    "..model.geometry.bundle": "Bundle",
    "..model.scans.dwi": "DWI",
    "..model.errors": "InputError Notice",
    "..model.styles.glyphs": "Glyphs GlyphSettings Plane",
    "..model.geometry.grid": "Grid Volume",
    "..model.scans.patient": "Patient",
    "..model.scans.phantom": "Accuracy AnatomicalScan Phantom PhantomSettings Truth",
    "..model.scans.correction": "CorrectedScan Correction",
    "..model.scans.quality": "ScanCheck",
    "..model.geometry.region": "AnyOf Mask Sphere Tract",
    "..model.tracts.named": "NamedTract",
    "..model.plans.results": "Plan Tracked TractResult",
    "..model.plans.surgical": "Trajectory",
    "..model.analysis.sensitivity": "Sensitivity SensitivitySettings",
    "..model.tracking.settings": "Settings",
    ".boundaries": "boundary compare_boundaries read_boundary write_boundary",
    ".cohorts": "Cohort Subject cohort",
    ".comparisons": "compare save_comparison",
    ".exports": "export",
    ".glyph_meshes": "glyphs write_glyphs",
    ".phantoms": "accuracy phantom save_accuracy save_phantom",
    ".planning": "Maps demo distance fit flood_fill plan save_maps save_plan track write_fibers write_volume",
    ".profiles": "Profile ProfileSettings centerline_of edit_bundle profile save_profiles",
    ".correction": "correct save_corrected",
    ".quality": "check repair_gradients",
    ".thresholds": "fibers_at save_sensitivity sensitivity",
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def _load(name: str) -> Any:
    module = next((module for module, names in _NAMES_BY_MODULE.items() if name in names.split()), None)
    if module is None:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    collecting = gc.isenabled()
    gc.disable()  # imports leave little garbage, and looking for it takes a sixth of their time
    try:
        globals()[name] = getattr(importlib.import_module(module, __name__), name)
    finally:
        if collecting:
            gc.enable()
    return globals()[name]


if not TYPE_CHECKING:  # a type checker would accept every misspelt name
    __getattr__ = _load
