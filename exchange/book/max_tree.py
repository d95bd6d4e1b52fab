"""A segment tree that finds the next key of at least a given value in logarithmic time."""

from typing import Final, final

# The key of an empty position, which no search finds.
NO_KEY: Final = -(1 << 60)


@final
class MaxTree:
    """A fixed-length sequence of integer keys, as the leaves of a binary tree stored in a list.

    Each node holds the largest key below it. `set_key` and `find` take logarithmic time.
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

    def key_at(self, position: int) -> int:
        return self._nodes[self._width + position]

    def set_key(self, position: int, key: int) -> None:
        nodes, node = self._nodes, self._width + position
        while node and nodes[node] != key:
            nodes[node] = key
            key = max(key, nodes[node ^ 1])
            node >>= 1

    def find(self, minimum: int, start: int) -> int:
        """Return the first position from `start` on whose key is at least `minimum`, or -1."""
        nodes, width = self._nodes, self._width
        if nodes[1] < minimum or start >= width:
            return -1
        node = width + start
        while nodes[node] < minimum:
            while node & 1:
                node >>= 1
            if not node:
                return -1
            node += 1
        while node < width:
            node = 2 * node if nodes[2 * node] >= minimum else 2 * node + 1
        return node - width
