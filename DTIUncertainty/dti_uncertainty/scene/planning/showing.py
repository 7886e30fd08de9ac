"""Keeps a plan's nodes up to date, and renews only those whose part of the results has changed."""

from dataclasses import replace
from typing import Any

from ...model.plans.results import Plan
from ..mrml.models import legend_of
from ..mrml.owned import Node, OwnedNodes
from .nodes import mark_rulers_stale, show_comparison, show_results, show_tumor
from .results import Results, has_named_tracts
from .state import Case
from .surgical_nodes import PROVISIONAL, show_resection, show_trajectories
from .viewing import apply_view, selected_line, shown_names


class ShownResults:
    """What the nodes of one scene show. An opened scene keeps what was visible when it was saved."""

    def __init__(self) -> None:
        self._plan: Plan | None = None
        self._fixed_mm: float | None = None
        self._last: dict[str, tuple[Any, ...]] = {}

    def forget_view(self) -> None:
        """Have the next update show and hide the tracts anew."""
        self._last["view"] = ()

    def update(self, scene: Any, owner: Node, results: Results, case: Case) -> None:
        """Bring the nodes up to date. A stale resection map or clearance is taken out of the views."""
        plan, nodes = results.plan, OwnedNodes(scene, owner)
        fixed_mm = case.comparison.fixed_margin if case.comparing else None
        if self._changed("tracts", plan.tracts, plan.tumor, results.stale_tracts, fixed_mm):
            if results.edited and not results.outdated and has_named_tracts(plan):
                mark_rulers_stale(nodes, plan)
            else:
                self._show_tracts(nodes, results, fixed_mm)
        if results.outdated:
            plan = replace(plan, resection=None, compartment_resections=(), trajectories=())
        ending = PROVISIONAL * results.edited
        if self._changed("tumor", plan.tumor, plan.tracts, plan.resection, bool(results.outdated)):
            show_tumor(nodes, plan, results.edited, bool(results.outdated))
        if self._changed("resection", plan.resection, case.show_clear):
            show_resection(nodes, plan, ending)
            nodes.remove_unwanted(("resection.", "compartment"))
            for layer in filter(None, map(nodes.existing, ("resection.clear", "resection.rest"))):
                layer.SetDisplayVisibility(case.show_clear)
        if self._changed("trajectories", plan.trajectories, case.show_approaches, ending):
            show_trajectories(nodes, plan, False, ending)
            nodes.remove_unwanted(("trajectory",))
            for number in range(len(plan.trajectories)):
                if brain := nodes.existing(f"trajectory{number}.approaches"):
                    brain.GetDisplayNode().SetVisibility(is_seen := case.show_approaches and number == 0)
                    legend_of(nodes, brain).SetVisibility(
                        is_seen and brain.GetDisplayNode().GetScalarVisibility()
                    )
        was_viewed = "view" in self._last
        selected = selected_line(results.headlines, case)  # like the shown ones, it follows the distances
        names = set(shown_names(results.headlines, case)), selected and selected.name
        view = *names, case.show_core, case.show_whole, case.comparing
        if self._changed("view", *view) and was_viewed:
            apply_view(owner, results.plan, results.headlines, case)

    def _show_tracts(self, nodes: OwnedNodes, results: Results, fixed_mm: float | None) -> None:
        plan, before = results.plan, self._plan
        if fixed_mm is not None:
            same = before is not None and [t.fibers for t in before.tracts] == [t.fibers for t in plan.tracts]
            show_comparison(nodes, plan, fixed_mm, same and fixed_mm == self._fixed_mm)
        show_results(nodes, plan, before, results.stale_tracts)
        nodes.remove_unwanted(("tract",))
        if before is not None:  # nodes may have come back
            self.forget_view()
        self._plan, self._fixed_mm = plan, fixed_mm

    def _changed(self, part: str, *values: Any) -> bool:
        before, self._last[part] = self._last.get(part), values
        return before != values
