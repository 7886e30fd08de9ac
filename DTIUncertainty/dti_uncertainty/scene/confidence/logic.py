"""The confidence module without its panel: from the state in a scene to overlays and contours."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...model.errors import InputError
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Volume
from ...model.styles.intervals import IntervalStyle, Lens, interval_style
from ...model.tracking.confidence import CONFIDENCE_ARRAY
from ..explorer.handoff import explore_tract
from ..explorer.sources import SourceCache
from ..explorer.state import Source
from ..owned import Node, nodes_of_class
from . import sources
from .clutter import clear_the_way
from .contours import Contours
from .demo import show_demo
from .maps import FiberMaps, Request
from .state import MODULE_NAME, State, read_state, state_node, state_to_change, write_state
from .viewport import Fibers, View, Viewport

_FIRST_RADIUS_MM = 25.0


class ConfidenceLogic:
    """After ``update``, ``fibers`` are the chosen ones with their confidences, or ``problem`` says why not.

    ``views`` lists the 3D views. ``edited`` is called when fibers change or the lens is dragged; by default
    it updates. The caller updates when the scene changes, and calls ``let_go`` before it closes.
    """

    def __init__(
        self,
        scene: Any,
        views: Callable[[], Sequence[View]] = tuple,
        edited: Callable[[], None] | None = None,
    ) -> None:
        self.scene = scene
        self.state = State()
        self.fibers: Fibers | None = None
        self.scores: list[str] = []
        self.cautions: list[str] = []
        self.problem = ""
        self.viewports: dict[Any, Viewport] = {}
        self._views, self._edited = views, edited or self.update
        self._is_updating, self._score = False, ""
        self._bundles = SourceCache(sources.read_fibers, self._edited)
        self._contours = Contours()
        self.maps = FiberMaps(scene, self._edited)

    @property
    def tumor(self) -> Source | None:
        """The chosen segment, or else the plan's."""
        return self.state.tumor or sources.plan_tumor(self.scene)

    def change(self, settled: bool = True, **fields: Any) -> None:
        """Change fields of the ``State``, and update. The contours wait for a change that is ``settled``."""
        write_state(self.scene, replace(state_to_change(self.scene), **fields))
        self.update(settled)

    def choose(self, node: Node | None) -> None:
        """Other fibers, by their confidence."""
        self.change(fibers=node, score=CONFIDENCE_ARRAY)

    def offer(self) -> None:
        """If no fibers are chosen, take the first that have a confidence."""
        self.update()
        if not (self.state.fibers or self.problem) and (node := sources.offered_fibers(self.scene)):
            self.choose(node)

    def divide(self, division: str, count: int, percentages: Sequence[float]) -> None:
        """New bounds. If the number of intervals stays, they keep their looks; otherwise the preset's."""
        old = self.state.style.intervals
        style = interval_style(division, count, percentages, self.state.preset)
        if len(style.intervals) == len(old):
            kept = (a.changed(low=b.low, high=b.high) for a, b in zip(old, style.intervals, strict=True))
            style = IntervalStyle(tuple(kept), style.scale)
        shares = tuple(percentages) if division == "percentages" else self.state.percentages
        self.change(style=style, division=division, percentages=shares)

    def apply_preset(self, preset: str) -> None:
        """The bounds stay."""
        self.change(style=self.state.style.with_preset(preset), preset=preset)

    def switch_lens(self, on: bool) -> None:
        """It starts on the tumor or, without one, amid the fibers."""
        lens = self.state.lens
        if on and lens is None and (tumor := self.tumor):
            with suppress(InputError):
                lens = sources.lens_around(tumor)
        if on and lens is None and self.fibers:
            lens = Lens(tuple(np.median(self.fibers.bundle.points, axis=0)), _FIRST_RADIUS_MM)
        self.change(lens=lens, lens_on=on and lens is not None)

    def lens_on_tumor(self) -> None:
        """And switch it on."""
        if not (tumor := self.tumor):
            raise InputError("No tumor is chosen. Choose its segment.")
        self.change(lens=sources.lens_around(tumor), lens_on=True, shown=True)

    def accept_demo(self, demo: dict[str, Any]) -> None:
        """Show what the job 'confidence.demo' gave."""
        fibers, tumor = show_demo(self.scene, state_node(self.scene), demo)
        self.change(fibers=fibers, score=CONFIDENCE_ARRAY, tumor=tumor, shown=True, lens=None, lens_on=False)

    def accept_map(self, request: Request, volume: Volume | None) -> Node:
        """Hand the map to the distance explorer, and leave the views to it."""
        node = self.maps.accept(request, volume)
        explore_tract(self.scene, node, self.tumor)
        self.change(shown=False)
        return node

    def update(self, settled: bool = True) -> None:
        """Bring the views up to date. What cannot be read leaves no old picture on show."""
        if self._is_updating or self.scene.IsBatchProcessing():
            return
        self._is_updating = True
        try:
            before = self.fibers
            self._read()
            if before and self.fibers and before.bundle is not self.fibers.bundle:
                clear_the_way(state_node(self.scene), None)  # tracking again shows the lines again
            shown = self.fibers if self.state.shown else None
            self._draw(shown)
            self._arrange_nodes(shown, settled)
            self.maps.follow()
        finally:
            self._is_updating = False

    def let_go(self) -> None:
        """Leave no actor and no observer, and change no node."""
        self._draw(None)
        self._bundles.keep_only([])
        self.maps.close()
        self.state, self.fibers, self._contours = State(), None, Contours()

    def close(self) -> None:
        """Let go, remove the contours, and give back what was hidden."""
        self.let_go()
        self._arrange_nodes(None, True)

    def _read(self) -> None:
        before, self.fibers, self.state = self.fibers, None, State()
        self.scores, self.cautions, self.problem = [], [], ""
        nodes = []
        try:
            self.state = state = read_state(self.scene)
            if state.fibers is not None:
                nodes = [state.fibers, sources.ordinary_fibers(state.fibers)]
                bundle, ordinary = self._bundles.get(Source(nodes[0])), self._readable(nodes[1])
                self.scores = sources.offered_scores(bundle)
                if not before or (before.bundle, before.ordinary, self._score) != (
                    bundle,
                    ordinary,
                    state.score,
                ):
                    before = Fibers(bundle, sources.confidences_of(nodes[0], bundle, state.score), ordinary)
                self.fibers, self._score = before, state.score
                self.cautions = sources.cautions(nodes[0], bundle)
        except InputError as error:
            self.problem = str(error)
        self._bundles.keep_only([Source(node) for node in nodes])

    def _readable(self, node: Node | None) -> Bundle | None:
        try:
            return self._bundles.get(Source(node)) if node else None
        except InputError:
            return None

    def _draw(self, shown: Fibers | None) -> None:
        views = {view.renderer: view for view in self._views()} if shown or self.viewports else {}
        for renderer in [each for each in self.viewports if not shown or each not in views]:
            self.viewports.pop(renderer).close(redraw=renderer in views)
        if shown is None:
            return
        for renderer, view in views.items():
            if renderer not in self.viewports:
                self.viewports[renderer] = Viewport(view, self._may_drag, self._dragged)
            self.viewports[renderer].show(
                shown, self.state.style, self.state.lens if self.state.lens_on else None
            )

    def _arrange_nodes(self, shown: Fibers | None, settled: bool) -> None:
        nodes = nodes_of_class(self.scene, "vtkMRMLScriptedModuleNode")
        owners = [node for node in nodes if node.GetModuleName() == MODULE_NAME]
        for owner in owners:  # of which the last counts, after one scene was imported into another
            fibers = shown if owner is owners[-1] else None
            clear_the_way(owner, self.state.fibers if fibers else None)
            if not (fibers and self.state.contours):
                self._contours.remove(owner)
            elif settled:
                self._contours.show(owner, fibers.bundle, fibers.confidences, self.state.style)

    def _may_drag(self) -> bool:
        mouse = self.scene.GetNodeByID("vtkMRMLInteractionNodeSingleton")
        is_placing = mouse is not None and mouse.GetCurrentInteractionMode() == mouse.Place
        return self.state.lens_on and not (self.state.lens_locked or is_placing)

    def _dragged(self, lens: Lens) -> None:
        self.change(settled=False, lens=lens)
        self._edited()
