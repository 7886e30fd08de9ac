"""truth.json: a phantom's geometry and true distances, in RAS millimetres."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..model.errors import InputError
from ..model.geometry.region import Sphere
from ..model.scans.phantom import Edema, PhantomBundle, PhantomTumor, Tissue, Truth
from .files import parsing, read_json, reading

FORMAT = 1


def write_truth(truth: Truth, path: Path) -> None:
    """``true_distance_mm`` is that of the first bundle, or null without a tumor."""
    content = {
        "format": FORMAT,
        "version": __version__,
        "true_distance_mm": truth.distances_mm.get(truth.bundles[0].name),
        "bundles": [asdict(bundle) for bundle in truth.bundles],
        "tumor": truth.tumor and asdict(truth.tumor),
        "distances_mm": truth.distances_mm,
    }
    text = json.dumps(content, indent=2, ensure_ascii=False, default=lambda array: array.tolist())
    path.write_text(text + "\n", encoding="utf-8")


def read_truth(path: str | Path) -> Truth:
    """From the file, or the folder that holds it."""
    path = Path(path) / "truth.json" if os.path.isdir(path) else Path(path)  # noqa: PTH112
    with reading(path), parsing("a phantom's truth.json", AttributeError):
        content = read_json(path)
        if content["format"] != FORMAT:
            raise InputError(f"Format {content['format']!r} is not known. Update, or make the phantom again.")
        if not content["bundles"]:
            raise InputError("It holds no bundle. Make the phantom again.")
        tumor = _tumor(content["tumor"]) if content["tumor"] else None
        return Truth(tuple(map(_bundle, content["bundles"])), tumor, dict(content["distances_mm"]))


def _bundle(stored: dict[str, Any]) -> PhantomBundle:
    radius = stored["radius_mm"]
    typed: dict[str, Any] = {
        "radius_mm": tuple(radius) if np.ndim(radius) else radius,
        "tissue": Tissue(**stored["tissue"]),
        "regions_at": tuple(stored["regions_at"]),
    }
    return PhantomBundle(**stored | typed)


def _tumor(stored: dict[str, Any]) -> PhantomTumor:
    edema = stored["edema"]
    typed: dict[str, Any] = {
        "edema": edema and Edema(**edema | {"water": Tissue(**edema["water"])}),
        "lobes": tuple(Sphere(**lobe) for lobe in stored["lobes"]),
        "tissue": Tissue(**stored["tissue"]),
    }
    return PhantomTumor(**stored | typed)
