"""Small builders that the panels share."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import ctk
import qt
import slicer

from ..model.files.paths import IMAGE_SUFFIXES

Widget = Any
"""A Qt widget. PythonQt carries no type information."""

_NARROWEST_BOX_PX = 70  # without a limit of its own, a box takes its longest entry's, and widens the page


def node_selector(node_types: Sequence[str], changed: Callable[[], None], none_text: str = "None") -> Widget:
    """A box of the scene's nodes of these classes. It starts at none, and never picks one by itself.

    Leave its ``noneDisplay`` alone afterwards: changing that makes Slicer's box pick the first node.
    """
    selector = slicer.qMRMLNodeComboBox()
    selector.nodeTypes = list(node_types)
    selector.noneEnabled = True
    selector.noneDisplay = none_text
    selector.minimumWidth = _NARROWEST_BOX_PX
    selector.addEnabled = False
    selector.removeEnabled = False
    selector.selectNodeUponCreation = False
    selector.setMRMLScene(slicer.mrmlScene)
    selector.connect("currentNodeChanged(vtkMRMLNode*)", lambda _node: changed())
    return selector


def section(layout: Widget, title: str, folded: bool = False) -> Widget:
    """Add a collapsible section to ``layout``, and return the form layout inside it."""
    box = ctk.ctkCollapsibleButton()
    box.text = title
    layout.addWidget(box)
    form = qt.QFormLayout(box)
    box.collapsed = folded
    return form


def tab(tabs: Widget, title: str) -> Widget:
    """Add a page to a tab widget, and return the column inside it. What does not fit scrolls in there."""
    content, area = qt.QWidget(), qt.QScrollArea()
    layout = qt.QVBoxLayout(content)
    layout.setContentsMargins(6, 6, 6, 6)
    layout.setSpacing(5)
    area.widgetResizable, area.frameShape = True, qt.QFrame.NoFrame
    area.setWidget(content)
    tabs.addTab(area, title)
    return layout


def form_in(layout: Widget, heading: str = "") -> Widget:
    """Add a form without margins to a column, under a bold heading if there is one, and return it."""
    if heading:
        layout.addSpacing(6)
        layout.addWidget(in_style(message_label(heading), bold=True))
    layout.addWidget(holder := qt.QWidget())
    form = qt.QFormLayout(holder)
    form.setContentsMargins(0, 0, 0, 0)
    return form


def group(form: Widget, title: str) -> tuple[Widget, Widget]:
    """Add a folded group to a section's form. Returns the group, and the form layout inside it."""
    box = ctk.ctkCollapsibleGroupBox()
    box.title = title
    form.addRow(box)
    inside = qt.QFormLayout(box)
    box.collapsed = True
    return box, inside


def message_label(text: str = "") -> Widget:
    """Wrapped, selectable text that is never read as HTML."""
    label = qt.QLabel()
    label.setTextFormat(qt.Qt.PlainText)
    label.setTextInteractionFlags(qt.Qt.TextSelectableByMouse)
    label.wordWrap = True
    label.text = text
    return label


def note_label(text: str = "") -> Widget:
    """A message in italics."""
    return in_style(message_label(text), italic=True)


def narrow(widget: Widget) -> Widget:
    """Keep a button to the width of its text, and return it."""
    widget.setSizePolicy(qt.QSizePolicy.Fixed, qt.QSizePolicy.Fixed)
    return widget


def caution_label() -> Widget:
    """A message on amber, alike in the light and the dark style."""
    label = message_label()
    label.styleSheet = "color: #2b2000; background-color: #f3dfb0; border-radius: 3px; padding: 5px"
    return label


def button(text: str, clicked: Callable[[], None], tip: str = "") -> Widget:
    """A push button whose callback gets no argument."""
    widget = qt.QPushButton(text)
    widget.toolTip = tip
    widget.connect("clicked()", lambda: clicked())
    return widget


def check_box(text: str, toggled: Callable[[bool], None], tip: str = "") -> Widget:
    """A check box, unticked at first, whose callback gets its new state."""
    widget = qt.QCheckBox(text)
    widget.toolTip = tip
    widget.connect("toggled(bool)", toggled)
    return widget


def number_box(
    low: float, high: float, decimals: int, edited: Callable[[float], None], tip: str = ""
) -> Widget:
    """A spin box that reports a typed number once it is complete. Its arrows step the last digit but one."""
    widget = qt.QDoubleSpinBox()
    widget.decimals, widget.singleStep, widget.keyboardTracking = decimals, 10.0 ** (1 - decimals), False
    widget.setRange(low, high)
    widget.toolTip = tip
    widget.connect("valueChanged(double)", edited)
    return widget


def single_shot(interval_ms: int, call: Callable[[], None]) -> Any:
    """A timer that calls once, this long after it was last started."""
    timer = qt.QTimer()
    timer.setSingleShot(True)
    timer.setInterval(interval_ms)
    timer.connect("timeout()", call)
    return timer


def row(*widgets: Widget) -> Widget:
    """A holder of widgets side by side, without margins."""
    return _holder(qt.QHBoxLayout, widgets)


@contextmanager
def quiet(*widgets: Widget) -> Iterator[None]:
    """Change widgets without their signals."""
    before = [widget.blockSignals(True) for widget in widgets]
    try:
        yield
    finally:
        for widget, blocked in zip(widgets, before, strict=True):
            widget.blockSignals(blocked)


