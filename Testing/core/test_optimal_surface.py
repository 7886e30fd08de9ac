import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dti_uncertainty.core.boundary.optimal_surface import optimal_surface
from support.cuts import by_scipy, noisy_tube, total


def smooth(surfaces, ray_shift, plane_shift):
    around = np.abs(surfaces - np.roll(surfaces, 1, -1)) <= ray_shift
    return around.all(axis=(-2, -1)) & (np.abs(np.diff(surfaces, axis=-2)) <= plane_shift).all(axis=(-2, -1))


@settings(max_examples=100)
@given(
    st.integers(0, 10**6),
    st.sampled_from([(2, 3, 4), (1, 5, 5), (3, 2, 4), (2, 4, 3), (5, 1, 5), (2, 2, 1)]),
    st.integers(0, 2),
    st.integers(0, 5),
)
def test_the_cut_equals_brute_force(seed, shape, ray_shift, plane_shift):
    costs = np.random.default_rng(seed).integers(-9, 9, shape)
    every = np.array(list(itertools.product(range(shape[2]), repeat=shape[0] * shape[1]))).reshape(
        -1, *shape[:2]
    )
    every = every[smooth(every, ray_shift, plane_shift)]
    found = optimal_surface(costs, ray_shift, plane_shift)
    assert smooth(found, ray_shift, plane_shift)
    assert total(costs, found) == costs[*np.indices(shape[:2]), every].sum(axis=(1, 2)).min()


@pytest.mark.parametrize(("noise", "shifts"), [(0.5, (3, 2)), (3, (1, 1)), (30, (2, 1))])
def test_the_cut_equals_scipys_maximum_flow(noise, shifts):
    costs = noisy_tube(np.random.default_rng(1), (50, 24, 30), noise)
    found = optimal_surface(costs, *shifts)
    assert smooth(found, *shifts)
    assert total(costs, found) == by_scipy(costs, *shifts)
