"""Fiber confidence against brute force."""

from dataclasses import replace

import nibabel
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist
from vtkmodules.util.numpy_support import numpy_to_vtk

from dti_uncertainty import api
from dti_uncertainty.core.confidence import rated
from dti_uncertainty.core.confidence.centres import Centres
from dti_uncertainty.core.confidence.fiber_distances import distances_to, pair_distances
from dti_uncertainty.core.confidence.rated import _split_warning
from dti_uncertainty.core.threads import Runner
from dti_uncertainty.measure.confidence import fiber_confidences
from dti_uncertainty.measure.polydata import bundle_from_polydata, bundle_to_polydata
from dti_uncertainty.workflows.scan import prepare
from support import ramps

MEASURES = ["end-points", "closest-points"]
SETTINGS = api.Settings(realizations=12, seed_spacing=1.5, min_length=10)
TRACT = api.Tract("tube", api.Sphere((0, 0, -8), 2), (api.Sphere((0, 0, 12), 2.5),))


def brute(a, b, measure):
    gaps = cdist(a, b)
    if measure == "end-points":
        return min(gaps[0, 0] + gaps[-1, -1], gaps[0, -1] + gaps[-1, 0])
    return (gaps.min(axis=0).mean() + gaps.min(axis=1).mean()) / 2


@pytest.mark.parametrize("measure", MEASURES)
@given(seed=st.integers(0, 1000))
def test_distances_equal_brute_force(measure, seed):
    random = np.random.default_rng(seed)
    fibers = api.Bundle.from_fibers(
        random.normal(size=(n, 3)).cumsum(axis=0) for n in random.integers(1, 500, 6)
    )
    expected = np.array([[brute(a, b, measure) for b in fibers] for a in fibers])
    np.testing.assert_allclose(pair_distances(fibers, measure), expected, rtol=1e-5, atol=1e-5)
    others = random.permutation(6)
    found = distances_to(fibers, fibers.subset(others), measure)
    np.testing.assert_allclose(found, expected[np.arange(6), others], rtol=1e-5, atol=1e-5)


@pytest.fixture(scope="module")
def scan():
    dwi = ramps.scan(ramps.oblique_grid((14, 14, 22)), 0.4, snr=12)
    return prepare(dwi, SETTINGS, Runner(), ramps.EVERYWHERE)


def rated_by_brute_force(scan, settings, voting):
    """Every fiber of the ensemble, with its confidence."""
    tracking, by_seed = scan.tracking(TRACT, settings, probabilistic=True), {}
    for realization in range(settings.realizations):
        for chunk in tracking.realization(realization):
            for seed, fiber in zip(chunk.seeds, chunk.bundle(), strict=True):
                by_seed.setdefault(seed, []).append((realization < voting, fiber))
    found, farthest = [], 0
    for group in by_seed.values():
        voters = [fiber for votes, fiber in group if votes]
        if not voters:
            found += [(fiber, np.inf) for _, fiber in group]
            continue
        central = min(voters, key=lambda a: np.float32(sum(brute(a, b, settings.confidence) for b in voters)))
        found += [(fiber, brute(fiber, central, settings.confidence)) for _, fiber in group]
        farthest = max(farthest, *(brute(fiber, central, settings.confidence) for fiber in voters))
    return [(fiber, max(0, 1 - distance / farthest)) for fiber, distance in found]


@pytest.mark.parametrize(
    ("measure", "voting", "most_ends"),
    [("end-points", 12, 1000), ("end-points", 12, 5), ("end-points", 7, 1000), ("closest-points", 12, 1000)],
)
def test_confidence_and_its_map_equal_brute_force(scan, monkeypatch, measure, voting, most_ends):
    monkeypatch.setattr(rated, "VOTING_REALIZATIONS", voting)
    monkeypatch.setattr(rated, "_MOST_ENDS", most_ends)
    settings = replace(SETTINGS, confidence=measure, map_kind="fiber-centric")
    expected, found = rated_by_brute_force(scan, settings, voting), scan.ensemble(TRACT, settings)
    by_points = {fiber.tobytes(): value for fiber, value in expected}
    assert len(found.sample) == len(expected) > 50
    wanted = [by_points[fiber.tobytes()] for fiber in found.sample]
    np.testing.assert_allclose(fiber_confidences(found.sample), wanted, atol=1e-5)

    volume = found.confidence_map
    best = np.zeros(volume.grid.shape)
    for fiber, value in expected:
        dense = np.linspace(fiber[:-1], fiber[1:], 400).reshape(-1, 3)
        voxels = tuple(np.floor(volume.grid.to_index(dense) + 0.5).astype(int).T)
        best[voxels] = np.maximum(best[voxels], value)
    assert (volume.data >= best - 1e-5).all()
    assert (volume.data > best + 1e-5).sum() < 0.02 * (best > 0).sum()  # corners that the samples skip


