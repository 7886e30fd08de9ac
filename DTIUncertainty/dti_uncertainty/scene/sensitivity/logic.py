"""The section without its panel. It takes the worker's one result; everything after that needs no job."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...display.threshold_colours import ThresholdColours
from ...display.threshold_pictures import HISTOGRAM
from ...model.analysis.sensitivity import ANISOTROPY_SETTINGS, Sensitivity
from ...model.analysis.sensitivity_wording import present_thresholds
from ...model.errors import InputError
from ..marks import Marks, changed
from ..owned import Node, OwnedNodes, module_node
from ..plan_link import replace_plan
from ..planning import case as planning
from ..planning.drawing import start_placing
from ..state_node import state_node
from ..store import Result, holder, read_result, remove_result, write_result
from ..tracking.entry import Entry
from ..tracking.logic import Tracker
from ..tracking.pointer import Pointer
from ..tracking.regions import POINT_CLASS
from .fibers import FiberView, mark_fibers, reveal_fibers
from .selection import Selection, cell_at, thresholds_of
from .staleness import InputMarks
from .state import MODULE, Choices, read_choices, write_choices

_KEY = "plane"


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of the job 'sensitivity.compute', and the marks of what they were read from."""

    arguments: dict[str, Any]
    marks: Marks


@dataclass(frozen=True, eq=False)
class _Loaded:
    holder: Node
    found: Sensitivity
    marks: Marks
    view: FiberView
    sampled: bool = False


