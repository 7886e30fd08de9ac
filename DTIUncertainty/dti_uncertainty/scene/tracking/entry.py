"""One tracked bundle in the scene: a node that remembers how it was tracked, and owns what shows it."""

import json
from dataclasses import asdict, dataclass, replace

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkDataObject

from ...display.colours import measure_scale
from ...display.fiber_shapes import shaped_polydata
from ...display.geometry import DIRECTION_ARRAY, fiber_polydata
from ...measure.moving import turned
from ...measure.polydata import bundle_from_polydata
from ...model.errors import InputError
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Grid, Volume
from ...model.plans.wording import counted, map_kind
from ...model.scans.dwi import SQUARE
from ...model.styles.fiber_style import MEASURE_TOPS, TENSOR_ARRAY, FiberStyle
from ...model.tracking.confidence import CONFIDENCE_ARRAY, SPLIT_ARRAY
from ..module.marks import same_mark
from ..mrml.images import show_volume
from ..mrml.inputs import bundle_from_node, scan_affine, world_matrix
from ..mrml.models import colour_table, legend_of, show_model
from ..mrml.owned import Node, OwnedNodes, helper_owner, owned_node
from ..mrml.remarks import SAMPLE_ATTRIBUTE, STALE, STALE_TRACKING, mark_stale
from ..mrml.scans import supersedes
from .state import State

_FIBERS, _SHAPE, _MAP = "bundle.fibers", "bundle.shape", "bundle.map"
_GAVE_WAY = "DTIUncertainty.gaveWay"


@dataclass(frozen=True)
class Facts:
    """``accepted`` counts all fibers, of which the bundle may be a sample. The grid is the scan's."""

    method: str
    accepted: int
    notes: list[str]
    shape: list[int]
    affine: list[list[float]]
    merged: bool = False

    @property
    def grid(self) -> Grid:
        """The scan's grid, for the header of a .trk or .trx file."""
        return Grid(tuple(self.shape), np.array(self.affine))


@dataclass(frozen=True)
class Entry:
    """The model ``fibers`` holds every fiber as a line, whatever is drawn. Other modules read it."""

    holder: Node

    @property
    def fibers(self) -> Node | None:
        """The model of the fibers, or None once the user has deleted it."""
        return owned_node(self.holder, _FIBERS)

    @property
    def name(self) -> str:
        """The model's name, without the ending of a stale one."""
        return str(self._model.GetName()).removesuffix(STALE)

    @property
    def state(self) -> State:
        """The regions and settings with which it was tracked, and its present style."""
        return State.read(self.holder)

    @property
    def facts(self) -> Facts:
        """What is known of the tracking. It shares the format number of ``state``."""
        try:
            return Facts(**json.loads(self.holder.GetParameter("facts")))
        except (ValueError, TypeError) as error:
            raise InputError(f"The record of '{self.name}' is damaged. Track it again.") from error

    def check(self) -> None:
        """Raise InputError if what it remembers cannot be read."""
        _ = self.state, self.facts

    def count_text(self) -> str:
        """The number of fibers in words, such as '12 fibers' or '2,000 fibers, sampled from 9,000'."""
        count, accepted = self._model.GetPolyData().GetNumberOfLines(), self.facts.accepted
        return counted(count, "fiber") + (f", sampled from {accepted:,}" if accepted > count else "")

    def bundle(self, with_tensors: bool = False) -> Bundle:
        """The fibers in world RAS, with their measures and any confidence."""
        placed, own = bundle_from_node(self._model), self._own_bundle().point_data
        data = {name: own[name] for name in (*MEASURE_TOPS, CONFIDENCE_ARRAY, SPLIT_ARRAY) if name in own}
        if with_tensors:
            left, _, right = np.linalg.svd(world_matrix(self._model)[:3, :3])
            data[TENSOR_ARRAY] = turned(own[TENSOR_ARRAY][:, SQUARE], left @ right)
        return Bundle(placed.points, placed.offsets, data)

    def fill(self, name: str, fibers: Bundle, visits: Volume | None, state: State, facts: Facts) -> None:
        """Put in fibers and their map, both in world RAS. ``draw`` next."""
        state.write(self.holder)
        self.holder.SetParameter("facts", json.dumps(asdict(facts)))
        nodes = self._nodes()
        model, _ = show_model(nodes, _FIBERS, name, fiber_polydata(fibers, most=len(fibers)))
        model.SetAttribute(SAMPLE_ATTRIBUTE, "1" if facts.accepted > len(fibers) else None)
        model.SetAndObserveTransformNodeID(None)
        model.GetDisplayNode().SetLighting(False)
        model.SetDisplayVisibility(True)
        if visits is not None:
            show_volume(nodes, _MAP, f"{name} {map_kind(state.settings)}", visits, 1.0)
        nodes.remove_unwanted()

    def draw(self, owner: Node, style: FiberStyle) -> None:
        """Draw the bundle in a style, and remember that. ``owner`` is the page's state node."""
        nodes, shown = self._nodes(), self._model
        if style.shape != "lines":
            surface = shaped_polydata(self._own_bundle(), style)
            shown, _ = show_model(nodes, _SHAPE, f"{self.name} {style.shape}", surface)
            shown.GetDisplayNode().SetAmbient(0.25)
        replace(self.state, style=style).write(self.holder)
        self._model.GetDisplayNode().SetVisibility3D(shown is self._model)
        shown.GetDisplayNode().SetVisibility2D(True)
        colour_fibers(owner, self._model, style.colour)
        colour_fibers(owner, shown, style.colour)
        self.hide_legends()
        show_legend(nodes, shown, style.colour)
        for role in (_FIBERS, _MAP):
            nodes.keep(role)
        nodes.remove_unwanted()
        self.follow()

    def follow(self) -> None:
        """Put the tubes and the map under the fibers' transform."""
        parent = self._model.GetTransformNodeID()
        for node in filter(None, (owned_node(self.holder, role) for role in (_SHAPE, _MAP))):
            if node.GetTransformNodeID() != parent:
                node.SetAndObserveTransformNodeID(parent)

    def mark(self, stale: bool) -> None:
        """Say whether the bundle is stale, in its nodes' names and for the modules that measure on them."""
        mark_stale(self._nodes().of_group("bundle"), STALE_TRACKING if stale else None)

    def give_way(self, away: bool) -> None:
        """Hide what is drawn, or show again what this hid."""
        for model in filter(None, (self.fibers, owned_node(self.holder, _SHAPE))):
            display = model.GetDisplayNode()
            if display.GetVisibility() if away else model.GetAttribute(_GAVE_WAY):
                display.SetVisibility(not away)
                model.SetAttribute(_GAVE_WAY, "1" if away else None)

    def hide_legends(self) -> None:
        """Hide the bundle's legends, since those of several bundles would cover each other."""
        for model in filter(None, (self.fibers, owned_node(self.holder, _SHAPE))):
            hide_legend(model)

    def remove(self) -> None:
        """Remove the bundle and all its nodes from the scene."""
        self._nodes().remove_unwanted()
        self.holder.GetScene().RemoveNode(self.holder)

    @property
    def _model(self) -> Node:
        if self.fibers is None:
            raise InputError("That bundle was deleted. Choose another.")
        return self.fibers

    def _nodes(self) -> OwnedNodes:
        return OwnedNodes(self.holder.GetScene(), self.holder)

    def _own_bundle(self) -> Bundle:
        bundle = bundle_from_polydata(self._model.GetPolyData())
        if not {*MEASURE_TOPS, TENSOR_ARRAY} <= set(bundle.point_data):
            raise InputError(f"'{self.name}' has lost the values along its fibers. Re-track it.")
        bundle.point_data.pop(DIRECTION_ARRAY, None)
        return bundle


