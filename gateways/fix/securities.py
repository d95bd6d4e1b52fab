"""Answering SecurityListRequests and SecurityDefinitionRequests."""

from collections.abc import Iterator
from typing import Final

from exchange.model.prices import DOLLAR, PRICE_MAX, format_price
from exchange.model.refusal import Refusal
from exchange.model.terms import Kind
from exchange.state.post import Post
from gateways.fix import instruments
from gateways.fix.execution_reports import OWN_MARKET
from gateways.fix.replies import Reply
from gateways.fix.trading_session import check_trading_session
from gateways.sequencer import Sequencer
from gateways.wire.fix import msg_types, tags
from gateways.wire.fix.codes import NO_SYMBOL
from gateways.wire.fix.message import ParsedMessage
from gateways.wire.fix.versions import FIX_44, FIX_50, FIX_50_SP1
from gateways.wire.fix.writer import FixWriter, encode_fields

# The most securities in one SecurityList.
PAGE_LENGTH_MAX: Final = 100

# SecurityListRequestType (559). Between these two are by type, by product and by trading session.
_LIST_BY_SYMBOL, _LIST_ALL = 0, 4
# SecurityRequestResult (560).
_VALID, _UNSUPPORTED, _NONE_FOUND, _UNAVAILABLE = 0, 1, 2, 4
# SecurityRequestType (321). The values from 4 on came with FIX 5.0 SP1.
_DEFINE_ONE: Final = (0, 1, 4)
_DEFINE_TYPES: Final = 2
_DEFINE_MATCHING: Final = (3, 5, 6, 7)
_DEFINE_ALL: Final = 8
# SecurityResponseType (323).
_ACCEPTED, _LIST_OF_TYPES, _LIST_OF_SECURITIES, _REJECTED, _NO_MATCH = 1, 3, 4, 5, 6
# SubscriptionRequestType (263).
_SUBSCRIBE, _UNSUBSCRIBE = b"1", b"2"

# SecurityType (167) and Currency (15).
_COMMON_STOCK: Final = b"CS"
_US_DOLLAR: Final = b"USD"
_DESCRIPTIONS: Final[dict[Kind, str]] = {
    "listed": "Listed stock",
    "utp": "Nasdaq stock",
    "etf": "ETF",
}
_NO_UPDATES: Final = "No updates follow; ask again for changes"
_PAGE_FIELDS_SIZE_MAX: Final = len(
    encode_fields({tags.LAST_FRAGMENT: b"N", tags.NO_RELATED_SYM: b"%d" % PAGE_LENGTH_MAX})
)


