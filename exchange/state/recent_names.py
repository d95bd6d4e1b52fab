"""Which names are next to be looked at for retirement."""

from typing import Final, final

from exchange.model.orders import Member

# Of the whole exchange. Beyond these, an order that is over is forgotten, and only its name kept.
RECENT_NAMES_MAX: Final = 50_000


@final
class RecentNames:
    """A queue, oldest first. Those before `_first` have been dealt with."""

    def __init__(self) -> None:
        self._members: list[Member] = []
        self._names: list[str] = []
        self._first = 0

    def pairs(self) -> list[tuple[Member, str]]:
        return list(zip(self._members[self._first :], self._names[self._first :]))

    def append(self, member: Member, name: str) -> None:
        self._members.append(member)
        self._names.append(name)

    def trim(self) -> None:
        """Up to two for each new name, which wins back what a run of live orders has added."""
        for _ in range(2):
            if len(self._names) - self._first > RECENT_NAMES_MAX:
                self._retire_oldest()

    def _retire_oldest(self) -> None:
        """An order that has lived long is spared once more, for a cancel that races its fill."""
        member, name = self._members[self._first], self._names[self._first]
        self._names[self._first] = ""
        self._first += 1
        if 2 * self._first > len(self._names):
            self._members, self._names = self._members[self._first :], self._names[self._first :]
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
