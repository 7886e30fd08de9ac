"""The threshold plane's part of the tracking module's self-test. It works in private scenes."""

from contextlib import closing

import numpy as np

from ...model.analysis.sensitivity import (
    NEVER,
    FeatureMaps,
    Sensitivity,
    SensitivitySettings,
    ThresholdFibers,
)
from ...model.geometry.bundle import Bundle
from ...worker.client import Worker
from ..checking import expect, private, reopen, shift
from ..inputs import bundle_from_node
from ..owned import owned_node
from ..planning.case import readable_case
from ..tracking.logic import Tracker
from .fibers import LINES
from .logic import ThresholdPlane
from .selection import Selection, cell_at


def accept_known_fiber(plane: ThresholdPlane) -> None:
    """A fiber from S = 0 to 50. At S mm, it needs an FA of at most 0.605 - S / 100, and S - 0.5 °/mm."""
    along = np.arange(51, dtype=np.float32)
    fiber = Bundle(np.outer(along, (0, 0, 1)), np.array([0, 51]))
    limits = 0.605 - along / 100, np.cos(np.radians(np.maximum(along - 0.5, 0)))
    regions = np.empty((1, 0, 2), np.int32), np.full((1, 2), NEVER)
    tracked = ThresholdFibers(fiber, np.array([0]), *limits, *regions, "fa", 1.0, 1, 100)
    anisotropies, angles = SensitivitySettings().axes()
    lengths = np.clip(np.minimum(np.floor(60.5 - 100 * anisotropies)[:, None], angles), 0, 50)
    maps = FeatureMaps(
        "fa", anisotropies, angles, {"fiber_count": np.sign(lengths), "total_length_mm": lengths}
    )
    plane.accept(plane.request(), Sensitivity("Line", plane.tracker.state.settings, tracked, maps))


def shown_fibers(plane: ThresholdPlane, anisotropy: float, angle: float) -> Bundle:
    """What the scene holds after a pick."""
    if plane.found is None:
        raise AssertionError("There is no threshold plane.")
    cell = cell_at(plane.found.maps, anisotropy, angle)
    plane.select(Selection(cell, cell))
    return bundle_from_node(owned_node(plane.owner, LINES))


def check_known_fiber(tracker: Tracker) -> None:
    """Cut a fiber in a reopened scene, adopt the thresholds, and move the scan. ``tracker`` has inputs."""
    with closing(ThresholdPlane(tracker)) as first, private(Tracker) as other:
        accept_known_fiber(first)
        reopen(tracker.scene, other.scene)
        other.refresh()
        with closing(ThresholdPlane(other)) as plane:
            plane.refresh()
            expect("The length at 12°/mm", shown_fibers(plane, 0.3, 12).lengths_mm().sum(), 12, 1e-3)
            expect("The length at FA 0.3", shown_fibers(plane, 0.3, 60).lengths_mm().sum(), 30, 1e-3)
            plane.adopt()
            expect("The plan's minimum FA", readable_case(other.scene).settings.min_fa, 0.3, 0)
            shift(other.state.scan_node, 5)
            plane.refresh()
            expect("The number of changed inputs", len(plane.outdated), 1, 0)


def check_against_tracking(tracker: Tracker, worker: Worker, anisotropy: float, angle: float) -> None:
    """The fibers of a pick are those that tracking gives once its thresholds are adopted."""
    with closing(ThresholdPlane(tracker)) as plane:
        request = plane.request()
        plane.accept(request, worker.run("sensitivity.compute", request.arguments))
        cut = shown_fibers(plane, anisotropy, angle)
        plane.adopt()
        direct = worker.run("tracking.track", tracker.request().arguments).fibers
        expect("The number of points at the picked thresholds", len(cut.points), len(direct.points), 0)
        expect("Their distance from the tracked ones", np.abs(cut.points - direct.points).max(), 0, 1e-4)
