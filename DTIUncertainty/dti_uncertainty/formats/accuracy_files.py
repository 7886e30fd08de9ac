"""accuracy.json and accuracy.csv."""

import json
from pathlib import Path

import numpy as np

from .. import __version__
from ..model.scans.phantom import Accuracy

FORMAT = 1
_COLUMNS = ("position_mm", "fibers", "fibers_outside", "backbone_mm", "border_mm", "uncovered_mm")


def write_accuracy(result: Accuracy, folder: Path) -> None:
    """Write the summary as JSON, and a CSV row per place along the bundle, empty where there is no value."""
    summary = {
        "format": FORMAT,
        "version": __version__,
        "bundle": result.bundle,
        "fibers": result.fiber_count,
        "seed_position_mm": result.seed_position_mm,
        "fibers_inside_at_seed": len(result.leaving_mm),
        "fibers_leaving": int(np.isfinite(result.leaving_mm).sum()),
        "length_to_leaving_mm": {
            name: result.length_to_leaving_mm(share)
            for name, share in (("first", 0), ("tenth", 0.1), ("half", 0.5))
        },
        "reached_share": result.reached_share,
        "margin_mm": result.margin_mm,
    }
    text = json.dumps(summary, indent=2, ensure_ascii=False)
    (folder / "accuracy.json").write_text(text + "\n", encoding="utf-8")
    table = np.column_stack([getattr(result, name) for name in _COLUMNS]).round(2)
    rows = [",".join("" if np.isnan(value) else f"{value:g}" for value in row) for row in table]
    (folder / "accuracy.csv").write_text("\n".join([",".join(_COLUMNS), *rows, ""]), encoding="utf-8")
