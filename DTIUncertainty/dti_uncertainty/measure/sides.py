"""The side that a tract's name states, and the side of the brain on which it lies."""

import itertools
import re
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..model.errors import Notice
from ..model.geometry.grid import Volume

_NARROWEST_BRAIN_MM = 80.0
_BESIDE_MM = 2.0
_ACROSS_MM = 10.0
_SIDE_WORDS = {
    side: re.compile(rf"(?i)(?<![^\W_])({words})(?![^\W_])")
    for side, words in (("left", "left|links|gauche|lh|lt|l"), ("right", "right|rechts|droite?|rh|rt|r"))
}
_JOINED_WORDS = re.compile(r"(?<=[a-zA-Z])(?=Left|Right)|(?<=[Ll]eft)(?=[A-Z])|(?<=[Rr]ight)(?=[A-Z])")


@dataclass(frozen=True, eq=False)
class Midplane:
    """The plane between the hemispheres, by a point in it and its rightward unit normal, in RAS."""

    centre: np.ndarray
    normal: np.ndarray

    def side_of(self, points: np.ndarray) -> str:
        """The side of the middle half of (n, 3) points, so that a few fibers that cross do not decide."""
        return side_of(np.percentile((points - self.centre) @ self.normal, [[25], [75]]), 0.0)


def side_of(line: np.ndarray, midline_mm: float) -> str:
    """One of "left", "right", or "midline" for (n, 3) points that run along it or well across it."""
    across = line[:, 0] - midline_mm
    if abs(across.mean()) < _BESIDE_MM or min(across.max(), -across.min()) > _ACROSS_MM:
        return "midline"
    return "right" if across.mean() > 0 else "left"


def stated_side(name: str) -> tuple[str | None, str]:
    """The one side that a name states, or None; and the name without its word for that side.

    >>> stated_side("CST_L"), stated_side("left to right")
    (('left', 'CST'), (None, 'left to right'))
    """
    spaced = _JOINED_WORDS.sub(" ", name)
    sides = [side for side, words in _SIDE_WORDS.items() if words.search(spaced)]
    if len(sides) != 1:
        return None, name
    rest = _SIDE_WORDS[sides[0]].sub("", spaced).replace("()", "")
    return sides[0], " ".join(rest.split()).strip(" _-.,") or "tract"


def side_notice(name: str, side: str) -> Notice | None:
    """The warning for a tract that lies on ``side`` while its name states another; else None."""
    stated = stated_side(name)[0]
    if stated in (None, side):
        return None
    place = "along or across the midline" if side == "midline" else f"on the patient's {side}"
    return Notice(
        "side-differs",
        f"The name '{name}' says {stated}, but the tract lies {place}. Check the regions, and whether the "
        "image is mirrored.",
    )


def check_side(name: str, points: np.ndarray, brain: Volume, fa: Volume) -> Notice | None:
    """``side_notice`` for a tract's (n, 3) RAS points. Without points or a whole brain it is None."""
    if not len(points) or stated_side(name)[0] is None or (plane := midplane(brain, fa)) is None:
        return None
    return side_notice(name, plane.side_of(points))


def midplane(brain: Volume, fa: Volume) -> Midplane | None:
    """The plane about which the brain is most symmetric, since heads lie askew; None for part of a brain."""
    indices = np.argwhere(brain.data)
    points = brain.grid.to_ras(indices[:: len(indices) // 2000 + 1])
    if not len(points) or np.ptp(points[:, 0]) < _NARROWEST_BRAIN_MM:
        return None
    centre = brain.grid.to_ras(indices.mean(axis=0))
    image = ndimage.gaussian_filter((brain.data > 0) * (0.5 + np.nan_to_num(fa.data)), 3 / brain.grid.spacing)

    def values(at: np.ndarray) -> np.ndarray:
        return np.asarray(ndimage.map_coordinates(image, brain.grid.to_index(at).T, order=1))

    slopes = np.tan(np.radians(np.arange(-24, 25, 3)))
    normals = np.array([(1, *pair) for pair in itertools.product(slopes, slopes)])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    own = values(points)
    misfits = [np.mean((values(points - 2 * np.outer((points - centre) @ n, n)) - own) ** 2) for n in normals]
    # Among planes that fit alike, as in a round phantom, the least tilted wins.
    return Midplane(centre, normals[np.argmin((np.array(misfits) + 1e-4) * (1 + 5 * (1 - normals[:, 0])))])
