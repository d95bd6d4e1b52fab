"""Plain-English descriptions of events, citing the rule behind each.

Only a `Listed` event names a symbol's rule set, so the caller supplies it. Where there is no floor,
the words cite only the rules that are shared with AEMI, and leave out the floor's terms.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Final, NamedTuple

from exchange.model import events, rule_sets
from exchange.model.events import Event, OrderEvent, OrderState
from exchange.model.expiry import format_expiry
from exchange.model.prices import CENT, format_price, format_size
from exchange.model.terms import Cause, Ending, Reason, Rules, SaleCondition, Step

# Each table gives the phrase that completes a sentence about an event, by the value of one field.
STEP_TEXT: dict[Step, str] = {
    "aggressor": "as the aggressing order (Rule 128A-AEMI)",
    "time": "by time priority (Rule 126-AEMI)",
    "parity": "in parity, by the equal split and the wheel (Rule 126-AEMI)",
    "out_of_parity": "out of parity, by time (Rule 126-AEMI)",
    "reserve": "from its reserve, after all visible size (Rule 126-AEMI)",
    "customer_parity": "as a customer in parity, by the equal split and the wheel (Rule 126-AEMI)",
    "customer_time": "as a customer out of parity, by time (Rule 126-AEMI)",
    "specialist_share": "as the specialist in parity, by the allocation table (Rule 126-AEMI)",
    "dealer_parity": "as a broker-dealer in parity, by equal split and the wheel (Rule 126-AEMI)",
    "dealer_time": "as a broker-dealer out of parity, by time (Rule 126-AEMI)",
    "customer_reserve": "from a customer's reserve, after all visible size (Rule 126-AEMI)",
    "dealer_reserve": "from a broker-dealer's reserve, after customers' (Rule 126-AEMI)",
    "percentage": "as an elected percentage order, after the book (Rule 154-AEMI(j))",
    "percentage_parity": "as the specialist, on parity with a percentage order (Rule 155-AEMI)",
    "ppi": "as passive price improvement (Rule 131-AEMI(q))",
    "cross": "with the other side of its cross (Rule 131-AEMI(r))",
    "odd_lot": "in an odd-lot trade with the specialist (Rule 205-AEMI)",
    "must_trade": "as a market order, or priced through the pair-off (Rule 128B-AEMI)",
    "specialist_last": "as the specialist, after every other order (SR-Amex-2007-105)",
    "exposure": "as a share of the exposure (Rule 128B-AEMI)",
    "close_market": "as a market or market-on-close order, first at the close (Rule 131A-AEMI)",
    "close_tick_market": "as a tick-sensitive market-on-close order (Rule 131A-AEMI)",
    "close_priced_through": "as an order on the book priced through the close (Rule 131A-AEMI)",
    "close_limit": "as a limit-on-close order priced through the close (Rule 131A-AEMI)",
    "close_tick_limit": "as a tick-sensitive limit-on-close order (Rule 131A-AEMI)",
    "close_stop": "as a stop order that the closing price elects (Rule 131A-AEMI)",
    "close_limit_at_price": "as a limit-on-close order at the closing price (Rule 131A-AEMI)",
    "close_tick_market_at_price": "as a market-on-close order limited by the tick (Rule 131A-AEMI)",
    "close_tick_limit_at_price": "as a tick-sensitive order limited to the close (Rule 131A-AEMI)",
    "close_stop_at_price": "as an elected stop limit order at the closing price (Rule 131A-AEMI)",
    "close_g": 'as a "G" order, after the others at the closing price (Rule 131A(c))',
    "midpoint": "as a resident market order, at the midpoint (Rule 128A(f))",
    "rotation": "by the rotation of the specialist and the traders (Rule 128A(i))",
    "step_up": "by the rotation, stepping up to match the BBO (Rule 128A(f))",
    "away": "by an intermarket sweep order (Rule 126A-AEMI)",
    "late": "by an intermarket sweep order that was answered late (Rule 126A-AEMI)",
    "refreshed": "from an iceberg's refreshed slices, behind the size that was displayed",
    "hidden": "as a hidden order, after all displayed size at its price",
}
ENDING_TEXT: dict[Ending, str] = {
    "requested": "at the member's request",
    "not_immediate": "because it could not trade at once (Rule 131-AEMI)",
    "unfilled_market": "because a market order found nothing more to trade with",
    "requoted": "by a new quote (Rule 123-AEMI)",
    "expired": "because its time in force has run out (Rule 131-AEMI)",
    "post_only": "because it is post-only, and would trade or lock or cross a protected quote",
    "min_qty": "because its minimum quantity could not trade here on arrival",
    "operator": "by a change to the symbol's settings",
    "cross_remainder": "as the remainder of a cross (Rule 131-AEMI(r))",
    "cross_failed": "because the cross could not be made at its price (Rule 131-AEMI(r))",
    "superseded": "by the member's new PPI order on that side (Rule 131-AEMI(q))",
    "quote_withdrawn": "because the member withdrew its quote (Rule 131-AEMI(q))",
    "left_crowd": "because its broker left the crowd (Rule 123-AEMI)",
    "self_trade": "rather than trade with the member's own order",
    "killed": "by the member's kill switch",
    "halted": "by a trading halt (Rule 131-AEMI(q))",
    "missed_auction": "because it did not trade in its opening or close (Rule 131A-AEMI)",
    "odd_lot": "because the odd-lot dealer cannot trade its own odd lot (Rule 200-AEMI)",
    "ex_date": "on the ex-date (Rule 132-AEMI)",
    "destabilizing": "rather than trade on a destabilizing tick (Rule 170-AEMI)",
}
REASON_TEXT: dict[Reason, str] = {
    "none": "",
    "spread": ": the spread tolerance was breached (Rule 128A-AEMI)",
    "momentum": ": the momentum tolerance was breached (Rule 128A-AEMI)",
    "gap_trade": ": a trade gapped from the last sale (Rule 154-AEMI(e))",
    "gapped_quote": ": the quote is gapped (Rule 170-AEMI(f))",
    "delayed_opening": ": the opening is delayed (Rule 22-AEMI)",
    "regulatory": ": a regulatory halt",
    "non_regulatory": ": a non-regulatory halt",
    "cash_close": ": the cash close (Rule 131-AEMI)",
    "close": ": the close (Rule 131A-AEMI)",
    "unusual": ": market conditions are unusual (Rule 115-AEMI)",
    "fault": ": it has been restored from its recorded events",
}
CONDITION_TEXT: dict[SaleCondition, str] = {
    "regular": "",
    "sweep": ", by an intermarket sweep order",
    "cross": ", a cross",
    "auction": ", an auction trade",
    "opening": ", the opening (Rule 108-AEMI)",
    "reopening": ", the reopening (Rule 108-AEMI)",
    "cash_close": ", the cash close (Rule 131-AEMI)",
    "closing": ", the close (Rule 131A-AEMI)",
    "stopped_stock": ", paired on the close as stopped stock (Rule 131A-AEMI)",
    "cash": ", for cash (Rule 124-AEMI)",
    "next_day": ", for next-day settlement (Rule 124-AEMI)",
    "benchmark": ", at a benchmark price (Rule 126A-AEMI)",
}
CAUSE_TEXT: dict[Cause, str] = {
    "crossed_bbo": "the APQ is crossed with the BBO (Rule 128A(j)(i))",
    "trade_threshold": "the trade threshold is exhausted (Rule 128A(j)(ii))",
    "crowd_quantity": "the crowd's quantity is exhausted (Rule 128A(j)(iii))",
    "its_commitment": "a customer's ITS commitment is open (Rule 128A(j)(iv))",
    "crowd_bid_or_offer": "the crowd has a priority or parity bid or offer (Rule 128A(j)(v))",
    "small_quote": "that side of the APQ is too small (Rule 128A(j)(vi))",
    "locked_book": "the book is locked or crossed with the APQ (Rule 128A(j)(vii))",
    "not_in_full": "it cannot be executed in full at one price (Rule 128A(j)(viii))",
    "elects_stop": "its execution would elect a stop order (Rule 128A(j)(ix))",
    "specialist_executing": "the specialist is executing an order (Rule 128A(j)(x))",
    "unusual": "market conditions are unusual (Rule 128A(j)(xi))",
    "through_all_or_none": "it would trade through an all-or-none order (Rule 128A(j)(xii))",
    "two_sided_pause": "a pause has ended with orders on both sides (Rule 128A(j)(xiii))",
    "wide_spread": "the spread exceeds the maximum (Rule 128A(j)(xiv))",
    "ineligible_order": "it is not an eligible order (Rule 128A(b))",
    "ineligible_security": "the security is not eligible (Rule 128A(b))",
    "hours": "Auto-Ex is outside its hours, or awaits a trade and a quote (Rule 128A(c))",
    "trade_through": "it would trade through the BBO (Rule 128A(f))",
    "auto_ex_size": "it is over the Auto-Ex size (Rule 128A(h))",
}
ODD_LOT_TEXT = (
    "An odd lot trades with the specialist at the price of the next round-lot trade within its "
    "limit; a market order waits for that only so long (Rule 205-AEMI)"
)


class Wording(NamedTuple):
    """The phrases of one rule set. `auto_ex` and `quote` are its names for those two things."""

    has_floor: bool
    steps: dict[Step, str]
    endings: dict[Ending, str]
    reasons: dict[Reason, str]
    conditions: dict[SaleCondition, str]
    odd_lot: str
    auto_ex: str
    quote: str

    def cite(self, floor_rule: str) -> str:
        """Return the citation of a rule that applies only on a floor, or else an empty string."""
        return f" ({floor_rule})" if self.has_floor else ""


_ON_A_FLOOR: Final = Wording(
    True, STEP_TEXT, ENDING_TEXT, REASON_TEXT, CONDITION_TEXT, ODD_LOT_TEXT, "Auto-ex", "APQ"
)
_WITH_NO_FLOOR: Final = Wording(
    False,
    STEP_TEXT
    | {
        "aggressor": "as the aggressing order",
        "time": "by price and time priority",
        "odd_lot": "in an odd-lot trade with the exchange's own account",
    },
    ENDING_TEXT
    | {
        "not_immediate": "because it could not trade at once",
        "requoted": "by a new quote",
        "expired": "because its time in force has run out",
        "halted": "by a trading halt",
        "missed_auction": "because it did not trade in its opening or close",
    },
    REASON_TEXT
    | {
        "spread": ": the spread tolerance was breached",
        "momentum": ": the momentum tolerance was breached",
        "gap_trade": ": a trade gapped from the last sale",
        "delayed_opening": ": the opening is delayed",
        "close": ": the close",
        "unusual": ": market conditions are unusual",
    },
    CONDITION_TEXT
    | {
        "auction": ", an auction",
        "opening": ", the opening auction",
        "reopening": ", the reopening auction",
        "closing": ", the closing auction",
    },
    "An odd lot trades with the exchange's own account at the price of the next round-lot trade "
    "within its limit; a market order waits for that only so long",
    "Continuous trading",
    "Quote",
)
WORDINGS: Final[dict[Rules, Wording]] = {
    name: _ON_A_FLOOR if rule_set.has_floor else _WITH_NO_FLOOR
    for name, rule_set in rule_sets.BY_NAME.items()
}


class Narrator:
    """Describes a series of events, each in the words of the rule set that its symbol then has.

    `rules` gives the rule sets of the symbols that were listed before the series begins.
    """

    def __init__(self, rules: Mapping[str, Rules] | None = None) -> None:
        self._earlier = rules or {}
        self._listed: dict[str, Rules] = {}

    def follow(self, event: Event) -> Rules:
        """Take note of the next event, and return its symbol's rule set."""
        if type(event) is events.Listed:
            self._listed[event.symbol] = event.rules
        return self.rules_of(event.symbol)

    def following(self, series: Iterable[Event]) -> Iterator[Event]:
        """Yield the events, each after taking note of it."""
        for event in series:
            if type(event) is events.Listed:
                self.follow(event)
            yield event

    def rules_of(self, symbol: str) -> Rules:
        return self._listed.get(symbol) or self._earlier.get(symbol, "aemi")

    def narrate(self, event: Event) -> str:
        """Take note of the next event, and return its description."""
        return narrate(event, self.follow(event))


