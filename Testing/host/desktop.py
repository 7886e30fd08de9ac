"""The desktop: puts the stand-ins in Slicer's places, loads modules, and acts as the user."""

import contextlib
import importlib.util
import os
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import shiboken6
import slicer
from PySide6 import QtCore, QtGui, QtTest, QtWidgets

from . import dialogs, observers, pythonqt, scripted_module
from .application import (
    qSlicerApplication,
    qSlicerScriptedLoadableModule,
    qSlicerScriptedLoadableModuleWidget,
)
from .mrml_widgets import qMRMLSegmentEditorWidget
from .plots import qMRMLPlotView
from .pythonqt import Wrapper, unwrap, wrap
from .qt_modules import SLICER_CLASSES, ctk, qt
from .scene import application_host, patched
from .signals import failures, fire, guarded

MODULE_FOLDER = Path(__file__).resolve().parents[2] / "DTIUncertainty"
PANEL_WIDTH = 480
LAPTOP = 450, 800
"""The width and height that a module's page has on a laptop."""

_DARK = {"Window": "#323232", "Base": "#1e1e1e", "AlternateBase": "#323232", "Highlight": "#3ca4ff"}


def _start_qt():
    if QtWidgets.QApplication.instance() is None:
        QtWidgets.QApplication(["Slicer", "-platform", "offscreen", "-style", "fusion"])
        QtCore.qInstallMessageHandler(_qt_message)


def _qt_message(kind, context, text):
    if "propagateSizeHints" not in text:  # the offscreen platform says so for every window
        print(text, file=sys.stderr)


def _widget(widget):
    """The PySide widget of a wrapped one, or of a module's Python widget."""
    return unwrap(widget if isinstance(widget, Wrapper) else widget.parent)


