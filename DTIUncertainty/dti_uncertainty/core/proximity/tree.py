"""A tree of boxes over a surface's triangles, for the nearest surface point."""

from typing import Any, NamedTuple

import numpy as np

from ...model.geometry.surface import Surface
from ..jit import inlined, inner

_LEAF = 4


class Tree(NamedTuple):
    """A complete binary tree: node n has children 2n and 2n + 1, and the second half are the leaves."""

    boxes: np.ndarray  # (nodes, 6): lowest and highest corner
    triangles: np.ndarray  # (n, 3, 3), _LEAF to a leaf


def build_tree(surface: Surface) -> Tree:
    """Return the surface's tree, made by halving its triangles along their longest extent, level by level."""
    triangles = surface.vertices[surface.triangles].astype(np.float64)
    depth = max(1, int(np.ceil(np.log2(len(triangles) / _LEAF))))
    triangles = triangles[np.linspace(0, len(triangles) - 1, _LEAF << depth).round().astype(int)]
    centres, order = triangles.mean(axis=1).T.copy(), np.arange(len(triangles))
    for level in range(depth):
        groups = order.reshape(1 << level, -1)
        placed = centres[:, groups]
        along = placed[np.ptp(placed, axis=2).argmax(axis=0), np.arange(len(groups))]
        order = np.take_along_axis(
            groups, np.argpartition(along, along.shape[1] // 2, axis=1), axis=1
        ).ravel()
    triangles = triangles[order]
    corners = triangles.reshape(1 << depth, -1, 3)
    boxes = np.zeros((2 << depth, 6))
    boxes[1 << depth :] = np.hstack([corners.min(axis=1), corners.max(axis=1)])
    for level in reversed(range(depth)):
        children = boxes[2 << level : 4 << level].reshape(-1, 2, 6)
        boxes[1 << level : 2 << level] = np.hstack([children[..., :3].min(1), children[..., 3:].max(1)])
    return Tree(boxes, triangles)


@inlined
def _minus(a: Any, b: Any) -> Any:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inlined
def _dot(a: Any, b: Any) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def _along(a: Any, u: Any, t: float) -> Any:
    return a[0] + t * u[0], a[1] + t * u[1], a[2] + t * u[2]


@inlined
def _on_edge(p: Any, a: Any, u: Any) -> Any:
    return _along(a, u, min(max(_dot(_minus(p, a), u) / (_dot(u, u) + 1e-30), 0.0), 1.0))


@inner
def _on_triangle(p: Any, corners: np.ndarray) -> Any:
    """The triangle's point nearest to ``p``."""
    a = corners[0, 0], corners[0, 1], corners[0, 2]
    u, v, w = _minus(corners[1], a), _minus(corners[2], a), _minus(p, a)
    uu, uv, vv, wu, wv = _dot(u, u), _dot(u, v), _dot(v, v), _dot(w, u), _dot(w, v)
    area, s, t = uu * vv - uv * uv, vv * wu - uv * wv, uu * wv - uv * wu
    if area > 1e-18 and s >= 0 and t >= 0 and s + t <= area:
        return _along(_along(a, u, s / area), v, t / area)
    best = _on_edge(p, a, u)
    for other in (_on_edge(p, a, v), _on_edge(p, _along(a, u, 1.0), _minus(v, u))):
        if _dot(_minus(p, other), _minus(p, other)) < _dot(_minus(p, best), _minus(p, best)):
            best = other
    return best


@inlined
def _to_box(p: Any, box: np.ndarray) -> float:
    total = 0.0
    for axis in range(3):
        total += max(box[axis] - p[axis], p[axis] - box[axis + 3], 0.0) ** 2
    return total


@inner
def nearest_on_surface(tree: Tree, p: Any, limit: float, stack: np.ndarray) -> tuple[float, Any]:
    """Squared distance and surface point nearest to ``p``; ``limit`` and ``p`` if none is under ``limit``."""
    leaves, best, waiting = len(tree.boxes) // 2, p, 1
    stack[0] = 1
    while waiting:
        waiting -= 1
        node = stack[waiting]
        if _to_box(p, tree.boxes[node]) >= limit:
            continue
        if node < leaves:
            nearer = 2 * node + (_to_box(p, tree.boxes[2 * node + 1]) < _to_box(p, tree.boxes[2 * node]))
            stack[waiting], stack[waiting + 1] = nearer ^ 1, nearer
            waiting += 2
            continue
        for triangle in range(_LEAF * (node - leaves), _LEAF * (node - leaves + 1)):
            point = _on_triangle(p, tree.triangles[triangle])
            squared = _dot(_minus(p, point), _minus(p, point))
            if squared < limit:
                limit, best = squared, point
    return limit, best
