"""The one sequence of steps by which every workflow prepares a scan.

A new step is a file in this folder with one ``@step`` function, and its place in ``STEPS``.
"""

from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, cast
from uuid import uuid4

import numpy as np

from ...core.diffusion.scheme import check_bootstrap, tensor_scheme
from ...core.diffusion.shell import odf_shell
from ...core.threads import Runner
from ...model.errors import InputError, Notice
from ...model.files.fingerprint import content_fingerprint
from ...model.progress import Progress, silent
from ...model.scans.anatomy import Registration
from ...model.scans.dwi import DWI
from ...model.scans.quality import ScanCheck
from ...model.tracking.settings import Settings
from ..keeping import Kept, Store, shared_store
from .check import check_signal
from .correction import (
    decide_on_correction,
    find_motion,
    follow_with_mask,
    gather_correction,
    keep_if_resampling,
    offer_to_check,
    offer_to_correction,
    resample,
)
from .distortion import find_distortion, warp_to_anatomy, withdraw_offer
from .dropouts import check_for_plan, leave_out_dropouts
from .fit import fit_brain
from .fitted import FittedScan
from .mask import find_brain
from .read import path_fingerprint, read
from .register import register_to_anatomy
from .repair import repair_table
from .step import ScanInputs, Source, Step

__all__ = ["STEPS", "FittedScan", "PreparedScan", "ScanInputs", "Source"]

STEPS: tuple[Step, ...] = (
    read,
    repair_table,
    decide_on_correction,
    offer_to_correction,
    find_motion,
    find_distortion,
    warp_to_anatomy,
    gather_correction,
    keep_if_resampling,
    resample,
    withdraw_offer,
    follow_with_mask,
    find_brain,
    fit_brain,
    offer_to_check,
    find_motion,
    check_signal,
    leave_out_dropouts,
    register_to_anatomy,
)

_INPUT_NAMES = {entry.name for entry in fields(ScanInputs)}


