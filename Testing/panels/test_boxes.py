"""What a path box or a selector shows is what its module uses, in every module."""

import pytest

slicer = pytest.importorskip("slicer", reason="needs slicer-core")

from dti_uncertainty.model.geometry.bundle import Bundle  # noqa: E402
from dti_uncertainty.scene.explorer import self_test  # noqa: E402
from dti_uncertainty.scene.mrml.models import add_fibers  # noqa: E402
from dti_uncertainty.scene.mrml.owned import nodes_of_class  # noqa: E402
from support.explorer import ball, second_opinion  # noqa: E402

MODULES = [
    "DTIUncertainty",
    "DTITumorDistance",
    "DTITracking",
    "DTIBundleAnalysis",
    "DTIConfidence",
    "DTIGlyphs",
    "DTIPhantom",
]
TEXTS = ["/none/a.nrrd", "/none/b.nii.gz", "/none/C.NII", "/none/d.json", "/none/dicom:3", "/none/e.nhdr", ""]


def states():
    return nodes_of_class(slicer.mrmlScene, "vtkMRMLScriptedModuleNode")


def chosen_nodes():
    roles = [
        (s, s.GetNthNodeReferenceRole(n)) for s in states() for n in range(s.GetNumberOfNodeReferenceRoles())
    ]
    return {state.GetNodeReference(role) for state, role in roles if "input" in role} - {None}


@pytest.mark.parametrize("module", ["DTIUncertainty", "DTITracking", "DTIBundleAnalysis", "DTIGlyphs"])
def test_any_text_in_a_path_box_is_taken(desktop, module):
    boxes = [box for box in desktop.all(desktop.open(module), "ctkPathLineEdit") if box.nameFilters]
    assert boxes
    for box in boxes:
        for text in TEXTS:
            box.setCurrentPath(text)
            desktop.process_events()
            stored = "".join(s.GetParameter("state") + s.GetParameter("case") for s in states())
            assert [each for each in TEXTS if each and each in stored] == [text] * bool(text)
            assert box.currentPath == text


def test_an_emptied_reference_switches_dicom_off(desktop):
    export = desktop.open("DTIUncertainty").panel.export
    for text in ("/none/series", ""):
        export.reference.widget.currentPath = text
        assert export.kinds["dicom-seg"].enabled == bool(text)


@pytest.mark.parametrize("module", MODULES)
def test_no_selector_takes_the_neighbour_of_a_deleted_node(desktop, module):
    widget = desktop.open(module)
    if module == "DTIUncertainty":
        desktop.click(widget.panel.tracts.add)
    scene, boxes = slicer.mrmlScene, desktop.all(widget, "qMRMLNodeComboBox")
    tried = 0
    for box in boxes:
        first, second = (scene.AddNewNodeByClass(box.nodeTypes[0]) for _ in range(2))
        box.setCurrentNode(first)
        tried += first in chosen_nodes()
        before = chosen_nodes()
        scene.RemoveNode(first)
        desktop.wait_until(lambda box=box: box.currentNode() is None, timeout=10)
        assert chosen_nodes() == before - {first}
        scene.RemoveNode(second)
    assert tried >= max(len(boxes) - 2, 1)


@pytest.mark.parametrize("module", MODULES)
def test_opening_a_module_chooses_none_of_the_scenes_nodes(desktop, module):
    kinds = "DiffusionWeightedVolume", "ScalarVolume", "Model", "Segmentation", "MarkupsFiducial"
    for kind in kinds:
        slicer.mrmlScene.AddNewNodeByClass(f"vtkMRML{kind}Node")
    boxes = desktop.all(desktop.open(module), "qMRMLNodeComboBox")
    assert boxes and not any(box.currentNode() for box in boxes)
    assert not chosen_nodes()


@pytest.mark.parametrize("module", MODULES)
def test_adding_another_scene_keeps_every_choice(desktop, module):
    scene, widget = slicer.mrmlScene, desktop.open(module)
    if module == "DTIUncertainty":
        desktop.click(widget.panel.tracts.add)
    boxes = desktop.all(widget, "qMRMLNodeComboBox")
    for box in boxes:
        box.setCurrentNode(scene.AddNewNodeByClass(box.nodeTypes[0]))
    before, shown = chosen_nodes(), [box.currentNode() for box in boxes]
    scene.SetLoadFromXMLString(True)
    scene.SetSceneXMLString('<MRML><Text id="vtkMRMLTextNode1" name="Note"></Text></MRML>')
    assert scene.Import() and scene.GetFirstNodeByName("Note")
    assert before and chosen_nodes() == before
    desktop.wait_until(lambda: [box.currentNode() for box in boxes] == shown, timeout=10)


@pytest.mark.parametrize("deleted", ["tract", "segment", "segmentation", "tract's segment"])
def test_the_explorer_has_no_result_after_a_deletion(desktop, deleted):
    tumor, _, tract = self_test.add_case(slicer.mrmlScene)
    add_fibers(slicer.mrmlScene, "Neighbour", Bundle.from_fibers([[[40, 0, -9], [40, 0, 9]]]))
    other = second_opinion(tumor, "Other", ball(4))
    for source in (tumor, other):
        segment = slicer.vtkSegment()
        segment.DeepCopy(other.node.GetSegmentation().GetSegment(other.segment_id))
        source.node.GetSegmentation().AddSegment(segment, "Spare")
    panel = desktop.open("DTITumorDistance").panel
    panel.logic.choose(tumor=tumor, tract=other if deleted == "tract's segment" else tract)
    panel.enter()
    assert panel.logic.findings
    if deleted.endswith("segment"):
        (tumor if deleted == "segment" else other).node.RemoveSegment(tumor.segment_id)
    else:
        slicer.mrmlScene.RemoveNode((tract if deleted == "tract" else tumor).node)
    desktop.wait_until(lambda: "Choose" in panel.answer.text, timeout=5)
    assert not panel.logic.findings and panel.logic.node("closest") is None


def test_another_chart_leaves_the_panels_graph(desktop):
    scene, panel = slicer.mrmlScene, desktop.open("DTITumorDistance").panel
    tumor, shares, _ = self_test.add_case(scene)
    panel.logic.choose(tumor=tumor, tract=shares)
    panel.enter()
    logic = slicer.app.applicationLogic()
    logic.GetSelectionNode().SetActivePlotChartID(scene.AddNewNodeByClass("vtkMRMLPlotChartNode").GetID())
    logic.PropagatePlotChartSelection()
    view = scene.GetSingletonNode("DTITumorDistanceGraph", "vtkMRMLPlotViewNode")
    assert view.GetPlotChartNode() is panel.logic.node("chart")
