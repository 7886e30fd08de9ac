import numpy as np
import pytest

from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.geometry.grid import Grid
from dti_uncertainty.model.scans.dwi import DWI

SIX = np.array([[1, 1, 0], [1, -1, 0], [1, 0, 1], [1, 0, -1], [0, 1, 1], [0, 1, -1]]) / np.sqrt(2)
FLAT = [[np.cos(a), np.sin(a), 0] for a in np.arange(6) / 2]
NONE = [0, 0, 0]


def scan(first_b, first_vectors, first_signals, weighted=SIX):
    signal = np.ones((4, 4, 4, 1)) * [*first_signals, *[400] * 6]
    grid = Grid((4, 4, 4), np.eye(4))
    return DWI.from_raw_table(signal, grid, [*first_b, *[1000] * 6], [*first_vectors, *weighted])


@pytest.mark.parametrize("b", [0, 1.3, 5, 50])
@pytest.mark.parametrize("vector", [NONE, [1, 0, 0], [np.nan] * 3])
def test_baselines(b, vector):
    assert scan([b], [vector], [1000]).is_baseline.tolist() == [True] + [False] * 6


@pytest.mark.parametrize(
    ("length", "b", "codes"), [(0.999, 1000, []), (0.7, 490, ["gradient-length-scales-b"])]
)
def test_gradient_length(length, b, codes):
    dwi = scan([0], [NONE], [1000], SIX * length)
    np.testing.assert_allclose(dwi.directions[1:], SIX)
    np.testing.assert_allclose(dwi.b_values[1:], b)
    assert [notice.code for notice in dwi.notices] == codes


@pytest.mark.parametrize(
    ("b", "signal", "baselines", "codes"),
    [
        (1000, 390, 1, ["trace-volume-dropped"]),
        (0, 390, 1, ["trace-volume-dropped"]),
        (1000, 980, 2, ["baseline-relabelled"]),
        (0, 980, 2, []),
    ],
)
def test_brightness_tells_a_trace_image_from_a_baseline(b, signal, baselines, codes):
    dwi = scan([0, b], [NONE, NONE], [1000, signal])
    assert (dwi.is_baseline.sum(), dwi.signal.shape[3]) == (baselines, baselines + 6)
    assert [notice.code for notice in dwi.notices] == codes


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([], [], []), "no baseline"),
        (([1000], [NONE], [400]), "no baseline"),
        (([0], [NONE], [1000], [*SIX[:5], -SIX[0]]), "5 distinct"),
        (([0], [NONE], [1000], FLAT), "coplanar"),
        (([0], [NONE], [1000], [*SIX[:5], [np.nan] * 3]), "volume 6 .* not a number"),
        (([0], [NONE], [1000, 1000]), "8 volumes.* 7 b-values"),
        (([-5], [NONE], [1000]), "negative"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(InputError, match=cause):
        scan(*arguments)
