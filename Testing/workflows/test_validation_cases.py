"""The study's cases are fair, and their truth is right."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from dti_uncertainty.core.phantom.strands import evenly
from dti_uncertainty.workflows.validation.cases import KINDS, draw_case
from dti_uncertainty.workflows.validation.shapes import SHAPES


@pytest.mark.parametrize("kind", SHAPES)
@pytest.mark.parametrize("random_seed", range(3))
def test_a_shape_runs_between_its_regions_at_its_stated_distance(kind, random_seed):
    _, phantom, tract = draw_case(random_seed, KINDS.index(kind))
    bundle, *others = phantom.truth.strands
    for line in bundle.lines:
        assert phantom.dwi.grid.contains(line).all()
        assert tract.seed.contains(line[:4]).any() and tract.include[0].contains(line[-4:]).any()
    for line in (evenly(line, 1) for other in others for line in other.lines):
        assert not (tract.seed.contains(line).any() and tract.include[0].contains(line).any())
    nearest = KDTree(np.concatenate([evenly(line, 0.1) for line in bundle.lines])).query(
        phantom.tumor.centre
    )[0]
    assert phantom.true_distance_mm == pytest.approx(
        max(nearest - phantom.tumor.radius_mm - bundle.radius_mm, 0), abs=0.01
    )


@pytest.mark.parametrize("number", range(len(KINDS)))
def test_every_kind_is_acquired_as_in_a_clinic(number):
    case, phantom, _ = draw_case(7, number)
    weighted = phantom.dwi.b_values[phantom.dwi.b_values > 0]
    assert 16 <= len(weighted) == case.directions <= 64
    assert 700 <= weighted.min() <= weighted.max() == case.b_value <= 3000
    assert len(set(weighted)) == case.shells
    assert case.snr >= (15 if case.b_value > 1500 else 10)
    assert np.isfinite(phantom.dwi.signal).all() and 0 <= phantom.true_distance_mm <= 15.5
