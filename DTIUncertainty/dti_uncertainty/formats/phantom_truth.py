"""truth.json: a phantom's geometry and true distances, in RAS millimetres."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from ..model.errors import InputError
from ..model.geometry.bundle import Bundle
from ..model.geometry.region import Sphere
from ..model.scans.patient import Warp
from ..model.scans.phantom import Edema, PhantomBundle, PhantomTumor, Strands, Tissue, Truth
from .fibers import read_fibers, write_fibers
from .files import parsing, read_json, reading

FORMAT, FORMAT_WITH_STRANDS = 1, 2
_LINES = "true-bundle-{}.tck"


def write_truth(truth: Truth, path: Path) -> None:
    """``true_distance_mm`` is that of the first bundle, or null without a tumor.

    The lines of any strands go into files beside it, numbered in their order.
    """
    content: dict[str, Any] = {
        "format": FORMAT,
        "version": __version__,
        "true_distance_mm": truth.first_distance_mm,
        "bundles": [asdict(bundle) for bundle in truth.bundles],
        "tumor": truth.tumor and asdict(truth.tumor),
        "distances_mm": truth.distances_mm,
    }
    if truth.strands:
        content |= {"format": FORMAT_WITH_STRANDS, "warp": truth.warp and asdict(truth.warp), "strands": []}
    for number, bundle in enumerate(truth.strands, 1):
        write_fibers(Bundle.from_fibers(bundle.lines), path.with_name(_LINES.format(number)))
        content["strands"].append(
            vars(bundle) | {"lines": _LINES.format(number), "tissue": asdict(bundle.tissue)}
        )
    text = json.dumps(content, indent=2, ensure_ascii=False, default=lambda array: array.tolist())
    path.write_text(text + "\n", encoding="utf-8")


def read_truth(path: str | Path) -> Truth:
    """From the file, or the folder that holds it."""
    path = Path(path) / "truth.json" if os.path.isdir(path) else Path(path)  # noqa: PTH112
    with reading(path), parsing("a phantom's truth.json", AttributeError):
        content = read_json(path)
        if content["format"] not in (FORMAT, FORMAT_WITH_STRANDS):
            raise InputError(f"Format {content['format']!r} is not known. Update, or make the phantom again.")
        strands = tuple(
            _strands(stored, path.with_name(_LINES.format(number)))
            for number, stored in enumerate(content.get("strands", ()), 1)
        )
        if not content["bundles"] and not strands:
            raise InputError("It holds no bundle. Make the phantom again.")
        tumor = _tumor(content["tumor"]) if content["tumor"] else None
        arrays = {name: np.array(values, float) for name, values in (content.get("warp") or {}).items()}
        bundles, warp = tuple(map(_bundle, content["bundles"])), Warp(**arrays) if arrays else None
        return Truth(bundles, tumor, dict(content["distances_mm"]), strands, warp)


def _strands(stored: dict[str, Any], lines: Path) -> Strands:
    typed: dict[str, Any] = {"lines": tuple(read_fibers(lines)[0]), "tissue": Tissue(**stored["tissue"])}
    return Strands(**stored | typed)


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