def test_the_fiber_centric_map_changes_the_graph_and_no_headline_figure(scan):
    tumor = api.Sphere((9, 0, 5), 3)
    plain, centric = (
        api.plan(scan.dwi, tumor, [TRACT], replace(SETTINGS, map_kind=kind), mask=ramps.EVERYWHERE).tracts[0]
        for kind in ("reproducibility", "fiber-centric")
    )
    assert centric.distance_mm == plain.distance_mm
    assert centric.reproducibility_map.data.max() == 1
    assert centric.graph.at(0.9).distance_mm < plain.graph.at(0.9).distance_mm
    assert centric.graph.at(0).distance_mm == plain.graph.at(0).distance_mm


def fan(random, shares, spread):
    """Fibers from the origin to targets 40 mm apart."""
    ends = [[40.0 * branch, 0, 60] for branch, count in enumerate(shares) for _ in range(count)]
    return [np.linspace([0, 0, 0], end + random.normal(0, spread, 3), 30) for end in np.array(ends)]


@pytest.mark.parametrize("measure", MEASURES)
def test_only_seeds_whose_fibers_part_in_two_are_split(measure):
    random = np.random.default_rng(1)
    groups = [
        fan(random, *kind) for kind in [((40,), 1), ((22, 18), 1), ((40,), 15), ((37, 3), 1), ((1,), 1)]
    ]
    fibers = api.Bundle.from_fibers(fiber for group in groups for fiber in group)
    seeds = np.repeat(np.arange(5), [len(group) for group in groups])
    centres = Centres.of(fibers, seeds, measure, fewest=2)
    assert centres.split.tolist() == [False, True, False, False]
    assert centres.confidences(fibers, seeds)[-1] == 0  # a lone fiber is not its own centre
    (notice,) = _split_warning(centres, np.arange(15.0).reshape(5, 3))
    assert notice.code == "fibers-split"
    assert "1 of 4 seeds" in notice.message and "(3, 4, 5)" in notice.message


def test_an_imported_score_gives_the_map_that_is_measured(tmp_path):
    lines = [np.linspace([x, 0, -10], [x, 0, 10], 5) for x in (10.0, 6.0, 4.0)]
    per_fiber = {"weight": np.array([[30.0], [20], [10]])}
    tractogram = nibabel.streamlines.Tractogram(lines, per_fiber, affine_to_rasmm=np.eye(4))
    nibabel.streamlines.save(tractogram, tmp_path / "scored.trk")
    graph = api.distance("0,0,0,2", tmp_path / "scored.trk", score="weight").tracts[0].graph
    found = [graph.at(level).distance_mm for level in (0, 0.5, 0.51)]
    assert found == pytest.approx([2, 4, 8], abs=0.1)
    with pytest.raises(api.InputError, match="They have: weight"):
        api.distance("0,0,0,2", tmp_path / "scored.trk", score="other")


def test_a_score_per_line_is_read_along_it():
    polydata = bundle_to_polydata(api.Bundle.from_fibers([np.zeros((2, 3)), np.ones((3, 3))]))
    scores = numpy_to_vtk(np.array([-7.0, 3.0]), deep=True)
    scores.SetName("score")
    polydata.GetCellData().AddArray(scores)
    fibers = bundle_from_polydata(polydata)
    assert fibers.point_data["score"].tolist() == [-7, -7, 3, 3, 3]
    assert fiber_confidences(fibers, "score").tolist() == [0, 1]
    fibers.point_data["score"][0] = np.nan
    with pytest.raises(api.InputError, match="not numbers"):
        fiber_confidences(fibers, "score")
