"""Each way in which PythonQt differs from PySide, so that code which would fail in Slicer fails here."""

import functools
from importlib import import_module

import pytest


@pytest.fixture
def qt(desktop):
    return import_module("qt")


@pytest.fixture
def ctk(desktop):
    return import_module("ctk")


@pytest.fixture
def slicer(desktop):
    return import_module("slicer")


def test_a_property_hides_the_method_of_its_name(qt, ctk, slicer):
    values = [qt.QLabel("a").text, ctk.ctkSliderWidget().value, qt.QComboBox().currentIndex]
    assert [*values, slicer.app.layoutManager().threeDViewCount] == ["a", 0, -1, 1]
    with pytest.raises(TypeError):
        qt.QLabel("a").text()


def test_only_listed_members_exist(ctk, slicer):
    assert not hasattr(ctk.ctkSliderWidget(), "setRange")
    assert not hasattr(ctk.ctkSliderWidget(), "setMinimum")
    assert not hasattr(ctk.ctkDoubleSpinBox(), "setRange")
    assert not hasattr(ctk.ctkCollapsibleButton(), "setCollapsed")
    assert not hasattr(slicer.qMRMLNodeComboBox(), "setNodeTypes")
    assert not hasattr(slicer.app.layoutManager().threeDWidget(0).threeDView(), "renderer")
    widget = ctk.ctkRangeWidget()
    widget.setRange(2, 5)
    assert (widget.minimum, widget.maximum) == (2, 5)


def test_current_node_id_is_a_property_or_a_method(slicer):
    assert slicer.qMRMLNodeComboBox().currentNodeID == ""
    assert slicer.qMRMLSegmentSelectorWidget().currentNodeID() == ""


def test_only_python_subclasses_take_new_attributes(qt):
    for name in ("extra", "show", "width"):
        with pytest.raises(AttributeError):
            setattr(qt.QWidget(), name, 1)
    mine = type("Mine", (qt.QWidget,), {})()
    mine.extra = 1
    assert mine.extra == 1


def test_a_wrong_signature_returns_false_and_fails_the_test(desktop, qt):
    assert qt.QPushButton().connect("clicked(int)", print) is False
    with pytest.raises(AssertionError, match="connect failed"):
        desktop.check()


def test_overloaded_signals_need_their_signature(desktop, slicer):
    box, seen = slicer.qMRMLNodeComboBox(), []
    with pytest.raises(TypeError, match="Overloaded"):
        box.currentNodeChanged.connect(print)
    box.connect("currentNodeChanged(vtkMRMLNode*)", seen.append)
    box.connect("currentNodeChanged(bool)", seen.append)
    box.nodeTypes = ["vtkMRMLModelNode"]
    box.setMRMLScene(desktop.scene)
    node = desktop.scene.AddNewNodeByClass("vtkMRMLModelNode")
    assert seen == [node, True]


def test_arguments_are_trimmed_with_defaults_counted(desktop, qt):
    button, seen = qt.QPushButton(), []
    button.clicked.connect(lambda: seen.append("none"))
    button.clicked.connect(lambda x="mine": seen.append(x))
    button.clicked.connect(lambda *everything: seen.append(everything))
    button.clicked.connect(functools.partial(lambda a, b: seen.append((a, b)), 1))
    desktop.click(button)
    assert seen == ["none", False, (False,), (1, False)]


def test_methods_take_no_keywords(qt):
    with pytest.raises(TypeError, match="keyword"):
        qt.QVBoxLayout().addWidget(qt.QLabel(), stretch=1)
    with pytest.raises(TypeError, match="keyword"):
        qt.QLabel(text="a")


def test_single_shot_is_the_static_function(desktop, qt):
    timer, seen = qt.QTimer(), []
    with pytest.raises(AttributeError):
        timer.singleShot = True
    timer.setSingleShot(True)
    assert timer.isSingleShot()
    qt.QTimer.singleShot(1, lambda: seen.append(1))
    desktop.wait_until(lambda: seen, timeout=10)


def test_qt_is_version_5_with_unscoped_integer_enumerations(qt):
    assert not hasattr(qt.Qt, "CheckState")
    assert not hasattr(qt.QSizePolicy, "Policy")
    assert not hasattr(qt.QFormLayout(), "setRowVisible")
    assert not hasattr(qt.QCheckBox(), "checkStateChanged")
    assert not hasattr(qt.QMouseEvent, "position")
    assert not hasattr(qt, "Signal")
    box = qt.QCheckBox()
    box.setCheckState(2)
    assert box.checkState() == qt.Qt.Checked == 2


def test_mrml_widgets_are_empty_until_given_the_scene(desktop, slicer):
    desktop.scene.AddNewNodeByClass("vtkMRMLModelNode")
    box = slicer.qMRMLNodeComboBox()
    box.nodeTypes = ["vtkMRMLModelNode"]
    assert box.nodeCount() == 0
    box.setMRMLScene(desktop.scene)
    assert box.nodeCount() == 1


def test_a_destroyed_widget_raises(desktop, qt):
    label = qt.QLabel()
    label.deleteLater()
    desktop.process_events()
    with pytest.raises(ValueError, match="destroyed"):
        label.text = "a"


def test_a_module_widget_without_parent_is_set_up_too_early(slicer):
    class EarlyWidget(slicer.ScriptedLoadableModule.ScriptedLoadableModuleWidget):
        def __init__(self):
            super().__init__()
            self.ready = True

        def setup(self):
            assert self.ready

    with pytest.raises(AttributeError, match="ready"):
        EarlyWidget()


def test_an_exception_in_a_slot_fails_the_test(desktop, qt):
    button = qt.QPushButton()
    button.clicked.connect(lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        desktop.click(button)


def test_python_subclasses_get_events(desktop, qt, tmp_path):
    class Canvas(qt.QWidget):
        def paintEvent(self, event):
            qt.QPainter(self).fillRect(self.rect, qt.QColor("red"))

        def mousePressEvent(self, event):
            self.pressed = event.x(), event.y(), event.button()

    canvas = Canvas()
    canvas.setFixedSize(40, 30)
    desktop.screenshot(canvas, tmp_path / "canvas.png")
    desktop.click(canvas, 3, 4)
    assert canvas.pressed == (3, 4, qt.Qt.LeftButton)
    assert qt.QImage(str(tmp_path / "canvas.png")).pixelColor(5, 5).name() == "#ff0000"
