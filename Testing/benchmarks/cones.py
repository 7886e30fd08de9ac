"""How often the 95% cone holds the true direction, and how well the deviation of FA is mapped."""

from dti_uncertainty import api
from support.voxels import calibration, voxel_scan

CASES = [
    ("wild-bootstrap", 1), ("variational-noise", 1), ("repetition-bootstrap", 2), ("repetition-bootstrap", 5),
]  # fmt: skip

for snr in (10, 20, 40):
    for method, repeats in CASES:
        settings, cells = api.Settings(method=method), []
        for count in (12, 30, 64):
            held, ratio = calibration(*voxel_scan(count, repeats, snr, side=15, seed=snr), settings)
            cells.append(f"{count} directions: {held:.1%}, FA {ratio:.2f}")
        print(f"SNR {snr}, {method} x {repeats}:", "; ".join(cells), flush=True)
