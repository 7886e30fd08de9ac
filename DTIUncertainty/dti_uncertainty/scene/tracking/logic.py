"""The tracking module without its panel."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...model.errors import InputError
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Volume
from ...model.geometry.region import Tract
from ...model.plans.results import ScanSummary, Tracked
from ...model.plans.wording import outcome_summary
from ..module.logic import ModuleLogic
from ..module.preview import place_preview, show_preview
from ..module.sources import nodes_in
from ..module.store import Request
from ..mrml.images import show_dwi
from ..mrml.inputs import scan_affine
from ..mrml.owned import Node, OwnedNodes, helper_owner, referenced
from ..mrml.remarks import STALE
from ..mrml.views import jump_slices
from ..planned import PlannedTract, has_planned_scan, leading_tract, planned_scan, planned_tracts
from ..planning.state import Case, adopt_planned_scan
from .entry import Entry, Facts, why_stale
from .regions import ball_terms, copied_terms
from .state import State

_CLASS = "vtkMRMLScriptedModuleNode"
_BUNDLES = "bundles"


class Tracker(ModuleLogic[State]):
    """``entries`` are the tracked bundles. ``stale_bundles`` says why one no longer fits its scan."""

    state_type = State

    def _reset(self) -> None:
        super()._reset()
        self.entries: list[Entry] = []
        self.stale_bundles: dict[Entry, str] = {}

    @property
    def planned(self) -> PlannedTract | None:
        """The plan's tract from which the regions were copied, while the scan is still the plan's."""
        if not (self.state.planned and has_planned_scan(self.scene, self.state)):
            return None
        return next(
            (one for one in planned_tracts(self.scene) if one.result.name == self.state.planned), None
        )

    def take_planned(self, tract: PlannedTract) -> None:
        """Choose the plan's scan, and copies of a tract's regions. A named tract's are as placed."""
        if tract.is_stale or not (definition := tract.result.definition):
            raise InputError(
                f"The plan has no current regions of '{tract.result.name}'. Run it in DTI Uncertainty."
            )
        self._copy(definition)

    def adopt_plan(self) -> None:
        """Take the plan's scan and its leading tract's regions, each only if none is chosen here."""
        adopt_planned_scan(self)
        is_new = self.state.terms == State().terms and not (self.entries or self.problem)
        if not (is_new and has_planned_scan(self.scene, self.state)):
            return
        if (planned := leading_tract(self.scene)) and planned.result.definition:
            self._copy(planned.result.definition)
            return
        for choice in Case.in_scene(self.scene).tracts:  # before a run, only drawn tracts have regions
            with suppress(InputError):
                if isinstance(tract := choice.tract(), Tract):
                    self._copy(tract)
                    return

    def _copy(self, tract: Tract) -> None:
        """The copies take the place of the last ones, unless a bundle may have been tracked through those."""
        copies = helper_owner(self.scene, self.own(), "copied regions")
        if self.entries:
            self.scene.RemoveNode(helper_owner(self.scene, copies, "regions"))
        self.change(terms=copied_terms(copies, tract), planned=tract.name, **planned_scan(self.scene))

    def accept_preview(self, scan: ScanSummary) -> None:
        """Show the chosen scan's colour FA in the slice views."""
        show_preview(self.own(), scan, self.state.scan_node)

    def accept_demo(self, demo: dict[str, Any]) -> None:
        """Choose the scan and the regions that the job 'planning.demo' gave."""
        nodes = OwnedNodes(self.scene, helper_owner(self.scene, self.own(), "tracking demo"))
        scan = show_dwi(nodes, "demo.scan", demo["dwi"])
        scan.SetAndObserveTransformNodeID(None)
        terms = ball_terms(nodes, "demo", demo["tract"])
        nodes.gather("demo", "Tracking demo")
        self.change(scan_node=scan, scan_file="", terms=terms, planned="")
        self.accept_preview(demo["summary"])
        jump_slices(self.scene, np.mean(demo["tract"].seed.bounds(), axis=0))

    def request(self, again: Entry | None = None) -> Request:
        """The request that tracks through the page's regions, or through those of the bundle ``again``."""
        self.refresh()
        state = self.state
        if again is not None:
            if again.facts.merged:
                raise InputError(f"'{again.name}' was merged, and has no regions of its own to re-track.")
            state = replace(state, terms=again.state.terms, style=again.state.style)
        arguments = {"scan": state.scan(), "tract": state.tract("Bundle"), "settings": state.settings}
        return Request(
            "tracking.track", arguments | {"mask": state.mask_region()}, state=state, context=again
        )

    def accept(self, request: Request, tracked: Tracked) -> Entry:
        """Add the bundle. Without any fiber, InputError says why, and the scene stays as it was."""
        summary = outcome_summary(tracked.outcomes)
        if not len(tracked.fibers):
            raise InputError(f"No fiber was found. {summary} Check the regions and the settings.")
        notes, scan = [summary, *(notice.message for notice in tracked.warnings)], request.arguments["scan"]
        grid = tracked.grid if isinstance(scan, Path) else scan.grid
        method, accepted = request.state.settings.method, tracked.outcomes["accepted"]
        facts = Facts(method, accepted, notes, list(grid.shape), grid.affine.tolist())
        return self._put(request.context, tracked.fibers, tracked.reproducibility_map, request.state, facts)

    def restyle(self, entries: Sequence[Entry]) -> None:
        """Draw these bundles in the page's style."""
        for entry in entries:
            self._draw(entry, self.state)
            entry.mark(entry in self.stale_bundles)

    def delete(self, entries: Sequence[Entry]) -> None:
        """Remove these bundles and their nodes from the scene."""
        for entry in entries:
            entry.remove()
        self.refresh()

    def merge(self, entries: Sequence[Entry]) -> Entry:
        """Replace several bundles by one that has all their fibers, and return it."""
        if len(entries) < 2:
            raise InputError("Select two or more bundles in the list to merge them.")
        self.refresh()
        if stale := next((entry for entry in entries if entry in self.stale_bundles), None):
            raise InputError(f"'{stale.name}' is stale. {self.stale_bundles[stale]} Track it again first.")
        fibers = Bundle.joined(entry.bundle(with_tensors=True) for entry in entries)
        facts = replace(
            entries[0].facts,
            method=" + ".join(dict.fromkeys(entry.facts.method for entry in entries)),
            accepted=sum(entry.facts.accepted for entry in entries),
            notes=[f"{entry.name}: {note}" for entry in entries for note in entry.facts.notes],
            merged=True,
        )
        scan = entries[0].state.scan_node
        if (affine := scan_affine(scan)) is not None:  # the parts are where they were moved to
            facts = replace(facts, affine=affine.tolist())
        merged = self._put(None, fibers, None, State(scan, style=entries[0].state.style), facts)
        self.delete(entries)
        return merged

    def _put(
        self, entry: Entry | None, fibers: Bundle, visits: Volume | None, state: State, facts: Facts
    ) -> Entry:
        owner = self.own()
        if entry is not None and entry in self.entries:
            name = entry.name
        else:
            entry = Entry(self.scene.AddNewNodeByClass(_CLASS, "Tracked bundle"))
            owner.AddNodeReferenceID(_BUNDLES, entry.holder.GetID())
            find = self.scene.GetFirstNodeByName
            names = (f"Bundle {n}" for n in range(1, self.scene.GetNumberOfNodes() + 2))
            name = next(name for name in names if not any(map(find, (name, name + STALE))))
        entry.fill(name, fibers, visits, state, facts)
        self._draw(entry, state)
        self.refresh()
        return entry

    def _draw(self, entry: Entry, state: State) -> None:
        for other in self.entries:
            other.hide_legends()
        entry.draw(self.owner, state.style)

    def _update(self) -> None:
        self.entries = []
        try:
            if self.owner is not None and not self.problem:
                self._find_entries(self.owner)
        except InputError as error:
            self.problem = str(error)
        planned = Case.in_scene(self.scene).scan_node if self.entries else None
        self.stale_bundles = {
            entry: reason for entry in self.entries if (reason := why_stale(entry, planned))
        }
        for entry in self.entries:
            entry.mark(entry in self.stale_bundles)
        place_preview(self.owner)

    def _watched_nodes(self) -> Iterable[Node | None]:
        nodes = [*nodes_in(replace(self.state, live_point=None))]  # the live fiber follows that by itself
        if self.entries:
            nodes += [Case.owner_in(self.scene), Case.in_scene(self.scene).scan_node]
        return nodes + [node for entry in self.entries for node in (entry.fibers, entry.state.scan_node)]

    def _find_entries(self, owner: Node) -> None:
        for entry in map(Entry, referenced(owner, _BUNDLES)):
            if entry.fibers is None:
                entry.remove()
            elif entry.fibers.GetPolyData() is not None:
                entry.check()
                entry.follow()
                self.entries.append(entry)
