"""Choosing a T1 or FLAIR, and registering the scan to it."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import ctk
import qt
import slicer

from ...model.errors import InputError, Notice
from ...model.scans.phase import ReversedScan
from ...scene.module.sources import Source
from ...scene.module.store import Request
from ...scene.mrml.owned import Node
from ...scene.planning import anatomy
from ...scene.planning.loading import load_image
from ...scene.planning.logic import Planning
from ...scene.planning.state import Case
from ..job_bar import JobBar
from ..page import Section
from ..pickers import SourcePicker
from ..widgets import (
    Widget,
    add_rows,
    button,
    caution_label,
    check_box,
    group,
    message_label,
    narrow,
    quiet,
    row,
    say,
    scan_filter,
)

_INVITATION = "If the tumor is drawn on a T1 or FLAIR, choose that image. The scan is registered to it."


class AnatomySection(Section[Planning]):
    """Chooses the anatomy and the reversed scan, registers the scan, and shows the fit.

    ``scan_bar`` runs the scan's preparation, which ``inspect`` starts anew. ``registered`` is called after
    a registration.
    """

    def __init__(
        self,
        form: Widget,
        planning: Planning,
        changed: Callable[[], None],
        scan_bar: JobBar,
        inspect: Callable[[], None],
        registered: Callable[[], None],
    ) -> None:
        super().__init__(planning, changed)
        self.form, self._scan_bar, self._inspect, self._registered = form, scan_bar, inspect, registered
        self._shown: Node | None = None
        self._patients: tuple[Notice, ...] = ()
        self.picker = SourcePicker(
            ["vtkMRMLScalarVolumeNode"], self._chosen, "The T1 or FLAIR on which the tumor is drawn"
        )
        self.picker.nodes.showChildNodeTypes = False
        self.file = narrow(self.button("File…", self._load_image, "Loads a T1 or FLAIR"))
        self.reverse = SourcePicker(
            ["vtkMRMLScalarVolumeNode"],
            self._reverse_chosen,
            "A baseline with the opposite phase encoding, by which the distortion is corrected",
        )
        self.reverse_file = narrow(button("File…", self._load_reversed, "Loads a reversed scan's baseline"))
        self.register = self.button("Register", self._register, "Moves the scan rigidly onto the anatomy")
        self.edit = button("Edit…", self._edit, "Opens the transform in the Transforms module")
        self.remove = button("Remove", self._remove, "Puts the scan, and all that moved with it, back")
        self.status, self.warnings = message_label(), caution_label()
        self.overlay = ctk.ctkSliderWidget()
        self.overlay.minimum, self.overlay.maximum, self.overlay.decimals = 0, 100, 0
        self.overlay.suffix, self.overlay.value = " %", 50
        self.overlay.toolTip = "Fades from the anatomy to the scan. The ventricles and sulci should stay put."
        self.overlay.connect("valueChanged(double)", lambda percent: planning.overlay(percent / 100))
        self.regions = check_box(
            "Tract regions",
            lambda on: self._attach(anatomy.region_nodes(planning.case), on),
            "Tick it if they were drawn on the scan, not on the anatomy",
        )
        self.tumor = check_box(
            "Tumor",
            lambda on: self._attach([planning.case.tumor.node], on),
            "Tick it if it was drawn on the scan, not on the anatomy",
        )
        self._overlay_row = row(_label("Scan over anatomy:"), self.overlay)
        self._following_row = row(_label("Moves with the scan:"), self.regions, self.tumor)
        form.addRow("Anatomy:", row(self.picker.widget, self.file))
        add_rows(form, self.bar.widget, self.status, self.warnings)
        self.box, inside = group(form, "Registration")
        add_rows(inside, row(self.register, self.edit, self.remove), self._overlay_row, self._following_row)
        form.addRow("Reversed:", row(self.reverse.widget, self.reverse_file))

    def register_if_due(self) -> bool:
        """Start a registration, unless an input is missing or the user has placed the scan. True if so."""
        case = self.logic.case
        parent = case.scan_node.GetParentTransformNode() if case.scan_node else None
        if case.anatomy is not None and case.has_scan and parent is anatomy.our_transform(case):
            self.act(self._register)
        return self.bar.busy

    def show(self) -> None:
        """Fill the widgets."""
        case = self.logic.state
        if case.anatomy is not self._shown:
            self._shown, self._patients = case.anatomy, ()
            self.bar.drop()
        self.picker.show(Source(case.anatomy))
        self.reverse.show(Source(case.reverse))
        self.box.visible = case.anatomy is not None
        transform, regions = anatomy.our_transform(case), anatomy.region_nodes(case)
        self.register.enabled = case.anatomy is not None and case.has_scan
        self.edit.visible = self.remove.visible = self._following_row.visible = transform is not None
        self._overlay_row.visible = case.anatomy is not None and self.logic.node("scan.baseline") is not None
        for box, nodes in ((self.regions, regions), (self.tumor, list(filter(None, [case.tumor.node])))):
            with quiet(box):
                box.enabled = bool(nodes)
                box.checked = bool(nodes) and all(
                    node.GetParentTransformNode() is transform for node in nodes
                )
        try:
            registration = anatomy.registration_of(case)
            doubts = self._patients + (registration.warnings if registration else ())
            say(self.status, self._status(case))
            say(self.warnings, "\n\n".join(notice.message for notice in doubts))
        except InputError as error:
            say(self.status)
            say(self.warnings, str(error))

    def _status(self, case: Case) -> str:
        if case.scan_node is not None and (parent := case.scan_node.GetParentTransformNode()) is not None:
            move = anatomy.describe_move(case.scan_node)
            text = f"'{parent.GetName()}' moves the scan {move}. Check the fit by eye, beside the tumor."
            regions = (slot.source.node for tract in case.tracts for slot in tract.slots)
            if case.tumor.node is not None and any(node is case.tumor.node for node in regions):
                text += " Tract regions in the tumor's segmentation move only if the tumor does."
            return text
        if case.anatomy is None:
            return _INVITATION
        if not case.has_scan:
            return "Choose the scan, and register it."
        if self._scan_bar.busy or self.bar.busy:
            return "The scan is not registered yet. That follows its check, and a run waits for both."
        return "The scan is not registered: it is taken to lie in the anatomy's space as it is."

    def _chosen(self, source: Source) -> None:
        self.logic.change(anatomy=source.node)
        self.logic.overlay(self.overlay.value / 100)
        self.changed()
        if self.logic.state.reverse is not None and self.logic.state.has_scan:
            self._inspect()
        elif not self._scan_bar.busy:  # or else it follows the scan's preparation
            self.register_if_due()

    def _load_image(self) -> None:
        if name := qt.QFileDialog.getOpenFileName(None, "Load the anatomy", "", scan_filter("Images")):
            self._chosen(Source(load_image(name)))

    def _reverse_chosen(self, source: Source) -> None:
        self.change(reverse=source.node)
        if self.logic.state.has_scan:
            self._inspect()

    def _load_reversed(self) -> None:
        def accept(scan: ReversedScan) -> None:
            self._reverse_chosen(Source(anatomy.add_reversed(self.logic.scene, scan)))

        if name := qt.QFileDialog.getOpenFileName(None, "Load the reversed scan"):
            self.start("studies.reversed_scan", {"path": Path(name)}, accept)

    def _register(self) -> None:
        def accept(request: Request, reply: dict[str, Any]) -> None:
            self.logic.accept_registration(request, reply)
            self._patients = reply["patients"]
            with quiet(self.overlay):
                self.overlay.value = 50
            self._registered()

        self.submit(self.logic.registration_request(), accept)

    def _edit(self) -> None:
        slicer.app.openNodeModule(anatomy.our_transform(self.logic.case))

    def _remove(self) -> None:
        self.bar.drop()
        anatomy.remove_transform(self.logic.case)
        self._refresh()

    def _attach(self, nodes: list[Node], following: bool) -> None:
        anatomy.attach(nodes, anatomy.our_transform(self.logic.case) if following else None)
        self._refresh()

    def _refresh(self) -> None:
        self.logic.refresh()
        self.changed()


def _label(text: str) -> Widget:
    label = message_label(text)
    label.wordWrap = False
    return label
