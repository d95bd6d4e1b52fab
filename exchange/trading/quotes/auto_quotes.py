"""Auto-quotes (pegs): quotes that follow a reference price (Rule 123-AEMI).

The reference is the NBBO or the APQ, without the owner's own quote, or an ETF's indicative value.
"""

from exchange.model.commands import IndicativeValue, Peg
from exchange.model.orders import Member
from exchange.model.prices import PRICE_MAX
from exchange.model.refusal import Refusal
from exchange.state.holdings import AutoQuote
from exchange.state.post import Post
from exchange.trading.checks import check_round_lots
from exchange.trading.quotes.apq import better_price
from exchange.trading.quotes.emergency import TICKS_MAX
from exchange.trading.quotes.member_quotes import requote, withdraw
from exchange.trading.quotes.quote_levels import best_of_others
from exchange.trading.risk import check_risk
from exchange.trading.roles import quoting_member


def set_peg(post: Post, command: Peg) -> None:
    """Set a member's auto-quote, or with `to=none` withdraw its quote.

    The quote itself is entered afterwards, when `follow_up.run` calls `update_peg`.
    """
    member = quoting_member(post, command.by, command.to != "none")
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
    """Return everything that any peg's reference depends on. While it is unchanged, no peg moves.

    A member whose quote is alone at the best price follows the best price of the others, so that
    member's name and that price are included.
    """
    prices: list[int | str] = [post.indicative_value]
    for is_buy in (True, False):
        level = post.side(is_buy).best
        prices += [post.away(is_buy).best_price(), 0 if level is None else level.price]
        alone = level.first if level is not None and level.count == 1 else None
        if alone is not None and alone.type == "quote":
            prices += [alone.member.name, best_of_others(post, alone.member, is_buy)]
    return prices


def update_peg(post: Post, name: str) -> None:
    """Requote the member `name` if its peg's reference price has changed.

    If there is no reference price, the current quote stands.
    """
    member = post.ledger.members[name]
    peg = post.pegs[name]
    terms = peg.terms
    is_bid = terms.side == "bid"
    if terms.to == "value":
        value = post.indicative_value
        reference = post.ticks.round_passively(value, is_bid) if value else 0
    else:
        reference = _best_excluding_own(post, member, is_bid, terms.to == "nbbo")
    if not reference or reference == peg.reference:
        return
    peg.reference = reference
    pegged = post.ticks.add(reference, terms.ticks)
    bid = pegged if is_bid else post.ticks.add(pegged, -terms.spread)
    ask = post.ticks.add(pegged, terms.spread) if is_bid else pegged
    # An auto-quote never aggresses: a side that would lock the market stays one tick away.
    best_bid, best_ask = (
        _best_excluding_own(post, member, True, True),
        _best_excluding_own(post, member, False, True),
    )
    bid = min(bid, post.ticks.add(best_ask, -1)) if best_ask else bid
    ask = max(ask, post.ticks.add(best_bid, 1)) if best_bid else ask
    if bid < ask:
        requote(post, member, "quote", {bid: terms.qty}, {ask: terms.qty})


def _best_excluding_own(post: Post, member: Member, is_buy: bool, with_away: bool) -> int:
    """Return the best price without the member's own quote, here and optionally away, or 0."""
    away = post.away(is_buy).best_price() if with_away else 0
    return better_price(is_buy, best_of_others(post, member, is_buy), away)


def _check_etf(post: Post) -> None:
    if not post.is_etf:
        raise Refusal("invalid", "Only an ETF has an indicative value (Rule 123-AEMI)")
