"""The planning module's logic. It prepares the worker's jobs and takes their results; it runs none."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...measure.moving import moved
from ...model.errors import InputError, Notice
from ...model.geometry.region import Tract
from ...model.plans.results import Plan, ScanSummary
from ...model.scans.anatomy import Anatomy, Registration
from ...model.scans.dwi import DWI
from ...model.tracking.settings import Settings
from ..frames import follow_hardening
from ..inputs import SegmentWatch, world_matrix
from ..owned import Node, OwnedNodes, owned_node
from ..plan_nodes import show_results, show_scan
from ..views import aim_at_scan, aim_views, set_layers
from . import anatomy, scans
from .case import Case, add_owner, find_owner, read_case, write_case
from .comparison import show_comparison, swap_lines_for_tubes
from .given import GENERATED_ATTRIBUTE, hide_regions_in_3d, mark_generated, show_generated, show_tracts
from .record import Record, read_record, write_record
from .results import Results, updated
from .staleness import scan_mark

_KEPT_ROLES = (*anatomy.SCAN_IMAGES, "tumor.segment")


@dataclass(frozen=True, eq=False)
class Request:
    """The ``arguments`` of a job, and what else was true when they were read."""

    arguments: dict[str, Any]
    scan_mark: np.ndarray
    notices: tuple[Notice, ...] = ()
    anatomy_mark: np.ndarray = field(default_factory=lambda: np.empty(0))
    scan_matrix: np.ndarray = field(default_factory=lambda: np.eye(4))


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
        if case.scan_node is not None:
            follow_hardening(case.scan_node)
        self._watch([source.node for source in case.sources() if source.node is not None])
        if self.record is not None:
            self.results = updated(self.results, self.record, case)
            self._show(self.results, case)

    def scan_request(self) -> Request:
        """For the job 'scans.inspect'."""
        return self._request({"scan": self.case.scan(), "settings": self.case.settings})

    def accept_preview(self, scan: ScanSummary, request: Request | None = None) -> None:
        """Show colour FA in the slice views."""
        self._show_scan(scan, request.scan_matrix if request else np.eye(4))
        aim_at_scan(self.scene, scan, self.owner)

    def accept_series(self, dwi: DWI) -> None:
        """Choose a scan that was read from DICOM."""
        self.change(scan_node=scans.add_scan(self.scene, dwi), scan_file="")

    def table_request(self, **change: Any) -> Request:
        """For the jobs 'scans.table' and 'scans.correct', which take the scan without its transform."""
        node = self.case.scan_node
        return self._request(
            {"scan": self.case.scan() if node is None else scans.unmoved_scan(node), **change}
        )

    def accept_correction(self, request: Request, found: dict[str, Any]) -> None:
        """Plan on a copy of the scan, with the corrected table."""
        scan = self._as_node(request, found["read"])
        self.change(scan_node=scans.add_corrected(scan, found["corrected"], found["how"]), scan_file="")

    def undo_correction(self) -> None:
        """Go back to the scan as it came."""
        self.change(scan_node=scans.restore_original(self.case.scan_node))

    def registration_request(self) -> Request:
        """For the job 'scans.register'. It starts from where the scan lies now."""
        case = self.case
        if (image := self._anatomy()) is None:
            raise InputError("No anatomy is chosen. Load a T1 or FLAIR volume, and choose it.")
        scan, parent = case.scan(), case.scan_node and case.scan_node.GetParentTransformNode()
        if parent is not None and case.anatomy and case.anatomy.GetParentTransformNode() is parent:
            raise InputError("The anatomy lies under the scan's transform. Take it out in the Data module.")
        return self._request({"scan": scan, "anatomy": image, "settings": case.settings})

    def accept_registration(self, request: Request, found: dict[str, Any]) -> None:
        """Put the scan under the transform, and show it over the anatomy."""
        if not anatomy.same_mark(anatomy.anatomy_mark(self.case.anatomy), request.anatomy_mark):
            raise InputError("The anatomy has changed in the meantime. Register again.")
        self.change(scan_node=self._as_node(request, found["read"]), scan_file="")
        self._show_scan(found["summary"], request.scan_matrix)
        step: Registration = found["registration"]
        anatomy.place_scan(self.owner, self.case, replace(step, matrix=step.matrix @ request.scan_matrix))
        self.refresh()
        self.overlay(0.5)

    def overlay(self, opacity: float) -> None:
        """The baseline over the anatomy, in green: in grey, the opposite contrasts would cancel out."""
        image, baseline = self.case.anatomy, self.node("scan.baseline")
        self._tint_baseline("Grey" if image is None else "Green")
        if image is None:
            set_layers(self.scene, baseline, self.node("scan.colour-fa"))
        else:
            set_layers(self.scene, image, baseline, opacity)

    def accept_protocol(self, tracts: Sequence[Tract], settings: Settings) -> None:
        """Replace the tracts and the settings. The regions are in the space of the unregistered scan."""
        case = replace(self.case, tracts=show_tracts(self.scene, self._own(), tracts))
        anatomy.note_drawn_on(anatomy.region_nodes(case), None)
        anatomy.attach(anatomy.region_nodes(case), anatomy.registering_transform(case))
        self.change(tracts=case.tracts, settings=settings)

    def protocol_arguments(self) -> dict[str, Any]:
        """For the job 'planning.save_protocol'. Its regions are as ``accept_protocol`` takes them."""
        case, matrix = self.case, None
        tracts = case.defined_tracts()
        if anatomy.registering_transform(case) is not None:
            matrix = world_matrix(case.scan_node)
        elif not case.has_scan and self.results and not self.results.outdated and self.results.plan.alignment:
            matrix = self.results.plan.alignment.matrix  # the command line's scene
        if matrix is not None:
            tracts = tuple(moved(tract, np.linalg.inv(matrix)) for tract in tracts)
        return {"tracts": tracts, "settings": case.settings}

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
        """For the job 'planning.plan': the inputs as they are now. InputError says what is wrong."""
        case = self.case
        arguments: dict[str, Any] = {
            "scan": case.scan(),
            "tumor": case.tumor.region("The tumor"),
            "tracts": case.defined_tracts(),
            "settings": case.settings,
        }
        if (image := self._anatomy()) is not None:
            arguments |= {"anatomy": image, "registration": anatomy.registration_of(case)}
        generated = case.scan_node.GetAttribute(GENERATED_ATTRIBUTE) if case.scan_node else None
        notices = (Notice("generated-scan", generated),) if generated else ()
        return replace(self._request(arguments), notices=notices)

    def accept(self, request: Request, plan: Plan) -> None:
        """Take a run's result. It is stale at once if the inputs have changed since the request."""
        plan = replace(plan, warnings=request.notices + plan.warnings)
        self.record = Record(plan, request.arguments["tumor"], request.scan_mark, request.anatomy_mark)
        self.results = None
        write_record(self.scene, self._own(), self.record)
        if plan.scan:
            self._show_scan(plan.scan, request.scan_matrix)
        self.refresh()
        if self.case.comparing:
            swap_lines_for_tubes(self.owner, plan, True)

    def look_at_results(self) -> None:
        """Turn the views to the closest point."""
        if self.results:
            hide_regions_in_3d(self.case)
            aim_views(self.scene, self.results.plan, self.owner, self.case.anatomy)

    def current_plan(self) -> Plan:
        """The results, for a report or an export. Stale ones are refused."""
        self.refresh()
        if self.results is None or self.results.stale:
            raise InputError("There are no results for the present inputs. Run first.")
        return self.results.plan

    def node(self, role: str) -> Node | None:
        """A result node, by its role in ``show_plan``."""
        return None if self.owner is None else owned_node(self.owner, role)

    def _request(self, arguments: dict[str, Any]) -> Request:
        case = self.case
        matrix = np.eye(4) if case.scan_node is None else world_matrix(case.scan_node)
        return Request(arguments, scan_mark(case), (), anatomy.anatomy_mark(case.anatomy), matrix)

    def _anatomy(self) -> Anatomy | None:
        node = self.case.anatomy
        return None if node is None else anatomy.anatomy_from_node(node, self.owner)

    def _as_node(self, request: Request, read: DWI | None) -> Node:
        """The scan of the request. ``read`` is its content, if it is a file."""
        case = self.case
        if not anatomy.same_mark(scan_mark(case), request.scan_mark):
            raise InputError("The scan has changed or moved in the meantime. Try again.")
        return case.scan_node if read is None else scans.add_scan(self.scene, read, case.scan_file)

    def _show_scan(self, scan: ScanSummary, made_at: np.ndarray) -> None:
        show_scan(OwnedNodes(self.scene, self._own()), scan)
        anatomy.let_images_follow(self.owner, self.case.scan_node, made_at)
        self._tint_baseline("Grey")

    def _tint_baseline(self, colour: str) -> None:
        if (baseline := self.node("scan.baseline")) and (display := baseline.GetDisplayNode()):
            display.SetAndObserveColorNodeID(f"vtkMRMLColorTableNode{colour}")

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
