"""The plan's settings, on a few small tabs."""

from collections.abc import Callable

import qt

from ...model.tracking.settings import TYPICAL_DISTORTION, Settings
from ...scene.planning.logic import Planning
from ..page import Section
from ..widgets import Widget, note_label, tab

_GROUPS = {
    "Margins": ("distance",),
    "Tracking": ("correction", "fit", "tracking", "seeding", "machine"),
    "Rules": ("rules",),
}  # all other groups go with the method


class SettingsView(Section[Planning]):
    """``fields`` has each setting's box by name. Only those that the chosen method uses are shown."""

    def __init__(self, layout: Widget, logic: Planning, changed: Callable[[], None]) -> None:
        super().__init__(logic, changed)
        placed = {group for groups in _GROUPS.values() for group in groups}
        rest = tuple(dict.fromkeys(one.group for one in Settings.declarations() if one.group not in placed))
        self.tabs = qt.QTabWidget()
        self.comparison = self.settings_form("comparison")
        self.compare = self.check_box(
            "comparing",
            "Compare with a fixed margin",
            "Deterministic fibers as red tubes, a fixed margin in white, and the uncertainty-driven margin",
        )
        self._forms = []
        for title, groups in {"Margins": (), "Method": rest, **_GROUPS}.items():
            self._forms.append(form := self.settings_form("settings", groups, ["margin_level"]))
            page, is_quick = tab(self.tabs, title), title == "Margins"
            page.addWidget(note_label("These take effect at once." if is_quick else "These need a new run."))
            page.addWidget(form.widget)
            if is_quick:
                for widget in (note_label(TYPICAL_DISTORTION), self.compare, self.comparison.widget):
                    page.addWidget(widget)
            page.addStretch(1)
        self.fields = {name: field for form in self._forms for name, field in form.fields.items()}
        layout.addWidget(self.tabs, 1)
        layout.addWidget(self.bar.widget)

    def show(self) -> None:
        super().show()
        case = self.logic.state
        for form in self._forms:
            form.show_only([*case.settings.offered(), *Settings.declarations("machine")])
        self.comparison.widget.visible = case.comparing
