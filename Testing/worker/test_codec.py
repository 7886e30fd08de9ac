import dataclasses
import io
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dti_uncertainty.model.errors import InputError
from dti_uncertainty.model.tracking.settings import Settings
from dti_uncertainty.worker.codec import decode, encode, model_classes, write_frame
from support.plans import synthetic_plan

PLAIN = (
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text() | st.just(Path("a/é"))
)
KEYS = st.sampled_from(["array", "model", "dict", "é"])


@given(st.recursive(PLAIN, lambda s: st.lists(s) | st.tuples(s, s) | st.dictionaries(KEYS, s)))
def test_plain_values_return(value):
    assert decode(encode(value)) == value


def test_a_plan_returns_whole():
    plan = synthetic_plan()
    back = decode(encode(plan))
    assert back.settings == plan.settings
    assert back.tracts[0].distance_mm == plan.tracts[0].distance_mm
    np.testing.assert_array_equal(back.tracts[0].fibers.points, plan.tracts[0].fibers.points)
    np.testing.assert_array_equal(back.scan.fa.grid.affine, plan.scan.fa.grid.affine)


def test_arrays_keep_type_and_values_in_any_layout():
    array = np.arange(24, dtype=np.int16).reshape(2, 3, 4)
    for view in (array, array.T, array[::-1, :, ::2]):
        np.testing.assert_array_equal(decode(encode(view)), view, strict=True)


def framed(value, version=1):
    stream = io.BytesIO()
    write_frame(stream, json.dumps({"format": version, "arrays": 0, "value": value}).encode())
    return stream.getvalue()


@pytest.mark.parametrize("name", ["Settings", "settings.Settings", "moved.Settings"])
def test_a_class_is_stored_and_found_without_its_file(name):
    assert decode(framed({"model": name, "fields": {}})) == Settings()
    assert b'"model": "Settings"' in encode(Settings())


def test_classes_of_one_name_can_be_told_apart():
    for a, b in itertools.permutations(model_classes(), 2):
        fields = [{field.name for field in dataclasses.fields(kind)} for kind in (a, b)]
        assert a.__name__ != b.__name__ or not fields[0] <= fields[1], (a, b)


def test_missing_fields_take_their_defaults():
    assert decode(framed({"model": "settings.Settings", "fields": {"step": 0.5}})) == Settings(step=0.5)


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"junk" * 9,
        encode(np.ones(99))[:-5],
        framed(1, 3),
        framed({"model": "settings.setting", "fields": {}}),
    ],
    ids=["empty", "junk", "truncated", "later", "not-a-dataclass"],
)
def test_damaged_or_later_data_is_refused(data):
    with pytest.raises(InputError):
        decode(data)


def test_an_array_in_two_places_is_stored_once():
    array = np.arange(10_000.0)
    data = encode([array, {"again": array}, array[::-2]])
    first, second, third = decode(data)
    assert first is second["again"] and np.array_equal(first, array) and np.array_equal(third, array[::-2])
    assert len(data) < 1.6 * array.nbytes
