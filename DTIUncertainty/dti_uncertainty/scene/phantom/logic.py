"""The phantom module without its panel."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...model.errors import InputError
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import transform_points
from ...model.scans.phantom import Truth
from ..module.logic import ModuleLogic
from ..module.marks import Marks, changed_inputs
from ..module.sources import Source
from ..module.store import Request, mark_result, remove_result
from ..mrml.images import SEGMENT_ID
from ..mrml.inputs import bundle_from_node, region_from_segment, world_matrix
from ..mrml.owned import Node, OwnedNodes
from ..planning.loading import show_tracts
from ..planning.state import Case, TractChoice, replace_plan
from .nodes import look_at_phantom, show_accuracy, show_phantom
from .state import State, recipe


class Phantoms(ModuleLogic[State]):
    """Its results are the 'phantom', and the 'accuracy' of fibers in it."""

    state_type, result_keys = State, ("phantom", "accuracy")

    @property
    def truth(self) -> Truth | None:
        """The truth of the phantom in the scene, in the scan's own RAS; None without a phantom."""
        return self.stored["phantom"].value["truth"] if "phantom" in self.stored else None

    def node(self, role: str) -> Node | None:
        """The node of a role of ``show_phantom`` or ``show_accuracy``, or None."""
        return self.result_node("accuracy" if role.startswith("accuracy.") else "phantom", role)

    def disturbance(self) -> str:
        """Why the true distance no longer describes the scan and the tumor in the scene, or ''."""
        try:
            same = not changed_inputs(self.stored["phantom"].value["placed"], self._placement())
        except InputError as error:
            return str(error)
        return "" if same else "The tumor was edited, deleted or moved against the scan. Generate again."

    def generation(self) -> Request:
        """The request for a new phantom, whose result ``accept_phantom`` takes."""
        return self._request("phantoms.generate", recipe(self.state), "phantom")

    def accept_phantom(self, request: Request, phantom: dict[str, Any]) -> None:
        """Replace the phantom, and drop the accuracy that was measured against the last one."""
        remove_result(self.own(), "accuracy")
        kept = {"truth": phantom["truth"], "tracts": phantom["tracts"], "grid": phantom["dwi"].grid}
        kept["volumes"] = len(phantom["dwi"].b_values)
        stored = self._store(request, kept)
        show_phantom(self.scene, stored, phantom)
        self._store(request, kept | {"placed": self._placement()})
        self._show_regions(visible=self._is_planned())
        look_at_phantom(self.scene, stored, phantom)
        self.refresh()

    def saving(self, folder: Path) -> Request:
        """The request that generates the same phantom again into a folder. A stale one is refused."""
        self.refresh()
        if "phantom" not in self.stored or "phantom" in self.stale:
            raise InputError("There is no phantom for the present settings. Generate first.")
        return Request("phantoms.save", {**recipe(self.state), "folder": folder})

    def would_replace_plan(self) -> bool:
        """Whether the planning module holds choices for another scan."""
        case = Case.in_scene(self.scene)
        return not self._is_planned() and bool(case.has_scan or case.tracts or case.tumor.node)

    def hand_to_planning(self) -> None:
        """Make scan, tumor and regions the planning module's inputs. It keeps its settings."""
        if self.truth is None or self.truth.tumor is None:
            raise InputError("A plan needs a phantom with a tumor. Choose a tumor, and generate.")
        if reason := self.disturbance():
            raise InputError(reason)
        tumor = Source(self.node("truth.tumor"), SEGMENT_ID)
        tracts = self._show_regions(visible=True)
        case = replace(
            Case.in_scene(self.scene),
            scan_node=self._scan(),
            scan_file="",
            tumor=tumor,
            tracts=tracts,
            anatomy=None,
        )
        replace_plan(self.scene, case)

    def analysis(self) -> Request:
        """The request for the fibers' accuracy. The truth moves with a transform of the scan."""
        if self.truth is None:
            raise InputError("There is no phantom to measure against. Generate first.")
        if self.state.fibers is None:
            raise InputError("No fibers are chosen. Choose a fiber bundle, or load a file.")
        world = bundle_from_node(self.state.fibers)
        fibers = Bundle(transform_points(self._to_scan(), world.points), world.offsets)
        arguments = {"fibers": fibers, "truth": self.truth, "bundle": self.bundle_name()}
        return self._request("phantoms.accuracy", arguments, "accuracy")

    def accept_accuracy(self, request: Request, accuracy: Any) -> None:
        """Show tables and a chart. They are stale at once if the inputs have changed since the request."""
        show_accuracy(OwnedNodes(self.scene, self._store(request, accuracy)), accuracy)
        self.refresh()

    def bundle_name(self) -> str:
        """The name of the true bundle against which fibers are measured; '' without a phantom."""
        names = [bundle.name for bundle in self.truth.bundles] if self.truth else [""]
        return self.state.bundle if self.state.bundle in names else names[0]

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
        """The marks of the tumor's voxels, in the scan's own RAS."""
        to_scan, tumor = self._to_scan(), self.node("truth.tumor")
        if tumor is None:
            return {}
        volume = region_from_segment(tumor, SEGMENT_ID).volume
        return {"tumor": np.r_[volume.data.sum(), volume.data.shape, (to_scan @ volume.grid.affine).ravel()]}

    def _inputs(self, key: str) -> dict[str, Any]:
        if key == "phantom":
            return super()._inputs(key)
        return super()._inputs(key) | {
            "true bundle": self.bundle_name(),
            "scan's transform": lambda: self._to_scan().ravel(),
            "phantom": list(self.stored["phantom"].marks.values()) if self.truth else None,
        }

    def _update(self) -> None:
        mark_result(self.owner, "accuracy", "accuracy" in self.changed)

    def _watched_nodes(self) -> Iterable[Node | None]:
        return [*super()._watched_nodes(), self.node("scan.dwi"), self.node("truth.tumor")]

    def _show_regions(self, visible: bool) -> tuple[TractChoice, ...]:
        tracts = show_tracts(self.scene, self.owner, self.stored["phantom"].value["tracts"])
        for node in filter(None, (slot.source.node for tract in tracts for slot in tract.slots)):
            node.SetAndObserveTransformNodeID(self._scan().GetTransformNodeID())
            node.SetDisplayVisibility(visible)
        return tracts

    def _is_planned(self) -> bool:
        scan = Case.in_scene(self.scene).scan_node
        return scan is not None and scan is self.node("scan.dwi")
