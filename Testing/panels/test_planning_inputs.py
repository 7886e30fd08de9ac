"""From the hospital's files to the export, through the planning module's page."""

import dataclasses
import shutil

import numpy as np
import pydicom
import pytest

from dti_uncertainty.core.phantom.anatomy import anatomical_image
from dti_uncertainty.core.phantom.demo import demo_case
from dti_uncertainty.formats.dicom_writer import write_mr_series
from dti_uncertainty.formats.scan import read_dwi
from dti_uncertainty.formats.scan_writer import write_dwi
from dti_uncertainty.measure.moving import moved
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.grid import Volume, transform_points
from dti_uncertainty.model.scans.gradients import repaired
from dti_uncertainty.model.scans.phantom import AnatomicalScan
from dti_uncertainty.model.tracking.settings import Settings

slicer = pytest.importorskip("slicer", reason="needs slicer-core")

from dti_uncertainty.scene.module import engine  # noqa: E402
from dti_uncertainty.scene.module.sources import Source  # noqa: E402
from dti_uncertainty.scene.mrml.images import SEGMENT_ID, show_segment  # noqa: E402
from dti_uncertainty.scene.mrml.inputs import volume_from_node  # noqa: E402
from dti_uncertainty.scene.mrml.owned import OwnedNodes  # noqa: E402
from dti_uncertainty.scene.planning.anatomy import add_anatomy, series_file  # noqa: E402
from dti_uncertainty.scene.planning.logic import export_arguments  # noqa: E402
from dti_uncertainty.scene.planning.state import adopt_planned_scan  # noqa: E402
from dti_uncertainty.scene.tracking.logic import Tracker  # noqa: E402
from host.dicom_database import DicomDatabase  # noqa: E402


@pytest.fixture
def panel(desktop):
    return desktop.open("DTIUncertainty").panel


def finish(desktop, button, bar):
    desktop.click(button)
    desktop.wait_until(lambda: not bar.busy)
    return bar.message.text


def reopen(desktop, path):
    assert desktop.scene.WriteToMRB(str(path))
    desktop.scene.Clear(False)
    assert desktop.scene.ReadFromMRB(str(path), False)
    desktop.wait_until(lambda: slicer.modules.DTIUncertaintyWidget.panel.planning.owner, timeout=5)


def use_database(monkeypatch, *folders):
    database = DicomDatabase(*folders)
    monkeypatch.setattr(slicer, "dicomDatabase", database, raising=False)
    return database


