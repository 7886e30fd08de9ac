"""A tract's anatomy in ICBM152 2009a millimetres, and the checks of its file form."""

import re
import unicodedata
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..geometry.course import COURSE_ERROR_MM, Course, beyond_tube, evenly_spaced
from ..geometry.region import Sphere

FORMAT = 1
OTHER_SIDE, CEREBELLUM = "other side", "cerebellum"
MIDLINE_MARGIN_MM = 2.0  # a fiber may stray so far over the midline, which is itself uncertain

_REACH_MM = 130  # no part of the template's head lies farther from its origin
_LEAST_THICKNESS_MM = 2
_MOST_ITEMS = 64
_MOST_BALLS = 2000
_MIRROR = np.array([-1, 1, 1])


@dataclass(frozen=True)
class Box:
    """The points between two corners."""

    low: tuple[float, ...]
    high: tuple[float, ...]

    def contains(self, points: ArrayLike) -> np.ndarray:
        """Whether each (..., 3) point is inside."""
        return np.asarray(((np.asarray(points) >= self.low) & (np.asarray(points) < self.high)).all(axis=-1))

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Lowest and highest coordinates."""
        return np.array(self.low, float), np.array(self.high, float)


@dataclass(frozen=True)
class TemplateRegion:
    """A union of balls and boxes in the template."""

    name: str
    shapes: tuple[Sphere | Box, ...]

    def contains(self, points: ArrayLike) -> np.ndarray:
        """Whether each (..., 3) point is inside one of the shapes."""
        return np.asarray(np.any([shape.contains(points) for shape in self.shapes], axis=0))

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Lowest and highest coordinates."""
        lows, highs = zip(*(shape.bounds() for shape in self.shapes), strict=True)
        return np.min(lows, axis=0), np.max(highs, axis=0)

    def mirrored(self) -> "TemplateRegion":
        """The same region on the other side."""
        return TemplateRegion(self.name, tuple(map(_mirrored_shape, self.shapes)))


@dataclass(frozen=True, eq=False)
class TractDefinition:
    """One tract of the template's right side. Its ``id`` and ``name`` hold no side.

    ``may_enter`` lifts the rules that a tract keeps out of the "other side" and the "cerebellum".
    """

    id: str
    name: str
    includes: str
    source: str
    seed: TemplateRegion
    include: tuple[TemplateRegion, ...]
    exclude: tuple[TemplateRegion, ...]
    courses: tuple[Course, ...]
    may_enter: tuple[str, ...] = ()

    def on_side(self, side: str) -> "TractDefinition":
        """The definition with the coordinates of the "left" or the "right" side."""
        if side == "right":
            return self
        return replace(
            self,
            seed=self.seed.mirrored(),
            include=tuple(region.mirrored() for region in self.include),
            exclude=tuple(region.mirrored() for region in self.exclude),
            courses=tuple(course.mapped(lambda points: points * _MIRROR) for course in self.courses),
        )


def parse_definition(content: Any) -> TractDefinition:
    """The definition in a tract file's JSON content. Any fault in it raises InputError."""
    if isinstance(content, dict) and "tracts" in content:
        raise InputError("This is a protocol, not one tract's definition. Give it with --protocol.")
    version = content.get("format", FORMAT) if isinstance(content, dict) else FORMAT
    if version != FORMAT:
        raise InputError(f"This program reads tract format {FORMAT}, not {version!r}. Update the program.")
    optional = "format", "includes", "source", "include", "exclude", "may_enter"
    check_keys(content, "The tract", ("id", "name", "seed", "parts"), optional)
    if not re.fullmatch(r"(?!.*-(left|right)$)[a-z0-9]+(-[a-z0-9]+)*", checked_text(content["id"], "'id'")):
        raise InputError("'id' takes small letters, digits and hyphens, and no side, such as \"cingulum\".")
    may_enter = tuple(_items(content.get("may_enter", []), "'may_enter'", 0))
    if any(place not in (OTHER_SIDE, CEREBELLUM) for place in may_enter):
        raise InputError(f'\'may_enter\' can list only "{OTHER_SIDE}" and "{CEREBELLUM}".')
    include, exclude = (
        tuple(_region(item, role) for item in _items(content.get(role, []), f"'{role}'", 0))
        for role in ("include", "exclude")
    )
    includes, source = (
        checked_text(content[k], f"'{k}'") if k in content else "" for k in ("includes", "source")
    )
    courses = tuple(course for part in _items(content["parts"], "'parts'") for course in _courses(part))
    name, seed = checked_text(content["name"], "'name'"), _region(content["seed"], "seed")
    definition = TractDefinition(
        content["id"].strip(), name, includes, source, seed, include, exclude, courses, may_enter
    )
    for course in courses:
        _check_course(course, definition)
    return definition


def check_keys(value: Any, subject: str, needed: tuple[str, ...], optional: tuple[str, ...] = ()) -> None:
    """Refuse anything but a JSON object that has the needed keys, and no unknown one."""
    keys = ", ".join((*needed, *optional))
    if not isinstance(value, dict):
        raise InputError(f"{subject} must be a JSON object {{...}} with the keys {keys}.")
    if unknown := [key for key in value if key not in (*needed, *optional)]:
        raise InputError(f"{subject} has the unknown key {unknown[0]!r}. The keys are: {keys}.")
    if missing := [key for key in needed if key not in value]:
        raise InputError(f"{subject} has no '{missing[0]}'. Add it.")


