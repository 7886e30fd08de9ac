from itertools import takewhile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dti_uncertainty.model.analysis.sensitivity import FeatureMaps
from dti_uncertainty.model.analysis.sensitivity_wording import distance_lines, distance_sentence
from dti_uncertainty.model.tracking.settings import Settings

FA, ANGLES = np.arange(10, 31) / 100, np.arange(5.0, 61, 5)


def maps_of(distance):
    values = np.array([[distance(fa, angle) for angle in ANGLES] for fa in FA], float)
    return FeatureMaps("fa", FA, ANGLES, {"fiber_count": 1.0 * ~np.isnan(values), "distance_mm": values})


@pytest.mark.parametrize(
    ("distance", "words"),
    [
        (
            lambda fa, a: 5 + 10 * fa,
            "stays at 6.5 to 7.5 mm with a minimum FA of 0.15 to 0.25, or a maximum angle of 30 to 60",
        ),
        (lambda fa, a: 8 if 0.145 < fa < 0.255 and a > 25 else np.nan, "stays at 8.0 mm"),
        (
            lambda fa, a: 3 if fa < 0.185 else 8,
            "minimum FA of 0.18 brings the tract markedly nearer, to 3.0 mm.",
        ),
        (lambda fa, a: 0 if fa < 0.175 else 1, "minimum FA of 0.17 makes the tract touch the tumor."),
        (lambda fa, a: 8 if fa < 0.215 else np.nan, "minimum FA of 0.22 loses the tract."),
        (lambda fa, a: 0 if fa < 0.225 else 4, "minimum FA of 0.23 raises it to 4.0 mm."),
        (
            lambda fa, a: 2 if fa < 0.19 else 8 if fa < 0.21 else np.nan,
            "to 2.0 mm, and one of 0.21 loses the tract.",
        ),
        (
            lambda fa, a: 2 if a > 50 else 8,
            "maximum angle of 55 degrees per mm brings the tract markedly nearer",
        ),
        (
            lambda fa, a: 4 if fa < 0.125 else np.nan,
            "0.12 with a maximum angle of 45 degrees per mm finds the tract, 4.0 mm from",
        ),
        (
            lambda fa, a: 1 if fa < 0.175 and a > 50 else 8,
            "0.17 with a maximum angle of 55 degrees per mm brings",
        ),
        (lambda fa, a: np.nan, "No deterministic fiber is found with a minimum FA of 0.1 to 0.3"),
    ],
)
def test_the_sentence_names_what_a_slight_change_does(distance, words):
    assert words in distance_sentence(maps_of(distance), Settings())


@given(st.lists(st.just(np.nan) | st.just(0.0) | st.floats(0.1, 60), min_size=len(FA), max_size=len(FA)))
def test_every_threshold_lies_in_one_line_that_holds_its_distance(values):
    by_fa = dict(zip(FA, values, strict=True))
    lines = distance_lines(maps_of(lambda fa, angle: by_fa[fa] if angle == 45 else 70), Settings())
    covered = []
    assert f"{np.nanmin([*values, 70]):.1f}".removesuffix(".0") in lines[-1].split(",")[0]
    for line in takewhile(lambda line: line.startswith(" "), lines[1:]):
        thresholds, distances = (part.removesuffix(" mm").split(" to ") for part in line.split(": "))
        for fa in FA[(float(thresholds[0]) <= FA) & (float(thresholds[-1]) >= FA)]:
            covered.append(fa)
            if distances == ["no fibers"]:
                assert np.isnan(by_fa[fa])
            else:
                assert float(distances[0]) <= round(by_fa[fa], 1) <= float(distances[-1])
                assert (by_fa[fa] == 0) == (distances[0] == "0")
    assert covered == list(FA)