def why_stale(entry: Entry, planned: Node | None) -> str:
    """Why a bundle no longer lies on its scan, or ''. The plan's scan ``planned`` may have replaced it."""
    state, tracked = entry.state, np.array(entry.facts.affine)
    scan = state.scan_node
    if supersedes(planned, scan, state.scan_file):
        if scan is not None:
            return "The gradient table of its scan was corrected."
        scan = planned
    try:
        now = scan_affine(scan)
        if now is None or same_mark(now, tracked) or same_mark(now, world_matrix(entry.fibers) @ tracked):
            return ""
    except InputError as error:
        return str(error)
    return "Its scan was moved or registered after it was tracked."


def colour_fibers(owner: Node, model: Node, colour: str) -> None:
    """Colour a model as a ``FiberStyle`` says. The page's state node ``owner`` keeps the table."""
    display, scene = model.GetDisplayNode(), model.GetScene()
    display.SetActiveScalar(colour if colour in MEASURE_TOPS else DIRECTION_ARRAY, vtkDataObject.POINT)
    display.SetScalarVisibility(True)
    if colour in MEASURE_TOPS:
        nodes = OwnedNodes(scene, helper_owner(scene, owner, "fiber colours"))
        table = colour_table(nodes, "scale.colours", "Measure, dark to bright", measure_scale())
        display.SetAndObserveColorNodeID(table.GetID())
        display.SetScalarRangeFlag(display.UseManualScalarRange)
        display.SetScalarRange(0, MEASURE_TOPS[colour])
    else:
        display.SetAndObserveColorNodeID("")  # a table would be given an empty range
        display.SetScalarRangeFlag(display.UseDirectMapping)


def show_legend(nodes: OwnedNodes, model: Node, colour: str) -> None:
    """Show the model's legend if it is coloured by a measure."""
    if colour in MEASURE_TOPS:
        legend, is_ratio = legend_of(nodes, model), MEASURE_TOPS[colour] == 1
        legend.SetTitleText(colour.upper() + ("" if is_ratio else "\n(mm²/s)"))
        legend.SetLabelFormat("%4.2f" if is_ratio else "%6.4f")
        legend.SetVisibility(True)


def hide_legend(model: Node) -> None:
    """Hide the model's legend, if it has one."""
    for display in map(model.GetNthDisplayNode, range(model.GetNumberOfDisplayNodes())):
        if display is not None and display.IsA("vtkMRMLColorLegendDisplayNode"):
            display.SetVisibility(False)
