"""The views of recent trades, and of how each trade was allocated."""

from itertools import islice

from fastapi import HTTPException
from msgspec import Struct

from exchange.model.narration import WORDINGS, Wording
from exchange.model.prices import format_price
from exchange.model.terms import PlainSide, Role, SaleCondition, Step
from exchange.state.recent_trades import SALES_MAX, Sale
from gateways.control import queries
from gateways.control.context import ApiContext
from gateways.control.tokens import OPERATOR


class Trade(Struct):
    """A trade, after any correction. A busted trade has a `qty` of 0."""

    trade_id: int
    symbol: str
    time_ns: int
    qty: int
    price: str
    condition: SaleCondition


class TradeList(Struct):
    trades: list[Trade]


class Share(Struct):
    """The shares that one order received at one step of the priority rules.

    `order` is null for a quote, or for the specialist's trade as dealer.
    """

    member: str
    role: Role
    order: str | None
    type: str
    side: PlainSide
    qty: int
    step: Step | None
    why: str


class Explained(Trade):
    """A trade with its allocation.

    A member is shown only its own `shares`. `others` has the total of the rest on each side.
    """

    words: str
    shares: list[Share]
    others: dict[PlainSide, int]
    awaits_confirmation: bool


def trades(context: ApiContext, holder: str, query: queries.Trades) -> TradeList:
    """List trades, newest first, from among today's latest 20,000."""
    latest = context.recent_trades.latest(query.symbol and context.post(query.symbol).symbol)
    wanted = (
        Trade(*_trade_fields(trade_id, sale))
        for trade_id, sale in latest
        if not query.before or trade_id < query.before
    )
    return TradeList(list(islice(wanted, query.limit)))


def trade(context: ApiContext, holder: str, query: queries.OneId) -> Explained:
    """Return a trade's allocation: which orders received shares, and by which rule."""
    sale = context.ledger.sales.get(query.id)
    if sale is None:
        raise HTTPException(404, f"No trade {query.id} is among today's latest {SALES_MAX}")
    post = context.engine.posts[sale.symbol]
    words = WORDINGS[post.rule_set.name]
    shares = _shares(sale, holder, words)
    others: dict[PlainSide, int] = {"buy": sale.qty, "sell": sale.qty}
    for share in shares:
        # An odd lot that executed with the trade is not counted in the printed size.
        others[share.side] -= 0 if share.step == "odd_lot" else share.qty
    condition = words.conditions[sale.condition]
    size = f"{sale.qty} {sale.symbol} at {format_price(sale.price)}{condition}"
    exposure = post.exposures.get(query.id)
    return Explained(
        *_trade_fields(query.id, sale),
        size if sale.qty else "Busted (Rule 135-AEMI)",
        shares,
        others,
        exposure is not None,
    )


def _trade_fields(trade_id: int, sale: Sale) -> tuple[int, str, int, int, str, SaleCondition]:
    """Return the arguments of `Trade` for a sale."""
    return trade_id, sale.symbol, sale.time_ns, sale.qty, format_price(sale.price), sale.condition


def _shares(sale: Sale, holder: str, words: Wording) -> list[Share]:
    """Return the parts of a sale that the holder may see, summed by order and priority step."""
    shares: dict[tuple[int, Step | None], Share] = {}
    for part in sale.parts:
        order, member = part.order, part.order.member
        if not part.qty or holder not in (OPERATOR, member.name):
            continue
        if (order.id, part.step) not in shares:
            name = None if order.type in ("quote", "dealer") else order.name
            side: PlainSide = "buy" if order.is_buy else "sell"
            why = words.steps[part.step] if part.step else "by a step that was not recorded"
            shares[order.id, part.step] = Share(
                member.name, member.role, name, order.type, side, 0, part.step, why
            )
        shares[order.id, part.step].qty += part.qty
    return list(shares.values())[: queries.LIST_LENGTH_MAX]
