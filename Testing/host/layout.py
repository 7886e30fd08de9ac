"""The layout manager and its views. A view is made at first use, and draws only when a test asks."""

import functools

import slicer
from PySide6 import QtCore, QtWidgets

from dti_uncertainty.scene.mrml.views import SLICE_VIEWS
from support.views import SliceView, ThreeDView

from .mrml_widgets import qMRMLWidget
from .observers import MODIFIED, Observers
from .plots import qMRMLPlotWidget
from .signals import fire


class _RenderView(QtWidgets.QWidget):
    def __init__(self, make):
        super().__init__()
        self.make, self.render_requests = make, 0

    @functools.cached_property
    def view(self):
        return self.make()

    def release(self):
        """Let go of the scene now: left to the garbage collector, the order of destruction can crash."""
        if view := vars(self).pop("view", None):
            view.managers.SetMRMLDisplayableNode(None)
            view.window.Finalize()
            if hasattr(view, "logic"):
                view.logic.GetMRMLApplicationLogic().GetSliceLogics().RemoveItem(view.logic)
                view.logic.SetMRMLScene(None)

    def renderWindow(self):
        return self.view.window

    def interactor(self):
        return self.view.interactor

    def displayableManagerByClassName(self, name):
        return self.view.managers.GetDisplayableManagerByClassName(name)

    def scheduleRender(self):
        self.render_requests += 1

    forceRender = scheduleRender


class qMRMLThreeDView(_RenderView):
    def __init__(self, host):
        super().__init__(lambda: ThreeDView(host))
        self.scene = host.scene

    def mrmlViewNode(self):
        return self.scene.GetSingletonNode("1", "vtkMRMLViewNode")

    def cameraNode(self):
        return self.displayableManagerByClassName("vtkMRMLCameraDisplayableManager").GetCameraNode()

    def resetFocalPoint(self):
        bounds = self.view.renderer.ComputeVisiblePropBounds()
        self.cameraNode().SetFocalPoint(*[(bounds[i] + bounds[i + 1]) / 2 for i in (0, 2, 4)])

    def resetCamera(self, *_):
        self.view.renderer.ResetCamera()


class qMRMLSliceView(_RenderView):
    pass


class qMRMLThreeDWidget(qMRMLWidget):
    def __init__(self, host):
        super().__init__()
        self.scene, self.inner = host.scene, qMRMLThreeDView(host)

    def threeDView(self):
        return self.inner

    def mrmlViewNode(self):
        return self.inner.mrmlViewNode()


class qMRMLSliceWidget(qMRMLWidget):
    def __init__(self, host, name):
        super().__init__()
        self.scene, self.sliceViewName = host.scene, name
        self.inner = qMRMLSliceView(self._make_view)
        self.host = host

    def _make_view(self):
        view = SliceView(self.host, self.sliceViewName)
        view.logic.ResizeSliceNode(*view.window.GetSize())
        return view

    def sliceView(self):
        return self.inner

    def sliceLogic(self):
        return self.inner.view.logic

    def mrmlSliceNode(self):
        return self.scene.GetSingletonNode(self.sliceViewName, "vtkMRMLSliceNode")

    def mrmlSliceCompositeNode(self):
        return self.scene.GetSingletonNode(self.sliceViewName, "vtkMRMLSliceCompositeNode")

    def fitSliceToBackground(self):
        self.sliceLogic().FitSliceToBackground()


class qSlicerLayoutManager(QtCore.QObject):
    """As in Slicer, there is no plot view until a layout has had one."""

    threeDViewCount, tableViewCount = 1, 0

    def __init__(self, host):
        super().__init__()
        self.scene, self.plot = host.scene, None
        self.three_d = qMRMLThreeDWidget(host)
        self.slices = {name: qMRMLSliceWidget(host, name) for name in SLICE_VIEWS}
        self.logic = slicer.vtkMRMLLayoutLogic()
        self.logic.SetMRMLScene(self.scene)
        self.node = self.logic.GetLayoutNode()
        self.node.SetViewArrangement(self.node.SlicerLayoutFourUpView)
        self.shown = self.layout()
        observers = Observers(self)
        observers.add(self.node, [MODIFIED], self._layout_changed)
        observers.add(self.scene, [self.scene.NodeAboutToBeAddedEvent], self._before_node, with_node=True)

    def _before_node(self, node):
        if node.IsA("vtkMRMLColorLegendDisplayNode"):  # a view never draws a legend older than itself
            self.make_views()

    def make_views(self):
        return {"3D": self.three_d.inner.view, **{name: w.inner.view for name, w in self.slices.items()}}

    def release(self):
        for widget in (self.three_d, *self.slices.values()):
            widget.inner.release()
        self.logic.SetMRMLScene(None)

    def _layout_changed(self):
        if self.shown == self.layout():
            return
        self.shown = self.layout()
        node = self.scene.GetFirstNodeByClass("vtkMRMLPlotViewNode")
        if node is not None:
            self.plot = self.plot or qMRMLPlotWidget()
            self.plot.setMRMLScene(self.scene)
            self.plot.setMRMLPlotViewNode(node)
        fire(self, "layoutChanged(int)", self.shown)

    def layout(self):
        return self.node.GetViewArrangement()

    def setLayout(self, layout):
        self.node.SetViewArrangement(layout)

    def layoutLogic(self):
        return self.logic

    def mrmlScene(self):
        return self.scene

    def threeDWidget(self, index):
        return self.three_d if index in (0, "View1") else None

    def activeMRMLThreeDViewNode(self):
        return self.three_d.mrmlViewNode()

    def sliceViewNames(self):
        return list(self.slices)

    def sliceWidget(self, name):
        return self.slices.get(name)

    def plotViewCount(self):
        return int(self.plot is not None)

    def plotWidget(self, index):
        return self.plot if index == 0 else None

    def resetSliceViews(self):
        for widget in self.slices.values():
            widget.fitSliceToBackground()

    def resetThreeDViews(self):
        self.three_d.inner.resetFocalPoint()
