import dataclasses
import os
import pickle
import re
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pytest

from dti_uncertainty.model.errors import Notice
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.geometry.region import Sphere, Tract
from dti_uncertainty.model.plans.results import STRAY_RULE
from dti_uncertainty.model.plans.wording import LIMITS, answer
from dti_uncertainty.model.tracking.settings import Settings
from dti_uncertainty.workflows.report import render_report
from support.plans import synthetic_plan


class Page(HTMLParser):
    def __init__(self, plan):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.source = render_report(plan)
        self.feed(self.source)
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for key, value in attrs if key in ("src", "href")]

    def handle_data(self, data):
        if self.tags[-1:] != ["style"]:
            self.text += f" {data}"


@pytest.fixture(scope="module")
def plan():
    return synthetic_plan()


def changed(plan, **fields):
    return dataclasses.replace(plan, tracts=(dataclasses.replace(plan.tracts[0], **fields),))


def test_the_page_is_complete_and_self_contained(plan):
    page = Page(plan)
    assert page.tags.count("img") == 10
    assert all(link.startswith(("data:image/", "#")) for link in page.links)
    assert not {"script", "link"} & set(page.tags)
    assert "url(" not in page.source
    assert len(page.source) < 1.5e6
    for words in (answer(plan.tracts[0], plan.settings), STRAY_RULE, *LIMITS, "45 degrees per mm"):
        assert words in page.text
    assert not re.search(r"\b(safe|nan|inf)\b", page.text, re.IGNORECASE)


def test_users_text_stays_text(plan):
    name = '<em>"Łuk" & $\\x$ {{ 1 }}</em>'
    named = changed(
        plan, name=name, definition=Tract(name, Sphere((0, 0, 0), 1, name)), warnings=(Notice("a", name),)
    )
    scan, tumor = dataclasses.replace(plan.scan, name=name), dataclasses.replace(plan.tumor, name=name)
    page = Page(dataclasses.replace(named, scan=scan, tumor=tumor, label=name))
    assert "em" not in page.tags
    assert page.text.count(name) >= 9


def test_warnings_that_change_the_reading_precede_the_appendix(plan):
    notices = Notice("b", "Two."), Notice("high-shells-unused", "Three.")
    warned = dataclasses.replace(changed(plan, warnings=(Notice("a", "One."),)), warnings=notices)
    first, rest = Page(warned).text.split(" Appendix: ")
    assert "Warning. Two. Warning. One." in first
    assert "Three." not in first
    assert f"{answer(plan.tracts[0], plan.settings)} Warning. One." in rest
    assert "Warning. Three." in rest


def test_the_first_page_lists_the_near_tracts_and_gives_the_far_ones_a_line():
    made = synthetic_plan(("fibers-only", "not-reconstructed", "fibers-only", "fibers-only"), gap_mm=5.05)
    page = Page(dataclasses.replace(made, tracts=made.tracts[::-1]))
    first, rest = page.text.split(" Appendix: ")
    assert re.search(
        r"on the patient's right, 7\.2 ml.* 1 Tract 2 unknown .* 2 Tract 1 5\.0 mm Medial to", first
    )
    assert "Over 20 mm away (in mm): Tract 3 35, Tract 4 50." in first
    assert "Tract 1 may lie anywhere" in first
    assert "Tumor colour" not in first  # a tract of unknown distance allows no spot to look far
    assert "Tract 3" not in rest


def test_a_missing_tract_shows_no_distance():
    page = Page(synthetic_plan(("not-reconstructed",)))
    assert "40 missed an include region" in page.text
    assert " mm" not in page.text.split(" Input ")[0]


def test_contact_says_how_much_is_inside():
    text = Page(synthetic_plan(gap_mm=-8)).text
    assert "touches the tumor in 100%" in text
    assert "Of the fibers, 100% touch or enter it" in text


def test_strays_are_counted(plan):
    runs = plan.tracts[0].realizations
    strays = dataclasses.replace(runs, stray_counts=np.full(20, 2), nearest_fiber_mm=np.linspace(1.2, 2, 20))
    text = Page(changed(plan, realizations=strays)).text
    assert "40 of 800 fibers left out of the spread; the nearest came within 1.2 mm" in text


def test_only_the_bootstrap_found_fibers(plan):
    page = Page(changed(plan, fibers=Bundle.from_fibers([]), closest=None))
    assert "sample of the realizations" in page.text
    assert page.tags.count("img") == 10


def test_only_deterministic_tracking_found_fibers(plan):
    runs = dataclasses.replace(plan.tracts[0].realizations, minima_mm=np.full(20, np.nan))
    page = Page(changed(plan, realizations=runs, graph=None, reproducibility_map=None, sample=None))
    assert "20, of which 20 had no fiber" in page.text
    assert page.tags.count("img") == 8


@pytest.mark.parametrize(("kind", "images"), [("fibers-only", 8), ("map-only", 9)])
def test_imported_tracts_show_only_what_applied(kind, images):
    page = Page(synthetic_plan((kind,), scan=False))
    assert page.tags.count("img") == images
    assert ("Margin level" in page.text) == (kind == "map-only")
    assert "Risk distance" in page.text
    assert not any(
        entry.label in page.text for entry in Settings.declarations("fit", "tracking", "bootstrap")
    )


def test_a_map_that_never_reaches_the_margin_level():
    plan = synthetic_plan(("map-only",), scan=False)
    shares, graph = plan.tracts[0].reproducibility_map, plan.tracts[0].graph
    faint = changed(
        plan,
        reproducibility_map=dataclasses.replace(shares, data=shares.data / 100),
        graph=dataclasses.replace(graph, levels=graph.levels / 100),
        surface_distances_mm=None,
        risk_area_mm2=None,
    )
    assert "No voxel of the tract's map reaches 5%" in Page(faint).text


def test_neither_opengl_nor_pyplot_is_loaded(plan):
    script = (
        "import pickle, sys\n"
        "from dti_uncertainty.workflows.report import render_report\n"
        "render_report(pickle.load(sys.stdin.buffer))\n"
        "print(*sys.modules)"
    )
    environment = {key: value for key, value in os.environ.items() if key != "DISPLAY"}
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, input=pickle.dumps(plan), env=environment, capture_output=True, check=True)
    # VTK's fonts letter the tumor map. They draw in software and link no GL library.
    assert not re.search(rb"pyplot|OpenGL|vtkRendering(?!Core|FreeType)", done.stdout)


def test_a_sample_with_confidences_is_drawn_as_intervals(plan):
    sample = plan.tracts[0].sample
    values = np.repeat(np.linspace(0, 1, len(sample)), sample.point_counts)
    page = Page(changed(plan, sample=Bundle(sample.points, sample.offsets, {"confidence": values})))
    assert page.tags.count("img") == 11
    assert "Drawn from a sample of 200 fibers" in page.text
    assert "Most confident 10% 20 fibers, confidence 0.90 to 1.00" in page.text
