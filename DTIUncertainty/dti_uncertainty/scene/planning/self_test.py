"""The bodies of the module's self-test. Each works in a private scene, so the user's stays as it is."""

import tempfile
from pathlib import Path
from typing import Any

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
from .anatomy import add_anatomy
from .loading import open_plan
from .logic import Planning, export_arguments

_DEMO_TOLERANCE_MM = 1.5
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
    """Run the demo case in the space of a displaced anatomy, compare with its true distance, and export."""
    with private(Planning) as planning:
        demo = worker.run("planning.demo", {})
        planning.accept_demo(demo)
        _register(planning, worker, demo)
        planning.change(settings=Settings(realizations=20, allowance=1))
        request = planning.request()
        planning.accept(request, worker.run("planning.plan", request.arguments))
        distances = planning.current_plan().tracts[0].distance_mm
        expect(
            "The deterministic distance",
            distances.deterministic,
            demo["true_distance_mm"],
            _DEMO_TOLERANCE_MM,
        )
        expect("The median distance", distances.median, demo["true_distance_mm"], _DEMO_TOLERANCE_MM)
        for part in ("fibers", "map", "margin", "margin-segment", "widened-margin", "closest"):
            if planning.node(f"tract0.{part}") is None:
                raise AssertionError(f"The scene lacks the tract's {part}.")
        with tempfile.TemporaryDirectory() as folder:
            arguments = export_arguments(planning, ["seg-nrrd"], "") | {"folder": Path(folder)}
            if not any(path.stat().st_size for path in worker.run("planning.export", arguments)[0]):
                raise AssertionError("The export wrote nothing.")


def _register(planning: Planning, worker: Worker, demo: dict[str, Any]) -> None:
    """The anatomy is the scan's baseline with its contrast reversed. It and the tumor are displaced."""
    baseline, brain = demo["summary"].baseline, demo["summary"].mask.data
    image = Volume(np.where(brain, 1.2 * baseline.data.max() - baseline.data, 0), baseline.grid)
    planning.change(anatomy=add_anatomy(planning.scene, "Anatomy", image))
    for node in (planning.case.anatomy, planning.case.tumor.node):
        shift(node, _DISPLACEMENT_MM)
    request = planning.registration_request()
    planning.accept_registration(request, worker.run("scans.register", request.arguments))
    expect("The scan's displacement", world_matrix(planning.case.scan_node)[0, 3], _DISPLACEMENT_MM, 0.5)
