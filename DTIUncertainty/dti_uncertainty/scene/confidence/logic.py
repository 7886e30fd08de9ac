"""The confidence module without its panel: from the state in a scene to overlays and contours."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ...model.errors import InputError
from ...model.geometry.grid import Volume
from ...model.styles.intervals import IntervalStyle, Lens, interval_style
from ...model.tracking.confidence import CONFIDENCE_ARRAY
from ..explorer.state import explore
from ..module.logic import ModuleLogic
from ..module.sources import Source
from ..module.store import Request
from ..mrml.owned import Node, module_nodes
from ..planned import PlannedTract, leading_tract, planned_tumor, tract_of
from . import sources
from .maps import FiberMaps
from .nodes import Contours, clear_the_way, show_demo
from .state import State
from .viewport import Fibers, View, Viewport

_FIRST_RADIUS_MM = 25.0


class ConfidenceLogic(ModuleLogic[State]):
    """After ``refresh``, ``fibers`` are the chosen ones with their confidences, or ``problem`` says why not.

    ``views`` lists the 3D views. ``edited`` also hears of a dragged lens; without it, the logic refreshes by
    itself when an input changes.
    """

    state_type = State

    def __init__(
        self,
        scene: Any,
        views: Callable[[], Sequence[View]] = tuple,
        edited: Callable[[], None] | None = None,
    ) -> None:
        super().__init__(scene, edited or self.refresh)
        self.viewports: dict[Any, Viewport] = {}
        self.maps = FiberMaps(scene, self._watch)
        self._views, self._is_settled = views, True

    def _reset(self) -> None:
        super()._reset()
        self.fibers: Fibers | None = None
        self.scores: list[str] = []
        self.cautions: list[str] = []
        self._score, self._contours = "", Contours()

    @property
    def tumor(self) -> Source | None:
        """The chosen segment, or else the plan's."""
        return self.state.tumor or planned_tumor(self.scene)

    def change(self, settled: bool = True, **fields: Any) -> None:
        """Change fields of the ``State``, and update. The contours wait for a change that is ``settled``."""
        self._is_settled = settled
        try:
            super().change(**fields)
        finally:
            self._is_settled = True

    def choose(self, node: Node | None) -> None:
        """Choose other fibers, with their confidence as the score."""
        self.change(fibers=node, score=CONFIDENCE_ARRAY)

    def offer(self) -> None:
        """If no fibers are chosen, take the plan's leading tract, or else the first with a confidence."""
        self.refresh()
        if self.state.fibers or self.problem:
            return
        if tract := leading_tract(self.scene, "sample"):
            self.take_planned(tract)
        elif node := sources.offered_fibers(self.scene):
            self.choose(node)

    @property
    def planned(self) -> PlannedTract | None:
        """The plan's tract whose fibers are chosen, if they are the plan's."""
        return tract_of(self.state.fibers)

    def take_planned(self, tract: PlannedTract) -> None:
        """Choose the sample of a tract's realizations."""
        self.choose(tract.first_node("sample"))

    def divide(self, division: str, count: int, percentages: Sequence[float]) -> None:
        """Give the intervals new bounds. They keep their looks unless their number changes."""
        old = self.state.style.intervals
        style = interval_style(division, count, percentages, self.state.preset)
        if len(style.intervals) == len(old):
            kept = (a.changed(low=b.low, high=b.high) for a, b in zip(old, style.intervals, strict=True))
            style = IntervalStyle(tuple(kept), style.scale)
        shares = tuple(percentages) if division == "percentages" else self.state.percentages
        self.change(style=style, division=division, percentages=shares)

    def apply_preset(self, preset: str) -> None:
        """Give the intervals a preset's looks, and keep their bounds."""
        self.change(style=self.state.style.with_preset(preset), preset=preset)

    def switch_lens(self, on: bool) -> None:
        """Switch the lens on or off. It starts on the tumor or, without one, amid the fibers."""
        lens = self.state.lens
        if on and lens is None and (tumor := self.tumor):
            with suppress(InputError):
                lens = sources.lens_around(tumor)
        if on and lens is None and self.fibers:
            lens = Lens(tuple(np.median(self.fibers.bundle.points, axis=0)), _FIRST_RADIUS_MM)
        self.change(lens=lens, lens_on=on and lens is not None)

    def lens_on_tumor(self) -> None:
        """Put the lens around the tumor, and switch it on."""
        if not (tumor := self.tumor):
            raise InputError("No tumor is chosen. Choose its segment.")
        self.change(lens=sources.lens_around(tumor), lens_on=True, shown=True)

    def accept_demo(self, demo: dict[str, Any]) -> None:
        """Show what the job 'confidence.demo' gave."""
        fibers, tumor = show_demo(self.scene, self.own(), demo)
        self.change(fibers=fibers, score=CONFIDENCE_ARRAY, tumor=tumor, shown=True, lens=None, lens_on=False)

    def accept_map(self, request: Request, volume: Volume | None) -> Node:
        """Hand the map to the distance explorer, and leave the views to it."""
        node = self.maps.accept(request, volume)
        explore(self.scene, Source(node), self.tumor)
        self.change(shown=False)
        return node

    def let_go(self) -> None:
        """Leave no actor and no observer, and change no node."""
        self._draw(None)
        super().let_go()

    def close(self) -> None:
        """Let go, remove the contours, and give back what was hidden."""
        self.let_go()
        self._arrange_nodes(None, True)

    def _update(self) -> None:
        before, self.fibers, self.scores, self.cautions = self.fibers, None, [], []
        try:
            if self.state.fibers is not None:
                self._read_fibers(self.state.fibers, before)
        except InputError as error:
            self.problem = str(error)
        if before and self.fibers and before.bundle is not self.fibers.bundle:
            clear_the_way(self.owner, None)  # tracking again shows the lines again
        shown = self.fibers if self.state.shown else None
        self._draw(shown)
        self._arrange_nodes(shown, self._is_settled)
        self.maps.follow()

    def _watched_nodes(self) -> Iterable[Node | None]:
        ordinary = self.state.fibers and sources.ordinary_fibers(self.state.fibers)
        return [*super()._watched_nodes(), ordinary, *self.maps.mapped().values()]

    def _read_fibers(self, node: Node, before: Fibers | None) -> None:
        bundle, ordinary, score = self._watch.kept(node, sources.read_fibers, node), None, self.state.score
        if plain := sources.ordinary_fibers(node):
            with suppress(InputError):
                ordinary = self._watch.kept(plain, sources.read_fibers, plain)
        self.scores = sources.offered_scores(bundle)
        if not before or (before.bundle, before.ordinary, self._score) != (bundle, ordinary, score):
            before = Fibers(bundle, sources.confidences_of(node, bundle, score), ordinary)
        self.fibers, self._score, self.cautions = before, score, sources.cautions(node, bundle)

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
        owners = module_nodes(self.scene, State.MODULE)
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
        self._notice()
