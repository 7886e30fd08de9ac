"""What the user has chosen in the section, and how a node of its own keeps it."""

from dataclasses import dataclass, field

from ...display.threshold_colours import AXES, COLOUR_MAPS_1D, COLOUR_MAPS_2D
from ...model.analysis.sensitivity import SensitivitySettings
from ...model.declared import Declared, setting
from ..owned import Node
from ..planning.case import Source
from ..state_node import reading_stored, stored_input, write_stored
from .selection import Selection

STATE_FORMAT = 1
MODULE = "DTITracking.sensitivity"


@dataclass(frozen=True, kw_only=True)
class ThresholdStyle(Declared):
    """How the fibers show their points' thresholds."""

    # fmt: off
    colour_map: str = setting(
        COLOUR_MAPS_1D[0], "style", "Colour map", "--colour-map",
        "The first three show one threshold, and the last two both.", choices=COLOUR_MAPS_1D + COLOUR_MAPS_2D)
    colour_axis: str = setting(
        AXES[0], "style", "Colour by", "--colour-axis",
        "The threshold that the colour shows.", choices=AXES)
    radius_axis: str = setting(
        "none", "style", "Tube radius by", "--radius-axis",
        "Tubes are thin where this threshold cuts them off first.", choices=("none", *AXES))
    # fmt: on


@dataclass(frozen=True)
class Choices:
    """``marker`` is the markup that picks a fiber point, and ``point`` the row that it picked."""

    plane: SensitivitySettings = field(default_factory=SensitivitySettings)
    tumor: Source = field(default_factory=Source)
    selection: Selection = field(default_factory=Selection)
    style: ThresholdStyle = field(default_factory=ThresholdStyle)
    overlay: str = "distance_mm"
    opacity: float = 0.8
    cumulative: bool = False
    shown: bool = True
    marker: Node | None = None
    point: int | None = None


def write_choices(owner: Node, choices: Choices) -> None:
    """Replace the owner's."""
    stored = {
        "plane": choices.plane.to_dict(),
        "tumor_segment": choices.tumor.segment_id,
        "selection": [*choices.selection.low, *choices.selection.high],
        "style": choices.style.to_dict(),
        **{name: getattr(choices, name) for name in ("overlay", "opacity", "cumulative", "shown", "point")},
    }
    write_stored(owner, STATE_FORMAT, stored, {"tumor": choices.tumor.node, "marker": choices.marker})


def read_choices(owner: Node) -> Choices:
    """Nodes that have left the scene are None."""
    with reading_stored(owner, STATE_FORMAT) as stored:
        left, bottom, right, top = (max(int(number), 0) for number in stored["selection"])
        return Choices(
            SensitivitySettings.from_dict(stored["plane"]),
            Source(stored_input(owner, "tumor"), str(stored["tumor_segment"])),
            Selection.between((left, bottom), (right, top)),
            ThresholdStyle.from_dict(stored["style"]),
            str(stored["overlay"]),
            min(max(float(stored["opacity"]), 0), 1),
            bool(stored["cumulative"]),
            bool(stored["shown"]),
            stored_input(owner, "marker"),
            None if stored["point"] is None else max(int(stored["point"]), 0),
        )
