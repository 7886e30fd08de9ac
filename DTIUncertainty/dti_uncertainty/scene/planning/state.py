"""The inputs of a plan, and what other modules take from them and give to them."""

from dataclasses import dataclass, field
from typing import Annotated, Any

from ...model.declared import Declared, setting
from ...model.errors import InputError
from ...model.geometry.region import Tract
from ...model.tracking.presets import PRESETS
from ...model.tracking.settings import Settings
from ..module.logic import ModuleLogic
from ..module.marks import anatomy_mark
from ..module.sources import ROLE_LABELS, Scan, Slot, Source, tract_through
from ..module.state import Input, ModuleState, stored_source
from ..mrml.owned import Node
from ..mrml.scans import supersedes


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
    """A named tract. Its first slot is the seed."""

    name: str
    slots: tuple[Slot, ...] = (Slot("seed"),)
    hint: str = ""

    @classmethod
    def of_preset(cls, name: str) -> "TractChoice":
        """A tract with the slots of a preset, still empty."""
        preset = PRESETS[name]
        includes = (Slot("include", hint=hint) for hint in preset.include)
        return cls(name, (Slot("seed", hint=preset.seed), *includes), preset.exclude)

    def tract(self) -> Tract:
        """The tract with its regions. An empty slot is refused: leaving it out would give another tract."""
        regions = (
            (s.role, s.source.region(f"The {ROLE_LABELS[s.role]} region of '{self.name}'"))
            for s in self.slots
        )
        return tract_through(self.name, regions)


@dataclass(frozen=True)
class Case(Scan, ModuleState):
    """The planning module's state. Its tumor, tracts and settings are compared with the plan's own.

    A registration is the parent transform of ``scan_node``, and a corrected table is that node's own.
    """

    MODULE, TITLE, PARAMETER, FORMAT = "DTIUncertainty", "DTI uncertainty plan", "case", 3

    scan_node: Annotated[Node | None, Input("scan", value=Scan.chosen_scan)] = None
    tumor: Source = field(default_factory=Source)
    tracts: tuple[TractChoice, ...] = ()
    settings: Settings = field(default_factory=Settings)
    comparing: bool = False
    comparison: Comparison = field(default_factory=Comparison)
    anatomy: Annotated[Node | None, Input("anatomy", value=lambda case: anatomy_mark(case.anatomy))] = None

    @classmethod
    def upgraded(cls, stored: dict[str, Any]) -> dict[str, Any]:
        role = "DTIUncertainty.input.{}".format
        for number, tract in enumerate(stored["tracts"]):
            for n, slot in enumerate(tract["slots"]):
                slot["source"] = stored_source(role(f"{number}.{n}"), slot["segment"])
        tumor = stored_source(role("tumor"), stored["tumor"])
        return {"scan_node": role("scan"), "anatomy": role("anatomy"), "tumor": tumor}

    def defined_tracts(self) -> tuple[Tract, ...]:
        """The tracts, with their regions as they are now."""
        if not self.tracts:
            raise InputError("There is no tract. Add one, or load a protocol.")
        return tuple(choice.tract() for choice in self.tracts)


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
