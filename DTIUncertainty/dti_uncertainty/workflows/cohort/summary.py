"""From a tract's fibers to the few numbers that a cohort keeps of it."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.bundles.values import Sampler
from ...core.tracking.reproducibility import VisitCounter, reproducibility_map
from ...model.analysis.profile import TENSOR_MEASURES, ProfileSettings
from ...model.errors import InputError, Notice
from ...model.geometry.bundle import Bundle
from ...model.geometry.grid import Grid, Volume
from ...model.geometry.region import Tract
from ...model.plans.cohort import POSITIONS, SubjectResult, TractSummary, split_side
from ...model.tracking.settings import Settings
from ..bundles import edit_bundle
from ..profile import profile_of
from ..scan import FittedScan

_PROFILE = ProfileSettings()


def summarize(
    scan: FittedScan, tract: Tract, fibers: Bundle, count: float, settings: Settings, crop: bool
) -> TractSummary:
    """Means and profiles; with ``crop``, of the part between the tract's regions."""
    structure, side = split_side(tract.name)
    missing = {key: np.full(POSITIONS, np.nan) for key in TENSOR_MEASURES}
    means = dict.fromkeys(TENSOR_MEASURES, float("nan"))
    summary = TractSummary(tract.name, settings.method, structure, side, count, means, missing)
    if not fibers:
        return summary
    assert scan.dwi
    try:
        if crop:
            first = tract.include[0] if len(tract.include) > 1 else tract.seed
            fibers = edit_bundle(fibers, between=(first, tract.include[-1]))
        summary = replace(summary, means=_means(scan, fibers.thinned(_PROFILE.most_fibers)))
        without_band = replace(settings, realizations=1, random_seed=0)
        profile = profile_of(scan.dwi, scan, tract.name, fibers, _PROFILE, without_band, {})
    except InputError as error:
        return replace(summary, warnings=(Notice("no-profile", f"There is no profile. {error}"),))
    warnings = [one for one in profile.warnings if one.code != "no-band" and one not in scan.notices]
    if {side, profile.side} == {"left", "right"}:
        message = f"The tract is named {side}, but lies on the {profile.side}. Check its regions."
        warnings.append(Notice("side-contradicted", message))
    at = np.linspace(profile.positions_mm[0], profile.positions_mm[-1], POSITIONS)
    r, a, s = map(float, profile.centres[-1] - profile.centres[0])
    return replace(
        summary,
        profiles={key: np.interp(at, profile.positions_mm, profile.measures[key].mean) for key in missing},
        ends=profile.ends,
        length_mm=float(at[-1] - at[0]),
        span_mm=(-r if profile.side == "left" else r, a, s),
        warnings=tuple(warnings),
    )


def visit_mask(fibers: Bundle) -> Volume | None:
    """The 1 mm voxels through which a fiber passes."""
    if not fibers:
        return None
    counter = VisitCounter(Grid.covering(fibers.points.min(axis=0) - 1, fibers.points.max(axis=0) + 1))
    counter.add(fibers.points, fibers.offsets, 0)
    return reproducibility_map([counter], 1)


def in_one_direction(results: Sequence[SubjectResult]) -> list[SubjectResult]:
    """A diagonal tract's longest axis, which sets its direction, differs between subjects. The most win."""
    alike = defaultdict(list)
    for tract in (tract for result in results for tract in result.tracts if any(tract.span_mm)):
        alike[tract.structure.casefold()].append(tract)
    turned = {}
    for tracts in alike.values():
        counts = Counter(tract.ends for tract in tracts)
        ends = max(sorted(counts), key=counts.__getitem__)
        usual = np.median([tract.span_mm for tract in tracts if tract.ends == ends], axis=0)
        for tract in (tract for tract in tracts if tract.ends != ends):
            turned[tract] = replace(tract if usual @ tract.span_mm >= 0 else _reversed(tract), ends=ends)
    return [replace(one, tracts=tuple(turned.get(tract, tract) for tract in one.tracts)) for one in results]


def _reversed(tract: TractSummary) -> TractSummary:
    r, a, s = tract.span_mm
    return replace(tract, profiles={k: v[::-1] for k, v in tract.profiles.items()}, span_mm=(-r, -a, -s))


def _means(scan: FittedScan, fibers: Bundle) -> dict[str, float]:
    sampler = Sampler.at(fibers.points[None], scan.fit.mask)
    if not sampler.valid.any():
        raise InputError("The fibers lie outside the brain mask.")
    values = {key: sampler.values(scan.measures.volume(key).data) for key in TENSOR_MEASURES}
    return {key: float(np.nanmean(found, dtype=np.float64)) for key, found in values.items()}
