"""How a fiber steps and where it stops: their part of ``Settings``."""

from dataclasses import dataclass

from .declared import Declared


@dataclass(frozen=True, kw_only=True)
class RuleSettings(Declared):
    """How a fiber steps and where it stops."""
