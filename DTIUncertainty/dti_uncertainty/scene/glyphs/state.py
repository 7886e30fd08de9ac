"""What the user has chosen in the maps and glyphs module."""

from dataclasses import dataclass, field
from typing import Any, Self

from ...model.errors import InputError
from ...model.styles.glyphs import GlyphSettings
from ...model.styles.maps import MAP_TITLES
from ...model.tracking.settings import Settings
from ..module.sources import Scan, Source
from ..module.state import ModuleState, stored_source


@dataclass(frozen=True)
class State(Scan, ModuleState):
    """``map`` is '' for none. Glyphs lie on the slice view whose layout name is ``view``; with '', in 3D."""

    MODULE, TITLE = "DTIGlyphs", "Maps and glyphs"

    map: str = "colour_fa"
    showing: bool = False
    view: str = "Red"
    region: Source = field(default_factory=Source)
    style: GlyphSettings = field(default_factory=GlyphSettings)
    settings: Settings = field(default_factory=Settings)

    @classmethod
    def upgraded(cls, stored: dict[str, Any]) -> dict[str, Any]:
        return {"scan_node": "input.scan", "region": stored_source("input.region", stored["segment"])}

    def checked(self) -> Self:
        if self.map not in ("", *MAP_TITLES):
            raise InputError("it names a map that this version lacks")
        return self
