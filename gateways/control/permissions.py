"""What a member's token may do. A command that is not listed here is the operator's alone."""

from collections.abc import Iterable

from fastapi import HTTPException
from msgspec import structs

from exchange.engine import Venue
from exchange.lookup import only_symbol
from exchange.model import commands
from exchange.model.command_syntax import VERBS
from exchange.model.commands import Command
from exchange.model.orders import Order, stamp_of
from exchange.model.refusal import Refusal
from exchange.state.open_orders import symbols_quoted, would_cancel
from exchange.state.post import Post
from gateways.control.drill_commands import DRILLS
from gateways.control.tokens import OPERATOR

# In its own name. The rules then judge them by its role, as they do over FIX.
MEMBERS_VERBS = frozenset(
    {"order", "cancel", "replace", "status", "cancel_all", "cross", "show_book"}
    | {"quote", "peg", "enter", "leave", "auction", "split"}
)
# Only in a symbol of which it is the specialist.
SPECIALISTS_VERBS = frozenset(
    {"pair_off_start", "pair_off", "confirm", "gap", "halt", "resume", "unusual", "delay"}
    | {"indication", "emergency", "convert", "negotiated", "commitment"}
    | {"execute", "book", "work", "pause"}
)


def runs_the_post(holder: str, post: Post) -> bool:
    return holder == OPERATOR or (post.specialist is not None and post.specialist.name == holder)


def signed(member: str, verb: str, keys: dict[str, object]) -> dict[str, object]:
    """The keys of a member's command, with its own name as `by`."""
    if verb not in MEMBERS_VERBS | SPECIALISTS_VERBS and (verb in VERBS or verb in DRILLS):
        raise HTTPException(403, f"Only the operator may send {verb}")
    if keys.get("by", member) != member:
        raise HTTPException(403, f"This token acts only as {member}; leave out `by`")
    return keys | {"by": member}


def withdraws(name: str, command: Command, venue: Venue) -> bool:
    """Whether a member's command takes back an order or a quote, which no rate may refuse."""
    member = venue.ledger.member(name)
    match command:
        case commands.Cancel():
            order = member.names.get(command.name)
            return order is not None and order.is_live()
        case commands.CancelAll():
            return would_cancel(venue.posts, member, command)
        case commands.Quote(bid=(), ask=()) | commands.Peg(to="none"):
            quoted = symbols_quoted(venue.posts, member)
            return command.symbol in quoted if command.symbol else bool(quoted)
    return False


def confined(member: str, command: Command, venue: Venue) -> Command:
    """A floor command, held to the specialist's own post before the rules look anything up."""
    if command.__struct_config__.tag not in SPECIALISTS_VERBS:
        return command
    symbol = getattr(command, "symbol", "")
    post = venue.posts.get(symbol) or venue.posts[only_symbol(venue.posts, symbol, venue.elsewhere)]
    if not runs_the_post(member, post):
        raise HTTPException(403, f"{member} is not the specialist in {post.symbol} (Rule 170-AEMI)")
    if not isinstance(command, commands.Convert | commands.Execute | commands.Book):
        return structs.replace(command, symbol=post.symbol)
    held = post.percentages if isinstance(command, commands.Convert) else post.handed
    for order in _candidates(venue, held, command.name, command.owner):
        if order is not None and order.id in held and order.name == command.name:
            return structs.replace(command, symbol=post.symbol, owner=order.member.name)
    raise Refusal("unknown_order", f"The specialist holds no such order {command.name}")


def _candidates(
    venue: Venue, held: dict[int, Order], name: str, owner: str
) -> Iterable[Order | None]:
    """The orders to look among for a held one, by way of the members if they are fewer."""
    members = venue.ledger.members
    if owner:
        return [members[owner].names.get(name)] if owner in members else []
    if len(held) <= len(members):
        return held.values()
    named = (member.names.get(name) for member in members.values())
    return sorted(filter(None, named), key=stamp_of)
