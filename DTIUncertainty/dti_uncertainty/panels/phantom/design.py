"""The choice of bundles, tissue, tumor and acquisition."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import qt
import slicer

from ...model.errors import InputError
from ...model.scans.phantom import PhantomSettings
from ...scene.phantom.drawing import draw_curve
from ...scene.phantom.recipe import unused_settings
from ...scene.phantom.state import TISSUES, State
from ...scene.planning.case import Source
from ..page import labelled
from ..planning.source_picker import SourcePicker
from ..settings_form import SettingsForm
from ..widgets import Widget, button, check_box, quiet, row, section

_TITLES = {"anatomy": "1. Bundles and tissue", "tumor": "2. Tumor and edema", "acquisition": "3. Acquisition"}


class Design:
    """Adds its sections to ``layout``. ``change`` gets fields of the ``State``; ``refuse`` gets a message."""

    def __init__(self, layout: Widget, change: Callable[..., None], refuse: Callable[[str], None]) -> None:
        self._change, self._refuse, self._state = change, refuse, State()
        forms = {group: section(layout, title, group == "acquisition") for group, title in _TITLES.items()}
        self.pickers = {name: self._picker(name, "vtkMRMLScalarVolumeNode") for name in TISSUES}
        self.pickers["curve"] = self._picker("curve", "vtkMRMLMarkupsCurveNode")
        self.own_curve = check_box(
            "Own backbone",
            lambda on: change(own_curve=on),
            "A markups curve, open or closed, in place of the preset",
        )
        self.own_tissue = check_box(
            "Own tissue volumes",
            lambda on: change(own_tissue=on),
            "Three volumes of each tissue's share, 0 to 1, in place of generated tissue",
        )
        self.draw = button("Draw", self._draw, "Click in the views to add points. A right click ends it.")
        self.draw.setSizePolicy(qt.QSizePolicy.Fixed, qt.QSizePolicy.Fixed)
        self._curve = labelled({"Curve": row(self.pickers["curve"].widget, self.draw)})
        self._tissues = labelled({label: self.pickers[name].widget for name, label in TISSUES.items()})
        for widget in (row(self.own_curve, self.own_tissue), self._curve, self._tissues):
            forms["anatomy"].addRow(widget)
        self.forms = {
            group: SettingsForm(PhantomSettings, [group], partial(self._edited, group)) for group in forms
        }
        for group, form in forms.items():
            form.addRow(self.forms[group].widget)

    def show(self, state: State) -> None:
        """Without calling back. Settings that have no say are hidden."""
        self._state = state
        with quiet(self.own_curve, self.own_tissue):
            self.own_curve.checked = self._curve.visible = state.own_curve
            self.own_tissue.checked = self._tissues.visible = state.own_tissue
        for name, picker in self.pickers.items():
            picker.show(Source(getattr(state, name)))
        for form in self.forms.values():
            form.show(state.settings)
            form.hide(unused_settings(state))

    def _picker(self, name: str, class_name: str) -> SourcePicker:
        return SourcePicker([class_name], lambda source: self._change(**{name: source.node}))

    def _edited(self, group: str) -> None:
        values: dict[str, Any] = self.forms[group].values()
        if values.get("tumor") == "none":
            values["free_water"] = 0.0  # edema needs a tumor, and its field is hidden without one
        try:
            self._change(settings=replace(self._state.settings, **values))
        except InputError as error:
            self._refuse(str(error))
            self.show(self._state)

    def _draw(self) -> None:
        self._change(curve=draw_curve(slicer.mrmlScene, self._state.curve))
