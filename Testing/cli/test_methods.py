import json

import numpy as np
import pytest
from click.testing import CliRunner

from dti_uncertainty import api
from dti_uncertainty.cli.main import main
from dti_uncertainty.formats.scan_writer import write_dwi
from dti_uncertainty.model.plans.wording import METHOD_NAMES, answer
from dti_uncertainty.model.tracking.settings import DETERMINISTIC_METHODS, TRACKING_METHODS
from dti_uncertainty.scene import mrb
from support.edema import with_edema
from support.rings import ring

PHANTOM = ring(4)
TUMOR, TRACT, SCAN = PHANTOM.tumor(5), PHANTOM.tract(), PHANTOM.scan(25)
QUICK = {"realizations": 4, "seed_spacing": 2, "max_length": 120}


def text(sphere):
    return ",".join(map(repr, (*sphere.centre, sphere.radius_mm)))


REGIONS = ["--seed", text(TRACT.seed), "--include", text(TRACT.include[0]), "--seed-spacing", 2]


def run(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("methods")
    write_dwi(SCAN, path / "dwi.nii.gz")
    run("fit", path / "dwi.nii.gz", "--out", path, "--uncertainty", "--realizations", 20)
    return path


def test_fit_adds_the_uncertainty_maps(folder):
    cone, fa = (api.read_volume(folder / f"{name}.nii.gz").data for name in ("cone", "fa"))
    assert 0 < np.median(cone[fa > 0.6]) < np.median(cone[(fa > 0) & (fa < 0.2)]) / 2
    assert (folder / "fa_sd.nii.gz").exists()


@pytest.mark.parametrize("method", TRACKING_METHODS)
def test_every_method_plans_and_only_the_validated_one_is_bounded(method):
    scan, settings = SCAN, api.Settings(method=method, **QUICK)
    if method == "repetition-bootstrap":
        signal = np.concatenate([PHANTOM.scan(25, seed).signal for seed in range(3)], axis=3)
        scan = api.DWI(signal, SCAN.grid, np.tile(SCAN.b_values, 3), np.tile(SCAN.directions, (3, 1)))
    plan = api.plan(scan, TUMOR, [TRACT], settings)
    (result,) = plan.tracts
    words = answer(result, settings)
    assert result.distance_mm.deterministic == pytest.approx(5, abs=2.5)
    assert (result.realizations is None) == (method in DETERMINISTIC_METHODS) == ("no realizations" in words)
    assert ("paths-not-evidence" in [notice.code for notice in plan.warnings]) == (method == "contrack")
    assert (result.distance_mm.lower_bound is not None) == (method == "wild-bootstrap")
    if method != "wild-bootstrap":
        assert "validated only for the wild bootstrap" in words
        assert METHOD_NAMES[method] in words


@pytest.mark.parametrize(
    ("name", "value"), [("seeding", "quick"), ("seed_placement", "random"), ("base_method", "tend")]
)
def test_other_rules_or_seeding_give_no_bound(name, value):
    (result,) = api.plan(SCAN, TUMOR, [TRACT], api.Settings(**QUICK, **{name: value})).tracts
    assert result.distance_mm.median == pytest.approx(5, abs=2.5)
    assert result.distance_mm.lower_bound is result.bound.margin is None
    assert f"--{name.replace('_', '-')}" in result.bound.reason


def test_csd_shows_nothing_of_the_tensor_as_its_own(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(mrb, "available", lambda: False)
    command = ["--tumor", text(TUMOR), *REGIONS, "--out", tmp_path, "--method", "csd", "--realizations", 4]
    assert "tensor volume lacks" in run("plan", folder / "tensor.nrrd", *command, status=2)
    said = run(
        "plan", folder / "dwi.nii.gz", *command, "--min-fa", 0.99, "--min-amplitude", 0.3, "--max-length", 120
    )
    assert "measured peaks" in " ".join(said.split())
    stored = json.loads((tmp_path / "result.json").read_text())
    assert {"min_fa", "min_amplitude"} & {*stored["method"]["applied_settings"]} == {"min_amplitude"}
    assert "few-directions-for-odf" in [notice["code"] for notice in stored["warnings"]]
    assert stored["tracts"][0]["sensitivity"] is None
    assert stored["tracts"][0]["distance_mm"]["deterministic"] == pytest.approx(5, abs=2.5)
    with pytest.raises(api.InputError, match="csd"):
        api.sensitivity(SCAN, [TRACT], api.Settings(method="csd"))


def test_the_edema_warning_needs_no_bootstrap():
    wet = with_edema(PHANTOM.scan(), TUMOR, 0.7, 40)
    for source in (wet, api.fit(wet).volumes["tensor"]):
        (result,) = api.plan(source, TUMOR, [TRACT], api.Settings(method="fact", seed_spacing=1.5)).tracts
        assert "fibers-stop-near-tumor" in [notice.code for notice in result.warnings]
        assert result.distance_mm.lower_bound is None


def test_six_directions_are_sent_to_variational_noise():
    scan = ring(4, directions=6).scan(40)
    with pytest.raises(api.InputError, match="variational-noise"):
        api.plan(scan, TUMOR, [TRACT])
    settings = api.Settings(method="variational-noise", noise_level=1 / 40, **QUICK)
    assert api.plan(scan, TUMOR, [TRACT], settings).tracts[0].distance_mm.median == pytest.approx(5, abs=2.5)


def test_a_plan_of_a_tensor_volume_names_its_method(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(mrb, "available", lambda: False)
    command = ["plan", folder / "tensor.nrrd", "--tumor", text(TUMOR), *REGIONS, "--out", tmp_path]
    assert "use the method deterministic" in run(*command, status=2)
    assert "no realizations" in run(*command, "--method", "fact")
    stored = json.loads((tmp_path / "result.json").read_text())
    assert (stored["method"]["name"], stored["method"]["map"]) == ("fact", None)
    assert {"step", "realizations", "fit_method", "best_share"} & {*stored["method"]["applied_settings"]} == {
        "step"
    }
    direct = api.plan(SCAN, TUMOR, [TRACT], api.Settings(method="fact", seed_spacing=2)).tracts[0].distance_mm
    assert stored["tracts"][0]["distance_mm"]["deterministic"] == pytest.approx(
        direct.deterministic, abs=0.01
    )
    assert "Tracked by FACT" in (tmp_path / "report.html").read_text()


def test_track_takes_the_method_from_the_flag_then_the_protocol(folder, tmp_path):
    protocol, tracts = tmp_path / "p.json", [{"name": "t", "seed": text(TRACT.seed)}]
    command = ["track", folder / "tensor.nrrd", "--protocol", protocol, "--out", tmp_path / "t.tck"]
    protocol.write_text(json.dumps({"tracts": tracts}))
    assert "by deterministic tracking" in run(*command)
    protocol.write_text(json.dumps({"tracts": tracts, "settings": {"method": "tend"}}))
    assert "by tensor deflection" in run(*command)
    assert "by FACT" in run(*command, "--method", "fact")
    assert "needs realizations" in run(*command, "--map", tmp_path / "m.nii", status=2)
    assert api.track(SCAN, [TRACT], api.Settings(method="tend", **QUICK))[0].method == "tend"


def test_a_filled_region_and_a_sphere_seed_together(folder, tmp_path):
    point, normal = (",".join(map(str, vector)) for vector in (PHANTOM.point(0), PHANTOM.frame[:, 1]))
    tensors, region, out = folder / "tensor.nrrd", tmp_path / "fill.nii.gz", tmp_path / "t.tck"
    run("fill", tensors, "--point", point, "--normal", normal, "--min-fa", 0.4, "--out", region)
    assert "three numbers" in run("fill", tensors, "--point", "1,2", "--out", region, status=2)
    counts = []
    for seed in (region, text(TRACT.seed), f"{region}|{text(TRACT.seed)}"):
        run("track", tensors, "--seed", seed, "--out", out)
        counts.append(len(api.read_fibers(out)[0]))
    assert counts[0] + counts[1] == counts[2]
