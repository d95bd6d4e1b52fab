"""One symbol's book as the entries of FIX market data. Each is spelled once, until it changes."""

from typing import Final, final

from exchange.model.orders import MARKET_BUY
from exchange.state.post import Post
from exchange.state.states import AUTO_EX
from exchange.trading.book_view import LEVELS_SHOWN_MAX
from gateways.wire.fix.writer import Writer

# MDEntryType (269), and MDUpdateAction (279).
BID: Final = b"0"
OFFER: Final = b"1"
TRADE: Final = b"2"
NEW: Final = 0
_CHANGE: Final = 1
_DELETE: Final = 2

_out: Final = Writer()


@final
class Entry:
    """A price level or a trade. `spelled` holds its fields as a full refresh has them."""

    def __init__(self, kind: bytes, price: int, size: int, is_firm: bool = True) -> None:
        self.kind: Final = kind
        self.price: Final = price
        self.size: Final = size
        self.is_firm: Final = is_firm
        _out.value(269, kind)
        self._write_terms(_out, True)
        self.spelled: Final = _out.take()

    def equals(self, other: "Entry") -> bool:
        return (
            self.price == other.price and self.size == other.size and self.is_firm == other.is_firm
        )

    def write_update(self, out: Writer, action: int, symbol: str) -> None:
        """Write the entry as an incremental refresh has it."""
        out.number(279, action)
        out.value(269, self.kind)
        out.text(55, symbol)
        self._write_terms(out, action != _DELETE)

    def _write_terms(self, out: Writer, with_size: bool) -> None:
        out.price(270, self.price % MARKET_BUY)
        if with_size:
            out.number(271, self.size)
            if not self.is_firm:
                out.value(276, b"I")


@final
class SideEntries:
    """The best levels of one side. They are read again only after a change among them."""

    def __init__(self, is_buy: bool) -> None:
        self.is_stale = True
        self._is_buy: Final = is_buy
        self._kind: Final = BID if is_buy else OFFER
        self._levels: list[Entry] = []
        self._top: list[Entry] = []

    def note_change(self, price: int) -> bool:
        """Note that the size at a price has changed, and return whether that could show."""
        levels = self._levels
        if len(levels) < LEVELS_SHOWN_MAX or not _is_better(self._kind, levels[-1].price, price):
            self.is_stale = True
        return self.is_stale

    def top(self, post: Post) -> list[Entry]:
        """This side of the APQ: one entry, or none."""
        apq = post.apq
        price, size = (apq.bid, apq.bid_size) if self._is_buy else (apq.ask, apq.ask_size)
        is_firm, top = apq.condition == "R", self._top
        if not size:
            self._top = []
        elif not top or top[0].price != price or top[0].size != size or top[0].is_firm != is_firm:
            self._top = [Entry(self._kind, price, size, is_firm)]
        return self._top

    def levels(self, post: Post) -> list[Entry]:
        """The book's displayed size at each of its best prices, best first."""
        if self.is_stale:
            self._levels, self.is_stale = self._read(post), False
        return self._levels

    def _read(self, post: Post) -> list[Entry]:
        side, old = post.side(self._is_buy), self._levels
        levels: list[Entry] = []
        place = 0
        level = side.best
        while level is not None and len(levels) < LEVELS_SHOWN_MAX:
            while place < len(old) and _is_better(self._kind, old[place].price, level.price):
                place += 1
            if (
                place < len(old)
                and old[place].price == level.price
                and old[place].size == level.size
            ):
                levels.append(old[place])
            else:
                levels.append(Entry(self._kind, level.price, level.size))
            level = side.level_behind(level)
        return levels


@final
class BookEntries:
    def __init__(self) -> None:
        self.bids: Final = SideEntries(True)
        self.offers: Final = SideEntries(False)

    def shown(self, post: Post, depth: int) -> tuple[list[Entry], list[Entry]]:
        """The bids and offers to a depth; or the APQ alone, unless it is the book's firm top."""
        top_bid, top_offer = self.bids.top(post), self.offers.top(post)
        if depth > 1 and post.state is AUTO_EX:
            bids, offers = self.bids.levels(post), self.offers.levels(post)
            if depth < LEVELS_SHOWN_MAX:
                bids, offers = bids[:depth], offers[:depth]
            if _holds(bids, top_bid) and _holds(offers, top_offer):
                return bids, offers
        return top_bid, top_offer


@final
class Changes:
    """What turns the entries that were shown into those that are. A level is known by its price."""

    def __init__(self) -> None:
        self._deleted: Final[list[Entry]] = []
        self._updated: Final[list[tuple[int, Entry]]] = []

    def count(self) -> int:
        return len(self._deleted) + len(self._updated)

    def add_side(self, before: list[Entry], after: list[Entry]) -> None:
        """Compare two lists of one side, each best first."""
        if before is after:
            return
        place = 0
        for entry in after:
            if place < len(before) and before[place] is entry:
                place += 1
                continue
            while place < len(before) and _is_better(entry.kind, before[place].price, entry.price):
                self._deleted.append(before[place])
                place += 1
            if place < len(before) and before[place].price == entry.price:
                if not before[place].equals(entry):
                    self._updated.append((_CHANGE, entry))
                place += 1
            else:
                self._updated.append((NEW, entry))
        self._deleted.extend(before[place:])

    def write(self, out: Writer, symbol: str) -> None:
        """Write the entries of an incremental refresh, the deletions first."""
        out.number(268, self.count())
        for entry in self._deleted:
            entry.write_update(out, _DELETE, symbol)
        for action, entry in self._updated:
            entry.write_update(out, action, symbol)


def _is_better(kind: bytes, price: int, other: int) -> bool:
    return price > other if kind is BID else price < other


def _holds(levels: list[Entry], top: list[Entry]) -> bool:
    if not top:
        return True
    for level in levels:  # noqa: SIM110 (the compiler is slow with `any`)
        if level.equals(top[0]):
            return True
    return False
