"""Sends a scan or an image to the worker only if the worker does not have it.

A request names each by its fingerprint, and carries those that the worker is not known to have. If the worker
has dropped one meanwhile, it says so, and the client repeats the request with all of them.
"""

from collections.abc import Mapping
from typing import Any

from ..model.files.fingerprint import content_fingerprint
from ..model.geometry.grid import Volume
from ..model.scans.anatomy import Anatomy
from ..model.scans.dwi import DWI

Places = list[tuple[tuple[str, ...], str]]
"""For each image, the keys that lead to it in the nested arguments, and its fingerprint."""


def take_images(arguments: Mapping[str, Any]) -> tuple[dict[str, Any], Places, dict[str, Any]]:
    """Return the arguments with None for each scan or image, those places, and the images by fingerprint."""
    places: Places = []
    images: dict[str, Any] = {}

    def without_images(value: Any, keys: tuple[str, ...]) -> Any:
        if isinstance(value, dict):
            return {key: without_images(item, (*keys, key)) for key, item in value.items()}
        if not isinstance(value, DWI | Volume | Anatomy):
            return value
        places.append((keys, fingerprint := content_fingerprint(value)))
        images[fingerprint] = value
        return None

    return without_images(dict(arguments), ()), places, images


def put_images(arguments: dict[str, Any], places: Places, images: Mapping[str, Any]) -> None:
    """Put the images back into the arguments from which ``take_images`` took them."""
    for (*outer_keys, key), fingerprint in places:
        holder = arguments
        for outer_key in outer_keys:
            holder = holder[outer_key]
        holder[key] = images[fingerprint]
