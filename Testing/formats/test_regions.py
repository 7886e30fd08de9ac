import json

import numpy as np
import pytest
from matplotlib.path import Path as Polygon
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonMath import vtkMatrix4x4

from dti_uncertainty.formats.regions import read_region
from dti_uncertainty.formats.volumes import write_volume
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.grid import Volume
from dti_uncertainty.model.geometry.markups import closed_curve_region, closed_spline, points_region
from dti_uncertainty.model.geometry.region import Sphere

LABELS = np.random.default_rng(0).integers(0, 3, (5, 6, 7, 2), dtype=np.uint8)
CONCAVE = np.array([[0, 0, 0], [30, 0, 0], [32, 20, 0], [18, 8, 0], [14, 9, 0], [-2, 24, 0]], float)


def save_segments(path, grid, segments):
    write_volume(Volume(LABELS, grid), path)
    keys = "".join(
        f"\nSegment{n}_ID:=S{n}\nSegment{n}_Name:={name}\nSegment{n}_Layer:={layer}\nSegment{n}_LabelValue:={label}"
        for n, (name, layer, label) in enumerate(segments)
    )
    path.write_bytes(path.read_bytes().replace(b"\n\n", keys.encode() + b"\n\n", 1))
    return path


def save_markup(slicer, node, path):
    storage = slicer.vtkMRMLMarkupsROIJsonStorageNode() if node.GetMarkupType() == "ROI" else None
    storage = storage or slicer.vtkMRMLMarkupsJsonStorageNode()
    storage.SetFileName(str(path))
    assert storage.WriteData(node)
    return path


def test_sphere():
    assert read_region(" -9, −9,-6.5,6 ") == Sphere((-9, -9, -6.5), 6)


@pytest.mark.parametrize("text", ["1,2,3", "1,2,3,0", "1,2,nan,4", "", "a.stl", "missing.nii", "a\0.nii"])
def test_not_a_region(text):
    with pytest.raises(InputError):
        read_region(text)


@pytest.mark.parametrize("name", ["l.nii.gz", "l.nrrd"])
def test_labels(tmp_path, grid, name):
    write_volume(Volume(LABELS[..., 0], grid), tmp_path / name)
    assert (read_region(name, tmp_path).contains(grid.centres()) == (LABELS[..., 0] > 0)).all()
    assert (read_region(f"{name}:2", tmp_path).contains(grid.centres()) == (LABELS[..., 0] == 2)).all()
    with pytest.raises(InputError, match="labels: 1, 2"):
        read_region(f"{name}:3", tmp_path)


def test_segments(tmp_path, grid):
    segments = [("Œdème: left", 0, 1), ("from a.nii", 0, 2), ("腫瘍", 1, 1), ("Blank", 1, 7)]
    path = save_segments(tmp_path / "s.seg.nrrd", grid, segments)
    for name, layer, label in segments[:3]:
        region = read_region(f"{path}:{name}")
        assert region.name == name
        assert (region.contains(grid.centres()) == (LABELS[..., layer] == label)).all()
    for choice, cause in (("", "Choose"), (":Blank", "empty"), (":Tumour", "no segment")):
        with pytest.raises(InputError, match=f"{cause}.*'Œdème: left', 'from a.nii'"):
            read_region(f"{path}{choice}")


def test_lone_and_namesake_segments(tmp_path, grid):
    assert read_region(save_segments(tmp_path / "a.seg.nrrd", grid, [("T", 1, 2)])).name == "T"
    path = save_segments(tmp_path / "b.seg.nrrd", grid, [("T", 0, 1), ("T", 0, 2)])
    with pytest.raises(InputError, match="S0, S1"):
        read_region(f"{path}:T")
    assert read_region(f"{path}:S1").volume.data.sum() == (LABELS[..., 0] == 2).sum()


def test_drive_letter_belongs_to_the_path():
    with pytest.raises(InputError, match=r"^C:\\none\\a.seg.nrrd: There is no such file"):
        read_region(r"C:\none\a.seg.nrrd:Tumor: core")


def test_real_segments(data):
    tumor, wide = (read_region(f"lesion/tumor.seg.nrrd:{name}", data) for name in ("Tumor", "Tumor wide"))
    inside = tumor.volume.grid.centres()[tumor.volume.data]
    assert len(inside) == pytest.approx(15200, abs=50)
    assert wide.contains(inside).all() and (inside[:, 0] > 0).all()
    plain, layered = (
        read_region(f"formats/slicerio/Segmentation{kind}.seg.nrrd:ribs", data)
        for kind in ("", "Overlapping")
    )
    np.testing.assert_array_equal(plain.volume.data, layered.volume.data)


def test_box_equals_slicer(tmp_path, grid, slicer):
    node, matrix = slicer.vtkMRMLMarkupsROINode(), vtkMatrix4x4()
    matrix.DeepCopy((grid.affine / [*grid.spacing, 1]).ravel())
    node.SetAndObserveObjectToNodeMatrix(matrix)
    node.SetSize(6, 12, 20)
    region = read_region(save_markup(slicer, node, tmp_path / "box.mrk.json"))
    points = grid.affine[:3, 3] + np.random.default_rng(0).uniform(-12, 12, (2000, 3))
    expected = [node.IsPointInROIWorld(point) for point in points]
    assert sum(expected) > 100
    assert region.contains(points).tolist() == expected


