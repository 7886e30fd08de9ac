"""The step that repairs the gradient table, where the user has asked for that."""

from ...model.errors import InputError
from ...model.scans import gradients
from ...model.scans.dwi import DWI
from .step import Source, step


@step(makes="source")
def repair_table(source: Source, repair: str, table: str | None) -> Source:
    """Return the scan with the named repair, or else with the entered table, or else as it is."""
    if not repair and table is None:
        return source
    if not isinstance(source, DWI):
        raise InputError("A tensor volume has no gradient table to correct. Choose the diffusion scan.")
    return gradients.repaired(source, repair) if repair else gradients.with_table(source, table or "")
