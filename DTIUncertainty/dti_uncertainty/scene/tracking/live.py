"""The live fiber: one request in flight, and of those that come meanwhile only the latest."""

import uuid
from collections.abc import Callable, Sequence
from typing import Any

from ...display.colours import Colour
from ...display.geometry import fiber_polydata
from ...model.geometry.bundle import Bundle
from ...model.styles.fiber_style import MEASURE_TOPS
from ...worker.client import Worker
from ...worker.codec import encode
from ...worker.job import Job, JobFailure
from ..module.marks import scan_version
from ..mrml.owned import Node
from .entry import colour_fibers
from .logic import Tracker
from .state import State

# Line width, opacity and colour. Coloured by direction, they would vanish on colour FA.
_PARTS = {"Live fiber": (3, 1.0, (1.0, 0.9, 0.1)), "Live fan": (1, 0.5, (1.0, 1.0, 1.0))}


def live_mark(state: State) -> tuple[Any, ...]:
    """A value that stays equal for as long as the worker's fitted scan fits the state."""
    return scan_version(state), state.settings, state.fan > 0, encode(state.mask_region())


class LiveFiber:
    """Run the job 'tracking.open_live' on ``arguments``, ``move_to``, and poll the worker while ``busy``.

    ``lost`` hears why no more answers will come. The models are not saved with the scene.
    """

    def __init__(self, logic: Tracker, worker: Worker, lost: Callable[[str], None]) -> None:
        self.models: list[Node] = []
        self._logic, self._worker, self._lost = logic, worker, lost
        self._key = uuid.uuid4().hex
        self._job: Job | None = None
        self._waiting: Sequence[float] | None = None
        self._colour = ""

    @property
    def busy(self) -> bool:
        """Whether an answer is due."""
        return self._job is not None and self._job.running

    def arguments(self) -> dict[str, Any]:
        """The arguments of the job 'tracking.open_live', from the state as it is now."""
        state = self._logic.state
        inputs = {"scan": state.scan(), "settings": state.settings, "mask": state.mask_region()}
        return inputs | {"key": self._key, "with_fan": state.fan > 0}

    def move_to(self, point: Sequence[float]) -> None:
        """Ask for the fiber through a world RAS point."""
        self._waiting = point if self.busy else None
        if self._waiting is None:
            state = self._logic.state
            colour = state.style.colour
            measures = [colour] if colour in MEASURE_TOPS else []
            arguments = {"key": self._key, "point": list(point), "fan": state.fan, "measures": measures}
            self._job = self._worker.submit(
                "tracking.live", arguments, lambda reply: self._answered(reply, colour), self._failed
            )

    def close(self) -> None:
        """Take the fiber out of the scene, and free the worker's copy of the scan."""
        if self._job is not None:
            self._job.cancel()
        self._remove_models()
        if self._worker.pid is not None:  # nobody waits for the answer
            self._worker.submit("tracking.close_live", {"key": self._key}, lambda _: None, lambda _: None)

    def _answered(self, reply: tuple[Bundle, Bundle] | None, colour: str) -> None:
        if reply is None:
            self._lost("The computing process was restarted. Turn the live fiber on again.")
            return
        if self._waiting is not None:
            self.move_to(self._waiting)
        if not self.models or not all(map(self._logic.scene.IsNodePresent, self.models)):
            self._remove_models()
            self.models = [self._add_model(name, *look) for name, look in _PARTS.items()]
        for model, fibers in zip(self.models, reply, strict=True):
            model.SetAndObservePolyData(fiber_polydata(fibers))
            model.GetDisplayNode().SetScalarVisibility(colour in MEASURE_TOPS)
            if colour in MEASURE_TOPS and colour != self._colour:
                colour_fibers(self._logic.owner, model, colour)
        self._colour = colour

    def _failed(self, failure: JobFailure) -> None:
        if failure.kind != "cancelled":
            self._lost(failure.message)

    def _add_model(self, name: str, width: int, opacity: float, colour: Colour) -> Node:
        model = self._logic.scene.AddNewNodeByClass("vtkMRMLModelNode", name)
        model.CreateDefaultDisplayNodes()
        model.SetSelectable(False)  # or the mouse would pick the fiber that it has just made
        display = model.GetDisplayNode()
        display.SetLighting(False)
        display.SetColor(*colour)
        display.SetLineWidth(width)
        display.SetOpacity(opacity)
        display.SetVisibility2D(True)
        display.SetSliceDisplayModeToProjection()
        display.SetSliceIntersectionThickness(width)
        for node in (model, display):
            node.SetSaveWithScene(False)
        return model

    def _remove_models(self) -> None:
        scene = self._logic.scene
        for model in self.models:
            for node in (model.GetDisplayNode(), model):
                if node is not None and scene.IsNodePresent(node):
                    scene.RemoveNode(node)
        self.models, self._colour = [], ""