def test_a_file_and_a_displaced_anatomy_give_the_true_distance_and_an_export(
    desktop, panel, tmp_path, monkeypatch
):
    case, planning = demo_case(), panel.planning
    block = Volume(case.dwi.signal, case.dwi.grid).within(([-2, -44, -46], [66, 44, 58]))
    dwi = dataclasses.replace(case.dwi, signal=block.data.copy(), grid=block.grid)
    write_dwi(dwi, tmp_path / "dwi.nii.gz")
    panel.scan.fields.file.widget.currentPath = str(tmp_path / "dwi.nii.gz")
    desktop.wait_until(lambda: not panel.scan.bar.busy)
    tracking = Tracker(desktop.scene)
    adopt_planned_scan(tracking)
    assert tracking.state.scan_file == planning.case.scan_file

    t1 = anatomical_image(case.tissues, AnatomicalScan("t1", (9, -7, 5), (4, -3, 6), (3,) * 3, 15, True))
    write_mr_series(t1.volume, tmp_path / "t1", patient_id="ONE")
    database = use_database(monkeypatch, tmp_path / "t1")
    series = database.seriesForStudy(database.studiesForPatient("0")[0])[0]
    image = add_anatomy(desktop.scene, "T1", t1.volume)
    image.SetAttribute("DICOM.instanceUIDs", " ".join(database.instancesForSeries(series)))
    drawn = OwnedNodes(desktop.scene, desktop.scene.AddNewNodeByClass("vtkMRMLScriptedModuleNode"))
    tumor = show_segment(drawn, "a.b", "Tumor", moved(case.tumor, t1.matrix).volume.cropped(1), (1, 0, 0))
    planning.change(tumor=Source(tumor, SEGMENT_ID))
    planning.accept_protocol(
        [case.tract], Settings(realizations=5, seed_spacing=2, kept_fibers=20, allowance=2)
    )
    panel.anatomy.picker.nodes.setCurrentNode(image)
    assert planning.request().arguments["anatomy"].origin.patient_id == "ONE"
    assert panel.anatomy.bar.busy  # it registers unasked
    desktop.wait_until(lambda: not panel.anatomy.bar.busy)
    assert panel.anatomy.bar.message.text == ""
    assert (panel.anatomy.regions.checked, panel.anatomy.tumor.checked) == (True, False)
    assert finish(desktop, panel.run, panel.runs.bar) == ""
    plan = planning.current_plan()
    found = plan.tracts[0].distance_mm
    assert found.deterministic == pytest.approx(case.true_distance_mm, abs=1.5)
    seed = transform_points(t1.matrix, case.tract.seed.centre)
    assert plan.tracts[0].definition.seed.centre == pytest.approx(seed, abs=1)
    assert volume_from_node(planning.node("scan.fa")).grid.affine == pytest.approx(
        plan.alignment.matrix @ dwi.grid.affine, abs=1e-3
    )
    protocol = planning.protocol_arguments()
    assert protocol["tracts"][0].seed.centre == pytest.approx(case.tract.seed.centre)
    planning.accept_protocol(**protocol)
    assert not planning.results.stale
    assert f"allowance: {int((found.lower_bound - 2) * 10) / 10} mm" in panel.results.details.figures.text
    assert "2 mm allowance" in planning.node("tract0.widened-outer-margin").GetName()
    adopt_planned_scan(tracking)
    assert tracking.state.scan_node is planning.case.scan_node
    tracking.close()

    for key, box in panel.export.kinds.items():
        box.checked = key == "dicom-seg"
    (tmp_path / "out").mkdir()
    desktop.answer(tmp_path / "out")
    assert finish(desktop, panel.export.export_button, panel.export.bar).startswith("Saved")
    written = pydicom.dcmread(next((tmp_path / "out").rglob("*.dcm")), stop_before_pixels=True)
    assert (written.PatientID, written.ReferencedSeriesSequence[0].SeriesInstanceUID) == ("ONE", series)

    reopen(desktop, tmp_path / "scene.mrb")
    assert planning.current_plan().tracts[0].distance_mm == found
    transform = planning.case.scan_node.GetParentTransformNode()
    matrix = slicer.util.arrayFromTransformMatrix(transform)
    slicer.util.updateTransformMatrixFromArray(transform, matrix @ np.diag([1.1, 1, 1, 1]))
    desktop.wait_until(lambda: not panel.export.export_button.enabled, timeout=5)
    assert "scales or shears" in finish(desktop, panel.run, panel.runs.bar)
    with pytest.raises(InputError, match="Run first"):
        export_arguments(planning, ["stl"], "")
    slicer.util.updateTransformMatrixFromArray(transform, matrix)
    desktop.wait_until(lambda: panel.export.export_button.enabled, timeout=5)
    request = planning.table_request(repair="y,x,z")
    planning.accept_correction(request, engine.worker().run("scans.correct", request.arguments))
    assert planning.results.outdated
    expected = moved(repaired(dwi, "y,x,z"), matrix)
    assert planning.case.scan().grid.affine == pytest.approx(expected.grid.affine, abs=1e-3)
    assert planning.case.scan().directions == pytest.approx(expected.directions, abs=1e-4)
    desktop.click(panel.scan.check.undo)
    assert not planning.results.stale
    panel.anatomy.box.collapsed = False
    desktop.click(panel.anatomy.edit)
    desktop.click(panel.anatomy.remove)
    assert planning.case.defined_tracts()[0].seed.centre == pytest.approx(case.tract.seed.centre)