def without_book_updates(all_events: list[Event]) -> list[Event]:
    """Return the events other than `Filed`, whose book updates follow from the rest."""
    return [event for event in all_events if type(event) is not events.Filed]


def narrate(event: Event, rules: Rules = "aemi") -> str:
    """Return a description of an event, as one line of text. `rules` are those of its symbol."""
    words = WORDINGS[rules]
    if isinstance(event, OrderEvent):
        return f"{order_label(event.order)} {_describe_order_event(event, words)}"
    match event:
        case events.Refused():
            return f"Refused: {event.text}"
        case events.Filed():
            return f"Order {event.order_id} has {event.resting} on the book, {event.shown} shown"
        case events.Listed():
            return f"{event.symbol} is {_describe_listing(event)}"
        case events.DayStarted():
            return f"The day is {event.date}"
        case events.Bell():
            return f"The {'opening' if event.opens else 'closing'} bell rings"
        case events.Faulted(symbol=""):
            return f"An outlet has raised an error, and lost some output: {event.cause}"
        case events.Faulted():
            return f"The rules have raised an error in {event.symbol}: {event.cause}"
        case events.Printed():
            size = format_size(event.qty, event.price)
            return f"Trade {event.trade_id} prints {size}{words.conditions[event.condition]}"
        case events.QuoteDropped():
            return f"A queued quote is dropped: {event.text}"
        case events.Corrected():
            return f"Trade {event.trade_id} is {_describe_revision(event)} (Rule 135-AEMI)"
        case events.Reticked():
            tick = "plus" if event.plus_tick else "minus"
            return f"The last sale is now {format_price(event.last)}, on a {tick} tick"
        case events.Estimated():
            return (
                f"Trade {event.trade_id} waits for confirmation, with the exposure estimated as "
                f"{_describe_shares(event.members)} (Rule 128B-AEMI)"
            )
        case events.ImbalancePublished():
            size = f"{event.qty} to {event.side}" if event.qty else "none"
            return f"Imbalance ({event.kind}): {size}, {event.paired} paired (Rule 131A-AEMI)"
        case events.Indicated():
            prices = f"{format_price(event.low)} to {format_price(event.high)}"
            return f"Indication: {prices}{words.cite('Rule 119-AEMI')}"
        case events.OfficialClose():
            price = format_price(event.price)
            return f"The official close is {price}{words.cite('Rule 118-AEMI')}"
        case events.Published():
            firm = "firm" if event.condition == "R" else "not firm"
            rule = ", Rule 123-AEMI" if words.has_floor else ""
            return f"{words.quote} {_describe_quote(event)}, {firm} ({event.condition}{rule})"
        case events.StateChanged():
            auto_ex = f"{words.auto_ex.lower()} {'on' if event.auto_ex else 'off'}"
            return f"{event.symbol} is {event.phase}, {auto_ex}{words.reasons[event.reason]}"
        case events.BookShown():
            sides = {"bids": event.bid, "offers": event.ask}
            sides |= {"reserve bids": event.reserve_bid, "reserve offers": event.reserve_ask}
            shown = [
                f"{name} {' '.join(format_size(*level) for level in levels)}"
                for name, levels in sides.items()
                if levels
            ]
            return f"The book has {'; '.join(shown) or 'nothing'}"
        case events.DisablementsCounted():
            counts = ", ".join(f"{cause} {count}" for cause, count in event.counts.items())
            what = "Auto-ex disablements" if words.has_floor else "Stops of continuous trading"
            return f"{what} in {event.symbol}: {counts or 'none'}"
        case events.AwayStatusChanged():
            status = "has failed, and is not protected" if event.failed else "is protected again"
            return f"{event.market} {status} (Rule 126A-AEMI)"
        case events.AwayQuoted():
            protected = "protected" if event.automated else "manual, so not protected"
            if event.automated and event.manual != "none":
                protected = f"protected but for its manual {event.manual}"
            return f"{event.market} quotes {_describe_quote(event)}, {protected} (Rule 126A-AEMI)"
        case events.IsoSent():
            size = format_size(event.qty, event.price)
            marking = "" if event.short_sale == "no" else f" {event.short_sale.replace('_', ' ')}"
            verb = event.side + marking
            return f"ISO {event.iso} goes to {event.market} to {verb} {size} (Rule 126A-AEMI)"
        case events.IsoReturned():
            return f"ISO {event.iso} {_describe_iso_outcome(event)} (Rule 126A-AEMI)"
        case events.AwayRevised():
            fill = f"fill of {format_size(event.old_qty, event.old_price)} on {event.market}"
            return f"ISO {event.iso} has its {fill} {_describe_revision(event)}"
    raise TypeError(f"no words for {event!r}")


