"""A control, who has no tumor, is measured as a patient is, by ``cohort`` and by ``compare``."""

import json
from dataclasses import replace

import numpy as np
import pytest

from dti_uncertainty import api
from dti_uncertainty.formats.scan_writer import write_dwi
from dti_uncertainty.model.tracking.settings import TRACKING_METHODS
from dti_uncertainty.workflows.cohort import subject as cohort_subject
from support.cohorts import MASK, TRACTS, write_subject

TUMOR, SETTINGS = "0,0,0,2", {"realizations": 3, "kept_fibers": 100_000, "min_length": 5}


@pytest.fixture(scope="module")
def control(tmp_path_factory):
    """Acquired twice, so that the repetition bootstrap can run."""
    folder, runs = tmp_path_factory.mktemp("control"), []
    for seed in range(2):
        write_subject(folder / "dwi.nii.gz", seed)
        runs.append(api.read_dwi(folder / "dwi.nii.gz"))
    table = np.tile(runs[0].b_values, 2), np.tile(runs[0].directions, (2, 1))
    signal = np.concatenate([run.signal for run in runs], axis=3)
    write_dwi(api.DWI.from_raw_table(signal, runs[0].grid, *table, "twice"), folder / "dwi.nii.gz")
    (folder / "tracts.json").write_text(json.dumps({"tracts": TRACTS[:1]}))
    return api.Subject("s", folder / "dwi.nii.gz", protocol=folder / "tracts.json", mask=MASK)


@pytest.fixture(scope="module")
def compared(control):
    tracts, settings = api.read_protocol(control.protocol).tracts, api.Settings(**SETTINGS)
    return [
        api.compare([control.dwi], tracts, settings, methods=TRACKING_METHODS, tumor=tumor, mask=MASK).tracts[
            0
        ]
        for tumor in (None, TUMOR)
    ]


@pytest.mark.parametrize("method", TRACKING_METHODS)
def test_every_way_counts_the_fibers_that_are_kept(control, compared, method, tmp_path, monkeypatch):
    monkeypatch.setattr(cohort_subject, "write_plan", lambda plan, folder: None)  # reports are slow to draw
    without, beside = (
        cohort_subject.run_subject(
            cohort_subject.Task(one, tmp_path, (method,), SETTINGS, False, "1")
        ).tracts[0]
        for one in (control, replace(control, tumor=TUMOR))
    )
    variants = [result for tract in compared for result in tract.results if result.variant.method == method]
    kept = len(variants[0].fibers) / (SETTINGS["realizations"] if variants[0].variant.probabilistic else 1)
    assert kept > 0
    assert [one.fiber_count for one in (without, beside, *variants)] == pytest.approx([kept] * 4)
    assert without.means == beside.means and variants[0].mean_fa == variants[1].mean_fa
