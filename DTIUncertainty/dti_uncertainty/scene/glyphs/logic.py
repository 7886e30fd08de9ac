"""Says which job would bring the map or the glyphs up to date, and takes its result. It runs no job."""

import uuid
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ...model.errors import InputError
from ...model.geometry.region import Region
from ...model.styles.glyphs import Plane
from ...model.styles.maps import MAP_TITLES
from ...worker.codec import encode
from ..module.logic import ModuleLogic
from ..module.marks import scan_version
from ..module.sources import Source
from ..module.store import Request
from ..mrml.images import SEGMENT_ID, show_dwi
from ..mrml.owned import Node, OwnedNodes, owned_node, printable
from ..mrml.scans import supersedes
from ..planned import PlannedTract, leading_tract, planned_scan, tract_of
from ..planning.state import Case
from .demo import crossing_scan
from .nodes import COLOURS, DEMO, FLAT, MAP, SOLID, dim_map, show_glyphs, show_map, slice_views, view_plane
from .state import State

LAYERS = {"map": (MAP,), "glyphs": (SOLID, FLAT, COLOURS)}
"""What is drawn, and the roles of its nodes."""

REGION_PART = "outer-margin-segment"
"""The part of a plan's tract that serves as the glyphs' region."""

_OFF: dict[str, dict[str, Any]] = {"map": {"map": ""}, "glyphs": {"showing": False}}
_WARNINGS = "DTIUncertainty.warnings"