def is_file(name: str) -> bool:
    """Whether typed text names a file. Unlike ``Path.is_file``, it never raises."""
    return os.path.isfile(name)  # noqa: PTH113


def say(label: Widget, *lines: str) -> None:
    """Show the lines that are not empty, or hide the label."""
    label.text = "\n".join(filter(None, lines))
    label.visible = any(lines)


class ChoiceBox:
    """A combo box of labelled keys. ``chosen`` hears only of the user's choices."""

    def __init__(self, chosen: Callable[[str], None], tip: str = "") -> None:
        self.widget = qt.QComboBox()
        self.widget.toolTip, self.widget.minimumWidth = tip, _NARROWEST_BOX_PX
        self._labels: dict[str, str] = {}
        self.widget.connect("currentIndexChanged(int)", lambda _index: chosen(self.key))

    @property
    def key(self) -> str:
        """The key of the chosen entry, or '' while the box is empty."""
        return list(self._labels)[self.widget.currentIndex] if self._labels else ""

    def show(self, labels: dict[str, str], key: str) -> None:
        """The first entry stands in for a key that is missing."""
        with quiet(self.widget):
            if list(labels.items()) != list(self._labels.items()):
                self._labels = dict(labels)
                self.widget.clear()
                self.widget.addItems(list(labels.values()))
            self.widget.setCurrentIndex(list(labels).index(key) if key in labels else 0)


class PathBox:
    """A box for a path. ``edited`` gets every text that the user puts in, also an empty one.

    CTK's own signal leaves out text that fits none of its filters, so the line edit inside is listened to.
    """

    def __init__(self, edited: Callable[[str], None], tip: str, name_filter: str = "") -> None:
        self._edited, self._text = edited, ""
        self.widget = ctk.ctkPathLineEdit()
        self.widget.showHistoryButton = False  # this replaces the line edit
        self.widget.nameFilters = [name_filter] if name_filter else []
        self.widget.toolTip = tip
        self.widget.layout().itemAt(0).widget().connect("textChanged(QString)", self._text_changed)

    @property
    def text(self) -> str:
        """What the box shows."""
        return str(self.widget.currentPath)

    def show(self, text: str) -> None:
        """Put in a text without calling back."""
        self._text = text
        if self.text != text:
            self.widget.currentPath = text

    def _text_changed(self, text: str) -> None:
        if text != self._text:
            self._text = text
            self._edited(text)


def scan_filter(subject: str) -> str:
    """A file dialog's filter for images. It has "*.gz", since CTK misreads "*.nii.gz"."""
    endings = dict.fromkeys(suffix.rpartition(".")[2] for suffix in IMAGE_SUFFIXES)
    return f"{subject} ({' '.join(f'*.{ending}' for ending in endings)})"


def emphasize(main_button: Widget) -> Widget:
    """Make a button bold and large, as the main one of a page, and return it."""
    main_button.minimumHeight = 32
    return in_style(main_button, bold=True)


def labelled(fields: dict[str, Widget]) -> Widget:
    """A form of its own, without margins, that can be hidden as one."""
    holder = qt.QWidget()
    form = qt.QFormLayout(holder)
    form.setContentsMargins(0, 0, 0, 0)
    for label, field in fields.items():
        form.addRow(f"{label}:", field)
    return holder


def column(*widgets: Widget) -> Widget:
    """A holder of widgets one above the other, without margins. Its ``layout()`` takes more."""
    return _holder(qt.QVBoxLayout, widgets)


def add_rows(form: Widget, *widgets: Widget) -> None:
    """Give each widget a whole row of a form."""
    for widget in widgets:
        form.addRow(widget)


def text_table() -> Widget:
    """An empty table of text that cannot be edited, for ``fill_table``."""
    widget = qt.QTableWidget()
    widget.setEditTriggers(qt.QAbstractItemView.NoEditTriggers)
    widget.verticalHeader().visible = False
    return widget


def fill_table(widget: Widget, lines: list[list[str]]) -> None:
    """Put in the headings and then the rows, and make the table as high as they are."""
    headings, *rows = lines
    widget.setColumnCount(len(headings))
    widget.setRowCount(len(rows))
    widget.setHorizontalHeaderLabels(headings)
    for number, cells in enumerate(rows):
        for column, text in enumerate(cells):
            item = qt.QTableWidgetItem(text)
            if column:
                item.setTextAlignment(qt.Qt.AlignCenter)
            widget.setItem(number, column, item)
    header = widget.horizontalHeader()
    header.setSectionResizeMode(qt.QHeaderView.ResizeToContents)
    header.setStretchLastSection(True)
    # A narrow panel scrolls, since a shortened name could hide which side a tract is on.
    edges = header.sizeHint.height() + widget.horizontalScrollBar().sizeHint.height() + 4
    widget.setFixedHeight(edges + widget.rowHeight(0) * len(rows))


def in_style(widget: Widget, bold: bool = False, italic: bool = False) -> Widget:
    """Set a widget's font, and return it. Under a style sheet, it would not follow a change of palette."""
    font = widget.font
    font.setBold(bold)
    font.setItalic(italic)
    widget.font = font
    return widget


def _holder(layout_class: Any, widgets: Sequence[Widget]) -> Widget:
    holder = qt.QWidget()
    layout = layout_class(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget)
    return holder
