"""What must be read with the list, and the selected tract's words, figures, graph and tumor map."""

import qt

from ...scene.planning import summary
from ...scene.planning.logic import Planning
from ...scene.planning.pictures import show_graph, tumor_map
from ...scene.planning.results import Results
from ...scene.planning.viewing import selected_line
from ..drag_picture import DragPicture
from ..plot_view import PlotView
from ..widgets import caution_label, message_label, note_label, say, tab

_PLAN, _TRACT, _FIGURES, _GRAPH, _MAP = range(5)
_PICTURE_PX = 205


class Details:
    """Five small tabs. A picture is drawn only while its tab is in front."""

    def __init__(self, planning: Planning) -> None:
        self._planning, self._drawn = planning, tuple[object, ...]()
        self._results: Results | None = None
        self.widget = qt.QTabWidget()
        self.warnings, self.basis, self.notes = caution_label(), note_label(), message_label()
        self.answer, self.tract_warnings, self.figures = message_label(), caution_label(), message_label()
        self.graph, self.map = PlotView("DTIUncertaintyGraph", _PICTURE_PX), DragPicture()
        self.map.widget.maximumWidth = 330
        self.graph_note, self.map_note = note_label(), note_label()
        pages = {
            "Plan": (self.warnings, self.basis, self.notes),
            "Tract": (self.answer, self.tract_warnings),
            "Figures": (self.figures,),
            "Graph": (self.graph.widget, self.graph_note),
            "Tumor map": (self.map.widget, self.map_note),
        }
        for title, widgets in pages.items():
            layout = tab(self.widget, title)
            for widget in widgets:
                layout.addWidget(widget)
            layout.addStretch(1)
        self.widget.connect("currentChanged(int)", lambda _index: self.show(self._results))

    def open_plan(self) -> None:
        """Bring the plan's warnings to the front."""
        self.widget.currentIndex = _PLAN

    def open_tract(self) -> None:
        """Bring the tract's words to the front, unless another of its tabs is."""
        self.widget.currentIndex = max(self.widget.currentIndex, _TRACT)

    def show(self, results: Results | None) -> None:
        """Show the selected tract of these results, or else the nearest."""
        self._results = results
        self.widget.visible = results is not None
        line = selected_line(results.headlines, self._planning.state) if results else None
        if results is None or line is None:
            self._drawn = ()
            self.graph.show(None, None)
            return
        key, others = summary.warnings(results)
        self.widget.setTabText(_PLAN, summary.plan_title(len(key)))
        say(self.warnings, "\n\n".join(key))
        say(self.basis, summary.basis(results))
        say(self.notes, "\n\n".join(others))
        tract, is_current = results.plan.tracts[line.number], summary.is_current(results, line.number)
        say(self.answer, summary.answer(results, line))
        say(self.tract_warnings, "\n\n".join(notice.message for notice in tract.warnings))
        say(
            self.figures,
            tract.name,
            *(f"{name}: {text}" for name, text in summary.figures(results, line.number)),
        )
        wanted = self.widget.currentIndex, tract if is_current else None, results.plan.settings
        if wanted != self._drawn:
            self._drawn = wanted
            self._draw(results, line.number, is_current)

    def _draw(self, results: Results, number: int, is_current: bool) -> None:
        planning, page, plan = self._planning, self.widget.currentIndex, results.plan
        lacking = "This tract has none. A far tract gets no realizations." if is_current else "This is stale."
        chart = show_graph(planning.owner, plan, number if page == _GRAPH and is_current else None)
        self.graph.show(planning.owner, chart)
        say(self.graph_note, "" if chart else lacking)
        picture, note = tumor_map(plan, number) if page == _MAP and is_current else (None, "")
        self.map.widget.visible = picture is not None
        if picture is not None:
            self.map.show_picture(picture)
        say(self.map_note, note or lacking)
