"""The tracking module without its panel. It takes the worker's results; it runs no job."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...model.errors import InputError
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Volume
from ...model.plans.results import ScanSummary, Tracked
from ...model.plans.wording import outcome_summary
from ..explorer.navigation import jump_slices
from ..frames import follow_hardening
from ..images import show_dwi
from ..owned import Node, OwnedNodes, helper_owner, module_node
from ..plan_link import planned_scan
from ..planning import case as planning
from ..preview import place_preview, scan_affine, show_preview
from ..state_node import state_node
from ..store import STALE
from ..tensors import TENSOR_CLASS, keep_frame_when_saved
from ..watching import InputWatch, ModifiedWatch
from .entry import Entry, Facts
from .regions import ball_terms
from .staleness import why_stale
from .state import MODULE, State, read_state, write_state

_CLASS = "vtkMRMLScriptedModuleNode"
_BUNDLES = "bundles"


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of the job 'tracking.track', the state they came from, and the bundle to replace."""

    arguments: dict[str, Any]
    state: State
    replaces: Entry | None


class Tracker:
    """``edited`` hears that the scan or a bundle may have changed: ``refresh`` soon. ``close`` when done.

    ``stale`` says of each bundle that no longer fits its scan why not.
    """

    def __init__(self, scene: Any, edited: Callable[[], None] = lambda: None) -> None:
        self.scene = scene
        self.owner: Node | None = None
        self.state = State()
        self.entries: list[Entry] = []
        self.stale: dict[Entry, str] = {}
        self.problem = ""
        self._watched, self._plan = InputWatch(edited), ModifiedWatch(edited)

    def refresh(self) -> None:
        """Take up what the scene holds. What cannot be read stays untouched."""
        self.owner, self.state, self.entries, self.problem = module_node(self.scene, MODULE), State(), [], ""
        try:
            if self.owner is not None:
                self.state = read_state(self.owner)
                self._find_entries(self.owner)
        except InputError as error:
            self.problem = str(error)
        if self.state.scan_node is not None:
            follow_hardening(self.state.scan_node)
        self._mark_stale()
        place_preview(self.owner)

    def close(self) -> None:
        """Let go of the scene's nodes."""
        self._watched.only([])
        self._plan.follow(None)
        self.stale = {}
        self.owner, self.state, self.entries, self.problem = None, State(), [], ""

    def own(self) -> Node:
        """The state's node, made if there is none."""
        state_node(self.scene, MODULE, "Tracking", lambda new: write_state(new, State()))
        self.refresh()
        return self.owner

    def change(self, **fields: Any) -> None:
        """Replace fields of the state."""
        if (scan := fields.get("scan_node")) is not None and scan.IsA(TENSOR_CLASS):
            keep_frame_when_saved(scan)
        write_state(self.own(), replace(self.state, **fields))
        self.refresh()

    def adopt_planned_scan(self) -> None:
        """Choose the planning module's scan, if none is chosen here, or the one that it has replaced."""
        if not self.problem and (
            scan := planned_scan(self.scene, self.state.scan_node, self.state.scan_file)
        ):
            self.change(**scan)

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
        self.change(scan_node=scan, scan_file="", terms=terms)
        self.accept_preview(demo["summary"])
        jump_slices(self.scene, np.mean(demo["tract"].seed.bounds(), axis=0))

    def request(self, again: Entry | None = None) -> Request:
        """By the page's scan and settings, through its regions or through those of the bundle ``again``."""
        self.refresh()
        state = self.state
        if again is not None:
            if again.facts.merged:
                raise InputError(f"'{again.name}' was merged, and has no regions of its own to re-track.")
            state = replace(state, terms=again.state.terms, style=again.state.style)
        arguments = {"scan": state.scan(), "tract": state.tract("Bundle"), "settings": state.settings}
        return Request(arguments | {"mask": state.mask_region()}, state, again)

    def accept(self, request: Request, tracked: Tracked) -> Entry:
        """Add the bundle. Without any fiber, InputError says why, and the scene stays as it was."""
        summary = outcome_summary(tracked.outcomes)
        if not len(tracked.fibers):
            raise InputError(f"No fiber was found. {summary} Check the regions and the settings.")
        notes, scan = [summary, *(notice.message for notice in tracked.warnings)], request.arguments["scan"]
        grid = tracked.grid if isinstance(scan, Path) else scan.grid
        method, accepted = request.state.settings.method, tracked.outcomes["accepted"]
        facts = Facts(method, accepted, notes, list(grid.shape), grid.affine.tolist())
        return self._put(request.replaces, tracked.fibers, tracked.reproducibility_map, request.state, facts)

    def restyle(self, entries: Sequence[Entry]) -> None:
        """Draw these in the page's style."""
        for entry in entries:
            self._draw(entry, self.state)
            entry.mark(entry in self.stale)

    def delete(self, entries: Sequence[Entry]) -> None:
        """With their nodes."""
        for entry in entries:
            entry.remove()
        self.refresh()

    def merge(self, entries: Sequence[Entry]) -> Entry:
        """One bundle in place of several."""
        if len(entries) < 2:
            raise InputError("Select two or more bundles in the list to merge them.")
        self.refresh()
        if stale := next((entry for entry in entries if entry in self.stale), None):
            raise InputError(f"'{stale.name}' is stale. {self.stale[stale]} Track it again first.")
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

    def _mark_stale(self) -> None:
        planned = planning.readable_case(self.scene).scan_node if self.entries else None
        self.stale = {entry: reason for entry in self.entries if (reason := why_stale(entry, planned))}
        nodes = [self.state.scan_node, self.state.mask.node, planned]
        for entry in self.entries:
            entry.mark(entry in self.stale)
            nodes += [entry.fibers, entry.state.scan_node]
        self._watched.only(nodes)
        self._plan.follow(planning.find_owner(self.scene) if self.entries else None)

    def _find_entries(self, owner: Node) -> None:
        holders = [
            owner.GetNthNodeReference(_BUNDLES, n) for n in range(owner.GetNumberOfNodeReferences(_BUNDLES))
        ]
        for entry in map(Entry, filter(None, holders)):
            if entry.fibers is None:
                entry.remove()
            elif entry.fibers.GetPolyData() is not None:
                entry.check()
                entry.follow()
                self.entries.append(entry)
