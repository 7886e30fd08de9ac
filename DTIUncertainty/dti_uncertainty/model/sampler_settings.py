"""The methods that draw a direction at each step: their part of ``Settings``."""

from dataclasses import dataclass

from .declared import Declared, setting


@dataclass(frozen=True, kw_only=True)
class SamplerSettings(Declared):
    """The methods that draw a direction at each step."""

    # fmt: off
    prior_power: float = setting(
        1.0, "bayesian", "Prior power", "--prior-power",
        "The prior is the cosine of the turn to this power. Higher gives straighter fibers.", low=0, high=50)
    best_share: float = setting(
        0.02, "contrack", "Share of paths kept", "--best-share",
        "Of the paths that reach the target in a realization, the best-scoring share is kept.",
        low=0.001, high=1)
    turn_spread: float = setting(
        14.0, "contrack", "Turn spread", "--turn-spread",
        "How far a path is expected to turn from one step to the next.", unit="degrees", low=4, high=90)
    length_penalty: float = setting(
        2.0, "contrack", "Length penalty", "--length-penalty",
        "Taken off a path's log score. Higher favours shorter paths.", unit="per mm", low=0, high=10)
    # fmt: on
