"""What the variants of a tract have in common: an agreement map, and the planes of their profiles."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial import KDTree

from ..core.bundles import anatomy
from ..core.bundles.centerline import Centerline
from ..core.bundles.orientation import reversed_where
from ..core.bundles.planes import crossings, diverging
from ..core.bundles.values import Sampler, summarized
from ..core.tracking.reproducibility import VisitCounter
from ..model.analysis.profile import TENSOR_MEASURES, Profile, ProfileSettings
from ..model.errors import InputError, Notice
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Grid, Volume
from ..model.geometry.region import Mask
from ..model.plans.variants import AGREEMENT_ARRAY, VARIANT_ARRAY, TractVariants, VariantResult
from ..model.plans.wording import percent
from ..model.tracking.confidence import CONFIDENCE_ARRAY

_MOST_POOLED = 2000  # of each variant
_MOST_FOR_CENTERLINE = 300  # likewise
_LEAST_END_SHARE = 0.05
_MOST_MISSED = 0.2
_BAND_NOTE = "There is no confidence band: the curves show how the variants differ."


@dataclass(frozen=True, eq=False)
class TrackedVariant:
    """A variant's result, with what pooling needs of its scan if it has fibers."""

    result: VariantResult
    sheath: Volume | None = None
    maps: Mapping[str, Volume] = field(default_factory=dict)  # "mask", and those of TENSOR_MEASURES


def pooled(name: str, variants: Sequence[TrackedVariant], midline_mm: float) -> TractVariants:
    """Join all variants of one tract into its agreement map, its pooled fibers and their profiles."""
    tract = TractVariants(name, tuple(one.result for one in variants))
    bundles = {n: one.result.fibers for n, one in enumerate(variants) if one.result.fibers}
    if not bundles:
        return tract
    agreement = _agreement([(fibers, variants[n].sheath) for n, fibers in bundles.items()], tract.compared)
    rated = Bundle.joined(_rated(fibers.thinned(_MOST_POOLED), n, agreement) for n, fibers in bundles.items())
    tract = replace(tract, agreement=agreement, pooled=rated)
    try:
        some = Bundle.joined(fibers.thinned(_MOST_FOR_CENTERLINE) for fibers in bundles.values())
        line = Centerline.through(anatomy.course(some, midline_mm)[1], ProfileSettings().plane_spacing)
    except InputError as error:
        return replace(tract, warnings=(Notice("no-profile", f"There are no profiles. {error}"),))
    return replace(tract, results=tuple(_profiled(one, line, midline_mm) for one in variants))


def _agreement(reaches: Sequence[tuple[Bundle, Volume | None]], compared: int) -> Volume:
    """Map the share of variants whose fibers cross a voxel, or whose sheath encloses it."""
    ends = np.array([end(fibers.points, axis=0) for fibers, _ in reaches for end in (np.min, np.max)])
    grid = Grid.covering(ends.min(axis=0) - 3, ends.max(axis=0) + 3)
    centres, counts = grid.centres(), np.zeros(grid.shape, np.float32)
    for fibers, sheath in reaches:
        crossed = VisitCounter(grid)
        crossed.add(fibers.points, fibers.offsets, 0)
        counts += (crossed.counts > 0) | (sheath is not None and Mask(sheath).contains(centres))
    return Volume(counts / np.float32(compared), grid)


def _rated(fibers: Bundle, place: int, agreement: Volume) -> Bundle:
    """Return the fibers with their agreement, and its lowest value along each as their confidence."""
    shares = agreement.data[*np.rint(agreement.grid.to_index(fibers.points)).astype(int).T]
    lowest = np.minimum.reduceat(shares, fibers.offsets[:-1])
    values = {
        CONFIDENCE_ARRAY: np.repeat(lowest, fibers.point_counts),
        AGREEMENT_ARRAY: shares,
        VARIANT_ARRAY: np.full(len(shares), place + 1, np.float32),
    }
    return Bundle(fibers.points, fibers.offsets, values)


def _along(fibers: Bundle, line: Centerline) -> Bundle:
    """Return the fibers, each turned to run as the line does beside it."""
    starts = fibers.segment_starts()
    tangents = line.tangents[KDTree(line.points).query(fibers.points[starts])[1]]
    ahead = np.sum((fibers.points[starts + 1] - fibers.points[starts]) * tangents, axis=1)
    return reversed_where(fibers, np.bincount(fibers.fiber_of_point()[starts], ahead, len(fibers)) < 0)


def _profiled(variant: TrackedVariant, line: Centerline, midline_mm: float) -> VariantResult:
    result, chosen = variant.result, ProfileSettings()
    if not result.fibers:
        return result
    crossed = crossings(_along(result.fibers.thinned(chosen.most_fibers), line), line, chosen.plane_radius)
    counts = np.sum(~np.isnan(crossed.cosines), axis=1)
    points = np.where((counts > _LEAST_END_SHARE * counts.max())[:, None, None], crossed.points, np.nan)
    sampler = Sampler.at(points, variant.maps["mask"])
    if crossed.missed_share > _MOST_MISSED:
        message = (
            f"Part of the fibers' length ({percent(crossed.missed_share)}) leaves the variants' common "
            "centerline, and is not in the profile."
        )
        result = replace(result, warnings=(*result.warnings, Notice("fibers-off-centerline", message)))
    if not sampler.valid.any():
        return result
    side = anatomy.side_of(line.points, midline_mm)
    measures = {
        key: summarized(label, unit, sampler.values(variant.maps[key].data))
        for key, (label, unit) in TENSOR_MEASURES.items()
    }
    profile = Profile(
        result.variant.name, side, anatomy.end_labels(line.points, side), midline_mm,
        line.positions_mm, line.points, line.tangents, line.normals, line.binormals,
        points, diverging(crossed), measures, chosen.confidence, _BAND_NOTE,
    )  # fmt: skip
    return replace(result, profile=profile)
