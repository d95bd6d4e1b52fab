"""Plain-English descriptions of events, citing the rule behind each."""

from exchange.model import events
from exchange.model.events import Event, OrderEvent, OrderState
from exchange.model.prices import format_price, format_size
from exchange.model.terms import Cause, Ending, Reason, SaleCondition, Step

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


def without_book_updates(all_events: list[Event]) -> list[Event]:
    """Return the events other than `Filed`, whose book updates follow from the rest."""
    return [event for event in all_events if type(event) is not events.Filed]


def narrate(event: Event) -> str:
    """Return a description of an event, as one line of text."""
    if isinstance(event, OrderEvent):
        return f"{order_label(event.order)} {_describe_order_event(event)}"
    match event:
        case events.Refused():
            return f"Refused: {event.text}"
        case events.Filed():
            return f"Order {event.order_id} has {event.resting} on the book, {event.shown} shown"
        case events.Listed():
            specialist = (
                f"the specialist {event.specialist}" if event.specialist else "no specialist"
            )
            terms = f"{event.kind}, in lots of {event.round_lot}, with {specialist}"
            return f"{event.symbol} is {terms if event.is_listed else 'delisted'}"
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
            return f"Trade {event.trade_id} prints {size}{CONDITION_TEXT[event.condition]}"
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
            return f"Indication: {prices} (Rule 119-AEMI)"
        case events.OfficialClose():
            return f"The official close is {format_price(event.price)} (Rule 118-AEMI)"
        case events.Published():
            firm = "firm" if event.condition == "R" else "not firm"
            return f"APQ {_describe_quote(event)}, {firm} ({event.condition}, Rule 123-AEMI)"
        case events.StateChanged():
            auto_ex = "on" if event.auto_ex else "off"
            return f"{event.symbol} is {event.phase}, auto-ex {auto_ex}{REASON_TEXT[event.reason]}"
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
            return f"Auto-ex disablements in {event.symbol}: {counts or 'none'}"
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


def _describe_revision(event: events.Corrected | events.Revised | events.AwayRevised) -> str:
    return f"corrected to {format_size(event.qty, event.price)}" if event.qty else "busted"


def _describe_shares(shares: dict[str, int]) -> str:
    return ", ".join(f"{name} {qty}" for name, qty in shares.items())


def _describe_order(order: OrderState) -> str:
    size = format_size(order.qty, order.price) if order.price else f"{order.qty} at the market"
    return f"{order.side} {size}"


def _describe_special_terms(event: events.Accepted) -> str:
    terms = [
        event.tif,
        "" if event.order.type in ("regular", "quote") else event.order.type,
        f"stop {format_price(event.stop)}" if event.stop else "",
        f"displaying {event.display}" if event.display else "",
        "in the crowd" if event.crowd else "",
    ]
    return ", ".join(filter(None, terms)) + (f". {ODD_LOT_TEXT}" if event.is_odd_lot else "")


def _describe_order_event(event: OrderEvent) -> str:
    """Return the part of an order event's description that follows the order's label."""
    order = event.order
    match event:
        case events.Accepted():
            return f"is accepted: {_describe_order(order)}, {_describe_special_terms(event)}"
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
            return "is elected (Rule 154-AEMI)"
        case events.Refiled():
            return f"is filed at {format_price(event.price)} (Rule 131-AEMI)"
        case events.Pegged():
            return f"is pegged at {format_price(event.price)}"
        case events.Converted():
            size = format_size(event.qty, event.price)
            return f"has {size} converted, {event.how} (Rule 154-AEMI(j))"
        case events.Filled():
            verb = "buys" if order.side.startswith("buy") else "sells"
            where = f" on {event.market}" if event.market else ""
            return f"{verb} {format_size(event.qty, event.price)}{where} {STEP_TEXT[event.step]}"
        case events.Cancelled():
            return f"is cancelled, {order.qty - order.filled} unfilled, {ENDING_TEXT[event.reason]}"
        case events.Replaced():
            place = "keeps its place" if event.kept_place else "takes a new time stamp"
            return f"is now {_describe_order(order)}, and {place} (Rule 126-AEMI)"
        case events.Pending():
            return f"has a {event.change} pending, for its ISOs, a pair-off or a pause"
        case events.TooLate():
            if order.leaves:
                return f"stays as it was, since its {event.change} is no longer allowed"
            return f"ended before its {event.change} could take effect"
    return (
        f"is {order.status}: {_describe_order(order)}, {order.filled} filled, {order.leaves} left"
    )


def _describe_quote(event: events.Published | events.AwayQuoted) -> str:
    bid, ask = format_size(event.bid_size, event.bid), format_size(event.ask_size, event.ask)
    return f"bid {bid}, ask {ask}"


def _describe_iso_outcome(event: events.IsoReturned) -> str:
    if event.outcome == "timed_out":
        return f"has no answer from {event.market} in time; {event.released} shares are released"
    if event.outcome == "late":
        return f"is answered late by {event.market}: {event.filled} filled"
    return f"is answered by {event.market}: {event.filled} filled, {event.released} released"
