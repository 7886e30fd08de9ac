"""A scan's gradient table, and changes to it. Its x, y and z are an FSL bvec file's: the voxel axes."""

import re
from dataclasses import replace
from itertools import permutations

import numpy as np

from ..errors import InputError, Notice
from ..geometry.grid import Grid
from .dwi import BASELINE_MAX_B, DWI
from .number_table import number_rows

UNCHANGED = "x,y,z"
REPAIRS = tuple(
    ",".join("-" * (place == flipped) + axis for place, axis in enumerate(order))
    for order in permutations("xyz")
    for flipped in (None, 0, 1, 2)
)
"""The 24 distinct tables, ``UNCHANGED`` first. Negating all three axes changes nothing."""

_LONGEST_TABLE = 1_000_000  # characters
ENTERED = Notice(
    "gradient-table-entered",
    "The gradient table was entered by hand, and read along the voxel axes as an FSL bvec file is.",
)
_OF_THE_OLD_TABLE = ("gradient-length-scales-b", "baseline-relabelled", "measurement-frame-missing")
REPAIRED = "gradient-table-repaired"


def table_axes(grid: Grid) -> np.ndarray:
    """The RAS directions of the table's x, y and z, as columns. They are always left-handed."""
    axes = grid.affine[:3, :3] / grid.spacing
    return np.asarray(axes * [-1 if np.linalg.det(axes) > 0 else 1, 1, 1])


def table_vectors(dwi: DWI) -> np.ndarray:
    """The scan's (n, 3) directions as its table gives them."""
    return turned(dwi.directions, np.linalg.inv(table_axes(dwi.grid)))


