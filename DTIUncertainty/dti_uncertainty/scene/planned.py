"""What the research modules take from the scene's plan: its tracts, their nodes and their headlines."""

import functools
from dataclasses import dataclass, replace
from typing import Any

from ..display.colours import Colour, plan_colours
from ..measure.clearances import Clearances, with_tumor
from ..measure.tumor import tumor_from_region
from ..model.errors import InputError
from ..model.geometry.region import Region
from ..model.geometry.surface import Tumor
from ..model.plans.headline import Headline, headline, headlines
from ..model.plans.results import Plan, TractResult
from .module.sources import Scan, Source
from .module.store import holder, read_result
from .mrml.owned import Node, owned_node, owned_roles
from .mrml.remarks import stale_caution
from .planning.results import Record, same_region
from .planning.state import Case

PARTS = {
    "outer-margin": "Whole tract: outer margin",
    "whole-density": "Whole tract: density map",
    "whole": "Whole tract: fibers",
    "map": "Core: reproducibility map",
    "fibers": "Core: fibers",
}
"""The nodes of a plan's tract among which a user chooses, by the ends of their roles, and their titles."""

_PROVISIONAL = "This is provisional: the plan was run with another outline of the tumor."


class _Run:
    """A stored plan, with what is dear to work out from it."""

    def __init__(self, record: Record) -> None:
        self.plan, self.tumor, self.headlines = record.plan, record.tumor, headlines(record.plan)
        self.clearances = functools.cache(lambda number: Clearances([record.plan.tracts[number]]))


_last_run: dict[int, _Run | None] = {}  # by its holder's modification time, which no other node shares


@dataclass(frozen=True, eq=False)
class PlannedTract:
    """Tract ``number`` of the plan that ``owner`` keeps."""

    run: _Run
    number: int
    owner: Node

    @property
    def result(self) -> TractResult:
        """The tract as the last run left it."""
        return self.run.plan.tracts[self.number]

    @property
    def colour(self) -> Colour:
        """The colour that the tract has everywhere."""
        return plan_colours(self.run.plan)[self.number]

    @property
    def nodes(self) -> dict[str, Node]:
        """Those of the tract's nodes that are in the scene, by the ends of their roles."""
        start = f"tract{self.number}."
        roles = (role for role in owned_roles(self.owner) if role.startswith(start))
        nodes = {role.removeprefix(start): owned_node(self.owner, role) for role in roles}
        return {part: node for part, node in nodes.items() if node is not None}

    @property
    def is_stale(self) -> bool:
        """Whether the planning module has marked the tract, because its inputs have changed."""
        return any(map(stale_caution, self.nodes.values()))

    def first_node(self, *parts: str) -> Node | None:
        """The node of the first of these parts that the tract has. A named tract may lack any."""
        nodes = self.nodes
        return next((nodes[part] for part in parts if part in nodes), None)

    @property
    def widest_node(self) -> Node | None:
        """The node to measure at first: the whole tract's density, unless that lacks what was not found."""
        whole = self.result.whole
        is_complete = bool(whole and all(one.status == "found" for one in whole.parts))
        return self.first_node(
            *(["whole-density"] if is_complete else [] if whole else ["map", "fibers"]), *PARTS
        )

    def part_of(self, node: Node | None) -> str:
        """The end of a node's role, such as 'map', or '' if it is not this tract's."""
        return next((part for part, own in self.nodes.items() if own is node), "")

    def headline(self, tumor: Region | Tumor | None = None) -> Headline | None:
        """The headline for a tumor, by default the plan's as it is now, less the present allowance.

        It is None if the tract is stale, or if the tumor is not the run's and the tract has no outer margin.
        """
        case, plan, result = Case.in_scene(self.owner.GetScene()), self.run.plan, self.result
        try:
            tumor = tumor or case.tumor.region("The tumor")
        except InputError:
            return None
        if self.is_stale:
            return None
        settings = replace(plan.settings, allowance=case.settings.allowance)
        if not isinstance(tumor, Tumor) and same_region(tumor, self.run.tumor):
            settings = replace(settings, margin_level=case.settings.margin_level)
            tracts = (replace(result, allowance_mm=settings.allowance),)
            return replace(headline(replace(plan, settings=settings, tracts=tracts), 0), number=self.number)
        if not (result.bound and result.bound.closest and result.bound.margin):
            return None
        bare = TractResult(
            result.name,
            result.definition,
            bound=result.bound,
            allowance_mm=settings.allowance,
            whole=result.whole,
        )
        outline = tumor if isinstance(tumor, Tumor) else tumor_from_region(tumor)
        alone = Plan(settings, outline, (bare,), plan.scan)
        line = headline(with_tumor(alone, outline, self.run.clearances(self.number)), 0)
        return replace(line, number=self.number, caution=f"{line.caution} {_PROVISIONAL}".strip())


def planned_tracts(scene: Any) -> list[PlannedTract]:
    """The tracts of the scene's plan, nearest first. There are none if its record cannot be read."""
    owner = Case.owner_in(scene)
    if (node := holder(owner, "plan")) is None:
        _last_run.clear()
        return []
    if (version := node.GetMTime()) not in _last_run:
        _last_run.clear()
        try:
            stored = read_result(node)
        except InputError:  # the planning module reports that
            stored = None
        _last_run[version] = _Run(Record(*stored.value)) if stored else None
    run = _last_run[version]
    return [PlannedTract(run, line.number, owner) for line in run.headlines] if run else []


def tract_of(node: Node | None) -> PlannedTract | None:
    """The plan's tract that a node shows, or None for any other node."""
    if node is None or (scene := node.GetScene()) is None:
        return None
    return next((tract for tract in planned_tracts(scene) if tract.part_of(node)), None)


def leading_tract(scene: Any, *parts: str) -> PlannedTract | None:
    """Of the current tracts that have one of ``parts``, the plan's selected one or else the nearest."""
    selected = getattr(Case.in_scene(scene), "selected", "")
    tracts = sorted(planned_tracts(scene), key=lambda tract: tract.result.name != selected)
    return next((one for one in tracts if not one.is_stale and (not parts or one.first_node(*parts))), None)


def planned_tumor(scene: Any) -> Source | None:
    """The plan's tumor, if that is a segment of the scene."""
    tumor = Case.in_scene(scene).tumor
    return tumor.present() if tumor.segment_id else None


def has_planned_scan(scene: Any, scan: Scan) -> bool:
    """Whether a module's scan is the plan's, or neither has one."""
    return scan.chosen_scan() == Case.in_scene(scene).chosen_scan()


def planned_scan(scene: Any) -> dict[str, Any]:
    """The fields of a state that choose the plan's scan; none if the plan has no scan."""
    case = Case.in_scene(scene)
    return vars(case.chosen_scan()) if case.has_scan else {}
