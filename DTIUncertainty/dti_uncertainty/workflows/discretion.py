"""Keeping the patient's name out of results, when it is part of a region's file name."""

from collections.abc import Sequence
from dataclasses import replace

from ..formats.regions import discreet_region
from ..model.geometry.grid import Volume
from ..model.geometry.region import Region, Tract
from ..model.scans.anatomy import Anatomy
from ..model.scans.dwi import DWI


class Discretion:
    """Renames the regions whose file names hold the name or ID of the patient of one of the images."""

    def __init__(self, *images: DWI | Volume | Anatomy | None) -> None:
        self._origins = [image.origin for image in images if isinstance(image, DWI | Anatomy)]

    def region(self, region: Region, role: str) -> Region:
        """The region, called by its role if its name tells who the patient is."""
        for origin in self._origins:
            region = discreet_region(region, origin, role)
        return region

    def tracts(self, tracts: Sequence[Tract]) -> list[Tract]:
        """The tracts, with each of their regions treated so."""
        return [
            replace(
                tract,
                seed=self.region(tract.seed, "seed"),
                include=self._numbered(tract.include, "include"),
                exclude=self._numbered(tract.exclude, "exclude"),
            )
            for tract in tracts
        ]

    def _numbered(self, regions: Sequence[Region], role: str) -> tuple[Region, ...]:
        return tuple(self.region(region, f"{role}-{number}") for number, region in enumerate(regions, 1))