class GlyphLogic(ModuleLogic[State]):
    """A request's key is one of ``LAYERS``. ``failures`` says of a layer why it could not be drawn."""

    state_type = State
    key = ""
    """The name under which the worker keeps the fitted scan."""

    def _reset(self) -> None:
        super()._reset()
        self.failures: dict[str, str] = {}
        self._versions: dict[str, object] = {}
        self._fit_version: object = None
        self._is_kept, self._has_arrived = False, True

    def change(self, **fields: Any) -> None:
        """Replace fields of the state. What has failed is tried again."""
        self._write(**fields)
        for layer in self.failures:
            self._versions.pop(layer, None)
        self.failures = {}
        self.refresh()

    def switch_off(self, layer: str) -> None:
        """Switch off one of ``LAYERS``, which removes its nodes."""
        self.change(**_OFF[layer])

    def adopt_planned_scan(self) -> None:
        """Choose the planning module's scan and leading tract, with no map, if nothing was ever chosen here.

        The scan also takes the place of the scan that it has replaced there.
        """
        case = Case.in_scene(self.scene)
        if self.owner is None and case.has_scan:
            self.change(scan_node=case.scan_node, scan_file=case.scan_file, map="")
            if tract := leading_tract(self.scene, REGION_PART):
                self.take_planned(tract)
        elif supersedes(case.scan_node, self.state.scan_node, self.state.scan_file):
            self.change(scan_node=case.scan_node, scan_file="")

    @property
    def planned(self) -> PlannedTract | None:
        """The plan's tract to which the glyphs are limited, if they are."""
        return tract_of(self.state.region.node)

    def take_planned(self, tract: PlannedTract) -> None:
        """Choose the plan's scan, if it has one, and limit the glyphs to a tract's outer margin."""
        self.change(region=Source(tract.first_node(REGION_PART), SEGMENT_ID), **planned_scan(self.scene))

    def load_demo(self) -> None:
        """Choose a generated scan, and show its ODFs on the axial slice."""
        self.own()
        nodes = self._pass("")
        show_dwi(nodes, DEMO, crossing_scan()).SetAndObserveTransformNodeID(None)
        for view in slice_views(self.scene).values():
            width, height, depth = view.GetFieldOfView()
            view.SetFieldOfView(62 * width / min(width, height), 62 * height / min(width, height), depth)
            view.JumpSliceByCentering(0, 0, 0)
        style, scan = replace(self.state.style, kind="csd", least_fa=0.1), owned_node(self.owner, DEMO)
        self.change(**vars(State(scan, map="fa", showing=True, style=style)))

    def wants(self, layer: str) -> bool:
        """Whether a layer is switched on, and there is a scan to draw it from."""
        return self.state.has_scan and bool(self.state.map if layer == "map" else self.state.showing)

    def warnings(self) -> list[str]:
        """The warnings about what is drawn. They are saved with its nodes."""
        nodes = [owned_node(self.owner, roles[0]) for roles in LAYERS.values()] if self.owner else []
        lines = [line for node in nodes if node for line in (node.GetAttribute(_WARNINGS) or "").split("|")]
        return list(dict.fromkeys(filter(None, lines)))

    def request(self) -> Request | None:
        """The next job, or None if all is up to date. Bad input goes into ``failures``."""
        for layer in filter(self.wants, LAYERS):
            if (version := self._version(layer)) != self._versions.get(layer):
                try:
                    return self._job(layer, version)
                except InputError as error:
                    self.fail(layer, version, str(error))
        return None

    def accept(self, request: Request, reply: dict[str, Any] | None) -> None:
        """Show a job's result. After None, the next request brings the worker the scan again."""
        if request.arguments["key"] == self.key:
            self._is_kept = reply is not None
        if reply is None or not self.wants(request.key):
            return
        nodes, state = self._pass(request.key), request.state
        if request.key == "map":
            show_map(nodes, MAP_TITLES[state.map], reply["volume"], reply["white"])
        else:
            view = slice_views(self.scene).get(state.view)
            show_glyphs(nodes, f"Glyphs ({state.style.kind})", reply["glyphs"], reply["flat"], view)
        nodes.remove_unwanted()
        dim_map(self.owner)
        warnings = "|".join(printable(notice.message).replace("|", " ") for notice in reply["warnings"])
        drawn: Node = owned_node(self.owner, LAYERS[request.key][0])
        drawn.SetAttribute(_WARNINGS, warnings)
        self._versions[request.key] = request.context
        self.failures.pop(request.key, None)

    def fail(self, layer: str, version: object, message: str) -> None:
        """Remove the outdated picture, and try no more until something changes."""
        self._versions[layer], self.failures[layer] = version, message
        self._pass(layer).remove_unwanted()

    def _update(self) -> None:
        """Remove what is switched off. What has just arrived with a saved scene counts as up to date."""
        owner, arrived, self._has_arrived = self.owner, self._has_arrived, False
        if owner is None or self.problem:
            return
        for layer, roles in LAYERS.items():
            is_drawn = owned_node(owner, roles[0]) is not None
            if layer in self._versions and not is_drawn and layer not in self.failures:  # the user deleted it
                self._write(**_OFF[layer])
            if not self.wants(layer):
                self._versions.pop(layer, None)
                self.failures.pop(layer, None)
                self._pass(layer).remove_unwanted()
            elif arrived and is_drawn:
                self._versions[layer] = self._version(layer)
        dim_map(owner)

    def _pass(self, layer: str) -> OwnedNodes:
        """An update of one layer, which leaves the other nodes alone."""
        nodes = OwnedNodes(self.scene, self.owner)
        for role in {MAP, SOLID, FLAT, COLOURS, DEMO} - set(LAYERS.get(layer, ())):
            nodes.keep(role)
        return nodes

    def _version(self, layer: str) -> object:
        """A value that stays equal while the layer would look the same, or be refused alike."""
        try:
            own = (
                self.state.map
                if layer == "map"
                else (self.state.style, self.state.view, encode(self._place()))
            )
            return scan_version(self.state), self.state.settings, own
        except InputError as error:
            return str(error)

    def _place(self) -> tuple[Region | None, Plane | None]:
        is_limited = self.state.region.node is not None or not self.state.view
        region = self.state.region.region("The glyphs' region") if is_limited else None
        if not self.state.view:
            return region, None
        if (view := slice_views(self.scene).get(self.state.view)) is None:
            raise InputError(
                f"There is no slice view '{self.state.view}'. Choose another place for the glyphs."
            )
        return region, view_plane(view)

    def _job(self, layer: str, version: object) -> Request:
        state = self.state
        if (fit_version := (scan_version(state), state.settings)) != self._fit_version:
            self.key, self._fit_version, self._is_kept = uuid.uuid4().hex, fit_version, False
        scan = None if self._is_kept and state.scan_node is not None else state.scan()
        arguments: dict[str, Any] = {"key": self.key, "scan": scan, "settings": state.settings}
        if layer == "map":
            return Request(
                "glyphs.image", arguments | {"name": state.map}, layer, state=state, context=version
            )
        region, plane = self._place()
        arguments |= {"style": state.style, "region": region, "plane": plane}
        return Request("glyphs.draw", arguments, layer, state=state, context=version)

    def _watched_nodes(self) -> Iterable[Node | None]:
        """The nodes on which a layer that is switched on depends."""
        if self.wants("glyphs"):
            return [*super()._watched_nodes(), slice_views(self.scene).get(self.state.view)]
        return [self.state.scan_node] if self.wants("map") else []
