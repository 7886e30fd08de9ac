"""The bundle tools."""

from collections.abc import Callable
from functools import partial

import qt

from ...scene.bundles import requests, summary
from ...scene.bundles.logic import BundleAnalysis
from ...scene.module.sources import ROLE_LABELS, Slot, Source
from ..planning.region_row import RegionRow
from ..widgets import Widget, add_rows, button, column, message_label, quiet, row, say
from .inputs import BundlePart

_CROP_LABELS = ("From", "To")


class ToolSection(BundlePart):
    """All chosen tools act in one go, on a copy of the fibers."""

    def __init__(self, form: Widget, logic: BundleAnalysis, changed: Callable[[], None]) -> None:
        super().__init__(logic, changed)
        self.add_and, self.add_not = self._adder("include", "must"), self._adder("exclude", "must not")
        self.add_crop = button(
            "Crop between two", lambda: self.change(crop=(Source(), Source())), "Keep what lies between them"
        )
        form.addRow(row(self.add_and, self.add_not, self.add_crop))
        self.regions: list[RegionRow] = []
        holder = column()
        self._rows = holder.layout()
        form.addRow(holder)
        self.crop = [RegionRow(partial(self._crop_changed, n)) for n in range(2)]
        for end in self.crop:
            form.addRow(end.widget)
        self.orient = self.check_box("orient", "Orient alike", "Make all fibers run the same way")
        self.strays = self.check_box("drop_strays", "Remove strays", "Drop fibers that leave the bundle")
        form.addRow(row(self.orient, self.strays))
        self.spacing = qt.QDoubleSpinBox()
        self.spacing.decimals, self.spacing.singleStep = 1, 0.5
        self.spacing.setRange(0, 10)
        self.spacing.suffix, self.spacing.specialValueText = " mm", "Keep the points"
        self.spacing.keyboardTracking = False
        self.spacing.toolTip = "The distance between the points of the copy's fibers"
        self.spacing.connect("valueChanged(double)", lambda mm: self.change(spacing_mm=mm))
        form.addRow("Resample:", self.spacing)
        self._build_results(form)

    def show(self) -> None:
        super().show()
        logic, state = self.logic, self.logic.state
        while len(self.regions) < len(state.regions):
            self.regions.append(RegionRow(partial(self._region_changed, len(self.regions))))
            self._rows.addWidget(self.regions[-1].widget)
        for rows, count in ((self.regions, len(state.regions)), (self.crop, len(state.crop))):
            for number, each in enumerate(rows):
                each.widget.visible = number < count
        for each, slot in zip(self.regions, state.regions, strict=False):
            each.show(slot, "Filter")
        for each, source, label in zip(self.crop, state.crop, _CROP_LABELS, strict=False):
            each.show(Slot("include", source), f"Crop {label.lower()}")
            each.role.text, each.role.toolTip = label, "Fibers are cut here."
        self.add_crop.enabled = not state.crop
        with quiet(self.spacing):
            self.spacing.value = state.spacing_mm
        edited = logic.node("edit", "fibers")
        self.use.enabled = edited is not None and edited is not state.fibers
        say(self.reading, *summary.tool_lines(logic))
        say(self.caution, *summary.cautions(logic, ("edit", "centerline")))

    def _build_results(self, form: Widget) -> None:
        self.apply = self.job_button("Make edited copy", requests.edit, "The chosen fibers stay as they are")
        self.use = button(
            "Use the copy",
            lambda: self.change(fibers=self.logic.node("edit", "fibers")),
            "Choose the edited copy as this page's fibers",
        )
        self.centerline = self.job_button("Centerline", requests.centerline, "Draws the bundle's middle line")
        self.reading = message_label()
        buttons = row(self.apply, self.use, self.centerline)
        add_rows(form, buttons, self.bar.widget, self.reading, self.caution)

    def _adder(self, role: str, verb: str) -> Widget:
        return button(
            f"Add {ROLE_LABELS[role]} region",
            lambda: self.change(regions=(*self.logic.state.regions, Slot(role))),
            f"Fibers {verb} pass it",
        )

    def _region_changed(self, number: int, slot: Slot | None) -> None:
        regions = self.logic.state.regions
        self.change(regions=(*regions[:number], *([slot] if slot else []), *regions[number + 1 :]))

    def _crop_changed(self, number: int, slot: Slot | None) -> None:
        ends = self.logic.state.crop
        self.change(crop=(*ends[:number], slot.source, *ends[number + 1 :]) if slot else ())
