"""The confidence module's jobs."""

from typing import Any, cast

from ...core.phantom.tumor import tumor_mask
from ...core.threads import Runner
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Volume
from ...model.geometry.region import Sphere, Tract
from ...model.progress import Progress
from ...model.scans.phantom import PhantomSettings, PhantomTumor
from ...model.tracking.settings import Settings
from ...workflows.confidence import scored_map
from ...workflows.phantom import phantom
from ...workflows.scan import prepare
from ...workflows.track import track_scan
from . import job

_NOISY_FAN = PhantomSettings(preset="fanning", snr=12, across=0.9, radius=7, gap=1, tumor_position=0.7)
_ONE_SEED = Tract("Generated fibers", Sphere((0, 0, -30), 0.6))


@job
def demo(progress: Progress) -> dict[str, Any]:
    """Return a generated scan's summary, its tumor, and one seed's fibers, which only noise spreads."""
    case, settings = phantom(_NOISY_FAN, progress=progress), Settings(realizations=500)
    fitted, ball = prepare(case.dwi, settings, Runner(0, progress)), cast(Sphere, case.tumor)
    return {
        "scan": fitted.summary(),
        "tumor": tumor_mask(PhantomTumor(ball.centre, ball.radius_mm), 1.0),
        "tracked": track_scan(fitted, _ONE_SEED, settings),
    }


@job
def fiber_map(progress: Progress, fibers: Bundle, score: str) -> Volume | None:
    """Return the fiber-centric map."""
    progress("Mapping the fibers", 0, 0)
    return scored_map(fibers, score)
