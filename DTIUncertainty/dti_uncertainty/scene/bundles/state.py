"""What the user has chosen in the bundle analysis, and which result depends on what."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Self

from ...model.analysis.boundary import BOUNDARY_METHODS, BoundarySettings
from ...model.analysis.profile import ProfileSettings
from ...model.errors import InputError
from ...model.tracking.settings import Settings
from ..module.marks import values_mark
from ..module.sources import Scan, Slot, Source
from ..module.state import Input, ModuleState, stored_source
from ..mrml.owned import Node

SCAN_SETTINGS = ("fit_method", "realizations", "random_seed")
"""The fields of ``Settings`` that boundaries and profiles use."""

_OF_SCAN = (*BOUNDARY_METHODS, "profile")


@dataclass(frozen=True)
class State(Scan, ModuleState):
    """``other`` is the bundle whose profile is laid over that of ``fibers``; ``plane`` counts from 0.

    A ``spacing_mm`` of 0 leaves the fibers' points as they are.
    """

    MODULE, TITLE = "DTIBundleAnalysis", "Bundle analysis"

    scan_node: Annotated[Node | None, Input("scan", _OF_SCAN, value=Scan.chosen_scan)] = None
    fibers: Annotated[Node | None, Input("fibers", ("edit", "centerline", *_OF_SCAN))] = None
    other: Annotated[Node | None, Input("other side", ("profile",))] = None
    scalars: Annotated[Node | None, Input("scalar volume", ("profile",))] = None
    regions: tuple[Slot, ...] = ()
    crop: tuple[Source, ...] = ()
    orient: bool = True
    drop_strays: bool = False
    spacing_mm: float = 0.0
    method: str = BOUNDARY_METHODS[0]
    spread: bool = False
    measure: str = "fa"
    plane: int = 0
    see_through: bool = False
    settings: Settings = field(default_factory=Settings)
    boundary: BoundarySettings = field(default_factory=BoundarySettings)
    profile: ProfileSettings = field(default_factory=ProfileSettings)

    def boundary_groups(self, method: str) -> list[str]:
        """The groups of ``BoundarySettings`` that have a say in a method's boundary."""
        return [method, "spread"] if method == "min-cut" and self.spread else [method]

    def inputs(self, key: str) -> dict[str, Any]:
        """The declared inputs, and just those regions and settings that the result ``key`` uses."""
        inputs, settings = super().inputs(key), self.settings
        if key == "edit":
            roles = values_mark([slot.role for slot in self.regions])
            inputs["regions"] = [roles, *(slot.source for slot in self.regions), *self.crop]
            inputs["settings"] = values_mark(self.orient, self.drop_strays, self.spacing_mm)
        elif key in BOUNDARY_METHODS:
            groups = self.boundary_groups(key)
            own = [getattr(self.boundary, entry.name) for entry in BoundarySettings.declarations(*groups)]
            seed = settings.random_seed if "spread" in groups else None
            inputs["settings"] = values_mark(own, settings.fit_method, seed)
        elif key == "profile":
            inputs["settings"] = values_mark(
                self.profile.to_dict(), [getattr(settings, n) for n in SCAN_SETTINGS]
            )
        return inputs

    @classmethod
    def upgraded(cls, stored: dict[str, Any]) -> dict[str, Any]:
        nodes = {name: f"input.{name}" for name in ("scan_node", "fibers", "other", "scalars")}
        regions = [
            {"role": role, "source": stored_source(f"input.region{n}", key)}
            for n, (role, key) in enumerate(stored["regions"])
        ]
        crop = [stored_source(f"input.crop{n}", key) for n, key in enumerate(stored["crop"])]
        return nodes | {"regions": regions, "crop": crop}

    def checked(self) -> Self:
        if self.method not in BOUNDARY_METHODS:
            raise InputError("it names a method that this version lacks")
        return self
