"""Stand-ins for Slicer's node, segment and markups widgets. Each is empty until it is given the scene."""

import slicer
from PySide6 import QtCore, QtGui, QtWidgets
from vtkmodules.util.numpy_support import vtk_to_numpy

from .ctk_widgets import row
from .observers import MODIFIED, Observers
from .signals import fire, slots_of


class qMRMLWidget(QtWidgets.QWidget):
    scene = None

    def mrmlScene(self):
        return self.scene

    def setMRMLScene(self, scene):
        if scene is not self.scene:
            self.scene = scene
            fire(self, "mrmlSceneChanged(vtkMRMLScene*)", scene)


class qSlicerWidget(qMRMLWidget):
    pass


class qMRMLUtils(QtCore.QObject):
    def vtkImageDataToQImage(self, source, target):
        """VTK's first row is the bottom one. Only unsigned bytes convert."""
        if source.GetScalarTypeAsString() != "unsigned char":
            return False
        width, height, _ = source.GetDimensions()
        rows = vtk_to_numpy(source.GetPointData().GetScalars()).reshape(height, width, -1)[::-1]
        image = QtGui.QImage
        kind = {1: image.Format_Grayscale8, 3: image.Format_RGB888, 4: image.Format_RGBA8888}[rows.shape[2]]
        target.swap(image(rows.tobytes(), width, height, width * rows.shape[2], kind).copy())
        return True


def _combo_box():
    """Like CTK's, it asks for the width of its longest entry, and takes no less unless it is told to."""
    box = QtWidgets.QComboBox()
    box.setSizeAdjustPolicy(QtWidgets.QComboBox.AdjustToContents)
    box.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Fixed)
    return box


def _neighbour(items, leaving):
    place, others = items.index(leaving), [item for item in items if item != leaving]
    return others[min(place, len(others) - 1)] if others else None