class SecurityHandler:
    """Describes the listed symbols. Each answer is a generator, whose step sends one message."""

    def __init__(self, sequencer: Sequencer) -> None:
        self._sequencer = sequencer

    def answer_list_request(
        self, reply: Reply, request: ParsedMessage, over_rate: Refusal | None
    ) -> Iterator[None] | None:
        """Answer a SecurityListRequest, and return the steps that are left, if any."""
        kind = request.number(tags.SECURITY_LIST_REQUEST_TYPE)
        if request.has_value(tags.SUBSCRIPTION_REQUEST_TYPE, _UNSUBSCRIBE):
            return None
        if over_rate is not None:
            self._refuse_list(reply, _UNAVAILABLE, over_rate.text)
        elif not _LIST_BY_SYMBOL <= kind <= _LIST_ALL:
            text = "Send SecurityListRequestType (559) as 4 for all securities, or 0 with a Symbol"
            self._refuse_list(reply, _UNSUPPORTED, text)
        else:
            try:
                posts = self._listed() if kind == _LIST_ALL else self._matching(request)
            except Refusal:
                posts = []
            return self._send_list(reply, posts, _is_subscribing(request))
        return None

    def answer_definition_request(
        self, reply: Reply, request: ParsedMessage, over_rate: Refusal | None
    ) -> Iterator[None] | None:
        """Answer a SecurityDefinitionRequest, and return the steps that are left, if any."""
        kind = request.number(tags.SECURITY_REQUEST_TYPE)
        if request.has_value(tags.SUBSCRIPTION_REQUEST_TYPE, _UNSUBSCRIBE):
            return None
        try:
            if over_rate is not None:
                raise over_rate
            if kind == _DEFINE_TYPES:
                self._send_security_types(reply)
                return None
            is_list = kind == _DEFINE_ALL or kind in _DEFINE_MATCHING
            if not is_list and (kind not in _DEFINE_ONE or not _names_an_instrument(request)):
                text = "Send SecurityRequestType (321) as 3 for all securities, or 0 with a Symbol"
                raise Refusal("invalid", text)
            posts = self._listed() if kind == _DEFINE_ALL else self._matching(request)
            if not posts:
                raise Refusal("unknown_symbol", "This exchange lists no symbol")
        except Refusal as refusal:
            response = _NO_MATCH if refusal.code == "unknown_symbol" else _REJECTED
            out = self._begin_definition(reply, response, 0)
            out.text(tags.SYMBOL, instruments.symbol_of(request)[:64] or NO_SYMBOL)
            reply.send_with_text(out, refusal.text)
            return None
        return self._send_definitions(reply, posts, is_list, _is_subscribing(request))

    def _listed(self) -> list[Post]:
        return [post for post in self._sequencer.engine.posts.values() if post.listed]

    def _matching(self, request: ParsedMessage) -> list[Post]:
        """Return the listed symbols that a request describes, or raise `Refusal` if none fits."""
        try:
            instruments.check_is_stock(request)
            check_trading_session(request)
        except Refusal as refusal:
            raise Refusal("unknown_symbol", refusal.text) from None
        if not _names_an_instrument(request):
            return self._listed()
        symbol = instruments.symbol_of(request) or NO_SYMBOL
        return [self._sequencer.engine.listed_core(symbol).post]

    def _send_list(self, reply: Reply, posts: list[Post], is_subscribing: bool) -> Iterator[None]:
        """Send SecurityLists, each with as many securities as fit, or one list that is empty."""
        session, sent = reply.session, 0
        while True:
            out = self._begin(reply, msg_types.SECURITY_LIST_BYTES)
            out.number(tags.SECURITY_REQUEST_RESULT, _VALID if posts else _NONE_FOUND)
            out.number(tags.TOT_NO_RELATED_SYM, len(posts))
            room = session.size_left() - _PAGE_FIELDS_SIZE_MAX
            page: list[bytes] = []
            for post in posts[sent : sent + PAGE_LENGTH_MAX]:
                has_note = is_subscribing and post is posts[0]
                entry = _list_entry(post, session.dictionary.version, has_note)
                room -= len(entry)
                if page and room < 0:
                    break
                page.append(entry)
            sent += len(page)
            if session.dictionary.version >= FIX_44:
                out.value(tags.LAST_FRAGMENT, b"Y" if sent == len(posts) else b"N")
            if page:
                out.number(tags.NO_RELATED_SYM, len(page))
                out.verbatim(b"".join(page))
            session.send()
            self._sequencer.work += len(page)
            if sent == len(posts):
                return
            yield

    def _refuse_list(self, reply: Reply, result: int, text: str) -> None:
        """Refuse a SecurityListRequest. A list has a Text only in an entry, so it gets one."""
        out = self._begin(reply, msg_types.SECURITY_LIST_BYTES)
        out.number(tags.SECURITY_REQUEST_RESULT, result)
        if reply.session.dictionary.version >= FIX_44:
            out.value(tags.LAST_FRAGMENT, b"Y")
        out.number(tags.NO_RELATED_SYM, 1)
        out.text(tags.SYMBOL, NO_SYMBOL)
        reply.send_with_text(out, text)

    def _send_definitions(
        self, reply: Reply, posts: list[Post], is_list: bool, is_subscribing: bool
    ) -> Iterator[None]:
        """Send a SecurityDefinition for each symbol. Early versions have the tick only in Text."""
        version = reply.session.dictionary.version
        for number, post in enumerate(posts, 1):
            response = _LIST_OF_SECURITIES if is_list else _ACCEPTED
            out = self._begin_definition(reply, response, len(posts))
            _write_instrument(out, post, version)
            out.value(tags.CURRENCY, _US_DOLLAR)
            if version >= FIX_50_SP1:
                out.number(tags.NO_MARKET_SEGMENTS, 1)
                out.text(tags.MARKET_ID, OWN_MARKET)
                _write_tick_rules(out, post)
            if not reply.session.dictionary.is_42:
                out.number(tags.ROUND_LOT, post.lot)
            notes = [f"Security {number} of {len(posts)}"] if is_list else []
            notes.append(
                f"Round lot {post.lot}, tick {format_price(post.ticks.size_at(post.last))}"
            )
            reply.send_with_text(out, ". ".join([*notes, _NO_UPDATES] if is_subscribing else notes))
            yield

    def _send_security_types(self, reply: Reply) -> None:
        out = self._begin_definition(reply, _LIST_OF_TYPES, 1)
        out.text(tags.SYMBOL, NO_SYMBOL)
        out.value(tags.SECURITY_TYPE, _COMMON_STOCK)
        reply.session.send()

    def _begin_definition(self, reply: Reply, response: int, total: int) -> FixWriter:
        dictionary = reply.session.dictionary
        # QuickFIX's dictionary of FIX 4.4 has no response type for a list.
        if dictionary.version == FIX_44 and response in (_LIST_OF_TYPES, _LIST_OF_SECURITIES):
            response = _ACCEPTED
        out = self._begin(reply, msg_types.SECURITY_DEFINITION_BYTES)
        out.number(tags.SECURITY_RESPONSE_TYPE, response)
        if dictionary.is_42:
            out.number(tags.TOT_NO_RELATED_SYM, total)
        return out

    def _begin(self, reply: Reply, message_type: bytes) -> FixWriter:
        out = reply.begin(message_type)
        batch = self._sequencer.batch_number
        out.compound_id(tags.SECURITY_RESPONSE_ID, batch, ".", reply.session.next_out)
        return out


