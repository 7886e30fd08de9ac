"""What the user has chosen in the section."""

import math
import re
from dataclasses import dataclass, field
from typing import Annotated, Any, Self

from ...model.analysis.profile import TENSOR_MEASURES
from ...model.errors import InputError
from ...model.tracking.settings import TRACKING_METHODS
from ..module.sources import Scan, Source
from ..module.state import Input, ModuleState, stored_source


def voxel_sizes(text: str) -> list[float]:
    """In mm, each once and rising. A comma between digits is refused: it may be a decimal comma.

    >>> voxel_sizes("3, 2.5 mm; 3")
    [2.5, 3.0]
    """
    words = re.findall(r"[^\s,;]+", text.lower().replace("mm", " "))
    try:
        sizes = sorted({float(word) for word in words})
    except ValueError:
        sizes = [math.nan]
    if re.search(r"\d,\d|_", text) or not all(0 < size < math.inf for size in sizes):
        raise InputError(
            f"'{text}' is not a list of voxel sizes. Write them in mm with decimal points and spaces, "
            "such as 2.5, 3."
        )
    return sizes


def _sizes_or_text(state: "State") -> tuple[float, ...] | str:
    try:
        return tuple(voxel_sizes(state.voxel_sizes))
    except InputError:
        return state.voxel_sizes


@dataclass(frozen=True)
class State(ModuleState):
    """``scans`` follow the protocol's own scan; each is a node or a file, or neither once it is deleted.

    ``tumor`` goes with a protocol file. ``voxel_sizes`` is as typed. ``tract`` counts from 0.
    """

    MODULE, TITLE = "DTIBundleAnalysis.variants", "Comparison"

    from_file: bool = False
    protocol_file: str = ""
    tumor: Source = field(default_factory=Source)
    scans: tuple[Scan, ...] = ()
    register: Annotated[
        bool, Input("registration", value=lambda state: state.register or not state.scans)
    ] = True
    methods: Annotated[tuple[str, ...], Input("methods")] = ()
    voxel_sizes: Annotated[str, Input("voxel sizes", value=_sizes_or_text)] = ""
    tract: int = 0
    measure: str = "fa"

    @classmethod
    def upgraded(cls, stored: dict[str, Any]) -> dict[str, Any]:
        scans = [{"scan_node": f"input.scan{n}", "scan_file": f} for n, f in enumerate(stored["scan_files"])]
        return {"scans": scans, "tumor": stored_source("input.tumor", stored["tumor_segment"])}

    def checked(self) -> Self:
        if not set(self.methods) <= set(TRACKING_METHODS) or self.measure not in TENSOR_MEASURES:
            raise InputError("it names a method or a measure that this version lacks")
        return self