class qMRMLNodeComboBox(QtWidgets.QWidget):
    """As in Slicer, without ``noneEnabled`` it selects the first node that it can."""

    _FILTERS = ("nodeTypes", "showHidden", "showChildNodeTypes", "hideChildNodeTypes", "noneEnabled")
    nodeTypes, hideChildNodeTypes, showHidden, showChildNodeTypes, noneEnabled = (), (), False, True, False
    addEnabled = removeEnabled = selectNodeUponCreation = True
    editEnabled = renameEnabled = False
    baseName, noneDisplay, sizeAdjustPolicy = "", "None", 0
    scene = node = None

    def __init__(self, parent=None):
        super().__init__(parent)
        self.box, self.nodes, self.attributes, self.labels = _combo_box(), [], {}, {}
        self.scene_observers, self.node_observers = Observers(self), Observers(self)
        row(self, self.box)
        self.box.activated.connect(self._activated)
        self.setEnabled(False)

    def __setattr__(self, name, value):
        is_renamed = name == "noneDisplay" and value != self.noneDisplay
        super().__setattr__(name, value)
        if name in (*self._FILTERS, "noneDisplay"):
            self._refresh()
        if is_renamed and self.node is None and self.nodes:  # Slicer's replaces the entry, and so moves on
            self._select(self.nodes[0])

    def mrmlScene(self):
        return self.scene

    def setMRMLScene(self, scene):
        self.scene = scene
        self.scene_observers.clear()
        if scene is not None:
            events = (scene.NodeAddedEvent, scene.NodeRemovedEvent, scene.EndBatchProcessEvent)
            self.scene_observers.add(scene, events, self._refresh)
            self.scene_observers.add(scene, [scene.NodeAboutToBeRemovedEvent], self._drop, with_node=True)
            self.scene_observers.add(scene, [scene.EndImportEvent], self._list_anew)
        self.setEnabled(scene is not None)
        self._refresh()

    def _list_anew(self):
        """As in Slicer, an import empties the box and its choice, when the batch has already ended."""
        self.nodes = []
        self._select(None)
        self._refresh()

    def _drop(self, node):
        """As in Slicer, the box moves on to a neighbour while its node is still in the scene."""
        if node in self.nodes and not self.scene.IsBatchProcessing():
            fire(self, "nodeAboutToBeRemoved(vtkMRMLNode*)", node)
            if node is self.node:
                self._select(_neighbour(self.nodes, node))

    def _is_of_type(self, node):
        if any(node.IsA(name) for name in self.hideChildNodeTypes):
            return False
        return any(
            node.IsA(n) if self.showChildNodeTypes else node.GetClassName() == n for n in self.nodeTypes
        )

    def _is_listed(self, node):
        wanted = [(node.GetAttribute(key), v) for (kind, key), v in self.attributes.items() if node.IsA(kind)]
        matches = all(found is not None and value in (None, found) for found, value in wanted)
        return matches and (self.showHidden or not node.GetHideFromEditors())

    def _refresh(self):
        if self.scene is not None and self.scene.IsBatchProcessing():
            return
        candidates = list(filter(self._is_of_type, self.scene.GetNodes() if self.scene is not None else ()))
        self.node_observers.clear()
        for node in candidates:
            self.node_observers.add(node, [MODIFIED], self._refresh)
        before, self.nodes = self.nodes, list(filter(self._is_listed, candidates))
        self.box.clear()
        self.box.addItems([self.noneDisplay] * self.noneEnabled + [n.GetName() or "" for n in self.nodes])
        if self.node in self.nodes:
            self._select(self.node)
        else:
            self._select(self.nodes[0] if self.nodes and not self.noneEnabled else None)
        for node in [node for node in self.nodes if node not in before]:
            fire(self, "nodeAdded(vtkMRMLNode*)", node)

    def _select(self, node):
        self.box.setCurrentIndex((self.nodes.index(node) if node else -1) + self.noneEnabled)
        if node is not self.node:
            self.node = node
            fire(self, "currentNodeChanged(vtkMRMLNode*)", node)
            fire(self, "currentNodeChanged(bool)", node is not None)
            fire(self, "currentNodeIDChanged(QString)", self.currentNodeID())

    def _activated(self, index):
        self.setCurrentNodeIndex(index)
        fire(self, "nodeActivated(vtkMRMLNode*)", self.node)

    def currentNode(self):
        return self.node

    def currentNodeID(self):
        return self.node.GetID() if self.node else ""

    def setCurrentNode(self, node):
        self.setCurrentNodeID(node.GetID() if hasattr(node, "GetID") else node)

    def setCurrentNodeID(self, node_id):
        before = self.node
        self._select(chosen := next((node for node in self.nodes if node.GetID() == node_id), None))
        if chosen not in (None, before):  # Slicer's chooses by a key event, as a user would
            fire(self, "nodeActivated(vtkMRMLNode*)", chosen)

    def setCurrentNodeIndex(self, index):
        self._select(self.nodeFromIndex(index - self.noneEnabled))

    def nodeCount(self):
        return len(self.nodes)

    def nodeFromIndex(self, index):
        return self.nodes[index] if 0 <= index < len(self.nodes) else None

    def addAttribute(self, node_type, name, value=None):
        self.attributes[node_type, name] = value
        self._refresh()

    def removeAttribute(self, node_type, name):
        self.attributes.pop((node_type, name), None)
        self._refresh()

    def setNodeTypeLabel(self, label, node_type):
        self.labels[node_type] = label

    def addNode(self, node_type=None):
        name = self.scene.GetUniqueNameByString(self.baseName) if self.baseName else ""
        node = self.scene.AddNewNodeByClass(node_type or self.nodeTypes[0], name)
        if self.selectNodeUponCreation:
            self.setCurrentNode(node)
        fire(self, "nodeAddedByUser(vtkMRMLNode*)", node)
        return node

    def removeCurrentNode(self):
        self.scene.RemoveNode(self.node)


