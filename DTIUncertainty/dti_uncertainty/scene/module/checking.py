"""What the modules' self-tests share."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Protocol, TypeVar

from vtkmodules.vtkCommonTransforms import vtkTransform

from ..mrml.host import Host
from ..mrml.owned import Node


class _Closable(Protocol):
    def close(self) -> None: ...


Logic = TypeVar("Logic", bound=_Closable)


@contextmanager
def private(make: Callable[[Any], Logic]) -> Iterator[Logic]:
    """A module's logic in a scene of its own, so that the user's stays as it is."""
    with tempfile.TemporaryDirectory() as folder:
        host = Host(Path(folder))
        with closing(make(host.scene)) as logic:
            yield logic


def shift(node: Node, right_mm: float) -> None:
    """Put a node under a new transform."""
    moved = vtkTransform()
    moved.Translate(right_mm, 0, 0)
    transform = node.GetScene().AddNewNodeByClass("vtkMRMLLinearTransformNode")
    transform.SetMatrixTransformToParent(moved.GetMatrix())
    node.SetAndObserveTransformNodeID(transform.GetID())


def reopen(scene: Any, other: Any) -> None:
    """Save a scene, and open it in place of another."""
    with tempfile.TemporaryDirectory() as folder:
        saved = str(Path(folder) / "scene.mrb")
        if not (scene.WriteToMRB(saved) and other.ReadFromMRB(saved, True)):
            raise AssertionError("The scene could not be saved and opened again.")


def expect(subject: str, measured: float | None, true: float, tolerance: float) -> None:
    """Raise AssertionError unless a figure is within the tolerance. None and NaN fail too."""
    if measured is None or not abs(measured - true) <= tolerance:
        raise AssertionError(f"{subject} is {measured}, and should be {true:g} ± {tolerance:g}.")
