"""The settings of the validation study."""

from dataclasses import dataclass

from ..declared import Declared, setting


@dataclass(frozen=True, kw_only=True)
class StudySettings(Declared):
    """The size and seed of the validation study."""

    # fmt: off
    cases: int = setting(
        416, "study", "Cases", "--cases",
        "Number of phantoms. Fewer give the first of the same series.", low=1, high=100_000)
    random_seed: int = setting(
        20261225, "study", "Random seed", "--random-seed",
        "Chooses the series of phantoms.", low=0, high=2**31 - 1)
    realizations: int = setting(
        50, "study", "Realizations", "--realizations",
        "Of each plan. Its other settings are the defaults.", low=1, high=100_000)
    processes: int = setting(
        0, "machine", "Processes", "--processes",
        "0 uses every core. Results do not depend on it.", low=0, high=60)
    # fmt: on
