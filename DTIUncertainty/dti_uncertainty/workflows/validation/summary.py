"""The study's tables. A case in which a method gives no distance neither holds nor fails."""

from collections.abc import Callable, Sequence

import numpy as np

from .study import Outcome

FIXED_MARGIN_MM = 5.0
_MOVED_MM = 1.5

Method = Callable[[Outcome], float | None]

METHODS: dict[str, Method] = {
    "lower bound": lambda o: o.distances.lower_bound,
    "deterministic": lambda o: o.distances.deterministic,
    "low": lambda o: o.distances.low,
    "fixed 5 mm margin": lambda o: (
        o.distances.deterministic and max(0.0, o.distances.deterministic - FIXED_MARGIN_MM)
    ),
}
RECOVERIES: dict[str, Method] = {
    "deterministic fibers": lambda o: o.distances.deterministic,
    "fibers down to FA 0.1": lambda o: o.low_fa_mm,
    "fibers with free water taken out": lambda o: o.recovered_mm,
    "min-cut boundary": lambda o: o.distances.boundary,
    "min-cut, water taken out, bridged": lambda o: o.border_mm,
}
SUBGROUPS: dict[str, Callable[[Outcome], bool]] = {
    "all": lambda o: True,
    "plain": lambda o: o.case.kind == "plain",
    "free water to 50%": lambda o: 0 < o.case.free_water <= 0.5,
    "free water 50-80%": lambda o: o.case.free_water > 0.5,
    "infiltration": lambda o: o.case.kind == "infiltration",
    "crossing": lambda o: o.case.kind == "crossing",
    "fan": lambda o: o.case.kind == "fan",
    "regions misplaced": lambda o: o.case.misplaced,
    "weak surroundings": lambda o: o.case.surroundings == "weak",
    "white-matter surroundings": lambda o: o.case.surroundings != "weak",
    "radius 3-4.5 mm": lambda o: o.case.radius_mm < 4.5,
    "radius 4.5-6.5 mm": lambda o: o.case.radius_mm >= 4.5,
    "bend 22-45 mm": lambda o: o.case.bend_mm < 45,
    "bend 45-80 mm": lambda o: o.case.bend_mm >= 45,
    "gap 0-5 mm": lambda o: o.truth_mm < 5,
    "gap 5-10 mm": lambda o: 5 <= o.truth_mm < 10,
    "gap 10-15 mm": lambda o: o.truth_mm >= 10,
    "SNR 10-20": lambda o: o.case.snr < 20,
    "SNR 20-40": lambda o: o.case.snr >= 20,
    "12 directions": lambda o: o.case.directions == 12,
    "20 or 30 directions": lambda o: o.case.directions in (20, 30),
    "64 directions": lambda o: o.case.directions == 64,
    "voxels 1.5-2.25 mm": lambda o: o.case.voxel_mm < 2.25,
    "voxels 2.25-3 mm": lambda o: o.case.voxel_mm >= 2.25,
}


def gaps_mm(outcomes: Sequence[Outcome], method: Method) -> np.ndarray:
    """Return the truth less the method's distance, where it gives one. It holds if that is not negative."""
    return np.array([one.truth_mm - distance for one in outcomes if (distance := method(one)) is not None])


def summary(outcomes: Sequence[Outcome]) -> str:
    """Markdown: the subgroups, the ways of recovering a tract in edema, and the warning."""
    return "\n\n".join([_subgroups(outcomes), _recoveries(outcomes), _warning(outcomes)]) + "\n"


def _subgroups(outcomes: Sequence[Outcome]) -> str:
    rows = [["subgroup", "cases", "refused", *METHODS]]
    for name, belongs in SUBGROUPS.items():
        if group := list(filter(belongs, outcomes)):
            gaps = [gaps_mm(group, method) for method in METHODS.values()]
            refused = sum(outcome.distances.lower_bound is None for outcome in group)
            cells = [f"{np.mean(gap >= 0):.1%}, {np.median(gap):.1f}" if len(gap) else "none" for gap in gaps]
            rows.append([name, str(len(group)), str(refused), *cells])
    return f"Share of the distances given that hold, and their median gap in mm:\n\n{_table(rows)}"


def _recoveries(outcomes: Sequence[Outcome]) -> str:
    wet = list(filter(SUBGROUPS["free water 50-80%"], outcomes))
    rows = [["distance to", "found", "median error", "95th percentile", "largest"]]
    for name, method in RECOVERIES.items():
        if found := [outcome for outcome in wet if method(outcome) is not None]:
            errors = np.percentile(-gaps_mm(found, method), [50, 95, 100])
            rows.append([name, str(len(found)), *(f"{error:+.1f}" for error in errors)])
    return f"In the {len(wet)} cases with over 50% free water, in mm; positive overstates:\n\n{_table(rows)}"


def _warning(outcomes: Sequence[Outcome]) -> str:
    dry = [outcome.warned for outcome in outcomes if not outcome.case.free_water]
    moved = [outcome.warned for outcome in outcomes if _moved_out(outcome)]
    return (
        f"Edema moved the deterministic distance out by over {_MOVED_MM:g} mm, or stopped every fiber, in "
        f"{len(moved)} cases.\nThe warning fired in {sum(moved)} of them, and in {sum(dry)} of the "
        f"{len(dry)} cases without edema."
    )


def _moved_out(outcome: Outcome) -> bool:
    wet, dry = outcome.distances.deterministic, outcome.dry_mm
    return dry is not None and (wet is None or wet > dry + _MOVED_MM)


def _table(rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]))
