"""ConTrack: many paths between two regions are drawn and scored, and the best are kept."""

from dataclasses import dataclass

from ..declared import Declared, setting
from ..errors import Notice
from .record import Method

_CAUTION = (
    "ConTrack looks for the best paths between two regions, and can find some where no tract runs. Its "
    "paths are no evidence of an intact tract, and its map is fiber-centric: it ranks paths by "
    "score, and is no share of realizations. The best paths run in the tract's core, so their distance "
    "can be far too large. A share of 1 keeps every path, and shows how wide they spread."
)
METHOD = Method(
    "contrack",
    "ConTrack",
    has_realizations=True,
    keeps_best_paths=True,
    warnings=(Notice("paths-not-evidence", _CAUTION),),
)


@dataclass(frozen=True, kw_only=True)
class ConTrackSettings(Declared):
    """The settings that only this method uses."""

    # fmt: off
    best_share: float = setting(
        0.02, METHOD.name, "Share of paths kept", "--best-share",
        "Of the paths that reach the target in a realization, the best-scoring share is kept.",
        low=0.001, high=1)
    turn_spread: float = setting(
        14.0, METHOD.name, "Turn spread", "--turn-spread",
        "How far a path is expected to turn from one step to the next.", unit="degrees", low=4, high=90)
    length_penalty: float = setting(
        2.0, METHOD.name, "Length penalty", "--length-penalty",
        "Taken off a path's log score. Higher favours shorter paths.", unit="per mm", low=0, high=10)
    # fmt: on
