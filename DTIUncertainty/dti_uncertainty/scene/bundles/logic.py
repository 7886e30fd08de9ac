"""The bundle analysis without its panel. It takes the worker's results; it runs no job."""

import itertools
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

from ...model.analysis.boundary import BOUNDARY_METHODS, Boundary
from ...model.errors import InputError
from ...model.geometry.bundle import Bundle
from ...model.plans.results import ScanSummary
from ..explorer import state as explorer
from ..explorer.navigation import jump_slices
from ..frames import follow_hardening
from ..images import SEGMENT_ID, show_dwi
from ..marks import changed
from ..owned import Node, OwnedNodes, helper_owner, module_node, owned_node
from ..plan_link import planned_scan
from ..planning import case as planning
from ..preview import place_preview, show_preview
from ..state_node import state_node
from ..store import Result, holder, mark_result, read_result, remove_result, write_result
from ..watching import InputWatch
from . import profile_nodes, requests
from .boundary_nodes import (
    BOUNDARY_PARTS,
    fade_surface,
    part_of,
    show_all_fibers,
    show_boundary,
    show_centerline,
)
from .requests import Request
from .state import MODULE, State, read_state, write_state

KEYS = ("edit", "centerline", *BOUNDARY_METHODS, "comparison", "profile")
"""A scene holds at most one result of each."""

_ORIGINAL = "DTIUncertainty.original"


