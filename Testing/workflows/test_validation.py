import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from dti_uncertainty.cli.main import main
from dti_uncertainty.model.plans.results import Distances
from dti_uncertainty.workflows.validation.cases import KINDS, draw_case
from dti_uncertainty.workflows.validation.study import Outcome
from dti_uncertainty.workflows.validation.summary import summary


def test_a_slice_of_the_study_holds(tmp_path):
    count = len(KINDS)
    arguments = ["validate", "--cases", count, "--realizations", 10, "--processes", 2, "--out", tmp_path]
    said = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    cases = json.loads((tmp_path / "cases.json").read_text())["cases"]
    bounded = [case for case in cases if case["distances"]["lower_bound"] is not None]
    gaps = np.array([case["truth_mm"] - case["distances"]["lower_bound"] for case in bounded])
    assert len(bounded) >= count - 1  # a refusal is counted apart, and never as a bound that holds
    assert (gaps < 0).sum() <= 1 and gaps.min() > -0.5
    assert np.median(gaps) <= 2.5
    assert sum(case["distances"]["low"] > case["truth_mm"] for case in cases if case["distances"]["low"]) > 2
    assert not any(case["warned"] for case in cases if case["case"]["kind"] == "plain")
    assert f"| all | {count} |" in said.output
    assert (tmp_path / "calibration.png").read_bytes().startswith(b"\x89PNG")


def test_a_dry_twin_differs_only_around_the_tumor():
    (case, wet, tract), (_, dry, same) = (
        draw_case(3, KINDS.index("dense edema"), dry) for dry in (False, True)
    )
    gaps = np.linalg.norm(wet.dwi.grid.centres() - wet.tumor.centre, axis=-1) - wet.tumor.radius_mm
    differs = (wet.dwi.signal != dry.dwi.signal).any(axis=-1)
    assert (case.free_water > 0.7, tract.seed) == (True, same.seed)
    assert differs[(gaps > 0.5) & (gaps < 2)].all()
    assert not differs[gaps > 30].any()


@pytest.mark.parametrize(
    ("bound", "row"),
    [(4.0, "| 0 | 100.0%, 1.0 |"), (5.5, "| 0 | 0.0%, -0.5 |"), (None, "| 1 | none |")],
)
def test_the_tables_count_misses_refusals_and_warnings(bound, row):
    case = replace(draw_case(3, 0)[0], free_water=0.7)
    outcome = Outcome(case, 5.0, Distances(7.0, 7.0, 6.5, 7.5, bound), None, None, 5.2, 5.0, warned=False)
    text = summary([outcome])
    assert f"| all | 1 {row} 0.0%, -2.0 | 0.0%, -1.5 | 100.0%, 3.0 |" in text
    assert "in 1 cases.\nThe warning fired in 0 of them" in text
