"""Nodes that belong to an owner node, which finds them again through its references."""

from collections.abc import Iterator
from typing import Annotated, Any

Node = Annotated[Any, "MRML node"]
"""A MRML node. The wrapped classes carry no type information."""

_PREFIX = "DTIUncertainty.result."
_FOLDER_ATTRIBUTE = "DTIUncertainty.folder"


def owned_node(owner: Node, role: str) -> Node | None:
    """The node that plays a role such as 'tumor.surface' or 'tract0.margin'."""
    return owner.GetNodeReference(_PREFIX + role)


def nodes_of_class(scene: Any, kind: str) -> list[Node]:
    """The scene's nodes of a class, oldest first. The scene's own function leaks its collection."""
    return [scene.GetNthNodeByClass(n, kind) for n in range(scene.GetNumberOfNodesByClass(kind))]


def module_nodes(scene: Any, module_name: str) -> list[Node]:
    """The nodes of a module's state, oldest first. Importing one scene into another can leave several."""
    nodes = nodes_of_class(scene, "vtkMRMLScriptedModuleNode")
    return [node for node in nodes if node.GetModuleName() == module_name]


def reference_roles(node: Node) -> list[str]:
    """The roles under which a node refers to others."""
    return [node.GetNthNodeReferenceRole(n) for n in range(node.GetNumberOfNodeReferenceRoles())]


def referenced(node: Node, role: str) -> list[Node]:
    """The nodes of one role that are still in the scene."""
    others = (node.GetNthNodeReference(role, n) for n in range(node.GetNumberOfNodeReferences(role)))
    return [other for other in others if other is not None]


def owned_roles(owner: Node) -> list[str]:
    """The roles that ``owned_node`` takes for this owner."""
    return [role.removeprefix(_PREFIX) for role in reference_roles(owner) if role.startswith(_PREFIX)]


def all_owned(scene: Any) -> Iterator[tuple[Node, str, Node]]:
    """The owner, the role and the node of everything that a module's node owns, except the explorer's."""
    for owner in nodes_of_class(scene, "vtkMRMLScriptedModuleNode"):
        for role in owned_roles(owner):
            if not role.startswith("explorer.") and (node := owned_node(owner, role)) is not None:
                yield owner, role, node


def role_of(node: Node) -> str:
    """The node's role with its owner, such as 'tract0.sample', or '' if it is the user's."""
    return next((role for _, role, other in all_owned(node.GetScene()) if other is node), "")


def helper_owner(scene: Any, owner: Node, purpose: str) -> Node:
    """A second owner that hangs on the first, for nodes that are replaced at other times."""
    role = f"DTIUncertainty.owner.{purpose}"
    if owner.GetNodeReference(role) is None:
        helper = scene.AddNewNodeByClass("vtkMRMLScriptedModuleNode", f"DTI uncertainty {purpose}")
        owner.SetNodeReferenceID(role, helper.GetID())
    return owner.GetNodeReference(role)


def printable(text: str) -> str:
    """The text with spaces in place of control characters, which a scene file cannot hold."""
    return "".join(character if character.isprintable() else " " for character in text)


def node_name(text: str) -> str:
    """The printable text with '+' for '&': Slicer cannot read back a file named after such a node."""
    return printable(text).replace("&", "+")


def remove_node(node: Node) -> None:
    """Remove a node from its scene, with its display and storage nodes."""
    scene = node.GetScene()
    helpers = [*referenced(node, "display"), *referenced(node, "storage")]
    for part in (*helpers, node):
        if scene is not None and part is not None and scene.IsNodePresent(part):
            scene.RemoveNode(part)


class OwnedNodes:
    """One pass of updates: ask for every node that is wanted, then remove the rest.

    A role is 'group.part'. The nodes of a group share a subject hierarchy folder.
    """

    def __init__(self, scene: Any, owner: Node) -> None:
        self.scene = scene
        self._owner = owner
        # Just after a scene is closed or loaded, its own pointer may be to the old or to an unresolved tree.
        resolved = scene.GetSubjectHierarchyNode().ResolveSubjectHierarchy(scene)
        self._hierarchy = resolved or scene.GetSubjectHierarchyNode()
        self._wanted: set[str] = set()

    def node(self, role: str, class_name: str, name: str) -> tuple[Node, bool]:
        """The node of a role, and whether it had to be made."""
        self._wanted.add(role)
        node = owned_node(self._owner, role)
        if node is not None and node.GetClassName() != class_name:
            self._remove(role)
            node = None
        is_new = node is None
        if node is None:
            node = self.scene.AddNewNodeByClass(class_name)
            self._owner.SetNodeReferenceID(_PREFIX + role, node.GetID())
        node.SetName(node_name(name))
        return node, is_new

    def existing(self, role: str) -> Node | None:
        """The node that a role has now, if any."""
        return owned_node(self._owner, role)

    def keep(self, role: str) -> bool:
        """Leave a role's node as it is. False if there is none."""
        self._wanted.add(role)
        return owned_node(self._owner, role) is not None

    def of_group(self, group: str) -> list[Node]:
        """The nodes that the group has now."""
        nodes = (
            owned_node(self._owner, role) for role in owned_roles(self._owner) if role.startswith(group + ".")
        )
        return [node for node in nodes if node is not None]

    def gather(self, group: str, folder_name: str) -> None:
        """Name the group's folder, and move the group's nodes into it."""
        hierarchy = self._hierarchy
        items = [self._item(node) for node in self.of_group(group) if not node.GetHideFromEditors()]
        parents = [hierarchy.GetItemParent(item) for item in items]
        folder = next((p for p in parents if hierarchy.GetItemAttribute(p, _FOLDER_ATTRIBUTE) == group), 0)
        if not folder:
            folder = hierarchy.CreateFolderItem(hierarchy.GetSceneItemID(), folder_name)
            hierarchy.SetItemAttribute(folder, _FOLDER_ATTRIBUTE, group)
        hierarchy.SetItemName(folder, printable(folder_name))
        for item in items:
            hierarchy.SetItemParent(item, folder)

    def remove_unwanted(self, beginnings: tuple[str, ...] = ("",)) -> None:
        """Remove what an earlier pass made and this one did not ask for, of the roles that begin so."""
        for role in owned_roles(self._owner):
            if role not in self._wanted and role.startswith(beginnings):
                self._remove(role)

    def _item(self, node: Node) -> int:
        """The application makes and removes items along with their nodes; slicer-core does not."""
        hierarchy = self._hierarchy
        return hierarchy.GetItemByDataNode(node) or hierarchy.CreateItem(hierarchy.GetSceneItemID(), node)

    def _remove(self, role: str) -> None:
        node, hierarchy = owned_node(self._owner, role), self._hierarchy
        self._owner.RemoveNodeReferenceIDs(_PREFIX + role)
        if node is None:
            return
        if item := hierarchy.GetItemByDataNode(node):
            folder = hierarchy.GetItemParent(item)
            hierarchy.RemoveItem(item, False, False)
            is_ours = hierarchy.GetItemAttribute(folder, _FOLDER_ATTRIBUTE)
            if is_ours and not hierarchy.GetNumberOfItemChildren(folder):
                hierarchy.RemoveItem(folder)
        remove_node(node)
