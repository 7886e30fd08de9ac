import json
import re

import numpy as np
import pytest
from click.testing import CliRunner
from scipy.spatial import ConvexHull

from dti_uncertainty import api
from dti_uncertainty.cli.main import main
from dti_uncertainty.formats.scan_writer import write_dwi
from dti_uncertainty.model.analysis.boundary import BOUNDARY_METHODS
from support.rings import ring

PHANTOM = ring(4)
ARC = [[PHANTOM.point(a, out, up) for a in range(-50, 51, 2)] for out in (-2, 0, 2) for up in (-2, -1, 1, 2)]
FIBERS = api.Bundle.from_fibers(ARC)
CUBE = (np.indices((2, 2, 2)).reshape(3, -1).T * 40.0) + np.array([5, 5, 5])


def run(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def write_legacy(path, points, kind, cells):
    """A .vtk file that does not state its space."""
    rows = [" ".join(map(str, (len(cell), *cell))) for cell in cells]
    head = f"# vtk DataFile Version 4.2\nanother tool\nASCII\nDATASET POLYDATA\nPOINTS {len(points)} float"
    sizes = f"{kind} {len(cells)} {sum(len(cell) + 1 for cell in cells)}"
    path.write_text("\n".join([head, *(" ".join(map(str, p)) for p in points), sizes, *rows, ""]))
    return path


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    write_dwi(PHANTOM.scan(25), folder / "dwi.nii.gz")
    api.write_fibers(FIBERS, folder / "arc.tck")
    return "boundary", folder / "dwi.nii.gz", "--fibers", folder / "arc.tck"


def test_from_fibers_to_a_boundary_to_a_distance(inputs, tmp_path):
    paths = [tmp_path / name for name in ("inner.nrrd", "cut.vtp", "outer.vtk")]
    said = run(*inputs, "--out", paths[1], "--inner", paths[0], "--outer", paths[2], "--realizations", 10)
    cut, inner, outer = (int(text.replace(",", "")) for text in re.findall(r"([\d,]+) mm³", said))
    assert inner < cut < outer
    assert cut == pytest.approx(np.pi * 4.5**2 * 25 * np.radians(100), rel=0.1)
    assert [api.read_boundary(path).volume_mm3 for path in paths] == pytest.approx(
        [inner, cut, outer], rel=0.03
    )
    said = run(*inputs, "--out", tmp_path / "cut.nii.gz", "--compare", paths[1])
    assert float(re.search(r"Dice ([\d.]+)", said)[1]) > 0.95
    tumor = PHANTOM.tumor(5)
    sphere = ",".join(map(repr, (*tumor.centre, tumor.radius_mm)))
    assert "boundary is" in run(
        "distance", "--tumor", sphere, "--tract", paths[1], "--out", tmp_path / "near"
    )
    stored = json.loads((tmp_path / "near/result.json").read_text())
    assert stored["tracts"][0]["distance_mm"]["boundary"] == pytest.approx(5, abs=0.5)


@pytest.mark.parametrize("method", BOUNDARY_METHODS)
def test_mask_surface_and_file_give_one_distance(method, tmp_path):
    found = api.boundary(PHANTOM.scan(25), FIBERS, method)
    api.write_boundary(found, tmp_path / "surface.vtk")
    for side in (0, 70, 200):
        tumor = PHANTOM.tumor(3, side)
        truth = np.linalg.norm(found.surface.vertices - tumor.centre, axis=1).min() - tumor.radius_mm
        own, stored, mask = (
            api.distance(tumor, t).tracts[0] for t in (found, tmp_path / "surface.vtk", found.mask)
        )
        assert (own.distance_mm.boundary, stored.distance_mm.boundary) == pytest.approx(
            (truth, truth), abs=0.05
        )
        assert mask.graph.at(0.5).distance_mm == pytest.approx(truth, abs=0.75)


def test_a_coarse_surface_is_measured_to_its_faces_and_has_an_inside(tmp_path):
    faces = [(0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)]
    for corners in (np.array(faces), np.array(faces)[:, ::-1]):
        path = write_legacy(
            tmp_path / "cube.vtk", CUBE[corners.ravel()], "POLYGONS", np.arange(24).reshape(6, 4)
        )
        assert api.read_boundary(path, "LPS").volume_mm3 == pytest.approx(40**3)
        for centre, gap in (((-23, -17, 52), 4), ((-25, -25, 25), 0)):
            found = api.distance(api.Sphere(centre, 3), path, space="LPS").tracts[0]
            assert found.distance_mm.boundary == pytest.approx(gap, abs=0.06)


def test_triangles_that_face_both_ways_still_give_the_volume(tmp_path):
    points = np.random.default_rng(0).normal(0, 6, (40, 3))
    hull = ConvexHull(points)
    path = write_legacy(tmp_path / "hull.vtk", points, "POLYGONS", hull.simplices)
    assert api.read_boundary(path, "RAS").volume_mm3 == pytest.approx(hull.volume, rel=1e-4)


def test_unfit_surfaces_are_refused(tmp_path):
    path = write_legacy(tmp_path / "open.vtk", CUBE, "POLYGONS", ConvexHull(CUBE).simplices[1:])
    for space, reason in ((None, "RAS or LPS"), ("RAS", "not closed")):
        with pytest.raises(api.InputError, match=reason):
            api.distance("0,0,0,3", path, space=space)
    path.write_text(path.read_text().replace("\n3 ", "\n900000 ", 1))
    with pytest.raises(api.InputError, match="damaged"):
        api.read_boundary(path, "RAS")


def test_the_scan_decides_the_space_of_untagged_fibers(tmp_path):
    scan, shift = PHANTOM.scan(25), np.array([90, 0, 0])
    affine = scan.grid.affine.copy()
    affine[:3, 3] += shift
    scan = api.DWI(scan.signal, api.Grid(scan.grid.shape, affine), scan.b_values, scan.directions)
    lines = np.arange(len(FIBERS.points)).reshape(len(FIBERS), -1)
    path = write_legacy(tmp_path / "lps.vtk", (FIBERS.points + shift) * (-1, -1, 1), "LINES", lines)
    found = api.boundary(scan, path, "sheath")
    assert api.Mask(found.mask).contains(FIBERS.points + shift).all()
    assert [notice.code for notice in found.warnings] == ["fiber-space-inferred"]
    with pytest.raises(api.InputError, match="lie outside"):
        api.boundary(scan, path, "sheath", space="RAS")


def test_mistakes_are_refused_and_write_nothing(inputs, tmp_path):
    out = ["--out", tmp_path / "a.vtp"]
    mistakes = {
        "Change the extension": ["--out", tmp_path / "a.stl"],
        "already an input": ["--out", inputs[1]],
        "input or output": [*out, "--inner", tmp_path / "a.vtp"],
        "no inner and outer": [*out, "--method", "sheath", "--outer", tmp_path / "b.vtp"],
        "--margin needs --method margin": [*out, "--margin", 5],
        "--realizations needs --inner": [*out, "--realizations", 50],
        "no such file": [*out, "--compare", tmp_path / "none.vtp"],
    }
    for reason, arguments in mistakes.items():
        assert reason in run(*inputs, *arguments, status=2)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("method", BOUNDARY_METHODS)
def test_every_method_can_be_named(inputs, tmp_path, method):
    run(*inputs, "--method", method, "--out", tmp_path / "mask.nii.gz")
    mask = api.Mask(api.read_volume(tmp_path / "mask.nii.gz"))
    assert mask.contains([PHANTOM.point(0), PHANTOM.point(180)]).tolist() == [True, False]
