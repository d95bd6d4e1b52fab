"""Handling Quote, MassQuote and QuoteCancel messages."""

from collections.abc import Iterable

from exchange.model.commands import Quote
from exchange.model.events import Refused
from exchange.model.refusal import Refusal
from exchange.model.terms import RefusalCode
from exchange.state.open_orders import symbols_quoted
from gateways.fix import instruments, order_terms, refusal_texts
from gateways.fix.member_session import MemberSession
from gateways.fix.rejects import ID_SIZE_MAX, over_rate_refusal
from gateways.fix.replies import Reply
from gateways.sequencer import Sequencer
from gateways.wire.fix import admin, custom_tags, msg_types, tags
from gateways.wire.fix.codes import NO_SYMBOL
from gateways.wire.fix.message import ParsedMessage
from gateways.wire.fix.session import FixSession
from gateways.wire.fix.versions import FIX_43, FIX_50_SP1

# QuoteStatus (297). An accepted cancel is answered with its own QuoteCancelType.
_ACCEPTED, _REJECTED = 0, 5
# QuoteCancelType (298).
_FOR_SYMBOL, _FOR_ALL = 1, 4
# QuoteResponseLevel (301).
_NO_ANSWER, _ONLY_REFUSALS = 0, 1
# QuoteRejectReason (300).
_UNKNOWN_SYMBOL = 1
_EXCHANGE_CLOSED = 2
_EXCEEDS_LIMIT = 3
_TOO_LATE = 4
_INVALID_SPREAD = 7
_INVALID_PRICE = 8
_NOT_AUTHORIZED = 9
_REASONS: dict[RefusalCode, int] = {
    "unknown_symbol": _UNKNOWN_SYMBOL,
    "closed": _EXCHANGE_CLOSED,
    "limit": _EXCEEDS_LIMIT,
    "wrong_time": _TOO_LATE,
    "invalid": _INVALID_SPREAD,
    "tick": _INVALID_PRICE,
    "not_permitted": _NOT_AUTHORIZED,
}


class QuoteHandler:
    """Submits one quote command for each symbol. The answer names the symbols that were refused."""

    def __init__(self, sequencer: Sequencer) -> None:
        self._sequencer = sequencer

    def handle_request(
        self, member_session: MemberSession, message: ParsedMessage, is_over_rate: bool
    ) -> None:
        """Answer a quote message. Over the rate limit, only a cancel of a live quote passes."""
        session = member_session.session
        refusals: list[Refusal] = []
        try:
            by_symbol = self._entries_in(message, session.member, refusals)
            if is_over_rate and not self._withdraws_a_quote(message, session.member, by_symbol):
                raise over_rate_refusal(member_session)
            for symbol, entries in by_symbol.items():
                try:
                    self._submit_quote(message, session.member, symbol, entries)
                except Refusal as refusal:
                    post = self._sequencer.engine.posts.get(symbol)
                    text = refusal_texts.in_symbol(refusal.text, post)
                    refusals.append(Refusal(refusal.code, f"{symbol[:64]}: {text}"))
        except Refusal as refusal:
            refusals.append(refusal)
        level = message.number(tags.QUOTE_RESPONSE_LEVEL)
        if level != _NO_ANSWER and (refusals or level != _ONLY_REFUSALS):
            _send_answer(session, message, refusals)

    def _entries_in(
        self, message: ParsedMessage, member_name: str, refusals: list[Refusal]
    ) -> dict[str, list[ParsedMessage]]:
        """Return a message's quote entries by symbol. A cancel gives each symbol no entries.

        An entry for anything but a symbol's own shares is left out, and added to `refusals`.
        """
        if message.type == msg_types.QUOTE:
            entries = [message]
        elif message.type == msg_types.MASS_QUOTE:
            entries = message.group_entries(tags.QUOTE_ENTRY_ID)
        elif message.number(tags.QUOTE_CANCEL_TYPE) == _FOR_SYMBOL:
            entries = instruments.instruments_in(message) or [message]
        elif message.number(tags.QUOTE_CANCEL_TYPE) == _FOR_ALL:
            return {symbol: [] for symbol in self._quoted_symbols(member_name)}
        else:
            raise Refusal("unsupported", "QuoteCancelType (298) must be 1 or 4")
        by_symbol: dict[str, list[ParsedMessage]] = {}
        for entry in entries:
            symbol = instruments.symbol_of(entry) or NO_SYMBOL
            try:
                instruments.check_is_stock(entry)
            except Refusal as refusal:
                refusals.append(Refusal("unknown_symbol", f"{symbol[:64]}: {refusal.text}"))
                continue
            levels = by_symbol.setdefault(symbol, [])
            if message.type != msg_types.QUOTE_CANCEL:
                levels.append(entry)
        return by_symbol

    def _withdraws_a_quote(
        self, message: ParsedMessage, member_name: str, symbols: Iterable[str]
    ) -> bool:
        is_cancel = message.type == msg_types.QUOTE_CANCEL
        return is_cancel and not set(self._quoted_symbols(member_name)).isdisjoint(symbols)

    def _submit_quote(
        self, message: ParsedMessage, member_name: str, symbol: str, entries: list[ParsedMessage]
    ) -> None:
        """Replace the member's quote in one symbol, or raise `Refusal`."""
        bids = _levels(message, entries, tags.BID_PX, tags.BID_SIZE, tags.DEF_BID_SIZE)
        asks = _levels(message, entries, tags.OFFER_PX, tags.OFFER_SIZE, tags.DEF_OFFER_SIZE)
        is_solo = bool(entries) and message.flag(custom_tags.SOLO)
        events = self._sequencer.submit(
            Quote(member_name, symbol, bids, asks, is_solo, message.text(tags.QUOTE_ID))
        )
        if events and isinstance(refused := events[0], Refused):
            raise Refusal(refused.code, refused.text)

    def _quoted_symbols(self, member_name: str) -> list[str]:
        engine = self._sequencer.engine
        member = engine.ledger.members.get(member_name)
        return [] if member is None else symbols_quoted(engine.posts, member)


