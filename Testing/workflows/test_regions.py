import json

import numpy as np
import pytest
from scipy import ndimage

from dti_uncertainty import api
from dti_uncertainty.formats.protocol_writer import write_protocol
from support.rings import oblique_grid, ring

PHANTOM = ring(2)
TENSORS = api.fit(PHANTOM.scan(30)).volumes["tensor"]


def fibers(*include, exclude=()):
    tract = api.Tract("ring", PHANTOM.tract().seed, include, exclude)
    (tracked,) = api.track(TENSORS, [tract], api.Settings(max_length=120))
    return {fiber.tobytes() for fiber in tracked.fibers}


def test_regions_combine_as_the_sets_of_their_fibers_do():
    a = api.Sphere(PHANTOM.point(0, up=3), 3.5)
    b = api.Mask(
        api.Volume(api.Sphere(PHANTOM.point(-80, 3), 4).contains(TENSORS.grid.centres()), TENSORS.grid)
    )
    c = api.Sphere(PHANTOM.point(-20), 2.5)
    every, in_a, in_b, in_c = fibers(), fibers(a), fibers(b), fibers(c)
    assert all([in_a - in_b, in_b - in_a, every - in_a - in_b, in_c - in_a - in_b])
    either = api.AnyOf((a, api.AnyOf((b,))))
    assert fibers(either) == in_a | in_b
    assert fibers(either, c) == fibers(c, either) == (in_a | in_b) & in_c
    assert fibers(exclude=(either,)) == every - in_a - in_b


def test_bad_unions_are_refused():
    near, far = PHANTOM.tract().seed, api.Sphere((900, 0, 0), 3, "astray")
    with pytest.raises(api.InputError, match="one or more"):
        api.AnyOf(())
    with pytest.raises(api.InputError, match="'astray' lies outside"):
        fibers(api.AnyOf((near, far)))
    with pytest.raises(api.InputError, match="in one file"):
        api.distance(api.AnyOf((near, far)), api.Bundle.from_fibers([]))


def test_only_a_protocol_with_a_union_needs_format_2(tmp_path):
    path, sphere = tmp_path / "p.json", api.Sphere((1, 2, 3), 4)
    mask = api.Mask(api.Volume(np.ones((2, 3, 4)), api.Grid((2, 3, 4), np.eye(4))))
    write_protocol([api.Tract("t", sphere, (mask,))], api.Settings(), path)
    assert json.loads(path.read_text())["format"] == 1
    union = api.AnyOf((sphere, mask))
    write_protocol([api.Tract("t", union, (mask, union))], api.Settings(), path)
    assert json.loads(path.read_text())["format"] == 2
    (tract,) = api.read_protocol(path).tracts
    assert tract.seed.regions[0] == sphere
    assert tract.include[1].regions[1].volume.data.shape == (2, 3, 4)
    for bad in ({"any_of": []}, {"any_of": "1,2,3,4"}, {"all_of": ["1,2,3,4"]}, 7):
        path.write_text(json.dumps({"tracts": [{"name": "t", "seed": bad}]}))
        with pytest.raises(api.InputError, match="'seed' of the tract 't'"):
            api.read_protocol(path)


def test_a_fill_in_3d_is_the_connected_part_above_the_minimum_fa():
    labels, _ = ndimage.label(api.fit(PHANTOM.scan(30)).volumes["fa"].data >= 0.4)
    own = labels[tuple(np.rint(TENSORS.grid.to_index(PHANTOM.point(0))).astype(int))]
    filled = api.flood_fill(TENSORS, PHANTOM.point(0), api.Settings(min_fa=0.4, max_angle=900))
    np.testing.assert_array_equal(filled.contains(TENSORS.grid.centres()), labels == own)


def test_a_fill_in_a_plane_is_one_section_of_the_ring():
    point, normal = PHANTOM.point(0), PHANTOM.frame[:, 1]
    filled = api.flood_fill(TENSORS, point, api.Settings(min_fa=0.4), normal=normal)
    offsets = filled.volume.grid.to_ras(np.argwhere(filled.volume.data)) - point
    assert np.abs(offsets @ normal).max() < np.linalg.norm(TENSORS.grid.spacing) / 2
    assert np.linalg.norm(offsets, axis=1).max() < PHANTOM.radius + 2
    assert filled.contains([PHANTOM.point(0, 3 * np.cos(t), 3 * np.sin(t)) for t in range(6)]).all()


@pytest.mark.parametrize(
    ("beyond", "stops", "passes"),  # limits on either side of the second half's value
    [
        ((1.0, 0.8, 0.2), {"min_linear": 0.11}, {"min_linear": 0.09}),
        ((1.0, 0.8, 0.2), {"min_principal": 0.235}, {"min_principal": 0.22}),
        ((1.0, 0.8, 0.2), {"min_eigenvalue": 1.05}, {"min_eigenvalue": 0.95}),
        ((2.5, 0.4, 0.4), {"max_eigenvalue": 2.45}, {"max_eigenvalue": 2.55}),
        ((0.4, 1.6, 0.4), {"max_angle": 44}, {"max_angle": 46}),
    ],
)
def test_a_fill_obeys_each_rule(beyond, stops, passes):
    grid = oblique_grid(np.random.default_rng(0), [12, 6, 6], np.full(3, 2.0), -1)
    tensors = np.zeros((*grid.shape, 6))
    tensors[:3, ..., [0, 3, 5]], tensors[3:, ..., [0, 3, 5]] = (1.6, 0.4, 0.4), beyond
    volume, start = api.Volume(tensors * 1e-3, grid), grid.to_ras([0, 1, 1])
    assert api.flood_fill(volume, start, api.Settings(**stops)).volume.data.sum() == 27
    assert api.flood_fill(volume, start, api.Settings(**passes)).volume.data.sum() == 54


@pytest.mark.parametrize(
    ("point", "normal", "words"),
    [
        ((900, 0, 0), None, "outside"),
        (PHANTOM.centre, None, "nothing to fill"),
        ((0, np.nan, 0), None, "three numbers"),
        (PHANTOM.point(0), (0, 0, 0), "normal is zero"),
    ],
)
def test_a_fill_that_cannot_start_is_refused(point, normal, words):
    with pytest.raises(api.InputError, match=words):
        api.flood_fill(TENSORS, point, api.Settings(min_fa=0.5), normal=normal)
