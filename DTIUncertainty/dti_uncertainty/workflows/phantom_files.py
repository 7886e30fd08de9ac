"""The files of a phantom."""

from pathlib import Path

from ..core.phantom.tumor import tumor_mask
from ..formats.atomic import staged_folder
from ..formats.phantom_truth import write_truth
from ..formats.protocol_writer import write_protocol
from ..formats.scan_writer import write_dwi
from ..formats.volumes import write_volume
from ..model.errors import InputError
from ..model.phantom import Phantom, PhantomTumor
from ..model.region import Mask
from ..model.settings import Settings


def tumor_voxels(tumor: PhantomTumor) -> Mask:
    """So fine that distances to it match the truth."""
    return tumor_mask(tumor, max(0.2, tumor.radius_mm / 80))


def save_phantom(made: Phantom, folder: Path) -> None:
    """All or none, in place of an earlier phantom, and never of another scan."""
    holds_phantom = (folder / "truth.json").is_file()
    if (folder / "dwi.nii.gz").exists() and not holds_phantom:
        raise InputError(f"{folder} holds a scan that is not a phantom. Choose another folder.")
    earlier = ["tumor.nii.gz", *(path.name for path in folder.glob("true-bundle-*.nii.gz"))]
    with staged_folder(folder, earlier if holds_phantom else ()) as staging:
        write_dwi(made.dwi, staging / "dwi.nii.gz")
        if tumor := made.truth.tumor:
            write_volume(tumor_voxels(tumor).volume, staging / "tumor.nii.gz")
        write_protocol(made.tracts, Settings(), staging / "protocol.json")
        write_truth(made.truth, staging / "truth.json")
        for n, shares in enumerate(made.shares.values(), 1):
            write_volume(shares, staging / f"true-bundle-{n}.nii.gz")
