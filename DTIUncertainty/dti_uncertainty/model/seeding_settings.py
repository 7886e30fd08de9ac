"""Where fibers start: their part of ``Settings``."""

from dataclasses import dataclass

from .declared import Declared, validated_setting


@dataclass(frozen=True, kw_only=True)
class SeedingSettings(Declared):
    """Where fibers start."""

    # fmt: off
    seeding: str = validated_setting(
        "region", "seeding", "Seeding", "--seeding",
        "Start in the seed region; or in the whole brain, keeping the fibers that pass it (robust); or only "
        "around such fibers (quick).", choices=("region", "robust", "quick"))
    seed_placement: str = validated_setting(
        "even", "seeding", "Seed placement", "--seed-placement",
        "On a lattice, or at random with the same density.", choices=("even", "random"))
    # fmt: on