class Desktop:
    def __init__(self, main_window=True, module_folder=MODULE_FOLDER):
        self._main_window, self.module_folder = main_window, Path(module_folder)
        self._widgets, self._modules, self._entered = {}, {}, None
        self._record = dialogs.Dialogs()
        self.dialogs, self.opened_urls = self._record.shown, self._record.urls
        self.status_messages, self.selected_modules = self._record.status, []

    def __enter__(self):
        _start_qt()
        with contextlib.ExitStack() as self._stack:
            self._install()
            self._stack = self._stack.pop_all()
        return self

    def __exit__(self, kind, *_):
        try:
            with self._stack:
                self._shut_down()
            if kind is None:
                self.check()
        finally:
            failures.clear()

    def _install(self):
        enter = self._stack.enter_context
        folder = Path(enter(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        self._host = enter(application_host(folder, views=self._main_window))
        self.scene = self._host.scene
        self._app = qSlicerApplication(self._host, folder, self._main_window)
        self._window = QtWidgets.QMainWindow() if self._main_window else None
        QtCore.QSettings.setDefaultFormat(QtCore.QSettings.IniFormat)
        QtCore.QSettings.setPath(QtCore.QSettings.IniFormat, QtCore.QSettings.UserScope, str(folder))
        i18n = SimpleNamespace(tr=lambda text: text, translate=lambda context, text: text)
        additions = {"ScriptedLoadableModule": scripted_module, "i18n": i18n}
        for name, module in {
            "qt": qt,
            "ctk": ctk,
            **{f"slicer.{n}": m for n, m in additions.items()},
        }.items():
            self._add_import(name, module)
        enter(patched(slicer, app=wrap(self._app), selfTests={}, **additions, **SLICER_CLASSES))
        enter(patched(slicer.util, **self._record.util_functions(), **self._util_functions()))
        enter(patched(dialogs, current=self._record))
        enter(patched(sys, excepthook=lambda kind, error, trace: failures.append(error)))
        timer = {("QTimer", "singleShot"): self._single_shot}
        enter(mock.patch.dict(pythonqt.replacements, self._record.qt_functions() | timer))

    def _add_import(self, name, module):
        sys.modules[name] = module
        self._stack.callback(sys.modules.pop, name, None)

    def _util_functions(self):
        return {
            "mainWindow": lambda: wrap(self._window),
            "selectModule": self._select_module,
            "selectedModule": lambda: self.selected_modules[-1] if self.selected_modules else "",
            "getModule": self.load,
            "getModuleWidget": self._module_widget,
            "getModuleLogic": lambda name: self._module_widget(name).logic,
            "modulePath": lambda name: self.load(name).path,
            "delayDisplay": lambda message, autoCloseMsec=1000, **_: self.process_events(),
            "startupEnvironment": lambda: dict(os.environ),
        }

    def _single_shot(self, milliseconds, slot):
        QtCore.QTimer.singleShot(milliseconds, self._app, lambda: guarded(slot))

    def _shut_down(self):
        self._leave()
        for name in self._modules:
            fire(self._app.modules, "moduleAboutToBeUnloaded(QString)", name)
        fire(self._app, "aboutToQuit()")
        observers.clear_all()
        if self._main_window:
            self._app.layout.release()
        for raw in pythonqt.alive:
            for slots in vars(raw).get("_slots", {}).values():
                slots.clear()
        for raw in [*QtWidgets.QApplication.topLevelWidgets(), *pythonqt.alive]:
            is_ours = shiboken6.isValid(raw) and shiboken6.createdByPython(raw)
            if is_ours and raw.parent() is None and raw is not QtWidgets.QApplication.instance():
                raw.deleteLater()
        QtCore.QCoreApplication.sendPostedEvents(None, QtCore.QEvent.DeferredDelete)
        pythonqt.alive.clear()

    def load(self, name):
        """Load a module's file as Slicer does at start, and return what becomes ``slicer.modules.<name>``."""
        if name not in self._modules:
            path = self.module_folder / f"{name}.py"
            spec = importlib.util.spec_from_file_location(name, path)
            source = importlib.util.module_from_spec(spec)
            self._add_import(name, source)
            spec.loader.exec_module(source)
            self._modules[name] = module = wrap(qSlicerScriptedLoadableModule(path, self._module_widget))
            setattr(slicer.modules, name.lower(), module)
            setattr(slicer.modules, f"{name}Instance", getattr(source, name)(module))
        return self._modules[name]

    def _module_widget(self, name):
        if name == "SegmentEditor":
            return self._widgets.setdefault(name, SimpleNamespace(editor=wrap(qMRMLSegmentEditorWidget())))
        if name not in self._widgets:
            self.load(name)
            frame = qSlicerScriptedLoadableModuleWidget()
            widget = frame.python_widget = getattr(sys.modules[name], f"{name}Widget")(wrap(frame))
            self._widgets[name] = widget
            setattr(slicer.modules, f"{name}Widget", widget)
            widget.setup()
            frame.resize(PANEL_WIDTH, frame.sizeHint().height())
        return self._widgets[name]

    def _leave(self):
        widget, self._entered = self._entered, None
        if widget is not None:
            _widget(widget).isEntered = False
            _widget(widget).hide()
            if hasattr(widget, "exit"):
                guarded(widget.exit)

    def _select_module(self, module):
        if not self._main_window:
            raise RuntimeError("Could not find main window")
        self._enter_module(module if isinstance(module, str) else module.name)

    def _enter_module(self, name):
        self.selected_modules.append(name)
        self._leave()
        if (self.module_folder / f"{name}.py").is_file():
            widget = self._entered = self._module_widget(name)
            _widget(widget).isEntered = True
            _widget(widget).show()
            if hasattr(widget, "enter"):
                widget.enter()

    def open(self, name):
        """Leave the current module, and return the Python widget of this one, set up and entered."""
        self.load(name)
        self._enter_module(name)
        self.process_events()
        return self._entered

    def answer(self, *answers):
        """Queue answers for the next questions: a bool, a path, or "" to cancel a file dialog."""
        self._record.answers.extend(answers)

    def check(self):
        """Raise the first failure that Slicer would only have printed."""
        if failures:
            first = failures[0]
            failures.clear()
            raise first

    def process_events(self):
        for _ in range(3):  # layouts settle over several rounds
            QtWidgets.QApplication.processEvents()
            QtCore.QCoreApplication.sendPostedEvents(None, QtCore.QEvent.DeferredDelete)
        self.check()

    def wait_until(self, predicate, timeout=120):
        deadline = time.monotonic() + timeout
        self.process_events()
        while not predicate():
            assert time.monotonic() < deadline, f"Still waiting after {timeout} s; dialogs: {self.dialogs}"
            time.sleep(0.005)
            self.process_events()

    def find(self, widget, name):
        """The one child with this object name, or else the one button with this text."""
        root = _widget(widget)
        buttons = [button for button in root.findChildren(QtWidgets.QAbstractButton) if button.text() == name]
        found = root.findChildren(QtCore.QObject, name) or buttons
        assert len(found) == 1, f"{len(found)} widgets are called {name!r}"
        return wrap(found[0])

    def all(self, widget, class_name):
        """Every widget of this class inside a widget."""
        children = _widget(widget).findChildren(QtWidgets.QWidget)
        return [wrap(child) for child in children if type(child).__name__ == class_name]

    def without_tooltip(self, widget):
        """The page's controls that explain themselves neither by their own tooltip nor by a parent's."""
        kinds = ("QPushButton", "QCheckBox", "QComboBox", "QAbstractSpinBox", "QLineEdit", "QListWidget")

        def is_explained(raw):
            return raw is not None and bool(raw.toolTip() or is_explained(raw.parentWidget()))

        found = (raw for kind in kinds for raw in _widget(widget).findChildren(getattr(QtWidgets, kind)))
        return [raw.text() if hasattr(raw, "text") else repr(raw) for raw in found if not is_explained(raw)]

    def click(self, widget, x=None, y=None):
        """Press and release the left button. A disabled widget fails, since no user could click it."""
        raw = _widget(widget)
        self.process_events()
        assert raw.isEnabled(), f"{widget} is disabled"
        if x is None and isinstance(raw, QtWidgets.QAbstractButton):
            raw.click()
        else:
            position = raw.rect().center() if x is None else QtCore.QPoint(round(x), round(y))
            QtTest.QTest.mouseClick(raw, QtCore.Qt.LeftButton, QtCore.Qt.NoModifier, position)
        self.process_events()

    def drag(self, widget, *positions):
        """Press the left button at the first (x, y), move through the others, and release it."""
        raw, points = _widget(widget), [QtCore.QPoint(round(x), round(y)) for x, y in positions]
        self.process_events()
        QtTest.QTest.mousePress(raw, QtCore.Qt.LeftButton, QtCore.Qt.NoModifier, points[0])
        for point in points[1:]:
            QtTest.QTest.mouseMove(raw, point)
        QtTest.QTest.mouseRelease(raw, QtCore.Qt.LeftButton, QtCore.Qt.NoModifier, points[-1])
        self.process_events()

    def select_plot_point(self, series, index):
        """Select a row of a series in the plot view that shows it."""
        views = [w for w in QtWidgets.QApplication.allWidgets() if isinstance(w, qMRMLPlotView)]
        showing = [view for view in views if series in view.series()]
        assert showing, f"No plot view shows {series.GetName()}"
        showing[0].select(series, index)
        self.process_events()

    def screenshot(self, widget, path, width=PANEL_WIDTH, height=None):
        """Save a widget as PNG. Without a ``height``, a whole panel is as high as it asks to be."""
        raw = _widget(widget)
        if height:
            self.resize(widget, (width, height))
        elif raw.isWindow():
            raw.show()
            self.process_events()
            raw.resize(
                width, raw.heightForWidth(width) if raw.hasHeightForWidth() else raw.sizeHint().height()
            )
        self.process_events()
        assert raw.grab().save(str(path)), f"Cannot write {path}"
        self.check()

    @contextlib.contextmanager
    def dark_style(self):
        """Change to a dark palette for a while, as Slicer does without making its pages anew."""
        light, dark = QtWidgets.QApplication.palette(), QtGui.QPalette(QtGui.QColor(_DARK["Window"]))
        for role, colour in _DARK.items():
            dark.setColor(getattr(QtGui.QPalette, role), QtGui.QColor(colour))
        for role in (QtGui.QPalette.WindowText, QtGui.QPalette.Text, QtGui.QPalette.ButtonText):
            dark.setColor(QtGui.QPalette.Disabled, role, QtGui.QColor("#8a8a8a"))
        QtWidgets.QApplication.setPalette(dark)
        try:
            yield
        finally:
            QtWidgets.QApplication.setPalette(light)

    def resize(self, widget, size=LAPTOP):
        """Give a page this size, or the least that it allows. Returns the size that it then has."""
        raw = _widget(widget)
        raw.show()
        self.process_events()
        raw.resize(*size)
        self.process_events()
        return raw.width(), raw.height()

    def scrolling(self, widget):
        """By how many pixels each visible scroll area's content is too wide and too high, if it is."""
        areas = (area for area in _widget(widget).findChildren(QtWidgets.QScrollArea) if area.isVisible())
        excesses = ((one.horizontalScrollBar().maximum(), one.verticalScrollBar().maximum()) for one in areas)
        return [excess for excess in excesses if any(excess)]

    def render_view(self, name, path):
        """Save the view "3D", "Red", "Green", "Yellow" or "Plot" as PNG. All but the plot need OpenGL."""
        self.process_events()
        if name == "Plot":
            assert self._app.layout.plot is not None, "No layout with a plot view has been chosen"
            self.screenshot(wrap(self._app.layout.plot), path, width=600)
        else:
            self._app.layout.make_views()[name].save(path)
        self.check()
