"""Fibers chosen and cut by regions. Whole segments are tested, so none can jump over a thin region."""

from collections.abc import Sequence

import numpy as np

from ...model.geometry.bundle import Bundle
from ...model.geometry.region import Region
from ..jit import kernel
from ..tracking.regions import Regions, pack_regions, passes

_HALVINGS = 16


def filter_by_regions(bundle: Bundle, include: Sequence[Region], exclude: Sequence[Region]) -> Bundle:
    """The fibers that touch every ``include`` region and no ``exclude`` region."""
    for regions, wanted in ((include, True), (exclude, False)):
        for region in regions:
            touching = _touching(pack_regions([region]), bundle.points, bundle.offsets)
            bundle = bundle.subset(touching == wanted)
    return bundle


def crop_between(bundle: Bundle, first: Region, second: Region) -> Bundle:
    """Each fiber's shortest stretch from the border of ``first`` to that of ``second``, running that way.

    Fibers that miss one, or meet both at one place, are dropped. A new end takes its nearest point's data.
    """
    visits = [_visits(bundle, region) for region in (first, second)]
    entries, exits = np.concatenate(visits, axis=1)
    order = np.argsort(entries, kind="stable")
    entries, exits, in_second = entries[order], exits[order], order >= visits[0].shape[1]
    fibers = bundle.fiber_of_point()[entries.astype(int)]
    changes = np.flatnonzero((fibers[1:] == fibers[:-1]) & (in_second[1:] != in_second[:-1]))
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(bundle.points, axis=0), axis=1), dtype=np.float64)]
    lengths = _at(along, entries[changes + 1]) - _at(along, exits[changes])
    order = np.argsort(lengths, kind="stable")
    shortest = order[np.unique(fibers[changes[order]], return_index=True)[1]]
    stretches = []
    for n in changes[shortest[lengths[shortest] > 1e-3]]:
        places = np.r_[exits[n], np.arange(np.floor(exits[n]) + 1, entries[n + 1]), entries[n + 1]]
        stretches.append(places[::-1] if in_second[n] else places)
    places = np.concatenate([np.empty(0), *stretches])
    data = {name: values[np.rint(places).astype(int)] for name, values in bundle.point_data.items()}
    return Bundle(_at(bundle.points, places), np.cumsum([0, *map(len, stretches)]), data)


def _at(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return the rows of ``values`` at fractional row numbers, interpolated linearly."""
    before, after = values[np.floor(places).astype(int)], values[np.ceil(places).astype(int)]
    return np.asarray(before + ((after - before).T * (places % 1)).T)


def _visits(bundle: Bundle, region: Region) -> np.ndarray:
    """(2, n): where each segment that touches the region first and last does, as fractional point numbers."""
    packed = pack_regions([region])

    def touches(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        ends = np.stack([a, b], axis=1).reshape(-1, 3).astype(np.float32)
        return _touching(packed, ends, np.arange(0, len(ends) + 1, 2))

    def first_contact(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        share = np.ones(len(a))
        for halving in range(1, _HALVINGS + 1):
            share -= 0.5**halving * touches(a, a + (b - a) * (share - 0.5**halving)[:, None])
        return share

    starts = bundle.segment_starts()
    starts = starts[touches(bundle.points[starts], bundle.points[starts + 1])]
    a, b = bundle.points[starts], bundle.points[starts + 1]
    return np.array([starts + first_contact(a, b), starts + 1 - first_contact(b, a)])


def _touching(packed: Regions, points: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    flags = np.zeros(len(offsets) - 1, bool)
    _flag_touching(packed, points, offsets, flags)
    return flags


@kernel
def _flag_touching(packed: Regions, points: np.ndarray, offsets: np.ndarray, flags: np.ndarray) -> None:
    for n in range(len(flags)):
        flags[n] = passes(packed, 0, points, offsets[n], offsets[n + 1])
