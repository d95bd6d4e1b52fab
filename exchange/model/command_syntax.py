"""The text form of commands, shared by scenarios, `aemi ctl`, the API and TOML files.

A line is `verb [name] key=value ...`, and `#` starts a comment. In `key=value` the value is bare
text, in which a quotation mark is an ordinary character. In `key:="value"` it is a JSON string, and
so can hold spaces, `#` and control characters.

`parse_line` takes three steps. `split_line` cuts the line into words, `verb_and_keys` turns the
words into a verb and a dictionary, and `parse_command` builds the command. JSON and TOML already
have a dictionary and skip the first two steps; their values are turned back into text, so every
source goes through the same value parsers.

No command has a grammar of its own. Its verb is its class's tag, its keys are its field names
without any `_ns` suffix, and each field's type (see `terms`) selects a parser from `_PARSERS`.
`event_to_dict` uses the same types to format events.

What must stay true:
- Bad text raises `CommandSyntaxError`. Nothing here reads the exchange's state: the rules refuse a
  command that is well formed but not allowed.
- Every direct subclass of `Command` is a verb, except `OwnCommand`, so users cannot send the
  exchange's own commands.
- Every ClOrdID that FIX can carry can be written in a line, with its case and spaces intact.
- The quantifiers in `_WORD` are possessive, so that a long line cannot make it backtrack.
"""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from difflib import get_close_matches
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from exchange.model import commands, settings  # noqa: F401  `settings` defines three verbs.
from exchange.model.commands import Command
from exchange.model.events import Event
from exchange.model.expiry import check_expiry
from exchange.model.frozen_struct import FrozenStruct, field_defaults, field_hints, once_per_class
from exchange.model.prices import CENT, format_price, format_size, parse_price
from exchange.model.times import SECOND

NAME_LENGTH_MAX = 64
DURATION_SECONDS_MAX = 366 * 86_400

VERBS: dict[str, type[Command]] = {
    str(kind.__struct_config__.tag): kind
    for kind in Command.__subclasses__()
    if kind is not commands.OwnCommand
}

_SYNONYMS = {"aon": "all_or_none", "cross_only": "only"}

# A `key:="JSON string"` word.
QUOTED_WORD = r'\w++:="(?:[^"\\]|\\.)*+"'
# One word: group 1 if it is quoted, and group 2 if it is bare.
_WORD = re.compile(rf"\s*+(?:({QUOTED_WORD})(?![^\s#])|((?:[^\s=,#]|\s*+[=,]\s*+)++))")
_ORDER_NAME = re.compile(rf"[\x00\x02-\xff]{{1,{NAME_LENGTH_MAX}}}")
_HOW_TO_QUOTE = 'an order\'s name that holds a space, = or # is written name:="my order"'

S = TypeVar("S", bound=FrozenStruct)


class CommandSyntaxError(ValueError):
    """Raised for text that is not a well-formed command. The message names the word at fault."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return advice for an unknown word: the closest known word, or else the list of them all."""
    choices = list(known)
    close = get_close_matches(word, choices, n=1)
    return f"did you mean {close[0]!r}?" if close else f"use one of: {', '.join(choices)}"


def parse_line(line: str) -> Command:
    """Parse a line of the form `verb [name] key=value ...` into a command."""
    return parse_command(*verb_and_keys(split_line(line)))


def split_line(line: str) -> list[str]:
    """Split a line into words, dropping any comment and the spaces around a bare `=` or `,`."""
    words = []
    index = 0
    while match := _WORD.match(line, index):
        quoted, bare = match.groups()
        words.append(quoted or "".join(bare.split()))
        index = match.end()
    return words


def split_key_value(word: str) -> tuple[str, str]:
    """Return the key and the value of `key=value` or `key:="value"`."""
    key, _, value = word.partition("=")
    if not key.endswith(":"):
        return key, value
    if value.startswith('"'):
        with suppress(ValueError):
            return key[:-1], json.loads(value, strict=False)
    raise CommandSyntaxError(f'{key[:80]}= takes a JSON string, such as "my order" or "a\\tb"')


def format_order_name(name: str) -> str:
    """Format a ClOrdID as one word of a line: bare if possible, and otherwise as `name:="..."`."""
    is_bare = name.isprintable() and re.fullmatch(r"[^ =#]+", name)
    return name if is_bare else f"name:={json.dumps(name)}"


def verb_and_keys(words: list[str]) -> tuple[str, dict[str, str]]:
    """Return the verb and the keys of `verb [name] key=value ...`. Only values keep their case."""
    if not words:
        raise CommandSyntaxError("a command is `verb [name] key=value ...`")
    keys: dict[str, str] = {}
    for index, word in enumerate(words[1:]):
        if index and "=" not in word:
            raise bare_word_error(word)
        key, value = split_key_value(word) if "=" in word else ("name", word)
        if key.lower() in keys:
            raise CommandSyntaxError(f"{key[:80]} is given twice")
        keys[key.lower()] = value
    return words[0].lower(), keys


