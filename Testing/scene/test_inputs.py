import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from dti_uncertainty import api
from dti_uncertainty.formats.scan import read_dwi
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.grid import Volume, transform_points
from support.plans import arc_bundle, oblique_grid

slicer = pytest.importorskip("slicer", reason="needs slicer-core")

from vtkmodules.vtkCommonTransforms import vtkThinPlateSplineTransform  # noqa: E402

from dti_uncertainty.scene.mrml import inputs  # noqa: E402
from dti_uncertainty.scene.mrml.images import SEGMENT_ID, show_segment, show_volume  # noqa: E402
from dti_uncertainty.scene.mrml.models import show_fibers  # noqa: E402
from dti_uncertainty.scene.mrml.owned import OwnedNodes  # noqa: E402
from dti_uncertainty.scene.mrml.remarks import STALE_ATTRIBUTE  # noqa: E402
from dti_uncertainty.scene.mrml.watching import NodeWatch  # noqa: E402
from support.segments import grow  # noqa: E402

RIGID = np.eye(4)
RIGID[:3] = np.column_stack([Rotation.from_rotvec([0.3, 0.5, -0.4]).as_matrix(), [4, -7, 2]])


@pytest.fixture
def nodes(mrml_scene):
    return OwnedNodes(mrml_scene, mrml_scene.AddNewNodeByClass("vtkMRMLScriptedModuleNode"))


def move(node, matrix):
    transform = node.GetScene().AddNewNodeByClass("vtkMRMLLinearTransformNode")
    slicer.util.updateTransformMatrixFromArray(transform, matrix)
    node.SetAndObserveTransformNodeID(transform.GetID())
    return transform


def centres(volume):
    return volume.grid.centres()[volume.data != 0]


@pytest.mark.parametrize("sign", [1, -1])
def test_voxels_and_fibers_follow_their_transform(nodes, sign):
    grid = oblique_grid((7, 8, 9), (1, 2, 1.5), sign=sign)
    mask, fibers = Volume(np.random.default_rng(0).random(grid.shape) > 0.7, grid), arc_bundle(3)
    segment, volume = (
        show_segment(nodes, "a.s", "S", mask, (1, 0, 0)),
        show_volume(nodes, "a.v", "V", mask, 1),
    )
    model = show_fibers(nodes, "a.f", "F", fibers, True)
    for node in (segment, volume, model):
        move(node, RIGID)
    expected = transform_points(RIGID, centres(mask))
    np.testing.assert_allclose(centres(inputs.region_from_segment(segment, SEGMENT_ID).volume), expected)
    np.testing.assert_allclose(centres(inputs.volume_from_node(volume)), expected)
    np.testing.assert_allclose(
        inputs.bundle_from_node(model).points, transform_points(RIGID, fibers.points), atol=1e-4
    )


def test_segments_match_the_file_reader(mrml_scene, data):
    path = data / "lesion/tumor.seg.nrrd"
    node = slicer.modules.segmentations.logic().LoadSegmentationFromFile(str(path))
    for key in node.GetSegmentation().GetSegmentIDs():
        found = inputs.region_from_segment(node, key)
        np.testing.assert_allclose(
            centres(found.volume), centres(api.read_region(f"{path}:{found.name}").volume), atol=1e-6
        )


def test_a_box_matches_slicers_own_test(mrml_scene):
    box = mrml_scene.AddNewNodeByClass("vtkMRMLMarkupsROINode")
    box.SetCenter(1, 2, 3)
    box.SetSize(8, 12, 5)
    move(box, RIGID)
    points = np.random.default_rng(0).uniform(-12, 12, (800, 3))
    expected = [box.IsPointInROIWorld(point) for point in points]
    assert sum(expected) > 10
    assert inputs.region_from_markups(box).contains(points).tolist() == expected


@pytest.mark.parametrize("frame", ["", "measurement frame: (0,1,0) (0,0,1) (1,0,0)\n"])
def test_a_loaded_scan_matches_the_file_reader(mrml_scene, tmp_path, frame):
    vectors = np.vstack([np.zeros(3), Rotation.random(8, random_state=1).apply([1, 0, 0])])
    table = "".join(f"DWMRI_gradient_{n:04d}:={x} {y} {z}\n" for n, (x, y, z) in enumerate(vectors))
    header = (
        "NRRD0005\ntype: short\ndimension: 4\nspace: left-posterior-superior\nsizes: 3 4 5 9\n"
        "space directions: (2,0,0) (0,2,0) (0,0,3) none\nkinds: domain domain domain list\nendian: little\n"
        f"encoding: raw\nspace origin: (1,2,3)\n{frame}modality:=DWMRI\nDWMRI_b-value:=1000\n{table}\n"
    )
    path = tmp_path / "dwi.nrrd"
    path.write_bytes(header.encode() + np.arange(540, 0, -1, dtype="<i2").tobytes())
    node, expected = slicer.modules.volumes.logic().AddArchetypeVolume(str(path), "dwi"), read_dwi(path)
    transform = move(node, RIGID)
    found = inputs.dwi_from_node(node)
    np.testing.assert_array_equal(found.signal, expected.signal)
    np.testing.assert_allclose(found.grid.affine, RIGID @ expected.grid.affine, atol=1e-6)
    np.testing.assert_allclose(found.directions, expected.directions @ RIGID[:3, :3].T, atol=1e-6)
    np.testing.assert_allclose(found.b_values, expected.b_values, atol=1e-3)
    node.HardenTransform()
    for _ in range(2):  # Slicer turns the voxels and leaves the gradients
        np.testing.assert_allclose(inputs.dwi_from_node(node).directions, found.directions, atol=1e-6)
    transform = move(node, np.diag([1, 1.2, 1, 1]))
    with pytest.raises(InputError, match="scales or shears"):
        inputs.dwi_from_node(node)
    transform.SetAndObserveTransformToParent(vtkThinPlateSplineTransform())
    with pytest.raises(InputError, match="Hardening would not"):
        inputs.dwi_from_node(node)


def test_the_watch_fires_until_stopped(nodes):
    mask = Volume(np.ones((3, 3, 3), bool), oblique_grid((3, 3, 3), 1))
    node, calls = show_segment(nodes, "a.s", "S", mask, (1, 0, 0)), []
    watch = NodeWatch(lambda: calls.append(1))
    watch.only([node])
    for edit in (
        lambda: grow(node, SEGMENT_ID, 1),
        lambda: move(node, RIGID),
        lambda: node.SetAttribute(STALE_ATTRIBUTE, "1"),
    ):
        edit()
        assert calls
        calls.clear()
    watch.only([])
    node.RemoveSegment(SEGMENT_ID)
    assert not calls
    with pytest.raises(InputError, match="deleted"):
        inputs.region_from_segment(node, SEGMENT_ID)
