import numpy as np
import pytest
from scipy import stats

from dti_uncertainty import api
from dti_uncertainty.core.tracking.seeding import BrainSeeds
from dti_uncertainty.core.tracking.seeds import even_seeds, random_seeds
from support.rings import oblique_grid, ring
from support.seeding import quick_against_robust

PHANTOM = ring(3, sign=-1)


def block(sign):
    grid = oblique_grid(np.random.default_rng(1), [20, 24, 28], np.array([2.0, 3, 4]), sign)
    return api.Volume(np.ones(grid.shape, bool), grid)


def rows(points):
    return set(map(tuple, points.tolist()))


def test_random_seeds_are_uniform_in_a_sphere():
    sphere = api.Sphere((3, -4, 5), 8)
    seeds = random_seeds(sphere, 1, 0)
    assert len(seeds) == round(4 / 3 * np.pi * 8**3)
    cubes = (np.linalg.norm(seeds - sphere.centre, axis=1) / 8) ** 3
    assert stats.kstest(cubes, "uniform").pvalue > 0.01
    np.testing.assert_array_equal(seeds, random_seeds(sphere, 1, 0))
    assert not rows(seeds) & rows(random_seeds(sphere, 1, 1))


@pytest.mark.parametrize("sign", [1, -1])
def test_random_seeds_are_uniform_in_a_mask(sign):
    volume = block(sign)
    seeds = random_seeds(api.Mask(volume), 2, 0)
    assert len(seeds) == 20 * 24 * 28 / 8
    for shares in ((volume.grid.to_index(seeds) + 0.5) / volume.grid.shape).T:
        assert stats.kstest(shares, "uniform").pvalue > 0.001


@pytest.mark.parametrize("place", [even_seeds, lambda *given: random_seeds(*given, 0)])
def test_the_overlap_of_a_union_is_seeded_once(place):
    union = api.AnyOf((api.Sphere((0, 0, 0), 8), api.Sphere((8, 0, 0), 8)))
    volume = (8 / 3 - 5 / 12) * np.pi * 8**3
    assert len(place(union, 1)) == pytest.approx(volume, rel=0.03)
    assert union.volume.data.sum() * union.volume.grid.voxel_volume == pytest.approx(volume, rel=0.02)


@pytest.mark.parametrize("placement", ["even", "random"])
def test_growth_reaches_the_connected_seeds_that_succeed_and_no_others(placement):
    lattice = BrainSeeds(block(-1), api.Settings(seed_placement=placement))
    near, far = api.Sphere((0, 0, -4), 3), api.Sphere((0, 0, 8), 2)
    every = lattice.everywhere()
    grown = lattice.grown(
        api.Sphere(near.centre, 0.1), lambda seeds: [seeds[api.AnyOf((near, far)).contains(seeds)]]
    )
    assert len(every) == pytest.approx(20 * 24 * 28, rel=0.01)
    assert rows(every[near.contains(every)]) < rows(grown) < rows(every)
    assert np.linalg.norm(grown - near.centre, axis=1).max() < 3 + 2 * np.sqrt(3)
    assert (every % 1 == 0).all() == (placement == "even")


@pytest.mark.parametrize("seeding", ["quick", "robust"])
def test_a_seed_region_outside_the_mask_reconstructs_nothing(seeding):
    settings = api.Settings(seeding=seeding, realizations=2)
    mask = api.Sphere(PHANTOM.point(135), 6)
    plan = api.plan(PHANTOM.scan(30), PHANTOM.tumor(5), [PHANTOM.tract()], settings, mask=mask)
    assert plan.tracts[0].status == "not-reconstructed"


def test_too_many_seeds_are_refused():
    with pytest.raises(api.InputError, match="Raise the seed spacing"):
        BrainSeeds(block(1), api.Settings(seed_spacing=0.1)).everywhere()


def test_robust_seeding_filters_the_whole_brain_by_the_seed_region():
    scan, tract = PHANTOM.scan(30), PHANTOM.tract()
    settings = api.Settings(seeding="robust", seed_spacing=3, max_length=90)
    whole = api.Sphere(PHANTOM.centre, 35)
    (found,) = api.track(scan, [tract], settings, mask=whole)
    (unfiltered,) = api.track(scan, [api.Tract("all", whole)], settings, mask=whole)
    assert sum(found.outcomes.values()) == pytest.approx(4 / 3 * np.pi * 35**3 / 27, rel=0.02)
    expected = api.edit_bundle(unfiltered.fibers, include=[tract.seed, *tract.include])
    assert 20 < len(found.fibers) < len(unfiltered.fibers)
    np.testing.assert_array_equal(found.fibers.points, expected.points)


@pytest.mark.parametrize("name", ["right corticospinal", "right arcuate"])
def test_quick_seeding_finds_the_reference_tract_with_few_seeds(data, name):
    volume_share, seed_share, _ = quick_against_robust(data, name, spacing_mm=2)
    assert volume_share >= 0.9
    assert seed_share < 0.1
