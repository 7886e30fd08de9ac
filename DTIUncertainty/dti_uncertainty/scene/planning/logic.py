"""The planning module without its panel."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...measure.clearances import with_trajectories
from ...measure.moving import moved
from ...model.errors import InputError, Notice
from ...model.geometry.region import Tract
from ...model.plans.export import NAVIGATION, chosen_kinds
from ...model.plans.headline import Headline
from ...model.plans.results import Plan, ScanSummary
from ...model.scans.anatomy import Anatomy, Registration
from ...model.scans.dwi import DWI
from ...model.tracking.settings import Settings
from ...model.tracts.named import AnyTract
from ..module.logic import ModuleLogic
from ..module.marks import anatomy_mark, mark_of, same_mark
from ..module.store import Request, remove_result
from ..mrml import scans
from ..mrml.images import show_scan
from ..mrml.inputs import dwi_from_node, world_matrix
from ..mrml.owned import Node, OwnedNodes, owned_node
from ..mrml.scans import GENERATED_ATTRIBUTE, mark_generated
from ..mrml.views import aim_at_scan, set_layers
from . import anatomy
from .loading import hide_regions_in_3d, show_generated
from .nodes import aim_views
from .results import Record, Results, as_run, confirmed, updated
from .sameness import mostly_overlap, same_region
from .showing import ShownResults
from .state import Case, TractChoice
from .tracts import remove_left_over, show_tracts, with_placed_regions
from .viewing import look_at, selected_line, shown_names


class Planning(ModuleLogic[Case]):
    """The scene's newest case. ``results`` are the last run's, as up to date as is possible here."""

    state_type, result_keys = Case, ("plan",)

    def _reset(self) -> None:
        super()._reset()
        self.results: Results | None = None
        self._shown = ShownResults()

    @property
    def case(self) -> Case:
        """The inputs, as the scene has them at this moment."""
        return Case() if self.owner is None else Case.in_scene(self.scene)

    @property
    def record(self) -> Record | None:
        """The last run as it was, or None before the first."""
        return Record(*self.value("plan")) if self.stored else None

    def own(self) -> Node:
        """The node that keeps the case. One that cannot be read is left untouched, and a new one made."""
        try:
            Case.read(Case.owner_in(self.scene))
        except InputError:
            Case().add_owner(self.scene)
        return super().own()

    def open(self) -> None:
        """Read the scene anew, and raise InputError if its case or its results cannot be read."""
        self.let_go()
        self.refresh()
        if self.problem:
            raise InputError(self.problem)

    def choose_tracts(self, tracts: tuple[TractChoice, ...]) -> None:
        """Replace the tracts. If one or a region has gone, so do its balls and the nodes made for it."""
        before = self.case
        self._write(tracts=tracts, emptied=not tracts)
        if sum(1 + len(tract.slots) for tract in tracts) < sum(1 + len(one.slots) for one in before.tracts):
            remove_left_over(self.scene, self.owner, before, self.state)
        self.refresh()

    def placed_tract(self, choice: TractChoice) -> Tract | None:
        """A named tract with its regions and courses, if they are known without the worker."""
        if isinstance(tract := choice.tract(), Tract):
            return tract
        record, results = self.record, self.results
        if not (record and results) or (number := record.number_of(tract)) is None:
            return None
        return None if number in results.stale_tracts else record.plan.tracts[number].definition

    def placing_request(self, choice: TractChoice) -> Request:
        """The request that places one named tract."""
        case = self.case
        tumor = case.tumor.region("The tumor") if case.tumor.present() else None
        return self._job("planning.place", **self._scan_inputs(), tumor=tumor, tracts=[choice.tract()])

    def show_regions(self, choice: TractChoice, placed: Tract, request: Request | None = None) -> None:
        """Make a named tract's placed regions its own, to be edited. They then stay where they are."""
        case = self.case
        if choice not in case.chosen_tracts or (
            request and not same_mark(mark_of(case), request.marks["scan"])
        ):
            raise InputError("The tract or the scan has changed in the meantime. Try again.")
        opened = with_placed_regions(self.scene, self.own(), choice, placed)
        self.change(tracts=tuple(opened if one == choice else one for one in case.chosen_tracts))

    def reset_tract(self, choice: TractChoice) -> None:
        """Have a built-in tract placed by its name again, without any region of the user's."""
        before, fresh = self.case, replace(TractChoice.named(choice.id), name=choice.name)
        self._write(tracts=tuple(fresh if one == choice else one for one in before.chosen_tracts))
        remove_left_over(self.scene, self.owner, before, self.state)
        self.refresh()

    def select(self, name: str) -> None:
        """Show a tract of the results, and turn the views to where it is nearest."""
        if self.results:
            names = shown_names(self.results.headlines, self.state)
            self.change(selected=name, shown=self.state.shown if name in names else (*names, name))
            if line := selected_line(self.results.headlines, self.state):
                look_at(self.scene, self.results.plan, line)

    def warm_up_request(self) -> Request:
        """The request for that part of a run which needs no tumor."""
        return self._job("planning.prepare", **self._scan_inputs())

    def accept_study(self, study: dict[str, Any]) -> None:
        """Choose the scan, reversed scan and anatomy that the job 'studies.read' gave."""
        image, reverse = study["anatomy"], study["reverse"]
        self.change(
            scan_node=scans.add_scan(self.scene, study["dwi"]),
            scan_file="",
            anatomy=image and anatomy.add_series_anatomy(self.scene, image, study["anatomy_file"]),
            reverse=reverse and anatomy.add_reversed(self.scene, reverse),
        )

    def scan_request(self) -> Request:
        """The request for the scan's colour FA and its check."""
        return self._job("scans.inspect", **self._scan_inputs())

    def accept_preview(self, scan: ScanSummary, request: Request | None = None) -> None:
        """Show colour FA in the slice views."""
        self._show_scan(scan, request.context if request else np.eye(4))
        aim_at_scan(self.scene, scan, self.owner)
        set_layers(
            self.scene, self.state.anatomy, self.node("scan.colour-fa"), 0.35 if self.state.anatomy else 0.65
        )

    def table_request(self, **change: Any) -> Request:
        """The request for the scan's gradient table as text or, with a ``change``, for its correction."""
        scan = self._placed_scan()["scan"]
        return self._job("scans.correct" if change else "scans.table", scan=scan, **change)

    def accept_correction(self, request: Request, reply: dict[str, Any]) -> None:
        """Plan on a copy of the scan, with the corrected table."""
        scan = self._as_node(request, reply["read"])
        self.change(scan_node=scans.add_corrected(scan, reply["corrected"], reply["how"]), scan_file="")

    def undo_correction(self) -> None:
        """Go back to the scan as it came."""
        self.change(scan_node=scans.restore_original(self.case.scan_node))

    def registration_request(self) -> Request:
        """The request that registers the scan to the anatomy, starting from where it lies now."""
        case = self.case
        if (image := self._anatomy()) is None:
            raise InputError("No anatomy is chosen. Load a T1 or FLAIR volume, and choose it.")
        scan, parent = self._scan_inputs(), case.scan_node and case.scan_node.GetParentTransformNode()
        if parent is not None and case.anatomy and case.anatomy.GetParentTransformNode() is parent:
            raise InputError("The anatomy lies under the scan's transform. Take it out in the Data module.")
        return self._job("scans.register", **scan, anatomy=image)

    def accept_registration(self, request: Request, reply: dict[str, Any]) -> None:
        """Put the scan under the transform, and show it over the anatomy."""
        if not same_mark(anatomy_mark(self.case.anatomy), request.marks["anatomy"]):
            raise InputError("The anatomy has changed in the meantime. Register again.")
        self.change(scan_node=self._as_node(request, reply["read"]), scan_file="")
        self._show_scan(reply["summary"], request.context)
        step: Registration = reply["registration"]
        anatomy.place_scan(self.owner, self.case, replace(step, matrix=step.matrix @ request.context))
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

    def accept_protocol(self, tracts: Sequence[AnyTract], settings: Settings) -> None:
        """Replace the tracts and the settings. The regions are in the space of the unregistered scan."""
        case = replace(self.case, tracts=show_tracts(self.scene, self.own(), tracts))
        anatomy.note_drawn_on(anatomy.region_nodes(case), None)
        anatomy.attach(anatomy.region_nodes(case), anatomy.registering_transform(case))
        self.change(tracts=case.tracts, emptied=False, settings=settings)

    def protocol_arguments(self) -> dict[str, Any]:
        """The tracts and settings to save as a protocol, in the space of the unregistered scan."""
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
        """Replace the case, and its results, with what the job 'planning.head_demo' or '.demo' gave."""
        owner = self.own()
        self.results, self._shown = None, ShownResults()
        remove_result(owner, "plan")
        OwnedNodes(self.scene, owner).remove_unwanted()
        scan, tumor, image = show_generated(
            self.scene, owner, demo["dwi"], demo["tumor"], demo.get("anatomy")
        )
        if "statement" in demo:
            scan.SetAttribute(GENERATED_ATTRIBUTE, demo["statement"])
        else:
            mark_generated(scan, demo["true_distance_mm"])
        tracts = show_tracts(self.scene, owner, [demo["tract"]] if "tract" in demo else [])
        self.state = Case(scan, "", tumor, tracts, anatomy=image)
        self.state.write(owner)
        self.accept_preview(demo["summary"])
        self.refresh()

    def request(self, is_repeat: bool = False) -> Request:
        """The request for a plan of the inputs as they are now. InputError says what is wrong with them.

        A repeat leaves the named tracts where the last run placed them, unless the tumor has changed much.
        """
        case, record = self.case, self.record
        arguments: dict[str, Any] = {
            **self._scan_inputs(),
            "tumor": case.tumor.region("The tumor"),
            "tracts": case.defined_tracts(),
        }
        if (
            is_repeat
            and record
            and mostly_overlap(first := record.placed_for or record.tumor, arguments["tumor"])
        ):
            arguments |= {"placed_for": first, "tracts": tuple(map(record.as_asked, arguments["tracts"]))}
        if is_repeat and self.results and not self.results.outdated:
            arguments["bounds_first"] = True
        if (image := self._anatomy()) is not None:
            arguments |= {"anatomy": image, "registration": anatomy.registration_of(case)}
        generated = case.scan_node.GetAttribute(GENERATED_ATTRIBUTE) if case.scan_node else None
        notices = (Notice("generated-scan", generated),) if generated else ()
        return replace(self._job("planning.plan", **arguments), notices=notices)

    def accept_bounds(self, request: Request, lines: Sequence[Headline]) -> None:
        """Take the headlines that a repeat has announced, unless an input has changed since its request."""
        self.refresh()
        results, asked = self.results, request.arguments
        if not (results and results.edited) or results.outdated or asked["settings"] != self.state.settings:
            return
        if same_region(results.tumor, asked["tumor"]):
            self.results = confirmed(results, lines)
            self.refresh()

    def accept(self, request: Request, plan: Plan) -> None:
        """Take a run's result. It is stale at once if the inputs have changed since the request."""
        plan, asked = replace(plan, warnings=request.notices + plan.warnings), request.arguments
        record = Record(plan, asked["tumor"], tuple(asked["tracts"]), asked.get("placed_for"))
        self._store(request, tuple(record))
        self.results = as_run(record, self.results.clearances if self.results else None)
        if plan.scan and not ("placed_for" in asked and self.node("scan.baseline")):
            self._show_scan(plan.scan, request.context)
        self._shown.forget_view()
        self.refresh()

    def look_at_results(self) -> None:
        """Show the near tracts, and turn the views to the closest point."""
        if self.results:
            hide_regions_in_3d(self.state)
            self._tint_baseline("Grey")
            aim_views(self.scene, self.results.plan, self.owner, self.state.anatomy)
            self._shown.forget_view()
            self.change(shown=None, selected="")
            look_at(self.scene, self.results.plan, self.results.headlines[0])

    def current_plan(self) -> Plan:
        """The results, for a report or an export. Stale ones are refused."""
        self.refresh()
        if self.results is None or self.results.stale:
            raise InputError("There are no results for the present inputs. Run first.")
        return self.results.plan

    def prepare_for_edits(self) -> None:
        """Measure the tumor's surroundings ahead, so that the first stroke is as quick as later ones."""
        if self.results and self.results.plan.resection and not self.results.outdated:
            self.results.clearances.prepare(self.results.plan.tumor)

    def complete_trajectories(self) -> None:
        """Give the trajectories the clearance of every other entry, which is too slow to follow a drag."""
        self.refresh()
        results = self.results
        if results and results.plan.scan and not all(path.approaches for path in results.plan.trajectories):
            paths = [path.trajectory for path in results.plan.trajectories]
            self.results = replace(results, plan=with_trajectories(results.plan, paths, results.clearances))
            self.refresh()

    def node(self, role: str) -> Node | None:
        """A result node, by its role in ``show_plan``."""
        return None if self.owner is None else owned_node(self.owner, role)

    def _placed_scan(self) -> dict[str, Any]:
        """The scan in its own space, and apart from it its transform, so that the worker can keep its fit."""
        if (node := self.case.scan_node) is None:
            return {"scan": self.case.scan()}
        placed = None if node.GetParentTransformNode() is None else world_matrix(node)
        return {"scan": dwi_from_node(node, in_world=False), "placed": placed}

    def _scan_inputs(self) -> dict[str, Any]:
        """All that the worker needs to correct and fit the scan."""
        case = self.case
        reverse = anatomy.reversed_scan(case)
        return self._placed_scan() | {"settings": case.settings} | ({"reverse": reverse} if reverse else {})

    def _job(self, job: str, **arguments: Any) -> Request:
        """The request for a job on the scan. Its context is the scan's world matrix at this moment."""
        self.state = case = self.case
        matrix = np.eye(4) if case.scan_node is None else world_matrix(case.scan_node)
        return self._request(job, arguments, "plan", matrix)

    def _update(self) -> None:
        if (record := self.record) is not None:
            self.results = updated(self.results, record, self.state, self.changed.get("plan", []))
        elif self.results is not None:  # its record was deleted, so nothing vouches for it
            everything = frozenset(range(len(self.results.plan.tracts)))
            self.results = replace(self.results, outdated="Their record is gone.", stale_tracts=everything)
        if self.results is not None:
            self._shown.update(self.scene, self.owner, self.results, self.state)

    def _anatomy(self) -> Anatomy | None:
        node = self.case.anatomy
        return None if node is None else anatomy.anatomy_from_node(node, self.owner)

    def _as_node(self, request: Request, read: DWI | None) -> Node:
        """The scan of the request. ``read`` is its content, if it is a file."""
        case = self.case
        if not same_mark(mark_of(case), request.marks["scan"]):
            raise InputError("The scan has changed or moved in the meantime. Try again.")
        return case.scan_node if read is None else scans.add_scan(self.scene, read, case.scan_file)

    def _show_scan(self, scan: ScanSummary, made_at: np.ndarray) -> None:
        show_scan(OwnedNodes(self.scene, self.own()), scan)
        anatomy.let_images_follow(self.owner, self.case.scan_node, made_at)
        self._tint_baseline("Grey")

    def _tint_baseline(self, colour: str) -> None:
        if (baseline := self.node("scan.baseline")) and (display := baseline.GetDisplayNode()):
            display.SetAndObserveColorNodeID(f"vtkMRMLColorTableNode{colour}")


def export_arguments(
    planning: Planning, kinds: Sequence[str], reference: str, purpose: str = NAVIGATION
) -> dict[str, Any]:
    """The export job's arguments but the folder. Without a ``reference``, the anatomy's series serves."""
    plan, image = planning.current_plan(), planning.case.anatomy
    if not kinds:
        raise InputError("Nothing is ticked. Tick what you want to export.")
    reference = reference.strip() or anatomy.series_file(image)
    is_dicom = any(kind.dicom for kind in chosen_kinds(kinds, bool(reference)))
    if is_dicom and image is not None and not np.allclose(world_matrix(image), np.eye(4), 0, 1e-6):
        raise InputError(
            f"'{image.GetName()}' is under a transform, so the plan is not in the space of its DICOM "
            "series. Take it out of the transform in the Data module, register, and run again."
        )
    return {
        "result": plan,
        "kinds": list(kinds),
        "reference": reference if is_dicom else None,
        "purpose": purpose,
    }
