import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dti_uncertainty.measure.isosurface import iso_surface
from dti_uncertainty.measure.surface_distance import risk_area_mm2
from dti_uncertainty.measure.tumor import inside, tumor_from_occupancy, tumor_from_region
from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.grid import Volume
from dti_uncertainty.model.geometry.region import Sphere
from support.plans import oblique_grid


def winding_numbers(surface, points):
    """1 inside a closed, outward surface and 0 outside, from the triangles' solid angles."""
    rays = surface.vertices[surface.triangles.T][:, None] - points[:, None]
    a, b, c = rays / np.linalg.norm(rays, axis=-1, keepdims=True)
    angles = np.arctan2((a * np.cross(b, c)).sum(-1), 1 + (a * b + b * c + c * a).sum(-1))
    return angles.sum(axis=1) / (2 * np.pi)


@given(st.integers(0, 1000), st.sampled_from([1, -1]), st.sampled_from([1, 10, 11]))
def test_surface_encloses_exactly_the_voxels_that_reach_the_level(seed, sign, count):
    counts = np.random.default_rng(seed).choice([0, 1, 9, 10, 11, 200], (4, 5, 3))
    grid = oblique_grid(counts.shape, (0.4, 1, 6.5), sign=sign)
    surface = iso_surface(Volume((counts / 200).astype(np.float32), grid), count / 200)
    found = winding_numbers(surface, grid.centres().reshape(-1, 3))
    np.testing.assert_allclose(found, counts.ravel() >= count, atol=1e-6)
    assert surface.triangle_areas().min() > 1e-11


def test_no_surface_where_nothing_reaches_the_level():
    data = np.full((3, 3, 3), 0.4)
    data[1, 1, 1] = np.nan
    volume = Volume(data, oblique_grid((3, 3, 3), 1))
    assert iso_surface(volume, 0.5).triangles.shape == (0, 3)
    assert np.isfinite(iso_surface(volume, 0.2).vertices).all()
    with pytest.raises(InputError, match="'faint' fills no voxel"):
        tumor_from_occupancy(volume, "faint")


@pytest.mark.parametrize("radius", [0.3, 2, 12, 29])
def test_sphere_is_within_two_hundredths_of_a_millimetre(radius):
    sphere = Sphere((10.3, -7.1, 4), radius)
    tumor = tumor_from_region(sphere)
    corners = tumor.surface.vertices[tumor.surface.triangles] - sphere.centre
    for points in (corners, corners.mean(axis=1)):
        assert np.abs(np.linalg.norm(points, axis=-1) - radius).max() < 0.02
    rays = corners[:, 0] / np.linalg.norm(corners[:, 0], axis=1, keepdims=True)
    assert inside(tumor, sphere.centre + rays * (radius - 0.025)).all()
    assert not inside(tumor, sphere.centre + rays * (radius + 0.025)).any()


@pytest.mark.parametrize("height", [0, 1.3, 10, 17.7, 20])
def test_risk_area_is_that_of_a_spherical_cap(height):
    surface = tumor_from_region(Sphere((0, 0, 0), 10)).surface
    area = risk_area_mm2(surface, 15 + surface.vertices @ [0.6, 0, 0.8], 5 + height)
    assert area == pytest.approx(2 * np.pi * 10 * height, abs=3)
