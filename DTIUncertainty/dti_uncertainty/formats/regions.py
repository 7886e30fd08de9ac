"""Regions as users name them: a label image, a segment, a markups file or a sphere."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..model.errors import InputError
from ..model.files.origin import Origin
from ..model.files.paths import IMAGE_SUFFIXES, MARKUP_SUFFIXES, bare_name, has_suffix, split_choice
from ..model.geometry.grid import Volume
from ..model.geometry.region import AnyOf, Region, Sphere
from .files import reading
from .labels import image_mask
from .markups import read_markup
from .segments import list_segments, segment_mask
from .sidecar import discreet_name, read_origin
from .volumes import is_nrrd, orientation_warnings, read_volume, scalar_volume

MAX_REGION_MM = 1_000_000


def read_region(text: str | Path, base: Path | None = None) -> Region:
    """Read ``IMAGE``, ``IMAGE:1,4``, ``IMAGE:>0.3``, ``FILE.seg.nrrd:A,B``, a markups file or ``x,y,z,r``.

    A sphere is in RAS millimetres. Relative paths start at ``base``, or else at the working folder. A bare
    image's labels are merged, and a graded one is cut at half its height; the mask's ``notices`` say so.
    """
    text = str(text).strip()
    path, choice = split_choice(text, base or Path())
    region = _from_file(path, choice) if has_suffix(path, IMAGE_SUFFIXES + MARKUP_SUFFIXES) else _sphere(text)
    with np.errstate(over="ignore", invalid="ignore"):
        if not np.abs(region.bounds()).max() <= MAX_REGION_MM:
            raise InputError(
                f"The region '{region.name}' reaches over {MAX_REGION_MM:,} mm from the origin. Give it in "
                "millimetres."
            )
    return region


def read_union(text: str | Path) -> Region:
    """Read a region as ``read_region`` does, or ``A|B`` as a union unless a file has that very name."""
    try:
        return read_region(text)
    except InputError:
        if "|" not in str(text):
            raise
    return AnyOf(tuple(map(read_region, str(text).split("|"))))


def _sphere(text: str) -> Sphere:
    try:
        x, y, z, radius = map(float, text.replace("\N{MINUS SIGN}", "-").split(","))
    except ValueError as error:
        raise InputError(
            f"'{text}' is not a region. Give a label image ({', '.join(IMAGE_SUFFIXES)}), "
            "FILE.seg.nrrd:Segment name, a .mrk.json or .fcsv file, or a sphere x,y,z,radius in RAS "
            "millimetres."
        ) from error
    return Sphere((x, y, z), radius)


def discreet_region(region: Region, origin: Origin | None, otherwise: str) -> Region:
    """The region, with ``otherwise`` in place of a file's name that holds the patient's name or ID."""
    if isinstance(region, AnyOf):
        parts = tuple(discreet_region(part, origin, otherwise) for part in region.regions)
        return AnyOf(parts, "" if region.name == AnyOf(region.regions).name else region.name)
    stem = region.file_stem
    if not stem or not region.name.startswith(stem) or discreet_name(Path(stem), origin, ""):
        return region
    return replace(region, name=otherwise + region.name.removeprefix(stem), file_stem="")


def _from_file(path: Path, choice: str) -> Region:
    name = bare_name(path)
    if has_suffix(path, MARKUP_SUFFIXES):
        with reading(path):
            if choice:
                raise InputError(f"A markups file is one region. Leave out ':{choice}'.")
            region = read_markup(path, name)
        return region if isinstance(region, AnyOf) else replace(region, file_stem=name)
    if is_nrrd(path):
        from .nrrd_image import read_nrrd

        with reading(path):
            nrrd = read_nrrd(path)
            if segments := list_segments(nrrd.header):
                return segment_mask(Volume(nrrd.data, nrrd.grid), segments, choice)
            image = scalar_volume(Volume(nrrd.data, nrrd.grid))
    else:
        image = read_volume(path)
    with reading(path):
        mask = image_mask(image, choice, name)
    mask = replace(mask, notices=mask.notices + orientation_warnings(path, "its file"), file_stem=name)
    return discreet_region(mask, read_origin(path), "region")
