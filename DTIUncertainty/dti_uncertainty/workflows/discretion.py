"""Keeping the patient's name out of results, when it is part of a region's file name."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from ..formats.regions import discreet_region
from ..model.geometry.grid import Volume
from ..model.geometry.region import Region, Tract
from ..model.scans.anatomy import Anatomy
from ..model.scans.dwi import DWI
from ..model.tracts.named import AnyTract

Kind = TypeVar("Kind", bound=AnyTract)


class Discretion:
    """Renames the regions whose file names hold the name or ID of the patient of one of the images."""

    def __init__(self, *images: DWI | Volume | Anatomy | None) -> None:
        self._origins = [image.origin for image in images if isinstance(image, DWI | Anatomy)]

    def region(self, region: Region, role: str) -> Region:
        """The region, called by its role if its name tells who the patient is."""
        for origin in self._origins:
            region = discreet_region(region, origin, role)
        return region

    def tracts(self, tracts: Sequence[Kind]) -> list[Kind]:
        """The tracts, with each of their regions treated so."""
        return list(map(self._tract, tracts))

    def _tract(self, tract: Any) -> Any:
        seed = {"seed": self.region(tract.seed, "seed")} if isinstance(tract, Tract) else {}
        include, exclude = self._numbered(tract.include, "include"), self._numbered(tract.exclude, "exclude")
        return replace(tract, **seed, include=include, exclude=exclude)

    def _numbered(self, regions: Sequence[Region], role: str) -> tuple[Region, ...]:
        return tuple(self.region(region, f"{role}-{number}") for number, region in enumerate(regions, 1))
