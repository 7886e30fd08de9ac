"""The cheapest smooth tube, as a minimum closed set (Li, Wu, Chen and Sonka)."""

import numpy as np

from .max_flow import ARCS, UNREACHED, Network, cut_network


def optimal_surface(costs: np.ndarray, ray_shift: int, plane_shift: int) -> np.ndarray:
    """One sample per ray, such that the sum of the integer (planes, rays, samples) costs is least.

    Neighbouring rays of a plane, the last and first included, differ by at most ``ray_shift`` samples, and
    the same ray of neighbouring planes by at most ``plane_shift``. Of equal choices it takes the widest.
    """
    planes, rays, samples = costs.shape
    if samples == 1:
        return np.zeros((planes, rays), np.int64)
    # Sample 0 is always inside, so it needs no node. Taking in sample k gains costs[k - 1] - costs[k].
    excess = np.subtract(costs[..., :-1], costs[..., 1:], dtype=np.int64).ravel()
    numbers = np.pad(np.arange(planes * rays).reshape(planes, rays), ((1, 1), (0, 0)), constant_values=-1)
    own = numbers[1:-1]
    ahead = np.stack([own, np.roll(own, 1, 1), np.roll(own, -1, 1), numbers[:-2], numbers[2:]], axis=-1)
    ahead = ahead.reshape(-1, ARCS)
    network = Network(
        samples=samples - 1,
        ahead=ahead,
        behind=np.ascontiguousarray(ahead[:, [0, 2, 1, 4, 3]]),
        shifts=np.array([1, ray_shift, ray_shift, plane_shift, plane_shift], np.int64),
        excess=excess,
        flows=np.zeros((len(excess), ARCS), np.int64),
        labels=np.empty(len(excess), np.int32),
        queue=np.empty(len(excess) + 1, np.int32),
    )
    cut_network(network)
    return np.count_nonzero(network.labels.reshape(planes, rays, -1) == UNREACHED, axis=2)
