"""Two straight bundles on either side of a known midline, of which one is shifted and less anisotropic."""

from types import SimpleNamespace

import numpy as np
import pytest

from dti_uncertainty.core.template.fit import TemplateFit
from dti_uncertainty.core.whole.guided import STEP_MM, Search
from dti_uncertainty.core.whole.parts import CourseSearch
from dti_uncertainty.measure.tumor import tumor_from_region
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.geometry.course import Course
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.geometry.region import Sphere
from dti_uncertainty.model.plans.surgical import OtherSide
from dti_uncertainty.model.plans.surgical_wording import other_side_sentences
from dti_uncertainty.workflows.other_side import _measured

MIDLINE = 7.0


def search(course_x, fibers_x):
    line = np.outer(np.arange(-40, 40, STEP_MM), [0, 0, 1])
    offsets = np.random.default_rng(0).uniform(-2, 2, (150, 3)) * [1, 1, 0]
    fibers = Bundle.from_fibers(
        [line + np.array([fibers_x, 0, 0]) + offset for offset in (*offsets, *-offsets)]
    )
    course = Course("hand", [(course_x, 0, -40), (course_x, 0, 40)], [4, 4])
    return CourseSearch(course, (Search(fibers, 1, 0),), (), np.empty(0, bool))


def compared(tumor_x):
    grid = Grid.covering([-40, -10, -50], [50, 10, 50], 2)
    is_right = grid.centres()[..., 0] > MIDLINE
    maps = {"fa": np.where(is_right, 0.3, 0.5), "md": np.where(is_right, 1.1e-3, 0.8e-3)}
    scan = SimpleNamespace(
        fit=SimpleNamespace(mask=Volume(np.ones(grid.shape, bool), grid)),
        measures=SimpleNamespace(volume=lambda key: Volume(maps[key], grid)),
    )
    matrix = np.eye(4)
    matrix[0, 3] = -MIDLINE
    own, twin = search(MIDLINE + 20, MIDLINE + 16), search(MIDLINE - 20, MIDLINE - 20)
    tumor = tumor_from_region(Sphere((MIDLINE + tumor_x, 0, 10), 8))
    return _measured(OtherSide("twin", "hand", ""), own, twin, scan, TemplateFit(None, matrix=matrix), tumor)


def test_the_shift_and_the_measures_are_those_at_the_tumors_level():
    side = compared(30)
    np.testing.assert_allclose(side.shift, [-4, 0, 0], atol=0.2)
    assert side.away_mm == pytest.approx(4, abs=0.2)
    assert np.mean(side.level_mm) == pytest.approx(50, abs=1.5) and side.ends == ("lower", "upper")
    assert (side.fa.own, side.fa.twin, side.md.own, side.md.twin) == pytest.approx((0.3, 0.5, 1.1, 0.8))
    assert side.volume.own == pytest.approx(side.volume.twin, rel=0.02)


def test_fibers_through_the_tumor_give_no_shift():
    side = compared(16)
    assert side.shift is None and side.inside_share > 0.5
    assert "no shift can be measured" in other_side_sentences(side)[0]
