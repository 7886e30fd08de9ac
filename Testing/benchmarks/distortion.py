"""How large distortion is, and how well a reversed scan or the anatomy corrects it.

From Testing: python -m benchmarks.distortion [--unpile PROGRAM] [--keep FOLDER] [PART ...]

The parts are pairs, size and anatomy. The folder keeps the figures, and unpile's results for the next run.
"""

import argparse
import resource
import subprocess
import tempfile
import time
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy import ndimage

from dti_uncertainty import api
from dti_uncertainty.core.correction.distortion import distorted, simulated_field, undistorted
from dti_uncertainty.core.correction.resampling import Resampler
from dti_uncertainty.core.registration.images import levelled, moved, resampled, rigid_matrix
from dti_uncertainty.formats.volumes import read_volume, write_volume
from dti_uncertainty.model.geometry.grid import Volume
from dti_uncertainty.model.geometry.region import Sphere
from dti_uncertainty.model.scans.anatomy import Anatomy
from dti_uncertainty.model.scans.correction import Correction
from dti_uncertainty.workflows.preparation.distortion import remaining_distortion_mm
from dti_uncertainty.workflows.registration import check_alignment
from support.anatomies import ball, fitted
from support.distortions import about_median, estimate, mismatch, without_header

from .timing import DATA

PAIRS = {"siemens-distorted": "{}", "uih-ap-pa": "{}", "canon-12dir": "axial_{}_ortho"}
READOUT_S = {"siemens-distorted": 0.0476, "uih-ap-pa": 0.021}
UNPILE_SETTINGS = "--threads 1 --pe-dir j- --levels 24,12,6 --iters 20 --blip-pose --blip-gain"
POLE_MM = 20


@cache
def pair(name):
    """The two fitted scans, the distortion of each as the other shows it, and the CPU seconds for one."""
    paths = [DATA / name / f"{PAIRS[name].format(side)}.nii.gz" for side in ("ap", "pa")]
    table = next((DATA / name).glob("*.corrected.bvec"), None)
    ap, pa = without_header(api.read_dwi(paths[0], bvec=table)), without_header(api.read_dwi(paths[1]))
    start = time.process_time()
    fields = [estimate(one, reverse=other).distortion for one, other in ((ap, pa), (pa, ap))]
    seconds = (time.process_time() - start) / 2
    return (fitted(ap), fitted(pa)), fields, seconds


def mean_weighted(scan, distortion):
    resampler = Resampler(scan.dwi, Correction(None, distortion))
    return np.mean([resampler.image(volume) for volume in np.flatnonzero(~scan.dwi.is_baseline)], axis=0)


def corrected_brain(scan, distortion):
    """The corrected baseline, and its brain."""
    grid, axis = scan.baseline.grid, distortion.axis
    image = Resampler(scan.dwi, Correction(None, distortion)).image(0)
    places = np.indices(grid.shape, float)
    places[axis] += distortion.shift_mm.data / grid.spacing[axis]
    mask = ndimage.map_coordinates(scan.fit.mask.data.astype(float), places, order=1) > 0.5
    return Volume(image, grid), without_scalp(ndimage.binary_erosion(mask), Volume(image, grid))


def unpile_field(program, name, scans, folder):
    """unpile's shift of the first scan in mm, and its CPU seconds."""
    out = folder / f"unpile-{name}"
    if not (out / "seconds").exists():
        mask = Volume((scans[0].fit.mask.data | scans[1].fit.mask.data).astype(np.uint8), scans[0].dwi.grid)
        command = [program, "fit", *UNPILE_SETTINGS.split(), "--total-readout-time", READOUT_S[name]]
        for flag, image in (("epi", scans[0].baseline), ("reverse-epi", scans[1].baseline), ("mask", mask)):
            write_volume(image, path := folder / f"{name}-{flag}.nii")
            command += [f"--{flag}", path]
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        subprocess.run(list(map(str, [*command, "--out", out])), check=True, capture_output=True)
        (out / "seconds").write_text(str(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before))
    return read_volume(out / "disp_pe_mm.nii.gz").data, float((out / "seconds").read_text())


