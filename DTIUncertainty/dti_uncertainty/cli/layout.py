"""How ``--help`` is laid out: options and commands under headings, and notes on what they take."""

from typing import Any

import click

MAIN = "Options"
MACHINE = "Machine"
_FIRST = (MAIN, "Tract", "Scan", "Anatomy", "Distance", "Realizations", "Tracking", "Further tracking rules")
_JOINT = "\N{NON-BREAKING HYPHEN}"  # while lines are wrapped, so that no flag or name is split

DWI_NOTE = """DWI is a DICOM folder (FOLDER:NUMBER picks a series), a NRRD scan, or NIfTI with .bval and
.bvec."""

REGION_NOTE = """\b
A REGION is one of:
  12,-9,-6,6                a sphere: x,y,z,radius in RAS millimetres
  tumor.nii.gz              a mask or label image, with all its labels
  tumor.nii.gz:1,4          only these labels
  "tumor.nii.gz:>0.3"       the voxels above a threshold
  "case.seg.nrrd:Tumor"     a segment of a Slicer segmentation
  box.mrk.json              a Slicer ROI, point list or closed curve"""

TRACT_NOTE = """Fibers pass every --include (AND) and no --exclude (NOT). "A|B" as a seed, include or exclude
means A OR B."""


class Option(click.Option):
    """An option that is listed under a heading."""

    def __init__(self, *arguments: Any, heading: str = MAIN, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.heading = heading


class Command(click.Command):
    """A command whose help shows its options under headings, notes on its inputs, and then its epilog."""

    def sections(self, context: click.Context) -> dict[str, list[tuple[str, str]]]:
        """Return each option's flag and help by heading, with what most runs need first."""
        by_heading: dict[str, list[tuple[str, str]]] = {heading: [] for heading in _FIRST}
        for parameter in self.get_params(context):
            if record := isinstance(parameter, click.Option) and parameter.get_help_record(context):
                by_heading.setdefault(getattr(parameter, "heading", MAIN), []).append(record)
        by_heading[MACHINE] = by_heading.pop(MACHINE, [])
        return {heading: rows for heading, rows in by_heading.items() if rows}

    def format_options(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, rows in self.sections(context).items():
            with formatter.section(heading):
                formatter.write_dl([(flag, text.replace("-", _JOINT)) for flag, text in rows], col_max=24)
        formatter.buffer[:] = [text.replace(_JOINT, "-") for text in formatter.buffer]

    def format_epilog(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        names = {parameter.name for parameter in self.params}
        notes = (
            (DWI_NOTE, names & {"dwi", "scans"}),
            (REGION_NOTE, any(parameter.metavar == "REGION" for parameter in self.params)),
            (TRACT_NOTE, "include" in names),
        )
        with formatter.indentation():
            for text in (*(note for note, applies in notes if applies), self.epilog or ""):
                formatter.write_paragraph()
                formatter.write_text(text)


class Group(click.Group):
    """Lists its commands under headings, in the order given."""

    def __init__(self, *arguments: Any, topics: dict[str, list[click.Command]], **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.topics = topics
        for commands in topics.values():
            for command in commands:
                self.add_command(command)

    def format_commands(self, context: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.commands))
        for heading, commands in self.topics.items():
            with formatter.section(heading):
                formatter.write_dl([(f"{one.name:{width}}", one.get_short_help_str(200)) for one in commands])