def test_curve_equals_slicer(tmp_path, grid, slicer):
    controls = grid.to_ras(CONCAVE)
    node = slicer.vtkMRMLMarkupsClosedCurveNode()
    for point in controls:
        node.AddControlPoint(*point)
    drawn = vtk_to_numpy(node.GetCurvePointsWorld().GetData())
    np.testing.assert_allclose(closed_spline(controls), drawn[:-1], atol=1e-3)
    region = read_region(save_markup(slicer, node, tmp_path / "curve.mrk.json"))
    np.testing.assert_array_equal(region.volume.data, closed_curve_region(controls, "live").volume.data)


def test_curve_is_a_filled_slab(grid):
    region = closed_curve_region(grid.to_ras(CONCAVE), "curve")
    flat = np.random.default_rng(0).uniform(-8, 38, (4000, 3)) * [1, 1, 0]
    expected = Polygon(closed_spline(CONCAVE)[:, :2]).contains_points(flat[:, :2])
    across = np.array([0, 0, 1 / grid.spacing[2]])
    for mm in (-0.95, 0, 0.95):
        assert (region.contains(grid.to_ras(flat + mm * across)) == expected).mean() > 0.99
    assert not region.contains(grid.to_ras(flat + 1.05 * across)).any()


def test_points_are_balls():
    centres = np.array([[0.3, 1, -2], [2, 2.2, 0], [-7.7, 5, 3]])
    points = np.random.default_rng(0).uniform(-11, 9, (20000, 3))
    distances = np.linalg.norm(points[:, None] - centres, axis=2).min(axis=1)
    inside = points_region(centres, "points").contains(points)
    assert inside[distances < 2.05].all() and not inside[distances > 2.95].any()


def placed(*points):
    return {"controlPoints": [{"position": point} for point in points]}


@pytest.mark.parametrize(("system", "centre"), [("LPS", (-1, -2, 3)), ("RAS", (1, 2, 3))])
def test_coordinate_systems(tmp_path, system, centre):
    markup = {"type": "Fiducial", "coordinateSystem": system, **placed([1, 2, 3])}
    markup["controlPoints"].append({"position": "", "positionStatus": "undefined"})
    (tmp_path / "p.mrk.json").write_text(json.dumps({"markups": [markup]}))
    assert read_region(tmp_path / "p.mrk.json") == Sphere(centre, 2.5, "p")


@pytest.mark.parametrize(
    ("markup", "cause"),
    [
        ({"type": "Line"}, "encloses nothing"),
        ({"type": "Fiducial"}, "0 points"),
        ({"type": "ROI", "center": [0, 0, 0], "size": [1, 0, 1]}, "empty"),
        ({"type": "ROI", "insideOut": True}, "inside out"),
        ({"type": "ROI"}, "'center' is missing"),
        ({"type": "ClosedCurve", **placed([0, 0, 0], [1, 1, 1], [5, 5, 5])}, "encloses nothing"),
        ({"type": "ClosedCurve", **placed([0, 0, 0], *(40 * np.eye(3)).tolist())}, "leaves its plane"),
    ],
)
def test_bad_markups(tmp_path, markup, cause):
    (tmp_path / "m.mrk.json").write_text(json.dumps({"markups": [markup]}))
    with pytest.raises(InputError, match=f"m.mrk.json.*{cause}"):
        read_region(tmp_path / "m.mrk.json")


@pytest.mark.parametrize(
    ("choice", "numbers"), [("A,B", [2]), ("B, A", [0, 1]), ("A,B,S0", [0, 2]), ("core, left,B", [1, 3])]
)
def test_several_segments_and_names_with_commas(tmp_path, grid, choice, numbers):
    segments = [("A", 0, 1), ("B", 0, 2), ("A,B", 1, 1), ("core, left", 1, 2)]
    path = save_segments(tmp_path / "s.seg.nrrd", grid, segments)
    expected = np.any([LABELS[..., segments[n][1]] == segments[n][2] for n in numbers], axis=0)
    assert (read_region(f"{path}:{choice}").contains(grid.centres()) == expected).all()
    with pytest.raises(InputError, match="no segment 'C'"):
        read_region(f"{path}:{choice},C")


@pytest.mark.parametrize("system", [0, 1])
def test_fcsv_as_slicer_writes_it(tmp_path, slicer, system):
    node, storage = slicer.vtkMRMLMarkupsFiducialNode(), slicer.vtkMRMLMarkupsFiducialStorageNode()
    node.AddControlPoint([1.5, -2, 3], 'seed, "left"')
    node.UnsetNthControlPointPosition(node.AddControlPoint([40, 0, 0], "not placed"))
    storage.SetCoordinateSystem(system)
    storage.SetFileName(str(tmp_path / "p.fcsv"))
    assert storage.WriteData(node)
    assert read_region(tmp_path / "p.fcsv") == Sphere((1.5, -2, 3), 2.5, "p")


@pytest.mark.parametrize(
    ("line", "x"), [("", 1), ("# CoordinateSystem = 0", 1), ("# CoordinateSystem = 1", -1)]
)
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_older_fcsv(tmp_path, line, x, end):
    (tmp_path / "p.fcsv").write_bytes(end.join(["# Markups", line, "F-1,1,0,3,1,1", "", ""]).encode())
    assert read_region(tmp_path / "p.fcsv").centre == (x, 0, 3)


@pytest.mark.parametrize("text", ["", "a,1,2", "a,1,x,3", "a,1,nan,3", "# CoordinateSystem = 2\na,1,2,3"])
def test_bad_fcsv(tmp_path, text):
    (tmp_path / "p.fcsv").write_text(text)
    with pytest.raises(InputError, match=r"p\.fcsv"):
        read_region(tmp_path / "p.fcsv")
