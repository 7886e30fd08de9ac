"""The distance explorer without its panel: from the state in a scene to findings and nodes."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...display.colours import explorer_colours, tract_colour
from ...display.map_picture import Spot, map_picture, spot_at
from ...measure.comparison import Comparison
from ...measure.exploration import Finding, nearest_spot
from ...measure.unfolding import UnfoldedMap, unfold
from ...model.errors import InputError
from ...model.plans.headline import Headline
from ..module.logic import ModuleLogic
from ..module.sources import Source
from ..mrml.owned import Node, OwnedNodes, module_nodes, owned_node
from ..mrml.views import CameraTurn, jump_slices
from ..planned import PlannedTract, leading_tract, planned_tumor, tract_of
from ..planning.state import Case
from . import nodes as drawn
from .plot import show_graph
from .sources import read_region, read_tract, read_tumor
from .state import State
from .summary import WHOLE_PARTS, level_name, subject

MEASURED_PARTS = ("outer-margin", "whole-density", "whole", "map", "fibers")
"""The parts of a plan's tract that are offered, from the widest to the narrowest."""

_MAPS_KEPT = 8


class ExplorerLogic(ModuleLogic[State]):
    """After ``refresh``, ``findings`` has one entry per segmentation, or ``problem`` says why it has none.

    Without ``edited``, it refreshes by itself whenever the scene or an input changes.
    """

    state_type = State

    def __init__(self, scene: Any, edited: Callable[[], None] | None = None) -> None:
        super().__init__(scene, edited or self.refresh)
        self.is_active = True
        events = (scene.NodeAddedEvent, scene.NodeRemovedEvent, scene.EndBatchProcessEvent)
        self._tags = [scene.AddObserver(event, self._notice) for event in events]

    def _reset(self) -> None:
        super()._reset()
        self.findings: tuple[Finding, ...] = ()
        self.picked: Spot | None = None
        self._headlines: dict[int, tuple[Any, Headline | None]] = {}
        self._drawn: tuple[Any, ...] = ()
        self._comparison, self._margin = Comparison(), drawn.Margin()
        self._unfolded = functools.lru_cache(maxsize=_MAPS_KEPT)(_unfolded)

    @property
    def shown(self) -> int:
        """The number of the finding that is seen in 3D."""
        return max(min(self.state.shown, len(self.findings) - 1), 0)

    @property
    def planned(self) -> PlannedTract | None:
        """The plan's tract that the chosen node shows, if it is one of the plan's."""
        return tract_of(self.state.tract and self.state.tract.node)

    @property
    def planned_part(self) -> str:
        """The part of the plan's tract that is measured, such as 'whole-density'; '' for any other tract."""
        tract, planned = self.state.tract, self.planned
        return planned.part_of(tract.node) if tract and planned else ""

    def take_planned(self, tract: PlannedTract, part: str = "") -> None:
        """Choose a part of a plan's tract, by default its widest."""
        tumor = State.in_scene(self.scene).tumor or planned_tumor(self.scene)
        self.choose(tract=Source(tract.first_node(part) or tract.widest_node), tumor=tumor)

    def adopt_plan(self) -> None:
        """Take the plan's tumor and its leading tract, each only if none is chosen here."""
        self.refresh()
        if self.problem:
            return
        if not self.state.tumor and (tumor := planned_tumor(self.scene)):
            self.choose(tumor=tumor)
        if not self.state.tract and (tract := leading_tract(self.scene, *MEASURED_PARTS)):
            self.take_planned(tract)

    def headline(self, number: int) -> Headline | None:
        """The headline of the plan's tract for a finding's tumor; None if the plan gives none."""
        if not (planned := self.planned):
            return None
        finding, sources = self.findings[number], self.state.tumors
        key = finding.tumor, planned.run, planned.number, planned.is_stale, Case.in_scene(self.scene).settings
        if self._headlines.get(number, (None, None))[0] != key:
            source = sources[number] if number < len(sources) else None
            tumor = self._watch.kept(source.node, read_region, source) if source else finding.tumor
            self._headlines[number] = key, planned.headline(tumor)
        return self._headlines[number][1]

    def node(self, part: str) -> Node | None:
        """'surface', 'risk-border', 'margin', 'closest', 'arrow', 'picked', 'chart', 'curve0-table'..."""
        return owned_node(owner, f"explorer.{part}") if (owner := self.owner) else None

    def choose(self, **fields: Any) -> None:
        """Replace fields of the ``State``, and measure again. Scripts know ``change`` by this name."""
        self.change(**fields)

    def adjust(self, **values: Any) -> None:
        """Change ``ExplorerSettings``, and update. Combining the segmentations shows their combination."""
        state = State.in_scene(self.scene)
        settings = replace(state.settings, **values)
        is_new = (settings.comparison, settings.agreement) != (
            state.settings.comparison,
            state.settings.agreement,
        )
        shown = len(state.tumors) * (settings.comparison == "combined") if is_new else state.shown
        self.choose(settings=settings, shown=shown)

    def set_active(self, active: bool) -> None:
        """While inactive it still follows edits, but leaves the views to a plan if there is one."""
        self.is_active = active
        self.refresh()

    def unfolded(self, number: int) -> UnfoldedMap | None:
        """A finding's 2D map; None if no voxel reaches the threshold."""
        centred = self._unfolded(self.findings[number], self.state.settings.projection)
        return centred[0] if centred else None

    def picture(self, number: int) -> np.ndarray | None:
        """A finding's 2D map as uint8 [row, column, 3]; None if no voxel reaches the threshold."""
        if not (centred := self._unfolded(self.findings[number], self.state.settings.projection)):
            return None
        picked = self.picked if number == self.shown else None
        return map_picture(centred[0], explorer_colours(self.state.settings), centred[1], picked)

    def pick(self, number: int, across: float, down: float) -> CameraTurn | None:
        """Mark the point at these shares of a picture's width and height, and offer the turn to it."""
        self.refresh()
        unfolded = self.unfolded(number) if number < len(self.findings) else None
        if not unfolded or not (spot := spot_at(unfolded, across, down)):
            return None
        self.choose(shown=number)
        self.picked = spot
        self.refresh()
        return CameraTurn(self.scene, unfolded.centre, spot.point)

    def jump_to_closest(self) -> None:
        """Put the slice views through the tumor's end of the arrow."""
        if self.findings and (pair := self.findings[self.shown].pair):
            jump_slices(self.scene, pair.tumor_point)

    def close(self) -> None:
        """Remove every observer, and leave the views to a plan if there is one."""
        for tag in self._tags:
            self.scene.RemoveObserver(tag)
        self._tags = []
        self._watch.only([])
        if owner := self.owner:
            drawn.give_back_views(owner)
            drawn.set_visible(owner, not drawn.has_plan(self.scene))

    def measure(self) -> None:
        """Find the graphs and surface distances for the state, without touching a node."""
        before, state = self.findings[self.shown] if self.findings else None, self.state
        self.findings = ()
        try:
            if state.tumor and state.tract:
                tumors = [self._watch.kept(source.node, read_tumor, source) for source in state.tumors]
                tract = self._watch.kept(state.tract.node, read_tract, state.tract)
                self.findings = self._comparison.findings(tumors, tract, state.settings)
        except InputError as error:
            self.problem = str(error)
        if not self.findings or self.findings[self.shown] is not before:
            self.picked = None

    def _update(self) -> None:
        self.measure()
        self._draw()

    def _draw(self) -> None:
        owners = module_nodes(self.scene, State.MODULE)
        visible = self.is_active or not drawn.has_plan(self.scene)
        wanted = (owners, self.findings, self.state, self.picked, visible, self.is_active)
        if wanted == self._drawn or not owners:
            return
        self._drawn, owner = wanted, owners[-1]
        for superseded in owners[:-1]:
            drawn.give_back_views(superseded)
            OwnedNodes(self.scene, superseded).remove_unwanted()
            self.scene.RemoveNode(superseded)
        nodes = OwnedNodes(self.scene, owner)
        if self.findings:
            self._draw_findings(nodes)
            nodes.gather("explorer", "Tumor distance")
        nodes.remove_unwanted()
        drawn.give_back_views(owner)
        if self.findings and self.is_active:
            drawn.take_views(owner, self.state)
        drawn.set_visible(owner, visible)

    def _draw_findings(self, nodes: OwnedNodes) -> None:
        finding, settings = self.findings[self.shown], self.state.settings
        drawn.show_tumor(nodes, finding, explorer_colours(settings))
        planned, part = self.planned, self.planned_part
        if finding.pair:
            drawn.show_arrow(nodes, finding.pair, subject(part))
            colour = planned.colour if planned else tract_colour(0)
            self._margin.show(nodes, finding.result, settings.level, colour, part in WHOLE_PARTS)
        if self.picked:
            drawn.show_picked(nodes, self.picked)
        show_graph(nodes, self.findings, self.shown, settings.level, level_name(part))


def _unfolded(finding: Finding, projection: str) -> tuple[UnfoldedMap, float] | None:
    """The map, and the distance at its middle."""
    if (distances := finding.result.surface_distances_mm) is None:
        return None
    point, nearest_mm = nearest_spot(finding.tumor, distances, finding.pair)
    return unfold(finding.tumor.surface, distances, point, projection), nearest_mm