def checked_text(value: Any, subject: str) -> str:
    """A JSON value as one line of text, without the spaces around it."""
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{subject} must be a text in quotes, and not empty.")
    text = unicodedata.normalize("NFC", value.strip())
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text):
        raise InputError(f"{subject}, {text!r}, holds a control character. Remove it.")
    return text


def checked_numbers(value: Any, subject: str, columns: str, reach_mm: float = _REACH_MM) -> np.ndarray:
    """A JSON list of millimetres as an array. ``columns`` names them, as in "x, y, z"."""
    is_row = isinstance(value, list) and len(value) == len(columns.split(","))
    if not is_row or not all(type(number) in (int, float) and abs(number) <= reach_mm for number in value):
        raise InputError(
            f"{subject} must be the numbers [{columns}], in mm from -{reach_mm:g} to {reach_mm:g}, "
            f"not {str(value)[:60]}."
        )
    return np.array(value, float)


def _items(value: Any, subject: str, least: int = 1, most: int = _MOST_ITEMS) -> list[Any]:
    if not isinstance(value, list) or not least <= len(value) <= most:
        raise InputError(f"{subject} must be a list [...] of {least} to {most} entries.")
    return value


def _region(content: Any, role: str) -> TemplateRegion:
    check_keys(content, f"A region in '{role}'", ("name",), ("balls", "boxes"))
    name = checked_text(content["name"], f"The name of a region in '{role}'")
    shapes: list[Sphere | Box] = []
    for row in _items(content.get("balls", []), f"'balls' of '{name}'", 0):
        *centre, radius = checked_numbers(row, f"A ball of '{name}'", "x, y, z, radius")
        shapes.append(Sphere(tuple(centre), radius))
    for row in _items(content.get("boxes", []), f"'boxes' of '{name}'", 0):
        sides = checked_numbers(row, f"A box of '{name}'", "x from, to, y from, to, z from, to").tolist()
        shapes.append(Box(tuple(sides[::2]), tuple(sides[1::2])))
    if not shapes:
        raise InputError(f"The region '{name}' is empty. Give it 'balls' or 'boxes'.")
    if any((high - low).min() < _LEAST_THICKNESS_MM for low, high in (shape.bounds() for shape in shapes)):
        raise InputError(
            f"A ball or box of '{name}' is under {_LEAST_THICKNESS_MM} mm thick. "
            "Widen it, and give each range's lower end first."
        )
    return TemplateRegion(name, tuple(shapes))


def _courses(part: Any) -> list[Course]:
    check_keys(part, "A part", ("name", "courses"), ("phrase", "error_mm", "fringe"))
    name = checked_text(part["name"], "A part's name")
    phrase = checked_text(part["phrase"], f"The phrase of '{name}'") if "phrase" in part else ""
    (error_mm,) = checked_numbers([part.get("error_mm", COURSE_ERROR_MM)], f"'error_mm' of '{name}'", "error")
    courses = []
    for course in _items(part["courses"], f"'courses' of '{name}'"):
        points = _items(course, f"A course of '{name}'", 2)
        rows = np.array([checked_numbers(row, f"A point of '{name}'", "x, y, z, radius") for row in points])
        courses.append(Course(name, rows[:, :3], rows[:, 3], float(error_mm), phrase=phrase))
    fringe = _items(part.get("fringe", []), f"'fringe' of '{name}'", 0, _MOST_BALLS)
    balls = np.reshape(
        [checked_numbers(row, f"A ball of '{name}'", "x, y, z, radius") for row in fringe], (-1, 4)
    )
    owners = np.argmin([beyond_tube(balls[:, :3], one.points, one.radii_mm) for one in courses], axis=0)
    return [replace(course, fringe=balls[owners == number]) for number, course in enumerate(courses)]


def _check_course(course: Course, definition: TractDefinition) -> None:
    """Refuse a course along which no fiber could be kept."""
    line, subject = evenly_spaced(course.points, 1000), f"A course of the part '{course.part}'"
    if OTHER_SIDE not in definition.may_enter and line[:, 0].min() < -MIDLINE_MARGIN_MM:
        raise InputError(
            f"{subject} runs on the left. Give the right side's coordinates, with x above 0, or add "
            f"\"{OTHER_SIDE}\" to 'may_enter'."
        )
    for region in (definition.seed, *definition.include):
        if not region.contains(line).any():
            raise InputError(f"{subject} misses the region '{region.name}'. Move one of them.")
    for region in definition.exclude:
        if region.contains(line).any():
            raise InputError(f"{subject} enters the excluded region '{region.name}'. Move one of them.")


def _mirrored_shape(shape: Sphere | Box) -> Sphere | Box:
    if isinstance(shape, Sphere):
        return Sphere(tuple(shape.centre * _MIRROR), shape.radius_mm)
    return Box((-shape.high[0], *shape.low[1:]), (-shape.low[0], *shape.high[1:]))
