"""The whole of a tract: its fibers through crossings, the state of each part, and where it may lie."""

from dataclasses import dataclass

import numpy as np

from ..analysis.boundary import Boundary
from ..geometry.bundle import Bundle
from ..geometry.grid import Volume

PART_STATES = {
    "found": "found",
    "thin": "found only thinly",
    "not-found": "not found",
    "not-scanned": "not scanned in full",
}
"""Each state's stable key, and its words."""

ENVELOPE_LEVEL, BORDER_LEVEL = 0.05, 0.25
"""The values of ``WholeTract.density`` at the envelope, and where the true border most likely lies."""

COVERAGE = 0.95
"""The share of simulated cases in which the bound must hold. docs/validation.md gives the measured share."""

CONTACT_BOUND_MM, FAR_MM = 1.0, 20.0
"""A bound under the first reads "may touch", and a tract beyond the second counts as far."""


@dataclass(frozen=True, eq=False)
class Part:
    """One named part of a tract, such as its hand fibers. Unless "found", its expected course counts."""

    name: str
    phrase: str  # how a sentence names it
    status: str  # a key of PART_STATES
    accepted_share: float  # of the seeds along its courses, those whose fibers joined the ends
    control_share: float  # the same with each voxel's directions turned at random
    border: np.ndarray  # (n, 3) RAS points on its share of the outer margin
    missing: str = ""  # a phrase for the stretch that was not scanned, such as "its upper 18 mm"


@dataclass(frozen=True, eq=False)
class WholeTract:
    """None of it depends on the tumor's outline, so an edited tumor is measured against it as it is."""

    fibers: Bundle  # a sample; the point data "part" indexes ``parts``
    density: Volume | None  # 0 to 1, in voxels of 1 mm; None without fibers
    margin: Boundary | None  # the envelope of the fibers, and the expected courses of what was not found
    parts: tuple[Part, ...] = ()  # none for drawn regions
    limit: str = ""  # why it could not be followed through crossings, if it could not
    left_out: tuple[str, ...] = ()  # the phrases of the parts that the user's own regions rule out
