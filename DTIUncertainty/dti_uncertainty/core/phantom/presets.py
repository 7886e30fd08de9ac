"""Ready-made bundles. All fit in the generated head."""

from dataclasses import replace

import numpy as np

from ...model.scans.phantom import PhantomBundle

CORTICOSPINAL = np.array(
    [(7, -18, -38), (12, -12, -18), (20, -8, 2), (25, -11, 20), (25, -18, 36), (20, -24, 49)], dtype=float
)


def preset_bundles(preset: str, radius_mm: float) -> tuple[PhantomBundle, ...]:
    """The hard-edged bundles of one of ``PHANTOM_PRESETS``."""
    line, turn = np.linspace(-1, 1, 9)[:, None], np.linspace(0, 2 * np.pi, 25)
    upright = PhantomBundle(line * (0, 0, 40), radius_mm, name=preset.capitalize())
    ring = 25 * np.column_stack([-np.cos(turn), np.sin(turn), 0 * turn])
    helix = np.column_stack([18 * np.cos(2 * turn), 18 * np.sin(2 * turn), 70 * (turn / turn[-1] - 0.5)])
    bow = line * (0, 0, 38) + (0.8 * radius_mm + 20 * line**2) * (0, 1, 0)
    second = replace(upright, name=f"{upright.name} 2")
    return {
        "corticospinal": (replace(upright, control_points=CORTICOSPINAL),),
        "ring": (replace(upright, control_points=ring),),
        "helix": (replace(upright, control_points=helix),),
        "crossing": (upright, replace(second, control_points=line * (0, 40, 0))),
        "kissing": (replace(upright, control_points=bow), replace(second, control_points=bow * (1, -1, 1))),
        "fanning": (replace(upright, radius_mm=tuple(radius_mm * np.array([1, 1, 1.3, 2, 3]))),),
    }[preset]
