"""The widgets of one region of a tract."""

from collections.abc import Callable
from dataclasses import replace

import qt
import slicer

from ...model.tracking.presets import STARTING_RADII_MM
from ...scene.module.drawing import BALL_RADIUS_MM, ball_radius, place_ball, set_ball_radius
from ...scene.module.sources import ROLE_LABELS, Slot, Source
from ...scene.planning.anatomy import our_transform
from ...scene.planning.state import Case
from ..pickers import SourcePicker
from ..widgets import button, note_label, quiet

_NODE_TYPES = (
    "vtkMRMLSegmentationNode",
    "vtkMRMLMarkupsFiducialNode",
    "vtkMRMLMarkupsROINode",
    "vtkMRMLMarkupsClosedCurveNode",
)
_ROLE_TIPS = {
    "seed": "Fibers start here.",
    "include": "Fibers must pass here.",
    "exclude": "Fibers must not pass here.",
    "or": "An alternative to the region above.",
}
OR_ACTION = "Add an OR region"
MARKUPS = {"Draw a closed curve": "vtkMRMLMarkupsClosedCurveNode", "Place a box": "vtkMRMLMarkupsROINode"}
FILLS = {f"Flood fill in the {view} plane": view for view in ("Red", "Green", "Yellow")}
FILLS["Flood fill in 3D"] = ""
_ACTIONS = ("More", OR_ACTION, *MARKUPS, *FILLS)


class RegionRow:
    """One region's row. ``changed`` gets the new slot, or None if the user removes it."""

    def __init__(self, changed: Callable[[Slot | None], None]) -> None:
        self._changed = changed
        self._slot, self._tract_name = Slot("seed"), ""
        self.role = qt.QLabel()
        self.role.minimumWidth = 36
        self.picker = SourcePicker(
            _NODE_TYPES, self._choose, "A segment, a ball, an ROI box, points or a closed curve"
        )
        self.radius = qt.QDoubleSpinBox()
        self.radius.decimals = 1
        self.radius.setRange(0.5, 50)
        self.radius.suffix = " mm"
        self.radius.toolTip = "The ball's radius"
        self.radius.keyboardTracking = False
        self.radius.connect("valueChanged(double)", self._resize)
        self.place = button(
            "Place ball", self._place, "Then click in a slice view. Drag the ball to move it."
        )
        self.remove = button("×", lambda: changed(None), "Remove this region from the tract")
        self.remove.maximumWidth = 26
        self.hint = note_label()
        self.widget = qt.QWidget()
        grid = qt.QGridLayout(self.widget)
        grid.setContentsMargins(0, 0, 0, 0)
        for column, widget in enumerate(
            (self.role, self.picker.widget, self.radius, self.place, self.remove)
        ):
            grid.addWidget(widget, 0, column)
        grid.addWidget(self.hint, 1, 1, 1, 4)
        grid.setColumnStretch(1, 1)

    def show(self, slot: Slot, tract_name: str) -> None:
        """Show a slot without calling back. A new ball is named after ``tract_name``."""
        self._slot, self._tract_name = slot, tract_name
        self.role.text, self.role.toolTip = ROLE_LABELS[slot.role], _ROLE_TIPS[slot.role]
        self.picker.show(slot.source)
        radius = ball_radius(slot.source.node)
        self.radius.visible = radius is not None
        if radius is not None:
            with quiet(self.radius):
                self.radius.value = radius
        self.remove.enabled = slot.role != "seed"
        self.hint.text, self.hint.visible = slot.hint, bool(slot.hint)

    def _choose(self, source: Source) -> None:
        self._changed(replace(self._slot, source=source))

    def _place(self) -> None:
        name = f"{self._tract_name} {ROLE_LABELS[self._slot.role]}"
        scene = slicer.mrmlScene
        parent = our_transform(Case.in_scene(scene))
        radius_mm = STARTING_RADII_MM.get(self._slot.hint, BALL_RADIUS_MM)
        self._choose(place_ball(scene, self._slot.source, self._slot.role, name, parent, radius_mm))

    def _resize(self, radius_mm: float) -> None:
        set_ball_radius(self._slot.source.node, radius_mm)
        self._changed(self._slot)


class FullRegionRow(RegionRow):
    """A region's row with a box of further actions."""

    def __init__(self, changed: Callable[[Slot | None], None], act: Callable[[str], None]) -> None:
        super().__init__(changed)
        self._act = act
        self.place.text, self.place.maximumWidth = "Ball", 48
        self.more = qt.QComboBox()
        self.more.addItems(list(_ACTIONS))
        self.more.setFixedWidth(62)
        self.more.view().minimumWidth = 220
        self.more.toolTip = (
            "A flood fill spreads from this region's ball, as far as the stopping rules allow."
        )
        self.more.connect("currentIndexChanged(int)", self._chosen)
        self.widget.layout().addWidget(self.more, 0, 4)
        self.widget.layout().addWidget(self.remove, 0, 5)

    def _chosen(self, index: int) -> None:
        with quiet(self.more):
            self.more.setCurrentIndex(0)
        self._act(_ACTIONS[index])
