"""Checks that orders, quotes and floor commands share. Each raises `Refusal` or does nothing."""

from exchange.model.commands import Command
from exchange.model.orders import Member
from exchange.model.prices import PRICE_MAX, QTY_MAX, format_price
from exchange.model.refusal import Refusal
from exchange.state.ledger import check_name
from exchange.state.post import Post
from exchange.state.states import CLOSED, CLOSING


def check_price(post: Post, price: int) -> None:
    if not 0 < price <= PRICE_MAX:
        raise Refusal("invalid", f"Price must be from 0.0001 to {format_price(PRICE_MAX)}")
    if price % post.ticks.size_at(price):
        tick = format_price(post.ticks.increment)
        raise Refusal(
            "tick",
            f"Price {format_price(price)} is not a multiple of the ${tick} tick (Rule 127-AEMI)",
        )


def check_qty(qty: int) -> None:
    if not 0 < qty <= QTY_MAX:
        raise Refusal("quantity", f"Quantity must be from 1 to {QTY_MAX} shares")


def check_round_lots(post: Post, what: str, qty: int) -> None:
    """Refuse a quantity that is out of range or not in round lots. `what` begins the message."""
    check_qty(qty)
    if qty % post.lot:
        raise Refusal("quantity", f"{what} must be in round lots of {post.lot} shares, not {qty}")


def check_name_unused(member: Member, name: str) -> None:
    """Refuse a ClOrdID that is malformed, or that the member has already used."""
    check_name("An order's name (ClOrdID)", name)
    # The name of a request that was refused may be used again.
    if member.has_used(name) and (member.names.get(name) is not None or member.has_retired(name)):
        raise duplicate_name_refusal(name)


def duplicate_name_refusal(name: str) -> Refusal:
    return Refusal("duplicate", f"You have used the name (ClOrdID) {name} today; choose a new one")


def check_specialist(post: Post, by: str) -> None:
    """Refuse unless `by` is the symbol's specialist, or is empty, which means the operator."""
    if by and not post.has_floor:
        raise Refusal(
            "not_permitted",
            f"{post.rule_set.title} has no specialist; only the operator may do that",
        )
    if by and (post.specialist is None or post.specialist.name != by):
        raise Refusal(
            "not_permitted", f"{by} is not the specialist in {post.symbol} (Rule 170-AEMI)"
        )


def state_refusal(post: Post, command: Command) -> Refusal:
    """Return the refusal of a command that the symbol's current state does not accept."""
    return Refusal(
        "closed" if post.state is CLOSED or post.state is CLOSING else "wrong_time",
        f"{post.symbol} takes no {command.__struct_config__.tag} while {post.state.description}",
    )
