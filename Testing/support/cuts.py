"""The optimal surface by other people's maximum flow, on an explicit graph."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph


def noisy_tube(random, shape, noise):
    """Integer costs of a wavy tube, from a regional gain of 100 per sample plus noise."""
    planes, rays, samples = np.indices(shape)
    radius = shape[2] * (0.45 + 0.1 * np.sin(planes / 9) + 0.1 * np.cos(4 * np.pi * rays / shape[1]))
    gain = np.tanh((radius - samples) / 3) + random.normal(0, noise, shape)
    return -np.cumsum(np.rint(100 * gain).astype(np.int64), axis=2)


def total(costs, surface):
    return int(np.take_along_axis(costs, surface[..., None], axis=2).sum())


def _weights(costs):
    return np.diff(costs, axis=2)


def by_scipy(costs, ray_shift, plane_shift):
    """The least total cost."""
    weights = _weights(costs)
    nodes, count, depth = np.arange(weights.size).reshape(weights.shape), weights.size, weights.shape[2]
    low, high = slice(0, max(depth - plane_shift, 0)), slice(plane_shift, None)
    pairs = [(nodes[..., 1:], nodes[..., :-1]), (nodes[1:, :, high], nodes[:-1, :, low])]
    pairs.append((nodes[:-1, :, high], nodes[1:, :, low]))
    pairs += [
        (nodes[..., ray_shift:], np.roll(nodes, s, 1)[..., : max(depth - ray_shift, 0)]) for s in (1, -1)
    ]
    tails, heads = (np.concatenate([pair[end].ravel() for pair in pairs]) for end in (0, 1))
    flat, all_nodes = weights.ravel(), nodes.ravel()
    capacities = np.concatenate([np.full(len(tails), 2**29), np.abs(flat)]).astype(np.int32)
    tails = np.concatenate([tails, np.where(flat < 0, count, all_nodes)]).astype(np.int32)
    heads = np.concatenate([heads, np.where(flat < 0, all_nodes, count + 1)]).astype(np.int32)
    graph = sparse.csr_array((capacities, (tails, heads)), shape=(count + 2, count + 2))
    return int(
        costs[..., 0].sum() + flat[flat < 0].sum() + csgraph.maximum_flow(graph, count, count + 1).flow_value
    )


def by_pymaxflow(costs, ray_shift, plane_shift):
    """The least total cost."""
    import maxflow

    weights = _weights(costs)
    graph = maxflow.Graph[int](weights.size, 5 * weights.size)
    nodes = graph.add_grid_nodes(weights.shape)
    pairs = [(nodes[..., 1:], nodes[..., :-1]), (nodes[1:, :, plane_shift:], nodes[:-1, :, :-plane_shift])]
    pairs.append((nodes[:-1, :, plane_shift:], nodes[1:, :, :-plane_shift]))
    pairs += [(nodes[..., ray_shift:], np.roll(nodes, s, 1)[..., :-ray_shift]) for s in (1, -1)]
    for tails, heads in pairs:
        graph.add_edges(tails.ravel(), heads.ravel(), np.full(tails.size, 2**29), np.zeros(tails.size, int))
    graph.add_grid_tedges(nodes, np.maximum(-weights, 0), np.maximum(weights, 0))
    graph.maxflow()
    return total(costs, (~graph.get_grid_segments(nodes)).sum(axis=2))
