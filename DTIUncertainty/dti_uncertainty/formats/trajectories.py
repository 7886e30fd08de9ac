"""Trajectories from text and from Slicer's line markups."""

from pathlib import Path

from ..model.errors import InputError
from ..model.files.paths import bare_name
from ..model.plans.surgical import Trajectory
from .files import parsing, read_json, reading
from .markups import control_points, signs_to_ras

_SUFFIX = ".json"


def read_trajectory(text: str | Path) -> Trajectory:
    """Read ``x,y,z,x,y,z`` (entry, target) in RAS mm, or a line markup whose first point is the entry.

    A radius may follow the numbers after a comma, or the file's name after a colon.

    >>> read_trajectory("30,0,60,30,0,20,4")
    Trajectory(entry=(30.0, 0.0, 60.0), target=(30.0, 0.0, 20.0), radius_mm=4.0, name='')
    """
    text = str(text).strip()
    name, _, radius = (text, "", "0") if text.lower().endswith(_SUFFIX) else text.rpartition(":")
    is_file = name.lower().endswith(_SUFFIX)
    try:
        numbers = [
            float(one) for one in (radius if is_file else text).replace("\N{MINUS SIGN}", "-").split(",")
        ]
    except ValueError:
        numbers = []
    if is_file and len(numbers) == 1:
        return _line(Path(name), numbers[0])
    if is_file or len(numbers) not in (6, 7):
        raise InputError(
            f"'{text}' is not a trajectory. Give the entry and the target as x,y,z,x,y,z in RAS "
            "millimetres, or a line in a .mrk.json file. For a corridor, add its radius as x,y,z,x,y,z,4 or "
            "FILE:4."
        )
    return Trajectory(tuple(numbers[:3]), tuple(numbers[3:6]), sum(numbers[6:]))


def _line(path: Path, radius_mm: float) -> Trajectory:
    with reading(path), parsing("a Slicer markups file", AttributeError):
        markups = read_json(path)["markups"]
        if len(markups) != 1:
            raise InputError(f"The file holds {len(markups)} markups. Save each line in its own file.")
        kind, points = markups[0]["type"], control_points(markups[0]) * signs_to_ras(markups[0])
        if kind not in ("Line", "Fiducial") or len(points) != 2:
            raise InputError(
                f"A trajectory is a line with two points, and this markup of type {kind} has {len(points)}. "
                "Draw a line from the entry to the target."
            )
        return Trajectory(tuple(points[0]), tuple(points[1]), radius_mm, bare_name(path))
