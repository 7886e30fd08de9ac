"""Stand-ins for CTK's widgets. The wrappers hide every member that CTK's own do not expose."""

import os
import re

from PySide6 import QtCore, QtGui, QtWidgets

from . import dialogs
from .signals import fire

_HEADER = 26
_NO_LIMIT = 16777215


def row(owner, *widgets):
    layout = QtWidgets.QHBoxLayout(owner)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(4)
    for widget in widgets:
        layout.addWidget(widget)


def _fold(box, collapsed):
    """Hide a container's children, and later show again those that were not hidden before."""
    if collapsed:
        children = [child for child in box.children() if child.isWidgetType()]
        explicit = QtCore.Qt.WA_WState_ExplicitShowHide
        box.folded += [c for c in children if not (c.isHidden() and c.testAttribute(explicit))]
    for child in box.folded:
        child.setVisible(not collapsed)
    if not collapsed:
        box.folded = []
    box.setMaximumHeight(_HEADER if collapsed else _NO_LIMIT)


class ctkCollapsibleButton(QtWidgets.QAbstractButton):
    flat, collapsedHeight, contentsFrameShape = False, 10, 0

    def __init__(self, *arguments):
        super().__init__(*[a for a in arguments if not isinstance(a, str)])
        self.folded = []
        self.setText(next((a for a in arguments if isinstance(a, str)), ""))
        self.setCheckable(True)
        self.setChecked(True)
        self.setContentsMargins(0, _HEADER, 0, 0)
        self.setSizePolicy(QtWidgets.QSizePolicy.Preferred, QtWidgets.QSizePolicy.Preferred)
        self.toggled.connect(self._toggled)

    def collapsed(self):
        return not self.isChecked()

    def setCollapsed(self, collapsed):
        self.setChecked(not collapsed)

    def _toggled(self, checked):
        _fold(self, not checked)
        fire(self, "contentsCollapsed(bool)", not checked)

    def showEvent(self, event):
        _fold(self, self.collapsed())

    def hitButton(self, position):
        return position.y() < _HEADER

    def sizeHint(self):
        return QtCore.QSize(100, _HEADER)

    def paintEvent(self, event):
        with QtGui.QPainter(self) as painter:
            painter.setRenderHint(QtGui.QPainter.Antialiasing)
            painter.setPen(self.palette().mid().color())
            painter.setBrush(self.palette().window().color().darker(108))
            painter.drawRoundedRect(QtCore.QRectF(0.5, 0.5, self.width() - 1, _HEADER - 2), 3, 3)
            painter.setPen(self.palette().buttonText().color())
            flags = QtCore.Qt.AlignVCenter | QtCore.Qt.TextShowMnemonic
            arrow = "▸" if self.collapsed() else "▾"
            painter.drawText(QtCore.QRect(8, 0, self.width(), _HEADER - 1), flags, f"{arrow}  {self.text()}")


class ctkCollapsibleGroupBox(QtWidgets.QGroupBox):
    collapsedHeight = 14

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.folded = []
        self.setCheckable(True)
        self.toggled.connect(lambda checked: _fold(self, not checked))

    def collapsed(self):
        return not self.isChecked()

    def setCollapsed(self, collapsed):
        self.setChecked(not collapsed)

    def showEvent(self, event):
        _fold(self, self.collapsed())


class ctkColorPickerButton(QtWidgets.QPushButton):
    displayColorName, _color = True, None

    def color(self):
        return self._color or QtGui.QColor("black")

    def setColor(self, color):
        if color != self._color:
            self._color, patch = color, QtGui.QPixmap(16, 16)
            patch.fill(color)
            self.setIcon(QtGui.QIcon(patch))
            fire(self, "colorChanged(QColor)", color)


class ctkDoubleSpinBox(QtWidgets.QDoubleSpinBox):
    FixedDecimals, DecimalsByShortcuts, DecimalsByKey, DecimalsByValue = 0, 1, 2, 4
    decimalsOption = DecimalsByShortcuts


