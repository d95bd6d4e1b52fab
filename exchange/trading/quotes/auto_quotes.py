"""Auto-quotes: a quote that follows the market, less its owner's own quote (Rule 123-AEMI)."""

from exchange.model.commands import IndicativeValue, Peg
from exchange.model.orders import Member
from exchange.model.prices import PRICE_MAX, add_ticks, on_tick
from exchange.model.refusal import Refusal
from exchange.state.holdings import AutoQuote
from exchange.state.post import Post
from exchange.trading.checks import check_round_lots
from exchange.trading.quotes.apq import better_price
from exchange.trading.quotes.emergency import TICKS_MAX
from exchange.trading.quotes.member_quotes import requote, withdraw
from exchange.trading.quotes.quote_levels import best_of_others
from exchange.trading.risk import check_risk
from exchange.trading.roles import quoter


def set_peg(post: Post, command: Peg) -> None:
    member = quoter(post, command.by, command.to != "none")
    if command.to == "none":
        withdraw(post, member)
        return
    if command.to == "apq" and member is post.specialist:
        raise Refusal("not_permitted", "The specialist pegs to nbbo or value (Rule 123-AEMI)")
    if command.to == "value":
        _check_etf(post)
    check_round_lots(post, "A quote", command.qty)
    if abs(command.ticks) > TICKS_MAX or not 1 <= command.spread <= TICKS_MAX:
        raise Refusal("invalid", f"Give ticks within {TICKS_MAX}, and spread from 1 to that")
    check_risk(post, member, True, command.qty, 0)
    post.pegs[member.name] = AutoQuote(command)
    post.pegged_to = []
    member.quoted_in.add(post.symbol)


def set_indicative_value(post: Post, command: IndicativeValue) -> None:
    _check_etf(post)
    if not 0 < command.price <= PRICE_MAX:
        raise Refusal("invalid", "The indicative value must be a price")
    post.indicative_value = command.price


def followed_prices(post: Post) -> list[int | str]:
    """All that any peg's price is made from. While this stays the same, none needs a look.

    A member that is alone at the best price follows the best of the others.
    """
    prices: list[int | str] = [post.indicative_value]
    for is_buy in (True, False):
        level = post.side(is_buy).best
        prices += [post.away(is_buy).best_price(), 0 if level is None else level.price]
        alone = level.first if level is not None and level.count == 1 else None
        if alone is not None and alone.type == "quote":
            prices += [alone.member.name, best_of_others(post, alone.member, is_buy)]
    return prices


def follow(post: Post, name: str) -> None:
    """Quote afresh if the pegged price has changed. With no such price, the quote stands."""
    member = post.ledger.members[name]
    peg = post.pegs[name]
    terms = peg.terms
    is_bid = terms.side == "bid"
    if terms.to == "value":
        value = post.indicative_value
        reference = value if on_tick(value) == value else add_ticks(value, 0 if is_bid else 1)
        reference = reference if value else 0
    else:
        reference = _best(post, member, is_bid, terms.to == "nbbo")
    if not reference or reference == peg.reference:
        return
    peg.reference = reference
    pegged = add_ticks(reference, terms.ticks)
    bid = pegged if is_bid else add_ticks(pegged, -terms.spread)
    ask = add_ticks(pegged, terms.spread) if is_bid else pegged
    # It rests: a side that would lock the market stands a tick off it.
    best_bid, best_ask = _best(post, member, True, True), _best(post, member, False, True)
    bid = min(bid, add_ticks(best_ask, -1)) if best_ask else bid
    ask = max(ask, add_ticks(best_bid, 1)) if best_bid else ask
    if bid < ask:
        requote(post, member, "quote", {bid: terms.qty}, {ask: terms.qty})


def _best(post: Post, member: Member, is_buy: bool, with_away: bool) -> int:
    away = post.away(is_buy).best_price() if with_away else 0
    return better_price(is_buy, best_of_others(post, member, is_buy), away)


def _check_etf(post: Post) -> None:
    if not post.is_etf:
        raise Refusal("invalid", "Only an ETF has an indicative value (Rule 123-AEMI)")
