"""The distance explorer without its panel: from the state in a scene to findings and nodes."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...display.colours import explorer_colours
from ...display.map_picture import Spot, map_picture, spot_at
from ...measure.comparison import Comparison
from ...measure.exploration import Finding, nearest_spot
from ...measure.unfolding import UnfoldedMap, unfold
from ...model.errors import InputError
from ..owned import Node, OwnedNodes, owned_node
from . import nodes as drawn
from .navigation import CameraTurn, jump_slices
from .plans import give_back_views, has_plan, take_views
from .plot import show_graph
from .sources import SourceCache, read_tract, read_tumor
from .state import State, read_state, state_nodes, state_to_change, write_state

_MAPS_KEPT = 8


class ExplorerLogic:
    """After ``update``, ``findings`` has one entry per segmentation, or ``problem`` says why it has none.

    When the scene or an input changes, ``outdated`` is called. By default that updates at once; a panel
    passes a function that waits for the edits to pause. Call ``close`` when done.
    """

    def __init__(self, scene: Any, outdated: Callable[[], None] | None = None) -> None:
        self.scene = scene
        self.state = State()
        self.findings: tuple[Finding, ...] = ()
        self.problem = ""
        self.picked: Spot | None = None
        self._outdated = outdated or self.update
        self._is_active, self._is_updating = True, False
        self._drawn: tuple[Any, ...] = ()
        self._tumors = SourceCache(read_tumor, self._notice)
        self._tracts = SourceCache(read_tract, self._notice)
        self._comparison = Comparison()
        self._margin = drawn.Margin()
        self._unfolded = functools.lru_cache(maxsize=_MAPS_KEPT)(_unfolded)
        events = (scene.NodeAddedEvent, scene.NodeRemovedEvent, scene.EndBatchProcessEvent)
        self._tags = [scene.AddObserver(event, self._notice) for event in events]

    @property
    def shown(self) -> int:
        """The number of the finding that is seen in 3D."""
        return max(min(self.state.shown, len(self.findings) - 1), 0)

    @property
    def owner(self) -> Node | None:
        """The node that holds the state and refers to the results."""
        return next(reversed(state_nodes(self.scene)), None)

    def node(self, part: str) -> Node | None:
        """'surface', 'risk-border', 'margin', 'closest', 'arrow', 'picked', 'chart', 'curve0-table'..."""
        return owned_node(owner, f"explorer.{part}") if (owner := self.owner) else None

    def choose(self, **fields: Any) -> None:
        """Change fields of the ``State``, and update."""
        self._is_updating = True
        try:
            write_state(self.scene, replace(state_to_change(self.scene), **fields))
        finally:
            self._is_updating = False
        self.update()

    def adjust(self, **values: Any) -> None:
        """Change ``ExplorerSettings``, and update. Combining the segmentations shows their combination."""
        state = state_to_change(self.scene)
        settings = replace(state.settings, **values)
        is_new = (settings.comparison, settings.agreement) != (
            state.settings.comparison,
            state.settings.agreement,
        )
        shown = len(state.tumors) * (settings.comparison == "combined") if is_new else state.shown
        self.choose(settings=settings, shown=shown)

    def set_active(self, active: bool) -> None:
        """While inactive it still follows edits, but leaves the views to a plan if there is one."""
        self._is_active = active
        self.update()

    def update(self) -> None:
        """Bring findings and nodes up to date. What cannot be measured leaves no old result on show."""
        if self._is_updating or self.scene.IsBatchProcessing():
            return
        self._is_updating = True
        try:
            self.measure()
            self._draw()
        finally:
            self._is_updating = False

    def unfolded(self, number: int) -> UnfoldedMap | None:
        """A finding's 2D map; None if no voxel reaches the threshold."""
        found = self._unfolded(self.findings[number], self.state.settings.projection)
        return found[0] if found else None

    def picture(self, number: int) -> np.ndarray | None:
        """That map as uint8 [row, column, 3]."""
        if not (found := self._unfolded(self.findings[number], self.state.settings.projection)):
            return None
        picked = self.picked if number == self.shown else None
        return map_picture(found[0], explorer_colours(self.state.settings), found[1], picked)

    def pick(self, number: int, across: float, down: float) -> CameraTurn | None:
        """Mark the point at these shares of a picture's width and height, and offer the turn to it."""
        self.update()
        unfolded = self.unfolded(number) if number < len(self.findings) else None
        if not unfolded or not (spot := spot_at(unfolded, across, down)):
            return None
        self.choose(shown=number)
        self.picked = spot
        self.update()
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
        self._tumors.keep_only([])
        self._tracts.keep_only([])
        if owner := self.owner:
            give_back_views(owner)
            drawn.set_visible(owner, not has_plan(self.scene))

    def measure(self) -> None:
        """The first half of ``update``: graphs and surface distances, but no node."""
        before = self.findings[self.shown] if self.findings else None
        self.state, self.findings, self.problem = State(), (), ""
        try:
            self.state = state = read_state(self.scene)
            if state.tumor and state.tract:
                tumors, tract = list(map(self._tumors.get, state.tumors)), self._tracts.get(state.tract)
                self.findings = self._comparison.findings(tumors, tract, state.settings)
        except InputError as error:
            self.problem = str(error)
        self._tumors.keep_only(self.state.tumors)
        self._tracts.keep_only([self.state.tract] if self.state.tract else [])
        if not self.findings or self.findings[self.shown] is not before:
            self.picked = None

    def _notice(self, *_: Any) -> None:
        if not self._is_updating:
            self._outdated()

    def _draw(self) -> None:
        owners = state_nodes(self.scene)
        visible = self._is_active or not has_plan(self.scene)
        wanted = (owners, self.findings, self.state, self.picked, visible, self._is_active)
        if wanted == self._drawn or not owners:
            return
        self._drawn, owner = wanted, owners[-1]
        for superseded in owners[:-1]:
            give_back_views(superseded)
            OwnedNodes(self.scene, superseded).remove_unwanted()
            self.scene.RemoveNode(superseded)
        nodes = OwnedNodes(self.scene, owner)
        if self.findings:
            self._draw_findings(nodes)
            nodes.gather("explorer", "Tumor distance")
        nodes.remove_unwanted()
        give_back_views(owner)
        if self.findings and self._is_active:
            take_views(owner, self.state)
        drawn.set_visible(owner, visible)

    def _draw_findings(self, nodes: OwnedNodes) -> None:
        finding, settings = self.findings[self.shown], self.state.settings
        drawn.show_tumor(nodes, finding, explorer_colours(settings))
        if finding.pair:
            drawn.show_arrow(nodes, finding.pair)
        if finding.pair and (shares := finding.result.reproducibility_map):
            self._margin.show(nodes, finding.result.name, shares, settings.level)
        if self.picked:
            drawn.show_picked(nodes, self.picked)
        show_graph(nodes, self.findings, self.shown, settings.level)


def _unfolded(finding: Finding, projection: str) -> tuple[UnfoldedMap, float] | None:
    """The map, and the distance at its middle."""
    if (distances := finding.result.surface_distances_mm) is None:
        return None
    point, nearest_mm = nearest_spot(finding.tumor, distances, finding.pair)
    return unfold(finding.tumor.surface, distances, point, projection), nearest_mm
