"""Writing a plan's scene beside its report. This module imports quickly, so that it can start first."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path

from ..model.errors import Notice
from ..model.plans.results import Plan
from ..model.progress import Progress
from ..scene import mrb, mrb_process
from ..scene.mrb_process import SceneProcess

_prepared: ContextVar[list[SceneProcess]] = ContextVar("prepared")
_first_scene = threading.Lock()


@contextmanager
def preparing_to_save(threads: int = 0) -> Iterator[None]:
    """Load Slicer on another core while the block computes a plan, for the block's ``save_plan``."""
    process = _scene_process(threads)
    token = _prepared.set([process] if process else [])
    try:
        yield
    finally:
        _prepared.reset(token)
        if process:
            process.close()


def write_plan(result: Plan, folder: Path, progress: Progress) -> Plan:
    """Write every file. Returns the plan as it was written; nothing is still at work when this ends."""
    from ..formats.memory import give_back_memory
    from ..formats.result_folders import record_checksums
    from ..workflows import outputs

    give_back_memory()  # for the process that writes the scene
    scene, prepared = folder / "scene.mrb", _prepared.get([])
    process = prepared.pop() if prepared else _scene_process(result.settings.threads)
    try:
        if process:
            process.begin(result, scene)
        elif mrb.available():
            progress(mrb_process.STAGE, 0, 0)
            mrb.write_scene(result, scene)
        else:
            notice = Notice("scene-skipped", "scene.mrb was not written: slicer-core is not installed here.")
            result = replace(result, warnings=(*result.warnings, notice))
        progress("Writing the report", 0, 0)
        files = outputs.write_contents(result, folder)
        if process and not process.succeeded(progress):
            mrb.remove_drafts(folder)
            mrb.write_scene(result, scene)
    finally:
        if process:
            process.close()
    outputs.write_index(result, folder, files)
    record_checksums(folder)
    return result


def _scene_process(threads: int) -> SceneProcess | None:
    """Start a process that writes the scene, or return None where that would save no time.

    Only a program's first scene gets one: a program that writes many is better off loading Slicer once.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if threads == 1 or cores == 1 or "slicer" in sys.modules:
        return None
    if mrb.available() and mrb_process.can_start() and _first_scene.acquire(blocking=False):
        with suppress(OSError):
            return SceneProcess()
    return None
