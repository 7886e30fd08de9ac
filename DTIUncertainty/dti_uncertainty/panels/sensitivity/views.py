"""The plane, its sliders and its histograms. They follow each other and the fibers without the worker."""

from collections.abc import Callable
from typing import Any

import qt

from ...display import chart
from ...display.threshold_colours import COLOUR_MAPS_2D
from ...display.threshold_pictures import HISTOGRAM, ThresholdPictures
from ...model.analysis.sensitivity import FEATURES, Sensitivity
from ...scene.sensitivity import summary
from ...scene.sensitivity.logic import ThresholdPlane
from ...scene.sensitivity.selection import Drag, Selection, cell_at, thresholds_of
from ...scene.sensitivity.state import ThresholdStyle
from ..drag_picture import DragPicture
from ..settings_form import SettingsForm
from ..widgets import ChoiceBox, Widget, check_box, column, in_style, labelled, message_label, quiet, row, say

_KEY = (
    "Click to pick. Drag to draw a box, to move it, or to move its edges. Numbered outlines: stable. "
    "Hatched: no fibers. Cross: the present settings."
)


class LinkedViews:
    """``widget`` is hidden while there is no result. ``actions`` go below the figures."""

    def __init__(self, plane: ThresholdPlane, actions: Widget) -> None:
        self._plane = plane
        self.pictures: ThresholdPictures | None = None
        self._drag: Drag | None = None
        self.picture = DragPicture(self._pressed, self._dragged, self._released)
        self.picture.widget.setCursor(qt.QCursor(qt.Qt.CrossCursor))
        self.histograms = DragPicture()
        self.overlay = ChoiceBox(lambda key: self._change(overlay=key))
        self.opacity = _slider(lambda value: self._change(opacity=value / 100))
        self.opacity.setRange(0, 100)
        self.anisotropy, self.angle = _slider(self._slid), _slider(self._slid)
        self.style = SettingsForm(
            ThresholdStyle, [], lambda: self._change(style=ThresholdStyle(**self.style.values()))
        )
        self.anisotropy.toolTip, self.angle.toolTip = "The minimum anisotropy", "The maximum angle"
        self.overlay.widget.toolTip = "The feature that lies in grey over the plane"
        self.cumulative = check_box(
            "Cumulative histograms", lambda on: self._change(cumulative=on), "Count what a threshold keeps"
        )
        self.shown = check_box(
            "Show these fibers",
            lambda on: self._change(shown=on),
            "The tracked bundles are hidden meanwhile.",
        )
        self.reading, self.point, self.stable = message_label(), message_label(), message_label()
        in_style(self.reading, bold=True)
        self.widget = column(  # a form would squeeze the pictures between wrapped labels
            labelled({"Overlay": self.overlay.widget, "Opacity": self.opacity}),
            self.picture.widget,
            labelled({"Anisotropy": self.anisotropy, "Angle": self.angle}),
            *(self.reading, self.point, actions, self.stable, message_label(_KEY), self.style.widget),
            row(self.shown, self.cumulative),
            self.histograms.widget,
        )

    def show(self) -> None:
        plane, choices, sensitivity = self._plane, self._plane.state, self._plane.sensitivity
        self.widget.visible = sensitivity is not None
        if sensitivity is None:
            self.pictures = self._drag = None
            return
        pictures, maps, selection = self._pictures_of(sensitivity), sensitivity.maps, choices.selection
        labels = {key: feature.label for key, feature in FEATURES.items() if key in maps.values}
        self.overlay.show(labels | {HISTOGRAM: "Histogram of both thresholds"}, plane.overlay)
        with quiet(self.anisotropy, self.angle, self.opacity, self.cumulative, self.shown):
            self.anisotropy.setRange(0, len(maps.anisotropies) - 1)
            self.angle.setRange(0, len(maps.angles) - 1)
            self.anisotropy.value, self.angle.value = selection.loosest
            self.opacity.value = round(100 * choices.opacity)
            self.cumulative.checked, self.shown.checked = choices.cumulative, choices.shown
        self.style.show(choices.style)
        self.style.hide(["colour_axis"] if choices.style.colour_map in COLOUR_MAPS_2D else [])
        corners = plane.pick, thresholds_of(maps, selection.strictest)
        picture = pictures.plane(
            plane.colours, choices.opacity, corners, plane.present, plane.point_thresholds
        )
        bars = pictures.histograms(plane.pick, pictures.values[selection.loosest])
        if plane.outdated:
            picture, bars = picture // 3 + 170, bars // 3 + 170
            chart.label(picture, "Stale", picture.shape[0] / 2, picture.shape[1] / 2, 48)
        self.picture.show_picture(picture, pictures.axes)
        self.histograms.show_picture(bars)
        say(self.reading, *summary.pick_lines(plane, pictures))
        say(self.point, summary.point_line(plane, pictures))
        say(self.stable, *summary.stable_lines(pictures))
        self.reading.enabled = self.stable.enabled = not plane.outdated

    def _pictures_of(self, sensitivity: Sensitivity) -> ThresholdPictures:
        wanted, last = (sensitivity, self._plane.overlay, self._plane.state.cumulative), self.pictures
        if last is None or (last.sensitivity, last.overlay, last.cumulative) != wanted:
            self.pictures, self._drag = ThresholdPictures(*wanted), None
            return self.pictures
        return last

    def _change(self, **fields: Any) -> None:
        if self._plane.sensitivity:
            self._plane.change(**fields)
        self.show()

    def _select(self, selection: Selection) -> None:
        if selection != self._plane.state.selection:
            self._plane.select(selection)
            self.show()

    def _slid(self, _value: int) -> None:
        if sensitivity := self._plane.sensitivity:
            cell = self.anisotropy.value, self.angle.value
            self._select(self._plane.state.selection.moved_to(cell, sensitivity.maps))

    def _pressed(self, anisotropy: float, angle: float) -> None:
        if sensitivity := self._plane.sensitivity:
            self._drag = Drag(
                sensitivity.maps, self._plane.state.selection, cell_at(sensitivity.maps, anisotropy, angle)
            )
            self._dragged(anisotropy, angle)

    def _dragged(self, anisotropy: float, angle: float) -> None:
        if self._drag and (sensitivity := self._plane.sensitivity):
            self._select(self._drag.to(cell_at(sensitivity.maps, anisotropy, angle)))

    def _released(self, anisotropy: float, angle: float) -> None:
        if self._drag and (sensitivity := self._plane.sensitivity):
            self._select(self._drag.released(cell_at(sensitivity.maps, anisotropy, angle)))
        self._drag = None


def _slider(moved: Callable[[int], None]) -> Widget:
    slider = qt.QSlider(qt.Qt.Horizontal)
    slider.connect("valueChanged(int)", moved)
    return slider
