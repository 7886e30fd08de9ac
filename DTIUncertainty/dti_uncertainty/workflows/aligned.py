"""A plan in the space of an anatomical image."""

from collections.abc import Sequence

from ..core.correction.regions import followed
from ..measure.moving import moved
from ..model.errors import InputError
from ..model.geometry.grid import Volume
from ..model.geometry.region import Region
from ..model.plans.results import Plan
from ..model.progress import Progress
from ..model.scans.anatomy import Anatomy
from ..model.scans.dwi import DWI
from ..model.tracking.settings import Settings
from ..model.tracts.named import AnyTract
from .checks import check_tracts
from .plan import for_planning, plan_prepared
from .preparation import PreparedScan
from .preparation.step import Reverse

REGION_SPACES = ("scan", "anatomy")


def plan_in_anatomy(
    source: DWI | Volume,
    anatomy: Anatomy,
    tumor: Region,
    tracts: Sequence[AnyTract],
    settings: Settings,
    mask: Region | None,
    regions_in: str,
    progress: Progress,
    reverse: Reverse | None = None,
    register: bool = True,
) -> Plan:
    """Return the plan in the anatomy's space. Without ``register``, the scan lies there already.

    The tumor was drawn on the anatomy, the mask on the scan, and the tracts' regions on ``regions_in``.
    """
    if regions_in not in REGION_SPACES:
        raise InputError(f"The regions lie in the {' or the '.join(REGION_SPACES)}, not in {regions_in!r}.")
    if regions_in == "scan":
        check_tracts(tracts, source)  # before the wait
    prepared = for_planning(
        PreparedScan.of(source, settings, progress, mask=mask, anatomy=anatomy, reverse=reverse), tumor
    )
    if regions_in == "scan":
        tracts = [followed(tract, prepared.result("distortion").distortion) for tract in tracts]
    if not register:
        return plan_prepared(prepared, tumor, tracts)
    registration = prepared.registration()
    if regions_in == "scan":
        tracts = [moved(tract, registration.matrix) for tract in tracts]
    return plan_prepared(prepared.with_inputs(placed=registration.matrix), tumor, tracts, registration)
