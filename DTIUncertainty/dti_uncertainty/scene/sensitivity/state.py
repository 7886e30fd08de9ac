"""What the user has chosen in the section."""

from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Self

import numpy as np

from ...display.threshold_colours import AXES, COLOUR_MAPS_1D, COLOUR_MAPS_2D
from ...model.analysis.sensitivity import SensitivitySettings
from ...model.declared import Declared, setting
from ...model.errors import InputError
from ..module.marks import values_mark
from ..module.sources import Source
from ..module.state import Input, ModuleState, stored_source
from ..mrml.owned import Node
from .selection import Selection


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


def _range_mark(state: "State") -> np.ndarray:
    return values_mark(state.plane.anisotropy, *map(list, state.plane.axes()))


@dataclass(frozen=True)
class State(ModuleState):
    """``marker`` is the markup that picks a fiber point, and ``point`` the row that it picked."""

    MODULE, TITLE = "DTITracking.sensitivity", "Threshold sensitivity"

    plane: Annotated[SensitivitySettings, Input("range of thresholds", value=_range_mark)] = field(
        default_factory=SensitivitySettings
    )
    tumor: Annotated[Source, Input("tumor")] = field(default_factory=Source)
    selection: Selection = field(default_factory=Selection)
    style: ThresholdStyle = field(default_factory=ThresholdStyle)
    overlay: str = "distance_mm"
    opacity: float = 0.8
    cumulative: bool = False
    shown: bool = True
    marker: Node | None = None
    point: int | None = None

    @classmethod
    def upgraded(cls, stored: dict[str, Any]) -> dict[str, Any]:
        selection = {"low": stored["selection"][:2], "high": stored["selection"][2:]}
        tumor = stored_source("input.tumor", stored["tumor_segment"])
        return {"tumor": tumor, "marker": "input.marker", "selection": selection}

    def checked(self) -> Self:
        selection = Selection.between(self.selection.low, self.selection.high)
        if min(*selection.low, self.point or 0) < 0:
            raise InputError("its selection lies outside the plane")
        return replace(self, selection=selection, opacity=min(max(self.opacity, 0), 1))
