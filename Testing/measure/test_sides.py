import numpy as np
import pytest

from dti_uncertainty.measure.sides import check_side
from dti_uncertainty.model.geometry.grid import Grid, Volume


@pytest.mark.parametrize(
    ("name", "width", "warned"),
    [("Left CST", 60, True), ("CST_R", 60, False), ("Lemniscus", 60, False), ("Left CST", 30, False)],
)
def test_a_name_is_held_to_the_side_of_a_whole_brain(name, width, warned):
    """The head lies left of the origin, so the tract on its right has negative coordinates."""
    grid = Grid((40, 40, 30), np.diag([4.0, 4, 4, 1]) - np.outer([180, 80, 60, 0], [0, 0, 0, 1]))
    inside = np.linalg.norm((grid.centres() - [-100, 0, 0]) / [width, 75, 50], axis=-1) < 1
    points = np.linspace([-80, 0, -30], [-75, 0, 30])
    notice = check_side(name, points, Volume(inside, grid), Volume(0.3 * inside, grid))
    assert (notice is not None and notice.code == "side-differs") == warned