def turned(vectors: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Return (n, 3) vectors along ``axes`` (columns) in the outer frame, with their lengths unchanged."""
    with np.errstate(all="ignore"):
        moved = vectors @ axes.T
        before, after = (np.linalg.norm(v, axis=1, keepdims=True) for v in (vectors, moved))
        return np.asarray(moved * before / np.where(after > 0, after, 1))


def repair_matrix(repair: str) -> np.ndarray:
    """The matrix that takes a table's (x, y, z) to what ``repair`` spells.

    >>> repair_matrix("y,-x,z") @ [1, 2, 3]
    array([ 2., -1.,  3.])
    >>> repair_matrix("x,y,z@90,0,0") @ [1, 2, 3]
    array([ 1., -3.,  2.])
    """
    axes, degrees = _parts(repair)
    if not (angle := np.linalg.norm(degrees)):
        return axes
    across = np.cross(np.eye(3), degrees / angle)  # Rodrigues' formula, since Slicer's own Python reads this.
    turn = np.eye(3) + np.sin(np.radians(angle)) * across + (1 - np.cos(np.radians(angle))) * across @ across
    return np.asarray(turn @ axes)


def _parts(repair: str) -> tuple[np.ndarray, np.ndarray]:
    """A repair's matrix of flips and swaps, and its turn as a rotation vector in degrees."""
    axes, has_turn, turn = str(repair).replace("\N{MINUS SIGN}", "-").lower().partition("@")
    words, numbers = (re.split(r"[,;\s]+", part.strip()) for part in (axes, turn if has_turn else "0,0,0"))
    if sorted(re.sub("^[-+]", "", word) for word in words) != ["x", "y", "z"] or not (
        len(numbers) == 3 and all(re.fullmatch(r"[-+]?\d{1,3}(\.\d+)?", number) for number in numbers)
    ):
        raise InputError(
            f"{str(repair)[:40]!r} is not a repair of the gradient table. Name x, y and z once each: x,-y,z "
            "flips y, y,x,z swaps x and y, and x,y,z@20,0,0 turns the table by 20° about x."
        )
    matrix = np.array([np.eye(3)["xyz".index(w[-1])] * (-1 if w[0] == "-" else 1) for w in words])
    return matrix, np.array([float(number) for number in numbers])


def with_turn(axes: str, degrees: np.ndarray) -> str:
    """The repair that makes one of ``REPAIRS`` and then a turn, which is a rotation vector in degrees."""
    return f"{axes}@{','.join(f'{part + 0.0:g}' for part in degrees)}" if degrees.any() else axes


def _usual_spelling(repair: str) -> str:
    matrix, degrees = _parts(repair)
    return with_turn(next(text for text in REPAIRS if abs(np.sum(_parts(text)[0] * matrix)) == 3), degrees)


def repair_in_words(repair: str) -> str:
    """Return the repair's flips, swaps and turn in words.

    >>> repair_in_words("y,-x,z")
    'swap x and y, then flip y'
    >>> repair_in_words("x,-y,z@20,0,-1")
    'flip y, then turn by 20°, mostly about x'
    """
    words, degrees = _usual_spelling(repair).partition("@")[0].split(","), np.abs(_parts(repair)[1])
    moved = [axis for axis, word in zip("xyz", words, strict=True) if word[-1] != axis]
    letters = ",".join(word[-1] for word in words)
    order = {0: [], 2: [f"swap {' and '.join(moved)}"], 3: [f"reorder the axes as {letters}"]}
    steps = order[len(moved)] + [f"flip {a}" for a, word in zip("xyz", words, strict=True) if word[0] == "-"]
    if angle := np.linalg.norm(degrees):
        about = f"{'' if degrees.max() == angle else ', mostly'} about {'xyz'[degrees.argmax()]}"
        steps.append(f"turn by {angle:.0f}°{about if degrees.max() > 0.8 * angle else ''}")
    return ", then ".join(steps)


def repaired(dwi: DWI, repair: str) -> DWI:
    """The scan with its table flipped, swapped or turned, as in "y,x,z" or "x,y,z@20,0,0", and a notice."""
    if (name := _usual_spelling(repair)) == UNCHANGED:
        return dwi
    message = f"On request, the gradient table was changed to {name} ({repair_in_words(name)})."
    directions = turned(table_vectors(dwi) @ repair_matrix(repair).T, table_axes(dwi.grid))
    return replace(dwi, directions=directions, notices=(*dwi.notices, Notice(REPAIRED, message)))


def table_text(dwi: DWI) -> str:
    """A row of x y z b per volume, as ``with_table`` reads it."""
    rows = zip(np.round(table_vectors(dwi), 8) + 0.0, dwi.b_values, strict=True)
    return "".join(f"{x:11.8f} {y:11.8f} {z:11.8f} {b:.8g}\n" for (x, y, z), b in rows)


def with_table(dwi: DWI, text: str) -> DWI:
    """The scan with a hand-entered table, as ``parse_table`` reads it. Without b-values, the scan's stay."""
    vectors, b_values = parse_table(text)
    if b_values is None:
        b_values = dwi.b_values
    elif any(notice.code == "trace-volume-dropped" for notice in dwi.notices):
        kept = vectors.any(axis=1) | (b_values <= BASELINE_MAX_B)  # The table may still list those images.
        if kept.sum() == len(dwi.b_values):
            vectors, b_values = vectors[kept], b_values[kept]
    if len(vectors) != len(dwi.b_values):
        raise InputError(
            f"{dwi.name} has {len(dwi.b_values)} volumes, but the entered gradient table has {len(vectors)}. "
            "Give one row of x y z b per volume, baselines too."
        )
    new = entered_scan(dwi.signal, dwi.grid, b_values, vectors, dwi.name)
    outdated = (*_OF_THE_OLD_TABLE, REPAIRED, ENTERED.code)
    notices = tuple(notice for notice in dwi.notices if notice.code not in outdated) + new.notices
    return replace(dwi, signal=new.signal, b_values=new.b_values, directions=new.directions, notices=notices)


def entered_scan(signal: np.ndarray, grid: Grid, b_values: np.ndarray, vectors: np.ndarray, name: str) -> DWI:
    """Images and the two parts of a hand-entered table as a scan, with a notice of it."""
    scan = DWI.from_raw_table(signal, grid, b_values, turned(vectors, table_axes(grid)), name)
    return replace(scan, notices=(ENTERED, *scan.notices))


def parse_table(text: str) -> tuple[np.ndarray, np.ndarray | None]:
    """(n, 3) vectors and, if given, (n,) b-values: columns or rows of x, y and z, with b last or first."""
    if len(text) > _LONGEST_TABLE:
        raise InputError(
            f"The gradient table is over {_LONGEST_TABLE:,} characters long. Give only the table."
        )
    table = number_rows(text)
    if table.shape[1] not in (3, 4):
        table = table.T
    if table.shape[1] == 3:
        return table, None
    if table.shape[1] != 4:
        raise InputError(
            f"The gradient table has {table.shape[1]} rows of {len(table)} numbers. Give one row of x y z b "
            "per volume, or FSL's three rows of directions and its row of b-values."
        )
    first, last = np.nan_to_num(table[:, [0, 3]]).max(axis=0)
    return (table[:, 1:], table[:, 0]) if first > BASELINE_MAX_B >= last else (table[:, :3], table[:, 3])
