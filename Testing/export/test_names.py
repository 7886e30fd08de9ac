"""The names of exported structures, and their sides."""

import json
from dataclasses import replace

import numpy as np
import pydicom
import pytest
from scipy.spatial.transform import Rotation

from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.geometry.surface import Surface
from dti_uncertainty.workflows.export import names
from dti_uncertainty.workflows.export.content import content_of
from support.exports import (
    SEG,
    manifest,
)


def test_names_and_what_is_missing(out):
    seg, told = pydicom.dcmread(out / SEG), manifest(out)
    labels = [segment.SegmentLabel for segment in seg.SegmentSequence]
    assert len(set(labels)) == 4 and max(len(label.encode()) for label in labels) <= 64
    assert all(label.startswith("right ") and label.endswith(", research use") for label in labels)
    assert labels[3].startswith("right Bündel") and "repr. margin 5% +1.5 mm" in labels[3]
    codes = {notice["code"] for notice in told["warnings"]}
    assert codes == {
        "side-differs",
        "not-reconstructed",
        "outside-reference",
        "no-outer-margin",
        "pixels-not-square",
    }
    assert [tract["status"] for tract in told["tracts"]] == ["ok", "not-reconstructed"]
    assert [entry["outside_share"] > 0 for entry in told["structures"]] == [False, True, True, True]
    assert "'Arcuate 弓' was not reconstructed" in seg.ImageComments
    assert "ller" not in json.dumps(told)


def test_the_outer_margin_says_what_it_covers_and_keeps_its_file_name(plan):
    content = content_of(plan)
    tract = replace(
        content.tracts[0], name="CST", shapes={"outer_margin": content.tracts[0].shapes["margin"]}
    )
    named = names.Names(replace(content, tracts=(tract,), allowance_mm=0))
    outer = named.structures()[1]
    assert outer.name == "right CST, outer margin, research use"
    assert "tracked part" in outer.description and "hand and face" in outer.description
    assert names.stems([named.for_file(outer)]) == ["right_CST_outer_margin_95pct_research_use"]


@pytest.mark.parametrize("name", ["CST_L", "leftCST", "CST (links)"])
def test_the_side_follows_the_brain_not_the_origin(plan, name):
    """The head is turned, and moved until the tract's coordinates are those of the left."""
    move = np.eye(4)
    move[:3, :3], move[:3, 3] = Rotation.from_euler("y", 20, degrees=True).as_matrix(), (-60, 0, 0)
    content = content_of(plan)
    brain, fa = (
        Volume(v.data, Grid(v.grid.shape, move @ v.grid.affine)) for v in (content.brain, content.fa)
    )
    shape = content.tracts[0].shapes["margin"]
    low = shape.surface.vertices[shape.surface.vertices[:, 2] < -10] + [5, 0, 0]
    shape = replace(shape, surface=Surface(low @ move[:3, :3].T + move[:3, 3], shape.surface.triangles))
    tract = replace(content.tracts[0], name=name, shapes={"margin": shape})
    found = names.Names(replace(content, brain=brain, fa=fa, tracts=(tract,)))
    assert found.titles == ["right CST"] and [notice.code for notice in found.notices] == ["side-differs"]


@pytest.mark.parametrize(("crossing", "side"), [(0.17, "right"), (0.5, "midline")])
def test_a_branch_across_the_midline_leaves_a_tract_on_its_side(plan, crossing, side):
    content = content_of(plan)
    shape, middle = content.tracts[0].shapes["margin"], np.mean(content.brain.cropped().grid.bounds(), axis=0)
    vertices = shape.surface.vertices.copy()
    vertices[:, 0] = middle[0] + np.where(np.linspace(0, 1, len(vertices)) < crossing, -25, 25)
    shapes = {"margin": replace(shape, surface=Surface(vertices, shape.surface.triangles))}
    assert names.Names(replace(content, tracts=(replace(content.tracts[0], shapes=shapes),))).sides == [side]


def test_names_that_are_cut_short_still_differ(plan):
    content = content_of(plan)
    twins = tuple(replace(content.tracts[0], name="corticospinal tract to the " + end) for end in "AB")
    found = [s.name for s in names.Names(replace(content, tracts=twins, brain=None)).structures()]
    assert len(set(found)) == len(found) and max(map(len, found)) <= 64
