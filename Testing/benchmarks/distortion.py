"""How far distortion displaces the brain, from two baselines of opposite phase encoding.

From Testing: python -m benchmarks.distortion [FIGURE.png]
"""

import sys
from pathlib import Path

import numpy as np
from scipy import ndimage, optimize

from dti_uncertainty import api
from dti_uncertainty.core.registration.images import levelled, moved, resampled
from dti_uncertainty.model.geometry.grid import Volume
from dti_uncertainty.model.scans.anatomy import Anatomy
from dti_uncertainty.workflows.registration import check_alignment
from dti_uncertainty.workflows.scan import register
from support.anatomies import ball, fitted

from .timing import DATA

PHASE = 1  # the axis j
STIFFNESS = 0.05
POLE_MM = 20


def sampled(image, shift):
    """The values ``shift`` voxels along the phase axis, and their slopes."""
    last = image.shape[PHASE] - 1
    places = np.clip(np.arange(last + 1)[:, None] + shift, 0, last - 1e-6)
    below = places.astype(int)
    low, high = (np.take_along_axis(image, below + n, PHASE) for n in (0, 1))
    return low + (places - below) * (high - low), high - low


def slope(field):
    return ndimage.correlate1d(field, [-0.5, 0, 0.5], PHASE, mode="constant")


def undistorted(image, field):
    return sampled(image, field)[0] * (1 + slope(field))


def distorted(image, field):
    """Each line's signal is moved and conserved, by way of its running sum."""
    borders = np.arange(image.shape[PHASE] + 1) - 0.5
    result = np.empty_like(image)
    for i, k in np.ndindex(image.shape[0], image.shape[2]):
        ends = np.maximum.accumulate(borders + np.interp(borders, borders[1:] - 0.5, field[i, :, k]))
        result[i, :, k] = np.diff(np.interp(borders, ends, np.r_[0, np.cumsum(image[i, :, k])]))
    return result


def half_displacement(first, second, stiffness=STIFFNESS):
    """The smooth field, in voxels, that makes the two alike when one is undone by it and one against it."""

    def cost(values, a, b, weight):
        field = values.reshape(a.shape)
        (a, da), (b, db), stretch = sampled(a, field), sampled(b, -field), slope(field)
        misfit = a * (1 + stretch) - b * (1 - stretch)
        rough = -weight * ndimage.laplace(field, mode="nearest")
        gradient = misfit * (da * (1 + stretch) + db * (1 - stretch)) - slope(misfit * (a + b)) + rough
        return (misfit**2 + field * rough).sum() / 2, gradient.ravel()

    values = np.zeros(first.size)
    for sigma in (4, 2, 1, 0.5):
        pair = [ndimage.gaussian_filter(image, sigma) for image in (first, second)]
        options = {"maxiter": 60, "maxcor": 5}
        values = optimize.minimize(cost, values, (*pair, stiffness), "L-BFGS-B", True, options=options).x
    return values.reshape(first.shape)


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
    found = {"brain": brain, "frontal poles": brain & (points[..., 1] > high[1] - POLE_MM)}
    lobes = brain & (np.abs(x - 0.5) > 0.17) & (z < 0.27) & (y > 0.5)
    found["temporal poles"] = lobes & (points[..., 1] > np.percentile(points[lobes, 1], 99) - POLE_MM)
    return found


def describe(title, millimetres, parts):
    figures = (
        "{} {:.1f} / {:.1f}".format(n, *np.percentile(np.abs(millimetres[p]), [50, 95]))
        for n, p in parts.items()
    )
    print(f"{title}, median / 95th percentile in mm: {', '.join(figures)}")


def planted(image, parts, grid):
    """Smooth waves of 1 mm, and a bump of 8 mm at each pole."""
    random = np.random.default_rng(0)
    waves = ndimage.gaussian_filter(random.standard_normal(grid.shape), 15 / grid.spacing)
    field = waves / waves.std()
    for name, height in (("frontal poles", 8), ("temporal poles", -8)):
        bump = ndimage.gaussian_filter(parts[name].astype(float), 10 / grid.spacing)
        field += height * bump / bump.max()
    step = grid.spacing[PHASE]
    pair = [distorted(image, sign * field / step) + random.normal(0, 0.04, grid.shape) for sign in (1, -1)]
    found = step * half_displacement(*pair)
    for title, values in (("Planted", field), ("Recovered", found), ("Error", found - field)):
        describe(title, values, parts)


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


def draw(images, parts, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(15, 12), layout="constrained")
    i, _, k = np.argwhere(parts["temporal poles"]).T
    side, n = int(np.percentile(i, 25)), len(parts["brain"]) // 2
    cuts = np.s_[side], np.s_[n - 3], np.s_[:, :, int(np.median(k))], np.s_[:, :, int(k.max()) + 5]
    for row, cut in zip(figure.subplots(4, len(images)), cuts, strict=True):
        for axes, (title, image) in zip(row, images.items(), strict=True):
            style = {"cmap": "RdBu", "clim": (-10, 10)} if title == "mm" else {"cmap": "gray", "clim": (0, 3)}
            axes.imshow(image[cut].T, origin="lower", **style)
            axes.set_title(title)
            for part in parts.values():
                axes.contour(part[cut].T, [0.5], colors="orange", linewidths=0.6)
    figure.savefig(path)


def main(data, figure=None):
    ap, pa = (fitted(api.read_dwi(Path(data) / "siemens-distorted" / f"{n}.nii.gz")) for n in ("ap", "pa"))
    grid = ap.baseline.grid
    rigid = register(ap.dwi, Anatomy(pa.baseline), api.Settings())
    print(f"AP to PA, with warnings {rigid.warnings}:\n{rigid.matrix.round(3)}")
    back, level = np.linalg.inv(rigid.matrix), np.median(ap.baseline.data[ap.fit.mask.data > 0])
    first = ap.baseline.data.astype(float) / level
    second = resampled(moved(pa.baseline, back), grid).astype(float) / level
    field, step = half_displacement(first, second), grid.spacing[PHASE]
    pair = undistorted(first, field), undistorted(second, -field)
    masks = ap.fit.mask.data.astype(float), resampled(moved(pa.fit.mask, back), grid)
    brain = ndimage.binary_erosion(sampled(masks[0], field)[0] + sampled(masks[1], -field)[0] > 1.5)
    corrected = (pair[0] + pair[1]) / 2
    brain = without_scalp(brain, Volume(corrected, grid))
    parts = regions(brain, grid)
    before, after = (np.corrcoef(a[brain], b[brain])[0, 1] for a, b in ((first, second), pair))
    print(f"The two correlate by {before:.2f}, and by {after:.2f} once corrected.")
    describe("Measured", step * field, parts)
    planted(corrected, parts, grid)
    if figure:
        draw({"AP": first, "PA": second, "corrected": corrected, "mm": step * field}, parts, figure)
    alignment(ap, Volume(corrected, grid), step * field, brain)
    for factor in (0.25, 4):
        describe(
            f"{factor} times as stiff", step * half_displacement(first, second, factor * STIFFNESS), parts
        )


if __name__ == "__main__":
    main(DATA, *sys.argv[1:])
