"""The profile's plot, and the slider that moves its plane."""

from collections.abc import Callable

import qt

from ...model.analysis.profile import ProfileSettings
from ...scene.bundles import requests, summary
from ...scene.bundles.logic import BundleAnalysis
from ...scene.planning.case import Source
from ..planning.source_picker import SourcePicker
from ..plot_view import PlotView
from ..settings_form import SettingsForm
from ..widgets import ChoiceBox, Widget, button, message_label, quiet, row, say
from .inputs import FiberField
from .parts import BundlePart

_HEIGHT_PX = 240


class ProfileSection(BundlePart):
    """The page places ``settings``."""

    def __init__(self, form: Widget, logic: BundleAnalysis, changed: Callable[[], None]) -> None:
        super().__init__(logic, changed)
        self.other = FiberField(form, "Other side:", "other", self)
        self.other.picker.widget.toolTip = "A second bundle, whose profile is laid over the first"
        self.scalars = SourcePicker(["vtkMRMLScalarVolumeNode"], lambda s: self.change(scalars=s.node))
        self.scalars.widget.toolTip = "A scalar volume to measure beside FA and the diffusivities"
        form.addRow("Also measure:", self.scalars.widget)
        self.compute = self.job_button(
            "Compute profile", requests.profile, "FA and the diffusivities along the bundle"
        )
        self.settings = SettingsForm(ProfileSettings, [], self._settings_changed)
        self._build_results()
        for widget in (self.compute, self.bar.widget, self.caution, self._results):
            form.addRow(widget)

    def show(self) -> None:
        """Without calling back."""
        super().show()
        logic, state = self.logic, self.logic.state
        self.other.show()
        self.scalars.show(Source(state.scalars))
        self.settings.show(state.profile)
        say(self.caution, *summary.cautions(logic, ("profile",)))
        result = logic.results.get("profile")
        self._results.visible = result is not None
        self.plot.show(logic.owner, logic.node("profile", "chart"))
        if result:
            profiles, first = result.value, result.value[0]
            self.measure.show({key: measure.label for key, measure in first.measures.items()}, state.measure)
            with quiet(self.slider):
                self.slider.setRange(0, len(first.centres) - 1)
                self.slider.value = state.plane
            self.first_end.text, self.last_end.text = first.ends
            say(self.reading, *summary.plane_lines(logic))
            say(self.note, summary.plot_note(profiles))

    def _build_results(self) -> None:
        self.measure = ChoiceBox(lambda measure: self.change(measure=measure))
        self.jump = button("Show in slices", self.logic.jump_to_plane, "Moves the slice views to the plane")
        self.measure.widget.toolTip = "The measure in the plot and on the cross-section"
        self.see_through = self.check_box("see_through", "See through", "Hide the fibers in 3D")
        self.plot = PlotView("DTIBundleAnalysisProfile", _HEIGHT_PX)
        self.slider = qt.QSlider(qt.Qt.Horizontal)
        self.slider.toolTip = "Moves the plane along the bundle"
        self.slider.connect("valueChanged(int)", self._slide)
        self.first_end, self.last_end, self.reading = qt.QLabel(), qt.QLabel(), message_label()
        self.note = message_label()
        self.note.styleSheet = "font-style: italic"
        self._results = qt.QWidget()
        stack = qt.QVBoxLayout(self._results)
        stack.setContentsMargins(0, 0, 0, 0)
        sliding = row(self.first_end, self.slider, self.last_end)
        for widget in (
            self.measure.widget,
            self.plot.widget,
            sliding,
            self.reading,
            row(self.see_through, self.jump),
            self.note,
        ):
            stack.addWidget(widget)

    def _slide(self, plane: int) -> None:
        self.logic.move_plane(plane)
        say(self.reading, *summary.plane_lines(self.logic))

    def _settings_changed(self) -> None:
        self.act(lambda: self.logic.change(profile=ProfileSettings(**self.settings.values())))
