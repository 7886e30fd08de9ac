"""What the job 'planning.export' is given."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...model.errors import InputError
from ...model.plans.export import chosen_kinds
from ..dicom_database import file_of
from ..inputs import world_matrix
from .session import Planning


def export_arguments(planning: Planning, kinds: Sequence[str], reference: str) -> dict[str, Any]:
    """All but the folder. Without a ``reference``, the series that the anatomy was loaded from serves."""
    plan, anatomy = planning.current_plan(), planning.case.anatomy
    if not kinds:
        raise InputError("Nothing is ticked. Tick what you want to export.")
    reference = reference.strip() or file_of(anatomy)
    is_dicom = any(kind.dicom for kind in chosen_kinds(kinds, bool(reference)))
    if is_dicom and anatomy is not None and not np.allclose(world_matrix(anatomy), np.eye(4), 0, 1e-6):
        raise InputError(
            f"'{anatomy.GetName()}' is under a transform, so the plan is not in the space of its DICOM "
            "series. Take it out of the transform in the Data module, register, and run again."
        )
    return {"result": plan, "kinds": list(kinds), "reference": reference if is_dicom else None}
