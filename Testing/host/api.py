"""What Python can reach: on Slicer's and CTK's classes by their headers, on Qt's by Qt 5.15."""

import functools
import json
from dataclasses import dataclass, field
from pathlib import Path

API_FILE = Path(__file__).resolve().parents[3] / "shared" / "slicer-qt-api.json"

# Members of Qt 6 or of PySide that Slicer lacks, by class. The list is by hand, so it is not complete.
NOT_IN_SLICER = {
    "QSinglePointEvent": {"scenePosition", "exclusivePointGrabber"},
    "QMouseEvent": {"position", "globalPosition"},
    "QHoverEvent": {"position", "globalPosition"},
    "QEnterEvent": {"position", "globalPosition"},
    "QPointerEvent": {"points", "point", "pointCount", "pointingDevice"},
    "QDropEvent": {"position", "buttons", "modifiers"},
    "QKeyEvent": {"keyCombination"},
    "QObject": {"emit", "isQuickItemType"},
    "QWidget": {"accessibleIdentifier", "setAccessibleIdentifier", "setScreen"},
    "QCheckBox": {"checkStateChanged"},
    "QComboBox": {"labelDrawingMode", "setLabelDrawingMode"},
    "QAbstractSpinBox": {"returnPressed"},
    "QFormLayout": {"setRowVisible", "isRowVisible"},
    "QLayout": {"unsetContentsMargins", "setHorizontalSizeConstraint", "setVerticalSizeConstraint"},
    "QLabel": {"setResourceProvider"},
    "QColor": {"fromString", "isValidColorName"},
    "QImage": {"deviceIndependentSize", "flipped", "flip", "mirror"},
    "QPixmap": {"deviceIndependentSize"},
    "QPainter": {"drawPointsNp", "setBrushOriginF"},
    "QPoint": {"toPointF", "toTuple"},
    "QPointF": {"toTuple"},
    "QSize": {"toSizeF", "toTuple"},
    "QRect": {"toRectF"},
    "QPalette": {"accent", "Accent"},
    "QFont": {"setFeature", "legacyWeight", "setLegacyWeight"},
    "QTimer": {"id"},
}
CLASSES_NOT_IN_SLICER = {
    *("Signal", "Slot", "Property", "QKeyCombination", "QChronoTimer", "QPointingDevice", "QEventPoint"),
    *("QSinglePointEvent", "QPointerEvent", "QInputDevice", "QPainterStateGuard", "QByteArrayView"),
}


@dataclass
class Members:
    """The members of a Slicer or CTK class, with those of its bases down to the Qt class."""

    qt_base: str = "QObject"
    properties: dict = field(default_factory=dict)
    methods: set = field(default_factory=set)
    signals: list = field(default_factory=list)
    enums: set = field(default_factory=set)


@functools.cache
def listing():
    return json.loads(API_FILE.read_text(encoding="utf-8"))


@functools.cache
def members(class_name):
    found, pending = Members(), [class_name]
    while pending:
        name = pending.pop()
        entry = listing()["classes"].get(name)
        if entry is None:
            if name.startswith("Q") and name != "QObject":
                found.qt_base = "QWidget" if "OpenGL" in name else name
            continue
        found.properties = entry["properties"] | found.properties
        for kind in ("slots", "invokables", "decorator_slots"):
            found.methods |= {method["sig"].partition("(")[0] for method in entry.get(kind, ())}
        found.signals += [signal for signal in entry["signals"] if signal not in found.signals]
        found.enums |= {key for keys in entry["enums"].values() for key in keys}
        pending += entry["bases"]
    return found


def is_absent(qt_class, name):
    return any(name in NOT_IN_SLICER.get(base.__name__, ()) for base in qt_class.__mro__)
