import os
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread
from vtkmodules.vtkCommonMath import vtkMatrix4x4

from dti_uncertainty.display.colours import TUMOR_COLOUR, distance_scale, tract_colour
from dti_uncertainty.measure.polydata import bundle_from_polydata
from dti_uncertainty.model.errors import Notice
from dti_uncertainty.scene import mrb
from support.opengl import require_opengl
from support.plans import synthetic_plan

if not mrb.available():
    pytest.skip("needs slicer-core", allow_module_level=True)

import slicer

from dti_uncertainty.scene.mrml.host import Host
from dti_uncertainty.scene.mrml.owned import owned_node
from dti_uncertainty.scene.mrml.views import aim_beside
from dti_uncertainty.scene.planning.nodes import show_plan

KINDS = ("full", "map-only", "fibers-only", "not-reconstructed")


@pytest.fixture(scope="module")
def plan():
    return synthetic_plan(KINDS, sign=-1)


@pytest.fixture(scope="module")
def bundle(plan, tmp_path_factory):
    path = tmp_path_factory.mktemp("scene") / "scene.mrb"
    mrb.write_scene(plan, path)
    return path


def reopened(path, folder):
    host = Host(folder)
    assert host.scene.ReadFromMRB(str(path), True)
    return host, host.scene.GetFirstNodeByName("DTI uncertainty plan")


def folders(scene):
    tree, found = scene.GetSubjectHierarchyNode(), []
    tree.GetItemChildren(tree.GetSceneItemID(), found)
    return [
        (tree.GetItemName(i), tree.GetNumberOfItemChildren(i)) for i in found if not tree.GetItemDataNode(i)
    ]


def census(scene):
    return Counter(node.GetClassName() for node in scene.GetNodes() if not node.IsA("vtkMRMLStorageNode"))


def python(*arguments):
    folders = Path(__file__).parents[1], Path(mrb.__file__).parents[2]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(str, folders))}
    return subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, check=True)


def voxel_points(matrix_getter, array):
    matrix = vtkMatrix4x4()
    matrix_getter(matrix)
    affine = slicer.util.arrayFromVTKMatrix(matrix)
    return np.argwhere(array)[:, ::-1] @ affine[:3, :3].T + affine[:3, 3]


def test_bundle_keeps_geometry_and_values(plan, bundle, tmp_path):
    host, owner = reopened(bundle, tmp_path)
    tract, fa = plan.tracts[0], owned_node(owner, "scan.fa")
    bright = voxel_points(fa.GetIJKToRASMatrix, slicer.util.arrayFromVolume(fa) > 0.5)
    expected = plan.scan.fa.grid.centres()[plan.scan.fa.data > 0.5]
    np.testing.assert_allclose(np.sort(bright, axis=0), np.sort(expected, axis=0), atol=1e-4)
    fibers = bundle_from_polydata(owned_node(owner, "tract0.fibers").GetPolyData())
    np.testing.assert_array_equal(fibers.points, tract.fibers.points)
    assert not owned_node(owner, "tract0.sample").GetDisplayVisibility()
    ends = slicer.util.arrayFromMarkupsControlPoints(owned_node(owner, "tract0.closest"))
    np.testing.assert_allclose(ends, [tract.closest.tumor_point, tract.closest.tract_point])
    assert owned_node(owner, "tract0.closest").GetName() == "Tract 1: 5.0 mm (fibers)"
    colours = slicer.util.arrayFromModelPointData(owned_node(owner, "tumor.surface"), "Distance (mm)")
    np.testing.assert_allclose(colours, tract.surface_distances_mm)
    bounds = np.zeros(6)
    owned_node(owner, "tumor.segment").GetRASBounds(bounds)
    np.testing.assert_allclose(bounds, [18, 42, -7, 17, -2, 22], atol=2.5)
    assert host.scene.GetSingletonNode("Red", "vtkMRMLSliceNode").GetSliceOffset() == pytest.approx(
        ends[0, 2], abs=1e-3
    )
    assert folders(host.scene)[2:] == [
        ("Tract 1", 6),
        ("Tract 2", 4),
        ("Tract 3", 2),
        ("Tract 4 (not reconstructed)", 1),
    ]


