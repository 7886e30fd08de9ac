"""Finding boundaries, comparing two, and handing one to the distance explorer."""

from collections.abc import Callable

import slicer

from ...model.analysis.boundary import BOUNDARY_METHODS
from ...scene.bundles import requests, summary
from ...scene.bundles.logic import BundleAnalysis
from ..widgets import ChoiceBox, Widget, add_rows, column, in_style, message_label, row, say
from .inputs import BundlePart


class BoundarySection(BundlePart):
    """Finds and compares boundaries. The page places ``settings``, the chosen method's form."""

    def __init__(self, form: Widget, logic: BundleAnalysis, changed: Callable[[], None]) -> None:
        super().__init__(logic, changed)
        self.method = ChoiceBox(lambda method: self.change(method=method))
        self.find = self.job_button(
            "Find boundary", requests.boundary, "Its settings are under Advanced settings"
        )
        self.spread = self.check_box(
            "spread", "Inner and outer boundary", "The min-cut's 5th and 95th percentile over resampled scans"
        )
        self.volumes, self.agreement = message_label(), message_label()
        in_style(self.volumes, bold=True)
        self.first, self.second = ChoiceBox(lambda _name: None), ChoiceBox(lambda _name: None)
        self._offered: tuple[str, list[str]] = "", []
        self.explore = self.button(
            "Distance to tumor", self._explore, "Opens this boundary in DTI Tumor Distance"
        )
        self.compare = self.job_button(
            "Compare with:",
            lambda _: logic.comparison(self.first.key, self.second.key),
            "The two boundaries' Dice, and how far apart their surfaces are",
        )
        self._uses = row(self.first.widget, self.explore), row(self.compare, self.second.widget)
        form.addRow("Method:", row(self.method.widget, self.find))
        add_rows(form, self.spread, self.bar.widget, self.volumes, self.caution, *self._uses, self.agreement)
        self.forms = {
            group: self.settings_form("boundary", [group]) for group in (*BOUNDARY_METHODS, "spread")
        }
        self.settings = column(*(each.widget for each in self.forms.values()))

    def show(self) -> None:
        super().show()
        logic, state = self.logic, self.logic.state
        self.method.show({method: summary.title(method) for method in BOUNDARY_METHODS}, state.method)
        self.spread.enabled = state.method == "min-cut"
        for group, each in self.forms.items():
            each.widget.visible = group in state.boundary_groups(state.method)
        names = {name: summary.title(name) for name in logic.boundaries()}
        offered = state.method, list(names)
        self.first.show(names, self.first.key if offered == self._offered else state.method)
        self._offered = offered
        others = [name for name in (self.second.key, *names) if name in names and name != self.first.key]
        self.second.show(names, next(iter(others), ""))
        for least, widget in enumerate(self._uses, 1):
            widget.visible = len(names) >= least
        say(self.volumes, *summary.volume_lines(logic))
        say(self.caution, *summary.cautions(logic, (*BOUNDARY_METHODS, "comparison")))
        say(self.agreement, summary.comparison_line(logic))

    def _explore(self) -> None:
        self.logic.hand_to_explorer(self.first.key)
        slicer.util.selectModule("DTITumorDistance")
