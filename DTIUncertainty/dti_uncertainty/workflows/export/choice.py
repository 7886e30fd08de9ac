"""Which structures an export holds, and the one object that stands for a tract in theatre."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...measure.analysis import widened
from ...measure.isosurface import iso_surface
from ...measure.voxelize import block_around, covering_voxels, placed
from ...model.errors import InputError
from ...model.geometry.grid import Grid, Volume
from ...model.plans.export import FAR, NOT_CHOSEN, Content, Shape, TractContent
from ...model.plans.whole import ENVELOPE_LEVEL, FAR_MM

_MILLIMETRES = Grid((1, 1, 1), np.eye(4))


def chosen_content(content: Content, words: Sequence[str], near_only: bool) -> Content:
    """Return the content with only the structures that ``words`` name, in any case of letters.

    Without words that is all of it, or with ``near_only`` the near tracts and the first clear part.
    A tract that is left out keeps its place, and says why.
    """
    if not words and not near_only:
        return content
    if not words:
        tracts = [_without(t, FAR) if _is_far(content, n) else t for n, t in enumerate(content.tracts)]
        return replace(content, tracts=tuple(tracts), clear=content.clear[:1])
    of_tracts = [(tract.id or tract.name, tract.name, "tracts") for tract in content.tracts]
    of_clear = [(f"clear-{one.clearance_mm:g}", *["clear"][n:]) for n, one in enumerate(content.clear)]
    of_paths = [(path.trajectory.name, "trajectories") for path in content.paths]
    offered = [("tumor", "clear", "trajectories", "tracts"), *of_tracts, *of_clear, *of_paths]
    for word in words:
        if not any(_named([word], own) for own in offered):
            choices = dict.fromkeys([*offered[0], *(own[0] for own in offered)])
            raise InputError(f"The plan has no structure {word!r}. Choose from: {', '.join(choices)}.")
    tracts = [
        tract if _named(words, own) else _without(tract, FAR if _is_far(content, n) else NOT_CHOSEN)
        for n, (tract, own) in enumerate(zip(content.tracts, of_tracts, strict=True))
    ]
    return replace(
        content,
        tumor=content.tumor if _named(words, ["tumor"]) else None,
        compartments=content.compartments if _named(words, ["tumor"]) else (),
        tracts=tuple(tracts),
        clear=tuple(one for one, own in zip(content.clear, of_clear, strict=True) if _named(words, own)),
        paths=tuple(one for one, own in zip(content.paths, of_paths, strict=True) if _named(words, own)),
    )


def one_object_each(content: Content) -> Content:
    """Return the content with one shape and one bundle for each tract: those on which its headline rests."""
    tracts = [
        replace(
            tract, shapes=_outermost(tract, content.allowance_mm), fibers=dict([*tract.fibers.items()][:1])
        )
        for tract in content.tracts
    ]
    return replace(content, tracts=tuple(tracts))


def _named(words: Sequence[str], names: Sequence[str]) -> bool:
    return any(word.strip().casefold() == name.strip().casefold() for word in words for name in names)


def _without(tract: TractContent, why: str) -> TractContent:
    return replace(tract, shapes={}, fibers={}, density=None, left_out=why)


def _is_far(content: Content, number: int) -> bool:
    """Return whether all that is known of the whole tract lies far from the tumor and from every path."""
    tract = content.tracts[number]
    distances = [tract.nearest_mm, *(path.clearances_mm[number] for path in content.paths)]
    listed_as_far = any(line.number == number for line in content.overview.far)
    return listed_as_far and tract.is_whole and all(mm is not None and mm > FAR_MM for mm in distances)


def _outermost(tract: TractContent, allowance_mm: float) -> dict[str, Shape]:
    """Return the outer margin or, for a tract without a bound, all that was tracked; with the allowance."""
    if "widened_outer_margin" in tract.shapes:
        return {"widened_outer_margin": tract.shapes["widened_outer_margin"]}
    role = "outer_margin" if "outer_margin" in tract.shapes else "tracked"
    if not (shape := tract.shapes.get(role) or _all_tracked(tract)):
        return {}
    if not allowance_mm:
        return {role: shape}
    inside = shape.voxels or covering_voxels(shape.surface, _MILLIMETRES)
    return {f"widened_{role}": Shape(widened(shape.surface, inside, allowance_mm).surface)}


def _all_tracked(tract: TractContent) -> Shape | None:
    surfaces = [shape.surface for role, shape in tract.shapes.items() if not role.startswith("widened")]
    if tract.density and len((envelope := iso_surface(tract.density, ENVELOPE_LEVEL)).triangles):
        surfaces.append(envelope)
    if len(surfaces) < 2:
        return Shape(surfaces[0]) if surfaces else None
    grid = block_around(np.vstack([surface.vertices for surface in surfaces]), _MILLIMETRES)
    union = np.any([placed(covering_voxels(surface, _MILLIMETRES), grid) for surface in surfaces], axis=0)
    return Shape(iso_surface(Volume(union, grid), 0.5), Volume(union, grid))