class BundleAnalysis:
    """``results`` are by key. ``stale`` says of each that no longer fits the inputs why not.

    ``edited`` is called when an input node may have changed: ``refresh`` soon. Call ``close`` when done.
    """

    def __init__(self, scene: Any, edited: Callable[[], None] = lambda: None) -> None:
        self.scene = scene
        self.owner: Node | None = None
        self.state = State()
        self.results: dict[str, Result] = {}
        self.stale: dict[str, str] = {}
        self.problem = ""
        self._watched = InputWatch(edited)

    def refresh(self) -> None:
        """Take up what the scene holds, and mark what has gone stale. What cannot be read stays untouched."""
        if (owner := module_node(self.scene, MODULE)) is not self.owner:
            self.close()
            self._open(owner)
        if self.owner is None:
            return
        try:
            self.state = read_state(self.owner)
        except InputError as error:
            self.state, self.problem = State(), str(error)
        if self.state.scan_node is not None:
            follow_hardening(self.state.scan_node)
        self.results = {key: result for key, result in self.results.items() if holder(self.owner, key)}
        self._watched.only([self._original(), *(source.node for source in self.state.sources().values())])
        self._mark_stale()
        place_preview(self.owner)

    def close(self) -> None:
        """Let go of the scene's nodes."""
        self._watched.only([])
        self.owner, self.state, self.problem = None, State(), ""
        self.results, self.stale = {}, {}

    def change(self, **fields: Any) -> None:
        """Replace fields of the state."""
        owner = self._own()
        if {"fibers", "other"} & set(fields):
            fields = {**fields, "see_through": False}
        if fields.get("see_through", self.state.see_through) != self.state.see_through:
            self._see_through(fields["see_through"])
        write_state(owner, replace(self.state, **fields))
        self.problem = ""
        self.refresh()
        if "method" in fields:
            self._show_only([self.state.method])
        if "measure" in fields:
            self._draw("profile")

    def move_plane(self, plane: int) -> None:
        """Move the cross-section and the plot's cursor, and nothing else: a slider calls this."""
        if "profile" in self.results:
            self.state = replace(self.state, plane=plane)
            write_state(self._own(), self.state)
            nodes = OwnedNodes(self.scene, holder(self.owner, "profile"))
            profile_nodes.show_plane(nodes, self.results["profile"].value, self.state)
            mark_result(self.owner, "profile", "profile" in self.stale)

    def jump_to_plane(self) -> None:
        """Put the slice views through the middle of the cross-section."""
        profiles = self.results["profile"].value
        jump_slices(self.scene, profiles[0].centres[profile_nodes.planes_at(profiles, self.state)[0]])

    def adopt_planned_scan(self) -> None:
        """Choose the planning module's scan, if none is chosen here, or the one that it has replaced."""
        if not self.problem and (
            scan := planned_scan(self.scene, self.state.scan_node, self.state.scan_file)
        ):
            self.change(**scan)

    def accept_preview(self, scan: ScanSummary) -> None:
        """Show the chosen scan's colour FA in the slice views."""
        show_preview(self._own(), scan, self.state.scan_node)

    def accept_demo(self, demo: dict[str, Any]) -> None:
        """Choose the scan and the fibers that the job 'bundles.demo' gave."""
        nodes = OwnedNodes(self.scene, helper_owner(self.scene, self._own(), "bundle demo"))
        scan = show_dwi(nodes, "demo.scan", demo["dwi"])
        fibers = show_all_fibers(nodes, "demo.fibers", "Demo tract", demo["fibers"])
        for node in (scan, fibers):
            node.SetAndObserveTransformNodeID(None)
        nodes.gather("demo", "Demo bundle")
        self.change(scan_node=scan, scan_file="", fibers=fibers, other=None, scalars=None)
        self.accept_preview(demo["summary"])

    def accept(self, request: Request, value: Any) -> None:
        """Take a job's result. It is stale at once if the inputs have changed since the request."""
        owner, key = self._own(), request.key
        self.change(see_through=key == "profile")
        if key == "edit":
            self._accept_copy(request, value)
            return
        if "comparison" in self.results and key in self._compared():
            remove_result(owner, "comparison")
        self.results[key] = Result(value, request.names, request.marks)
        write_result(owner, key, self.results[key])
        if key == "profile":
            write_state(owner, replace(self.state, plane=len(value[0].centres) // 2))
        self.refresh()
        self._draw(key)
        if key in (*BOUNDARY_METHODS, "comparison"):
            self._show_only(self._compared() if key == "comparison" else [key])

    def node(self, key: str, part: str) -> Node | None:
        """Such as ('edit', 'fibers'), ('min-cut', 'outersegment') or ('profile', 'chart')."""
        node = None if self.owner is None else holder(self.owner, key)
        return None if node is None else owned_node(node, f"{key}.{part}")

    def boundaries(self) -> dict[str, Boundary]:
        """By names such as 'sheath' and 'min-cut outer'."""
        found = {
            f"{method} {part}".strip(): part_of(self.results[method].value, part)
            for method in BOUNDARY_METHODS
            if method in self.results
            for part in BOUNDARY_PARTS
        }
        return {name: boundary for name, boundary in found.items() if boundary and boundary.mask.data.any()}

    def comparison(self, first: str, second: str) -> Request:
        """Of two of ``boundaries``."""
        if first == second:
            raise InputError("Choose two different boundaries.")
        arguments = {"first": self._current(first), "second": self._current(second)}
        return Request("comparison", "bundles.compare", arguments, (first, second), {})

    def hand_to_explorer(self, name: str) -> None:
        """Make one of ``boundaries`` the explorer's tract. It keeps its tumor, or takes the plan's."""
        self._current(name)
        method, _, part = name.partition(" ")
        if (segment := self.node(method, f"{part}segment")) is None:
            raise InputError(f"The segment of the {name} boundary was deleted. Find the boundary again.")
        state, planned = explorer.state_to_change(self.scene), planning.readable_case(self.scene).tumor
        if state.tumor is None and planned.node is not None:
            state = replace(state, tumor=explorer.Source(planned.node, planned.segment_id))
        explorer.write_state(self.scene, replace(state, tract=explorer.Source(segment, SEGMENT_ID)))

    def _accept_copy(self, request: Request, fibers: Bundle) -> None:
        """The stored value is the fiber count before and after. The last copy of this input is replaced."""
        if self._original() is not request.fibers:
            remove_result(self.owner, "edit", keep_nodes=True)  # another bundle's copy, or this very input
        counts = len(request.arguments["fibers"]), len(fibers)
        self.results["edit"] = Result(counts, request.names, request.marks)
        node = write_result(self.owner, "edit", self.results["edit"])
        show_all_fibers(OwnedNodes(self.scene, node), "edit.fibers", f"{request.names[0]} edited", fibers)
        if self.scene.IsNodePresent(request.fibers):
            node.SetNodeReferenceID(_ORIGINAL, request.fibers.GetID())
            request.fibers.SetDisplayVisibility(False)  # it would cover the copy
        self.refresh()

    def _current(self, name: str) -> Boundary:
        self.refresh()
        if name not in self.boundaries() or name.partition(" ")[0] in self.stale:
            raise InputError(f"The {name} boundary is stale. Find it again first.")
        return self.boundaries()[name]

    def _compared(self) -> list[str]:
        return [name.partition(" ")[0] for name in self.results["comparison"].names]

    def _own(self) -> Node:
        owner = state_node(self.scene, MODULE, "Bundle analysis", lambda new: write_state(new, State()))
        if owner is not self.owner:
            self.refresh()
        return self.owner

    def _open(self, owner: Node | None) -> None:
        self.owner = owner
        for key in KEYS if owner is not None else ():
            try:
                if node := holder(owner, key):
                    self.results[key] = read_result(node)
            except InputError as error:
                self.problem = str(error)

    def _original(self) -> Node | None:
        node = holder(self.owner, "edit")
        return None if node is None else node.GetNodeReference(_ORIGINAL)

    def _mark_stale(self) -> None:
        self.stale = {}
        for key, result in self.results.items():
            if key != "comparison" and (reason := self._why_stale(key, result)):
                self.stale[key] = reason
            mark_result(self.owner, key, key in self.stale)
        if "comparison" in self.results and set(self._compared()) & set(self.stale):
            self.stale["comparison"] = "One of its boundaries is stale."

    def _why_stale(self, key: str, result: Result) -> str:
        state = replace(self.state, fibers=self._original()) if key == "edit" else self.state
        try:
            names = changed(result.marks, requests.marks(key, state, result.sampled))
        except InputError as error:
            return str(error)
        return f"Changed since: {', '.join(names)}." if names else ""

    def _draw(self, key: str) -> None:
        if key not in self.results or key == "comparison":
            return
        result, nodes = self.results[key], OwnedNodes(self.scene, holder(self.owner, key))
        name = result.names[0]
        if key == "centerline":
            show_centerline(nodes, "centerline.tube", f"{name} centerline", result.value[0])
        elif key == "profile":
            profile_nodes.show_profiles(nodes, result.value, self.state)
        else:
            show_boundary(nodes, key, name, result.value)
        nodes.remove_unwanted()
        if key != "centerline":
            nodes.gather(key, f"{name} {key}")
        mark_result(self.owner, key, key in self.stale)

    def _see_through(self, on: bool) -> None:
        """The cross-section lies inside the fibers and their boundary, which hide it in 3D."""
        for node in filter(None, (self.state.fibers, self.state.other)):
            for display in map(node.GetNthDisplayNode, range(node.GetNumberOfDisplayNodes())):
                display.SetVisibility3D(not on)
        for method, part in itertools.product(BOUNDARY_METHODS, BOUNDARY_PARTS):
            if surface := self.node(method, f"{part}surface"):
                fade_surface(surface, part, on)

    def _show_only(self, methods: Collection[str]) -> None:
        """Five hulls around one bundle would hide each other."""
        roles = [part + kind for part in BOUNDARY_PARTS for kind in ("surface", "segment")]
        for method in BOUNDARY_METHODS:
            for node in filter(None, (self.node(method, role) for role in roles)):
                node.SetDisplayVisibility(method in methods)