def order_label(order: OrderState) -> str:
    """Return how a sentence refers to an order, such as "ANN's order B1" or "SPEC's 10.00 bid"."""
    if order.type == "dealer":
        return order.member
    if order.type == "quote":
        side = "bid" if order.side == "buy" else "offer"
        return f"{order.member}'s {format_price(order.price)} {side}"
    return f"{order.member}'s order {order.name}"


def describe_expiry(expires_ns: int) -> str:
    """Return an expiry as a date, or as a date and a time in New York."""
    return format_expiry(expires_ns).replace("T", " ")


def _describe_listing(event: events.Listed) -> str:
    if not event.is_listed:
        return "delisted"
    has_floor = WORDINGS[event.rules].has_floor
    dealer = "specialist" if has_floor else "market maker"
    terms = [
        event.kind,
        "" if has_floor else f"under the {event.rules} rules",
        f"in lots of {event.round_lot}",
        "" if event.tick == CENT else f"in ticks of {format_price(event.tick)}",
        f"with the {dealer} {event.specialist}" if event.specialist else f"with no {dealer}",
    ]
    return ", ".join(filter(None, terms))


def _describe_revision(event: events.Corrected | events.Revised | events.AwayRevised) -> str:
    return f"corrected to {format_size(event.qty, event.price)}" if event.qty else "busted"


