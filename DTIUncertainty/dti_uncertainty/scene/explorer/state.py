"""What the explorer was asked to show. It lives in one node, and so returns with a saved scene."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from ...measure.exploration import ExplorerSettings
from ..module.sources import Source
from ..module.state import ModuleState, stored_source


@dataclass(frozen=True)
class State(ModuleState):
    """``others`` are further segmentations of the tumor. ``shown`` numbers the finding seen in 3D."""

    MODULE, TITLE = "DTITumorDistance", "Tumor distance explorer"

    tumor: Source | None = None
    others: tuple[Source, ...] = ()
    tract: Source | None = None
    shown: int = 0
    settings: ExplorerSettings = field(default_factory=ExplorerSettings)

    @property
    def tumors(self) -> list[Source]:
        """Every segmentation once, the main one first."""
        return list(dict.fromkeys(filter(None, (self.tumor, *self.others))))

    @classmethod
    def upgraded(cls, stored: dict[str, Any]) -> dict[str, Any]:
        sources = {name: stored_source(f"input.{name}", key) for name, key in stored["segments"].items()}
        return {
            "tumor": sources.pop("tumor", None),
            "tract": sources.pop("tract", None),
            "others": [*sources.values()],
        }

    def checked(self) -> Self:
        """The state without the inputs that have left the scene."""
        tumor, tract, *others = (
            source and source.present() for source in (self.tumor, self.tract, *self.others)
        )
        return replace(self, tumor=tumor, tract=tract, others=tuple(filter(None, others)))


def explore(scene: Any, tract: Source, tumor: Source | None) -> None:
    """Choose a tract and, unless it is None, a tumor. The explorer measures them when it is entered."""
    state = State.in_scene(scene)
    if tumor not in (None, state.tumor):
        state = replace(state, tumor=tumor, others=(), shown=0)
    replace(state, tract=tract).put(scene)
