"""The bodies of the module's self-test. Each works in a private scene, so the user's stays as it is."""

from dataclasses import replace

import numpy as np

from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Grid
from ...model.geometry.region import Sphere, Tract
from ...model.plans.results import Tracked
from ...model.scans.dwi import DWI
from ...model.styles.fiber_style import MEASURE_TOPS, TENSOR_ARRAY, FiberStyle
from ...model.tracking.settings import Settings
from ...worker.client import Worker
from ..module.checking import expect, private, reopen, shift
from ..mrml.images import show_dwi
from ..mrml.inputs import bundle_from_node
from ..mrml.owned import OwnedNodes
from .live import LiveFiber
from .logic import Tracker
from .regions import ball_terms

TRUE_FA = float(np.sqrt(1.3**2 / (1.7**2 + 2 * 0.4**2)))
_ALONG, _ACROSS = 1.7e-3, 0.4e-3
_GRID = Grid.covering((-26, -26, -8), (26, 26, 8), 2.0)


def load_ring(logic: Tracker) -> None:
    """Choose a generated scan whose fibers circle the S axis, and a seed of 7 points 16 mm from it."""
    nodes = OwnedNodes(logic.scene, logic.scene.AddNewNodeByClass("vtkMRMLScriptedModuleNode"))
    logic.change(
        scan_node=show_dwi(nodes, "test.scan", _ring_scan()),
        terms=ball_terms(nodes, "test", Tract("Ring", Sphere((16, 0, 0), 1.2))),
        settings=Settings(method="deterministic", step=0.5, max_length=60, realizations=10),
    )


def check_slicer_side() -> None:
    """Show a known fiber as a hyperstreamline, save the scene and open it again, then move and merge it."""
    values = {name: np.full(11, 0.5, np.float32) for name in MEASURE_TOPS}
    values[TENSOR_ARRAY] = np.tile(np.array([1e-3, 0, 0, 2.5e-4, 0, 2e-3], np.float32), (11, 1))
    fiber = Bundle(np.linspace((0, 0, 0), (0, 0, 10), 11), np.array([0, 11]), values)
    with private(Tracker) as first, private(Tracker) as second:
        load_ring(first)
        first.change(style=FiberStyle(shape="hyperstreamlines", radius=1, colour="fa"))
        for _ in range(2):
            first.accept(first.request(), Tracked("Line", fiber, {"accepted": 1}, None, _GRID, ()))
        reopen(first.scene, second.scene)
        second.refresh()
        expect("The number of bundles", len(second.entries), 2, 0)
        bounds = second.scene.GetFirstNodeByName("Bundle 1 hyperstreamlines").GetPolyData().GetBounds()
        expect("The hyperstreamline's long half axis", bounds[1], 2, 0.11)
        expect("The hyperstreamline's short half axis", bounds[3], 0.5, 0.03)
        shift(second.entries[1].fibers, 6)
        expect("The merged fibers' place", second.merge(second.entries).bundle().points[:, 0].mean(), 3, 0.01)


def check_workflow(worker: Worker) -> None:
    """Track the ring by two methods and compare them, then move the scan and ask for a live fiber."""
    with private(Tracker) as logic:
        load_ring(logic)
        for method in ("deterministic", "wild-bootstrap"):
            logic.change(settings=replace(logic.state.settings, method=method))
            request = logic.request()
            fibers = logic.accept(request, worker.run("tracking.track", request.arguments)).bundle()
            expect(f"The {method} fibers' radius", np.hypot(*fibers.points[:, :2].T).mean(), 16, 0.5)
            expect(f"The {method} fibers' FA", fibers.point_data["fa"].mean(), TRUE_FA, 0.03)
        first, second = (entry.bundle() for entry in logic.entries)
        compared = worker.run("tracking.compare", {"first": first, "second": second})
        expect("The two methods' Dice", compared.dice, 1, 0.4)
        shift(logic.state.scan_node, 5)
        logic.change(fan=5)
        live = LiveFiber(logic, worker, _fail)
        worker.run("tracking.open_live", live.arguments())
        live.move_to((19, 0, 0))
        while live.busy:
            worker.poll()
        for model, count in zip(live.models, (1, 5), strict=True):
            fibers = bundle_from_node(model)
            expect("The number of live fibers", len(fibers), count, 0)
            expect("The live fibers' radius", np.hypot(*(fibers.points[:, :2] - (5, 0)).T).mean(), 14, 0.5)
        live.close()


def _fail(message: str) -> None:
    raise AssertionError(message)


def _ring_scan() -> DWI:
    random = np.random.default_rng(0)
    directions = random.standard_normal((30, 3))
    directions = np.vstack([np.zeros(3), directions / np.linalg.norm(directions, axis=1, keepdims=True)])
    b_values, points = np.r_[0, np.full(30, 1000.0)], _GRID.centres()
    radii = np.linalg.norm(points[..., :2], axis=-1, keepdims=True)
    tangents = np.cross((0, 0, 1), points) / np.maximum(radii, 1)
    in_ring = _ACROSS + (_ALONG - _ACROSS) * (tangents @ directions.T) ** 2
    signal = np.exp(-b_values * np.where(np.abs(radii - 16) <= 6, in_ring, 8e-4))
    noisy = 1000 * signal + 15 * random.standard_normal(signal.shape)
    return DWI(noisy.astype(np.float32), _GRID, b_values, directions, "Ring scan")
