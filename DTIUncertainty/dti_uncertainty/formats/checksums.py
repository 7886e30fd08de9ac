"""Checksums, by which a changed result folder is known. They guard against slips, not against forgery."""

import json
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ..model.files.fingerprint import checksum

_FIGURES = "result.json"


def result_checksums(result: Mapping[str, Any], folder: Path, names: Iterable[str]) -> dict[str, str]:
    """Return a checksum for each named file, and one for the figures and settings in result.json."""
    figures = [result[key] for key in ("method", "tumor", "anatomy", "warnings", "tracts")]
    figures += [result["settings"][key] for key in ("margin_level", "allowance")]
    figures += [result[key] for key in ("resection", "compartments", "trajectories") if key in result]
    sums = {name: checksum(folder / name) for name in names if name != _FIGURES}
    return sums | {_FIGURES: f"{zlib.crc32(json.dumps(figures, sort_keys=True).encode()):08x}"}