def bare_word_error(word: str) -> CommandSyntaxError:
    """Return the error to raise for a bare word that should have been `key=value`."""
    advice = f"; {_HOW_TO_QUOTE}" if word.endswith(("'", '"')) else ""
    return CommandSyntaxError(f"{word[:80]!r} should be key=value{advice}")


def parse_command(verb: str, keys: Mapping[str, object]) -> Command:
    """Build the command for `verb` from its keys, whose values are text or JSON or TOML values."""
    if verb not in VERBS:
        raise CommandSyntaxError(f"unknown command {verb[:80]!r}; {did_you_mean(verb, VERBS)}")
    return parse_struct(VERBS[verb], keys)


def parse_struct(kind: type[S], keys: Mapping[str, object]) -> S:
    """Build a `kind` from its keys. An unknown, missing or bad key raises `CommandSyntaxError`."""
    verb = kind.__struct_config__.tag
    fields = keys_of(kind)
    values = {}
    for key, value in keys.items():
        if key not in fields:
            lacks_name = (
                "name" not in keys and _format_of(_field_types(kind).get("name")) == "order_name"
            )
            advice = did_you_mean(key, fields) + f" ({_HOW_TO_QUOTE})" * lacks_name
            raise CommandSyntaxError(f"{verb} has no key {key[:80]!r}; {advice}")
        values[fields[key]] = parse_value(key, value, _field_types(kind)[fields[key]])
    missing = [name for name in _required_fields(kind) if name not in values]
    if missing:
        listed = " and ".join(filter(None, [", ".join(missing[:-1]), missing[-1]]))
        raise CommandSyntaxError(f"{verb} needs {listed}")
    try:
        return kind(**values)
    except ValueError as error:
        raise CommandSyntaxError(str(error)) from None


def parse_value(key: str, value: object, hint: object) -> Any:
    """Parse a value as the field type `hint`. `key` is used only in the error message.

    Spaces around the value are dropped, unless it is a ClOrdID.
    """
    try:
        is_exact = isinstance(value, str) and _format_of(hint) == "order_name"
        return _parser_for(hint)(str(value) if is_exact else _as_text(value))
    except ValueError as error:
        raise CommandSyntaxError(f"{key}={str(value)[:80]!r}: {error}") from None


@once_per_class
def keys_of(kind: type[FrozenStruct]) -> dict[str, str]:
    """Return a map from each key of `kind` to the name of the field that the key sets."""
    names = [name for name, hint in _field_types(kind).items() if _format_of(hint) != "opaque"]
    return {name.removesuffix("_ns"): name for name in names}


def field_format(kind: type[FrozenStruct], field: str) -> object:
    """Return a field's text format: a name from `terms` such as "price", or else its type."""
    return _format_of(_field_types(kind)[field])


def event_to_dict(event: Event) -> dict[str, object]:
    """Return an event as a dictionary for JSON, with prices as decimal strings."""
    return {"event": event.__struct_config__.tag, **_format_fields(event)}


def _format_fields(struct: FrozenStruct) -> dict[str, object]:
    formatted: dict[str, object] = {}
    for name in keys_of(type(struct)).values():
        value, form = getattr(struct, name), field_format(type(struct), name)
        if isinstance(value, FrozenStruct):
            value = _format_fields(value)
        elif form in ("price", "amount", "offset"):
            value = format_price(value) if value or form != "price" else None
        elif form == "sizes":
            value = [format_size(qty, price) for qty, price in value]
        elif form == "bands":
            value = [f"{format_price(start)}:{format_price(amount)}" for start, amount in value]
        formatted[name] = value
    return formatted


@once_per_class
def _required_fields(kind: type[FrozenStruct]) -> list[str]:
    return [name for name in kind.__struct_fields__ if name not in field_defaults(kind)]


@once_per_class
def _field_types(kind: type[FrozenStruct]) -> dict[str, object]:
    """Return the type of each field of `kind`, with `X | None` reduced to `X`."""
    return {name: _without_none(hint) for name, hint in field_hints(kind).items()}


def _without_none(hint: object) -> object:
    if get_origin(hint) in (Union, UnionType):
        return next(choice for choice in get_args(hint) if choice is not NoneType)
    return hint


def _format_of(hint: object) -> object:
    """Return the format name of an `Annotated` type, and any other type unchanged."""
    return get_args(hint)[1] if get_origin(hint) is Annotated else hint


