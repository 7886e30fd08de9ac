"""The study's tables. A case in which a method gives no distance neither holds nor fails."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from .calibration import HELD_OUT_KINDS, MISS_SHARE, conformal_density
from .cases import KINDS
from .study import Outcome

FIXED_MARGIN_MM = 5.0
_MOVED_MM = 1.5

Method = Callable[[Outcome], float | None]


def _is_of_kind(kind: str, outcome: Outcome) -> bool:
    return outcome.case.kind == kind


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
    "the whole tract's fibers": lambda o: o.recovered_mm,
    "min-cut boundary": lambda o: o.distances.boundary,
    "the whole tract's likeliest border": lambda o: o.border_mm,
}
SUBGROUPS: dict[str, Callable[[Outcome], bool]] = {
    "all": lambda o: True,
    "kinds held out": lambda o: o.case.kind in HELD_OUT_KINDS,
    **{kind: partial(_is_of_kind, kind) for kind in KINDS},
    "free water 50-80%": lambda o: o.case.free_water > 0.5,
    "regions misplaced": lambda o: o.case.misplaced,
    "weak surroundings": lambda o: o.case.surroundings == "weak",
    "white-matter surroundings": lambda o: o.case.surroundings != "weak",
    "SNR under 20": lambda o: o.case.snr < 20,
    "16 or 20 directions": lambda o: o.case.directions <= 20,
    "b over 1500": lambda o: o.case.b_value > 1500,
    "voxels over 2.25 mm": lambda o: o.case.voxel_mm >= 2.25,
}


def gaps_mm(outcomes: Sequence[Outcome], method: Method) -> np.ndarray:
    """Return the truth less the method's distance, where it gives one. It holds if that is not negative."""
    return np.array([one.truth_mm - distance for one in outcomes if (distance := method(one)) is not None])


def summary(outcomes: Sequence[Outcome]) -> str:
    """Markdown: the subgroups, the ways of recovering a tract in edema, and the warning."""
    return (
        "\n\n".join(
            [
                _subgroups(outcomes),
                _worst(outcomes),
                _calibration(outcomes),
                _recoveries(outcomes),
                _warning(outcomes),
            ]
        )
        + "\n"
    )


def _subgroups(outcomes: Sequence[Outcome]) -> str:
    rows = [["subgroup", "cases", "refused", *METHODS]]
    for name, belongs in SUBGROUPS.items():
        if group := list(filter(belongs, outcomes)):
            gaps = [gaps_mm(group, method) for method in METHODS.values()]
            refused = sum(outcome.distances.lower_bound is None for outcome in group)
            cells = [f"{np.mean(gap >= 0):.1%}, {np.median(gap):.1f}" if len(gap) else "none" for gap in gaps]
            rows.append([name, str(len(group)), str(refused), *cells])
    return f"Share of the distances given that hold, and their median gap in mm:\n\n{_table(rows)}"


def _worst(outcomes: Sequence[Outcome]) -> str:
    excess = -gaps_mm(outcomes, METHODS["lower bound"]).min(initial=0)
    return (
        f"The bound was over the truth by at most {excess:.1f} mm."
        if excess
        else "The bound held in every case."
    )


def _calibration(outcomes: Sequence[Outcome]) -> str:
    bounded = [
        o for o in outcomes if o.distances.lower_bound is not None and o.case.kind not in HELD_OUT_KINDS
    ]
    density = conformal_density([o.holding_density for o in bounded if o.holding_density is not None])
    if density is None:
        return f"These cases are too few to calibrate the envelope for {MISS_SHARE:.0%} of misses."
    return f"For {MISS_SHARE:.0%} of misses, these cases calibrate λ to {density:.2g} per mm²."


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
