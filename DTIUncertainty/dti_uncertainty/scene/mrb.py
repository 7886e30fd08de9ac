"""Write a plan as a Slicer scene bundle. This module imports without Slicer."""

import importlib.util
import re
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import Any

from ..model.plans.results import Plan
from .mrml.owned import nodes_of_class

_DRAFT = ".scene-"


def available() -> bool:
    """Whether slicer-core or desktop Slicer is here. The name 'slicer' alone may be another package's."""
    in_slicer = hasattr(sys.modules.get("slicer"), "vtkMRMLScene")
    return in_slicer or all(importlib.util.find_spec(name) for name in ("slicer", "slicer_core"))


def write_scene(plan: Plan, path: Path) -> None:
    """Write an .mrb file in one step, or raise OSError and leave what was there. Needs ``available()``."""
    import slicer

    from .mrml.host import Host
    from .mrml.views import add_views
    from .planning.loading import open_plan
    from .planning.nodes import aim_views
    from .planning.state import Case

    with tempfile.TemporaryDirectory(prefix=_DRAFT, dir=path.absolute().parent) as folder:
        host = Host(Path(folder))
        add_views(host.scene)
        owner = open_plan(host.scene, plan)
        aim_views(host.scene, plan, owner, Case.read(owner).anatomy)
        _prepare_files(host.scene)
        draft, messages = Path(folder) / "scene.mrb", slicer.vtkMRMLMessageCollection()
        if not host.scene.WriteToMRB(str(draft), None, messages) or not zipfile.is_zipfile(draft):
            raise OSError(f"{path} could not be written. {messages.GetAllMessagesAsString()}".strip())
        draft.replace(path)


def remove_drafts(folder: Path) -> None:
    """Remove what a process left in ``folder`` that died while writing a scene."""
    for draft in folder.glob(f"{_DRAFT}*"):
        shutil.rmtree(draft)


def _prepare_files(scene: Any) -> None:
    """Choose file names that every system can unpack: Slicer would derive them from node names."""
    stored = [node for node in nodes_of_class(scene, "vtkMRMLStorableNode") if node.GetSaveWithScene()]
    for number, node in enumerate(stored):
        node.AddDefaultStorageNode()
        if storage := node.GetStorageNode():
            stem = "-".join(re.findall(r"[A-Za-z0-9]+", node.GetName()))[:40]
            storage.SetFileName(f"{number:02d}-{stem}.{storage.GetDefaultWriteFileExtension()}")
            if node.IsA("vtkMRMLVolumeNode"):
                storage.SetUseCompression(False)  # the bundle is compressed as a whole
