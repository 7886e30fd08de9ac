import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from dti_uncertainty.core.glyphs.meshes import unit
from dti_uncertainty.core.glyphs.odfs import Quadtree, odf_meshes
from dti_uncertainty.core.glyphs.places import glyph_places
from dti_uncertainty.core.glyphs.tensors import cone_meshes, tensor_meshes
from dti_uncertainty.model.geometry.grid import Grid, Volume
from dti_uncertainty.model.geometry.region import Mask
from dti_uncertainty.model.geometry.surface import Surface
from dti_uncertainty.model.styles.glyphs import Plane
from support.odf_meshes import ORDER, error_ratio, even_sphere, lobes, random_odf

SEEDS, FA = st.integers(0, 2**31), np.ones(1)
TREE = Quadtree(32)


def assert_closed(meshes):
    """Every edge is met once in each direction, which a T-junction breaks, and each glyph is a sphere."""
    edges = np.stack([meshes.triangles, np.roll(meshes.triangles, 1, axis=1)], axis=-1).reshape(-1, 2)
    forth, back = np.sort(edges @ (1 << 32, 1)), np.sort(edges @ (1, 1 << 32))
    assert np.array_equal(forth, back) and np.diff(forth).all()
    faces = np.bincount(meshes.numbers[meshes.triangles[:, 0]])
    assert (np.bincount(meshes.numbers) - faces / 2 == 2).all()
    assert Surface(meshes.vertices, meshes.triangles).volume_mm3() > 0


def tensor(values, seed):
    frame = Rotation.random(random_state=seed).as_matrix()
    return (frame * values @ frame.T)[np.triu_indices(3)][None], frame


@settings(max_examples=12)
@given(SEEDS, st.integers(100, 3000))
def test_the_adaptive_mesh_is_closed_and_unfolded_for_any_radii(seed, triangles):
    noise = np.random.default_rng(seed).uniform(0.02, 1, len(TREE.directions))
    meshes = TREE.meshes(np.c_[noise, noise**40 + 0.02, np.ones(len(noise))], triangles)
    assert_closed(meshes)
    assert np.bincount(meshes.numbers[meshes.triangles[:, 0]]).max() <= triangles
    assert np.linalg.det(unit(meshes.vertices.astype(float))[meshes.triangles]).min() > -1e-7


def test_the_adaptive_mesh_has_less_error_than_a_uniform_one():
    probes = even_sphere(1200)
    awkward = [(lobes([axis], [1], 15), False) for axis in ((0, 0, 1), (1, 0, 0))]  # on the pole and the seam
    for number, (odf, from_minimum) in enumerate([*awkward, *map(random_odf, range(10))]):
        triangles = (200, 600, 1000)[number % 3]
        assert_closed(odf_meshes(odf[None], ORDER, from_minimum, triangles))
        assert error_ratio(odf, from_minimum, triangles, probes) < 0.9


def test_an_empty_odf_is_a_dot():
    meshes = odf_meshes(np.array([np.zeros(45), np.full(45, np.nan)]), ORDER, False, 200)
    assert_closed(meshes)
    assert np.linalg.norm(meshes.vertices, axis=1) == pytest.approx(0.02)


@given(SEEDS, st.floats(0.1, 0.95), st.floats(0.55, 0.95))
def test_tensor_glyphs_satisfy_their_equations(seed, second, share):
    values = np.array([1, second, second * share])
    six, frame = tensor(1.7 * values, seed)
    ellipsoid, superquadric = (tensor_meshes(six, FA, kind) for kind in (False, True))
    assert np.linalg.norm(ellipsoid.vertices @ frame / values, axis=1) == pytest.approx(1)
    assert ellipsoid.normals == pytest.approx(unit(ellipsoid.vertices @ frame / values**2 @ frame.T))
    linear, planar = (1 - second) / values.sum(), 2 * (second - values[2]) / values.sum()
    alpha, beta = (max((1 - share) ** 3, 0.1) for share in sorted((linear, planar)))
    x, y, z = np.roll(np.abs(superquadric.vertices @ frame / values).T, -int(linear >= planar), axis=0)
    assert (x ** (2 / alpha) + y ** (2 / alpha)) ** (alpha / beta) + z ** (2 / beta) == pytest.approx(1)
    for meshes in (ellipsoid, superquadric):
        assert_closed(meshes)
        assert meshes.colours[0] == pytest.approx(np.abs(frame[:, 0]))


@given(SEEDS, st.floats(3, 89))
def test_a_cone_has_its_half_angle(seed, degrees):
    six, frame = tensor([1.7, 0.4, -0.1], seed)
    cone = cone_meshes(six, FA, np.array([degrees]))
    cap = cone.vertices[np.linalg.norm(cone.vertices, axis=1) > 0.99]
    assert np.abs(cap @ frame[:, 0]).min() == pytest.approx(np.cos(np.radians(degrees)))
    assert_closed(cone)


@given(SEEDS, st.integers(1, 150))
def test_glyphs_lie_on_the_plane_within_their_voxels_and_are_bounded(seed, most):
    affine = np.eye(4)
    affine[:3, :3] = Rotation.random(random_state=seed).as_matrix() * (1, -2, 3)
    grid, normal = Grid((12, 10, 8), affine), np.random.default_rng(seed).normal(size=3)
    plane = Plane(grid.to_ras((5.2, 4.4, 3.1)), normal)
    places = glyph_places(Volume(np.ones(grid.shape, bool), grid), None, plane, 0, most)
    assert 0 < len(places.voxels) <= most and (len(places.voxels) == places.wanted) == (places.wanted <= most)
    assert np.abs((places.centres - plane.point) @ normal).max() < 1e-9
    assert np.abs(grid.to_index(places.centres) - places.voxels).max() < 0.501


@pytest.mark.parametrize("layer", range(3))
def test_wide_spacing_does_not_miss_a_thin_region(layer):
    grid, sheet = Grid((9, 9, 9), np.eye(4)), np.zeros((9, 9, 9), bool)
    sheet[:, :, layer] = True
    places = glyph_places(Volume(np.ones_like(sheet), grid), Mask(Volume(sheet, grid)), None, 3, 100)
    assert (len(places.voxels), places.gap_mm) == (9, 3)
