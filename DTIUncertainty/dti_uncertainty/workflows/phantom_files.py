"""The files of a phantom."""

import json
from dataclasses import asdict
from pathlib import Path

from ..core.phantom.anatomy import anatomical_image
from ..core.phantom.tumor import tumor_mask
from ..core.registration.images import moved
from ..formats.atomic import staged_folder
from ..formats.phantom_truth import write_truth
from ..formats.protocol_writer import write_protocol
from ..formats.scan_writer import write_dwi
from ..formats.volumes import write_volume
from ..model.errors import InputError
from ..model.geometry.region import Mask
from ..model.scans.phantom import AnatomicalScan, Phantom, PhantomTumor
from ..model.tracking.settings import Settings

_ANATOMY_FILES = ("anatomy.nii.gz", "anatomy-tumor.nii.gz", "anatomy-truth.json", "anatomy-dicom/*")
_ANATOMY_FORMAT = 1


def tumor_voxels(tumor: PhantomTumor) -> Mask:
    """So fine that distances to it match the truth."""
    return tumor_mask(tumor, max(0.2, tumor.radius_mm / 80))


def save_phantom(made: Phantom, folder: Path, anatomy: AnatomicalScan | None = None) -> None:
    """All or none, in place of an earlier phantom, and never of another scan."""
    holds_phantom = (folder / "truth.json").is_file()
    if (folder / "dwi.nii.gz").exists() and not holds_phantom:
        raise InputError(f"{folder} holds a scan that is not a phantom. Choose another folder.")
    bundles = [path.name for kind in ("nii.gz", "tck") for path in folder.glob(f"true-bundle-*.{kind}")]
    earlier = ["tumor.nii.gz", "protocol.json", *bundles]
    present = [str(path.relative_to(folder)) for name in _ANATOMY_FILES for path in folder.glob(name)]
    if (folder / "anatomy-truth.json").is_file():
        earlier += present
    elif anatomy and present:
        raise InputError(f"{folder} holds an anatomy that is not a phantom's. Choose another folder.")
    with staged_folder(folder, earlier if holds_phantom else ()) as staging:
        write_dwi(made.dwi, staging / "dwi.nii.gz")
        if tumor := made.truth.tumor:
            write_volume(tumor_voxels(tumor).volume, staging / "tumor.nii.gz")
        if made.tracts or not made.truth.strands:
            write_protocol(made.tracts, Settings(), staging / "protocol.json")
        write_truth(made.truth, staging / "truth.json")
        for n, shares in enumerate(made.shares.values(), 1):
            write_volume(shares, staging / f"true-bundle-{n}.nii.gz")
        if anatomy:
            _write_anatomy(made, anatomy, staging)


def _write_anatomy(made: Phantom, scan: AnatomicalScan, folder: Path) -> None:
    from ..formats.dicom_writer import write_mr_series

    image = anatomical_image(made.tissues, scan)
    write_volume(image.volume, folder / "anatomy.nii.gz")
    (folder / "anatomy-dicom").mkdir()
    write_mr_series(image.volume, folder / "anatomy-dicom", description=f"Generated {scan.contrast.upper()}")
    if tumor := made.truth.tumor:
        write_volume(moved(tumor_voxels(tumor).volume, image.matrix), folder / "anatomy-tumor.nii.gz")
    truth = {"format": _ANATOMY_FORMAT, "scan_to_anatomy": image.matrix.tolist(), **asdict(scan)}
    (folder / "anatomy-truth.json").write_text(json.dumps(truth, indent=2) + "\n", encoding="utf-8")