def _levels(
    message: ParsedMessage,
    entries: list[ParsedMessage],
    price_tag: int,
    entry_size_tag: int,
    default_tag: int,
) -> tuple[tuple[int, int], ...]:
    """Return one side's levels as (size, price). An entry with no price or size 0 is skipped."""
    levels: list[tuple[int, int]] = []
    for entry in entries:
        is_default = not entry.has(entry_size_tag) and message.has(default_tag)
        sized, size_tag = (message, default_tag) if is_default else (entry, entry_size_tag)
        if entry.has(price_tag) and sized.fixed_point(size_tag, 0) != 0:
            levels.append(
                (order_terms.quantity(sized, size_tag), order_terms.price(entry, price_tag))
            )
    return tuple(levels)


def _send_answer(session: FixSession, request: ParsedMessage, refusals: list[Refusal]) -> None:
    """Send a QuoteStatusReport for a Quote after FIX 4.2, and otherwise an acknowledgement.

    A QuoteStatusReport of FIX 4.3 has no Text, so a BusinessMessageReject follows with the cause.
    """
    version = session.dictionary.version
    is_status_report = request.type == msg_types.QUOTE and version >= FIX_43
    reply = Reply(session, request, tags.QUOTE_ID)
    out = reply.begin(
        msg_types.QUOTE_STATUS_REPORT_BYTES
        if is_status_report
        else msg_types.MASS_QUOTE_ACKNOWLEDGEMENT_BYTES
    )
    out.copy(tags.QUOTE_REQ_ID, request, ID_SIZE_MAX)
    if is_status_report:
        out.text(tags.SYMBOL, instruments.symbol_of(request)[:ID_SIZE_MAX] or NO_SYMBOL)
    is_cancel = request.type == msg_types.QUOTE_CANCEL
    accepted_status = request.number(tags.QUOTE_CANCEL_TYPE) if is_cancel else _ACCEPTED
    out.number(tags.QUOTE_STATUS, _REJECTED if refusals else accepted_status)
    if (
        refusals
        and refusals[0].code in _REASONS
        and (version >= FIX_50_SP1 or not is_status_report)
    ):
        out.number(tags.QUOTE_REJECT_REASON, _REASONS[refusals[0].code])
    text = "; ".join(refusal.text for refusal in refusals[:10])
    if refusals and is_status_report and version == FIX_43:
        session.send()
        reply.reject(admin.OTHER, text)
    else:
        reply.send_with_text(out, text)