class ThresholdPlane:
    """Of the scan, regions and settings of ``tracker``. ``refresh`` after it, and ``close`` when done.

    ``edited`` hears that an input may have changed, or that a fiber point was picked.
    """

    def __init__(self, tracker: Tracker, edited: Callable[[], None] = lambda: None) -> None:
        self.tracker, self.scene = tracker, tracker.scene
        self.owner: Node | None = None
        self.choices = Choices()
        self.outdated: list[str] = []  # the inputs that have changed
        self.problem = ""
        self._edited, self._marks = edited, InputMarks(edited)
        self._loaded: _Loaded | None = None
        self._pointer: Pointer | None = None
        self._drawn: tuple[Any, ...] = ()

    @property
    def found(self) -> Sensitivity | None:
        """The result, stale or not."""
        return self._loaded.found if self._loaded else None

    @property
    def pick(self) -> tuple[float, float]:
        """The anisotropy and the angle whose fibers are shown."""
        return thresholds_of(self._result.found.maps, self.choices.selection.loosest)

    @property
    def present(self) -> tuple[float, float]:
        """The anisotropy and the angle of the tracking module's settings."""
        return present_thresholds(self._result.found.maps, self.tracker.state.settings)

    @property
    def overlay(self) -> str:
        """The chosen one, or the fiber count if the result lacks it."""
        offered = [*self._result.found.maps.values, HISTOGRAM]
        return self.choices.overlay if self.choices.overlay in offered else "fiber_count"

    @property
    def colours(self) -> ThresholdColours:
        """Stretched over the box, or else over the plane."""
        maps, selection, style = self._result.found.maps, self.choices.selection, self.choices.style
        ends = (selection.low, selection.high) if selection.is_box else ((0, 0), (-1, -1))
        low, high = (thresholds_of(maps, cell) for cell in ends)
        return ThresholdColours(style.colour_map, style.colour_axis, (low[0], high[0]), (low[1], high[1]))

    @property
    def point_thresholds(self) -> tuple[float, float] | None:
        """The strictest anisotropy and angle that keep the picked fiber point."""
        if self.choices.point is None or self.choices.marker is None:
            return None
        anisotropy, angle = (float(v[self.choices.point]) for v in self._result.view.thresholds.values())
        return anisotropy, angle

    def refresh(self) -> None:
        """Take up what the scene holds. What cannot be read stays as it is stored."""
        self.owner, self.choices, self.problem = module_node(self.scene, MODULE), Choices(), ""
        try:
            self._read()
        except InputError as error:
            self._loaded, self.problem = None, str(error)
        if self._loaded:
            self.outdated = changed(
                self._loaded.marks, self._marks.of(self.tracker.state, self.choices, self._loaded.sampled)
            )
        else:
            self.outdated = []
            self._marks.close()
        self._follow(self.choices.marker if self._loaded else None)
        self._draw()

    def close(self) -> None:
        """Let go of the scene's nodes."""
        self._marks.close()
        self._follow(None)
        self.owner, self.choices, self.outdated, self._loaded, self._drawn = None, Choices(), [], None, ()

    def change(self, **fields: Any) -> None:
        """Replace fields of the choices, and redraw. After one of the inputs, ``refresh`` too."""
        was_shown, self.choices = self.choices.shown, replace(self.choices, **fields)
        write_choices(self._own(), self.choices)
        self._draw()
        if self.choices.shown != was_shown:
            self._reveal(self.choices.shown)

    def select(self, selection: Selection) -> None:
        """Show its fibers."""
        self.change(selection=selection, shown=True)

    def request(self) -> Request:
        """Read the inputs as they are now, or say what is wrong with them."""
        arguments = self.tracker.request().arguments
        self.refresh()
        tumor = None if self.choices.tumor.node is None else self.choices.tumor.region("The tumor")
        marks = self._marks.of(self.tracker.state, self.choices)
        return Request(arguments | {"plane": self.choices.plane, "tumor": tumor}, marks)

    def accept(self, request: Request, found: Sensitivity) -> None:
        """Start at the present thresholds. It is stale at once if the inputs have changed meanwhile."""
        if not len(found.fibers.fibers):
            raise InputError("No fiber was found at any threshold. Check the regions and the settings.")
        owner = self._own()
        stored = write_result(owner, _KEY, Result(found, (), request.marks))
        self._loaded = _Loaded(stored, found, request.marks, FiberView(owner, found.fibers))
        cell = cell_at(found.maps, *self.present)
        self._remove_marker()
        write_choices(owner, replace(self.choices, selection=Selection(cell, cell), shown=True))
        self.refresh()
        self._reveal(True)

    def clear(self) -> None:
        """Remove the result and its fibers."""
        if self.owner is not None:
            self._remove_marker()
            remove_result(self.owner, _KEY)
            self.refresh()

    def start_picking(self) -> None:
        """The next click in a view places a marker. It picks the nearest fiber point, also when dragged."""
        self._remove_marker()
        marker = self.scene.AddNewNodeByClass(POINT_CLASS, "Threshold point")
        marker.CreateDefaultDisplayNodes()
        marker.GetDisplayNode().SetPointLabelsVisibility(False)
        marker.GetDisplayNode().SetSelectedColor(1, 0.31, 0.86)
        start_placing(self.scene, marker).SwitchToSinglePlaceMode()
        self.change(marker=marker, shown=True)
        self._follow(marker)

    def adopt(self) -> None:
        """Set the picked thresholds in the plan and in the tracking module."""
        self.refresh()
        if self._loaded is None or self.outdated:
            raise InputError("There is no threshold plane for the present inputs. Compute it first.")
        names = ANISOTROPY_SETTINGS[self._loaded.found.maps.anisotropy], "max_angle"
        values: dict[str, Any] = dict(zip(names, self.pick, strict=True))
        owner = planning.find_owner(self.scene)
        case = planning.Case() if owner is None else planning.read_case(owner)
        replace_plan(self.scene, replace(case, settings=replace(case.settings, **values)))
        self.tracker.change(settings=replace(self.tracker.state.settings, **values))

    def describes(self, entry: Entry) -> bool:
        """Whether a bundle has the page's inputs and method, at whichever thresholds."""
        kind, own, page = self.choices.plane.anisotropy, entry.state, self.tracker.state
        varied = {name: getattr(page.settings, name) for name in (ANISOTROPY_SETTINGS[kind], "max_angle")}
        inputs = ("scan_node", "scan_file", "terms", "mask")
        same_inputs = all(getattr(own, name) == getattr(page, name) for name in inputs)
        return same_inputs and replace(own.settings, **varied) == page.settings

    @property
    def _result(self) -> _Loaded:
        if self._loaded is None:
            raise InputError("There is no threshold plane. Compute it first.")
        return self._loaded

    def _own(self) -> Node:
        self.owner = state_node(
            self.scene, MODULE, "Threshold sensitivity", lambda new: write_choices(new, self.choices)
        )
        return self.owner

    def _read(self) -> None:
        if self.owner is None:
            case, state = planning.readable_case(self.scene), self.tracker.state
            same_scan = (case.scan_node, case.scan_file) == (state.scan_node, state.scan_file)
            self.choices, self._loaded = Choices(tumor=case.tumor if same_scan else planning.Source()), None
            return
        self.choices, stored = read_choices(self.owner), holder(self.owner, _KEY)
        if stored is None:
            self._loaded = None
            OwnedNodes(self.scene, self.owner).remove_unwanted()
            self._reveal(False)
            return
        if self._loaded is None or self._loaded.holder is not stored:
            result = read_result(stored)
            view = FiberView(self.owner, result.value.fibers)
            self._loaded = _Loaded(stored, result.value, result.marks, view, result.sampled)
        found, (across, up) = self._loaded.found, self.choices.selection.high
        fits = across < len(found.maps.anisotropies) and up < len(found.maps.angles)
        if not fits or (self.choices.point or 0) >= len(found.fibers.anisotropies):
            self.choices = replace(self.choices, selection=Selection(), point=None)

    def _draw(self) -> None:
        if self.owner is None:
            return
        if self._loaded:
            wanted = self._loaded, self.choices.selection, self.choices.style
            if wanted != self._drawn:
                self._drawn = wanted
                self._loaded.view.draw(self.pick, self.colours, self.choices.style.radius_axis)
                reveal_fibers(self.owner, self.choices.shown)
        mark_fibers(self.owner, bool(self.outdated or self.problem))

    def _reveal(self, shown: bool) -> None:
        """The tracked bundles give way meanwhile: they lie in the same place."""
        reveal_fibers(self.owner, shown)
        for entry in self.tracker.entries:
            entry.give_way(shown)

    def _follow(self, marker: Node | None) -> None:
        if self._pointer and self._pointer.node is not marker:
            self._pointer.stop()
            self._pointer = None
        if marker is not None and self._pointer is None:
            self._pointer = Pointer(marker, self._point_moved)

    def _point_moved(self, position: Sequence[float]) -> None:
        if self._loaded:
            self.change(point=self._loaded.view.row_near(position))
            self._edited()

    def _remove_marker(self) -> None:
        marker, self.choices = self.choices.marker, replace(self.choices, marker=None, point=None)
        self._follow(None)
        write_choices(self._own(), self.choices)
        if marker is not None:
            self.scene.RemoveNode(marker)
