import numpy as np
import pytest

from dti_uncertainty.display.colours import TUMOR_COLOUR, distance_scale, tract_colour
from dti_uncertainty.display.geometry import direction_colours, fiber_polydata, voxel_hull
from dti_uncertainty.measure.isosurface import iso_surface
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.bundle import Bundle
from dti_uncertainty.model.geometry.grid import Volume
from support.plans import arc_bundle, oblique_grid


def test_colours_are_distinct_and_scales_run_from_near_to_far():
    assert len({TUMOR_COLOUR, *map(tract_colour, range(64))}) == 7
    near, far = distance_scale()[[0, -1]]
    assert (near.argmax(), far.argmax()) == (0, 2)
    assert (np.diff(distance_scale("grey", 9), axis=0) < 0).all()
    with pytest.raises(InputError, match="warm-to-cool or grey"):
        distance_scale("rainbow")


def test_direction_colours_do_not_leak_between_fibers():
    bundle = Bundle.from_fibers([[[0, 0, 0], [-2, 0, 0]], [[5, 5, 5]], [[0, 9, 0], [0, 9, 1]]])
    assert direction_colours(bundle).tolist() == [[255, 0, 0]] * 2 + [[147] * 3] + [[0, 0, 255]] * 2


def test_fibers_are_thinned():
    assert fiber_polydata(arc_bundle(5), most=7).GetNumberOfLines() == 7


@pytest.mark.parametrize("radius", [0.5, 1.5, 6])
@pytest.mark.parametrize("sign", [1, -1])
def test_margin_never_shrinks_and_hardly_grows(radius, sign):
    grid = oblique_grid((15, 15, 15), 1, sign=sign)
    ball = np.linalg.norm(grid.centres(), axis=-1) <= radius
    faces, margin = iso_surface(Volume(ball, grid), 0.5), voxel_hull(Volume(0.05 * ball, grid), 0.05)
    assert margin.volume_mm3() >= faces.volume_mm3() > 0
    assert np.linalg.norm(margin.vertices - faces.vertices, axis=1).max() < 0.42
    assert not len(voxel_hull(Volume(0.05 * ball, grid), 0.06).triangles)
