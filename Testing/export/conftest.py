"""One plan, its anatomical series and its export, which no test changes."""

import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from dti_uncertainty.api.exports import export
from dti_uncertainty.formats.dicom_writer import write_mr_series
from dti_uncertainty.measure.analysis import widened_margins
from dti_uncertainty.measure.tumor import tumor_from_occupancy
from dti_uncertainty.model.geometry.grid import Volume
from dti_uncertainty.model.scans.anatomy import Alignment
from dti_uncertainty.workflows import outputs, report
from support.exports import GRID
from support.plans import TUMOR, synthetic_plan


@pytest.fixture(scope="session")
def dciodvfy():
    if not shutil.which("dciodvfy"):
        pytest.skip("needs dciodvfy, of dicom3tools, on the PATH")

    def errors(path):
        said = subprocess.run(["dciodvfy", str(path)], capture_output=True, text=True, errors="replace")
        assert said.stderr
        return [line for line in said.stderr.splitlines() if "Error" in line]

    return errors


@pytest.fixture(scope="session")
def anatomy():
    return Volume(np.random.default_rng(0).normal(20, 100, GRID.shape).astype(np.float32), GRID)


@pytest.fixture(scope="session")
def series(anatomy, tmp_path_factory):
    folder = tmp_path_factory.mktemp("t1")
    write_mr_series(anatomy, folder, patient_name="Müller^Jörg")
    return folder


@pytest.fixture(scope="session")
def plan(anatomy):
    """The tract lies on the right, against its name, and leaves the anatomy at its lower end."""
    made = synthetic_plan(("full", "not-reconstructed"), names=["Left Bündel\\$x$ " + "ä" * 40, "Arcuate 弓"])
    settings = replace(made.settings, allowance=1.5)
    first = replace(made.tracts[0], widened=widened_margins(made.tracts[0], settings), allowance_mm=1.5)
    tumor = tumor_from_occupancy(Volume(TUMOR.contains(GRID.centres()), GRID), "Tumor")
    first = replace(first, surface_distances_mm=np.zeros(len(tumor.surface.vertices)))
    alignment = Alignment("t1", anatomy, None, None)
    return replace(made, settings=settings, tumor=tumor, tracts=(first, made.tracts[1]), alignment=alignment)


@pytest.fixture(scope="session")
def small(plan):
    """The tumor alone, which is quick."""
    return replace(plan, tracts=plan.tracts[1:], scan=None)


@pytest.fixture(scope="session")
def out(plan, series, tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    files, _ = export(plan, folder, reference=series)
    assert sorted(files) == sorted(path for path in folder.rglob("*") if path.is_file())
    return folder


@pytest.fixture
def saved(plan, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "render_report", lambda plan: "")
    (folder := tmp_path / "plan").mkdir()
    outputs.write_plan(plan, folder)
    return folder
