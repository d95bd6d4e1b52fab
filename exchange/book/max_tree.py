"""A row of keys in which the next one that is large enough is found without walking the row."""

from typing import Final, final

# The key of a place that no search finds.
NO_KEY: Final = -(1 << 60)


@final
class MaxTree:
    """A binary tree in a list: the leaves are the row, and each node has the largest key below it.

    Setting a key, and finding one, take time in the logarithm of the row's length.
    """

    def __init__(self, keys: list[int]) -> None:
        width = 1
        while width < len(keys):
            width *= 2
        nodes = [NO_KEY] * width + keys + [NO_KEY] * (width - len(keys))
        for node in range(width - 1, 0, -1):
            nodes[node] = max(nodes[2 * node], nodes[2 * node + 1])
        self._width: Final = width
        self._nodes: Final = nodes

    def largest(self) -> int:
        return self._nodes[1]

    def key_at(self, place: int) -> int:
        return self._nodes[self._width + place]

    def set_key(self, place: int, key: int) -> None:
        nodes, node = self._nodes, self._width + place
        while node and nodes[node] != key:
            nodes[node] = key
            key = max(key, nodes[node ^ 1])
            node >>= 1

    def find(self, least: int, start: int) -> int:
        """The first place from `start` on whose key is `least` or more, or -1."""
        nodes, width = self._nodes, self._width
        if nodes[1] < least or start >= width:
            return -1
        node = width + start
        while nodes[node] < least:
            while node & 1:
                node >>= 1
            if not node:
                return -1
            node += 1
        while node < width:
            node = 2 * node if nodes[2 * node] >= least else 2 * node + 1
        return node - width
