from dataclasses import replace

import numpy as np
import pytest

from dti_uncertainty import api
from dti_uncertainty.measure.exploration import Exploration, ExplorerSettings
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.geometry.region import Mask

GRID = Grid((60, 24, 24), np.eye(4))


def ball(x, radius):
    return np.linalg.norm(GRID.centres() - [x, 12, 12], axis=-1) <= radius


def warnings(voxels, x, as_map=False):
    tract = api.Bundle.from_fibers([[[x, 0, 12], [x, 24, 12]]])
    if as_map:
        tract = Volume(np.ones((1, 1, 1)), GRID.part([x, 12, 12], (1, 1, 1)))
    return api.distance(Mask(Volume(voxels, GRID)), tract).tracts[0].warnings


@pytest.mark.parametrize("as_map", [False, True])
@pytest.mark.parametrize("x", [50, 55])
def test_a_speck_that_decides_the_distance_is_named(x, as_map):
    (notice,) = warnings(ball(12, 10) | ball(50, 0) | ball(30, 1), x, as_map)
    assert notice.code == "tumor-speck"
    assert "1 mm³ at 50,12,12" in notice.message
    assert as_map or f"fibers are {x - 22.5} mm from the rest" in notice.message


def test_the_explorer_names_the_speck_too():
    tumor = Mask(Volume(ball(12, 10) | ball(50, 0), GRID))
    plan = api.distance(tumor, api.Bundle.from_fibers([[[55, 0, 12], [55, 24, 12]]]))
    exploration = Exploration(plan.tumor, replace(plan.tracts[0], warnings=()))
    assert [notice.code for notice in exploration.at(ExplorerSettings()).result.warnings] == ["tumor-speck"]


def test_other_parts_raise_no_alarm():
    assert not warnings(ball(12, 10) | ball(50, 0), x=-5)
    assert not warnings(ball(12, 10) | ball(45, 5), x=55)
    assert not warnings(ball(12, 10) | ball(24, 0), x=55)
    assert not warnings(ball(50, 0), x=55)
