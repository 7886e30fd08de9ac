"""What the user has chosen, and how a scene keeps it."""

import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...model.declared import Declared, setting
from ...model.errors import InputError
from ...model.geometry.region import Region, Tract
from ...model.scans.dwi import DWI
from ...model.tracking.presets import PRESETS
from ...model.tracking.settings import Settings
from ..inputs import dwi_from_node, region_from_markups, region_from_segment
from ..mrb import OWNER_NAME
from ..owned import Node, nodes_of_class

CASE_FORMAT = 2
"""Format 1 had no anatomy."""

ROLE_LABELS = {"seed": "Seed", "include": "AND", "exclude": "NOT"}

_MODULE = "DTIUncertainty"
_PARAMETER = "case"
_REFERENCE = "DTIUncertainty.input"


@dataclass(frozen=True, kw_only=True)
class Comparison(Declared):
    """The settings of the comparison with a fixed margin."""

    # fmt: off
    fixed_margin: float = setting(
        5.0, "comparison", "Fixed margin", "--fixed-margin",
        "Width of the fixed margin around the deterministic fibers.", unit="mm", low=1, high=20)
    # fmt: on


@dataclass(frozen=True)
class Source:
    """A segment or a markup. ``node`` is None until one is chosen, and again if it is deleted."""

    node: Node | None = None
    segment_id: str = ""

    def region(self, subject: str) -> Region:
        """As it is now, in world space. ``subject`` names it in errors."""
        if self.node is None:
            raise InputError(f"{subject} is not chosen, or was deleted. Choose or draw it.")
        try:
            if self.node.IsA("vtkMRMLSegmentationNode"):
                return region_from_segment(self.node, self.segment_id)
            return region_from_markups(self.node)
        except InputError as error:
            raise InputError(f"{subject}: {error}") from error


@dataclass(frozen=True)
class Slot:
    """One region of a tract. ``role`` is a key of ``ROLE_LABELS``; ``hint`` says where to draw it."""

    role: str
    source: Source = Source()
    hint: str = ""


@dataclass(frozen=True)
class TractChoice:
    """A named tract. Its first slot is the seed."""

    name: str
    slots: tuple[Slot, ...] = (Slot("seed"),)
    hint: str = ""

    @classmethod
    def of_preset(cls, name: str) -> "TractChoice":
        """With a preset's slots, still empty."""
        preset = PRESETS[name]
        includes = (Slot("include", hint=hint) for hint in preset.include)
        return cls(name, (Slot("seed", hint=preset.seed), *includes), preset.exclude)

    def tract(self) -> Tract:
        """An empty slot is refused: leaving it out would quietly give another tract."""
        found: dict[str, list[Region]] = {role: [] for role in ROLE_LABELS}
        for slot in self.slots:
            found[slot.role].append(
                slot.source.region(f"The {ROLE_LABELS[slot.role]} region of '{self.name}'")
            )
        return Tract(self.name, found["seed"][0], tuple(found["include"]), tuple(found["exclude"]))


@dataclass(frozen=True)
class Case:
    """The inputs of a plan. The scan is ``scan_node`` or, without one, ``scan_file``.

    A registration is the parent transform of ``scan_node``, and a corrected table is that node's own.
    """

    scan_node: Node | None = None
    scan_file: str = ""
    tumor: Source = Source()
    tracts: tuple[TractChoice, ...] = ()
    settings: Settings = field(default_factory=Settings)
    comparing: bool = False
    comparison: Comparison = field(default_factory=Comparison)
    anatomy: Node | None = None

    @property
    def has_scan(self) -> bool:
        """Whether a node or a file is chosen."""
        return self.scan_node is not None or bool(self.scan_file)

    def scan(self) -> DWI | Path:
        """What the worker takes as a scan."""
        if not self.has_scan:
            raise InputError("No scan is chosen. Choose a diffusion-weighted volume or a file.")
        return Path(self.scan_file) if self.scan_node is None else dwi_from_node(self.scan_node)

    def defined_tracts(self) -> tuple[Tract, ...]:
        """With their regions as they are now."""
        if not self.tracts:
            raise InputError("There is no tract. Add one, or load a protocol.")
        return tuple(choice.tract() for choice in self.tracts)

    def sources(self) -> list[Source]:
        """The scan, the anatomy, the tumor, then every tract's regions."""
        regions = (slot.source for tract in self.tracts for slot in tract.slots)
        return [Source(self.scan_node), Source(self.anatomy), self.tumor, *regions]


