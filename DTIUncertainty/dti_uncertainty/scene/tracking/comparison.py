"""The last comparison of two bundles. It is shown for as long as both stay as they were."""

import json
from dataclasses import dataclass

import numpy as np

from ...model.analysis.boundary import BoundaryComparison
from ...model.errors import InputError
from ..module.marks import changed_inputs, fibers_mark
from ..mrml.owned import Node
from .entry import Entry

_SIDES = ("first", "second")


@dataclass(frozen=True, eq=False)
class Pair:
    """Two bundles, and their marks at the time of asking."""

    entries: list[Entry]
    marks: list[list[float]]

    @classmethod
    def of(cls, entries: list[Entry]) -> "Pair":
        """The pair of exactly two bundles, with their marks as they are now."""
        if len(entries) != 2:
            raise InputError("Select two bundles in the list to compare them.")
        return cls(entries, [fibers_mark(entry.fibers).tolist() for entry in entries])


def write_comparison(owner: Node, pair: Pair, compared: BoundaryComparison) -> None:
    """Store the comparison of two bundles in place of the last."""
    for side, entry in zip(_SIDES, pair.entries, strict=True):
        owner.SetNodeReferenceID(f"compared.{side}", entry.holder.GetID())
    figures = {name: float(value) for name, value in vars(compared).items()}
    owner.SetParameter("comparison", json.dumps({"marks": pair.marks, "figures": figures}))


def comparison_lines(owner: Node) -> list[str]:
    """The stored comparison in sentences, or why it no longer holds. Empty without one."""
    entries = [Entry(node) for side in _SIDES if (node := owner.GetNodeReference(f"compared.{side}"))]
    if len(entries) != 2:
        return []
    try:
        stored = json.loads(owner.GetParameter("comparison"))
        compared = BoundaryComparison(**stored["figures"])
        before = dict(zip(_SIDES, map(np.array, stored["marks"]), strict=True))
    except (ValueError, LookupError, TypeError):
        return ["The stored comparison cannot be read. Compare again."]
    if changed_inputs(before, {side: e.fibers for side, e in zip(_SIDES, entries, strict=True)}):
        return ["A compared bundle has changed since. Compare again."]
    volumes = compared.first_volume_mm3, compared.second_volume_mm3
    lines = [
        f"{entry.name}: {entry.count_text()}; sheath {volume / 1000:.2f} ml"
        for entry, volume in zip(entries, volumes, strict=True)
    ]
    return [
        *lines,
        f"Dice {compared.dice:.2f}. The second sheath has {volumes[1] / volumes[0]:.2f} times the first's "
        "volume. A sheath grows with the number of fibers.",
    ]