class _Number(QtWidgets.QWidget):
    """Spin boxes that share a range and a format, each with a slider."""

    tracking, pageStep, tickInterval = True, 10.0, 0.0
    _STEPS = 1000

    def __init__(self, parent, count):
        super().__init__(parent)
        self.boxes = [QtWidgets.QDoubleSpinBox() for _ in range(count)]
        self.sliders = [QtWidgets.QSlider(QtCore.Qt.Horizontal) for _ in range(count)]
        for box, slider in zip(self.boxes, self.sliders, strict=True):
            box.setMaximum(99)
            slider.setMaximum(self._STEPS)
            slider.valueChanged.connect(lambda step, box=box: self._slide(box, step))
            box.valueChanged.connect(self._place_sliders)

    def _slide(self, box, step):
        steps = round(step / self._STEPS * (box.maximum() - box.minimum()) / box.singleStep())
        box.setValue(box.minimum() + steps * box.singleStep())

    def _place_sliders(self):
        for box, slider in zip(self.boxes, self.sliders, strict=True):
            span = box.maximum() - box.minimum()
            with QtCore.QSignalBlocker(slider):
                slider.setValue(round(self._STEPS * (box.value() - box.minimum()) / span) if span else 0)

    def _set(self, setter, *values):
        for box in self.boxes:
            getattr(box, setter)(*values)
        self._place_sliders()

    def setRange(self, low, high):
        self._set("setRange", low, high)


def _share(name):
    setter = f"set{name[0].upper()}{name[1:]}"
    setattr(_Number, name, lambda self: getattr(self.boxes[0], name)())
    setattr(_Number, setter, lambda self, value: self._set(setter, value))


for _name in ("minimum", "maximum", "decimals", "singleStep", "prefix", "suffix"):
    _share(_name)


class ctkSliderWidget(_Number):
    def __init__(self, parent=None):
        super().__init__(parent, 1)
        row(self, *self.sliders, *self.boxes)
        self.boxes[0].valueChanged.connect(lambda value: fire(self, "valueChanged(double)", value))

    def value(self):
        return self.boxes[0].value()

    def setValue(self, value):
        self.boxes[0].setValue(value)

    def spinBoxVisible(self):
        return not self.boxes[0].isHidden()

    def setSpinBoxVisible(self, visible):
        self.boxes[0].setVisible(visible)


class ctkRangeWidget(_Number):
    def __init__(self, parent=None):
        super().__init__(parent, 2)
        row(self, self.boxes[0], *self.sliders, self.boxes[1])
        self.boxes[1].setValue(99)
        self.boxes[0].valueChanged.connect(lambda value: self._changed("minimum", value))
        self.boxes[1].valueChanged.connect(lambda value: self._changed("maximum", value))

    def _changed(self, end, value):
        if self.minimumValue() > self.maximumValue():
            self._set("setValue", value)
        fire(self, f"{end}ValueChanged(double)", value)
        fire(self, "valuesChanged(double,double)", self.minimumValue(), self.maximumValue())

    def minimumValue(self):
        return self.boxes[0].value()

    def maximumValue(self):
        return self.boxes[1].value()

    def setMinimumValue(self, value):
        self.boxes[0].setValue(value)

    def setMaximumValue(self, value):
        self.boxes[1].setValue(value)

    def setValues(self, low, high):
        before = self.minimumValue(), self.maximumValue()
        with QtCore.QSignalBlocker(self):
            self.setMinimumValue(min(low, high))
            self.setMaximumValue(max(low, high))
        if before != (after := (self.minimumValue(), self.maximumValue())):
            fire(self, "valuesChanged(double,double)", *after)


class ctkPathLineEdit(QtWidgets.QWidget):
    Dirs, Files, Drives, Readable, Writable, Executable, NoDotAndDotDot = 1, 2, 4, 16, 32, 64, 0x6000
    ShowDirsOnly = 1
    AdjustToContents, AdjustToContentsOnFirstShow, AdjustToMinimumContentsLength = range(3)
    label, settingKey, nameFilters, filters, options = "", "", (), Dirs | Files | Readable, 0
    showBrowseButton, showHistoryButton, sizeAdjustPolicy, minimumContentsLength = True, True, 1, 17

    def __init__(self, parent=None):
        super().__init__(parent)
        self.edit, button = QtWidgets.QLineEdit(), QtWidgets.QToolButton(text="...")
        row(self, self.edit, button)
        button.clicked.connect(lambda: self.browse())
        self.edit.textChanged.connect(self._changed)

    def _changed(self, path):
        """As CTK's, it is silent about text that fits no filter, and reads "*.nii.gz" as "*.nii"."""
        endings = re.findall(r"\*\.(\w+)", " ".join(self.nameFilters))
        if re.fullmatch("|".join(rf".*\.{ending}?" for ending in endings) or ".+", path):
            fire(self, "validInputChanged(bool)", os.path.exists(path))  # noqa: PTH110
            fire(self, "currentPathChanged(QString)", path)

    def currentPath(self):
        return self.edit.text()

    def setCurrentPath(self, path):
        self.edit.setText(path)

    def browse(self):
        if path := dialogs.current.ask("getOpenFileName", self.label):
            self.setCurrentPath(str(path))

    def addCurrentPathToHistory(self):
        """The stand-in keeps no history."""
