"""The phantom module without its panel. It takes the worker's results; it runs no job."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...model.errors import InputError
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import transform_points
from ...model.scans.phantom import Truth
from ..images import SEGMENT_ID
from ..inputs import bundle_from_node, region_from_segment, world_matrix
from ..marks import Marks, changed, fibers_mark, values_mark
from ..owned import Node, OwnedNodes, module_node, owned_node
from ..plan_link import replace_plan
from ..planning import case as planning
from ..planning.given import show_tracts
from ..state_node import state_node
from ..store import Result, holder, mark_result, read_result, remove_result, write_result
from ..watching import InputWatch
from .accuracy import show_accuracy
from .nodes import look_at_phantom, show_phantom
from .recipe import recipe, recipe_marks
from .state import MODULE, NODES, State, read_state, write_state

_KEYS = ("phantom", "accuracy")


@dataclass(frozen=True, eq=False)
class Request:
    """A job, and the marks of its inputs at the time when they were read."""

    job: str
    arguments: dict[str, Any]
    marks: Marks


class Phantoms:
    """``results`` are the 'phantom' and its 'accuracy'. ``stale`` says why one no longer fits its inputs.

    ``edited`` is called when an input node may have changed: ``refresh`` soon. Call ``close`` when done.
    """

    def __init__(self, scene: Any, edited: Callable[[], None] = lambda: None) -> None:
        self.scene = scene
        self._watched = InputWatch(edited)
        self.close()

    def close(self) -> None:
        """Let go of the scene's nodes."""
        self._watched.only([])
        self.owner: Node | None = None
        self.state, self.problem = State(), ""
        self.results: dict[str, Result] = {}
        self.stale: dict[str, str] = {}

    @property
    def truth(self) -> Truth | None:
        """Of the phantom in the scene, in the scan's own RAS."""
        return self.results["phantom"].value["truth"] if "phantom" in self.results else None

    def node(self, role: str) -> Node | None:
        """By a role of ``show_phantom`` or ``show_accuracy``."""
        key = "accuracy" if role.startswith("accuracy.") else "phantom"
        stored = None if self.owner is None else holder(self.owner, key)
        return None if stored is None else owned_node(stored, role)

    def refresh(self) -> None:
        """Take up what the scene holds, and mark what has gone stale. What cannot be read stays untouched."""
        if (owner := module_node(self.scene, MODULE)) is not self.owner:
            self.close()
            self.owner = owner
        if owner is None:
            return
        try:
            self.state, self.problem = read_state(owner), ""
            stored = {key: node for key in _KEYS if (node := holder(owner, key))}
            self.results = {key: self.results.get(key) or read_result(node) for key, node in stored.items()}
        except InputError as error:
            self.problem, self.results = str(error), {}
        self._watch()
        self.stale = {key: reason for key in self.results if (reason := self._why_stale(key))}
        if "accuracy" in self.results:
            mark_result(owner, "accuracy", "accuracy" in self.stale)

    def change(self, **fields: Any) -> None:
        """Replace fields of the state."""
        write_state(self._own(), replace(self.state, **fields))
        self.refresh()

    def disturbance(self) -> str:
        """Why the true distance no longer describes the scan and the tumor in the scene, or ''."""
        try:
            same = not changed(self.results["phantom"].value["placed"], self._placement())
        except InputError as error:
            return str(error)
        return "" if same else "The tumor was edited, deleted or moved against the scan. Generate again."

    def generation(self) -> Request:
        """For ``accept_phantom``."""
        return Request("phantoms.generate", recipe(self.state), recipe_marks(self.state))

    def accept_phantom(self, request: Request, made: dict[str, Any]) -> None:
        """Replace the phantom, and drop the accuracy that was measured against the last one."""
        owner = self._own()
        remove_result(owner, "accuracy")
        kept = {"truth": made["truth"], "tracts": made["tracts"], "grid": made["dwi"].grid}
        result = Result({**kept, "volumes": len(made["dwi"].b_values)}, (), request.marks)
        stored = write_result(owner, "phantom", result)
        show_phantom(self.scene, stored, made)
        result.value["placed"] = self._placement()
        write_result(owner, "phantom", result)
        self.results = {"phantom": result}
        self._show_regions(visible=self._is_planned())
        look_at_phantom(self.scene, stored, made)
        self.refresh()

    def saving(self, folder: Path) -> Request:
        """The worker generates the same phantom again, so its inputs must be unchanged."""
        self.refresh()
        if "phantom" not in self.results or "phantom" in self.stale:
            raise InputError("There is no phantom for the present settings. Generate first.")
        return Request("phantoms.save", {**recipe(self.state), "folder": folder}, {})

    def would_replace_plan(self) -> bool:
        """Whether the planning module holds choices for another scan."""
        case = planning.readable_case(self.scene)
        return not self._is_planned() and bool(case.has_scan or case.tracts or case.tumor.node)

    def hand_to_planning(self) -> None:
        """Make scan, tumor and regions the planning module's inputs. It keeps its settings."""
        if self.truth is None or self.truth.tumor is None:
            raise InputError("A plan needs a phantom with a tumor. Choose a tumor, and generate.")
        if reason := self.disturbance():
            raise InputError(reason)
        tumor = planning.Source(self.node("truth.tumor"), SEGMENT_ID)
        tracts = self._show_regions(visible=True)
        case = replace(
            planning.readable_case(self.scene),
            scan_node=self._scan(),
            scan_file="",
            tumor=tumor,
            tracts=tracts,
            anatomy=None,
        )
        replace_plan(self.scene, case)

    def analysis(self) -> Request:
        """For ``accept_accuracy``. The truth goes with the scan, if that is under a transform."""
        if self.truth is None:
            raise InputError("There is no phantom to measure against. Generate first.")
        if self.state.fibers is None:
            raise InputError("No fibers are chosen. Choose a fiber bundle, or load a file.")
        world = bundle_from_node(self.state.fibers)
        fibers = Bundle(transform_points(self._to_scan(), world.points), world.offsets)
        arguments = {"fibers": fibers, "truth": self.truth, "bundle": self.bundle_name()}
        return Request("phantoms.accuracy", arguments, self._accuracy_marks())

    def accept_accuracy(self, request: Request, accuracy: Any) -> None:
        """Show tables and a chart. They are stale at once if the inputs have changed since the request."""
        result = self.results["accuracy"] = Result(accuracy, (request.arguments["bundle"],), request.marks)
        show_accuracy(OwnedNodes(self.scene, write_result(self._own(), "accuracy", result)), accuracy)
        self.refresh()

    def bundle_name(self) -> str:
        """Of the true bundle against which fibers are measured; '' without a phantom."""
        names = [bundle.name for bundle in self.truth.bundles] if self.truth else [""]
        return self.state.bundle if self.state.bundle in names else names[0]

    def _own(self) -> Node:
        state_node(self.scene, MODULE, "Phantom", lambda new: write_state(new, State()))
        self.refresh()
        return self.owner

    def _scan(self) -> Node:
        if (scan := self.node("scan.dwi")) is None:
            raise InputError("The phantom's scan was deleted. Generate again.")
        return scan

    def _to_scan(self) -> np.ndarray:
        matrix = world_matrix(self._scan())
        if not np.allclose(matrix[:3, :3].T @ matrix[:3, :3], np.eye(3), atol=1e-3):
            raise InputError("The phantom's scan is scaled or sheared by its transform. Use a rigid one.")
        return np.linalg.inv(matrix)

    def _placement(self) -> Marks:
        """Of the tumor's voxels, in the scan's own RAS."""
        to_scan, tumor = self._to_scan(), self.node("truth.tumor")
        if tumor is None:
            return {}
        volume = region_from_segment(tumor, SEGMENT_ID).volume
        return {"tumor": np.r_[volume.data.sum(), volume.data.shape, (to_scan @ volume.grid.affine).ravel()]}

    def _accuracy_marks(self) -> Marks:
        return {
            "fibers": fibers_mark(self.state.fibers),
            "true bundle": values_mark(self.bundle_name()),
            "scan's transform": self._to_scan().ravel(),
            "phantom": np.concatenate(list(self.results["phantom"].marks.values())),
        }

    def _why_stale(self, key: str) -> str:
        if "phantom" not in self.results:
            return "The phantom was deleted."
        try:
            now = recipe_marks(self.state) if key == "phantom" else self._accuracy_marks()
        except InputError as error:
            return str(error)
        names = changed(self.results[key].marks, now)
        return f"Changed since: {', '.join(names)}." if names else ""

    def _watch(self) -> None:
        nodes = [*(getattr(self.state, name) for name in NODES), *map(self.node, ("scan.dwi", "truth.tumor"))]
        self._watched.only(nodes)

    def _show_regions(self, visible: bool) -> tuple[planning.TractChoice, ...]:
        tracts = show_tracts(self.scene, self.owner, self.results["phantom"].value["tracts"])
        for node in filter(None, (slot.source.node for tract in tracts for slot in tract.slots)):
            node.SetAndObserveTransformNodeID(self._scan().GetTransformNodeID())
            node.SetDisplayVisibility(visible)
        return tracts

    def _is_planned(self) -> bool:
        scan = planning.readable_case(self.scene).scan_node
        return scan is not None and scan is self.node("scan.dwi")