def _as_text(value: object) -> str:
    """Convert a JSON or TOML value to text, so that the number 25.1 means what "25.1" does."""
    if isinstance(value, list):
        return ",".join(map(_as_text, value))
    if isinstance(value, float):
        return format(Decimal(repr(value)), "f")
    if isinstance(value, dict):
        raise ValueError("give a single value")
    return str(value).strip()


def _parser_for(hint: object) -> Callable[[str], object]:
    if get_origin(hint) is Literal:
        return lambda text: _parse_choice(text, get_args(hint))
    return _PARSERS[_format_of(hint)]


def _parse_choice(text: str, choices: tuple[str, ...]) -> str:
    """Return the choice that `text` names in any letter case, or by a synonym."""
    for choice in choices:
        if choice.lower() in (text.lower(), _SYNONYMS.get(text.lower())):
            return choice
    raise ValueError(did_you_mean(text.lower(), choices))


def _parse_int(text: str) -> int:
    if not re.fullmatch(r"-?[0-9]{1,18}(\.0*)?", text):
        raise ValueError("write a whole number, such as 500")
    whole, _, _ = text.partition(".")
    return int(whole)


def _parse_price_or_none(text: str) -> int:
    """Parse a price above zero, or "none" as 0."""
    if text.lower() == "none":
        return 0
    if price := parse_price(text):
        return price
    raise ValueError("a price must be above zero")


def _parse_offset(text: str) -> int:
    """Parse an amount that may have a sign."""
    if text.startswith("-"):
        return -parse_price(text[1:])
    return parse_price(text.removeprefix("+"))


def _parse_duration(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}(\.[0-9]{0,9})?|\.[0-9]{1,9}", text):
        raise ValueError("write seconds, such as 2.5")
    if Decimal(text) > DURATION_SECONDS_MAX:
        raise ValueError("that is more than a year")
    return int(Decimal(text) * SECOND)


def _parse_name(text: str) -> str:
    if not re.fullmatch(rf"[!-~]{{1,{NAME_LENGTH_MAX}}}", text):
        raise ValueError(f"a name is 1 to {NAME_LENGTH_MAX} printable ASCII characters, no spaces")
    return text


def _parse_order_name(text: str) -> str:
    """Check that `text` is a ClOrdID that FIX can carry, and return it."""
    if not _ORDER_NAME.fullmatch(text):
        raise ValueError(f"an order's name is 1 to {NAME_LENGTH_MAX} Latin-1 characters but SOH")
    return text


def _split_list(text: str) -> list[str]:
    """Split a comma-separated list. "none" is the empty list."""
    return [] if text.lower() in ("", "none") else [item.strip() for item in text.split(",")]


def _parse_sizes(text: str) -> tuple[tuple[int, int], ...]:
    pairs = [item.partition("@") for item in _split_list(text)]
    if not all(at for _, at, _ in pairs):
        raise ValueError("write a size at a price, such as 500@3.11")
    return tuple((_parse_int(qty), _parse_price_or_none(price)) for qty, _, price in pairs)


def _parse_allotments(text: str) -> tuple[tuple[str, int], ...]:
    pairs = [item.rpartition(":") for item in _split_list(text)]
    if not all(name for name, _, _ in pairs):
        raise ValueError("write each name with its shares, such as ANN:500,BOB:300")
    return tuple((_parse_name(name), _parse_int(qty)) for name, _, qty in pairs)


def _parse_ratio(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([1-9][0-9]{0,3}):([1-9][0-9]{0,3})", text)
    if match is None:
        raise ValueError("write new shares for old, such as 3:2")
    return int(match[1]), int(match[2])


def _parse_bands(text: str) -> tuple[tuple[int, int], ...]:
    """Parse a table by price, such as `0.05,5.00:0.15`. Its first band must start at zero."""
    pairs = [item.rpartition(":") for item in _split_list(text)]
    bands = sorted(
        (parse_price(start or "0"), _parse_price_or_none(amount)) for start, _, amount in pairs
    )
    lowest_start = min((start for start, _ in bands), default=None)
    if lowest_start != 0 or not all(amount for _, amount in bands):
        raise ValueError("write an amount, then any from-price:amount, such as 0.05,5.00:0.15")
    return tuple(bands)


_PARSERS: dict[object, Callable[[str], object]] = {
    int: _parse_int,
    bool: lambda text: _parse_choice(text, ("true", "false")) == "true",
    "price": _parse_price_or_none,
    "amount": parse_price,
    "offset": _parse_offset,
    "expiry": check_expiry,
    "percent": lambda text: parse_price(text) // CENT,
    "duration": _parse_duration,
    "name": _parse_name,
    "order_name": _parse_order_name,
    "names": lambda text: tuple(map(_parse_name, _split_list(text))),
    "symbol": lambda text: _parse_name(text).upper(),
    "sizes": _parse_sizes,
    "bands": _parse_bands,
    "allotments": _parse_allotments,
    "ratio": _parse_ratio,
}
