"""Quote, MassQuote and QuoteCancel."""

from collections.abc import Iterable

from exchange.model.commands import Quote
from exchange.model.events import Refused
from exchange.model.refusal import Refusal
from exchange.model.terms import RefusalCode
from exchange.state.open_orders import symbols_quoted
from gateways.fix import order_terms
from gateways.fix.member_session import Account
from gateways.fix.rejects import ID_SIZE_MAX, over_rate
from gateways.sequencer import Sequencer
from gateways.wire.fix import extensions
from gateways.wire.fix.admin import write_return_route
from gateways.wire.fix.message import Message
from gateways.wire.fix.session import Session

# QuoteStatus (297), and QuoteCancelType (298), which has the same numbers.
_ACCEPTED, _FOR_SYMBOL, _FOR_ALL, _REJECTED = 0, 1, 4, 5
# QuoteRejectReason (300).
_REASONS: dict[RefusalCode, int] = {
    "unknown_symbol": 1,
    "closed": 2,
    "limit": 3,
    "wrong_time": 4,
    "invalid": 7,
    "tick": 8,
    "not_permitted": 9,
}


class QuoteDesk:
    """Each symbol's quote stands or falls alone. The answer names those that fell."""

    def __init__(self, sequencer: Sequencer) -> None:
        self._sequencer = sequencer

    def take(self, account: Account, message: Message, is_over_rate: bool) -> None:
        """Answer a quote message. Over the rate, only a cancel of a quote that stands passes."""
        session = account.session
        refusals: list[Refusal] = []
        try:
            by_symbol = self._entries_in(message, session.member)
            if is_over_rate and not self._withdraws_a_quote(message, session.member, by_symbol):
                raise over_rate(account)
            for symbol, entries in by_symbol.items():
                try:
                    self._quote(message, session.member, symbol, entries)
                except Refusal as refusal:
                    refusals.append(Refusal(refusal.code, f"{symbol[:64]}: {refusal.text}"))
        except Refusal as refusal:
            refusals.append(refusal)
        # QuoteResponseLevel (301) asks for no answer, or for bad news only.
        level = message.number(301)
        if level != 0 and (refusals or level != 1):
            _answer(session, message, refusals)

    def _entries_in(self, message: Message, by: str) -> dict[str, list[Message]]:
        if message.type == "Z":
            return {symbol: [] for symbol in self._symbols_to_cancel(message, by)}
        by_symbol: dict[str, list[Message]] = {}
        for entry in [message] if message.type == "S" else message.entries(299):
            by_symbol.setdefault(entry.text(55) or "[N/A]", []).append(entry)
        return by_symbol

    def _withdraws_a_quote(self, message: Message, by: str, symbols: Iterable[str]) -> bool:
        return message.type == "Z" and not set(self._quoted_symbols(by)).isdisjoint(symbols)

    def _quote(self, message: Message, by: str, symbol: str, entries: list[Message]) -> None:
        bids, asks = _levels(message, entries, 132, 293), _levels(message, entries, 133, 294)
        is_solo = bool(entries) and message.flag(extensions.SOLO)
        events = self._sequencer.submit(Quote(by, symbol, bids, asks, is_solo, message.text(117)))
        if events and isinstance(refused := events[0], Refused):
            raise Refusal(refused.code, refused.text)

    def _symbols_to_cancel(self, message: Message, by: str) -> list[str]:
        if message.number(298) == _FOR_SYMBOL:
            return [entry.text(55) for entry in message.entries(55)] or ["[N/A]"]
        if message.number(298) != _FOR_ALL:
            raise Refusal("unsupported", "QuoteCancelType (298) must be 1 or 4")
        return self._quoted_symbols(by)

    def _quoted_symbols(self, by: str) -> list[str]:
        venue = self._sequencer.venue
        member = venue.ledger.members.get(by)
        return [] if member is None else symbols_quoted(venue.posts, member)


def _levels(
    message: Message, entries: list[Message], price_tag: int, default_tag: int
) -> tuple[tuple[int, int], ...]:
    """A side with no price, or a size of 0, is not quoted. Its size is two tags on."""
    levels: list[tuple[int, int]] = []
    for entry in entries:
        is_default = not entry.has(price_tag + 2) and message.has(default_tag)
        sized, size_tag = (message, default_tag) if is_default else (entry, price_tag + 2)
        if entry.has(price_tag) and sized.fixed(size_tag, 0) != 0:
            levels.append(
                (order_terms.quantity(sized, size_tag), order_terms.price(entry, price_tag))
            )
    return tuple(levels)


def _answer(session: Session, request: Message, refusals: list[Refusal]) -> None:
    is_status_report = request.type == "S" and not session.dictionary.is_42
    out = session.begin(b"AI" if is_status_report else b"b")
    write_return_route(out, request)
    for tag in (131, 117, 55) if is_status_report else (131, 117):
        out.copy(tag, request, ID_SIZE_MAX)
    out.number(
        297, _REJECTED if refusals else request.number(298) if request.type == "Z" else _ACCEPTED
    )
    if refusals:
        if refusals[0].code in _REASONS and (session.dictionary.is_fixt or not is_status_report):
            out.number(300, _REASONS[refusals[0].code])
        out.text(58, "; ".join(refusal.text for refusal in refusals[:10]))
    session.send()
