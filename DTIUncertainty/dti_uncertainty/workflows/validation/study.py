"""Plans each random phantom as a user would, and notes every figure beside the truth."""

from dataclasses import dataclass, replace
from functools import partial

from ...core.threads import Runner
from ...measure.distance import TumorDistance
from ...model.errors import InputError
from ...model.geometry.bundle import Bundle
from ...model.plans.results import Distances
from ...model.plans.study import StudySettings
from ...model.progress import Progress, silent
from ...model.tracking.settings import Settings
from ..parallel.child import Failure
from ..parallel.tasks import run_tasks
from ..plan import plan_prepared
from ..preparation import PreparedScan
from ..scan import FittedScan, prepare
from ..track import track_scan
from .calibration import highest_holding_density
from .cases import Case, draw_case

_LOW_FA = 0.1


@dataclass(frozen=True)
class Outcome:
    """One case. A distance is None where its method gave none."""

    case: Case
    truth_mm: float
    distances: Distances
    low_fa_mm: float | None  # deterministic, down to an FA of 0.1
    recovered_mm: float | None  # the whole tract's fibers
    dry_mm: float | None  # deterministic, in the same phantom without its edema
    border_mm: float | None  # the whole tract's likeliest border
    warned: bool
    holding_density: float | None = None  # the highest λ at which its bound would hold


def run_study(
    settings: StudySettings, progress: Progress = silent, scheduler: str | None = None
) -> list[Outcome]:
    """In case order. A study that lacks a case would flatter the method, so a failed one is an error."""
    outcomes = run_tasks(
        partial(run_case, settings), range(settings.cases), "Planning phantoms",
        processes=settings.processes, scheduler=scheduler, progress=progress,
    )  # fmt: skip
    for number, outcome in enumerate(outcomes):
        if isinstance(outcome, Failure):
            raise InputError(f"Case {number} failed, so the study is incomplete. {outcome.message}")
    return [outcome for outcome in outcomes if isinstance(outcome, Outcome)]


def run_case(study: StudySettings, number: int) -> Outcome:
    """Generate and plan one phantom."""
    case, phantom, tract = draw_case(study.random_seed, number)
    assert phantom.tumor is not None and phantom.true_distance_mm is not None
    settings = Settings(realizations=study.realizations, threads=1)
    deterministic, runner = replace(settings, method="deterministic"), Runner(settings.threads)
    prepared = PreparedScan.of(phantom.dwi, settings, corrects=True, reverse=phantom.reverse)
    plan = plan_prepared(prepared, phantom.tumor, [tract], with_sensitivity=False)
    (result,), scan, distance = plan.tracts, prepared.for_plan()[0], TumorDistance(plan.tumor)

    def nearest(fibers: Bundle | None) -> float | None:
        pair = distance.closest_pair(fibers) if fibers else None
        return pair.distance_mm if pair else None

    def tracked(fitted: FittedScan, min_fa: float) -> float | None:
        return nearest(track_scan(fitted, tract, replace(deterministic, min_fa=min_fa)).fibers)

    dry_mm = result.distance_mm.deterministic
    if case.free_water:
        twin = draw_case(study.random_seed, number, dry=True)[1].dwi
        dry_mm = tracked(prepare(twin, deterministic, runner), settings.min_fa)
    return Outcome(
        case,
        phantom.true_distance_mm,
        result.distance_mm,
        low_fa_mm=tracked(scan, _LOW_FA),
        recovered_mm=nearest(result.bound.fibers if result.bound else None),
        dry_mm=dry_mm,
        border_mm=result.bound.border_mm if result.bound else None,
        warned=any(notice.code == "fibers-stop-near-tumor" for notice in result.warnings),
        holding_density=highest_holding_density(result.whole, distance, phantom.true_distance_mm),
    )
