"""Exporting from and into folders: stale, edited and older results."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import SimpleITK as sitk
from click.testing import CliRunner

from dti_uncertainty.api.exports import export
from dti_uncertainty.cli.exports import export as command
from dti_uncertainty.formats.provenance import fingerprints, write_inputs
from dti_uncertainty.formats.volumes import write_volume
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.grid import Volume
from support.exports import (
    GRID,
    flagged,
    itk_volume,
    stem,
)


def test_no_input_is_replaced_and_no_other_export_stays(small, tmp_path):
    (mask, listing), _ = export(small, tmp_path, "nifti")
    with pytest.raises(InputError, match="is an input"):
        export(replace(small, inputs=fingerprints("tumor", mask)), tmp_path, "stl")
    listing.write_text("{")
    with pytest.raises(InputError, match="does not list"):
        export(small, tmp_path, "stl")
    assert mask.exists() and not (tmp_path / "stl").exists()


def test_an_edited_result_is_refused(saved, tmp_path):
    path = saved / "result.json"
    path.write_text((text := path.read_text()).replace('"margin_level": 0.05', '"margin_level": 0.5'))
    with pytest.raises(InputError, match=r"result\.json changed"):
        export(saved, tmp_path / "out", "stl")
    path.write_text(text)
    shutil.copy(next(saved.glob("*.margin.vtp")), next(saved.glob("*.widened-margin.vtp")))
    with pytest.raises(InputError, match=r"widened-margin\.vtp changed"):
        export(saved, tmp_path / "out", "stl")


def test_the_command_exports_a_folder_as_its_plan(saved, series, out, tmp_path):
    write_inputs(fingerprints("anatomy", series), saved, saved)
    ran = CliRunner().invoke(
        command, [str(saved), "--out", str(tmp_path / "out"), "--as", "stl", "--as", "dicom-seg"]
    )
    assert ran.exit_code == 0 and "was not reconstructed" in ran.stderr
    for role in ("tumor", "margin", "widened_margin"):
        ours, theirs = (folder / "stl" / f"{stem(folder, role)}.stl" for folder in (tmp_path / "out", out))
        assert ours.name == theirs.name
        assert np.allclose(
            *(np.frombuffer(p.read_bytes()[84:], "(12,)<f4,<u2")["f0"][:, 3:] for p in (ours, theirs)),
            atol=1e-4,
        )


def test_stale_results_are_refused(small, anatomy, saved, tmp_path):
    write_volume(anatomy, tumor := tmp_path / "tumor.nii")
    write_inputs(inputs := fingerprints("tumor", tumor), saved, saved)
    write_volume(Volume(anatomy.data + 1, GRID), tumor)
    for result in (saved, replace(small, inputs=inputs)):
        with pytest.raises(InputError, match=r"stale.*tumor\.nii"):
            export(result, tmp_path / "out", "stl")
    next(saved.glob("*.margin.vtp")).unlink()
    with pytest.raises(InputError, match=r"lacks .*margin\.vtp"):
        export(saved, tmp_path / "out", "stl")
    (saved / "result.json").write_text('{"format": 1, "files": []}')
    (saved / "inputs.json").unlink()
    with pytest.raises(InputError, match="not a plan's result"):
        export(saved, tmp_path / "out", "stl")


def test_a_folder_of_the_first_release(plan, saved, tmp_path):
    result = json.loads((saved / "result.json").read_text())
    del (
        result["checksums"],
        result["anatomy"],
        result["method"],
        result["tumor"]["file"],
        result["settings"]["allowance"],
    )
    del result["tracts"][0]["files"]["widened_margin"], result["tracts"][0]["bound"]
    (saved / "result.json").write_text(json.dumps(result))
    _, notices = export(saved, out := tmp_path / "out", "nifti")
    (saved / "result.json").write_text(json.dumps(result | {"settings": {"margin_level": 5}}))
    with pytest.raises(InputError, match="level"):
        export(saved, out, "nifti")
    assert notices[0].code == "inputs-unchecked"
    tumor = itk_volume(sitk.ReadImage(out / "nifti" / "right_tumor_research_use.nii.gz"))
    assert np.linalg.norm(flagged(tumor).mean(axis=0) - flagged(plan.tumor.occupancy).mean(axis=0)) < 0.1
