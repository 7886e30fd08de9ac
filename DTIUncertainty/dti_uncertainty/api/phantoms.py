"""Generated scans whose truth is known, and the accuracy of fibers tracked on them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..formats.accuracy_files import write_accuracy
from ..formats.fibers import read_fibers
from ..formats.phantom_inputs import read_backbone, read_scheme, read_streamline_files, read_tissue_map
from ..formats.phantom_truth import read_truth
from ..formats.result_folders import ACCURACY, PHANTOM, claimed, staged_result
from ..model.errors import InputError
from ..model.geometry.bundle import Bundle
from ..model.geometry.grid import Volume
from ..model.progress import Progress, silent
from ..model.scans.patient import Patient
from ..model.scans.phantom import Accuracy, AnatomicalScan, Phantom, PhantomSettings, TissueMaps, Truth
from ..workflows import accuracy as _accuracy
from ..workflows import phantom as _phantom
from ..workflows import phantom_files


def phantom(
    settings: PhantomSettings | None = None,
    *,
    backbones: Sequence[ArrayLike | str | Path] = (),
    tissue_maps: Sequence[Volume | str | Path] = (),
    scheme: tuple[np.ndarray, np.ndarray] | str | Path | None = None,
    streamlines: Sequence[str | Path] | str | Path = (),
    patient: Patient | None = None,
    progress: Progress = silent,
) -> Phantom:
    """Generate a scan with its tumor, tracts and truth.

    ``backbones``, each (n, 3) RAS control points or a file of them, replace the preset. ``tissue_maps`` of
    white matter, grey matter and fluid replace the surroundings. ``scheme``, b-values with (n, 3) RAS unit
    directions or a file of x y z b lines, replaces the single shell.

    ``streamlines``, fiber files in the ICBM152 2009a template or folders of them, give a whole head instead.
    ``patient`` then sets its warp and its tumor's place and volume.
    """
    table = read_scheme(scheme) if isinstance(scheme, str | Path) else scheme
    if streamlines:
        if len(backbones) or tissue_maps:
            raise InputError("Streamlines replace backbones and tissue maps. Give one or the other.")
        bundles = read_streamline_files([streamlines] if isinstance(streamlines, str | Path) else streamlines)
        return _phantom.patient_phantom(
            settings or PhantomSettings(), patient or Patient(), bundles, table, progress
        )
    if patient:
        raise InputError("A virtual patient needs streamlines (--streamlines) in the template.")
    if len(tissue_maps) not in (0, 3):
        raise InputError("Give three tissue maps: white matter, grey matter and fluid.")
    maps = [given if isinstance(given, Volume) else read_tissue_map(given) for given in tissue_maps]
    return _phantom.phantom(
        settings or PhantomSettings(),
        [read_backbone(given) if isinstance(given, str | Path) else given for given in backbones],
        TissueMaps(*maps) if maps else None,
        table,
        progress,
    )


def save_phantom(made: Phantom, folder: str | Path, *, anatomy: AnatomicalScan | None = None) -> None:
    """Write the scan, tumor, protocol, truth and bundle shares, all or none, in place of an earlier one's.

    With ``anatomy``, also a generated T1 or FLAIR, as NIfTI and DICOM, and the tumor in its space.
    """
    with claimed(folder, PHANTOM):
        phantom_files.save_phantom(made, Path(folder), anatomy)


def accuracy(
    fibers: Bundle | str | Path,
    truth: Truth | str | Path,
    *,
    bundle: str | None = None,
    seed_at: float | None = None,
    space: str | None = None,
) -> Accuracy:
    """How closely fibers from any tool follow the named bundle, or the first.

    ``seed_at`` is where they started, as a share of its length: by default at its own seed region.
    ``space``, RAS or LPS, is for a fiber file that does not state its own.
    """
    known = truth if isinstance(truth, Truth) else read_truth(truth)
    tracked = fibers if isinstance(fibers, Bundle) else read_fibers(fibers, space)[0]
    return _accuracy.accuracy(tracked, known, bundle, seed_at)


def save_accuracy(result: Accuracy, folder: str | Path) -> None:
    """Write accuracy.json and accuracy.csv, both or neither."""
    with staged_result(folder, ACCURACY) as staging:
        write_accuracy(result, staging)
