"""Declaring a symbol, member or market again changes the keys that are given, and no others."""

from collections.abc import Iterable

from msgspec import structs

from exchange.engine import Venue
from exchange.model.command_syntax import SpellingError, keys_of
from exchange.model.settings import MarketSettings, MemberSettings, SymbolSettings

Declaration = SymbolSettings | MemberSettings | MarketSettings


def amended(old: Declaration | None, new: Declaration, keys: Iterable[str]) -> Declaration:
    """Raises `SpellingError` if the old and the new do not go together."""
    if old is None:
        return new
    fields = keys_of(type(new))
    changes = {fields[key]: getattr(new, fields[key]) for key in keys}
    try:
        return type(new)(**structs.asdict(old) | changes)
    except ValueError as error:
        raise SpellingError(str(error)) from None


def in_force(venue: Venue, new: Declaration) -> Declaration | None:
    """What this declaration would replace."""
    if isinstance(new, MarketSettings):
        return venue.ledger.markets.get(new.name)
    if isinstance(new, SymbolSettings):
        post = venue.posts.get(new.name)
        return None if post is None else post.settings
    member = venue.ledger.members.get(new.name)
    return None if member is None else member.limits or MemberSettings(new.name, member.role)
