"""The choice among the plan's tracts, and the chosen one's headline, alike in every research module."""

from collections.abc import Callable, Sequence
from typing import Any

import qt

from ..scene.planned import PARTS, PlannedTract, planned_tracts
from .page import Section
from .widgets import ChoiceBox, Widget, add_rows, caution_label, in_style, labelled, message_label, say


class PlannedSection(Section[Any]):
    """Offers the plan's tracts that have one of ``parts``, and those parts. Without a plan it is hidden.

    The logic has ``planned``, the plan's tract that it works on, and ``take_planned(tract)``. With several
    ``parts``, that takes one of them too, and ``planned_part`` is the chosen one.
    """

    def __init__(
        self, form: Widget, logic: Any, changed: Callable[[], None], parts: Sequence[str] = ()
    ) -> None:
        super().__init__(logic, changed)
        self._parts = parts
        self.tract = ChoiceBox(self._choose_tract, "The tracts of DTI Uncertainty's plan, nearest first")
        self.part = ChoiceBox(
            self._choose_part,
            "The core is what the tensor follows. The whole tract goes on through crossings.",
        )
        self.tract.widget.sizeAdjustPolicy = qt.QComboBox.AdjustToMinimumContentsLengthWithIcon
        fields = {"From the plan": self.tract.widget} | (
            {"Work on": self.part.widget} if len(parts) > 1 else {}
        )
        self._boxes = labelled(fields)
        self.headline, self.remarks = message_label(), caution_label()
        in_style(self.headline, bold=True)
        add_rows(form, self._boxes, self.headline, self.remarks, self.bar.widget)
        self._boxes.visible = self.headline.visible = self.remarks.visible = False

    def show(self) -> None:
        """Fill the boxes, and give the chosen tract's headline for the plan's tumor."""
        self.show_choices()
        line = tract.headline() if (tract := self.logic.planned) else None
        say(self.headline, f"In the plan, {line.name}: {line.figure}" if line else "")
        say(self.remarks, line.remarks if line else "")

    def show_choices(self) -> None:
        """Fill the boxes alone."""
        offered, chosen = self._offered(), self.logic.planned
        self._boxes.visible = bool(offered)
        key = str(chosen.number) if chosen else ""
        names = {number: tract.result.name for number, tract in offered.items()}
        self.tract.show(({} if key in names else {"": "Choose a tract"}) | names, key)
        for row, tract in enumerate(offered.values(), key not in names):
            self.tract.widget.setItemData(row, qt.QColor.fromRgbF(*tract.colour), qt.Qt.DecorationRole)
        own = self.logic.planned_part if chosen and len(self._parts) > 1 else ""
        nodes = chosen.nodes if chosen else {}
        titles = {part: title for part, title in PARTS.items() if part in self._parts and part in nodes}
        self.part.show(({} if own in titles else {"": "Choose a part"}) | titles, own)
        self.part.widget.enabled = bool(titles)

    def _offered(self) -> dict[str, PlannedTract]:
        tracts = planned_tracts(self.logic.scene)
        return {str(one.number): one for one in tracts if not self._parts or one.first_node(*self._parts)}

    def _choose_tract(self, key: str) -> None:
        if tract := self._offered().get(key):
            self.act(lambda: self.logic.take_planned(tract))

    def _choose_part(self, part: str) -> None:
        if part and (tract := self.logic.planned):
            self.act(lambda: self.logic.take_planned(tract, part))
