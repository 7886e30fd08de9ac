import numpy as np
import pytest

from dti_uncertainty import api
from dti_uncertainty.measure.analysis import widened
from dti_uncertainty.measure.boundaries import boundary_from_occupancy
from dti_uncertainty.model.plans.wording import answer
from support.ramps import oblique_grid


@pytest.mark.parametrize("allowance", [0.3, 1, 2.5, 8])
def test_a_ball_grows_by_the_allowance(allowance):
    grid = api.Grid.covering([-9] * 3, [9] * 3, 0.5)
    radii = np.linalg.norm(grid.centres() - (0.2, 0.3, 0.1), axis=-1)
    ball = boundary_from_occupancy("ball", api.Volume(np.clip(0.5 + (6 - radii) / 2, 0, 1), grid))
    found = widened(ball.surface, ball.mask, allowance)
    np.testing.assert_allclose(
        np.linalg.norm(found.surface.vertices - (0.2, 0.3, 0.1), axis=1), 6 + allowance, atol=0.06
    )
    assert api.Mask(found.mask).contains([0, 0, 0])


def test_without_a_bound_the_allowance_widens_the_margin_and_is_named():
    grid = oblique_grid((12, 12, 12))
    shares = api.Volume((np.linalg.norm(grid.centres(), axis=-1) < 5).astype(np.float32), grid)
    plain, wide = (api.distance("20,0,0,3", shares, api.Settings(allowance=a)) for a in (0, 2))
    assert (list(plain.tracts[0].widened), list(wide.tracts[0].widened)) == ([], ["margin"])
    assert wide.tracts[0].graph.at(0.05).distance_mm == plain.tracts[0].graph.at(0.05).distance_mm
    assert "allowance of 2 mm" in answer(wide.tracts[0], wide.settings)
    assert "allowance" not in answer(plain.tracts[0], plain.settings)
