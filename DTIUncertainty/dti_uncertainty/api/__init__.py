"""The public Python API. Only the names in ``__all__`` are kept stable.

Wherever a scan or a region is taken, it may be an object or the text that the command line takes.
Bad input raises ``InputError``. Points are in RAS millimetres.

>>> from dti_uncertainty import api
>>> tract = api.Tract("right corticospinal", api.Sphere((12, -9, -6), 6), (api.Sphere((22, -22, 54), 18),))
>>> result = api.plan("dwi.nii.gz", "tumor.seg.nrrd:Tumor", [tract])  # doctest: +SKIP
>>> result.tracts[0].distance_mm.median  # doctest: +SKIP
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..core.threads import Runner
from ..formats.atomic import staged_file, staged_folder
from ..formats.fibers import FIBER_SUFFIXES, read_fibers
from ..formats.protocol import read_protocol
from ..formats.regions import read_region
from ..formats.result_json import files_of_result
from ..formats.scan import read_dwi
from ..formats.volumes import read_volume
from ..formats.volumes import write_volume as _write_volume
from ..model.bundle import Bundle
from ..model.dwi import DWI
from ..model.errors import InputError, Notice
from ..model.grid import Grid, Volume
from ..model.progress import Progress, silent
from ..model.region import Mask, Region, Sphere, Tract
from ..model.results import Plan, TractResult
from ..model.settings import Settings
from ..scene import mrb
from ..workflows import demo as _demo
from ..workflows import distance as _distance
from ..workflows import outputs as _outputs
from ..workflows import plan as _plan
from ..workflows import scan as _scan
from ..workflows import track as _track
from ..workflows.track import Tracked
from .planning import Maps, demo, distance, fit, plan, save_maps, save_plan, track, write_fibers, write_volume

__all__ = [
    "DWI",
    "Bundle",
    "Grid",
    "InputError",
    "Maps",
    "Mask",
    "Notice",
    "Plan",
    "Settings",
    "Sphere",
    "Tracked",
    "Tract",
    "TractResult",
    "Volume",
    "demo",
    "distance",
    "fit",
    "plan",
    "read_dwi",
    "read_fibers",
    "read_protocol",
    "read_region",
    "read_volume",
    "save_maps",
    "save_plan",
    "track",
    "write_fibers",
    "write_volume",
]
