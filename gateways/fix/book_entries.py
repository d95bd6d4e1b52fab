"""One symbol's book as FIX market data entries. An entry is reused until its level changes."""

from typing import Final, final

from exchange.model.orders import MARKET_BUY
from exchange.state.post import Post
from exchange.state.states import AUTO_EX
from exchange.trading.book_view import LEVELS_SHOWN_MAX
from gateways.wire.fix import tags
from gateways.wire.fix.writer import FixWriter

# MDEntryType (269).
BID: Final = b"0"
OFFER: Final = b"1"
TRADE: Final = b"2"
# MDUpdateAction (279).
NEW: Final = 0
_CHANGE: Final = 1
_DELETE: Final = 2
# QuoteCondition (276).
_NON_FIRM: Final = b"I"

_out: Final = FixWriter()


@final
class MarketDataEntry:
    """A price level or a trade. `encoded` holds its fields in the form of a full refresh."""

    def __init__(self, kind: bytes, price: int, size: int, is_firm: bool = True) -> None:
        self.kind: Final = kind
        self.price: Final = price
        self.size: Final = size
        self.is_firm: Final = is_firm
        _out.value(tags.MD_ENTRY_TYPE, kind)
        self._write_terms(_out, True)
        self.encoded: Final = _out.take()

    def equals(self, other: "MarketDataEntry") -> bool:
        return (
            self.price == other.price and self.size == other.size and self.is_firm == other.is_firm
        )

    def write_update(self, out: FixWriter, action: int, symbol: str) -> None:
        """Write the entry in the form of an incremental refresh."""
        out.number(tags.MD_UPDATE_ACTION, action)
        out.value(tags.MD_ENTRY_TYPE, self.kind)
        out.text(tags.SYMBOL, symbol)
        self._write_terms(out, action != _DELETE)

    def _write_terms(self, out: FixWriter, with_size: bool) -> None:
        # The level of market orders to buy is shown with a price of 0.
        out.price(tags.MD_ENTRY_PX, self.price % MARKET_BUY)
        if with_size:
            out.number(tags.MD_ENTRY_SIZE, self.size)
            if not self.is_firm:
                out.value(tags.QUOTE_CONDITION, _NON_FIRM)


@final
class SideEntries:
    """The entries for the best levels of one side, rebuilt only after a change among them."""

    def __init__(self, is_buy: bool) -> None:
        self.is_stale = True
        self._is_buy: Final = is_buy
        self._kind: Final = BID if is_buy else OFFER
        self._levels: list[MarketDataEntry] = []
        self._top: list[MarketDataEntry] = []

    def note_change(self, price: int) -> bool:
        """Note that the size at a price has changed, and return whether the entries are stale."""
        levels = self._levels
        if len(levels) < LEVELS_SHOWN_MAX or not _is_better(self._kind, levels[-1].price, price):
            self.is_stale = True
        return self.is_stale

    def top(self, post: Post) -> list[MarketDataEntry]:
        """Return this side of the APQ, as a list of one entry or none."""
        apq = post.apq
        price, size = (apq.bid, apq.bid_size) if self._is_buy else (apq.ask, apq.ask_size)
        is_firm, top = apq.condition == "R", self._top
        if not size:
            self._top = []
        elif not top or top[0].price != price or top[0].size != size or top[0].is_firm != is_firm:
            self._top = [MarketDataEntry(self._kind, price, size, is_firm)]
        return self._top

    def levels(self, post: Post) -> list[MarketDataEntry]:
        """Return the book's displayed size at each of its best prices, best first."""
        if self.is_stale:
            self._levels, self.is_stale = self._build_levels(post), False
        return self._levels

    def _build_levels(self, post: Post) -> list[MarketDataEntry]:
        """Build the entries from the book, reusing those whose price and size are unchanged."""
        side, old = post.side(self._is_buy), self._levels
        levels: list[MarketDataEntry] = []
        index = 0
        level = side.best
        while level is not None and len(levels) < LEVELS_SHOWN_MAX:
            while index < len(old) and _is_better(self._kind, old[index].price, level.price):
                index += 1
            if (
                index < len(old)
                and old[index].price == level.price
                and old[index].size == level.size
            ):
                levels.append(old[index])
            else:
                levels.append(MarketDataEntry(self._kind, level.price, level.size))
            level = side.level_behind(level)
        return levels


@final
class BookEntries:
    """The entries for both sides of one symbol's book."""

    def __init__(self) -> None:
        self.bids: Final = SideEntries(True)
        self.offers: Final = SideEntries(False)

    def shown(self, post: Post, depth: int) -> tuple[list[MarketDataEntry], list[MarketDataEntry]]:
        """Return the bid and offer entries to publish at a depth.

        Only the APQ is returned if the depth is 1, auto-ex is off, or a side of the APQ is not firm
        or is not among the book's levels.
        """
        top_bid, top_offer = self.bids.top(post), self.offers.top(post)
        if depth > 1 and post.state is AUTO_EX:
            bids, offers = self.bids.levels(post), self.offers.levels(post)
            if depth < LEVELS_SHOWN_MAX:
                bids, offers = bids[:depth], offers[:depth]
            if _contains_top(bids, top_bid) and _contains_top(offers, top_offer):
                return bids, offers
        return top_bid, top_offer


@final
class BookChanges:
    """The entries of an incremental refresh. A level is identified by its side and price."""

    def __init__(self) -> None:
        self._deleted: Final[list[MarketDataEntry]] = []
        self._updated: Final[list[tuple[int, MarketDataEntry]]] = []

    def count(self) -> int:
        return len(self._deleted) + len(self._updated)

    def add_side(self, before: list[MarketDataEntry], after: list[MarketDataEntry]) -> None:
        """Add the differences between one side's old and new entries, each listed best first."""
        if before is after:
            return
        index = 0
        for entry in after:
            if index < len(before) and before[index] is entry:
                index += 1
                continue
            while index < len(before) and _is_better(entry.kind, before[index].price, entry.price):
                self._deleted.append(before[index])
                index += 1
            if index < len(before) and before[index].price == entry.price:
                if not before[index].equals(entry):
                    self._updated.append((_CHANGE, entry))
                index += 1
            else:
                self._updated.append((NEW, entry))
        self._deleted.extend(before[index:])

    def write(self, out: FixWriter, symbol: str) -> None:
        """Write the entries of an incremental refresh, the deletions first."""
        out.number(tags.NO_MD_ENTRIES, self.count())
        for entry in self._deleted:
            entry.write_update(out, _DELETE, symbol)
        for action, entry in self._updated:
            entry.write_update(out, action, symbol)


def _is_better(kind: bytes, price: int, other: int) -> bool:
    return price > other if kind is BID else price < other


def _contains_top(levels: list[MarketDataEntry], top: list[MarketDataEntry]) -> bool:
    """Whether the APQ's entry in `top`, if there is one, equals one of the levels."""
    if not top:
        return True
    for level in levels:  # noqa: SIM110 (the compiler is slow with `any`)
        if level.equals(top[0]):
            return True
    return False
