"""The planning module's logic. It prepares the worker's jobs and takes their results; it runs none."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...model.errors import InputError, Notice
from ...model.region import Tract
from ...model.results import Plan, ScanSummary
from ...model.settings import Settings
from ..inputs import SegmentWatch
from ..owned import Node, OwnedNodes, owned_node
from ..plan_nodes import show_results, show_scan
from ..views import aim_at_scan, aim_views
from .case import Case, add_owner, find_owner, read_case, write_case
from .comparison import show_comparison, swap_lines_for_tubes
from .given import GENERATED_ATTRIBUTE, hide_regions_in_3d, mark_generated, show_generated, show_tracts
from .record import Record, read_record, write_record
from .results import Results, updated
from .staleness import scan_mark

_KEPT_ROLES = ("scan.baseline", "scan.fa", "scan.colour-fa", "tumor.segment")


@dataclass(frozen=True, eq=False)
class Request:
    """The ``arguments`` of the job 'planning.plan', and what else was true when they were read."""

    arguments: dict[str, Any]
    scan_mark: np.ndarray
    notices: tuple[Notice, ...]


class Planning:
    """The scene's newest case. ``edited`` is called when an input node may have changed: ``refresh`` soon."""

    def __init__(self, scene: Any, edited: Callable[[], None] = lambda: None) -> None:
        self.scene = scene
        self.owner: Node | None = None
        self.record: Record | None = None
        self.results: Results | None = None
        self._edited = edited
        self._watches: dict[Node, SegmentWatch] = {}
        self._shown: tuple[Plan, bool, float | None] | None = None

    @property
    def case(self) -> Case:
        """The inputs, as the scene has them."""
        return Case() if self.owner is None else read_case(self.owner)

    @property
    def is_newest(self) -> bool:
        """False if the scene has gained another case, or lost this one: ``open`` it again."""
        return self.owner is find_owner(self.scene)

    def open(self) -> None:
        """Take up what the scene holds. A case that cannot be read is reported and left untouched."""
        self.close()
        if (owner := find_owner(self.scene)) is not None:
            read_case(owner)
            self.owner = owner
            self.record = read_record(owner)
            self.refresh()

    def close(self) -> None:
        """Let go of the scene's nodes."""
        self._watch([])
        self.owner = self.record = self.results = self._shown = None

    def change(self, **choices: Any) -> None:
        """Replace fields of the case."""
        before = self.case
        write_case(self._own(), replace(before, **choices))
        self.refresh()
        if self.results and self.case.comparing != before.comparing:
            swap_lines_for_tubes(self.owner, self.results.plan, not before.comparing)

    def refresh(self) -> None:
        """Bring the results and their nodes up to date with the inputs."""
        case = self.case
        self._watch([source.node for source in case.sources() if source.node is not None])
        if self.record is not None:
            self.results = updated(self.results, self.record, case)
            self._show(self.results, case)

    def preview_arguments(self) -> dict[str, Any]:
        """For the job 'planning.preview'."""
        return {"scan": self.case.scan(), "settings": self.case.settings}

    def accept_preview(self, scan: ScanSummary) -> None:
        """Show colour FA in the slice views."""
        show_scan(OwnedNodes(self.scene, self._own()), scan)
        aim_at_scan(self.scene, scan, self.owner)

    def accept_protocol(self, tracts: Sequence[Tract], settings: Settings) -> None:
        """Replace the tracts and the settings."""
        self.change(tracts=show_tracts(self.scene, self._own(), tracts), settings=settings)

    def accept_demo(self, demo: dict[str, Any]) -> None:
        """Replace the case, and its results, with what the job 'planning.demo' gave."""
        owner = self._own()
        self.record = self.results = self._shown = None
        write_record(self.scene, owner, None)
        OwnedNodes(self.scene, owner).remove_unwanted()
        scan, tumor = show_generated(self.scene, owner, demo["dwi"], demo["tumor"])
        mark_generated(scan, demo["true_distance_mm"])
        write_case(owner, Case(scan, "", tumor, show_tracts(self.scene, owner, [demo["tract"]])))
        self.accept_preview(demo["summary"])
        self.refresh()

    def request(self) -> Request:
        """Read the inputs as they are now, or say what is wrong with them."""
        case = self.case
        arguments = {
            "scan": case.scan(),
            "tumor": case.tumor.region("The tumor"),
            "tracts": case.defined_tracts(),
        }
        generated = case.scan_node.GetAttribute(GENERATED_ATTRIBUTE) if case.scan_node else None
        notices = (Notice("generated-scan", generated),) if generated else ()
        return Request({**arguments, "settings": case.settings}, scan_mark(case), notices)

    def accept(self, request: Request, plan: Plan) -> None:
        """Take a run's result. It is stale at once if the inputs have changed since the request."""
        plan = replace(plan, warnings=request.notices + plan.warnings)
        self.record, self.results = Record(plan, request.arguments["tumor"], request.scan_mark), None
        write_record(self.scene, self._own(), self.record)
        if plan.scan:
            show_scan(OwnedNodes(self.scene, self.owner), plan.scan)
        self.refresh()
        if self.case.comparing:
            swap_lines_for_tubes(self.owner, plan, True)

    def look_at_results(self) -> None:
        """Turn the views to the closest point."""
        if self.results:
            hide_regions_in_3d(self.case)
            aim_views(self.scene, self.results.plan, self.owner)

    def current_plan(self) -> Plan:
        """The results, for a report. Stale ones are refused."""
        self.refresh()
        if self.results is None or self.results.stale:
            raise InputError("There are no results for the present inputs. Run first.")
        return self.results.plan

    def node(self, role: str) -> Node | None:
        """A result node, by its role in ``show_plan``."""
        return None if self.owner is None else owned_node(self.owner, role)

    def _own(self) -> Node:
        if self.owner is None:
            self.owner = add_owner(self.scene)
        return self.owner

    def _watch(self, nodes: list[Node]) -> None:
        for node in set(self._watches) - set(nodes):
            self._watches.pop(node).stop()
        for node in set(nodes) - set(self._watches):
            self._watches[node] = SegmentWatch(self._edited)
            self._watches[node].watch(node)

    def _show(self, results: Results, case: Case) -> None:
        plan, stale = results.plan, bool(results.outdated)
        fixed_mm = case.comparison.fixed_margin if case.comparing else None
        if self._shown == (plan, stale, fixed_mm):
            return
        before, _, fixed_before = self._shown or (None, False, None)
        nodes = OwnedNodes(self.scene, self.owner)
        for role in _KEPT_ROLES:
            nodes.keep(role)
        if fixed_mm is not None:
            same_fibers = before is not None and [t.fibers for t in before.tracts] == [
                t.fibers for t in plan.tracts
            ]
            show_comparison(nodes, plan, fixed_mm, same_fibers and fixed_mm == fixed_before)
        show_results(nodes, plan, before, stale)
        nodes.remove_unwanted()
        self._shown = plan, stale, fixed_mm
