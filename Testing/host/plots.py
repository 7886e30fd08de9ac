"""Stand-ins for Slicer's plot view, which paint the chart node's series as plain lines."""

import numpy as np
from matplotlib.ticker import MaxNLocator
from PySide6 import QtCore, QtGui
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkChartsCore import vtkAxis, vtkChartXY
from vtkmodules.vtkCommonCore import vtkCollection, vtkIdTypeArray, vtkStringArray
from vtkmodules.vtkRenderingContext2D import vtkContextScene

from .ctk_widgets import row
from .mrml_widgets import qMRMLWidget
from .signals import fire

_PICK_RADIUS = 10


def _points(series):
    table = series.GetTableNode().GetTable() if series.GetTableNode() else None
    y = table.GetColumnByName(series.GetYColumnName()) if table else None
    if y is None:
        return np.empty((0, 2))
    x = table.GetColumnByName(series.GetXColumnName()) if series.IsXColumnRequired() else None
    return np.column_stack(
        [np.arange(y.GetNumberOfTuples()) if x is None else vtk_to_numpy(x), vtk_to_numpy(y)]
    )


class qMRMLPlotView(qMRMLWidget):
    view_node = None

    def setMRMLPlotViewNode(self, node):
        self.view_node = node

    def fitToContent(self):
        self.update()

    def RemovePlotSelections(self):
        self.update()

    def sizeHint(self):
        return QtCore.QSize(400, 260)

    def minimumSizeHint(self):
        return QtCore.QSize(200, 150)

    def _chart(self):
        return self.view_node.GetPlotChartNode() if self.view_node and self.scene else None

    def series(self):
        chart = self._chart()
        nodes = map(chart.GetNthPlotSeriesNode, range(chart.GetNumberOfPlotSeriesNodes())) if chart else ()
        return list(filter(None, nodes))

    def _frame(self):
        return QtCore.QRectF(self.rect()).adjusted(54, 28, -14, -42)

    def _limits(self):
        points = np.vstack([np.empty((0, 2)), *map(_points, self.series())])
        points = points[np.isfinite(points).all(axis=1)]
        limits = np.array(
            [points.min(axis=0), points.max(axis=0)] if len(points) else [[0, 0], [1, 1]], float
        )
        chart = self._chart()
        if not chart.GetXAxisRangeAuto():
            limits[:, 0] = chart.GetXAxisRange()
        if not chart.GetYAxisRangeAuto():
            limits[:, 1] = chart.GetYAxisRange()
        limits[1] += limits[1] == limits[0]
        return limits

    def pixels(self, points):
        (low, high), frame = self._limits(), self._frame()
        return (points - low) / (high - low) * (frame.width(), -frame.height()) + (
            frame.left(),
            frame.bottom(),
        )

    def chart(self):
        """A vtkChartXY whose axes lie where this view paints its own."""
        self.context, chart, frame = vtkContextScene(), vtkChartXY(), self._frame()
        self.context.SetGeometry(self.width(), self.height())
        self.context.AddItem(chart)
        left, bottom = frame.left(), self.height() - frame.bottom()
        ends = {vtkAxis.BOTTOM: (frame.right(), bottom), vtkAxis.LEFT: (left, bottom + frame.height())}
        limits = self._limits().T if self._chart() else [(0, 1)] * 2
        for (position, end), (low, high) in zip(ends.items(), limits, strict=True):
            axis = chart.GetAxis(position)
            axis.SetPoint1(left, bottom)
            axis.SetPoint2(*end)
            axis.SetRange(low, high)
        return chart

    def select(self, series, index):
        ids, selection, rows = vtkStringArray(), vtkCollection(), vtkIdTypeArray()
        ids.InsertNextValue(series.GetID())
        rows.InsertNextValue(index)
        selection.AddItem(rows)
        fire(self, "dataSelected(vtkStringArray*,vtkCollection*)", ids, selection)

    def mouseReleaseEvent(self, event):
        for series in self.series():
            gaps = np.linalg.norm(self.pixels(_points(series)) - event.position().toTuple(), axis=1)
            if (gaps < _PICK_RADIUS).any():
                self.select(series, int(np.nanargmin(gaps)))
                return

    def paintEvent(self, event):
        with QtGui.QPainter(self) as painter:
            painter.fillRect(self.rect(), QtCore.Qt.white)
            if chart := self._chart():
                painter.setRenderHint(QtGui.QPainter.Antialiasing)
                self._paint_axes(painter)
                self._paint_titles(painter, chart)
                for number, series in enumerate(self.series()):
                    self._paint_series(painter, series, number if chart.GetLegendVisibility() else None)

    def _paint_axes(self, painter):
        frame, limits = self._frame(), self._limits()
        for axis, (low, high) in enumerate(limits.T):
            for tick in [t for t in MaxNLocator(5).tick_values(low, high) if low <= t <= high]:
                x, y = self.pixels(np.where(np.arange(2) == axis, tick, limits[0]))
                painter.setPen(QtGui.QColor("#e2e2e2"))
                painter.drawLine(QtCore.QLineF(x, y, *((frame.right(), y) if axis else (x, frame.top()))))
                painter.setPen(QtCore.Qt.black)
                label = QtCore.QRectF(x - 36, y - 9, 36, 18) if axis else QtCore.QRectF(x - 25, y + 2, 50, 18)
                painter.drawText(label, QtCore.Qt.AlignCenter, f"{tick:g}")
        painter.drawRect(frame)

    def _paint_titles(self, painter, chart):
        width, height, centre = self.width(), self.height(), QtCore.Qt.AlignCenter
        painter.drawText(QtCore.QRect(0, 4, width, 20), centre, chart.GetTitle() or "")
        painter.drawText(QtCore.QRect(0, height - 22, width, 20), centre, chart.GetXAxisTitle() or "")
        painter.rotate(-90)
        painter.drawText(QtCore.QRect(-height, 0, height, 20), centre, chart.GetYAxisTitle() or "")
        painter.resetTransform()

    def _paint_series(self, painter, series, legend_row):
        pixels = self.pixels(_points(series))
        points = [QtCore.QPointF(*point) for point in pixels if np.isfinite(point).all()]
        colour = QtGui.QColor.fromRgbF(*series.GetColor())
        style = QtCore.Qt.PenStyle(series.GetLineStyle())  # both count none, solid, dash, dot ...
        painter.setPen(QtGui.QPen(colour, series.GetLineWidth(), style))
        painter.setClipRect(self._frame().adjusted(-2, -2, 2, 2))
        painter.drawPolyline(points)
        painter.setClipping(False)
        painter.setPen(colour)
        painter.setBrush(colour)
        for point in points if series.GetMarkerStyle() else ():
            painter.drawEllipse(point, series.GetMarkerSize() / 2, series.GetMarkerSize() / 2)
        if legend_row is not None:
            painter.drawText(
                self._frame().topLeft() + QtCore.QPointF(8, 16 + 15 * legend_row), series.GetName()
            )


class qMRMLPlotWidget(qMRMLWidget):
    def __init__(self, parent=None):
        super().__init__(parent)
        self.view = qMRMLPlotView()
        row(self, self.view)

    def setMRMLScene(self, scene):
        super().setMRMLScene(scene)
        self.view.setMRMLScene(scene)

    def setMRMLPlotViewNode(self, node):
        self.view.setMRMLPlotViewNode(node)

    def mrmlPlotViewNode(self):
        return self.view.view_node

    def plotView(self):
        return self.view
