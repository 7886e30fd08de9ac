"""The jobs of the bundle analysis' comparison."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ...formats.protocol import read_protocol
from ...measure.moving import moved
from ...model.geometry.region import Region
from ...model.plans.variants import VariantComparison
from ...model.progress import Progress
from ...model.scans.dwi import DWI
from ...model.tracking.settings import Settings
from ...model.tracts.named import AnyTract
from ...workflows.compare import compare as compare_variants
from ...workflows.compare_files import save_comparison
from . import job, load_source


@job
def compare(
    progress: Progress,
    scans: Mapping[str, DWI | Path],
    protocol: tuple[Sequence[AnyTract], Settings] | Path,
    methods: Sequence[str],
    voxel_sizes: Sequence[float],
    tumor: Region | None,
    register: bool,
    placed: np.ndarray | None = None,
) -> VariantComparison:
    """Return what the command line's ``compare`` computes.

    ``placed`` is the transform that the first scan lies under. A protocol file's regions follow it.
    """
    if isinstance(protocol, Path):
        progress("Reading the protocol", 0, 0)
        read = read_protocol(protocol)
        is_moved = placed is not None and not np.array_equal(placed, np.eye(4))
        tracts = [moved(tract, np.asarray(placed)) if is_moved else tract for tract in read.tracts]
        protocol = tracts, Settings.from_dict(read.settings)
    sources = {}
    for number, (name, scan) in enumerate(scans.items()):
        progress(f"Reading {name}", number, len(scans))
        sources[name] = load_source(scan)
    return compare_variants(
        sources,
        *protocol,
        methods=methods,
        voxel_sizes=voxel_sizes,
        tumor=tumor,
        register=register,
        progress=progress,
    )


@job
def save(progress: Progress, result: VariantComparison, folder: Path) -> Path:
    """Write the command line's files."""
    progress("Writing the files", 0, 0)
    save_comparison(result, folder)
    return folder
