"""The choice of tracts, and the regions of the one that is being edited."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import qt

from ...model.geometry.region import Mask, Tract
from ...model.tracking.presets import PRESETS
from ...model.tracts.named import KINDS, SIDES, TRACT_IDS, built_in_definition
from ...scene.module.sources import Slot
from ...scene.module.store import Request
from ...scene.mrml.owned import printable
from ...scene.planning.logic import Planning
from ...scene.planning.state import TractChoice
from ...scene.tracking.regions import draw_markup, fill_arguments, filled_slot
from ..page import Section
from ..widgets import (
    ChoiceBox,
    Widget,
    button,
    check_box,
    column,
    narrow,
    note_label,
    quiet,
    row,
    say,
    tab,
)
from .live_fiber import LiveFiberBox, tracking_state
from .region_row import FILLS, MARKUPS, OR_ACTION, FullRegionRow

_OTHER = "Other tract"


class TractList(Section[Planning]):
    """Ticks the named tracts, adds drawn ones, and edits one tract's name and regions, on two small tabs.

    ``files`` holds the protocol's buttons, which go under the choice.
    """

    def __init__(self, layout: Widget, logic: Planning, changed: Callable[[], None], files: Widget) -> None:
        super().__init__(logic, changed)
        self._current = ""
        self.rows: list[FullRegionRow] = []
        self.named: dict[str, Widget] = {}
        self.presets = qt.QComboBox()
        self.presets.addItems([*PRESETS, _OTHER])
        self.presets.toolTip = "A tract whose regions you draw yourself. A preset says where."
        self.add = button("Add drawn tract", self._add_tract, "Adds that tract, with its regions still empty")
        self.chosen = ChoiceBox(self.edit, "The tract whose regions are listed below")
        self.chosen.widget.setSizePolicy(qt.QSizePolicy.Ignored, qt.QSizePolicy.Fixed)
        self.remove = narrow(
            button("Remove", lambda: self._replace(None), "Removes this tract and its balls")
        )
        self.name = qt.QLineEdit()
        self.name.toolTip = "The tract's name in the results, the report and the export"
        self.name.connect("editingFinished()", self._rename)
        self.open = self.button(
            "Show its regions", self._open, "Puts the placed regions into the scene, where you can edit them"
        )
        self.reset = self.button(
            "Reset", lambda: logic.reset_tract(self._tract), "Discards this tract's edits and added regions"
        )
        self.add_include = button(
            "Add AND", lambda: self._add_slot("include"), "A region that fibers must pass"
        )
        self.add_exclude = button("Add NOT", lambda: self._add_slot("exclude"), "A region that they must not")
        self.live, self.hint, self._holder = LiveFiberBox(logic), note_label(), column()
        self._editor = column(
            row(qt.QLabel("Edit:"), self.chosen.widget, self.remove),
            row(qt.QLabel("Name:"), self.name),
            self._holder,
            row(self.open, self.reset, self.add_include, self.add_exclude),
            self.hint,
            self.live.widget,
        )
        self._editor.layout().itemAt(0).widget().layout().setStretch(1, 1)
        self.tabs = qt.QTabWidget()
        choice = column(self._named_grid(), row(self.presets, self.add), files)
        for title, content in {"Choice": choice, "Regions": self._editor}.items():
            page = tab(self.tabs, title)
            page.addWidget(content)
            page.addStretch(1)
        layout.addWidget(self.tabs, 1)
        layout.addWidget(self.bar.widget)

    @property
    def _tracts(self) -> tuple[TractChoice, ...]:
        return self.logic.state.chosen_tracts

    @property
    def _tract(self) -> TractChoice:
        return next(
            (t for t in self._tracts if t.name == self._current), next(iter(self._tracts), TractChoice(""))
        )

    def edit(self, name: str) -> None:
        """List the regions of the tract of this name."""
        self._current = name
        self.show()

    def open_regions(self) -> None:
        """Bring the regions' tab to the front."""
        self.tabs.currentIndex = 1

    def show(self) -> None:
        tracts, tract = self._tracts, self._tract
        for tract_id, box in self.named.items():
            with quiet(box):
                box.checked = any(one.id == tract_id for one in tracts)
        self.chosen.show({one.name: one.name for one in tracts}, tract.name)
        self._editor.visible = bool(tracts)
        if not self.name.hasFocus():
            self.name.text = tract.name
        self.open.visible = bool(tract.id) and not tract.has_seed
        self.reset.visible = tract.id in TRACT_IDS and bool(tract.slots)
        say(self.hint, tract.hint)
        while len(self.rows) < len(tract.slots):
            number = len(self.rows)
            self.rows.append(FullRegionRow(partial(self._set, number), partial(self._do, number)))
            self._holder.layout().addWidget(self.rows[-1].widget)
        for number, region in enumerate(self.rows):
            region.widget.visible = used = number < len(tract.slots)
            region.show(tract.slots[number] if used else Slot("seed"), tract.name)
        self.live.show()

    def let_go(self) -> None:
        super().let_go()
        self.live.stop()

    def _named_grid(self) -> Widget:
        holder = qt.QWidget()
        grid = qt.QGridLayout(holder)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(1)
        for line, kind in enumerate(KINDS):
            name = built_in_definition(kind).name
            grid.addWidget(qt.QLabel(name[0].upper() + name[1:]), line, 0)
            for place, side in enumerate(SIDES, 1):
                tract_id = f"{kind}-{side}"
                box = self.named[tract_id] = check_box(
                    side, self._ticker(tract_id), "Found with nothing drawn"
                )
                grid.addWidget(box, line, place)
        self.all = button("All", lambda: self._tick(TRACT_IDS, True), "Ticks the sixteen named tracts")
        self.none = button("None", lambda: self._tick(TRACT_IDS, False), "Unticks the named tracts")
        grid.addWidget(self.all, len(KINDS), 1)
        grid.addWidget(self.none, len(KINDS), 2)
        grid.setColumnStretch(0, 1)
        return holder

    def _ticker(self, tract_id: str) -> Callable[[bool], None]:
        return lambda on: self._tick((tract_id,), on)

    def _tick(self, ids: tuple[str, ...], on: bool) -> None:
        tracts = [tract for tract in self._tracts if on or tract.id not in ids]
        fresh = (TractChoice.named(one) for one in ids if on and all(tract.id != one for tract in tracts))
        self._choose((*tracts, *[replace(tract, name=self._unused(tract.name)) for tract in fresh]))

    def _add_tract(self) -> None:
        name = self.presets.currentText
        tract = TractChoice.of_preset(name) if name in PRESETS else TractChoice(name)
        self._current = self._unused(name)
        self._choose((*self._tracts, replace(tract, name=self._current)))
        self.open_regions()

    def _open(self) -> None:
        def accept(request: Request, placed: list[Tract]) -> None:
            self.logic.show_regions(choice, placed[0], request)

        if placed := self.logic.placed_tract(choice := self._tract):
            self.logic.show_regions(choice, placed)
        else:
            self.submit(self.logic.placing_request(choice), accept)

    def _add_slot(self, role: str) -> None:
        self._replace(replace(self._tract, slots=(*self._tract.slots, Slot(role))))

    def _set(self, number: int, slot: Slot | None) -> None:
        if number < len(slots := list(self._tract.slots)):
            before = slots.pop(number)
            if slot is not None:
                slots.insert(number, slot)
            elif number < len(slots) and slots[number].role == "or":  # its alternative takes its place
                slots[number] = replace(slots[number], role=before.role)
            self._replace(replace(self._tract, slots=tuple(slots)))

    def _do(self, number: int, action: str) -> None:
        tract, scene = self._tract, self.logic.scene
        slot = tract.slots[number]

        def accept(mask: Mask) -> None:
            filled = filled_slot(scene, slot, mask)
            if self._tract.name == tract.name and slot in self._tract.slots:
                self._set(self._tract.slots.index(slot), filled)

        def fill() -> None:
            arguments = fill_arguments(tracking_state(self.logic.state), slot, FILLS[action])
            self.start("tracking.fill", arguments, accept)

        if action == OR_ACTION:
            slots = (*tract.slots[: number + 1], Slot("or"), *tract.slots[number + 1 :])
            self._replace(replace(tract, slots=slots))
        elif action in MARKUPS:
            self._set(number, draw_markup(scene, MARKUPS[action], slot.role))
        else:
            self.act(fill)

    def _rename(self) -> None:
        tract, name = self._tract, printable(self.name.text).strip()
        if self._tracts and name not in ("", tract.name):
            renamed = replace(tract, name=self._unused(name))
            tracts = tuple(renamed if one == tract else one for one in self._tracts)
            self._current = renamed.name
            self._choose(tracts)
        self.name.text = self._tract.name

    def _unused(self, name: str) -> str:
        taken = {tract.name for tract in self._tracts}
        candidates = (name, *(f"{name} {n}" for n in range(2, len(taken) + 2)))
        return next(candidate for candidate in candidates if candidate not in taken)

    def _replace(self, tract: TractChoice | None) -> None:
        current = self._tract
        self._choose(tuple(filter(None, (tract if one == current else one for one in self._tracts))))

    def _choose(self, tracts: tuple[TractChoice, ...]) -> None:
        if not self.logic.scene.IsBatchProcessing():
            self.act(partial(self.logic.choose_tracts, tracts))
