"""Which commands a member's token may send. Any command not listed here is the operator's alone."""

from collections.abc import Iterable

from fastapi import HTTPException

from exchange.engine import Engine
from exchange.lookup import default_symbol
from exchange.model import commands
from exchange.model.command_syntax import VERBS
from exchange.model.commands import Command
from exchange.model.frozen_struct import replace
from exchange.model.orders import Order, stamp_of
from exchange.model.refusal import Refusal
from exchange.state.open_orders import symbols_quoted, would_cancel
from exchange.state.post import Post
from gateways.control.choices import has_command
from gateways.control.drill_commands import DRILLS
from gateways.control.tokens import OPERATOR

# Any member may send these in its own name. The engine then checks its role, as it does over FIX.
MEMBERS_VERBS = frozenset(
    {"order", "cancel", "replace", "status", "cancel_all", "cross", "show_book"}
    | {"quote", "peg", "enter", "leave", "auction", "split"}
)
# A member may send these only for a symbol in which it is the specialist.
SPECIALISTS_VERBS = frozenset(
    {"pair_off_start", "pair_off", "confirm", "gap", "halt", "resume", "unusual", "delay"}
    | {"indication", "emergency", "convert", "negotiated", "commitment"}
    | {"execute", "book", "work", "pause"}
)


def is_operator_or_specialist(holder: str, post: Post) -> bool:
    """Whether the holder is the operator, or the specialist in the post's symbol."""
    return holder == OPERATOR or (post.specialist is not None and post.specialist.name == holder)


def require_specialist(holder: str, post: Post, action: str, rule: str) -> None:
    """Raise HTTP 403 unless the holder is the operator or the symbol's specialist.

    `action` completes "only the operator may", and `rule` is the number of the rule to cite.
    """
    if is_operator_or_specialist(holder, post):
        return
    if post.has_floor:
        raise HTTPException(403, f"{holder} is not the specialist in {post.symbol} (Rule {rule})")
    raise HTTPException(
        403, f"{post.rule_set.title} has no specialist, so only the operator may {action}"
    )


def with_sender(member: str, verb: str, keys: dict[str, object]) -> dict[str, object]:
    """Return the keys of a member's command with `by` set to that member.

    Raises HTTP 403 if the verb is the operator's alone, or `by` names another member.
    """
    if verb not in MEMBERS_VERBS | SPECIALISTS_VERBS and (verb in VERBS or verb in DRILLS):
        raise HTTPException(403, f"Only the operator may send {verb}")
    if keys.get("by", member) != member:
        raise HTTPException(403, f"This token acts only as {member}; leave out `by`")
    return keys | {"by": member}


def is_cancellation(name: str, command: Command, engine: Engine) -> bool:
    """Whether a command cancels one of the member's open orders or quotes.

    The rate limit never refuses such a command.
    """
    member = engine.ledger.member(name)
    match command:
        case commands.Cancel():
            order = member.names.get(command.name)
            return order is not None and order.is_live()
        case commands.CancelAll():
            return would_cancel(engine.posts, member, command)
        case commands.Quote(bid=(), ask=()) | commands.Peg(to="none"):
            quoted = symbols_quoted(engine.posts, member)
            return command.symbol in quoted if command.symbol else bool(quoted)
    return False


def restrict_to_own_symbol(member: str, command: Command, engine: Engine) -> Command:
    """Return a specialist's command with its symbol, and any held order's owner, filled in.

    This keeps the engine from looking up an order outside the specialist's own post. Raises HTTP
    403 if the member is not the symbol's specialist, and `Refusal` if the specialist holds no such
    order or a symbol with no floor has no such command. Other commands are returned unchanged.
    """
    verb = command.__struct_config__.tag
    if verb not in SPECIALISTS_VERBS:
        return command
    symbol = getattr(command, "symbol", "")
    post = (
        engine.posts.get(symbol)
        or engine.posts[default_symbol(engine.posts, symbol, engine.elsewhere)]
    )
    if not post.has_floor and not has_command(post, type(command)):
        raise Refusal("unsupported", f"{post.rule_set.title} has no {verb}")
    require_specialist(member, post, f"send {verb}", "170-AEMI")
    if not isinstance(command, commands.Convert | commands.Execute | commands.Book):
        return replace(command, symbol=post.symbol)
    held = post.percentages if isinstance(command, commands.Convert) else post.handed
    for order in _candidates(engine, held, command.name, command.owner):
        if order is not None and order.id in held and order.name == command.name:
            return replace(command, symbol=post.symbol, owner=order.member.name)
    raise Refusal("unknown_order", f"The specialist holds no such order {command.name}")


def _candidates(
    engine: Engine, held: dict[int, Order], name: str, owner: str
) -> Iterable[Order | None]:
    """Return the orders that might be the held order called `name`.

    With no `owner`, these are the held orders or each member's order of that name, whichever takes
    fewer steps.
    """
    members = engine.ledger.members
    if owner:
        return [members[owner].names.get(name)] if owner in members else []
    if len(held) <= len(members):
        return held.values()
    named = (member.names.get(name) for member in members.values())
    return sorted(filter(None, named), key=stamp_of)
