"""Bayesian tracking: each step is drawn from the posterior of the voxel's direction."""

from dataclasses import dataclass

from ..declared import Declared, setting
from .record import Method

METHOD = Method("bayesian", "Bayesian tracking", needs_signal=True, has_realizations=True)


@dataclass(frozen=True, kw_only=True)
class BayesianSettings(Declared):
    """The settings that only this method uses."""

    # fmt: off
    prior_power: float = setting(
        1.0, METHOD.name, "Prior power", "--prior-power",
        "The prior is the cosine of the turn to this power. Higher gives straighter fibers.", low=0, high=50)
    # fmt: on
