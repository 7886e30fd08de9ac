"""Asks on a terminal which DICOM series is meant, before any work begins."""

import sys
from collections.abc import Callable
from pathlib import Path

import click

from .console import asking_for_series


def chosen_series(diffusion: bool) -> Callable[[click.Context, click.Parameter, Path | None], Path | None]:
    """Return a parameter callback that turns a folder of several series into FOLDER:NUMBER."""

    def named(path: Path) -> Path:
        from ..formats.dicom_series import find_series

        find_series(path, diffusion=diffusion)
        return path

    def choose(context: click.Context, parameter: click.Parameter, path: Path | None) -> Path | None:
        asks = path is not None and sys.stdin is not None and sys.stdin.isatty() and path.is_dir()
        return asking_for_series(named, path) if path and asks else path

    return choose
