"""The store under a memory limit, threads and cancellation, and the fingerprint of values."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from dti_uncertainty import api
from dti_uncertainty.model.files.fingerprint import content_fingerprint
from dti_uncertainty.workflows.keeping import Kept, Store

MEGABYTE = 2**20


def block(megabytes=1):
    return Kept(np.zeros(megabytes * MEGABYTE, np.uint8), "")


class Cancelled(Exception):
    pass


def test_the_longest_unused_goes_first_and_shared_arrays_count_once():
    store, shared = Store(2.5 * MEGABYTE), block()
    store.put("old", shared)
    store.put("unused", block())
    store.put("view", Kept({"part": (shared.value[:9],)}, ""))
    assert store.get("old") and store.size_bytes < 2.1 * MEGABYTE
    store.put("new", block())
    store.put("too large", block(3))
    assert [key for key in ("old", "unused", "view", "new", "too large") if not store.get(key)] == [
        "unused",
        "too large",
    ]


@pytest.mark.parametrize("first_is_cancelled", [False, True])
def test_a_second_job_waits_for_the_first_and_takes_over_if_that_is_cancelled(first_is_cancelled):
    store, started, waiting = Store(), threading.Event(), threading.Event()

    def slowly():
        started.set()
        assert waiting.wait(60)
        if first_is_cancelled:
            raise Cancelled
        return Kept("first", "")

    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(store.get_or_make, "key", slowly)
        assert started.wait(60)
        second = store.get_or_make("key", lambda: Kept("second", ""), lambda *_: waiting.set())
    assert isinstance(first.exception(), Cancelled) == first_is_cancelled
    assert second.value == store.get("key").value == ("second" if first_is_cancelled else "first")


def test_a_waiting_job_can_be_cancelled_without_harm_to_the_other():
    store, started, go_on = Store(), threading.Event(), threading.Event()

    def cancel(*_):
        raise Cancelled

    with ThreadPoolExecutor(1) as pool:
        pool.submit(store.get_or_make, "key", lambda: started.set() or Kept(go_on.wait(60), ""))
        assert started.wait(60)
        with pytest.raises(Cancelled):
            store.get_or_make("key", block, cancel)
        go_on.set()
    assert store.get("key").value is True


def test_values_that_differ_have_different_fingerprints():
    square = np.arange(4).reshape(2, 2)
    arrays = [square, square.T, square[::-1], square.ravel(), square.view(float), square[:0], np.array(1)]
    regions = [api.Sphere((0, 0, 0), 1), api.Sphere((0, 0, 1e-12), 1), api.Sphere((0, 0, 0), 1, "named")]
    values = [
        *arrays,
        *regions,
        None,
        "None",
        1,
        "1",
        ("a", "b"),
        ("a;b",),
        (("a",), "b"),
        {"a": "b"},
        "\udc80",
    ]
    assert len(set(map(content_fingerprint, values))) == len(values)
    assert content_fingerprint(square.T) == content_fingerprint(square.T.copy(order="K"))
    with pytest.raises(TypeError):
        content_fingerprint(object())
