"""The nodes of a network that is being built."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias, overload

from sixtyhop.core.errors import InputError, suggest
from sixtyhop.scenarios.description.overrides import typed


class Node:
    """As text it is its name, so it can stand in a path: `f"/nodes/{node}/mac/path"`."""

    def __init__(self, name: str, role: str) -> None:
        self.name = name
        self.role = role
        #: What its entry in a scenario file would hold.
        self._table: dict[str, Any] = {}

    def __str__(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"Node({self.name!r}, {self.role!r})"


Nodes: TypeAlias = Node | Iterable[Node]


class NodeContainer(Sequence[Node]):
    """Nodes in order, each once. Index it by place or by name, slice it, and join containers with `+`."""

    def __init__(self, *members: Nodes) -> None:
        nodes = [node for each in members for node in (each if isinstance(each, Iterable) else [each])]
        if not all(isinstance(node, Node) for node in nodes):
            raise InputError(
                "these are not nodes", 'Give what create or add returned, or network.nodes["name"]'
            )
        self._nodes = list(dict.fromkeys(nodes))

    @overload
    def __getitem__(self, index: int | str) -> Node: ...
    @overload
    def __getitem__(self, index: slice) -> "NodeContainer": ...
    def __getitem__(self, index: int | str | slice) -> "Node | NodeContainer":
        if isinstance(index, slice):
            return NodeContainer(self._nodes[index])
        if not isinstance(index, str):
            return self._nodes[index]
        named = {node.name: node for node in self._nodes}
        if index not in named:
            raise InputError(f"there is no node '{index}' here", suggest(index, named))
        return named[index]

    def __iter__(self) -> Iterator[Node]:
        return iter(self._nodes)

    def __len__(self) -> int:
        return len(self._nodes)

    def __add__(self, other: Nodes) -> "NodeContainer":
        return NodeContainer(self, other)

    def __radd__(self, other: Nodes) -> "NodeContainer":
        return NodeContainer(other, self)

    def __repr__(self) -> str:
        return f"NodeContainer({', '.join(node.name for node in self._nodes)})"


def as_written(value: Any) -> Any:
    """A script's value as a file would hold it. A node, such as a flow's peer, is its name."""
    if isinstance(value, dict):
        return {key: as_written(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_written(item) for item in value]
    return typed(value.name if isinstance(value, Node) else value)


def put(table: dict[str, Any], keys: Sequence[str], value: Any) -> None:
    """Set a key inside nested tables. A table is merged key by key, and None restores the default."""
    for key in keys[:-1]:
        table = table.setdefault(key, {})
        if not isinstance(table, dict):
            raise InputError(f"'{key}' is not a table", f"Set {key} itself")
    if isinstance(value, dict) and value:
        for key, item in value.items():
            put(table, [keys[-1], key], item)
    elif value is None:
        table.pop(keys[-1], None)
    else:
        table[keys[-1]] = value
