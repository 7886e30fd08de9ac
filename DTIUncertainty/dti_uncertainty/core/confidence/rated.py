"""An ensemble whose fibers have a confidence."""

from dataclasses import replace

import numpy as np

from ...model.errors import Notice
from ...model.geometry.surface import Tumor
from ...model.plans.wording import counted
from ...model.tracking.confidence import CONFIDENCE_ARRAY, SPLIT_ARRAY
from ..threads import Runner
from ..tracking.ensemble import Ensemble, bootstrap
from ..tracking.fibers import Tracking
from .centres import Centres
from .replay import EndPoints, confidence_map, find_centres

_MOST_SPLIT = 0.1  # of the seeds, without a warning: on the edge of any bundle, some fibers leave it


def rated_bootstrap(tracking: Tracking, tumor: Tumor | None, runner: Runner) -> Ensemble:
    """``bootstrap``, with the sample's confidence and, if the settings ask for it, the map of confidence."""
    ends = EndPoints(len(tracking.seeds))
    found = bootstrap(tracking, tumor, runner, ends.offer)
    centres, sample = find_centres(tracking, ends, runner), found.sample
    values = {
        CONFIDENCE_ARRAY: centres.confidences(sample, found.sample_seeds),
        SPLIT_ARRAY: np.isin(found.sample_seeds, centres.seeds[centres.split]).astype(np.float32),
    }
    sample.point_data.update({name: np.repeat(a, sample.point_counts) for name, a in values.items()})
    if tracking.settings.map_kind == "fiber-centric":
        found = replace(found, confidence_map=confidence_map(tracking, centres, runner))
    tracking.release_scratch()
    return replace(found, warnings=_split_warning(centres, tracking.seeds))


def _split_warning(centres: Centres, seeds: np.ndarray) -> tuple[Notice, ...]:
    if centres.split.sum() <= _MOST_SPLIT * len(centres.split):
        return ()
    places = seeds[centres.seeds[centres.split]]
    x, y, z = places[np.linalg.norm(places - places.mean(axis=0), axis=1).argmin()]
    message = (
        f"The fibers of {len(places):,} of {counted(len(centres.split), 'seed')} split in two, such as those "
        f"from ({x:.0f}, {y:.0f}, {z:.0f}). Confidence favours one branch there; the other may be as real."
    )
    return (Notice("fibers-split", message),)
