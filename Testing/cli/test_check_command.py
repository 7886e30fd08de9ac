import json
import re
import shutil

import pytest
from click.testing import CliRunner

from dti_uncertainty import __version__, api
from dti_uncertainty.cli.main import main
from dti_uncertainty.model.scans.gradients import table_text


def run(*arguments):
    return CliRunner().invoke(main, ["check", *map(str, arguments)], catch_exceptions=False)


def report(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.stderr
    found = json.loads(result.stdout)
    return found, [warning["code"] for warning in found["warnings"]]


def test_the_advised_repair_clears_the_warning(data):
    scan = data / "siemens-rescan/ap_run1.WRONG-as-converted.nhdr"
    shown = run(scan)
    assert "suspect" in shown.stdout
    repair = re.search(r"--repair-gradients (\S+),", shown.stderr)[1]
    found, codes = report(scan, "--repair-gradients", repair)
    assert (found["format"], found["version"], found["gradient_table"]) == (1, __version__, "consistent")
    assert "format_version" not in found
    assert "gradient-table-repaired" in codes


@pytest.mark.parametrize("name", ["2axis.nii.gz", "2axis.nhdr"])
def test_an_entered_table_serves_a_scan_without_its_own(data, tmp_path, name):
    folder, table = data / "siemens-tilted", tmp_path / "table.txt"
    table.write_text(table_text(api.read_dwi(folder / name)))
    for file in ("2axis.nii.gz", "2axis.raw.gz"):
        shutil.copyfile(folder / file, tmp_path / file)
    (tmp_path / "2axis.nhdr").write_text(re.sub("DWMRI.*\n", "", (folder / "2axis.nhdr").read_text()))
    assert run(tmp_path / name).exit_code == 2
    found, codes = report(tmp_path / name, "--gradients", table)
    assert (found["gradient_table"], codes) == ("consistent", ["gradient-table-entered"])

    table.write_text("".join(table.read_text().splitlines(keepends=True)[:-1]))
    refused = run(tmp_path / name, "--gradients", table)
    assert refused.exit_code == 2
    assert re.search("21 volumes.*20", refused.stderr)


def test_fsl_rows_serve_a_dicom_series(data, tmp_path):
    x, y, z = (data / "philips-15dir-b2000/dwi.bvec").read_text().splitlines()
    (table := tmp_path / "table.txt").write_text("\n".join([y, x, z]))
    found, codes = report(data / "dicom/philips-15dir", "--gradients", table)
    assert found["repair"] == "y,x,z"
    assert "gradient-table-entered" in codes


def test_bad_options_are_refused(tmp_path):
    (table := tmp_path / "table.txt").write_text("0 0 0 0\n")
    for options, cause in [
        (["--repair-gradients", "x,y"], "x,-y,z"),
        (["--gradients", tmp_path / "absent.txt"], "absent.txt"),
        (["--gradients", table, "--bvec", table], "--bvec"),
    ]:
        result = run("dwi.nii.gz", "--json", *options)
        assert (result.exit_code, result.stdout) == (2, "")
        assert cause in result.stderr
