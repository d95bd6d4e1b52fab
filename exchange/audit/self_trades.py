"""Checks that no member trades with itself in an auction trade or a pair-off (Rule 128B-AEMI).

The specialist is never on both sides of such a print, and no member shares in the exposure of a
trade in which it is on the other side. Two ordinary orders of one member may meet. In a pair-off
that resolves an imbalance, the specialist shares only in the exposure (SR-Amex-2007-105, footnote
10).
"""

from typing import Final

from exchange.audit.book import SeenOrder
from exchange.audit.observed import PAIR_OFFS, SeenSymbol, SeenTrade
from exchange.model.events import Filled

# The reasons for auto-ex to be off that an imbalance pair-off ends.
_IMBALANCES: Final = ("spread", "momentum", "gap_trade", "gapped_quote", "unusual")


def check(symbol: SeenSymbol, trade: SeenTrade) -> None:
    """Check the fills of a print, if it is an auction trade or a pair-off."""
    printed = trade.printed
    if printed.condition not in PAIR_OFFS:
        return
    own = {order.is_buy: order for _, order in trade.fills if order.specialist}
    if len(own) == 2:
        text = f"The specialist is on both sides of trade {printed.trade_id}"
        symbol.report("self_trade", text, trade=printed.trade_id, order=own[True].id)
        return
    for fill, order in trade.fills:
        if fill.step == "exposure":
            check_allocation(symbol, fill, order, trade.members(not order.is_buy))
    ordered = next((o for _, o in trade.fills if o.specialist and o.type() != "dealer"), None)
    if ordered is not None and _resolves_imbalance(symbol, trade):
        text = f"{ordered} takes part in trade {printed.trade_id}, which pairs off an imbalance"
        rule = "SR-Amex-2007-105, footnote 10"
        symbol.report("self_trade", text, rule, trade=printed.trade_id, order=ordered.id)
    symbol.is_queue_pairing = True


def check_allocation(
    symbol: SeenSymbol, fill: Filled, order: SeenOrder, contra_members: frozenset[str]
) -> None:
    """Report a share of an exposure that goes to a member on the trade's other side."""
    if order.member() in contra_members:
        text = (
            f"{order.member()} is given {fill.qty} shares of the exposure of trade "
            f"{fill.trade_id}, in which it {'sells' if order.is_buy else 'buys'}"
        )
        symbol.report("self_trade", text, trade=fill.trade_id, order=order.id)


def _resolves_imbalance(symbol: SeenSymbol, trade: SeenTrade) -> bool:
    """Whether a print pairs off an imbalance, and not the message queue that waited for that."""
    state = symbol.state
    return (
        trade.printed.condition == "auction"
        and state is not None
        and state.reason in _IMBALANCES
        and not symbol.is_2004()
        and not symbol.is_queue_pairing
    )
