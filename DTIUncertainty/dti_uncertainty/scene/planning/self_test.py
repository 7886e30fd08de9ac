"""The bodies of the module's self-test. Each works in a private scene, so the user's stays as it is."""

import tempfile
from pathlib import Path

import numpy as np

from ...measure.analysis import measured
from ...measure.distance import TumorDistance
from ...measure.tumor import tumor_from_region
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Grid, Volume
from ...model.geometry.region import Mask, Sphere, Tract
from ...model.plans.results import Plan, TractResult
from ...model.tracking.settings import Settings
from ...worker.client import Worker
from ..module.checking import expect, private, reopen, shift
from ..mrml.inputs import world_matrix
from .loading import add_line, open_plan
from .logic import Planning, export_arguments
from .state import PathChoice, TractChoice

_TRACT = "corticospinal-right"
_CORE_TOLERANCE_MM = 3.0
_DISPLACEMENT_MM = 6.0


def check_slicer_side() -> None:
    """A straight fiber 5 mm from a cube: move the cube by 3 mm, save the scene, and open it again."""
    grid = Grid.covering((-5, -5, -5), (5, 5, 5))
    distance = TumorDistance(tumor_from_region(Mask(Volume(np.ones(grid.shape, bool), grid), "Cube")))
    fibers = Bundle.from_fibers([np.linspace((10.5, 0, -30), (10.5, 0, 30), 61)])
    tract = TractResult("Line", Tract("Line", Sphere((10.5, 0, 0), 2)), fibers=fibers)
    plan = Plan(Settings(), distance.tumor, (measured(tract, distance, Settings()),))
    with private(Planning) as first, private(Planning) as second:
        open_plan(first.scene, plan)
        first.open()
        expect("The distance to the cube", first.current_plan().tracts[0].distance_mm.deterministic, 5, 0.01)
        shift(first.case.tumor.node, 3)
        first.refresh()
        reopen(first.scene, second.scene)
        second.open()
        for results in (first.results, second.results):
            if results is None or results.outdated or not results.edited:
                raise AssertionError("The results are not marked as those of an edited tumor.")
            expect(
                "The distance to the moved cube", results.plan.tracts[0].distance_mm.deterministic, 2, 0.01
            )


def check_workflow(worker: Worker) -> None:
    """Plan the demo head's motor tract in a displaced T1, add a trajectory, export, and move the tumor."""
    with private(Planning) as planning:
        demo = worker.run("planning.head_demo", {})
        planning.accept_demo(demo)
        _register_displaced(planning, worker)
        planning.change(tracts=(TractChoice.named(_TRACT),), settings=Settings(realizations=10))
        _run(planning, worker, is_repeat=False)
        true_mm, plan = demo["true_distances_mm"][_TRACT], planning.current_plan()
        expect("The lower bound", _headline_mm(planning), true_mm / 2, true_mm / 2)
        expect("The core's distance", plan.tracts[0].distance_mm.median, true_mm, _CORE_TOLERANCE_MM)
        _check_trajectory(planning, plan)
        for role in ("tract0.whole", "tract0.outer-margin", "tract0.margin", "resection.clear"):
            if planning.node(role) is None:
                raise AssertionError(f"The scene lacks the node {role}.")
        with tempfile.TemporaryDirectory() as folder:
            arguments = export_arguments(planning, ["seg-nrrd"], "") | {"folder": Path(folder)}
            if not any(path.stat().st_size for path in worker.run("planning.export", arguments)[0]):
                raise AssertionError("The export wrote nothing.")
        shift(planning.case.tumor.node, _DISPLACEMENT_MM + 1)
        planning.refresh()
        provisional_mm = _headline_mm(planning)
        _run(planning, worker, is_repeat=True)
        expect("The provisional bound", provisional_mm, _headline_mm(planning), 0.5)


def _run(planning: Planning, worker: Worker, is_repeat: bool) -> None:
    request = planning.request(is_repeat)
    planning.accept(request, worker.run(request.job, request.arguments))


def _headline_mm(planning: Planning) -> float:
    line = planning.results.headlines[0] if planning.results else None
    if line is None or line.distance_mm is None:
        raise AssertionError(f"The tract has no lower bound. {line.remarks if line else ''}")
    return line.distance_mm


def _register_displaced(planning: Planning, worker: Worker) -> None:
    for node in (planning.case.anatomy, planning.case.tumor.node):
        shift(node, _DISPLACEMENT_MM)
    request = planning.registration_request()
    planning.accept_registration(request, worker.run(request.job, request.arguments))
    expect("The scan's displacement", world_matrix(planning.case.scan_node)[0, 3], _DISPLACEMENT_MM, 1)


def _check_trajectory(planning: Planning, plan: Plan) -> None:
    """One that ends on a fiber of the tract has no clearance."""
    target = plan.tracts[0].whole.fibers.points[0] if plan.tracts[0].whole else np.zeros(3)
    line = add_line(planning.scene, "Needle", (np.add(target, (40, 0, 0)).tolist(), target.tolist()))
    planning.change(trajectories=(PathChoice(line),))
    expect("The needle's clearance", planning.current_plan().trajectories[0].lower_bound, 0, 0.5)
