"""The inputs of a plan, and what other modules take from them and give to them."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

from ...model.declared import Declared, setting
from ...model.errors import InputError
from ...model.geometry.region import Tract
from ...model.plans.surgical import Trajectory
from ...model.tracking.presets import PRESETS
from ...model.tracking.settings import Settings
from ...model.tracts.named import TRACT_IDS, AnyTract, NamedTract
from ..module.logic import ModuleLogic
from ..module.marks import anatomy_mark
from ..module.sources import ROLE_LABELS, Scan, Slot, Source, by_role
from ..module.state import Input, ModuleState, stored_source
from ..mrml.inputs import placed_points
from ..mrml.owned import Node
from ..mrml.scans import supersedes
from .kept import kept_tract


@dataclass(frozen=True, kw_only=True)
class Comparison(Declared):
    """The settings of the comparison with a fixed margin."""

    # fmt: off
    fixed_margin: float = setting(
        5.0, "comparison", "Fixed margin", "--fixed-margin",
        "Width of the fixed margin around the deterministic fibers.", unit="mm", low=1, high=20)
    # fmt: on


@dataclass(frozen=True)
class TractChoice:
    """A tract of the case. With drawn regions, its first slot is the seed.

    A named tract has an ``id``, and as slots only the user's own regions, until its placed ones are shown.
    ``kept`` is the node of ``keep_tract`` for one that is placed already, or comes from a user's tract file.
    """

    name: str
    slots: tuple[Slot, ...] = (Slot("seed"),)
    hint: str = ""
    id: str = ""
    kept: Node | None = None

    @classmethod
    def of_preset(cls, name: str) -> "TractChoice":
        """A tract with the slots of a preset, still empty."""
        preset = PRESETS[name]
        includes = (Slot("include", hint=hint) for hint in preset.include)
        return cls(name, (Slot("seed", hint=preset.seed), *includes), preset.exclude)

    @classmethod
    def named(cls, tract_id: str) -> "TractChoice":
        """A built-in tract, with nothing drawn."""
        return cls(NamedTract(tract_id).name, (), id=tract_id)

    @property
    def has_seed(self) -> bool:
        """Whether the slots hold all of the tract's regions."""
        return any(slot.role == "seed" for slot in self.slots)

    def tract(self) -> AnyTract:
        """The tract with its regions. An empty slot is refused: leaving it out would give another tract."""
        regions = by_role(
            (s.role, s.source.region(f"The {ROLE_LABELS[s.role]} region of '{self.name}'"))
            for s in self.slots
        )
        include, exclude = regions["include"], regions["exclude"]
        base = None if self.kept is None else kept_tract(self.kept)
        if not self.has_seed:
            base = base or NamedTract(self.id)
            return replace(
                base, name=self.name, include=base.include + include, exclude=base.exclude + exclude
            )
        if isinstance(base, Tract):
            return replace(base, name=self.name, seed=regions["seed"][0], include=include, exclude=exclude)
        if self.id:
            raise InputError(f"The placement of '{self.name}' was deleted. Choose the tract again.")
        return Tract(self.name, regions["seed"][0], include, exclude)


@dataclass(frozen=True)
class PathChoice:
    """A trajectory: a line markup from its entry to its target, and the radius of its corridor."""

    line: Node | None = None
    radius_mm: float = 0.0

    def trajectory(self) -> Trajectory:
        """The trajectory as it lies now. InputError says what it still lacks."""
        if self.line is None:
            raise InputError("The trajectory's line was deleted. Remove the trajectory.")
        if len(ends := placed_points(self.line)) != 2:
            raise InputError("Click the entry in a view, and then the target.")
        return Trajectory(ends[0], ends[1], self.radius_mm, self.line.GetName())


@dataclass(frozen=True)
class Case(Scan, ModuleState):
    """The planning module's state. Its tumor, tracts and settings are compared with the plan's own.

    A registration is the parent transform of ``scan_node``, and a corrected table is that node's own.
    Without ``tracts``, all named ones count, unless the user has made the list ``emptied``.
    """

    MODULE, TITLE, PARAMETER, FORMAT = "DTIUncertainty", "DTI uncertainty plan", "case", 3

    scan_node: Annotated[Node | None, Input("scan", value=Scan.chosen_scan)] = None
    tumor: Source = field(default_factory=Source)
    tracts: tuple[TractChoice, ...] = ()
    settings: Settings = field(default_factory=Settings)
    comparing: bool = False
    comparison: Comparison = field(default_factory=Comparison)
    anatomy: Annotated[Node | None, Input("anatomy", value=lambda case: anatomy_mark(case.anatomy))] = None
    reverse: Annotated[Node | None, Input("reversed scan", value=lambda case: anatomy_mark(case.reverse))] = (
        None
    )
    emptied: bool = False
    trajectories: tuple[PathChoice, ...] = ()
    label: str = ""
    shown: tuple[str, ...] | None = None  # the names of the tracts in the views; at first, the near ones
    selected: str = ""
    show_core: bool = True
    show_whole: bool = True
    show_clear: bool = True
    show_approaches: bool = False

    @classmethod
    def upgraded(cls, stored: dict[str, Any]) -> dict[str, Any]:
        role = "DTIUncertainty.input.{}".format
        for number, tract in enumerate(stored["tracts"]):
            for n, slot in enumerate(tract["slots"]):
                slot["source"] = stored_source(role(f"{number}.{n}"), slot["segment"])
        tumor = stored_source(role("tumor"), stored["tumor"])
        return {"scan_node": role("scan"), "anatomy": role("anatomy"), "tumor": tumor}

    @property
    def chosen_tracts(self) -> tuple[TractChoice, ...]:
        """The tracts that a run takes."""
        return self.tracts if self.tracts or self.emptied else tuple(map(TractChoice.named, TRACT_IDS))

    def defined_tracts(self) -> tuple[AnyTract, ...]:
        """The tracts, with their regions as they are now."""
        if not self.chosen_tracts:
            raise InputError("There is no tract. Tick or add one, or load a protocol.")
        return tuple(choice.tract() for choice in self.chosen_tracts)

    def defined_trajectories(self) -> list[Trajectory]:
        """Those of the trajectories that have both of their ends."""
        trajectories = []
        for choice in self.trajectories:
            with suppress(InputError):
                trajectories.append(choice.trajectory())
        return trajectories


def adopt_planned_scan(logic: ModuleLogic[Any]) -> None:
    """Give another module the plan's scan, if it has none, or has the one that the plan's has replaced."""
    case, own = Case.in_scene(logic.scene), logic.state
    is_open = not own.has_scan or supersedes(case.scan_node, own.scan_node, own.scan_file)
    if case.has_scan and is_open and not logic.problem:
        logic.change(**vars(case.chosen_scan()))


def replace_plan(scene: Any, case: Case) -> None:
    """Make this the planning module's case, in one batch, at whose end every page reads the scene anew."""
    scene.StartState(scene.BatchProcessState)
    try:
        case.put(scene)
    finally:
        scene.EndState(scene.BatchProcessState)
