import base64
import json
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.grid import Volume
from dti_uncertainty.model.geometry.region import Sphere, Tract
from dti_uncertainty.model.scans.anatomy import Alignment, Registration
from dti_uncertainty.model.scans.dwi import DWI
from dti_uncertainty.model.tracking.settings import Settings
from dti_uncertainty.scene import mrb
from dti_uncertainty.worker.codec import encode
from support.plans import oblique_grid, synthetic_plan

slicer = pytest.importorskip("slicer", reason="needs slicer-core")

from dti_uncertainty.scene.module.checking import shift  # noqa: E402
from dti_uncertainty.scene.mrml.inputs import volume_from_node  # noqa: E402
from dti_uncertainty.scene.planning import anatomy  # noqa: E402
from dti_uncertainty.scene.planning.loading import open_plan  # noqa: E402
from dti_uncertainty.scene.planning.logic import Planning, export_arguments  # noqa: E402


@pytest.fixture(scope="module")
def plan():
    plan = synthetic_plan(scan=False, names=["Demo tract"])
    tract = Tract("Demo tract", Sphere((3, 5, -20), 4), (Sphere((3, 5, 20), 4),))
    return replace(plan, tracts=(replace(plan.tracts[0], definition=tract),))


@pytest.fixture
def planning(mrml_scene):
    planning = Planning(mrml_scene)
    yield planning
    planning.close()


def test_a_case_and_a_record_of_the_first_format_open_as_current(plan, planning):
    text = Path(__file__).with_name("released_case.json").read_text(encoding="utf-8")
    owner = open_plan(planning.scene, replace(plan, settings=Settings(**json.loads(text)["settings"])))
    planning.open()
    old = planning.record._asdict() | {"scan_mark": np.empty(0)}
    packed = base64.encodebytes(zlib.compress(encode(old))).decode()
    stored = owner.GetNodeReference("DTIUncertainty.stored.plan")
    stored.SetText(f"DTIUncertainty results, format 1. Do not edit.\n{packed}")
    owner.SetNodeReferenceID("DTIUncertainty.input.tumor", planning.case.tumor.node.GetID())
    for n, slot in enumerate(planning.case.tracts[0].slots):
        owner.SetNodeReferenceID(f"DTIUncertainty.input.0.{n}", slot.source.node.GetID())
    owner.SetParameter("case", text)
    planning.open()
    assert planning.current_plan().tracts[0].distance_mm == plan.tracts[0].distance_mm
    assert (planning.case.anatomy, planning.case.settings.allowance) == (None, 0)


@pytest.mark.parametrize(("sign", "kind"), [(1, np.int16), (-1, np.float64)])
def test_a_written_scene_holds_the_anatomy_and_is_current_until_that_changes(
    plan, planning, tmp_path, sign, kind
):
    data = np.random.default_rng(0).uniform(0, 900, (9, 8, 7)).astype(kind)
    volume = Volume(data, oblique_grid(data.shape, 9.3, sign=sign))
    mrb.write_scene(replace(plan, alignment=Alignment("T1", volume, np.eye(4), None)), tmp_path / "scene.mrb")
    assert planning.scene.ReadFromMRB(str(tmp_path / "scene.mrb"), True)
    planning.open()
    node = planning.case.anatomy
    shown = volume_from_node(node)
    brightest = [v.grid.centres()[v.data == v.data.max()].mean(axis=0) for v in (shown, volume)]
    assert brightest[0] == pytest.approx(brightest[1], abs=1e-3)
    assert export_arguments(planning, ["dicom-seg"], "series")["reference"] == "series"
    for kinds, words in (([], "Nothing is ticked"), (["dicom-seg"], "anatomical series")):
        with pytest.raises(InputError, match=words):
            export_arguments(planning, kinds, "")
    for edit, undo in (
        (lambda: shift(node, 0.1), lambda: node.SetAndObserveTransformNodeID(None)),
        (lambda: planning.change(anatomy=None), lambda: planning.change(anatomy=node)),
        (lambda: slicer.util.arrayFromVolume(node)[2].fill(0), None),
    ):
        planning.current_plan()
        edit()
        with pytest.raises(InputError, match="Run first"):
            export_arguments(planning, ["stl"], "")
        assert "anatomy has changed" in planning.results.outdated
        if undo:
            undo()


def test_a_registration_belongs_to_its_anatomy_and_survives_hardening(planning):
    random, grid, matrix = np.random.default_rng(0), oblique_grid((5, 6, 7), 2), np.eye(4)
    vectors = np.vstack([np.zeros(3), Rotation.random(8, random_state=1).apply([1, 0, 0])])
    signal = random.uniform(1, 900, (*grid.shape, 9)).astype(np.float32)
    dwi = DWI.from_raw_table(signal, grid, np.r_[0, [1000] * 8], vectors, "scan")
    planning.accept_study({"dwi": dwi, "anatomy": None, "reverse": None})
    images = [anatomy.add_anatomy(planning.scene, n, Volume(random.random(grid.shape), grid)) for n in "ab"]
    planning.change(anatomy=images[0])
    matrix[:3, :3] = Rotation.from_rotvec([0.2, 0.1, -0.3]).as_matrix()
    anatomy.place_scan(planning.owner, planning.case, Registration(matrix, ()))
    for image, warnings in zip(images, (0, 1), strict=True):
        planning.change(anatomy=image)
        assert len(anatomy.registration_of(planning.case).warnings) == warnings
    planning.case.scan_node.HardenTransform()
    assert planning.case.scan().directions == pytest.approx(vectors @ matrix[:3, :3].T, abs=1e-5)
