"""The module's self-test: a ball beside a straight tract, whose distances are known in closed form."""

from typing import Any

import numpy as np

from ...display.colours import TUMOR_COLOUR
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Grid, Volume
from ..module.checking import expect, private, shift
from ..module.sources import Source
from ..mrml.images import show_segment, show_volume
from ..mrml.models import add_fibers
from ..mrml.owned import OwnedNodes
from .logic import ExplorerLogic

RADIUS_MM, AXIS_MM, TRACT_RADIUS_MM = 10.0, 25.0, 10.0
_TOLERANCE_MM = 0.4


def add_case(scene: Any) -> tuple[Source, Source, Source]:
    """A ball at the origin; a map that falls from 1 on a vertical axis to its right; and that axis."""
    nodes = OwnedNodes(scene, scene.AddNewNodeByClass("vtkMRMLScriptedModuleNode", "Self-test case"))
    grid = Grid.covering([-12] * 3, [12] * 3, 0.5)
    ball = Volume(np.linalg.norm(grid.centres(), axis=-1) <= RADIUS_MM, grid)
    tumor = show_segment(nodes, "case.tumor", "Ball", ball, TUMOR_COLOUR)
    grid = Grid.covering([14, -11, -25], [36, 11, 25])
    off_axis = np.linalg.norm(grid.centres()[..., :2] - [AXIS_MM, 0], axis=-1)
    shares = Volume(np.clip(1 - off_axis / TRACT_RADIUS_MM, 0, 1), grid)
    volume = show_volume(nodes, "case.map", "Straight tract", shares, 1.0)
    fiber = add_fibers(scene, "Straight fiber", Bundle.from_fibers([[[AXIS_MM, 0, -25], [AXIS_MM, 0, 25]]]))
    return Source(tumor, "Segment_1"), Source(volume), Source(fiber)


def check_slicer_side() -> None:
    """Raise AssertionError if a figure is off. It needs no worker, and leaves the user's scene alone."""
    with private(ExplorerLogic) as logic:
        tumor, shares, fiber = add_case(logic.scene)
        logic.choose(tumor=tumor, tract=shares)
        for level in (10, 50, 100):
            logic.adjust(level=level)
            _expect_distance(logic, AXIS_MM - RADIUS_MM - TRACT_RADIUS_MM * (1 - level / 100))
        _check_map(logic)
        logic.choose(tract=fiber)
        _expect_distance(logic, AXIS_MM - RADIUS_MM)
        shift(tumor.node, 4.0)
        _expect_distance(logic, AXIS_MM - RADIUS_MM - 4.0)


def _check_map(logic: ExplorerLogic) -> None:
    """The map's middle faces the tract, and its rim is the far side of the ball."""
    for across, expected in ((0.5, AXIS_MM - RADIUS_MM), (0.005, AXIS_MM + RADIUS_MM)):
        logic.pick(0, across, 0.4)
        expect(
            "A click on the map", logic.picked.distance_mm if logic.picked else None, expected, _TOLERANCE_MM
        )


def _expect_distance(logic: ExplorerLogic, expected: float) -> None:
    if logic.problem:
        raise AssertionError(logic.problem)
    pair, arrow = logic.findings[0].pair, logic.node("closest")
    expect("The minimal distance", pair.distance_mm if pair else None, expected, _TOLERANCE_MM)
    expect("The arrow", arrow.GetLineLengthWorld() if arrow else None, expected, _TOLERANCE_MM)
