"""The section without its panel. It takes the worker's result; it runs no job."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ...model.errors import InputError, Notice
from ...model.plans.variants import TractVariants, VariantComparison
from ..bundles.logic import BundleAnalysis
from ..confidence.handoff import show_agreement
from ..explorer import state as explorer
from ..explorer.navigation import jump_slices
from ..explorer.sources import STALE_COMPARISON
from ..marks import Marks, changed
from ..owned import Node, OwnedNodes, module_node, nodes_of_class, owned_node
from ..planning import case as planning
from ..state_node import state_node
from ..store import Result, holder, mark_result, mark_stale, read_result, remove_result, write_result
from ..views import set_layers
from . import nodes
from .inputs import Inputs
from .staleness import InputMarks
from .state import MODULE, Choices, read_choices, write_choices

_KEY = "variants"


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of the job 'variants.compare', and what else was true when they were read."""

    arguments: dict[str, Any]
    marks: Marks
    notices: tuple[Notice, ...] = ()


class Variants:
    """A protocol file goes with the scan of ``page``. ``refresh`` after that, and ``close`` when done.

    ``edited`` hears that an input may have changed. ``outdated`` names those that have.
    """

    def __init__(self, page: BundleAnalysis, edited: Callable[[], None] = lambda: None) -> None:
        self.page, self.scene = page, page.scene
        self.owner: Node | None = None
        self.choices = Choices()
        self.outdated: list[str] = []
        self.problem = ""
        self._marks = InputMarks(edited)
        self._holder: Node | None = None
        self._result: Result | None = None

    @property
    def inputs(self) -> Inputs:
        """As the scene has them."""
        return Inputs(self.choices, planning.readable_case(self.scene), self.page.state.scan)

    @property
    def found(self) -> VariantComparison | None:
        """The result, stale or not."""
        return self._result.value if self._result else None

    @property
    def number(self) -> int:
        """Of the tract that is shown."""
        return self.choices.tract if self.found and 0 <= self.choices.tract < len(self.found.tracts) else 0

    @property
    def tract(self) -> TractVariants | None:
        """The one that is shown."""
        return self.found.tracts[self.number] if self.found else None

    def node(self, role: str) -> Node | None:
        """By a role of the module ``nodes``."""
        return None if self._holder is None else owned_node(self._holder, role)

    def refresh(self) -> None:
        """Take up what the scene holds. What cannot be read stays as it is stored."""
        self.owner, self.choices, self.problem = module_node(self.scene, MODULE), Choices(), ""
        stored = None if self.owner is None else holder(self.owner, _KEY)
        try:
            if self.owner is not None:
                self.choices = read_choices(self.owner)
            if stored is not self._holder or self._result is None:
                self._result = None if stored is None else read_result(stored)
        except InputError as error:
            self._result, self.problem = None, str(error)
        self._holder, self.outdated = stored, []
        if self._result:
            self.outdated = changed(self._result.marks, self._marks_now(self._result.sampled))
        else:
            self._marks.close()
        self._mark_nodes()

    def close(self) -> None:
        """Let go of the scene's nodes."""
        self._marks.close()
        self.owner, self.choices, self.outdated, self._holder, self._result = None, Choices(), [], None, None

    def change(self, **fields: Any) -> None:
        """Replace fields of the choices."""
        write_choices(self._own(), replace(self.choices, **fields))
        self.refresh()
        if self.found and {"tract", "measure"} & set(fields):
            self._draw(self.found)
            if "tract" in fields and self._is_map_shown():
                self._lay_map()

    def add_scan(self, node: Node | None = None, file: str = "") -> None:
        """After those that there are."""
        self.refresh()
        if (scan := planning.Case(node, file)) in self.inputs.scans:
            raise InputError("That scan is in the comparison already. Choose another.")
        self.change(scans=(*self.choices.scans, scan))

    def request(self) -> Request:
        """Read the inputs as they are now, or say what is wrong with them."""
        self.refresh()
        return Request(self.inputs.arguments(), self._marks_now(), self.inputs.notices())

    def accept(self, request: Request, found: VariantComparison) -> None:
        """Replace the last result. It is stale at once if the inputs have changed since the request."""
        owner = self._own()
        self._result = Result(replace(found, warnings=request.notices + found.warnings), (), request.marks)
        self._holder = write_result(owner, _KEY, self._result)
        write_choices(owner, self.choices)
        self._draw(found, anew=True)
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
        if self.found is None or self.outdated:
            raise InputError("There is no comparison for the present inputs. Run it first.")
        return self.found

    def show_map(self) -> None:
        """Lay the tract's agreement map over the slices, and move them to it."""
        self._restored(nodes.map_role)
        self._lay_map()

    def hand_to_confidence(self) -> None:
        """Choose the tract's pooled fibers, and the tumor, in the confidence module."""
        self.current()
        tumor = self.inputs.tumor
        segment = None if tumor.node is None else explorer.Source(tumor.node, tumor.segment_id)
        show_agreement(self.scene, self._restored(nodes.fibers_role), segment)

    def _restored(self, role: Callable[[int], str]) -> Node:
        """The tract's node, which is made again if the user has deleted it."""
        self.refresh()
        if self.found:
            self._draw(self.found)
        if (node := self.node(role(self.number))) is None:
            raise InputError("No variant found this tract. Check its regions and the settings.")
        return node

    def _is_map_shown(self) -> bool:
        layers = nodes_of_class(self.scene, "vtkMRMLSliceCompositeNode")
        ours = {node.GetID() for node in OwnedNodes(self.scene, self._holder).of_group(_KEY)}
        return any(view.GetForegroundVolumeID() in ours for view in layers)

    def _lay_map(self) -> None:
        node, tract = self.node(nodes.map_role(self.number)), self.tract
        if node is not None and tract is not None and tract.agreement is not None:
            set_layers(self.scene, None, node, 0.75)
            jump_slices(self.scene, nodes.heart_of(tract.agreement))

    def _marks_now(self, sampled: bool = False) -> Marks:
        return self._marks.of(self.inputs, planning.find_owner(self.scene), sampled)

    def _own(self) -> Node:
        self.owner = state_node(
            self.scene, MODULE, "Comparison", lambda new: write_choices(new, self.choices)
        )
        return self.owner

    def _draw(self, found: VariantComparison, anew: bool = False) -> None:
        owned = OwnedNodes(self.scene, self._holder)
        nodes.show_comparison(owned, found, self.number, self.choices.measure, anew)
        self._mark_nodes()

    def _mark_nodes(self) -> None:
        if self._holder is not None:
            is_stale = bool(self.outdated or self.problem)
            mark_result(self.owner, _KEY, is_stale)
            shown = OwnedNodes(self.scene, self._holder).of_group(_KEY)
            mark_stale(shown, STALE_COMPARISON if is_stale else None)
