"""The section without its panel."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from ...model.errors import InputError
from ...model.plans.variants import TractVariants, VariantComparison
from ..bundles.logic import BundleAnalysis
from ..confidence.state import show_agreement
from ..module.logic import ModuleLogic
from ..module.sources import Scan
from ..module.store import Request, holder, mark_result, remove_result
from ..mrml.owned import Node, OwnedNodes, nodes_of_class
from ..mrml.remarks import STALE_COMPARISON, mark_stale
from ..mrml.views import jump_slices, set_layers
from ..planning.state import Case
from . import nodes
from .inputs import Inputs
from .state import State

_KEY = "variants"


class Variants(ModuleLogic[State]):
    """The comparison of variants. A protocol file goes with the scan of ``page``: refresh that first."""

    state_type, result_keys = State, (_KEY,)

    def __init__(self, page: BundleAnalysis, edited: Callable[[], None] | None = None) -> None:
        super().__init__(page.scene, edited)
        self.page = page

    @property
    def outdated(self) -> list[str]:
        """The labels of the inputs that have changed since the comparison was run."""
        return self.changed.get(_KEY, [])

    @property
    def inputs(self) -> Inputs:
        """The section's choices, with the plan and the page's scan as the scene has them."""
        return Inputs(self.state, Case.in_scene(self.scene), self.page.state.chosen_scan())

    @property
    def comparison(self) -> VariantComparison | None:
        """The result, stale or not."""
        comparison: VariantComparison | None = self.value(_KEY)
        return comparison

    @property
    def number(self) -> int:
        """The number of the tract that is shown."""
        return (
            self.state.tract if self.comparison and 0 <= self.state.tract < len(self.comparison.tracts) else 0
        )

    @property
    def tract(self) -> TractVariants | None:
        """The variants of the tract that is shown, or None without a result."""
        return self.comparison.tracts[self.number] if self.comparison else None

    def node(self, role: str) -> Node | None:
        """The node of a role that the file ``nodes`` names, or None."""
        return self.result_node(_KEY, role)

    def change(self, **fields: Any) -> None:
        """Replace fields of the state, and redraw for another tract or measure."""
        super().change(**fields)
        if self.comparison and {"tract", "measure"} & set(fields):
            self._draw(self.comparison)
            if "tract" in fields and self._is_map_shown():
                self._lay_map()

    def add_scan(self, node: Node | None = None, file: str = "") -> None:
        """Add a scan, as a node or a file, after those that are compared already."""
        self.refresh()
        if (scan := Scan(node, file)) in self.inputs.scans:
            raise InputError("That scan is in the comparison already. Choose another.")
        self.change(scans=(*self.state.scans, scan))

    def request(self) -> Request:
        """Read the inputs as they are now, or say what is wrong with them."""
        self.refresh()
        request = self._request("variants.compare", self.inputs.arguments(), _KEY)
        return replace(request, notices=self.inputs.notices())

    def accept(self, request: Request, comparison: VariantComparison) -> None:
        """Replace the last result. It is stale at once if the inputs have changed since the request."""
        self._store(request, replace(comparison, warnings=request.notices + comparison.warnings))
        self._draw(comparison, anew=True)
        self.refresh()
        self._lay_map()

    def clear(self) -> None:
        """Remove the result and its nodes."""
        if self.owner is not None:
            remove_result(self.owner, _KEY)
            self.refresh()

    def current(self) -> VariantComparison:
        """The result, to be saved or handed on. A stale one is refused."""
        self.refresh()
        if self.comparison is None or self.outdated:
            raise InputError("There is no comparison for the present inputs. Run it first.")
        return self.comparison

    def show_map(self) -> None:
        """Lay the tract's agreement map over the slices, and move them to it."""
        self._restored(nodes.map_role)
        self._lay_map()

    def hand_to_confidence(self) -> None:
        """Choose the tract's pooled fibers, and the tumor, in the confidence module."""
        self.current()
        show_agreement(self.scene, self._restored(nodes.fibers_role), self.inputs.tumor.present())

    def _restored(self, role: Callable[[int], str]) -> Node:
        """The tract's node, which is made again if the user has deleted it."""
        self.refresh()
        if self.comparison:
            self._draw(self.comparison)
        if (node := self.node(role(self.number))) is None:
            raise InputError("No variant found this tract. Check its regions and the settings.")
        return node

    def _is_map_shown(self) -> bool:
        layers = nodes_of_class(self.scene, "vtkMRMLSliceCompositeNode")
        ours = {node.GetID() for node in OwnedNodes(self.scene, holder(self.owner, _KEY)).of_group(_KEY)}
        return any(view.GetForegroundVolumeID() in ours for view in layers)

    def _lay_map(self) -> None:
        node, tract = self.node(nodes.map_role(self.number)), self.tract
        if node is not None and tract is not None and tract.agreement is not None:
            set_layers(self.scene, None, node, 0.75)
            jump_slices(self.scene, nodes.heart_of(tract.agreement))

    def _inputs(self, key: str) -> dict[str, Any]:
        return self.inputs.marked() | super()._inputs(key)

    def _watched_nodes(self) -> Iterable[Node | None]:
        return [*super()._watched_nodes(), Case.owner_in(self.scene) if self.stored else None]

    def _draw(self, comparison: VariantComparison, anew: bool = False) -> None:
        owned = OwnedNodes(self.scene, holder(self.owner, _KEY))
        nodes.show_comparison(owned, comparison, self.number, self.state.measure, anew)
        self._update()

    def _update(self) -> None:
        if holder(self.owner, _KEY) is not None:
            is_stale = bool(self.outdated or self.problem)
            mark_result(self.owner, _KEY, is_stale)
            shown = OwnedNodes(self.scene, holder(self.owner, _KEY)).of_group(_KEY)
            mark_stale(shown, STALE_COMPARISON if is_stale else None)
