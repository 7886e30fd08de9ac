"""The last run: its whole result, and the inputs that it came from. The scene keeps it in a text node."""

import base64
import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...model.errors import InputError
from ...model.geometry.region import Region
from ...model.plans.results import Plan
from ...worker.codec import decode, encode
from ..owned import Node

_HEADER = "DTIUncertainty results, format {}. Do not edit."
_FORMATS = (1, 2, 3)  # the first had no anatomy, and the first two had sampled marks
_REFERENCE = "DTIUncertainty.record"
_LINE_LENGTH = 1024


@dataclass(frozen=True, eq=False)
class Record:
    """The plan holds its own settings and tract regions; ``tumor`` and the marks complete its inputs."""

    plan: Plan
    tumor: Region
    scan_mark: np.ndarray
    anatomy_mark: np.ndarray = field(default_factory=lambda: np.empty(0))
    sampled: bool = False


def write_record(scene: Any, owner: Node, record: Record | None) -> None:
    """Replace the owner's record, or with None empty it."""
    node = owner.GetNodeReference(_REFERENCE)
    if node is None and record is not None:
        node = scene.AddNewNodeByClass("vtkMRMLTextNode", "DTI uncertainty stored results")
        node.SetForceCreateStorageNode(node.CreateStorageNodeAlways)
        owner.SetNodeReferenceID(_REFERENCE, node.GetID())
    if node is not None:
        packed = _packed(encode(vars(record))) if record else ""
        node.SetText(f"{_HEADER.format(_FORMATS[-1])}\n{packed}")


def read_record(owner: Node) -> Record | None:
    """None before the first run."""
    node = owner.GetNodeReference(_REFERENCE)
    if node is None:
        return None
    header, _, packed = (node.GetText() or "").partition("\n")
    try:
        if header.strip() not in map(_HEADER.format, _FORMATS):
            raise InputError("they are missing, or in another format")
        if not packed.strip():
            return None
        return Record(**{"sampled": True} | decode(zlib.decompress(base64.b64decode(packed))))
    except (ValueError, TypeError, zlib.error) as error:
        raise InputError(f"The scene's results cannot be read ({error}). Run again.") from error


def _packed(data: bytes) -> str:
    """In long lines: ``base64.encodebytes`` is slow, since it makes its short ones one by one."""
    text = base64.b64encode(zlib.compress(data, 1)).decode()
    return "".join(f"{text[start : start + _LINE_LENGTH]}\n" for start in range(0, len(text), _LINE_LENGTH))