@dataclass(frozen=True, eq=False)
class PreparedScan:
    """One job's scan. Each step runs when its result is first needed, and in the scan's own space.

    Within ``keeping_in``, a step whose result an earlier job has made does not run again.
    """

    inputs: ScanInputs
    settings: Settings
    runner: Runner
    _shared: Store | None = field(default_factory=shared_store)
    _own: Store = field(default_factory=Store)  # what this job has used, which no other job can push out
    _fingerprints: dict[int, Kept] = field(default_factory=dict)  # of the inputs, by their identity

    @classmethod
    def of(
        cls, source: Source | Path, settings: Settings, progress: Progress = silent, **inputs: Any
    ) -> "PreparedScan":
        """Return a scan to be fitted as the settings' method needs, with further ``ScanInputs``."""
        inputs.setdefault("for_bootstrap", settings.tracking_method.needs_residuals)
        return cls(ScanInputs(source, **inputs), settings, Runner(settings.threads, progress))

    def with_inputs(self, **inputs: Any) -> "PreparedScan":
        """Return the scan with other inputs. The steps that do not depend on them are not repeated."""
        return replace(self, inputs=replace(self.inputs, **inputs))

    def with_settings(self, settings: Settings, progress: Progress) -> "PreparedScan":
        """Return the scan for other settings. The steps that do not depend on them are not repeated."""
        scan = self.with_inputs(for_bootstrap=settings.tracking_method.needs_residuals)
        return replace(scan, settings=settings, runner=Runner(settings.threads, progress))

    def result(self, name: str) -> Any:
        """Return the result of the last step that makes ``name``, in the scan's own space."""
        return self._resolve(name, len(STEPS)).value

    def source(self) -> Source:
        """Return the scan or its tensors as they are fitted, in their own space."""
        return cast(Source, self.result("source"))

    def as_acquired(self) -> Source:
        """Return the scan before any correction, in its own space."""
        return cast(Source, self._resolve("source", STEPS.index(find_motion)).value)

    def fitted(self) -> FittedScan:
        """Return the fitted scan where it is placed, whether or not the settings' method can use it."""
        return self._placed("fitted", ())

    def for_tracking(self) -> FittedScan:
        """Return the fitted scan where it is placed, or refuse it if the settings' method cannot use it."""
        return self._placed("fitted", self._method_warnings())

    def for_plan(self) -> tuple[FittedScan, ScanCheck | None]:
        """Return what ``for_tracking`` does, but fitted without its dropped slices, and the scan's check."""
        scan, check = self._placed("fitted_for_plan", self._method_warnings()), self.result("check")
        return scan, check and check_for_plan(scan, check, self.settings)

    def registration(self) -> Registration:
        """Return the transform from where the scan is placed into the anatomy. A user's mask has no say."""
        return cast(Registration, self.with_inputs(mask=None).result("registration"))

    def _method_warnings(self) -> tuple[Notice, ...]:
        source, method = self.as_acquired(), self.settings.tracking_method
        if not isinstance(source, DWI):
            if method.needs_signal:
                raise InputError(
                    f"The method {method.name} needs the measured signal, which a tensor volume lacks. "
                    "Give the diffusion scan, or use the method deterministic."
                )
            return ()
        if method.follows_peaks:
            return odf_shell(source)[1]
        return check_bootstrap(tensor_scheme(source), source.name) if method.needs_residuals else ()

    def _placed(self, name: str, warnings: tuple[Notice, ...]) -> FittedScan:
        kept, matrix = self._resolve(name, len(STEPS)), self.inputs.placed
        if matrix is not None and not np.array_equal(matrix, np.eye(4)):
            kept = self._run(FittedScan.moved, {"self": kept, "matrix": self._input("placed")})
        scan: FittedScan = replace(kept.value, notices=kept.value.notices + warnings, runner=self.runner)
        return scan.kept_in(self._shared, kept.fingerprint)

    def _resolve(self, name: str, before: int) -> Kept:
        """Return what ``name`` stands for after the first ``before`` steps."""
        for number in reversed(range(before)):
            if (step := STEPS[number]).makes == name:
                arguments = {key: self._resolve(key, number) for key in step.parameters if key != "runner"}
                runner = {"runner": self.runner} if "runner" in step.parameters else {}
                return self._run(step.function, arguments, **runner)
        if name in _INPUT_NAMES:
            return self._input(name)
        value = getattr(self.settings, name)
        return Kept(value, content_fingerprint(value))

    def _run(self, function: Any, arguments: dict[str, Kept], **unkept: Runner) -> Kept:
        """Return the function's result for these arguments, which is made only if it is not kept."""
        fingerprints = [argument.fingerprint for argument in arguments.values()]
        key = content_fingerprint((function.__module__, function.__qualname__, fingerprints))

        def make() -> Kept:
            value = function(**{name: argument.value for name, argument in arguments.items()}, **unkept)
            if value is None:  # nothing is the same, whatever it was made from
                return Kept(None, content_fingerprint(None))
            unchanged = (argument for argument in arguments.values() if argument.value is value)
            return next(unchanged, Kept(value, key))

        shared, progress = self._shared, self.runner.progress
        return self._own.get_or_make(
            key, lambda: shared.get_or_make(key, make, progress) if shared else make()
        )

    def _input(self, name: str) -> Kept:
        value = getattr(self.inputs, name)
        if id(value) not in self._fingerprints:
            if isinstance(value, Path):
                fingerprint = path_fingerprint(value)
            elif self._shared:
                fingerprint = self._shared.fingerprint_of(value)
            else:  # No other job will ask, so a large scan need not be read through.
                fingerprint = None if name == "source" else content_fingerprint(value)
            self._fingerprints[id(value)] = Kept(value, fingerprint or uuid4().hex)
        return self._fingerprints[id(value)]
