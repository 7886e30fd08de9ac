"""The section without its panel. It takes the worker's one result; everything after that needs no job."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ...display.threshold_colours import ThresholdColours
from ...display.threshold_pictures import HISTOGRAM
from ...model.analysis.sensitivity import ANISOTROPY_SETTINGS, FeatureMaps, Sensitivity
from ...model.analysis.sensitivity_wording import present_thresholds
from ...model.errors import InputError
from ...model.tracking.settings import Settings
from ..module.drawing import Pointer, start_placing
from ..module.logic import ModuleLogic
from ..module.marks import values_mark
from ..module.store import Request, remove_result
from ..mrml.owned import Node, OwnedNodes
from ..planning.state import Case, replace_plan
from ..tracking.entry import Entry
from ..tracking.logic import Tracker
from ..tracking.regions import POINT_CLASS
from .fibers import FiberView, mark_fibers, reveal_fibers
from .selection import Selection, cell_at, thresholds_of
from .state import State

_KEY = "plane"


class ThresholdPlane(ModuleLogic[State]):
    """The threshold plane of the scan, regions and settings of ``tracker``. Refresh it after the tracker.

    ``edited`` also hears that a fiber point was picked.
    """

    state_type, result_keys = State, (_KEY,)

    def __init__(self, tracker: Tracker, edited: Callable[[], None] | None = None) -> None:
        super().__init__(tracker.scene, edited)
        self.tracker = tracker
        self._pointer: Pointer | None = None

    def _reset(self) -> None:
        super()._reset()
        self._view: FiberView | None = None
        self._drawn: tuple[Any, ...] = ()

    @property
    def sensitivity(self) -> Sensitivity | None:
        """The result, stale or not."""
        sensitivity: Sensitivity | None = self.value(_KEY)
        return sensitivity

    @property
    def outdated(self) -> list[str]:
        """The labels of the inputs that have changed since the plane was computed."""
        return self.changed.get(_KEY, [])

    @property
    def pick(self) -> tuple[float, float]:
        """The anisotropy and the angle whose fibers are shown."""
        return thresholds_of(self._maps, self.state.selection.loosest)

    @property
    def present(self) -> tuple[float, float]:
        """The anisotropy and the angle of the tracking module's settings."""
        return present_thresholds(self._maps, self.tracker.state.settings)

    @property
    def overlay(self) -> str:
        """The chosen one, or the fiber count if the result lacks it."""
        offered = [*self._maps.values, HISTOGRAM]
        return self.state.overlay if self.state.overlay in offered else "fiber_count"

    @property
    def colours(self) -> ThresholdColours:
        """The fibers' colour scale, stretched over the selected box, or else over the plane."""
        maps, selection, style = self._maps, self.state.selection, self.state.style
        ends = (selection.low, selection.high) if selection.is_box else ((0, 0), (-1, -1))
        low, high = (thresholds_of(maps, cell) for cell in ends)
        return ThresholdColours(style.colour_map, style.colour_axis, (low[0], high[0]), (low[1], high[1]))

    @property
    def point_thresholds(self) -> tuple[float, float] | None:
        """The strictest anisotropy and angle that keep the picked fiber point."""
        if self._view is None or self.state.point is None or self.state.marker is None:
            return None
        anisotropy, angle = (float(v[self.state.point]) for v in self._view.thresholds.values())
        return anisotropy, angle

    def let_go(self) -> None:
        self._follow(None)
        super().let_go()

    def change(self, **fields: Any) -> None:
        """Replace fields of the choices, and redraw. After one of the inputs, ``refresh`` too."""
        was_shown = self.state.shown
        self._write(**fields)
        self._draw()
        if self.state.shown != was_shown:
            self._reveal(self.state.shown)

    def select(self, selection: Selection) -> None:
        """Make this the selection, and show its fibers."""
        self.change(selection=selection, shown=True)

    def request(self) -> Request:
        """Read the inputs as they are now, or say what is wrong with them."""
        arguments = self.tracker.request().arguments
        self.refresh()
        tumor = None if self.state.tumor.node is None else self.state.tumor.region("The tumor")
        return self._request(
            "sensitivity.compute", arguments | {"plane": self.state.plane, "tumor": tumor}, _KEY
        )

    def accept(self, request: Request, sensitivity: Sensitivity) -> None:
        """Start at the present thresholds. It is stale at once if the inputs have changed meanwhile."""
        if not len(sensitivity.fibers.fibers):
            raise InputError("No fiber was found at any threshold. Check the regions and the settings.")
        self._store(request, sensitivity)
        cell = cell_at(sensitivity.maps, *self.present)
        self._remove_marker()
        self._write(selection=Selection(cell, cell), shown=True)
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
        if self._view is None or self.outdated:
            raise InputError("There is no threshold plane for the present inputs. Compute it first.")
        names = ANISOTROPY_SETTINGS[self._maps.anisotropy], "max_angle"
        values: dict[str, Any] = dict(zip(names, self.pick, strict=True))
        case = Case.read(Case.owner_in(self.scene))
        replace_plan(self.scene, replace(case, settings=replace(case.settings, **values)))
        self.tracker.change(settings=replace(self.tracker.state.settings, **values))

    def describes(self, entry: Entry) -> bool:
        """Whether a bundle has the page's inputs and method, at whichever thresholds."""
        kind, own, page = self.state.plane.anisotropy, entry.state, self.tracker.state
        varied = {name: getattr(page.settings, name) for name in (ANISOTROPY_SETTINGS[kind], "max_angle")}
        inputs = ("scan_node", "scan_file", "terms", "mask")
        same_inputs = all(getattr(own, name) == getattr(page, name) for name in inputs)
        return same_inputs and replace(own.settings, **varied) == page.settings

    @property
    def _maps(self) -> FeatureMaps:
        if self.sensitivity is None:
            raise InputError("There is no threshold plane. Compute it first.")
        return self.sensitivity.maps

    def _first_state(self) -> State:
        """The state with the plan's tumor, if the plan has the same scan."""
        case = Case.in_scene(self.scene)
        return State(tumor=case.tumor) if case.chosen_scan() == self.tracker.state.chosen_scan() else State()

    def _inputs(self, key: str) -> dict[str, Any]:
        page = self.tracker.state
        sources = [slot.source for term in page.terms for slot in term]
        return {
            "scan": page.chosen_scan(),
            "regions": [*sources, values_mark([(term[0].role, len(term)) for term in page.terms])],
            "mask": page.mask,
            "settings": _other_settings(page.settings, self.state.plane.anisotropy),
        } | super()._inputs(key)

    def _update(self) -> None:
        if self.sensitivity is None:
            self._view = None
            if self.owner is not None and not self.problem:
                OwnedNodes(self.scene, self.owner).remove_unwanted()
                self._reveal(False)
        elif self._view is None or self._view.tracked is not self.sensitivity.fibers:
            self._view = FiberView(self.owner, self.sensitivity.fibers)
        self._follow(self.state.marker if self._view else None)
        self._draw()

    def _draw(self) -> None:
        if self.owner is None:
            return
        if self._view:
            across, up = self.state.selection.high
            fits = across < len(self._maps.anisotropies) and up < len(self._maps.angles)
            if not fits or (self.state.point or 0) >= len(self._view.tracked.anisotropies):
                self.state = replace(self.state, selection=Selection(), point=None)
            wanted = self._view, self.state.selection, self.state.style
            if wanted != self._drawn:
                self._drawn = wanted
                self._view.draw(self.pick, self.colours, self.state.style.radius_axis)
                reveal_fibers(self.owner, self.state.shown)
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
        if self._view:
            self.change(point=self._view.row_near(position))
            self._notice()

    def _remove_marker(self) -> None:
        marker = self.state.marker
        self._follow(None)
        self._write(marker=None, point=None)
        if marker is not None:
            self.scene.RemoveNode(marker)


def _other_settings(settings: Settings, anisotropy: str) -> dict[str, Any]:
    """The settings that bear on the plane. Defaults are left out, so that a release may add more."""
    plain = replace(settings, method=settings.direction_rule)
    varied = ANISOTROPY_SETTINGS[anisotropy], "max_angle"
    entries = [entry for entry in plain.offered() if entry.group != "distance" and entry.name not in varied]
    return {e.name: getattr(plain, e.name) for e in entries if getattr(plain, e.name) != e.default}
