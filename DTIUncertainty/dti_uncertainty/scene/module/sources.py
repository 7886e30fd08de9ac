"""The kinds of input that a state can declare, beside a plain node: a segment or markup, a slot, a scan."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Any

from ...model.errors import InputError
from ...model.geometry.grid import Volume
from ...model.geometry.region import AnyOf, Region, Tract
from ...model.scans.dwi import DWI
from ..mrml.inputs import (
    TENSOR_CLASS,
    dwi_from_node,
    region_from_markups,
    region_from_segment,
    tensors_from_node,
)
from ..mrml.owned import Node

ROLE_LABELS = {"seed": "Seed", "include": "AND", "exclude": "NOT", "or": "OR"}


@dataclass(frozen=True)
class Source:
    """A node, and one of its segments if it is a segmentation.

    ``node`` is None until one is chosen, and again once it is deleted.
    """

    node: Node | None = None
    segment_id: str = ""

    def present(self) -> "Source | None":
        """This source, or None if its node or its segment is not in the scene."""
        if self.node is None or self.node.GetScene() is None:
            return None
        return (
            self if not self.segment_id or self.node.GetSegmentation().GetSegment(self.segment_id) else None
        )

    def region(self, subject: str) -> Region:
        """The region as it is now, in world space. ``subject`` names it in errors."""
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

    def __post_init__(self) -> None:
        if self.role not in ROLE_LABELS:
            raise InputError(f"there is no kind of region {self.role!r}")


@dataclass(frozen=True)
class Scan:
    """A chosen scan: ``scan_node`` or, without one, ``scan_file``. A state with a scan derives from this."""

    scan_node: Node | None = None
    scan_file: str = ""

    @property
    def has_scan(self) -> bool:
        """Whether a node or a file is chosen."""
        return self.scan_node is not None or bool(self.scan_file)

    def chosen_scan(self) -> "Scan":
        """The scan alone, without the other fields of a state."""
        return Scan(self.scan_node, self.scan_file)

    def scan(self) -> DWI | Volume | Path:
        """What the worker takes as a scan: a copy of the node's signal or tensors, or the file's path."""
        if not self.has_scan:
            raise InputError("No scan is chosen. Choose a diffusion-weighted volume or a file.")
        if (node := self.scan_node) is None:
            return Path(self.scan_file)
        return tensors_from_node(node) if node.IsA(TENSOR_CLASS) else dwi_from_node(node)


def by_role(regions: Iterable[tuple[str, Region]]) -> dict[str, tuple[Region, ...]]:
    """The seed, include and exclude regions. One of the role "or" is an alternative to the one before it."""
    terms: list[tuple[str, list[Region]]] = []
    for role, region in regions:
        if role == "or" and terms:
            terms[-1][1].append(region)
        else:
            terms.append((role, [region]))
    joined = [(role, parts[0] if len(parts) == 1 else AnyOf(tuple(parts))) for role, parts in terms]
    return {role: tuple(region for own, region in joined if own == role) for role in ROLE_LABELS}


def tract_through(name: str, regions: Iterable[tuple[str, Region]]) -> Tract:
    """The tract that has these regions, each with its role. The first is the seed."""
    sorted_out = by_role(regions)
    return Tract(name, sorted_out["seed"][0], sorted_out["include"], sorted_out["exclude"])


def nodes_in(value: Any) -> Iterator[Node]:
    """Every node that a value is or holds, in sources, slots, scans, tuples and lists."""
    if hasattr(value, "GetID"):
        yield value
    elif isinstance(value, tuple | list) or is_dataclass(value):
        for part in value if isinstance(value, tuple | list) else vars(value).values():
            yield from nodes_in(part)
