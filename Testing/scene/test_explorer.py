import json
import subprocess
import sys

import numpy as np
import pytest
import slicer

from dti_uncertainty import api
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.geometry.grid import Volume
from dti_uncertainty.model.geometry.region import Mask
from dti_uncertainty.scene.explorer import self_test
from dti_uncertainty.scene.explorer.logic import ExplorerLogic
from dti_uncertainty.scene.explorer.state import explore
from dti_uncertainty.scene.module.sources import Source
from dti_uncertainty.scene.mrml.host import Host
from dti_uncertainty.scene.mrml.models import add_fibers
from dti_uncertainty.scene.mrml.owned import owned_node
from dti_uncertainty.scene.planning.nodes import show_plan
from support.explorer import ball, paint, second_opinion
from support.plans import synthetic_plan


@pytest.fixture
def logic(tmp_path):
    host = Host(tmp_path)
    logic = ExplorerLogic(host.scene)
    yield logic
    logic.close()


@pytest.fixture
def case(logic):
    tumor, shares, fiber = self_test.add_case(logic.scene)
    logic.choose(tumor=tumor, tract=shares)
    logic.adjust(level=50)
    return tumor, shares, fiber


def distances(logic):
    return [finding.pair.distance_mm for finding in logic.findings]


def near(*values):
    return pytest.approx(list(values), abs=0.4)


def test_the_risk_area_is_a_spherical_cap(logic, case):
    logic.choose(tract=case[2])
    logic.adjust(risk_distance=100)
    whole = logic.findings[0].result.risk_area_mm2
    logic.adjust(risk_distance=20)
    points = np.random.default_rng(0).normal(size=(100_000, 3))
    points *= 10 / np.linalg.norm(points, axis=1, keepdims=True)
    share = (np.hypot(points[:, 0] - 25, points[:, 1]) <= 20).mean()
    assert logic.findings[0].result.risk_area_mm2 / whole == pytest.approx(share, abs=0.01)
    assert logic.node("chart") is None


def test_an_edit_updates_and_an_empty_tumor_leaves_no_old_result(logic, case):
    spare = second_opinion(case[0], "B", ball(8))
    paint(case[0], ball(6))
    assert distances(logic) == near(14)
    paint(case[0], ball(-1))
    assert "is empty" in logic.problem
    assert logic.node("surface") is logic.node("closest") is logic.node("chart") is None
    logic.choose(tumor=spare)
    assert distances(logic) == near(12)


def test_a_threshold_that_no_voxel_reaches_gives_no_distance(logic, case):
    slicer.util.arrayFromVolume(case[1].node)[:] *= 0.4
    slicer.util.arrayFromVolumeModified(case[1].node)
    assert logic.findings[0].pair is logic.findings[0].result.risk_area_mm2 is logic.picture(0) is None
    assert logic.node("closest") is logic.node("margin") is None
    logic.adjust(level=20)
    assert distances(logic) == near(10)


def test_a_removed_tract_takes_the_results_with_it(logic, case):
    logic.scene.RemoveNode(case[1].node)
    assert not logic.findings
    assert logic.node("surface") is None


def test_a_segment_serves_as_tract_and_a_surface_does_not(logic, case):
    tract = second_opinion(case[0], "Tract", lambda points, _: points[:, 0] >= 12)
    logic.choose(tract=tract)
    assert distances(logic) == near(2)
    logic.choose(tract=Source(logic.node("surface")))
    assert "holds no fibers" in logic.problem


def test_every_fiber_of_a_file_counts(logic, case):
    fibers = [[[40, 0, 0], [40, 0, 1]]] * 12_000
    fibers[1] = [[13, 0, -1], [13, 0, 1]]
    logic.choose(tract=Source(add_fibers(logic.scene, "many", Bundle.from_fibers(fibers))))
    assert distances(logic) == near(3)