def pairs(options):
    """The fields are fitted to the baselines, so the weighted images are a fair test."""
    for name in PAIRS:
        scans, fields, seconds = pair(name)
        mask = scans[0].fit.mask.data & scans[1].fit.mask.data
        before, after = ([*map(mean_weighted, scans, used)] for used in ([None, None], fields))
        print(
            f"{name}: 1 - correlation of the mean weighted images {mismatch(*before, mask):.3f}, and "
            f"{mismatch(*after, mask):.3f} once corrected, in {seconds:.1f} CPU s"
        )
        own = fields[0].shift_mm
        images = dict(zip(("AP", "PA", "AP corrected", "PA corrected"), before + after, strict=True))
        draw(images | {"mm": own.data}, mask, options.keep / f"{name}.png")
        if options.unpile and name in READOUT_S:
            shift, cpu = unpile_field(options.unpile, name, scans, options.keep)
            shift = shift * np.sign(np.corrcoef(shift[mask], own.data[mask])[0, 1])  # a matter of convention
            peers = [replace(fields[0], shift_mm=Volume(sign * shift, own.grid)) for sign in (1, -1)]
            brain = corrected_brain(scans[0], fields[0])[1]
            apart = np.abs(shift - own.data)
            print(
                f"  unpile: {mismatch(*map(mean_weighted, scans, peers), mask):.3f} in {cpu:.0f} CPU s. "
                f"The fields differ by a median {np.median(apart[brain]):.2f} mm, by under the stated "
                f"error in {(apart < fields[0].error_mm.data)[brain].mean():.0%} of the brain."
            )


def size(_):
    scans, fields, _ = pair("siemens-distorted")
    corrected, brain = corrected_brain(scans[0], fields[0])
    parts, shift = regions(brain, corrected.grid), fields[0].shift_mm.data
    describe("Measured, about its median", shift - np.median(shift[brain]), parts)
    describe("Stated error", fields[0].error_mm.data, parts)
    planted(scans[0].dwi, corrected, parts)
    alignment(scans[0], corrected, shift - np.median(shift[brain]), brain)


def planted(scan, image, parts):
    """Bumps of 8 mm in the corrected baseline, and noise. The head turns by 3° between the two."""
    grid, brain, random = image.grid, parts["brain"], np.random.default_rng(0)
    field = Volume(simulated_field(Volume(brain, grid), 8, 0), grid)
    motion = rigid_matrix((1.5, 0, 1), (2, -1, 2), grid.centres()[brain].mean(axis=0))
    turned = [resampled(moved(volume, motion), grid, 3) for volume in (image, field)]
    noise = 0.04 * np.median(image.data[brain])
    first, second = (
        np.abs(distorted(data, mm / grid.spacing[1], 1) + random.normal(0, noise, grid.shape))
        for data, mm in ((image.data, field.data), (turned[0], -turned[1]))
    )
    signal = np.concatenate([first[..., None], scan.signal[..., 1:]], axis=3)
    distortion = estimate(replace(scan, signal=signal), reverse=Volume(second, grid)).distortion
    error = distortion.shift_mm.data - field.data
    describe("Planted", field.data, parts)
    describe("Error", error, parts)
    print(f"Within the stated error: {(np.abs(error) < distortion.error_mm.data)[brain].mean():.1%}")


def anatomy(options):
    """The reversed pairs' fields are the truth. The Philips scan was unwarped by the scanner."""
    for name in READOUT_S:
        t1 = api.read_anatomy(DATA / name / "t1.nii.gz")
        for side, scan, truth in zip(("ap", "pa"), *pair(name)[:2], strict=True):
            start = time.process_time()
            warp = estimate(scan.dwi, "anatomy", anatomy=t1).distortion
            seconds, brain = time.process_time() - start, corrected_brain(scan, truth)[1]
            true, own = truth.shift_mm.data, warp.shift_mm.data
            before, after = about_median(true[brain]), about_median((own - true)[brain])
            print(
                f"{name}/{side}: axis {warp.axis}, mean {before.mean():.2f} to {after.mean():.2f} mm, 95th "
                f"percentile {np.percentile(before, 95):.1f} to {np.percentile(after, 95):.1f} mm, within "
                f"its error {(after < warp.error_mm.data[brain]).mean():.0%}, {seconds:.1f} CPU s"
            )
            raw, step = scan.baseline.data, scan.dwi.grid.spacing[1]
            images = {"as scanned": raw, "by the anatomy": undistorted(raw, own / step, 1)}
            images |= {"by the pair": undistorted(raw, true / step, 1), "mm": own}
            draw(images, brain, options.keep / f"{name}-{side}-anatomy.png")
    masked_tumors()
    scan = fitted(api.read_dwi(DATA / "philips-t1-dwi/dwi.nii.gz"))
    t1 = api.read_anatomy(DATA / "philips-t1-dwi/t1.nii.gz")
    warp = estimate(scan.dwi, "anatomy", anatomy=t1).distortion
    describe("philips-t1-dwi moves", warp.shift_mm.data, {"brain": scan.fit.mask.data})


