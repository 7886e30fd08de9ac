"""The words of a plan's first page, which the report, the DICOM report and the console share."""

from collections.abc import Iterator
from dataclasses import dataclass

from ..errors import Notice
from .correction_wording import unallowed_sentence
from .headline import Headline, headlines, key_warnings
from .results import Plan
from .surgical import PathClearance
from .surgical_wording import (
    NOT_CONSIDERED,
    clear_figure,
    millilitres,
    resection_sentences,
    trajectory_sentences,
)
from .wording import CALIBRATION, UNALLOWED


@dataclass(frozen=True)
class Overview:
    """What must be read of a plan. ``findings`` are a heading and sentences each, as on the resection."""

    label: str
    headlines: tuple[Headline, ...]  # nearest first
    warnings: tuple[Notice, ...]  # only those that change the reading
    allowance_mm: float
    risk_mm: float
    findings: tuple[tuple[str, str], ...] = ()
    unallowed: str = UNALLOWED

    @property
    def near(self) -> tuple[Headline, ...]:
        """The tracts that have a line of their own. A plan's only tract always has."""
        return tuple(one for one in self.headlines if not one.is_far or len(self.headlines) == 1)

    @property
    def far(self) -> tuple[Headline, ...]:
        """The tracts that share a line."""
        return tuple(one for one in self.headlines if one not in self.near)

    @property
    def basis(self) -> str:
        """Whole sentences on what the distances are, and on what they leave out."""
        kinds = {one.is_bound for one in self.headlines if one.distance_mm is not None}
        sentences = []
        if True in kinds:
            sentences.append(f"The distances are lower bounds, {CALIBRATION}.")
        if False in kinds:
            sentences.append(
                "This is the distance to the tract as given, and no bound: the real tract may be nearer."
            )
        sentences.append(self.unallowed)
        if self.allowance_mm:
            sentences.append(f"Your own allowance of {self.allowance_mm:g} mm is taken off.")
        return " ".join([*sentences, "No other tract was examined, and one may lie nearer."])


def overview(plan: Plan) -> Overview:
    """Return the words of the plan's first page."""
    allowance_mm = max((result.allowance_mm for result in plan.tracts), default=0.0)
    of_paths = [
        Notice(notice.code, f"{path_title(path)}: {notice.message}")
        for path in plan.trajectories
        for notice in path.warnings
    ]
    warnings = tuple(dict.fromkeys([*key_warnings(plan), *of_paths]))
    risk_mm = plan.settings.risk_distance
    return Overview(
        plan.label,
        headlines(plan),
        warnings,
        allowance_mm,
        risk_mm,
        tuple(_findings(plan)),
        unallowed_sentence(plan),
    )


def path_title(path: PathClearance) -> str:
    """Return a trajectory's name and size, such as "Trajectory biopsy (52 mm long, radius 2 mm)"."""
    line = path.trajectory
    radius = f", radius {line.radius_mm:g} mm" if line.radius_mm else ""
    name = line.name if line.name.casefold().startswith("trajectory") else f"Trajectory {line.name}".strip()
    return f"{name} ({line.length_mm:.0f} mm long{radius})"


def _findings(plan: Plan) -> Iterator[tuple[str, str]]:
    if plan.resection:
        yield "Resection", " ".join(resection_sentences(plan.resection))
    for part in plan.compartment_resections:  # the whole tumor's sentences name what limits them
        figures = [f"by {level.clearance_mm:g} mm: {clear_figure(level)}" for level in part.levels]
        yield f"{part.name} ({millilitres(part.volume_ml)})", f"Clear {'; '.join(figures)}."
    for path in plan.trajectories:
        yield path_title(path), " ".join(trajectory_sentences(path))
    if plan.resection or plan.trajectories:
        yield "Tracts only", NOT_CONSIDERED
