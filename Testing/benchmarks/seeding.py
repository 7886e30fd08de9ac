"""How much of the robust algorithm's tract the quick one finds, and at what cost."""

from support.reference import REGIONS
from support.seeding import quick_against_robust

from .timing import DATA

quick_against_robust(DATA, "right arcuate", 5)  # loads the compiled code
for spacing_mm in (1, 2):
    for name in REGIONS:
        volume, seeds, (quick, robust) = quick_against_robust(DATA, name, spacing_mm)
        print(
            f"{name}, {spacing_mm} mm: {volume:.1%} of the volume with {seeds:.1%} of the seeds; "
            f"{quick:.2f} s of CPU against {robust:.2f} s"
        )