def masked_tumors():
    """The error at the surface of a masked ball: low frontal, low temporal, high, and deep at the back."""
    (scan, _), (truth, _), _ = pair("siemens-distorted")
    grid, brain = scan.dwi.grid, corrected_brain(scan, truth)[1]
    t1 = api.read_anatomy(DATA / "siemens-distorted/t1.nii.gz")
    for centre in grid.to_ras([(36, 48, 16), (20, 38, 8), (26, 36, 28), (46, 22, 20)]):
        warp = estimate(scan.dwi, "anatomy", anatomy=t1, tumor=Sphere(tuple(centre), 18)).distortion
        error = warp.shift_mm.data - truth.shift_mm.data
        surface = brain & (np.abs(np.linalg.norm(grid.centres() - centre, axis=-1) - 18) < 3)
        left = np.percentile(np.abs(error - np.median(error[brain]))[surface], 95)
        stated = remaining_distortion_mm(warp, grid.centres()[surface], None)
        print(f"Ball at {centre.round()}: 95th percentile of the error {left:.1f} mm, stated {stated:.1f} mm")


def without_scalp(mask, image):
    """The product's mask errs on the wide side. Bone and air are far darker than what lies near them."""
    bright = mask & (levelled(image, Volume(mask, image.grid), 10).data > 0.6)
    labels = ndimage.label(ndimage.binary_opening(bright, iterations=2))[0]
    return ndimage.binary_fill_holes(labels == np.bincount(labels[labels > 0]).argmax())


def regions(brain, grid):
    """The poles are the foremost 20 mm of the brain, and of its low, lateral parts."""
    points = grid.centres()
    low, high = np.percentile(points[brain], [0.2, 99.8], axis=0)
    x, y, z = np.moveaxis((points - low) / (high - low), -1, 0)
    parts = {"brain": brain, "frontal poles": brain & (points[..., 1] > high[1] - POLE_MM)}
    lobes = brain & (np.abs(x - 0.5) > 0.17) & (z < 0.27) & (y > 0.5)
    parts["temporal poles"] = lobes & (points[..., 1] > np.percentile(points[lobes, 1], 99) - POLE_MM)
    return parts


def describe(title, millimetres, parts):
    figures = (
        "{} {:.2f} / {:.2f}".format(n, *np.percentile(np.abs(millimetres[p]), [50, 95]))
        for n, p in parts.items()
    )
    print(f"{title}, median / 95th percentile in mm: {', '.join(figures)}")


def alignment(scan, corrected, millimetres, brain):
    """With the corrected baseline as the anatomy, beside balls all over the brain."""
    grid, rows = corrected.grid, []
    places = grid.to_ras(np.argwhere(ndimage.binary_erosion(brain, iterations=3)))
    for centre in np.random.default_rng(0).choice(places, 60):
        offset, notices = check_alignment(scan.baseline, scan.fit.mask, Anatomy(corrected), ball(centre))
        near = brain & (np.linalg.norm(grid.centres() - centre, axis=-1) < 25)
        rows.append(
            (np.median(np.abs(millimetres[near])), np.nan if offset is None else offset, len(notices))
        )
    local, offsets, warned = np.array(rows).T
    for low, high in ((0, 1.5), (1.5, 3), (3, 99)):
        if (chosen := (low <= local) & (local < high)).any():
            print(
                f"{chosen.sum()} places at {low} to {high} mm (median {np.median(local[chosen]):.1f}): "
                f"check_alignment gives a median {np.nanmedian(offsets[chosen]):.1f} mm, warns at "
                f"{warned[chosen].sum():.0f}, of which unchecked {np.isnan(offsets[chosen]).sum()}"
            )


def draw(images, brain, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(15, 9), layout="constrained")
    i, _, k = np.percentile(np.argwhere(brain), [15, 40], axis=0).astype(int).T
    cuts = np.s_[i[0]], np.s_[:, :, k[0]], np.s_[:, :, k[1]]
    for row, cut in zip(figure.subplots(len(cuts), len(images)), cuts, strict=True):
        for axes, (title, image) in zip(row, images.items(), strict=True):
            style = {"cmap": "gray", "clim": (0, np.percentile(image[brain], 99))}
            style = {"cmap": "RdBu", "clim": (-10, 10)} if title == "mm" else style
            axes.imshow(image[cut].T, origin="lower", **style)
            axes.set_title(title)
    figure.savefig(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", default=["pairs", "size", "anatomy"])
    parser.add_argument("--unpile")
    parser.add_argument("--keep", type=Path)
    chosen = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        chosen.keep = chosen.keep or Path(scratch)
        for part in chosen.parts:
            {"pairs": pairs, "size": size, "anatomy": anatomy}[part](chosen)