def test_rerun_updates_and_leaves_nothing_over(plan, bundle, tmp_path, capfd):
    host, owner = reopened(bundle, tmp_path)
    before, margin = (census(host.scene), folders(host.scene)), owned_node(owner, "tract0.margin")
    margin.SetDisplayVisibility(False)
    show_plan(host.scene, plan, owner)
    assert (census(host.scene), folders(host.scene)) == before
    show_plan(host.scene, synthetic_plan(gap_mm=-2, scan=False, names=["Other"]), owner)
    assert folders(host.scene) == [("Tumor", 2), ("Other", 6)]
    assert owned_node(owner, "tract0.closest").GetName() == "Other: contact (fibers)"
    assert owned_node(owner, "tract0.margin") is margin
    assert not margin.GetDisplayVisibility()
    show_plan(host.scene, plan, owner)
    assert census(host.scene) == before[0]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_written_silently_without_a_scan(kind, tmp_path, capfd):
    mrb.write_scene(synthetic_plan([kind], scan=False), tmp_path / "out.mrb")
    assert [path.name for path in tmp_path.iterdir()] == ["out.mrb"]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "names", [["same", "same"], ["a", "A"], ['../<b> & "c"; d|e^f', "Fäserbahn 束"], ["x" * 300] * 2]
)
def test_any_names_survive(names, tmp_path, capfd):
    plan = synthetic_plan(["fibers-only"] * 2, scan=False, names=names)
    mrb.write_scene(plan, tmp_path / "scene.mrb")
    host, owner = reopened(tmp_path / "scene.mrb", tmp_path)
    for number, tract in enumerate(plan.tracts):
        node = owned_node(owner, f"tract{number}.fibers")
        assert node.GetName() == f"{tract.name} fibers".replace("&", "+")
        np.testing.assert_array_equal(slicer.util.arrayFromModelPoints(node), tract.fibers.points)
    assert [name for name, _ in folders(host.scene)[1:]] == names
    assert capfd.readouterr() == ("", "")


def test_tumor_name_and_warnings_survive(tmp_path):
    text, shown = 'a & <b> "c" 5%|:\x01\nd', 'a & <b> "c" 5%|:  d'
    plan = synthetic_plan(["fibers-only"], scan=False)
    tract = replace(plan.tracts[0], warnings=(Notice("code", text),))
    mrb.write_scene(replace(plan, tumor=replace(plan.tumor, name=text), tracts=(tract,)), tmp_path / "s.mrb")
    _host, owner = reopened(tmp_path / "s.mrb", tmp_path)
    assert owned_node(owner, "tumor.segment").GetSegmentation().GetNthSegment(0).GetName() == shown
    assert owned_node(owner, "tract0.notes").GetText() == shown


def test_unwritable_path_raises(plan, tmp_path):
    (tmp_path / "taken.mrb").mkdir()
    for path in (tmp_path / "missing" / "scene.mrb", tmp_path / "taken.mrb"):
        with pytest.raises(OSError, match=path.parent.name):
            mrb.write_scene(plan, path)


def test_the_applications_scene_is_left_alone(plan, tmp_path, monkeypatch):
    application = Host(tmp_path)
    monkeypatch.setattr(slicer, "mrmlScene", application.scene, raising=False)
    before = census(application.scene)
    mrb.write_scene(plan, tmp_path / "scene.mrb")
    assert slicer.mrmlScene is application.scene
    assert census(application.scene) == before


def test_imports_without_slicer():
    code = "import sys; sys.modules['slicer'] = None; from dti_uncertainty.scene import mrb"
    code += "; print(mrb.available())"
    assert python("-c", code).stdout.strip() == b"False"


def test_a_new_process_draws_the_bundle(bundle, tmp_path):
    require_opengl()
    python("-m", "support.views", str(bundle), str(tmp_path))

    def columns(view, colour):
        pixels = imread(tmp_path / f"{view}.png")[..., :3]
        return np.nonzero(np.abs(pixels - colour).max(axis=-1) < 0.06)[1]

    for view in ("Red", "Green"):  # the patient's right, where the tumor is, lies on the picture's left
        assert columns(view, TUMOR_COLOUR).mean() < columns(view, tract_colour(0)).mean()
    far = columns("3D", distance_scale()[-1])
    assert (far < 450).sum() > 100  # on the tumor
    assert (far > 750).sum() > 100  # on the legend


@pytest.mark.parametrize("outward", [(20, 30, 0), (20, -40, 0), (-20, -40, 0)])
def test_the_camera_looks_from_the_tumors_end_of_the_head(mrml_scene, outward):
    camera = mrml_scene.AddNewNodeByClass("vtkMRMLCameraNode")
    aim_beside(mrml_scene, np.zeros(3), np.array([1.0, 0, 0]), np.array(outward))
    assert np.sign(camera.GetPosition()[1]) == np.sign(outward[1])