def _is_subscribing(request: ParsedMessage) -> bool:
    return request.has_value(tags.SUBSCRIPTION_REQUEST_TYPE, _SUBSCRIBE)


def _names_an_instrument(request: ParsedMessage) -> bool:
    return bool(instruments.symbol_of(request)) or request.has(tags.SECURITY_ID)


def _list_entry(post: Post, version: int, says_no_updates: bool) -> bytes:
    """Return a symbol's entry of NoRelatedSym (146), in the order of the version's fields."""
    out = FixWriter()
    _write_instrument(out, post, version)
    if version >= FIX_50_SP1:
        _write_tick_rules(out, post)
        out.number(tags.ROUND_LOT, post.lot)
        out.value(tags.CURRENCY, _US_DOLLAR)
    else:
        out.value(tags.CURRENCY, _US_DOLLAR)
        out.number(tags.ROUND_LOT, post.lot)
    if says_no_updates:
        out.text(tags.TEXT, _NO_UPDATES)
    return out.take()


def _write_instrument(out: FixWriter, post: Post, version: int) -> None:
    out.text(tags.SYMBOL, post.symbol)
    out.text(tags.SECURITY_ID, post.symbol)
    out.value(tags.SECURITY_ID_SOURCE, instruments.EXCHANGE_SYMBOL)
    out.value(tags.SECURITY_TYPE, _COMMON_STOCK)
    if version >= FIX_50:
        out.price(tags.MIN_PRICE_INCREMENT, post.ticks.size_at(post.last))
    out.text(tags.SECURITY_DESC, _DESCRIPTIONS[post.settings.kind])


def _write_tick_rules(out: FixWriter, post: Post) -> None:
    """Write the NoTickRules group: the tick below $1, and the symbol's from there up."""
    ranges = [(0, DOLLAR), (DOLLAR, PRICE_MAX)]
    out.number(tags.NO_TICK_RULES, len(ranges))
    for lowest, highest in ranges:
        out.price(tags.START_TICK_PRICE_RANGE, lowest)
        out.price(tags.END_TICK_PRICE_RANGE, highest)
        out.price(tags.TICK_INCREMENT, post.ticks.size_at(lowest))
