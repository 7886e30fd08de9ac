"""Profiles as one table, with a row per bundle and plane."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ..model.analysis.profile import TENSOR_MEASURES, Profile
from .atomic import file_stems
from .csv_table import write_csv

FORMAT = 1


def write_profiles(profiles: Sequence[Profile], path: Path) -> None:
    """Write the profiles as CSV. Diffusivities are in mm²/s, and a missing value is an empty cell."""
    keys = list(dict.fromkeys(key for profile in profiles for key in profile.measures))
    stems = dict(zip(keys, file_stems(keys), strict=True))
    rows = [row for profile in profiles for row in _rows(profile, stems)]
    write_csv(path, list(dict.fromkeys(column for row in rows for column in row)), rows, FORMAT)


def _rows(profile: Profile, stems: dict[str, str]) -> Iterator[dict[str, object]]:
    numbers = {"position_mm": profile.positions_mm, "fiber_count": profile.fiber_counts}
    missing = np.full(len(profile.positions_mm), np.nan)
    for key, measure in profile.measures.items():
        columns = {"mean": measure.mean, "min": measure.minimum, "max": measure.maximum, "sd": measure.sd}
        if key in TENSOR_MEASURES:
            columns["ci_low"] = missing if measure.low is None else measure.low
            columns["ci_high"] = missing if measure.high is None else measure.high
        else:
            columns["fibers"] = measure.counts
        numbers |= {f"{stems[key]}_{column}": values for column, values in columns.items()}
    numbers |= {f"centre_{axis}_mm": values for axis, values in zip("ras", profile.centres.T, strict=True)}
    numbers["diverging"] = profile.diverging.astype(int)
    for plane in range(len(missing)):
        yield {
            "bundle": profile.name,
            "side": profile.side,
            **{column: a[plane] for column, a in numbers.items()},
            "from_end": profile.ends[0],
            "to_end": profile.ends[1],
            "confidence": profile.confidence,
            "warnings": " ".join(dict.fromkeys(notice.code for notice in profile.warnings)),
        }
