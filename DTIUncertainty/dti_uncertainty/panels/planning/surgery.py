"""The part of the tumor that lies clear of the tracts, and the trajectories."""

from collections.abc import Callable
from dataclasses import replace

from ...model.errors import InputError
from ...model.plans.surgical import WIDEST_RADIUS_MM
from ...model.plans.surgical_wording import NOT_CONSIDERED
from ...scene.module.drawing import start_placing
from ...scene.mrml.owned import remove_node
from ...scene.planning import summary
from ...scene.planning.loading import add_line, take_over_clear_part
from ...scene.planning.logic import Planning
from ...scene.planning.state import PathChoice
from ..page import Section
from ..plot_view import PlotView
from ..widgets import (
    ChoiceBox,
    Widget,
    add_rows,
    column,
    message_label,
    narrow,
    note_label,
    number_box,
    quiet,
    row,
    say,
    single_shot,
)

_PLOT_PX, _RELEASE_MS = 215, 600


class ResectionSection(Section[Planning]):
    """The resection figures, which follow the brush."""

    def __init__(self, form: Widget, logic: Planning, changed: Callable[[], None]) -> None:
        super().__init__(logic, changed)
        self.figures = message_label()
        self.settings = self.settings_form("settings", ["distance"])
        self.settings.hide(set(self.settings.fields) - {"clearance", "second_clearance"})
        self.layer = self.check_box(
            "show_clear", "Show it on the slices", "It follows as you paint the tumor"
        )
        self.take = self.button(
            "Take it as a segment", self._take, "Makes a segmentation of your own, which no run changes"
        )
        add_rows(form, self.figures, self.settings.widget, row(self.layer, self.take), self.bar.widget)

    def show(self) -> None:
        super().show()
        results = self.logic.results
        say(self.figures, *summary.resection(results))
        resection = results.plan.resection if results and not results.stale else None
        self.take.enabled = bool(resection and not resection.unbounded)

    def _take(self) -> None:
        node = take_over_clear_part(self.logic.scene, self.logic.current_plan())
        self.bar.say(f"Made the segmentation '{node.GetName()}'.")


class TrajectorySection(Section[Planning]):
    """Adds and removes trajectories, and shows one's clearance and depth plot as its ends are dragged."""

    def __init__(self, form: Widget, logic: Planning, changed: Callable[[], None]) -> None:
        super().__init__(logic, changed)
        self._current = 0
        self.add = self.button("Add", self._add, "Then click the entry in a view, and the target")
        self.chosen = ChoiceBox(self._choose, "The trajectory that is described below")
        self.radius = number_box(
            0, WIDEST_RADIUS_MM, 1, self._resize, "The corridor's radius; 0 for a needle"
        )
        self.radius.prefix, self.radius.suffix = "radius ", " mm"
        self.remove = self.button("Remove", self._remove, "Removes the trajectory and its line")
        self.figures, self.plot = message_label(), PlotView("DTIUncertaintyDepth", _PLOT_PX)
        self.approaches = self.check_box(
            "show_approaches",
            "Show each entry's clearance on the brain",
            "For straight paths to the first trajectory's target",
        )
        self._released = single_shot(_RELEASE_MS, lambda: self.act(logic.complete_trajectories))
        buttons = row(narrow(self.add), self.chosen.widget, self.radius, narrow(self.remove))
        self.plot.widget.toolTip = "Each line has its tract's colour. A far tract has none."
        form.addRow(column(buttons, self.figures, self.plot.widget, self.approaches))
        add_rows(form, note_label(NOT_CONSIDERED), self.bar.widget)

    def show(self) -> None:
        super().show()
        paths, results = self.logic.state.trajectories, self.logic.results
        self._current = max(min(self._current, len(paths) - 1), 0)
        names = {str(n): path.line.GetName() if path.line else "Deleted" for n, path in enumerate(paths)}
        self.chosen.show(names, str(self._current))
        for widget in (self.chosen.widget, self.radius, self.remove, self.approaches):
            widget.enabled = bool(paths)
        number, sentences = None, list[str]()
        if paths:
            with quiet(self.radius):
                self.radius.value = paths[self._current].radius_mm
            try:
                number, sentences = summary.trajectory(results, paths[self._current].trajectory())
            except InputError as error:
                sentences = [str(error)]
        say(self.figures, *sentences)
        self.plot.show(
            self.logic.owner, None if number is None else self.logic.node(f"trajectory{number}.chart")
        )
        measured = results.plan.trajectories if results and results.plan.scan and not results.outdated else ()
        if self.logic.state.show_approaches and not all(path.approaches for path in measured):
            self._released.start()

    def let_go(self) -> None:
        super().let_go()
        self._released.stop()
        self.plot.show(None, None)

    def _add(self) -> None:
        scene, paths = self.logic.scene, self.logic.state.trajectories
        line, self._current = add_line(scene, f"Trajectory {len(paths) + 1}"), len(paths)
        self.logic.change(trajectories=(*paths, PathChoice(line)))
        start_placing(scene, line).SwitchToSinglePlaceMode()

    def _choose(self, key: str) -> None:
        self._current = int(key or 0)
        self.show()

    def _resize(self, radius_mm: float) -> None:
        paths = list(self.logic.state.trajectories)
        paths[self._current] = replace(paths[self._current], radius_mm=radius_mm)
        self.change(trajectories=tuple(paths))

    def _remove(self) -> None:
        paths = list(self.logic.state.trajectories)
        line = paths.pop(self._current).line
        self.logic.change(trajectories=tuple(paths))
        if line is not None:
            remove_node(line)
