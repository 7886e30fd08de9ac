"""The resection map, the trajectories and the other side in result.json, and the names of their files."""

from typing import Any

import numpy as np

from ..model.plans.results import Plan
from ..model.plans.surgical import ClearPart, OtherSide, Paired, PathClearance, Resection
from ..model.plans.surgical_wording import (
    NOT_CONSIDERED,
    other_side_sentences,
    resection_sentences,
    trajectory_sentences,
)

FILE_PATTERNS = (
    *(f"plan.{kind}.nii.gz" for kind in ("resection-map", "clear-*mm", "rest-*mm", "compartment-*")),
    "plan.trajectory-*.approaches.vtp",
)
_CURVE_STEP = 5  # of the measured depths, so about one in each millimetre


def resection_file(kind: str, compartment: int = 0, clearance_mm: float | None = None) -> str:
    """Return the file of a "tumor", "resection-map", "clear" or "rest". Compartments count from 1.

    >>> resection_file("clear", 0, 5), resection_file("resection-map", 2)
    ('plan.clear-5mm.nii.gz', 'plan.compartment-2.resection-map.nii.gz')
    """
    owner = f"compartment-{compartment}." if compartment else ""
    return f"plan.{owner}{kind}{'' if clearance_mm is None else f'-{clearance_mm:.12g}mm'}.nii.gz"


def approaches_file(number: int) -> str:
    """Return the file of the brain's surface for a trajectory. They count from 1."""
    return f"plan.trajectory-{number}.approaches.vtp"


def surgical_entries(plan: Plan) -> dict[str, Any]:
    """Return the keys "resection", "resection_map", "compartments" and "trajectories"."""
    return {
        "resection": _levels(plan.resection, 0) if plan.resection else [],
        "resection_map": plan.resection and _map(plan.resection, 0),
        "compartments": [_compartment(plan, one, n) for n, one in enumerate(plan.compartment_resections, 1)],
        "trajectories": [_trajectory(path, number) for number, path in enumerate(plan.trajectories, 1)],
    }


def _map(resection: Resection, compartment: int) -> dict[str, Any]:
    return {
        "file": resection_file("resection-map", compartment),
        "answer": " ".join(resection_sentences(resection)),
        "tracts_without_bound": resection.unbounded,
    }


def _levels(resection: Resection, compartment: int) -> list[dict[str, Any]]:
    def level(part: ClearPart) -> dict[str, Any]:
        figures = ("clearance_mm", "clear_ml", "clear_share", "near_ml", "unknown_ml")
        return {key: rounded(getattr(part, key)) for key in figures} | {
            "status": "unknown" if part.unknown_ml else "ok",
            "limited_by": part.tract and {"tract": part.tract, "parts": part.parts},
            "files": {
                kind: resection_file(kind, compartment, part.clearance_mm) for kind in ("clear", "rest")
            },
        }

    return list(map(level, resection.levels))


def _compartment(plan: Plan, resection: Resection, number: int) -> dict[str, Any]:
    tracts = [
        {
            "name": bound.name,
            "lower_bound": rounded(bound.lower_bound),
            "parts": [
                {"name": part.name, "lower_bound": rounded(distance)}
                for part, distance in zip(
                    tract.whole.parts if tract.whole else (), bound.parts_mm, strict=False
                )
            ],
        }
        for tract, bound in zip(plan.tracts, resection.bounds, strict=True)
    ]
    return {
        "name": resection.name,
        "volume_ml": rounded(resection.volume_ml),
        "file": resection_file("tumor", number),
        "resection": _levels(resection, number),
        "resection_map": _map(resection, number),
        "tracts": tracts,
    }


def _trajectory(path: PathClearance, number: int) -> dict[str, Any]:
    trajectory = path.trajectory
    rows = np.unique(np.r_[0 : len(path.depths_mm) : _CURVE_STEP, len(path.depths_mm) - 1])
    return {
        "name": trajectory.name,
        "entry": trajectory.entry,
        "target": trajectory.target,
        "radius_mm": trajectory.radius_mm,
        "length_mm": rounded(trajectory.length_mm),
        "lower_bound": rounded(path.lower_bound),
        "answer": " ".join([*trajectory_sentences(path), NOT_CONSIDERED]),
        "warnings": [{"code": notice.code, "message": notice.message} for notice in path.warnings],
        "depths_mm": _values(path.depths_mm[rows]),
        "tracts": [
            {
                "name": tract.name,
                "lower_bound": rounded(tract.lower_bound),
                "depth_mm": rounded(tract.depth_mm),
                "parts": tract.parts,
                "curve_mm": None if tract.curve_mm is None else _values(tract.curve_mm[rows]),
            }
            for tract in path.tracts
        ],
        "approaches": path.approaches and approaches_file(number),
    }


def other_side_entry(side: OtherSide) -> dict[str, Any]:
    """Return a tract's "other_side"."""

    def paired(pair: Paired | None) -> dict[str, Any] | None:
        if pair is None:
            return None
        return {
            "own": rounded(pair.own),
            "twin": rounded(pair.twin),
            "own_profile": _values(pair.own_profile),
            "twin_profile": _values(pair.twin_profile),
        }

    return {
        "twin": side.twin,
        "part": side.part,
        "reason": side.reason or None,
        "answer": " ".join(other_side_sentences(side)),
        "inside_share": rounded(side.inside_share),
        "shift_mm": rounded(side.shift_mm),
        "shift": _values(side.shift),
        "away_mm": rounded(side.away_mm),
        "elsewhere_mm": rounded(side.elsewhere_mm),
        "level_mm": _values(side.level_mm),
        "positions_mm": _values(side.positions_mm),
        "fa": paired(side.fa),
        "md": paired(side.md),
        "volume": paired(side.volume),
    }


def _values(values: Any) -> list[float | None] | None:
    return None if values is None else list(map(rounded, values))


def rounded(value: float | None) -> float | None:
    """Return the value to a thousandth, and None for one that is not finite."""
    return None if value is None or not np.isfinite(value) else round(float(value), 3)
