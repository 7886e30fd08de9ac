"""From a tumor and finished fibers, a map or a boundary to distances."""

from dataclasses import replace

from ..measure.analysis import measured
from ..measure.distance import TumorDistance
from ..measure.imported import import_warnings, imported_tract
from ..measure.specks import speck_warnings
from ..measure.tumor import tumor_from_region
from ..model.analysis.boundary import Boundary
from ..model.errors import InputError, Notice
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Volume
from ..model.geometry.region import Region
from ..model.plans.results import Plan
from ..model.tracking.settings import Settings
from .confidence import scored_map


def distance(
    tumor: Region,
    name: str,
    tract: Bundle | Volume | Boundary,
    settings: Settings,
    notices: tuple[Notice, ...] = (),
    score: str | None = None,
) -> Plan:
    """Every fiber counts: one bundle has no realizations, and so no strays and no percentiles.

    ``score`` names the fibers' point data from which their fiber-centric map is made.
    """
    measure = TumorDistance(tumor_from_region(tumor))
    result = imported_tract(name, tract)
    if score is not None:
        if not isinstance(tract, Bundle):
            raise InputError(f"'{name}' holds no fibers, and so no score. Leave --score out.")
        result = replace(result, reproducibility_map=scored_map(tract, score))
    result = measured(result, measure, settings)
    doubts = import_warnings(result, measure) + speck_warnings(result, measure.tumor)
    result = replace(result, warnings=notices + result.warnings + doubts)
    return Plan(settings, measure.tumor, (result,), warnings=measure.tumor.notices)
