"""The tape, and who got what in each trade."""

from itertools import islice

from fastapi import HTTPException
from msgspec import Struct

from exchange.model.narration import CONDITIONS, STEPS
from exchange.model.prices import format_price
from exchange.model.terms import PlainSide, Role, SaleCondition, Step
from exchange.state.recent_trades import SALES_MAX, Sale
from gateways.control import queries
from gateways.control.context import Office
from gateways.control.tokens import OPERATOR


class Trade(Struct):
    """As it stands now: a trade that has been busted has no shares."""

    trade_id: int
    symbol: str
    time_ns: int
    qty: int
    price: str
    condition: SaleCondition


class TradeList(Struct):
    trades: list[Trade]


class Share(Struct):
    """What one order got by one step of the priority rules. `order` is null if there was none."""

    member: str
    role: Role
    order: str | None
    type: str
    side: PlainSide
    qty: int
    step: Step | None
    why: str


class Explained(Trade):
    """A member is shown its own shares. `others` has what is left of each side, as one sum."""

    words: str
    shares: list[Share]
    others: dict[PlainSide, int]
    awaits_confirmation: bool


def trades(office: Office, holder: str, query: queries.Trades) -> TradeList:
    """Newest first, out of the latest 20,000 of today."""
    latest = office.tapes.latest(query.symbol and office.post(query.symbol).symbol)
    wanted = (each for each in latest if not query.before or each[0] < query.before)
    return TradeList([Trade(*_facts(*each)) for each in islice(wanted, query.limit)])


def trade(office: Office, holder: str, query: queries.OneNumber) -> Explained:
    """Who got what, and by which rule."""
    sale = office.ledger.sales.get(query.id)
    if sale is None:
        raise HTTPException(404, f"No trade {query.id} is among today's latest {SALES_MAX}")
    shares = _shares(sale, holder)
    others: dict[PlainSide, int] = {"buy": sale.qty, "sell": sale.qty}
    for share in shares:
        # An odd lot that rode on the trade is not part of its print.
        others[share.side] -= 0 if share.step == "odd_lot" else share.qty
    size = f"{sale.qty} {sale.symbol} at {format_price(sale.price)}{CONDITIONS[sale.condition]}"
    exposure = office.venue.posts[sale.symbol].exposures.get(query.id)
    return Explained(
        *_facts(query.id, sale),
        size if sale.qty else "Busted (Rule 135-AEMI)",
        shares,
        others,
        exposure is not None,
    )


def _facts(trade_id: int, sale: Sale) -> tuple[int, str, int, int, str, SaleCondition]:
    return trade_id, sale.symbol, sale.time_ns, sale.qty, format_price(sale.price), sale.condition


def _shares(sale: Sale, holder: str) -> list[Share]:
    shares: dict[tuple[int, Step | None], Share] = {}
    for part in sale.parts:
        order, member = part.order, part.order.member
        if not part.qty or holder not in (OPERATOR, member.name):
            continue
        if (order.id, part.step) not in shares:
            name = None if order.type in ("quote", "dealer") else order.name
            side: PlainSide = "buy" if order.is_buy else "sell"
            why = STEPS[part.step] if part.step else "by a step that was not recorded"
            shares[order.id, part.step] = Share(
                member.name, member.role, name, order.type, side, 0, part.step, why
            )
        shares[order.id, part.step].qty += part.qty
    return list(shares.values())[: queries.LIST_LENGTH_MAX]
