"""One protocol over several scans, methods or resolutions. All is in the first scan's RAS millimetres."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..analysis.profile import Profile
from ..errors import Notice
from ..geometry.bundle import Bundle
from ..geometry.grid import Volume
from ..geometry.surface import Tumor
from ..tracking.settings import PROBABILISTIC_METHODS, Settings
from .results import Distances
from .wording import at_least, counted, millimetres

MAX_VARIANTS = 48

AGREEMENT_ARRAY = "agreement"
"""Point data of the pooled fibers: the agreement map at each point. A fiber's confidence is its lowest."""

VARIANT_ARRAY = "variant"
"""Point data of the pooled fibers: the place of each one's variant among all, counted from 1."""

NO_BOUND = "no-lower-bound"
"""The code of the warning that a variant's data support no lower bound, although one was sought."""

_NOTHING = "–"


@dataclass(frozen=True)
class Variant:
    """One scan at one resolution, tracked by one method."""

    name: str  # what sets it apart from the others; holds "simulated" if it is
    scan: str
    method: str
    voxel_mm: tuple[float, ...]
    simulated: bool = False

    @property
    def probabilistic(self) -> bool:
        """Whether the method has realizations."""
        return self.method in PROBABILISTIC_METHODS


@dataclass(frozen=True, eq=False)
class VariantResult:
    """One tract in one variant. A figure that could not be measured is None."""

    variant: Variant
    status: str  # "ok", "not-reconstructed" or "failed"
    reason: str = ""  # why it is not "ok"
    fiber_count: float | None = None  # for a probabilistic method, the mean per realization
    mean_fa: float | None = None  # over the length of the fibers
    sheath_mm3: float | None = None
    distance_mm: Distances = field(default_factory=Distances)  # as a plan gives them
    fibers: Bundle | None = None  # on which FA, sheath and profile rest: all, or the realizations' sample
    profile: Profile | None = None  # on planes that the tract's variants share; it has no band
    warnings: tuple[Notice, ...] = ()

    @property
    def basis(self) -> str:
        """The fibers on which FA, sheath, profile and agreement rest, in words; empty if there are none."""
        if not self.fibers:
            return ""
        fibers = counted(len(self.fibers), "fiber")
        return f"a sample of {fibers} from all realizations" if self.variant.probabilistic else fibers

    def cells(self, with_tumor: bool) -> tuple[str, ...]:
        """Return this result's row of the table whose headings are ``VariantComparison.columns``."""
        figures = [
            self._count(),
            _NOTHING if self.mean_fa is None else f"{self.mean_fa:.3f}",
            _NOTHING if self.sheath_mm3 is None else f"{self.sheath_mm3:,.0f} mm³",
        ]
        return self.variant.name, *figures, *(self._distances() if with_tumor else ()), self.note

    @property
    def tracked_mm(self) -> float | None:
        """The distance to the tumor: the realizations' median, or the deterministic method's."""
        return self.distance_mm.median if self.variant.probabilistic else self.distance_mm.deterministic

    @property
    def unbounded(self) -> bool:
        """Whether a lower bound was sought in vain. A warning says why."""
        return any(notice.code == NO_BOUND for notice in self.warnings)

    @property
    def note(self) -> str:
        """Why there are no figures, or that they rest on a sample."""
        if self.status != "ok":
            return (
                f"{'Failed' if self.status == 'failed' else 'Not reconstructed'}. {self.reason}{self._left()}"
            )
        return f"FA and sheath rest on {self.basis}." if self.variant.probabilistic else ""

    def _left(self) -> str:
        """Return in words what was still measured although the method itself found no fiber."""
        plain, bound = self.distance_mm.deterministic, self.distance_mm.lower_bound
        text = "" if plain is None else f" In the scan as measured, fibers come within {millimetres(plain)}."
        if bound is None:
            return text
        return text + (
            f" The lower bound is {at_least(bound)}." if bound >= 0.1 else " It may touch the tumor."
        )

    def _count(self) -> str:
        if self.fiber_count is None:
            return "failed"
        if not self.fiber_count:
            return "no fiber"
        count = f"{self.fiber_count:,.0f}" if self.fiber_count >= 10 else f"{self.fiber_count:.2g}"
        return f"{count} per realization" if self.variant.probabilistic else count

    def _distances(self) -> tuple[str, str]:
        distances = self.distance_mm
        if distances.median is not None and distances.low is not None and distances.high is not None:
            spread = f"{millimetres(distances.low).removesuffix(' mm')} to {millimetres(distances.high)}"
            tracked = f"{millimetres(distances.median)} ({spread})"
        else:
            tracked = "unknown" if self.tracked_mm is None else millimetres(self.tracked_mm)
        if distances.lower_bound is None:
            return tracked, "none: may touch" if self.unbounded else _NOTHING
        if distances.with_allowance is None:
            return tracked, at_least(distances.lower_bound)
        return (
            tracked,
            f"{at_least(distances.lower_bound)} ({at_least(distances.with_allowance)} with the allowance)",
        )