class qMRMLCheckableNodeComboBox(qMRMLNodeComboBox):
    checked = ()

    def _refresh(self):
        super()._refresh()
        self._set_checked(self.checked)

    def _set_checked(self, nodes):
        before, self.checked = self.checked, tuple(node for node in self.nodes if node in nodes)
        self.box.setPlaceholderText(", ".join(node.GetName() for node in self.checked) or "None")
        self.box.setCurrentIndex(-1)
        if before != self.checked:
            fire(self, "checkedNodesChanged()")

    def checkedNodes(self):
        return self.checked

    def uncheckedNodes(self):
        return [node for node in self.nodes if node not in self.checked]

    def allChecked(self):
        return not self.uncheckedNodes()

    def noneChecked(self):
        return not self.checked

    def check(self, node):
        self._set_checked([*self.checked, node])

    def uncheck(self, node):
        self._set_checked([other for other in self.checked if other is not node])

    def checkState(self, node):
        return QtCore.Qt.Checked if node in self.checked else QtCore.Qt.Unchecked

    def setCheckState(self, node, state):
        (self.check if getattr(state, "value", state) else self.uncheck)(node)


class qMRMLSegmentSelectorWidget(qMRMLWidget):
    editEnabled, multiSelection, selectNodeUponCreation = False, False, True

    def __init__(self, parent=None):
        super().__init__(parent)
        self.selector, self.box, self.observers = qMRMLNodeComboBox(), _combo_box(), Observers(self)
        self.segment, self.selected = "", []
        self.selector.nodeTypes = ["vtkMRMLSegmentationNode"]
        row(self, self.selector, self.box)
        self.setHorizontalLayout(False)
        slots_of(self.selector, "currentNodeChanged(vtkMRMLNode*)").append(self._node_changed)
        self.box.activated.connect(lambda _: self.setCurrentSegmentID(self.box.currentData()))

    def setMRMLScene(self, scene):
        super().setMRMLScene(scene)
        self.selector.setMRMLScene(scene)

    def noneEnabled(self):
        return self.selector.noneEnabled

    def setNoneEnabled(self, enabled):
        self.selector.noneEnabled = enabled
        self._refresh()

    def horizontalLayout(self):
        return self.layout().direction() == QtWidgets.QBoxLayout.LeftToRight

    def setHorizontalLayout(self, horizontal):
        box = QtWidgets.QBoxLayout
        self.layout().setDirection(box.LeftToRight if horizontal else box.TopToBottom)

    def segmentationNodeSelectorVisible(self):
        return not self.selector.isHidden()

    def setSegmentationNodeSelectorVisible(self, visible):
        self.selector.setVisible(visible)

    def _node_changed(self, node):
        self.observers.clear()
        if node is not None:
            kind = slicer.vtkSegmentation
            self.observers.add(
                node, (kind.SegmentAdded, kind.SegmentRemoved, kind.SegmentModified), self._refresh
            )
        self._select("")
        self._refresh()
        fire(self, "currentNodeChanged(vtkMRMLNode*)", node)
        fire(self, "currentNodeChanged(bool)", node is not None)

    def _refresh(self):
        ids, listed = self.segmentIDs(), [self.box.itemData(n) for n in range(self.box.count())]
        self.box.clear()
        if self.noneEnabled():
            self.box.addItem("None", "")
        for segment_id in ids:
            segment = self.currentNode().GetSegmentation().GetSegment(segment_id)
            swatch = QtGui.QPixmap(12, 12)
            swatch.fill(QtGui.QColor.fromRgbF(*segment.GetColor()))
            self.box.addItem(swatch, segment.GetName(), segment_id)
        is_deleted = self.segment and self.segment not in ids
        wanted = _neighbour(listed, self.segment) if is_deleted else self.segment
        self._select(wanted if wanted in ids else self.box.itemData(0))

    def currentNode(self):
        return self.selector.currentNode()

    def currentNodeID(self):
        return self.selector.currentNodeID()

    def setCurrentNode(self, node):
        self.selector.setCurrentNode(node)

    def setCurrentNodeID(self, node_id):
        self.selector.setCurrentNodeID(node_id)

    def segmentIDs(self):
        return self.currentNode().GetSegmentation().GetSegmentIDs() if self.currentNode() else ()

    def currentSegmentID(self):
        return self.segment

    def setCurrentSegmentID(self, segment_id):
        """As in Slicer, an unknown ID changes nothing."""
        if self.box.findData(segment_id) >= 0:
            self._select(segment_id)

    def _select(self, segment_id):
        before, self.segment = self.segment, segment_id or ""
        self.box.setCurrentIndex(self.box.findData(self.segment))
        if before != self.segment:
            fire(self, "currentSegmentChanged(QString)", self.segment)

    def selectedSegmentIDs(self):
        return [segment_id for segment_id in self.segmentIDs() if segment_id in self.selected]

    def setSelectedSegmentIDs(self, ids):
        self.selected = list(ids)
        fire(self, "segmentSelectionChanged(QStringList)", self.selectedSegmentIDs())


