"""The bodies of the module's self-test. Each works in a private scene, so the user's stays as it is."""

from typing import Any

import numpy as np
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindowInteractor

from ...display.colours import TUMOR_COLOUR
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Grid, Volume
from ...worker.client import Worker
from ..module.checking import expect, private, reopen, shift
from ..module.sources import Source
from ..mrml.images import SEGMENT_ID, show_segment
from ..mrml.inputs import volume_from_node
from ..mrml.models import add_fibers
from ..mrml.owned import Node, OwnedNodes, owned_node
from .logic import ConfidenceLogic
from .viewport import View

SCORE, TUMOR_CENTRE = "weight", (30.0, 0.0, 5.0)


def add_case(scene: Any) -> tuple[Node, Source]:
    """20 upright fibers at R = 0, 1, 2... mm, whose score falls with R; and a ball beside them."""
    lines = Bundle.from_fibers([np.linspace((right, 0, -20), (right, 0, 20), 21) for right in range(20)])
    scored = Bundle(lines.points, lines.offsets, {SCORE: 100 - lines.points[:, 0]})
    nodes = OwnedNodes(scene, scene.AddNewNodeByClass("vtkMRMLScriptedModuleNode", "Self-test case"))
    grid = Grid.covering(np.subtract(TUMOR_CENTRE, 7), np.add(TUMOR_CENTRE, 7))
    ball = Volume(np.linalg.norm(grid.centres() - TUMOR_CENTRE, axis=-1) <= 5, grid)
    tumor = show_segment(nodes, "case.tumor", "Ball", ball, TUMOR_COLOUR)
    return add_fibers(scene, "Scored fibers", scored), Source(tumor, SEGMENT_ID)


def check_slicer_side() -> None:
    """Show known fibers with the lens, save the scene and open it again, move them, and switch them off."""
    view = View(vtkRenderer(), vtkRenderWindowInteractor(), lambda: None)
    with private(ConfidenceLogic) as first, private(lambda s: ConfidenceLogic(s, lambda: [view])) as second:
        fibers, tumor = add_case(first.scene)
        first.change(fibers=fibers, score=SCORE, tumor=tumor)
        first.divide("equal count", 4, ())
        first.lens_on_tumor()
        reopen(first.scene, second.scene)
        second.refresh()
        if second.state.fibers is None or second.problem:
            raise AssertionError(second.problem or "The fibers did not come back with the scene.")
        lens = second.viewports[view.renderer].overlay.lens
        expect("The lens's place", lens.centre[0] if lens else None, TUMOR_CENTRE[0], 0.01)
        expect("The edge of the most confident quarter", _edge(second), 4.5, 0.5)
        shift(second.state.fibers, 6)
        expect("That edge after a move", _edge(second), 10.5, 0.5)
        second.change(shown=False)
        expect("The actors left behind", view.renderer.GetViewProps().GetNumberOfItems(), 0, 0)
        expect("The fibers' visibility", second.state.fibers.GetDisplayVisibility(), 1, 0)


def check_workflow(worker: Worker) -> None:
    """The fiber-centric map holds each known fiber's confidence."""
    with private(ConfidenceLogic) as logic:
        request = logic.maps.request(add_case(logic.scene)[0], SCORE)
        node = logic.accept_map(request, worker.run("confidence.fiber_map", request.arguments))
        volume = volume_from_node(node)
        for right in (0, 7, 18):
            voxel = np.rint(volume.grid.to_index(np.array([right, 0, 0]))).astype(int)
            expect(f"The map at {right} mm", float(volume.data[*voxel]), 1 - right / 19, 0.01)


def _edge(logic: ConfidenceLogic) -> float | None:
    contour = owned_node(logic.owner, "contours.0")
    return contour.GetPolyData().GetBounds()[1] if contour else None
