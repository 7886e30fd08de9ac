"""The study's tracts that are no tube, with their neighbours, their regions and a tumor.

Each is drawn in a frame of its own, in which it runs up the z axis and bends in the x-z plane. Every line of
a tract starts in its seed and ends in its include region, so all of it counts for the true distance.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from ...core.phantom.sampling import ramp
from ...core.phantom.strands import gap_mm, mapped
from ...core.phantom.tube import lengths, unit
from ...model.geometry.grid import Grid, Volume
from ...model.geometry.region import AnyOf, Sphere, Tract
from ...model.scans.phantom import Anatomy, PhantomTumor, Strands, Surroundings, Tissue, TissueMaps

_STRAND_MM = 2.0
_STEP_MM = 1.5
_X, _Y, _Z = np.eye(3)


@dataclass(frozen=True, eq=False)
class _Shape:
    """``ends`` has the lines' last points, in one group for each include ball.

    The tumor leaves ``anchor`` in the direction ``away``, unless ``tumor`` is given. ``cortex_z`` is the
    height at which white matter gives way to a dome of cortex.
    """

    tract: Strands
    ends: list[np.ndarray]
    anchor: np.ndarray
    away: np.ndarray
    others: tuple[Strands, ...] = ()
    tumor: PhantomTumor | None = None
    cortex_z: float | None = None


def lay_out(
    kind: str,
    radius_mm: float,
    voxel_mm: float,
    misplaced: bool,
    fibers: Tissue,
    around: Surroundings,
    frame: np.ndarray,
    random: np.random.Generator,
) -> tuple[Anatomy, Tract, float]:
    """A shape with its axes on the rows of ``frame``, its regions, and its gap from the tumor."""
    shape = SHAPES[kind](radius_mm, voxel_mm, random)
    tumor = shape.tumor or _beside(shape, random.uniform(6, 12), random.uniform(0, 12))

    def ball(points: np.ndarray) -> Sphere:
        centre = (points.min(axis=0) + points.max(axis=0)) / 2 + 2 * misplaced * unit(random.normal(size=3))
        reach = lengths(points - centre).max() + shape.tract.radius_mm + random.uniform(0, 2)
        return Sphere(tuple(centre @ frame), reach)

    seed, balls = ball(np.array([line[2] for line in shape.tract.lines])), tuple(map(ball, shape.ends))
    strands = tuple(
        mapped(replace(bundle, tissue=fibers), lambda points: points @ frame)
        for bundle in (shape.tract, *shape.others)
    )
    if shape.cortex_z is not None:
        around = replace(around, maps=_cortex(shape.cortex_z, frame, random))
    anatomy = Anatomy((), around, replace(tumor, centre=tuple(tumor.centre @ frame)), strands)
    tract = Tract("tract", seed, (AnyOf(balls) if len(balls) > 1 else balls[0],))
    return anatomy, tract, gap_mm(shape.tract, tumor)


def _fan(radius_mm: float, _: float, random: np.random.Generator) -> _Shape:
    """A trunk that spreads to one side, where a bundle at least as dense crosses it, and often a second."""
    one_ball = random.random() < 0.35
    widest, length = random.uniform(50, 65 if one_ball else 90), random.uniform(38, 46)
    turn_mm, half = random.uniform(20, 34), radius_mm - _STRAND_MM
    paths = [
        _path((x, 0, -34), (26, 26 + turn_mm), np.radians(angle), 26 + length)
        for x, angle in zip(np.linspace(-half, half, 25), np.linspace(-12, widest, 25), strict=True)
    ]
    layers = np.linspace(-1, 1, 3) * min(half, 2.5)
    lines = np.array([[path + y * _Y for y in layers] for path in paths])
    lateral = paths[random.integers(19, 25)]
    crossed, near = (round(mm / _STEP_MM) for mm in (26 + random.uniform(17, 24), 26 + length - 3))
    along = unit(lateral[crossed + 1] - lateral[crossed])
    others = [
        _straight("crossing", lateral[crossed], _Y + random.uniform(-0.5, 0.5) * along, (6, 10), random)
    ]
    if random.random() < 0.5:
        others.append(_straight("second", paths[8][crossed + 4], _X - 0.3 * _Z, (3, 5), random))
    anchor, turn = paths[-1][near - random.integers(8)], random.uniform(-1.6, 1.6)
    away = np.cos(turn) * np.cross(_Y, unit(paths[-1][-1] - paths[-1][-2])) + np.sin(turn) * _Y
    ends = [group.reshape(-1, 3) for group in np.array_split(lines[:, :, -2], 1 if one_ball else 7)]
    return _Shape(_tract(lines.reshape(-1, *lines.shape[2:])), ends, anchor, away, tuple(others))


def _hairpin(radius_mm: float, voxel_mm: float, random: np.random.Generator) -> _Shape:
    """A loop with the tumor ahead of its tip. One bundle runs on past its long limb, and one over its tip."""
    radius = max(0.55 * radius_mm, _STRAND_MM, 0.8 * voxel_mm)
    bend, first, turn = radius + random.uniform(3.5, 8), random.uniform(20, 28), random.uniform(2.6, np.pi)
    arc = np.arange(0, first + bend * turn + random.uniform(36, 46), _STEP_MM)
    path = _walked((-bend, 0, 16 - first), np.clip((arc - first) / bend, 0, turn))
    tip, limb = path[path[:, 2].argmax()], path[-12]
    beside = limb + (radius + random.uniform(0, 3)) * unit(_X + random.normal(0, 0.7) * _Y)
    others = (
        _straight("passing", beside, path[-1] - path[-2] + random.normal(0, 0.1, 3), (3, 4.5), random),
        _straight("crossing", tip + random.normal(0, 3, 3), _Y + random.normal(0, 0.3, 3), (3, 5), random),
    )
    lines = _rope(path, radius)
    return _Shape(_tract(lines), [lines[:, -3]], tip, unit(_Z + random.normal(0, 0.3, 3)), others)


def _thin_branch(radius_mm: float, voxel_mm: float, random: np.random.Generator) -> _Shape:
    """A trunk, and beside the tumor a branch that is 3 to 5 mm thick, and at least 1.3 voxels."""
    thin = max(random.uniform(1.5, 2.5), 0.65 * voxel_mm)
    trunk = _rope(_path((0, 0, -34), (0, 68), random.uniform(-0.4, 0), 68), radius_mm, thin)
    leaves = random.uniform(14, 24)
    turning = (leaves, leaves + random.uniform(14, 26))
    branch = _path((radius_mm - thin - 1, 0, -34), turning, random.uniform(0.6, 1.3), 66)
    at, turn = random.integers(-13, -5), random.uniform(-1.7, 1.7)
    away = np.cos(turn) * np.cross(_Y, unit(branch[at + 1] - branch[at])) + np.sin(turn) * _Y
    return _Shape(Strands("tract", (*trunk, branch), thin), [trunk[:, -3], branch[-3:-2]], branch[at], away)


def _sheet(radius_mm: float, voxel_mm: float, random: np.random.Generator) -> _Shape:
    """A bundle that a large ball has flattened to 3 to 5 mm, and spread round itself."""
    thin, mass = max(random.uniform(1.5, 2.5), 0.65 * voxel_mm), random.uniform(11, 18)
    shell, z = mass + random.uniform(0, 6) + thin, np.arange(-39, 39.1, _STEP_MM)
    bulge = np.exp(-((z / shell) ** 2) / 1.3)
    distance = shell * (0.4 + 0.6 * bulge)
    spread = radius_mm / distance * (1 - bulge) + random.uniform(0.5, 1.1) * bulge
    lines = np.array(
        [
            np.column_stack([distance * np.cos(share * spread), distance * np.sin(share * spread), z])
            for share in np.linspace(-1, 1, 33)
        ]
    )
    tumor = PhantomTumor((0, 0, 0), mass)
    return _Shape(Strands("tract", tuple(lines), thin), [lines[:, -3]], shell * _X, -_X, tumor=tumor)


def _kissing(radius_mm: float, _: float, random: np.random.Generator) -> _Shape:
    """Two bows that touch or overlap in the middle, and part again, not always in one plane."""
    z, other = np.arange(-36, 36.1, _STEP_MM), random.uniform(3, 6)
    bow, second = (np.column_stack([z**2 / random.uniform(55, 100), 0 * z, z]) for _ in range(2))
    twist, apart = random.uniform(-0.5, 0.5), (radius_mm + other) * random.uniform(0.3, 1)
    turned = np.array([-_X, np.cos(twist) * _Y - np.sin(twist) * _Z, np.sin(twist) * _Y + np.cos(twist) * _Z])
    neighbour = Strands("kissing", tuple(_rope(second, other) @ turned - apart * _X), _STRAND_MM)
    lines, at, turn = _rope(bow, radius_mm), random.integers(14, 35), random.uniform(-2.2, 2.2)
    away = np.cos(turn) * np.cross(_Y, unit(bow[at + 1] - bow[at])) + np.sin(turn) * _Y
    return _Shape(_tract(lines), [lines[:, -3]], bow[at], away, (neighbour,))


def _cortical_end(radius_mm: float, _: float, random: np.random.Generator) -> _Shape:
    """A bundle that flares into cortex. The tumor lies beside its end, or ahead of it."""
    path = _path((0, 0, -40), (0, 30), random.uniform(-0.5, 0.5), 60)[::-1]
    flare = 1 + random.uniform(0.2, 1) * np.clip(1 - np.arange(len(path)) / 14, 0, 1) ** 2
    path = path[::-1] - path[0]
    heading = unit(path[-1] - path[-2])
    path = path @ np.array([np.cross(_Y, heading), _Y, heading]).T  # it now ends at the origin, heading up
    lines = path + (_rope(path, radius_mm) - path) * flare[::-1, None]
    turn, rise = random.uniform(0, 2 * np.pi), random.uniform(0, 1.3)
    away = np.cos(rise) * (np.cos(turn) * _X + np.sin(turn) * _Y) + np.sin(rise) * _Z
    return _Shape(_tract(lines), [lines[:, -2]], -2 * _Z, away, cortex_z=random.uniform(0, 2))


def _cortex(height: float, frame: np.ndarray, random: np.random.Generator) -> TissueMaps:
    """White matter that fades over 4 to 9 mm into a dome of cortex, with a sulcus and more cortex beyond."""
    box = Grid.covering((-96,) * 3, (96,) * 3, 3.0)
    x, y, z = np.ix_(*[box.affine[0, 3] + 3.0 * np.arange(box.shape[0])] * 3)
    above = z - height + np.minimum((x**2 + y**2) / random.uniform(60, 200), 12)
    white = np.maximum(ramp(-above, random.uniform(4, 9)), ramp(above - 13, 5))
    fluid = 0.7 * ramp(1.5 - np.abs(above - 6.5), 3) * (1 - white)
    affine = box.affine.copy()
    affine[:3] = frame.T @ affine[:3]
    return TissueMaps(
        *(Volume(share, Grid(box.shape, affine)) for share in (white, 1 - white - fluid, fluid))
    )


def _beside(shape: _Shape, radius_mm: float, gap: float) -> PhantomTumor:
    def at(offset: float) -> PhantomTumor:
        return PhantomTumor(tuple(shape.anchor + offset * shape.away), radius_mm)

    return at(optimize.brentq(lambda offset: gap_mm(shape.tract, at(offset)) - gap, 0, 100, xtol=1e-3))


def _tract(lines: np.ndarray) -> Strands:
    return Strands("tract", tuple(lines), _STRAND_MM)


def _walked(start: ArrayLike, headings: np.ndarray) -> np.ndarray:
    """The points of a walk whose headings are angles from the z axis towards the x axis."""
    steps = np.column_stack([np.sin(headings), 0 * headings, np.cos(headings)])
    return np.asarray(start + _STEP_MM * (np.cumsum(steps, axis=0) - steps))


def _path(start: ArrayLike, turning_mm: tuple[float, float], angle: float, length_mm: float) -> np.ndarray:
    """A walk that starts upwards, and turns evenly by the angle between two places along it."""
    return _walked(start, np.interp(np.arange(0, length_mm, _STEP_MM), turning_mm, (0, angle)))


def _rope(path: np.ndarray, radius_mm: float, strand_mm: float = _STRAND_MM) -> np.ndarray:
    """(lines, points, 3) parallels of a path in the x-z plane whose strands fill a tube of this radius."""
    normals, outer = np.cross(_Y, unit(np.gradient(path, axis=0))), radius_mm - strand_mm
    lines = [path]
    for ring in np.linspace(0, outer, int(np.ceil(outer / strand_mm)) + 1)[1:]:
        for turn in np.linspace(0, 2 * np.pi, int(2 * np.pi * ring / strand_mm) + 4)[1:]:
            lines.append(path + ring * (np.cos(turn) * normals + np.sin(turn) * _Y))
    return np.array(lines)


def _straight(
    name: str, through: np.ndarray, along: np.ndarray, radii: tuple[float, float], random: np.random.Generator
) -> Strands:
    line = through + np.outer(np.linspace(-70, 70, 15), unit(along))
    return Strands(name, (line,), random.uniform(*radii), weight=random.uniform(1, 1.8))


SHAPES: dict[str, Callable[[float, float, np.random.Generator], _Shape]] = {
    "fan through crossing": _fan,
    "hairpin": _hairpin,
    "thin branch": _thin_branch,
    "sheet": _sheet,
    "kissing": _kissing,
    "cortical end": _cortical_end,
}