def test_dicom_from_a_folder_and_the_database_and_a_corrected_table(
    desktop, panel, data, tmp_path, monkeypatch
):
    stored, bar, check, planning = panel.scan.study.stored, panel.scan.bar, panel.scan.check, panel.planning
    study, check.details.collapsed = panel.scan.study, False
    panel.scan.fields.file.widget.currentPath = "a" * 5000
    assert "cannot be read" in finish(desktop, check.again, bar)
    panel.scan.fields.file.widget.currentPath = ""
    assert "No DICOM database" in finish(desktop, stored.database, bar)
    desktop.answer(tmp_path, tmp_path)
    assert "no DICOM images" in finish(desktop, study.folder, bar)
    shutil.copytree(data / "dicom/siemens-2axis", tmp_path / "dwi")
    expected = read_dwi(tmp_path / "dwi")
    finish(desktop, study.folder, bar)
    assert (study.boxes["diffusion"].key, study.boxes["anatomy"].key, planning.case.anatomy) == (
        "0",
        "",
        None,
    )
    assert "Gradient table" in check.findings.text
    write_mr_series(Volume(expected.signal[..., 0], expected.grid), tmp_path / "other/t1")
    desktop.answer(tmp_path / "other")
    assert "No diffusion series" in finish(desktop, study.folder, bar)
    study.boxes["diffusion"].widget.setCurrentIndex(1)
    desktop.wait_until(lambda: not bar.busy)
    assert "no gradient directions" in bar.message.text

    scan = planning.case.scan()
    assert scan.directions == pytest.approx(expected.directions, abs=1e-4)

    finish(desktop, check.edit, bar)
    table = np.loadtxt(check.text.toPlainText().splitlines())
    check.text.setPlainText("1 0 0 1000\n<b>")
    assert "Line 2" in finish(desktop, check.use, bar)
    check.text.setPlainText("\n".join(f"{y} {x} {z} {b}" for x, y, z, b in table))
    desktop.click(check.use)
    desktop.wait_until(lambda: not bar.busy)
    assert planning.case.scan().directions == pytest.approx(repaired(expected, "y,x,z").directions, abs=1e-4)
    assert "swap x and y" in check.repair.text
    desktop.click(check.repair)
    desktop.wait_until(lambda: "entered by hand, then swap x and y" in check.corrected.text)
    reopen(desktop, tmp_path / "scene.mrb")
    kept = planning.case.scan()
    assert np.array_equal(kept.signal, expected.signal)
    assert kept.grid.affine == pytest.approx(expected.grid.affine, abs=1e-3)
    assert kept.directions == pytest.approx(expected.directions, abs=1e-4)
    assert kept.origin == expected.origin
    assert "gradient-table-repaired" in [notice.code for notice in kept.notices]
    desktop.click(check.undo)
    assert planning.case.scan().notices == scan.notices
    assert desktop.scene.GetNumberOfNodesByClass("vtkMRMLDiffusionWeightedVolumeNode") == 1

    use_database(monkeypatch, tmp_path / "dwi")
    before = planning.case.scan_node
    desktop.click(stored.database)
    stored.list.currentRow = 0
    desktop.click(stored.load)
    desktop.wait_until(lambda: planning.case.scan_node is not before)
    assert planning.case.scan().directions == pytest.approx(expected.directions, abs=1e-4)
    next((tmp_path / "dwi").iterdir()).unlink()
    desktop.click(stored.database)
    stored.list.currentRow = 0
    assert "no longer" in finish(desktop, stored.load, bar)


def test_a_stored_study_proposes_its_t1_and_exports_with_it(desktop, panel, data, tmp_path, monkeypatch):
    shutil.copytree(data / "dicom/siemens-2axis", tmp_path / "dwi")
    scan, header = read_dwi(tmp_path / "dwi"), pydicom.dcmread(next((tmp_path / "dwi").iterdir()))
    files = write_mr_series(
        Volume(scan.signal[..., 0], scan.grid),
        tmp_path / "t1",
        patient_name=str(header.get("PatientName", "")),
        patient_id=header.get("PatientID", ""),
        birth_date=header.get("PatientBirthDate", ""),
        study_uid=header.StudyInstanceUID,
    )
    use_database(monkeypatch, tmp_path)
    stored = panel.scan.study.stored
    desktop.click(stored.database)
    stored.list.currentRow = 0
    assert (stored.list.count, stored.list.item(0).text()[-8:]) == (1, "2 series")
    desktop.click(stored.load)
    desktop.wait_until(lambda: panel.anatomy.bar.busy)  # the scan is checked, and then registered unasked
    assert "Generated T1" in panel.scan.study.boxes["anatomy"].widget.currentText
    assert series_file(panel.planning.case.anatomy) in map(str, files)
    assert (panel.export.kinds["dicom-seg"].checked, panel.export.kinds["dicom-seg"].enabled) == (True, True)
