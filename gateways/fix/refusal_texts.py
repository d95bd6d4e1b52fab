"""Fitting a refusal to the rule set of its symbol, which a message's parsers do not know."""

from typing import Final

from exchange.model.refusal import Refusal, without_floor_rules
from exchange.state.post import Post
from exchange.trading.order_types.base import NEEDS_PRICE_TIME
from gateways.fix.cross_requests import is_cross
from gateways.fix.price_time_terms import has_price_time_term
from gateways.wire.fix.message import ParsedMessage

# The codes of the refusals that are about how an order's terms are spelled.
_ABOUT_TERMS: Final = ("invalid", "unsupported", "quantity", "tick")


def in_symbol(text: str, post: Post | None) -> str:
    """Return a refusal's text as it is sent for a symbol. `post` is None for an unknown symbol."""
    if post is None or post.has_floor:
        return text
    return without_floor_rules(text).removesuffix(f", which {NEEDS_PRICE_TIME}")


def for_rule_set(refusal: Refusal, request: ParsedMessage, post: Post | None) -> Refusal:
    """Return the gateway's own refusal of an order or a replace, as it is sent for a symbol.

    Where there is a floor, mending a price-time term would not help, so the Text says that too.
    """
    if post is None or not post.has_floor or refusal.code not in _ABOUT_TERMS:
        return Refusal(refusal.code, in_symbol(refusal.text, post))
    if NEEDS_PRICE_TIME in refusal.text or is_cross(request) or not has_price_time_term(request):
        return refusal
    kinds = "post-only, minimum-quantity, good-till-date or pegged"
    return Refusal("unsupported", f"{refusal.text}. A {kinds} order {NEEDS_PRICE_TIME}")
