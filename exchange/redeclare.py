"""Declaring a symbol, member or market again, which changes only the settings that are given."""

from collections.abc import Iterable

from exchange.engine import Engine
from exchange.model.command_syntax import CommandSyntaxError, keys_of
from exchange.model.frozen_struct import replace
from exchange.model.settings import MarketSettings, MemberSettings, SymbolSettings

Declaration = SymbolSettings | MemberSettings | MarketSettings


def merge_declaration(
    old: Declaration | None, new: Declaration, keys: Iterable[str]
) -> Declaration:
    """Return `old` with the settings in `keys` taken from `new`, or `new` if there is no `old`.

    Raise `CommandSyntaxError` if the combined settings are invalid.
    """
    if old is None:
        return new
    fields = keys_of(type(new))
    changes = {fields[key]: getattr(new, fields[key]) for key in keys}
    try:
        return replace(old, **changes)
    except ValueError as error:
        raise CommandSyntaxError(str(error)) from None


def current_declaration(engine: Engine, new: Declaration) -> Declaration | None:
    """Return the engine's settings for what `new` declares, or None if it has none."""
    if isinstance(new, MarketSettings):
        return engine.ledger.markets.get(new.name)
    if isinstance(new, SymbolSettings):
        post = engine.posts.get(new.name)
        return None if post is None else post.settings
    member = engine.ledger.members.get(new.name)
    return None if member is None else member.limits or MemberSettings(new.name, member.role)