def _describe_shares(shares: dict[str, int]) -> str:
    return ", ".join(f"{name} {qty}" for name, qty in shares.items())


def _describe_order(order: OrderState, terms: events.PriceTimeTerms | None = None) -> str:
    if terms is not None and terms.peg is not None:
        offset = f", offset {format_price(terms.offset)}" if terms.offset else ""
        limit = f", limit {format_price(order.price)}" if order.price else ""
        return f"{order.side} {order.qty} as a {terms.peg} peg{offset}{limit}"
    size = format_size(order.qty, order.price) if order.price else f"{order.qty} at the market"
    return f"{order.side} {size}"


def _price_time_terms(terms: events.PriceTimeTerms | None) -> list[str]:
    """Return a phrase for each of these terms but the peg. One that is not set has an empty one."""
    if terms is None:
        return []
    return [
        f"expiring {describe_expiry(terms.expires_ns)}" if terms.expires_ns else "",
        "post-only" if terms.post_only else "",
        f"minimum {terms.min_qty}" if terms.min_qty else "",
    ]


def _describe_replace(event: events.Replaced, words: Wording) -> str:
    terms = [_describe_order(event.order, event.terms)]
    if not words.has_floor:
        terms += [
            f"stop {format_price(event.stop)}" if event.stop else "",
            f"displaying {event.display}" if event.display else "",
            *_price_time_terms(event.terms),
        ]
    place = "keeps its place" if event.kept_place else "takes a new time stamp"
    return f"{', '.join(filter(None, terms))}, and {place}{words.cite('Rule 126-AEMI')}"


