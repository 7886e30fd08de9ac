"""The second process that compiles a first plan's late kernels."""

import threading

import pytest

from dti_uncertainty.core.boundary import optimal_surface
from dti_uncertainty.core.proximity import nearest, search
from dti_uncertainty.core.sensitivity import features
from dti_uncertainty.model.tracking.settings import Settings
from dti_uncertainty.workflows import rehearsal


def test_the_rehearsal_reaches_the_late_kernels(monkeypatch):
    reached = set()
    callers = {"cut_network": optimal_surface, "measure_row": features, "measure_nearest": nearest}
    for name, module in callers.items():
        kernel = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, name=name, run=kernel: reached.add(name) or run(*a))
    rehearsal.rehearse(Settings(realizations=2, threads=1))
    assert reached == set(callers)


@pytest.mark.parametrize(("threads", "is_cached", "starts"), [(2, False, 1), (1, False, 0), (2, True, 0)])
def test_only_a_first_run_with_a_free_core_rehearses(monkeypatch, tmp_path, threads, is_cached, starts):
    calls, closed = [], threading.Event()
    if is_cached:
        (tmp_path / "kernel.nbi").touch()
    monkeypatch.setattr(search.measure_nearest._cache, "_cache_path", str(tmp_path))
    monkeypatch.setattr(rehearsal.Processes, "run", lambda _, call: calls.append(closed.wait(60)))
    monkeypatch.setattr(rehearsal.Processes, "close", lambda _: closed.set())
    with rehearsal.rehearsing(Settings(threads=threads)):
        assert not calls
    assert calls == [True] * starts
