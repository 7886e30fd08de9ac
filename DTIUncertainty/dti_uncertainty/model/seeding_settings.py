"""Where fibers start: their part of ``Settings``."""

from dataclasses import dataclass

from .declared import Declared


@dataclass(frozen=True, kw_only=True)
class SeedingSettings(Declared):
    """Where fibers start."""
