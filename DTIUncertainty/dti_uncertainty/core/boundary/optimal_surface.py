"""The cheapest smooth tube, as a minimum closed set (Li, Wu, Chen and Sonka), cut exactly by push-relabel.

Node (ray, k) has unbounded arcs to (ray, k - 1), and to (neighbour, k - shift) for four neighbours: two
around the plane and two in the adjacent planes. A node's excess is its supply from the source or, where
negative, its room towards the sink. Only the flow on each arc is stored, as the room for pushing back.
"""

from typing import NamedTuple

import numpy as np

from ..jit import inner, kernel

ARCS = 5
UNREACHED = np.iinfo(np.int32).max - 1


class Network(NamedTuple):
    """The graph's arrays. Node (ray, k) has the number ray x ``samples`` + k; a missing neighbour is -1."""

    samples: int
    ahead: np.ndarray  # (rays, ARCS): the ray that each arc leads to
    behind: np.ndarray  # (rays, ARCS): the ray whose arc of that number leads here
    shifts: np.ndarray  # (ARCS,)
    excess: np.ndarray
    flows: np.ndarray  # (nodes, ARCS), zero at first
    labels: np.ndarray  # a lower bound of the arcs to the sink
    queue: np.ndarray  # (nodes + 1,)


@inner
def _settle_rays(net: Network) -> None:
    """Most flow never leaves its ray: send each supply down to the room below it."""
    for first in range(0, len(net.excess), net.samples):
        room = 0
        for node in range(first, first + net.samples - 1):
            room = max(room - net.excess[node], 0)
            net.flows[node + 1, 0] = room
        for node in range(first + net.samples - 1, first, -1):
            amount = max(min(net.excess[node], net.flows[node, 0]), 0)
            net.flows[node, 0] = amount
            net.excess[node] -= amount
            net.excess[node - 1] += amount


@inner
def _relabel_all(net: Network) -> int:
    """Exact labels by a search back from the sink. Queues the nodes with excess, and returns their count."""
    labels, queue, samples = net.labels, net.queue, net.samples
    end = 0
    for node in range(len(labels)):
        labels[node] = 0 if net.excess[node] < 0 else UNREACHED
        queue[end] = node
        end += net.excess[node] < 0
    at = active = 0
    while at < end:
        node = queue[at]
        at += 1
        ray, label = np.uint32(node) // np.uint32(samples), labels[node] + 1
        k = node - np.int64(ray) * samples
        for arc in range(ARCS):
            shift = net.shifts[arc]
            if net.behind[ray, arc] >= 0 and k + shift < samples:
                other = np.uint32(net.behind[ray, arc] * samples + k + shift)
                if labels[other] == UNREACHED:
                    labels[other], queue[end] = label, other
                    end += 1
            if net.flows[node, arc] > 0:
                other = np.uint32(net.ahead[ray, arc] * samples + k - shift)
                if labels[other] == UNREACHED:
                    labels[other], queue[end] = label, other
                    end += 1
        if net.excess[node] > 0:
            queue[active] = node
            active += 1
    return active


@inner
def _discharge(net: Network, node: int, end: int) -> int:
    """Push until the node has no excess or cannot reach the sink. Returns the queue's new end."""
    labels, excess, samples = net.labels, net.excess, net.samples
    ray = np.uint32(node) // np.uint32(samples)
    k = node - np.int64(ray) * samples
    while excess[node] > 0:
        lowest, target, way = UNREACHED, 0, 0
        for arc in range(ARCS):
            shift = net.shifts[arc]
            if net.ahead[ray, arc] >= 0 and k >= shift:
                other = net.ahead[ray, arc] * samples + k - shift
                if labels[other] < lowest:
                    lowest, target, way = labels[other], other, arc
            if net.behind[ray, arc] >= 0 and k + shift < samples:
                other = net.behind[ray, arc] * samples + k + shift
                if labels[other] < lowest and net.flows[other, arc] > 0:
                    lowest, target, way = labels[other], other, ARCS + arc
        if lowest >= len(labels):
            labels[node] = UNREACHED
            break
        labels[node], amount = lowest + 1, excess[node]
        if way < ARCS:
            net.flows[node, way] += amount
        else:
            amount = min(amount, net.flows[target, way - ARCS])
            net.flows[target, way - ARCS] -= amount
        if -amount < excess[target] <= 0:
            net.queue[end] = target
            end = end + 1 if end + 1 < len(net.queue) else 0
        excess[node] -= amount
        excess[target] += amount
    return end


@kernel
def cut_network(net: Network) -> None:
    """Cut the network in place: the nodes on the source's side end with the label ``UNREACHED``."""
    _settle_rays(net)
    end = _relabel_all(net)
    while end:
        at = 0
        for _ in range(len(net.labels) // 4 + 16):
            if at == end:
                break
            end = _discharge(net, net.queue[at], end)
            at = at + 1 if at + 1 < len(net.queue) else 0
        end = _relabel_all(net)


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
