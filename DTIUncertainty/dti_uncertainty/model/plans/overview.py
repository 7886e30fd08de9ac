"""The words of a plan's first page, which the report, the DICOM report and the console share."""

from dataclasses import dataclass

from ..errors import Notice
from .headline import Headline, headlines, key_warnings
from .results import Plan
from .wording import CALIBRATION


@dataclass(frozen=True)
class Overview:
    """What must be read of a plan. ``findings`` are a heading and sentences each, as on the resection."""

    label: str
    headlines: tuple[Headline, ...]  # nearest first
    warnings: tuple[Notice, ...]  # only those that change the reading
    allowance_mm: float
    risk_mm: float
    findings: tuple[tuple[str, str], ...] = ()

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
        if self.allowance_mm:
            taken = f"An allowance of {self.allowance_mm:g} mm for distortion and registration is taken off."
            sentences.append(f"{taken} Brain shift is not allowed for.")
        else:
            sentences.append("Image distortion, registration error and brain shift are not allowed for.")
        return " ".join([*sentences, "No other tract was examined, and one may lie nearer."])


def overview(plan: Plan) -> Overview:
    """Return the words of the plan's first page."""
    allowance_mm = max((result.allowance_mm for result in plan.tracts), default=0.0)
    return Overview(
        plan.label, headlines(plan), key_warnings(plan), allowance_mm, plan.settings.risk_distance
    )