@dataclass(frozen=True, eq=False)
class TractVariants:
    """One tract in every variant. Map and fibers are None if no variant found it."""

    name: str
    results: tuple[VariantResult, ...]  # in the order of the comparison's variants
    agreement: Volume | None = None  # of the variants that did not fail, the share that reaches each voxel
    pooled: Bundle | None = None  # with point data "confidence", "agreement" and "variant"
    warnings: tuple[Notice, ...] = ()

    @property
    def profiles(self) -> list[Profile]:
        """The variants' profiles, each named after its variant, with the same positions and direction."""
        return [result.profile for result in self.results if result.profile]

    @property
    def compared(self) -> int:
        """The number of variants that did not fail."""
        return sum(result.status != "failed" for result in self.results)

    @property
    def shared(self) -> float | None:
        """Of the voxels that any variant reaches, the share that all reach. It takes two variants."""
        if self.agreement is None or self.compared < 2:
            return None
        return float(np.sum(self.agreement.data == 1) / np.count_nonzero(self.agreement.data))

    def summary(self) -> list[str]:
        """How far the variants differ, in sentences."""
        reconstructed = [result for result in self.results if result.status == "ok"]
        if not reconstructed:
            return ["No variant reconstructed the tract.", *self._bounds()]
        distances = [(millimetres(d), d, r) for r in reconstructed if (d := r.tracked_mm) is not None]
        anisotropies = [(f"{r.mean_fa:.3f}", r.mean_fa, r) for r in reconstructed if r.mean_fa is not None]
        sentences = [
            f"{subject} {_span(figures)}."
            for subject, figures in (
                ("The tracked distance to the tumor", distances),
                ("Mean FA", anisotropies),
            )
            if figures
        ]
        sentences[1:1] = self._bounds()
        for count, what in (
            (self.compared - len(reconstructed), "found no fiber"),
            (len(self.results) - self.compared, "failed"),
        ):
            sentences += [f"Of the {len(self.results)} variants, {count} {what}."] if count else []
        return sentences

    def _bounds(self) -> list[str]:
        if unbounded := sum(result.unbounded for result in self.results):
            return [
                f"The tract may touch the tumor: {counted(unbounded, 'variant')} can give no lower bound."
            ]
        bounds = [(d, r.variant.name) for r in self.results if (d := r.distance_mm.lower_bound) is not None]
        if not bounds:
            return []
        least, name = min(bounds)
        touch = ": the tract may touch the tumor" if least < 0.1 else ""
        return [f"The smallest lower bound is {at_least(least)} ({name}){touch}."]


@dataclass(frozen=True, eq=False)
class VariantComparison:
    """Every tract in every variant, as ``compare`` returns them."""

    settings: Settings  # each variant has its own method
    variants: tuple[Variant, ...]
    tracts: tuple[TractVariants, ...]
    tumor: Tumor | None = None
    transforms: dict[str, np.ndarray] = field(default_factory=dict)  # 4 x 4, from a scan to the first
    warnings: tuple[Notice, ...] = ()
    tumors: dict[str, Tumor] = field(default_factory=dict)  # by scan, if each has its own; else ``tumor``

    def tumor_lines(self) -> list[str]:
        """Return each scan's own tumor and its volume in words; none if the scans share one."""
        volumes = {scan: tumor.surface.volume_mm3() / 1000 for scan, tumor in self.tumors.items()}
        return [f"Tumor in {scan}: {self.tumors[scan].name}, {ml:.1f} ml" for scan, ml in volumes.items()]

    @property
    def complete(self) -> bool:
        """Whether every variant reconstructed every tract."""
        return all(result.status == "ok" for tract in self.tracts for result in tract.results)

    @property
    def columns(self) -> tuple[str, ...]:
        """The table's headings."""
        distances = ("Distance", "Lower bound") if self.tumor else ()
        return "Variant", "Fibers", "Mean FA", "Sheath volume", *distances, "Note"

    def rows(self, tract: TractVariants) -> list[tuple[str, ...]]:
        """The table in words, with a row per variant."""
        return [result.cells(self.tumor is not None) for result in tract.results]

    def setting_rows(self) -> list[tuple[str, str]]:
        """Label and value of each setting that bore on some variant."""
        rows = {}
        for method in dict.fromkeys(variant.method for variant in self.variants):
            for entry in replace(self.settings, method=method).applied():
                if entry.name != "method" and (entry.group != "distance" or self.tumor):
                    value = getattr(self.settings, entry.name)
                    rows[entry.name] = (
                        entry.label,
                        value if entry.choices else f"{value:g} {entry.unit}".strip(),
                    )
        return list(rows.values())

    def notices(self, tract: TractVariants) -> list[Notice]:
        """The tract's warnings, then its variants': each once, after the names of those that it concerns."""
        names: dict[Notice, list[str]] = {}
        for result in tract.results:
            for notice in dict.fromkeys(result.warnings):
                names.setdefault(notice, []).append(result.variant.name)
        everywhere = len(self.variants)
        return [*tract.warnings] + [
            Notice(n.code, f"{'Every variant' if len(of) == everywhere else '; '.join(of)}: {n.message}")
            for n, of in names.items()
        ]


def _span(figures: list[tuple[str, float, VariantResult]]) -> str:
    (low, _, least), (high, _, most) = (end(figures, key=lambda figure: figure[1]) for end in (min, max))
    if low == high:
        return f"is {low}"
    return f"ranges from {low} ({least.variant.name}) to {high} ({most.variant.name})"


def voxel_text(voxel_mm: tuple[float, ...]) -> str:
    """Return a voxel's size in words.

    >>> voxel_text((2.0, 2.0, 2.0)), voxel_text((1.8, 1.8, 3.0))
    ('2 mm', '1.8 x 1.8 x 3 mm')
    """
    sides = [f"{side:.3g}" for side in voxel_mm]
    return f"{sides[0] if len(set(sides)) == 1 else ' x '.join(sides)} mm"
