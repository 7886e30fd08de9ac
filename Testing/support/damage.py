"""Random damage to a scan, of the kinds that lose fibers."""

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from dti_uncertainty import api


def _noise(dwi, shape, random):
    level = np.percentile(dwi.signal[..., 0], 90) / 30
    return level * np.hypot(*random.standard_normal((2, *shape)))


def with_void(dwi, centre, radius_mm, kept=0.0, random=None):
    """Inside a ball, ``kept`` of the signal is left, and noise is added if ``random`` is given."""
    signal, inside = dwi.signal.astype(np.float32), api.Sphere(centre, radius_mm).contains(dwi.grid.centres())
    signal[inside] *= kept
    if random:
        signal[inside] += _noise(dwi, signal[inside].shape, random)
    return replace(dwi, signal=signal)


def void(dwi, place, random):
    noisy = random.random() < 0.6
    centre, kept = place + random.normal(0, 3, 3), random.choice([0, 0.1]) * noisy
    return with_void(dwi, centre, random.uniform(4, 13), kept, random if noisy else None)


def lost_slices(dwi, place, random):
    signal, first = dwi.signal.astype(np.float32), round(dwi.grid.to_index(place)[2])
    volumes = random.permutation(len(dwi.b_values))[: random.choice([1, 4, 10, len(dwi.b_values)])]
    signal[:, :, first : first + random.integers(1, 4), volumes] *= random.choice([0, 0.3])
    return replace(dwi, signal=signal)


def cropping(dwi, place, random):
    axis = random.integers(3)
    cut = round(dwi.grid.to_index(place)[axis])
    start, end = np.zeros(3, int), np.array(dwi.grid.shape)
    if random.random() < 0.5:
        start[axis] = cut - random.integers(0, 6)
    else:
        end[axis] = cut + random.integers(1, 7)
    start = start.clip(0)
    signal = dwi.signal[tuple(map(slice, start, end))]
    return replace(dwi, signal=signal, grid=dwi.grid.part(start, signal.shape[:3]))


def turned_table(dwi, place, random):
    axis = Rotation.random(rng=random).apply([1, 0, 0])
    turn = Rotation.from_rotvec(axis * random.uniform(5, 45), degrees=True)
    return replace(dwi, directions=turn.apply(dwi.directions.copy()))


def misordered_table(dwi, place, random):
    directions, weighted = dwi.directions.copy(), np.flatnonzero(~dwi.is_baseline)
    count = random.integers(2, len(weighted) + 1)
    rows = weighted[random.integers(len(weighted) - count + 1) :][:count]
    directions[rows] = np.roll(directions[rows], 1, axis=0)
    return replace(dwi, directions=directions)


def gain(dwi, place, random):
    signal = dwi.signal.astype(np.float32)
    signal[..., random.integers(1, len(dwi.b_values)) :] *= random.choice([0.5, 0.8, 1.25, 2])
    return replace(dwi, signal=signal)


KINDS = (void, lost_slices, cropping, turned_table, misordered_table, gain)
"""Each takes a scan, a RAS point of the tract, and a random generator."""