def test_segmentations_side_by_side_and_combined(logic, case):
    logic.choose(others=(second_opinion(case[0], "B", ball(8)), second_opinion(case[0], "C", ball(5))))
    assert distances(logic) == near(10, 12, 15)
    for agreement, expected in ((30, 10), (60, 12), (100, 15)):
        logic.adjust(comparison="combined", agreement=agreement)
        assert [distances(logic)[3], logic.node("closest").GetLineLengthWorld()] == near(expected, expected)
    assert logic.node("chart").GetNumberOfPlotSeriesNodes() == 5


def test_nothing_piles_up_and_nothing_is_followed_after_closing(logic, case):
    count = logic.scene.GetNumberOfNodes()
    for tract in (case[2], case[1], None, case[1]):
        logic.choose(tract=tract)
        logic.adjust(scale="grey", band_width=2)
    assert logic.scene.GetNumberOfNodes() == count
    logic.close()
    paint(case[0], ball(5))
    logic.scene.RemoveNode(case[1].node)
    assert distances(logic) == near(10)


def test_it_agrees_with_the_api_and_takes_turns_with_a_plan(logic):
    plan, scene = synthetic_plan(), logic.scene
    owner = scene.AddNewNodeByClass("vtkMRMLScriptedModuleNode")
    show_plan(scene, plan, owner)
    explore(
        scene,
        Source(owned_node(owner, "tract0.map")),
        Source(owned_node(owner, "tumor.segment"), "Segment_1"),
    )
    for active in (True, False, True):
        logic.set_active(active)
        for theirs, ours in (("tumor.surface", "surface"), ("tract0.margin", "margin")):
            assert owned_node(owner, theirs).GetDisplayNode().GetVisibility() != active
            assert logic.node(ours).GetDisplayNode().GetVisibility() == active
    mask = Mask(Volume(plan.tumor.occupancy.data >= 0.5, plan.tumor.occupancy.grid))
    expected = api.distance(mask, plan.tracts[0].reproducibility_map).tracts[0]
    assert distances(logic) == pytest.approx([expected.graph.at(0.05).distance_mm], abs=1e-4)
    assert logic.findings[0].result.risk_area_mm2 == pytest.approx(expected.risk_area_mm2, rel=1e-4)
    logic.choose(tract=Source(owned_node(owner, "tract0.sample")))
    assert [notice.code for notice in logic.findings[0].result.warnings] == ["display-sample"]


@pytest.mark.parametrize("text", ['{"format": 99}', "[", "[]"])
def test_a_state_that_cannot_be_read_says_so_and_can_be_replaced(logic, case, text):
    logic.owner.SetParameter("state", text)
    logic.refresh()
    assert "cannot be read" in logic.problem
    logic.choose(tumor=case[0], tract=case[2])
    assert distances(logic) == near(15)


REOPEN = """
import json, pathlib, sys
sys.modules.update(dict.fromkeys(["numba", "matplotlib", "nibabel"]))
from dti_uncertainty.scene.explorer import self_test
from dti_uncertainty.scene.explorer.logic import ExplorerLogic
from dti_uncertainty.scene.mrml.host import Host
host = Host(pathlib.Path(sys.argv[1]))
assert host.scene.ReadFromMRB(sys.argv[1] + "/scene.mrb", False)
count, logic = host.scene.GetNumberOfNodesByClass("vtkMRMLDisplayableNode"), ExplorerLogic(host.scene)
logic.refresh()
assert logic.picture(0).any() and host.scene.GetNumberOfNodesByClass("vtkMRMLDisplayableNode") == count
print(json.dumps([logic.state.settings.to_dict(), [f.pair.distance_mm for f in logic.findings]]))
logic.close()
self_test.check_slicer_side()
"""


def test_a_saved_scene_reopens_with_only_slicers_packages(logic, case, tmp_path):
    logic.choose(others=(second_opinion(case[0], "B", ball(8)),))
    logic.adjust(projection="sinusoidal", comparison="combined", agreement=100)
    assert logic.scene.WriteToMRB(str(tmp_path / "scene.mrb"))
    run = subprocess.run([sys.executable, "-c", REOPEN, str(tmp_path)], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    settings, found = json.loads(run.stdout.splitlines()[-1])
    assert settings == logic.state.settings.to_dict()
    assert found == pytest.approx(distances(logic))
