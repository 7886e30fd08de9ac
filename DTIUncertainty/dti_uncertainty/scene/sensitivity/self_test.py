"""The threshold plane's part of the tracking module's self-test. It works in private scenes."""

from contextlib import closing
from dataclasses import replace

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
from ..module.checking import expect, private, reopen, shift
from ..mrml.inputs import bundle_from_node
from ..mrml.owned import owned_node
from ..planning.state import Case
from ..tracking.logic import Tracker
from ..tracking.self_test import load_ring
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
    if plane.sensitivity is None:
        raise AssertionError("There is no threshold plane.")
    cell = cell_at(plane.sensitivity.maps, anisotropy, angle)
    plane.select(Selection(cell, cell))
    return bundle_from_node(owned_node(plane.owner, LINES))


def check_slicer_side() -> None:
    """Cut a fiber in a reopened scene, adopt the thresholds, and move the scan."""
    with private(Tracker) as tracker, closing(ThresholdPlane(tracker)) as first, private(Tracker) as other:
        load_ring(tracker)
        accept_known_fiber(first)
        reopen(tracker.scene, other.scene)
        other.refresh()
        with closing(ThresholdPlane(other)) as plane:
            plane.refresh()
            expect("The length at 12°/mm", shown_fibers(plane, 0.3, 12).lengths_mm().sum(), 12, 1e-3)
            expect("The length at FA 0.3", shown_fibers(plane, 0.3, 60).lengths_mm().sum(), 30, 1e-3)
            plane.adopt()
            expect("The plan's minimum FA", Case.in_scene(other.scene).settings.min_fa, 0.3, 0)
            shift(other.state.scan_node, 5)
            plane.refresh()
            expect("The number of changed inputs", len(plane.outdated), 1, 0)


def check_workflow(worker: Worker) -> None:
    """The fibers of a pick are those that tracking gives once its thresholds are adopted."""
    with private(Tracker) as tracker, closing(ThresholdPlane(tracker)) as plane:
        load_ring(tracker)
        tracker.change(settings=replace(tracker.state.settings, min_length=2))
        request = plane.request()
        plane.accept(request, worker.run("sensitivity.compute", request.arguments))
        cut = shown_fibers(plane, 0.6, 5)
        plane.adopt()
        direct = worker.run("tracking.track", tracker.request().arguments).fibers
        expect("The number of points at the picked thresholds", len(cut.points), len(direct.points), 0)
        expect("Their distance from the tracked ones", np.abs(cut.points - direct.points).max(), 0, 1e-4)
