"""The bundle analysis without its panel."""

import itertools
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from ...model.analysis.boundary import BOUNDARY_METHODS, Boundary
from ...model.errors import InputError
from ...model.geometry.bundle import Bundle
from ...model.plans.results import ScanSummary
from ..explorer.state import State as ExplorerState
from ..explorer.state import explore
from ..module.logic import ModuleLogic
from ..module.preview import place_preview, show_preview
from ..module.sources import Source
from ..module.store import Request, holder, mark_result, remove_result
from ..mrml.images import SEGMENT_ID, show_dwi
from ..mrml.models import show_all_fibers
from ..mrml.owned import Node, OwnedNodes, helper_owner
from ..mrml.views import jump_slices
from ..planned import PlannedTract, has_planned_scan, leading_tract, planned_scan, planned_tumor, tract_of
from ..planning.state import adopt_planned_scan
from .nodes import (
    BOUNDARY_PARTS,
    fade_surface,
    part_of,
    planes_at,
    show_boundary,
    show_centerline,
    show_plane,
    show_profiles,
)
from .state import State

FIBER_PARTS = ("fibers", "whole")
"""The parts of a plan's tract that are offered."""

_ORIGINAL = "DTIUncertainty.original"


class BundleAnalysis(ModuleLogic[State]):
    """Its results are an edited copy, a centerline, a boundary per method, their comparison and a profile."""

    state_type, result_keys = State, ("edit", "centerline", *BOUNDARY_METHODS, "comparison", "profile")

    def change(self, **fields: Any) -> None:
        """Replace fields of the state, and redraw what they bear on."""
        if {"fibers", "other"} & set(fields):
            fields = {**fields, "see_through": False}
        if fields.get("see_through", self.state.see_through) != self.state.see_through:
            self._see_through(fields["see_through"])
        super().change(**fields)
        if "method" in fields:
            self._show_only([self.state.method])
        if "measure" in fields:
            self._draw("profile")

    @property
    def planned(self) -> PlannedTract | None:
        """The plan's tract whose fibers are chosen, if they are the plan's."""
        return tract_of(self.state.fibers)

    @property
    def planned_part(self) -> str:
        """Which of ``FIBER_PARTS`` is chosen, or ''."""
        return planned.part_of(self.state.fibers) if (planned := self.planned) else ""

    def take_planned(self, tract: PlannedTract, part: str = "") -> None:
        """Choose the plan's scan, if it has one, and a tract's fibers, by preference its core's."""
        self.change(fibers=tract.first_node(part, *FIBER_PARTS), **planned_scan(self.scene))

    def adopt_plan(self) -> None:
        """Take the plan's scan and its leading tract, each only if none is chosen here."""
        adopt_planned_scan(self)
        is_open = self.state.fibers is None and not self.problem and has_planned_scan(self.scene, self.state)
        if is_open and (tract := leading_tract(self.scene, *FIBER_PARTS)):
            self.take_planned(tract)

    def move_plane(self, plane: int) -> None:
        """Move the cross-section and the plot's cursor, and nothing else: a slider calls this."""
        if "profile" in self.stored:
            self._write(plane=plane)
            nodes = OwnedNodes(self.scene, holder(self.owner, "profile"))
            show_plane(nodes, self.stored["profile"].value, self.state)
            mark_result(self.owner, "profile", "profile" in self.stale)

    def jump_to_plane(self) -> None:
        """Put the slice views through the middle of the cross-section."""
        profiles = self.stored["profile"].value
        jump_slices(self.scene, profiles[0].centres[planes_at(profiles, self.state)[0]])

    def accept_preview(self, scan: ScanSummary) -> None:
        """Show the chosen scan's colour FA in the slice views."""
        show_preview(self.own(), scan, self.state.scan_node)

    def accept_demo(self, demo: dict[str, Any]) -> None:
        """Choose the scan and the fibers that the job 'bundles.demo' gave."""
        nodes = OwnedNodes(self.scene, helper_owner(self.scene, self.own(), "bundle demo"))
        scan = show_dwi(nodes, "demo.scan", demo["dwi"])
        fibers = show_all_fibers(nodes, "demo.fibers", "Demo tract", demo["fibers"])
        for node in (scan, fibers):
            node.SetAndObserveTransformNodeID(None)
        nodes.gather("demo", "Demo bundle")
        self.change(scan_node=scan, scan_file="", fibers=fibers, other=None, scalars=None)
        self.accept_preview(demo["summary"])

    def accept(self, request: Request, value: Any) -> None:
        """Take a job's result. It is stale at once if the inputs have changed since the request."""
        owner, key = self.own(), request.key
        self.change(see_through=key == "profile")
        if key == "edit":
            self._accept_copy(request, value)
            return
        if "comparison" in self.stored and key in self._compared():
            remove_result(owner, "comparison")
        self._store(request, value)
        if key == "profile":
            self._write(plane=len(value[0].centres) // 2)
        self.refresh()
        self._draw(key)
        if key in (*BOUNDARY_METHODS, "comparison"):
            self._show_only(self._compared() if key == "comparison" else [key])

    def node(self, key: str, part: str) -> Node | None:
        """A result's node, such as that of ('edit', 'fibers') or ('min-cut', 'outersegment'), or None."""
        return self.result_node(key, f"{key}.{part}")

    def boundaries(self) -> dict[str, Boundary]:
        """The boundaries that are not empty, by names such as 'sheath' and 'min-cut outer'."""
        parts = {
            f"{method} {part}".strip(): part_of(self.stored[method].value, part)
            for method in BOUNDARY_METHODS
            if method in self.stored
            for part in BOUNDARY_PARTS
        }
        return {name: boundary for name, boundary in parts.items() if boundary and boundary.mask.data.any()}

    def comparison(self, first: str, second: str) -> Request:
        """The request that compares two of ``boundaries``. A stale one is refused."""
        if first == second:
            raise InputError("Choose two different boundaries.")
        arguments = {"first": self._current(first), "second": self._current(second)}
        return Request("bundles.compare", arguments, "comparison", names=(first, second))

    def hand_to_explorer(self, name: str) -> None:
        """Make one of ``boundaries`` the explorer's tract. It keeps its tumor, or takes the plan's."""
        self._current(name)
        method, _, part = name.partition(" ")
        if (segment := self.node(method, f"{part}segment")) is None:
            raise InputError(f"The segment of the {name} boundary was deleted. Find the boundary again.")
        has_tumor = ExplorerState.in_scene(self.scene).tumor is not None
        tumor = None if has_tumor else planned_tumor(self.scene)
        explore(self.scene, Source(segment, SEGMENT_ID), tumor)

    def _accept_copy(self, request: Request, fibers: Bundle) -> None:
        """The stored value is the fiber count before and after. The last copy of this input is replaced."""
        original = request.state.fibers
        if self._original() is not original:
            remove_result(self.owner, "edit", keep_nodes=True)  # another bundle's copy, or this very input
        counts = len(request.arguments["fibers"]), len(fibers)
        node = self._store(request, counts)
        show_all_fibers(OwnedNodes(self.scene, node), "edit.fibers", f"{request.names[0]} edited", fibers)
        if self.scene.IsNodePresent(original):
            node.SetNodeReferenceID(_ORIGINAL, original.GetID())
            original.SetDisplayVisibility(False)  # it would cover the copy
        self.refresh()

    def _current(self, name: str) -> Boundary:
        self.refresh()
        if name not in self.boundaries() or name.partition(" ")[0] in self.stale:
            raise InputError(f"The {name} boundary is stale. Find it again first.")
        return self.boundaries()[name]

    def _compared(self) -> list[str]:
        return [name.partition(" ")[0] for name in self.stored["comparison"].names]

    def _original(self) -> Node | None:
        node = holder(self.owner, "edit")
        return None if node is None else node.GetNodeReference(_ORIGINAL)

    def _inputs(self, key: str) -> dict[str, Any]:
        """The copy stays current when other fibers are chosen: it depends on those that it was made from."""
        return (replace(self.state, fibers=self._original()) if key == "edit" else self.state).inputs(key)

    def _update(self) -> None:
        if "comparison" in self.stored and set(self._compared()) & set(self.changed):
            self.changed["comparison"] = ["the inputs of one of its boundaries"]
        for key in self.result_keys:
            mark_result(self.owner, key, key in self.changed or key not in self.stored)
        place_preview(self.owner)

    def _draw(self, key: str) -> None:
        if key not in self.stored or key == "comparison":
            return
        result, nodes = self.stored[key], OwnedNodes(self.scene, holder(self.owner, key))
        name = result.names[0]
        if key == "centerline":
            show_centerline(nodes, "centerline.tube", f"{name} centerline", result.value[0])
        elif key == "profile":
            show_profiles(nodes, result.value, self.state)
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
