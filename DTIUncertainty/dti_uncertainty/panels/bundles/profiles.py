"""The profile's plot, and the slider that moves its plane."""

from collections.abc import Callable

import qt

from ...scene.bundles import requests, summary
from ...scene.bundles.logic import BundleAnalysis
from ..plot_view import PlotView
from ..widgets import ChoiceBox, Widget, add_rows, button, column, in_style, message_label, quiet, row, say
from .inputs import BundlePart, FiberField

_HEIGHT_PX = 240


class ProfileSection(BundlePart):
    """Computes and plots the profile. The page places its form ``settings``."""

    def __init__(self, form: Widget, logic: BundleAnalysis, changed: Callable[[], None]) -> None:
        super().__init__(logic, changed)
        self.other = FiberField(form, "Other side:", "other", self)
        self.other.picker.widget.toolTip = "A second bundle, whose profile is laid over the first"
        tip = "A scalar volume to measure beside FA and the diffusivities"
        self.scalars = self.node_picker("scalars", ["vtkMRMLScalarVolumeNode"], tip)
        form.addRow("Also measure:", self.scalars.widget)
        self.compute = self.job_button(
            "Compute profile", requests.profile, "FA and the diffusivities along the bundle"
        )
        self.settings = self.settings_form("profile")
        self._build_results()
        add_rows(form, self.compute, self.bar.widget, self.caution, self._results)

    def show(self) -> None:
        super().show()
        logic, state = self.logic, self.logic.state
        say(self.caution, *summary.cautions(logic, ("profile",)))
        result = logic.stored.get("profile")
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

    def let_go(self) -> None:
        super().let_go()
        self.plot.show(None, None)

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
        in_style(self.note, italic=True)
        sliding, switches = row(self.first_end, self.slider, self.last_end), row(self.see_through, self.jump)
        self._results = column(
            self.measure.widget, self.plot.widget, sliding, self.reading, switches, self.note
        )

    def _slide(self, plane: int) -> None:
        self.logic.move_plane(plane)
        say(self.reading, *summary.plane_lines(self.logic))
