import itertools

import numpy as np
import pytest

from dti_uncertainty.display.colours import (
    BOUNDARY_COLOUR,
    OUTER_COLOUR,
    TUMOR_COLOUR,
    tract_colour,
    tract_colours,
)
from dti_uncertainty.model.tracts.named import KINDS, TRACT_IDS

# Machado, Oliveira and Fernandes (2009), on linear RGB.
EYES = {
    "normal": np.eye(3),
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
}
TO_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def lab(colour, eye):
    seen = np.clip(EYES[eye] @ np.array(colour) ** 2.2, 0, 1)
    x, y, z = np.cbrt(TO_XYZ @ seen / TO_XYZ.sum(axis=1))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize("eye", EYES)
def test_the_outlines_on_a_slice_differ_from_each_other_and_from_every_tract(eye):
    outlines = [TUMOR_COLOUR, BOUNDARY_COLOUR, OUTER_COLOUR]
    for outline in outlines:
        for other in {*outlines, *map(tract_colour, range(6)), *tract_colours(TRACT_IDS)} - {outline}:
            assert np.linalg.norm(lab(outline, eye) - lab(other, eye)) > 15, (outline, other)


@pytest.mark.parametrize("eye", EYES)
def test_the_named_tracts_and_a_drawn_one_differ_from_each_other_and_from_the_tumor(eye):
    *named, drawn = tract_colours([*(f"{kind}-left" for kind in KINDS), None])
    for one, other in itertools.combinations([*named, drawn, TUMOR_COLOUR], 2):
        assert np.linalg.norm(lab(one, eye) - lab(other, eye)) > 15, (one, other)
    assert min(np.linalg.norm(lab(one, eye) - lab(TUMOR_COLOUR, eye)) for one in named) > 30


def test_a_named_tract_keeps_its_colour_in_any_plan_and_drawn_ones_go_by_position():
    everywhere = dict(zip(TRACT_IDS, tract_colours(TRACT_IDS), strict=True))
    ids = [None, "slf-right", "corticospinal-left", "cingulum-left"]
    colours = tract_colours(ids)
    assert colours[1:3] == [everywhere["slf-left"], everywhere["corticospinal-left"]]
    assert len(set(colours)) == 4
    assert tract_colours([None] * 6) == [tract_colour(n) for n in range(6)]
