"""The first page's words and pictures, against tubes whose distances are known in closed form."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dti_uncertainty.display.colours import plan_colours
from dti_uncertainty.formats.overview_json import stored_overview
from dti_uncertainty.formats.result_json import write_result
from dti_uncertainty.measure.analysis import widened_margins
from dti_uncertainty.measure.clearances import with_resection, with_trajectories
from dti_uncertainty.measure.tumor import tumor_from_region
from dti_uncertainty.model.errors import Notice
from dti_uncertainty.model.plans.headline import headline, headlines, key_warnings
from dti_uncertainty.model.plans.overview import overview
from dti_uncertainty.model.plans.results import ClosestPair, Plan, RealizationDistances
from dti_uncertainty.model.plans.surgical import Trajectory
from dti_uncertainty.model.plans.wording import answer
from dti_uncertainty.model.tracking.settings import Settings
from dti_uncertainty.workflows.export.content import content_of
from dti_uncertainty.workflows.export.first_page import draw_first_page, exhibit_of_content
from dti_uncertainty.workflows.export.pages import Pages
from dti_uncertainty.workflows.report import first_pictures, render_report
from dti_uncertainty.workflows.report.exhibit import exhibit_of
from dti_uncertainty.workflows.report.first_page import first_page
from support.margins import tube_tract, unbounded_tract
from support.plans import TUMOR, synthetic_scan
from support.printing import first_page_text, printed

BALL, RADIUS = tumor_from_region(TUMOR), 3.0


def tube(name, direction, gap_mm):
    """An upright tube whose surface lies ``gap_mm`` from the tumor in that level direction."""
    middle = TUMOR.centre + np.array(direction) * (TUMOR.radius_mm + gap_mm + RADIUS)
    return tube_tract(name, RADIUS, BALL, hand=np.add(middle, [[0, 0, -25], [0, 0, 25]]))


def planned(*tracts, allowance=0.0, scan=None):
    chosen = Settings(allowance=allowance)
    wide = [replace(t, widened=widened_margins(t, chosen), allowance_mm=allowance) for t in tracts]
    return Plan(chosen, BALL, tuple(wide), scan)


def at_bound(tract, bound_mm, **fields):
    closest = replace(tract.bound.closest, distance_mm=bound_mm)
    return replace(tract, bound=replace(tract.bound, closest=closest), **fields)


@pytest.fixture(scope="module")
def left():
    return tube("left", (-1, 0, 0), 6.35)


@pytest.fixture(scope="module")
def allowed(left):
    return planned(left, allowance=2, scan=synthetic_scan())


def test_tracts_come_nearest_first_and_an_unknown_one_counts_as_near(left):
    far, touching = tube("far", (0, 1, 0), 26), tube("touching", (0, -1, 0), -2)
    words = overview(planned(far, left, unbounded_tract("lost"), touching))
    assert [(line.name, line.figure[:10], line.place) for line in words.near] == [
        ("touching", "may touch", "behind the tumor"),
        ("lost", "unknown", ""),
        ("left", "at least 6", "left of the tumor"),
    ]
    assert [line.name for line in words.far] == ["far"]
    assert "may touch" in words.near[1].remarks


def test_a_whole_brain_makes_the_side_medial_or_lateral(allowed):
    both = replace(allowed, tracts=(*allowed.tracts, tube("right", (1, 0, 0), 9)))
    assert [line.place for line in headlines(both)] == ["medial to the tumor", "lateral to the tumor"]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.floats(0, 60), st.floats(0, 8))
def test_the_one_distance_is_never_over_the_bound_less_the_allowance(left, bound_mm, allowance_mm):
    plan = Plan(Settings(), BALL, (at_bound(left, bound_mm, allowance_mm=allowance_mm),))
    line, text, rest = headline(plan, 0), answer(plan.tracts[0], plan.settings), bound_mm - allowance_mm
    assert max(rest, 0) - 0.1 - 1e-9 < line.distance_mm <= max(rest, 0) + 1e-9
    assert (line.figure == "may touch") == (rest < 1 - 1e-10)
    assert line.figure in text


def test_fibers_nearer_than_the_bound_are_told_in_one_sentence(left):
    minima = np.array([0.0, *[27.0] * 24])
    points, counts = np.zeros((25, 3)), np.ones(25, int)
    runs = RealizationDistances(minima, points, points, counts, 0 * counts, minima)
    tract = at_bound(left, 26.35, realizations=runs, closest=ClosestPair(27, points[0], points[0]))
    line, text = headline(planned(tract), 0), answer(tract, Settings())
    assert "leave its margin in 4% of the realizations and reach the tumor" in line.caution
    assert line.caution in text
    assert "touches" not in text
    assert not line.is_far


def test_the_allowance_comes_off_such_fibers_too(left):
    stray = ClosestPair(11.3, np.zeros(3), np.zeros(3))
    line = headline(Plan(Settings(), BALL, (at_bound(left, 12.55, closest=stray, allowance_mm=2),)), 0)
    assert line.figure == "at least 10.5 mm"
    assert "with the allowance come within 9.3 mm" in line.caution


def test_what_was_not_found_is_in_the_headline(left):
    whole = replace(
        left.whole, parts=(replace(left.whole.parts[0], status="not-found"),), left_out=("the leg",)
    )
    assert headline(planned(replace(left, whole=whole)), 0).missing == (
        "Not found: the whole tract. Ruled out by your regions, and not covered: the leg."
    )


def test_an_unlisted_warning_changes_the_reading_and_one_on_the_core_does_not(left):
    new, core = Notice("new-code", "New."), Notice("few-fibers", "Few.")
    lost = replace(unbounded_tract("lost"), warnings=(core,))
    plan = planned(replace(left, warnings=(new, core)), lost)
    assert [notice.message for notice in key_warnings(plan)] == ["left: New.", "lost: Few."]


def test_colours_and_risk_area_rest_on_the_bound_less_the_allowance(allowed):
    exhibit = exhibit_of(allowed)
    x, y, _ = (BALL.surface.vertices - TUMOR.centre).T
    truth = np.hypot(x + TUMOR.radius_mm + 6.35 + RADIUS, y) - RADIUS - 2
    assert exhibit.surface_distances_mm == pytest.approx(truth, abs=0.2)
    area = float(re.match(r"\d+", dict(first_page(exhibit).findings)["Risk area"])[0])
    assert area == pytest.approx(BALL.surface.vertex_areas()[truth <= 10].sum(), rel=0.05)


def test_a_tumor_inside_a_margin_has_the_colour_of_contact():
    ends = np.add(TUMOR.centre, [[0, 0, -9], [0, 0, 9]])
    plan = planned(tube_tract("wide", 18, BALL, all=ends))
    assert headline(plan, 0).place == "all around the tumor"
    assert not exhibit_of(plan).surface_distances_mm.any()


def test_the_outline_on_a_slice_lies_at_the_headline_distance(allowed):
    figure = first_pictures.slice_figure(exhibit_of(allowed), BALL.surface, "Axial", np.array(TUMOR.centre))
    (outline,) = (line for line in figure.axes[0].lines if line.get_color() == plan_colours(allowed)[0])
    gap = np.nanmin(np.hypot(*outline.get_data())) - TUMOR.radius_mm
    assert gap == pytest.approx(headline(allowed, 0).distance_mm, abs=0.2)
    assert np.nanmin(outline.get_xdata()) > 0  # the patient's left is on the right


def test_a_stored_result_gives_the_same_words_and_an_older_one_the_same_distance(allowed, tmp_path):
    plan = replace(allowed, label="Fall 弓", tracts=(unbounded_tract("lost"), *allowed.tracts))
    write_result(plan, tmp_path / "result.json", [], [{}, {}])
    result, words = json.loads((tmp_path / "result.json").read_text()), overview(plan)
    stored = stored_overview(result)
    assert [line.line for line in stored.headlines] == [line.line for line in words.headlines]
    assert (stored.label, stored.basis) == ("Fall 弓", words.basis)

    for key in ("label", "nearest_first", "findings", "key_warnings"):
        del result[key]
    for entry in result["tracts"]:
        del entry["headline"]
    older = stored_overview(result).headlines
    assert [line.figure for line in older] == [line.figure for line in words.headlines]
    assert "may be nearer" in older[1].caution


def test_the_dicom_report_has_the_same_words_on_one_page(allowed):
    tracts = tuple(replace(allowed.tracts[0], name=f"tract $\\x$ {n}") for n in range(16))
    plan, pages = with_resection(replace(allowed, tracts=tracts, label="Case 7")), Pages("")
    first = first_page(exhibit_of_content(content_of(plan), plan.scan.baseline))
    draw_first_page(pages, first, [Notice("a", "The export's own.")])
    (figure,) = pages.figures
    text = " ".join(one.get_text() for one in figure.texts)
    assert text.count(headline(plan, 0).figure) == 16
    for words in (
        "Case 7",
        tracts[15].name,
        overview(plan).basis,
        overview(plan).findings[0][1],
        "export's own",
    ):
        assert words in text
    assert min(one.get_position()[1] for one in figure.texts) > 0.02


def test_sixteen_near_tracts_and_a_trajectory_print_on_one_letter_page(allowed, tmp_path):
    tracts = tuple(
        replace(allowed.tracts[0], name=f"left inferior fronto-occipital tract {n}") for n in range(16)
    )
    plan = with_resection(replace(allowed, tracts=tracts, warnings=(Notice("a", "A long warning. " * 20),)))
    page = render_report(with_trajectories(plan, [Trajectory((50, 5, 30), TUMOR.centre)]))
    text = first_page_text(printed(page, "letter", tmp_path))
    for words in ("tract 15", "Vessels, sulci and cortex are not considered", "Radiological convention"):
        assert words in text
    assert "Appendix" not in text
