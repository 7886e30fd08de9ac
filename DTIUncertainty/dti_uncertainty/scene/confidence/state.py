"""What the module was asked to show. It lives in one node, and so returns with a saved scene."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

from ...model.errors import InputError
from ...model.styles.intervals import (
    DEFAULT_PERCENTAGES,
    DIVISIONS,
    PRESETS,
    IntervalStyle,
    Lens,
    interval_style,
)
from ...model.tracking.confidence import CONFIDENCE_ARRAY
from ..explorer.state import Source
from ..owned import Node, module_node

STATE_FORMAT = 1
MODULE_NAME = "DTIConfidence"
_SWITCHES = ("shown", "contours", "lens_on", "lens_locked")


@dataclass(frozen=True)
class State:
    """``division``, ``percentages`` and ``preset`` were chosen last; ``style`` may have been edited since."""

    fibers: Node | None = None
    score: str = CONFIDENCE_ARRAY
    tumor: Source | None = None
    shown: bool = True
    contours: bool = True
    style: IntervalStyle = field(default_factory=interval_style)
    division: str = DIVISIONS[0]
    percentages: tuple[float, ...] = DEFAULT_PERCENTAGES
    preset: str = PRESETS[0]
    lens: Lens | None = None
    lens_on: bool = False
    lens_locked: bool = False

    @property
    def has_division(self) -> bool:
        """Whether the bounds are still those of ``division``."""
        divided = interval_style(self.division, len(self.style.intervals), self.percentages)
        return divided == self.style.with_preset(PRESETS[0])

    @property
    def has_preset(self) -> bool:
        """Whether the intervals still look as ``preset`` has them."""
        return self.style == self.style.with_preset(self.preset)


def read_state(scene: Any) -> State:
    """The defaults if the scene has no state. Inputs that have left the scene are dropped."""
    node = module_node(scene, MODULE_NAME)
    if node is None or not (text := node.GetParameter("state")):
        return State()
    try:
        return _parsed(node, json.loads(text))
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"The confidence display in this scene cannot be read ({error}). Choose the fibers again."
        ) from error


def state_to_change(scene: Any) -> State:
    """As ``read_state``, but one that cannot be read gives way to the defaults."""
    try:
        return read_state(scene)
    except InputError:
        return State()


def state_node(scene: Any) -> Node:
    """Made if the scene has none."""
    if (node := module_node(scene, MODULE_NAME)) is None:
        node = scene.AddNewNodeByClass("vtkMRMLScriptedModuleNode", "Confidence intervals")
        node.SetModuleName(MODULE_NAME)
    return node


def write_state(scene: Any, state: State) -> None:
    """Nodes are kept as references, which Slicer corrects when it renumbers nodes on loading."""
    node, tumor = state_node(scene), state.tumor or Source(None)
    for role, chosen in (("fibers", state.fibers), ("tumor", tumor.node)):
        node.SetNodeReferenceID(f"input.{role}", chosen.GetID() if chosen else None)
    stored = {
        name: getattr(state, name) for name in (*_SWITCHES, "score", "division", "percentages", "preset")
    }
    stored |= {"format": STATE_FORMAT, "segment": tumor.segment_id, "lens": state.lens and asdict(state.lens)}
    node.SetParameter("state", json.dumps(stored | {"style": json.loads(state.style.to_json())}))


def _parsed(node: Node, stored: dict[str, Any]) -> State:
    if stored["format"] != STATE_FORMAT:
        raise InputError(f"it has format {stored['format']}, and this version reads {STATE_FORMAT}")
    tumor, percentages = node.GetNodeReference("input.tumor"), tuple(stored["percentages"])
    has_tumor = tumor is not None and tumor.GetSegmentation().GetSegment(stored["segment"])
    interval_style(stored["division"], 1, percentages, stored["preset"])  # refuses what is unknown
    return State(
        fibers=node.GetNodeReference("input.fibers"),
        score=str(stored["score"]),
        tumor=Source(tumor, stored["segment"]) if has_tumor else None,
        style=IntervalStyle.from_json(json.dumps(stored["style"]), "Its style"),
        division=stored["division"],
        percentages=percentages,
        preset=stored["preset"],
        lens=Lens(**stored["lens"]) if stored["lens"] else None,
        **{name: bool(stored[name]) for name in _SWITCHES},
    )
