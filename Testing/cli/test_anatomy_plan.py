"""``plan --anatomy`` and ``--allowance`` on the demo case, whose generated T1 lies elsewhere."""

import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from dti_uncertainty import api
from dti_uncertainty.cli.main import main
from dti_uncertainty.core.phantom.anatomy import anatomical_image
from dti_uncertainty.core.phantom.demo import demo_case
from dti_uncertainty.formats.scan_writer import write_dwi
from dti_uncertainty.measure.moving import moved
from dti_uncertainty.model.files.origin import Origin
from dti_uncertainty.model.scans.phantom import AnatomicalScan
from support.rings import ring

QUICK = api.Settings(realizations=2, seed_spacing=3)


def sphere(region):
    return ",".join(map(str, (*region.centre, region.radius_mm)))


@pytest.fixture(scope="module")
def case():
    demo = demo_case()
    scan = AnatomicalScan(
        shift_mm=(7, -8, 5), turn_degrees=(4, -3, 6), voxel_mm=(1.5, 1.5, 1.5), tilt_degrees=12
    )
    return demo, anatomical_image(demo.tissues, scan)


def test_the_plan_is_measured_and_drawn_in_the_anatomys_space(case, tmp_path, monkeypatch):
    demo, image = case
    monkeypatch.chdir(tmp_path)
    write_dwi(demo.dwi, tmp_path / "dwi.nii.gz")
    api.write_volume(image.volume, "t1.nii")
    api.write_volume(moved(demo.tumor, image.matrix).volume, "tumor.nii")
    regions = f"--seed {sphere(demo.tract.seed)} --include {sphere(demo.tract.include[0])}"
    command = f"plan dwi.nii.gz --tumor tumor.nii --anatomy t1.nii {regions} --allowance 2.5 --out plan"
    run = CliRunner().invoke(main, f"{command} --realizations 5 --seed-spacing 2", catch_exceptions=False)
    assert run.exit_code == 0, run.output

    stored = json.loads((tmp_path / "plan/result.json").read_text())
    found = stored["tracts"][0]["distance_mm"]
    assert stored["warnings"] == []
    assert stored["check"]["gradient_table"] != "suspect"
    assert found["median"] == pytest.approx(demo.true_distance_mm, abs=1)
    assert found["lower_bound"] <= demo.true_distance_mm
    assert (found["allowance"], found["with_allowance"]) == pytest.approx((2.5, found["lower_bound"] - 2.5))
    np.testing.assert_allclose(np.array(stored["anatomy"]["scan_to_anatomy"])[:3, 3], (7, -8, 5), atol=0.5)
    widened = api.distance("tumor.nii", f"plan/{stored['tracts'][0]['files']['widened_outer_margin']}")
    assert widened.tracts[0].distance_mm.boundary == pytest.approx(found["with_allowance"], abs=0.15)
    page = (tmp_path / "plan/report.html").read_text(encoding="utf-8")
    assert "Background: the anatomy" in page and "Less the 2.5 mm allowance" in page


def test_an_unregistered_anatomy_of_another_patient_warns_and_leaves_no_bound(case):
    demo, image = case
    dwi, anatomy = replace(demo.dwi, origin=Origin("17")), api.Anatomy(image.volume, origin=Origin("18"))
    tumor = moved(demo.tumor, image.matrix)
    plan = api.plan(dwi, tumor, [demo.tract], QUICK, anatomy=anatomy, register=False)
    codes = {notice.code for notice in plan.warnings}
    assert "different-patients" in codes and codes & {"tumor-misaligned", "alignment-unchecked"}
    assert plan.tracts[0].distance_mm.lower_bound is None


@pytest.mark.parametrize("tensors", [False, True])
def test_a_moved_scan_gives_the_same_distance(tensors):
    phantom = ring(4)
    source = api.fit(phantom.scan(25)).volumes["tensor"] if tensors else phantom.scan(25)
    matrix = np.array(
        [[0, 0, 1, 4], [1, 0, 0, -30], [0, 1, 0, 11], [0, 0, 0, 1.0]]
    )  # it keeps the seeds' lattice
    tract = replace(phantom.tract(), include=(api.AnyOf(phantom.tract().include),))
    here, settings = (source, phantom.tumor(5), tract), api.Settings(method="deterministic")
    there = [moved(thing, matrix) for thing in here]
    before, after = (api.plan(s, t, [r], settings).tracts[0].distance_mm for s, t, r in (here, there))
    assert after.deterministic == pytest.approx(before.deterministic, abs=0.05)
    with pytest.raises(api.InputError, match="mirrors"):
        moved(source, np.diag([-1.0, 1, 1, 1]))