def find_owner(scene: Any) -> Node | None:
    """The node that keeps the scene's newest case."""
    nodes = nodes_of_class(scene, "vtkMRMLScriptedModuleNode")
    owners = [node for node in nodes if node.GetModuleName() == _MODULE and node.GetParameter(_PARAMETER)]
    return owners[-1] if owners else None


def add_owner(scene: Any) -> Node:
    """A node for a new case."""
    owner = scene.AddNewNodeByClass("vtkMRMLScriptedModuleNode", OWNER_NAME)
    owner.SetModuleName(_MODULE)
    write_case(owner, Case())
    return owner


def write_case(owner: Node, case: Case) -> None:
    """Nodes are kept as references, which Slicer corrects when it renumbers nodes on loading."""

    def stored(source: Source, key: str) -> str:
        owner.SetNodeReferenceID(f"{_REFERENCE}.{key}", source.node.GetID() if source.node else None)
        return source.segment_id

    def stored_tract(number: int, tract: TractChoice) -> dict[str, Any]:
        slots = [
            {"role": slot.role, "hint": slot.hint, "segment": stored(slot.source, f"{number}.{n}")}
            for n, slot in enumerate(tract.slots)
        ]
        return {"name": tract.name, "hint": tract.hint, "slots": slots}

    stored(Source(case.scan_node), "scan")
    stored(Source(case.anatomy), "anatomy")
    content = {
        "format": CASE_FORMAT,
        "scan_file": case.scan_file,
        "tumor": stored(case.tumor, "tumor"),
        "tracts": [stored_tract(number, tract) for number, tract in enumerate(case.tracts)],
        "settings": case.settings.to_dict(),
        "comparing": case.comparing,
        "comparison": case.comparison.to_dict(),
    }
    owner.SetParameter(_PARAMETER, json.dumps(content))


def read_case(owner: Node) -> Case:
    """What ``write_case`` wrote."""
    try:
        content = json.loads(owner.GetParameter(_PARAMETER))
        if content["format"] not in (1, CASE_FORMAT):
            raise InputError(f"its format is {content['format']}, and this version reads up to {CASE_FORMAT}")
        return _case(owner, content)
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"The scene's plan cannot be read ({error}). Update the extension, or plan again."
        ) from error


def readable_case(scene: Any) -> Case:
    """For other modules: the newest case, or an empty one if it is missing or cannot be read."""
    owner = find_owner(scene)
    try:
        return Case() if owner is None else read_case(owner)
    except InputError:  # the planning module reports that
        return Case()


def _case(owner: Node, content: dict[str, Any]) -> Case:
    def source(key: str, segment_id: str = "") -> Source:
        return Source(owner.GetNodeReference(f"{_REFERENCE}.{key}"), segment_id)

    def tract(number: int, entry: dict[str, Any]) -> TractChoice:
        slots = (
            Slot(slot["role"], source(f"{number}.{n}", slot["segment"]), slot["hint"])
            for n, slot in enumerate(entry["slots"])
        )
        return TractChoice(entry["name"], tuple(slots), entry["hint"])

    return Case(
        source("scan").node,
        content["scan_file"],
        source("tumor", content["tumor"]),
        tuple(tract(number, entry) for number, entry in enumerate(content["tracts"])),
        Settings.from_dict(content["settings"]),
        content["comparing"],
        Comparison.from_dict(content["comparison"]),
        source("anatomy").node,
    )