class qSlicerMarkupsPlaceWidget(qSlicerWidget):
    ShowPlaceMultipleMarkupsOption, HidePlaceMultipleMarkupsOption = 0, 1
    ForcePlaceSingleMarkup, ForcePlaceMultipleMarkups = 2, 3
    placeMultipleMarkups, placeModePersistency, deleteAllControlPointsOptionVisible = 0, False, True
    node = None

    def __init__(self, parent=None):
        super().__init__(parent)
        self.place = QtWidgets.QToolButton(text="✚", checkable=True, enabled=False)
        self.delete = QtWidgets.QToolButton(text="✕")
        row(self, self.place, self.delete)
        self.setSizePolicy(QtWidgets.QSizePolicy.Maximum, QtWidgets.QSizePolicy.Fixed)
        self.place.toggled.connect(self._toggled)
        self.delete.clicked.connect(lambda: self.deleteLastPoint())

    def _toggled(self, placing):
        interaction = self.scene.GetNodeByID("vtkMRMLInteractionNodeSingleton")
        if placing:
            selection = self.scene.GetNodeByID("vtkMRMLSelectionNodeSingleton")
            selection.SetReferenceActivePlaceNodeClassName(self.node.GetClassName())
            selection.SetActivePlaceNodeID(self.node.GetID())
        interaction.SetCurrentInteractionMode(interaction.Place if placing else interaction.ViewTransform)
        fire(self, "activeMarkupsPlaceModeChanged(bool)", placing)

    def currentNode(self):
        return self.node

    def setCurrentNode(self, node):
        self.node = node
        self.place.setEnabled(node is not None and self.scene is not None)

    def placeModeEnabled(self):
        return self.place.isChecked()

    def setPlaceModeEnabled(self, enabled):
        self.place.setChecked(enabled and self.node is not None and self.scene is not None)

    def setPlaceMultipleMarkups(self, option):
        self.placeMultipleMarkups = option

    def setPlaceModePersistency(self, persistent):
        self.placeModePersistency = persistent

    def buttonsVisible(self):
        return not self.delete.isHidden()

    def setButtonsVisible(self, visible):
        self.place.setVisible(visible)
        self.delete.setVisible(visible)

    def placeButton(self):
        return self.place

    def deleteButton(self):
        return self.delete

    def deleteLastPoint(self):
        if self.node and self.node.GetNumberOfControlPoints():
            self.node.RemoveNthControlPoint(self.node.GetNumberOfControlPoints() - 1)

    def deleteAllPoints(self):
        self.node.RemoveAllControlPoints()


class qMRMLSegmentEditorWidget(qMRMLWidget):
    """Only remembers what the Segment Editor was pointed at."""

    segmentation, source, segment = None, None, ""

    def segmentationNode(self):
        return self.segmentation

    def setSegmentationNode(self, node):
        self.segmentation = node

    def sourceVolumeNode(self):
        return self.source

    def setSourceVolumeNode(self, node):
        self.source = node

    def currentSegmentID(self):
        return self.segment

    def setCurrentSegmentID(self, segment_id):
        self.segment = segment_id
