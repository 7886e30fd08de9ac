"""The seed, and the regions that fibers must or must not pass."""

from collections.abc import Callable

from ...model.geometry.region import Mask
from ...scene.module.sources import Slot
from ...scene.tracking.logic import Tracker
from ...scene.tracking.regions import draw_markup, fill_arguments, filled_slot
from ..page import Section
from ..planning.region_row import FILLS, MARKUPS, OR_ACTION, FullRegionRow
from ..widgets import Widget, add_rows, button, column, row


class RegionSection(Section[Tracker]):
    """One row per region. An OR row is an alternative to the row above it."""

    def __init__(self, form: Widget, logic: Tracker, changed: Callable[[], None]) -> None:
        super().__init__(logic, changed)
        self.rows: list[FullRegionRow] = []
        holder = column()
        self._layout = holder.layout()
        self.add_and = button("Add AND region", lambda: self._add("include"), "Fibers must pass it")
        self.add_not = button("Add NOT region", lambda: self._add("exclude"), "Fibers must not pass it")
        add_rows(form, holder, row(self.add_and, self.add_not), self.bar.widget)

    def show(self) -> None:
        """Show a row per region. Spare rows are only hidden, since one may be sending a signal."""
        places, terms = self._places(), self.logic.state.terms
        while len(self.rows) < len(places):
            self._add_row(len(self.rows))
        for number, line in enumerate(self.rows):
            line.widget.visible = number < len(places)
        for line, (term, place) in zip(self.rows, places, strict=False):
            line.show(terms[term][place], "Tracking")
            line.remove.enabled = term > 0 or len(terms[0]) > 1
            if place:
                line.role.text, line.role.toolTip = "  OR", "An alternative to the region above."

    def _places(self) -> list[tuple[int, int]]:
        return [(t, n) for t, term in enumerate(self.logic.state.terms) for n in range(len(term))]

    def _add_row(self, number: int) -> None:
        line = FullRegionRow(lambda slot: self._set(number, slot), lambda action: self._do(number, action))
        self.rows.append(line)
        self._layout.addWidget(line.widget)

    def _add(self, role: str) -> None:
        self.change(terms=(*self.logic.state.terms, (Slot(role),)))

    def _set(self, number: int, slot: Slot | None) -> None:
        if number < len(places := self._places()):
            self.change(terms=self.logic.state.with_slot(*places[number], slot))

    def _do(self, number: int, action: str) -> None:
        state, (term, place) = self.logic.state, self._places()[number]
        slot = state.terms[term][place]

        def accept(mask: Mask) -> None:
            filled = filled_slot(self.logic.scene, slot, mask)
            slots = [other for others in self.logic.state.terms for other in others]
            if slot in slots:  # rows may have come and gone meanwhile
                self._set(number if slots[number : number + 1] == [slot] else slots.index(slot), filled)

        if action == OR_ACTION:
            self.change(terms=state.with_slot(term, len(state.terms[term]), Slot(slot.role)))
        elif action in MARKUPS:
            self._set(number, draw_markup(self.logic.scene, MARKUPS[action], slot.role))
        else:
            self.act(lambda: self.start("tracking.fill", fill_arguments(state, slot, FILLS[action]), accept))