def _describe_special_terms(event: events.Accepted, words: Wording) -> str:
    terms = [
        event.tif,
        *_price_time_terms(event.terms),
        "" if event.order.type in ("regular", "quote") else event.order.type,
        f"stop {format_price(event.stop)}" if event.stop else "",
        f"displaying {event.display}" if event.display else "",
        "in the crowd" if event.crowd else "",
    ]
    return ", ".join(filter(None, terms)) + (f". {words.odd_lot}" if event.is_odd_lot else "")


def _describe_order_event(event: OrderEvent, words: Wording) -> str:
    """Return the part of an order event's description that follows the order's label."""
    order = event.order
    match event:
        case events.Accepted():
            special_terms = _describe_special_terms(event, words)
            return f"is accepted: {_describe_order(order, event.terms)}, {special_terms}"
        case events.Revised():
            old_size = format_size(event.old_qty, event.old_price)
            where = f" on {event.market}" if event.market else ""
            return f"has its fill of {old_size}{where} {_describe_revision(event)}"
        case events.Adjusted():
            stop = f", stop {format_price(event.stop)}" if event.stop else ""
            return f"is adjusted to {_describe_order(order)}{stop} (Rule 132-AEMI)"
        case events.FillsSplit():
            shares = _describe_shares(event.customers)
            return f"is split{' late' * event.late}: {shares} (Rule 128B-AEMI)"
        case events.Handed():
            return f"goes to the specialist: {CAUSE_TEXT[event.cause]}"
        case events.Elected():
            return f"is elected{words.cite('Rule 154-AEMI')}"
        case events.Refiled():
            return f"is filed at {format_price(event.price)}{words.cite('Rule 131-AEMI')}"
        case events.Pegged():
            return f"is pegged at {format_price(event.price)}"
        case events.Converted():
            size = format_size(event.qty, event.price)
            return f"has {size} converted, {event.how} (Rule 154-AEMI(j))"
        case events.Filled():
            verb = "buys" if order.side.startswith("buy") else "sells"
            where = f" on {event.market}" if event.market else ""
            return f"{verb} {format_size(event.qty, event.price)}{where} {words.steps[event.step]}"
        case events.Cancelled():
            unfilled = order.qty - order.filled
            return f"is cancelled, {unfilled} unfilled, {words.endings[event.reason]}"
        case events.Replaced():
            return f"is now {_describe_replace(event, words)}"
        case events.Pending():
            others = ", a pair-off or a pause" if words.has_floor else ""
            return f"has a {event.change} pending, for its ISOs{others}"
        case events.TooLate():
            if order.leaves:
                return f"stays as it was, since its {event.change} is no longer allowed"
            return f"ended before its {event.change} could take effect"
    # With no floor, an order that has no limit may be a peg, which this event does not say.
    has_price = order.price or words.has_floor
    terms = _describe_order(order) if has_price else f"{order.side} {order.qty} with no limit"
    return f"is {order.status}: {terms}, {order.filled} filled, {order.leaves} left"


def _describe_quote(event: events.Published | events.AwayQuoted) -> str:
    bid, ask = format_size(event.bid_size, event.bid), format_size(event.ask_size, event.ask)
    return f"bid {bid}, ask {ask}"


def _describe_iso_outcome(event: events.IsoReturned) -> str:
    if event.outcome == "timed_out":
        return f"has no answer from {event.market} in time; {event.released} shares are released"
    if event.outcome == "late":
        return f"is answered late by {event.market}: {event.filled} filled"
    return f"is answered by {event.market}: {event.filled} filled, {event.released} released"
