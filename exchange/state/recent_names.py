"""The queue of recently used order names, which bounds how many finished orders stay in memory."""

from typing import Final, final

from exchange.model.orders import Member

# For the whole exchange. Beyond this many, a filled or cancelled order is forgotten, and only its
# name is kept, to refuse duplicates.
RECENT_NAMES_MAX: Final = 50_000


@final
class RecentNames:
    """A queue of (member, order name), oldest first. Entries before `_first` have been removed."""

    def __init__(self) -> None:
        self._members: list[Member] = []
        self._names: list[str] = []
        self._first = 0

    def pairs(self) -> list[tuple[Member, str]]:
        """Return the queued (member, order name) pairs, oldest first."""
        return list(zip(self._members[self._first :], self._names[self._first :]))

    def append(self, member: Member, name: str) -> None:
        self._members.append(member)
        self._names.append(name)

    def trim(self) -> None:
        """Process up to two of the oldest names while the queue is over `RECENT_NAMES_MAX`.

        This is called once per new name. Taking two shrinks a queue that live orders have
        lengthened.
        """
        if self._is_over_limit():
            self._retire_oldest()
            if self._is_over_limit():
                self._retire_oldest()

    def _is_over_limit(self) -> bool:
        return len(self._names) - self._first > RECENT_NAMES_MAX

    def _retire_oldest(self) -> None:
        """Retire the oldest name, or move it to the back of the queue if a live order uses it.

        An order that was spared while live is spared once more after it ends, so that a cancel that
        races its fill still finds the order.
        """
        member, name = self._members[self._first], self._names[self._first]
        self._names[self._first] = ""
        self._first += 1
        if 2 * self._first > len(self._names):
            del self._members[: self._first], self._names[: self._first]
            self._first = 0
        order = member.names.get(name)
        if order is not None:
            is_in_use = order.is_live() and (name == order.name or order.pending is not None)
            if is_in_use or (order.was_spared and name == order.name):
                order.was_spared = is_in_use
                self.append(member, name)
                return
        if order is not None or name in member.names:
            member.retire(name)
