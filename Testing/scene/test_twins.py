"""The scene agrees with the files that the command line reads and writes."""

import os
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import dti_uncertainty
from dti_uncertainty.formats.provenance import changes, fingerprints
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.files import fingerprint
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.geometry.region import Sphere, Tract
from dti_uncertainty.workflows.export.content import _tract as exported
from support.plans import synthetic_plan

slicer = pytest.importorskip("slicer", reason="needs slicer-core")

from dti_uncertainty.scene.mrml.models import show_fibers  # noqa: E402
from dti_uncertainty.scene.mrml.owned import OwnedNodes  # noqa: E402
from dti_uncertainty.scene.planning.loading import open_plan  # noqa: E402
from dti_uncertainty.scene.planning.logic import Planning  # noqa: E402
from host.fiber_bundles import SceneWithSlicerDMRI  # noqa: E402


@pytest.fixture(scope="module")
def plan():
    plan = synthetic_plan(scan=False)
    return replace(plan, tracts=(replace(plan.tracts[0], definition=Tract("Tract 1", Sphere((9, 5, 0), 3))),))


@pytest.fixture
def planning(plan, mrml_scene):
    open_plan(mrml_scene, plan)
    with closing(Planning(mrml_scene)) as planning:
        planning.open()
        yield planning


@pytest.mark.parametrize(
    ("scan", "edited"),
    [("a.nii", "a.nii"), ("a.nii", "bvecs"), ("a.nii", "A.BVAL"), ("b.nhdr", "voxels.raw"), ("c.nii", "c.b")],
)
def test_slicer_notices_the_change_that_the_command_line_does(
    planning, plan, tmp_path, monkeypatch, scan, edited
):
    monkeypatch.setattr(fingerprint, "_CLOCK_TICK_NS", 0)  # so that the checksums are kept
    for name in {scan, edited} - {"b.nhdr"}:
        (tmp_path / name).write_bytes(bytes(2**20 + 9))
    (tmp_path / "b.nhdr").write_text("NRRD0004\nDataFile: voxels.raw\n")
    planning.change(scan_file=str(tmp_path / scan))
    planning.accept(planning.request(), plan)
    recorded, file = fingerprints("scan", tmp_path / scan), tmp_path / edited
    assert planning.current_plan() and not changes(recorded)
    times = file.stat().st_atime_ns, file.stat().st_mtime_ns
    file.write_bytes(bytes(2**20 + 8) + b"x")
    os.utime(file, ns=times)
    assert changes(recorded)
    with pytest.raises(InputError, match="Run first"):
        planning.current_plan()
    file.write_bytes(bytes(2**20 + 9))
    assert planning.current_plan() and not changes(recorded)


def test_any_file_of_a_dicom_folder_counts(planning, plan, tmp_path):
    for name in "abc":
        (tmp_path / name).write_bytes(bytes(128) + b"DICM" + name.encode())
    planning.change(scan_file=f"{tmp_path}:3")
    planning.accept(planning.request(), plan)
    (tmp_path / "notes.txt").write_text("no image")
    assert planning.current_plan()
    (tmp_path / "c").unlink()
    with pytest.raises(InputError, match="Run first"):
        planning.current_plan()


def test_the_margin_in_the_scene_is_the_exported_one(planning, plan):
    vertices = slicer.util.arrayFromModelPoints(planning.node("tract0.margin"))
    expected = exported(plan.tracts[0], plan.settings).shapes["margin"].surface.vertices
    np.testing.assert_allclose(vertices, expected, atol=1e-4)


def test_slicerdmri_draws_the_fibers_of_a_rerun(mrml_scene):
    owner = mrml_scene.AddNewNodeByClass("vtkMRMLScriptedModuleNode")
    for right in (1, 7):
        fibers = Bundle.from_fibers([[[right, 0, 0], [right, 0, 9]]])
        nodes = OwnedNodes(mrml_scene, owner)
        nodes.scene = SceneWithSlicerDMRI(mrml_scene)
        node = show_fibers(nodes, "a.b", "Fibers", fibers, True)
        assert node.drawn.GetBounds()[0] == right


def test_nothing_calls_the_function_that_leaks_its_collection():
    sources = Path(dti_uncertainty.__file__).parent.rglob("*.py")
    assert not [path for path in sources if "GetNodesByClass" in path.read_text(encoding="utf-8")]
