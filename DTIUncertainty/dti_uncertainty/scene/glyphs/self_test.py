"""The bodies of the module's self-test. Each works in a private scene, so the user's stays as it is."""

from dataclasses import replace

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy

from ...model.geometry.grid import Grid, Volume
from ...model.styles.glyphs import GlyphSettings
from ...worker.client import Worker
from ..module.checking import expect, private, reopen, shift
from ..mrml.inputs import volume_from_node
from ..mrml.owned import Node, owned_node
from ..mrml.views import add_views
from .demo import ACROSS, ALONG, SLANT
from .logic import GlyphLogic
from .nodes import MAP, SOLID, slice_views


def settle(logic: GlyphLogic, worker: Worker) -> None:
    """Run jobs until the map and the glyphs are up to date."""
    logic.refresh()
    while request := logic.request():
        logic.accept(request, worker.run(request.job, request.arguments))


def glyph_at(logic: GlyphLogic, centre: tuple[float, ...]) -> np.ndarray:
    """The vertices of the shown glyph that is nearest to a point, seen from that point."""
    model: Node = owned_node(logic.owner, SOLID)
    polydata = model.GetPolyData()
    offsets = vtk_to_numpy(polydata.GetPoints().GetData()) - centre
    numbers = vtk_to_numpy(polydata.GetPointData().GetArray("Glyph"))
    return np.asarray(offsets[numbers == numbers[np.linalg.norm(offsets, axis=1).argmin()]])


def check_slicer_side() -> None:
    """Show a known map, save the scene and open it again, then switch the map off."""
    known = Volume(np.full((3, 3, 3), 0.25, np.float32), Grid.covering((0, 0, 0), (2, 2, 2)))
    with private(GlyphLogic) as first, private(GlyphLogic) as second:
        first.change(scan_file="scan.nrrd", map="planar", style=GlyphSettings(size=2))
        if request := first.request():
            first.accept(request, {"volume": known, "white": 1.0, "warnings": ()})
        reopen(first.scene, second.scene)
        second.refresh()
        expect("The glyphs' size", second.state.style.size, 2, 0)
        expect("The map's value", volume_from_node(owned_node(second.owner, MAP)).data.mean(), 0.25, 0)
        expect("The number of jobs after opening", second.request() is not None, 0, 0)
        second.switch_off("map")
        expect("The number of volumes", second.scene.GetNumberOfNodesByClass("vtkMRMLVolumeNode"), 0, 0)


def check_workflow(worker: Worker) -> None:
    """Map the demo and draw its crossing, then move the slice and the scan."""
    with private(GlyphLogic) as logic:
        add_views(logic.scene)
        logic.load_demo()
        logic.change(map="principal", style=replace(logic.state.style, spacing=4))
        settle(logic, worker)
        image = volume_from_node(owned_node(logic.owner, MAP))
        anisotropy = image.data[*np.rint(image.grid.to_index((14, 0, 0))).astype(int)]
        expect(
            "The principal anisotropy",
            anisotropy,
            ((ALONG - ACROSS) ** 2 / (ALONG**2 + ACROSS**2)) ** 0.4,
            0.06,
        )
        odf, between = glyph_at(logic, (0, 0, 0)), np.array([np.sqrt(0.75), 0.5, 0])
        directions, radii = odf / np.linalg.norm(odf, axis=1, keepdims=True), np.linalg.norm(odf, axis=1)
        for axis, radius in (((1, 0, 0), 2), (SLANT, 2), (between, 0)):
            expect("The ODF's radius", radii[np.argmax(directions @ axis)], radius, 0.8)
        slice_views(logic.scene)["Red"].JumpSliceByOffsetting(0, 0, 4)
        shift(logic.state.scan_node, 1)
        logic.change(style=replace(logic.state.style, kind="ellipsoids"))
        settle(logic, worker)
        ellipsoid = glyph_at(logic, (13, 0, 4))
        expect("The ellipsoid's distance from its voxel", np.abs(ellipsoid.mean(axis=0)).max(), 0, 0.01)
        expect("The ellipsoid's length along R", ellipsoid[:, 0].max(), 2, 0.05)
        worker.run("glyphs.forget", {"key": logic.key})
