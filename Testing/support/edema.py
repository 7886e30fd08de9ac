"""Free water mixed into a scan around a tumor."""

import numpy as np

from dti_uncertainty import api


def with_edema(dwi, tumor, share, thickness_mm):
    """``share`` of the baseline signal becomes free water, fading out over 3 mm at ``thickness_mm``."""
    gaps = np.linalg.norm(dwi.grid.centres() - tumor.centre, axis=-1) - tumor.radius_mm
    water = share * np.clip((thickness_mm - gaps) / 3 + 0.5, 0, 1)
    signal, wet = dwi.signal.astype(np.float32), water > 0
    baseline = signal[wet][:, dwi.is_baseline].mean(axis=1, keepdims=True)
    signal[wet] += water[wet, None] * (baseline * np.exp(-dwi.b_values * 3e-3) - signal[wet])
    return api.DWI(signal, dwi.grid, dwi.b_values, dwi.directions)
