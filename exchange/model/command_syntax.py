"""One vocabulary: a command is spelled alike in a scenario, `aemi ctl`, the API and a TOML file.

A command's keys are its fields, less any `_ns`. The field's type says how its value is read.

In a line, `key=value` is bare text, in which a quotation mark is a character like any other.
`key:="value"` is a JSON string, and so can hold spaces, `#` and control characters.
"""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from difflib import get_close_matches
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from msgspec import Struct, structs

from exchange.model import commands, settings  # noqa: F401  Its commands are verbs too.
from exchange.model.commands import Command
from exchange.model.events import Event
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

QUOTED = r'\w++:="(?:[^"\\]|\\.)*+"'
_WORD = re.compile(rf"\s*+(?:({QUOTED})(?![^\s#])|((?:[^\s=,#]|\s*+[=,]\s*+)++))")
_ORDER_NAME = re.compile(rf"[\x00\x02-\xff]{{1,{NAME_LENGTH_MAX}}}")
_HOW_TO_QUOTE = 'an order\'s name that holds a space, = or # is written name:="my order"'

S = TypeVar("S", bound=Struct)


class SpellingError(ValueError):
    """Text that is not a command. The message names the word at fault."""


def nearest(word: str, known: Iterable[str]) -> str:
    """The end of a sentence about an unknown word."""
    choices = list(known)
    close = get_close_matches(word, choices, n=1)
    return f"did you mean {close[0]!r}?" if close else f"use one of: {', '.join(choices)}"


def read_line(line: str) -> Command:
    return read_command(*split_words(words_of(line)))


def words_of(line: str) -> list[str]:
    """The words before any comment. Spaces around a bare `=` or `,` are dropped."""
    words = []
    place = 0
    while found := _WORD.match(line, place):
        words.append(found[1] or "".join(found[2].split()))
        place = found.end()
    return words


def split_word(word: str) -> tuple[str, str]:
    """The key and the value of `key=value` or `key:="value"`."""
    key, _, value = word.partition("=")
    if not key.endswith(":"):
        return key, value
    if value.startswith('"'):
        with suppress(ValueError):
            return key[:-1], json.loads(value, strict=False)
    raise SpellingError(f'{key[:80]}= takes a JSON string, such as "my order" or "a\\tb"')


def spell_name(name: str) -> str:
    """An order's name as one word of a line."""
    is_bare = name.isprintable() and re.fullmatch(r"[^ =#]+", name)
    return name if is_bare else f"name:={json.dumps(name)}"


def split_words(words: list[str]) -> tuple[str, dict[str, str]]:
    """`verb [name] key=value ...` as the verb and its keys."""
    if not words:
        raise SpellingError("a command is `verb [name] key=value ...`")
    keys: dict[str, str] = {}
    for place, word in enumerate(words[1:]):
        if place and "=" not in word:
            raise not_a_key(word)
        key, value = split_word(word) if "=" in word else ("name", word)
        if key.lower() in keys:
            raise SpellingError(f"{key[:80]} is given twice")
        keys[key.lower()] = value
    return words[0].lower(), keys


def not_a_key(word: str) -> SpellingError:
    advice = f"; {_HOW_TO_QUOTE}" if word.endswith(("'", '"')) else ""
    return SpellingError(f"{word[:80]!r} should be key=value{advice}")


def read_command(verb: str, keys: Mapping[str, object]) -> Command:
    if verb not in VERBS:
        raise SpellingError(f"unknown command {verb[:80]!r}; {nearest(verb, VERBS)}")
    return read_struct(VERBS[verb], keys)


def read_struct(kind: type[S], keys: Mapping[str, object]) -> S:
    verb = kind.__struct_config__.tag
    fields = keys_of(kind)
    values = {}
    for key, value in keys.items():
        if key not in fields:
            lacks_name = "name" not in keys and _tag(_hints(kind).get("name")) == "order_name"
            advice = nearest(key, fields) + f" ({_HOW_TO_QUOTE})" * lacks_name
            raise SpellingError(f"{verb} has no key {key[:80]!r}; {advice}")
        values[fields[key]] = read_value(key, value, _hints(kind)[fields[key]])
    missing = [name for name in _required(kind) if name not in values]
    if missing:
        listed = " and ".join(filter(None, [", ".join(missing[:-1]), missing[-1]]))
        raise SpellingError(f"{verb} needs {listed}")
    try:
        return kind(**values)
    except ValueError as error:
        raise SpellingError(str(error)) from None


def read_value(key: str, value: object, hint: object) -> Any:
    """Spaces around a value are dropped, unless it is an order's name."""
    try:
        is_exact = isinstance(value, str) and _tag(hint) == "order_name"
        return _reader(hint)(str(value) if is_exact else _as_text(value))
    except ValueError as error:
        raise SpellingError(f"{key}={str(value)[:80]!r}: {error}") from None


@cache
def keys_of(kind: type[Struct]) -> dict[str, str]:
    """The field that each key sets."""
    spelled = [name for name, hint in _hints(kind).items() if _tag(hint) != "unspelled"]
    return {name.removesuffix("_ns"): name for name in spelled}


def tag_of(kind: type[Struct], field: str) -> object:
    """How the field is spelled: a word such as "price", or else its type."""
    return _tag(_hints(kind)[field])


def spell(event: Event) -> dict[str, object]:
    """An event for JSON, with prices as decimal text."""
    return {"event": event.__struct_config__.tag, **_spell_fields(event)}


def _spell_fields(struct: Struct) -> dict[str, object]:
    spelled: dict[str, object] = {}
    for name in keys_of(type(struct)).values():
        value, tag = getattr(struct, name), tag_of(type(struct), name)
        if isinstance(value, Struct):
            value = _spell_fields(value)
        elif tag in ("price", "amount"):
            value = format_price(value) if value or tag == "amount" else None
        elif tag == "sizes":
            value = [format_size(qty, price) for qty, price in value]
        spelled[name] = value
    return spelled


@cache
def _required(kind: type[Struct]) -> list[str]:
    return [field.name for field in structs.fields(kind) if field.required]


@cache
def _hints(kind: type[Struct]) -> dict[str, object]:
    hints = get_type_hints(kind, include_extras=True)
    return {name: _without_none(hints[name]) for name in kind.__struct_fields__}


def _without_none(hint: object) -> object:
    if get_origin(hint) in (Union, UnionType):
        return next(choice for choice in get_args(hint) if choice is not NoneType)
    return hint


def _tag(hint: object) -> object:
    return get_args(hint)[1] if get_origin(hint) is Annotated else hint


def _as_text(value: object) -> str:
    """JSON and TOML have types of their own; a bare 25.1 means what "25.1" does."""
    if isinstance(value, list):
        return ",".join(map(_as_text, value))
    if isinstance(value, float):
        return format(Decimal(repr(value)), "f")
    if isinstance(value, dict):
        raise ValueError("give a single value")
    return str(value).strip()


def _reader(hint: object) -> Callable[[str], object]:
    if get_origin(hint) is Literal:
        return lambda text: _choice(text, get_args(hint))
    return _READERS[_tag(hint)]


def _choice(text: str, choices: tuple[str, ...]) -> str:
    for choice in choices:
        if choice.lower() in (text.lower(), _SYNONYMS.get(text.lower())):
            return choice
    raise ValueError(nearest(text.lower(), choices))


def _whole_number(text: str) -> int:
    if not re.fullmatch(r"-?[0-9]{1,18}(\.0*)?", text):
        raise ValueError("write a whole number, such as 500")
    return int(text.partition(".")[0])


def _price(text: str) -> int:
    if text.lower() == "none":
        return 0
    if price := parse_price(text):
        return price
    raise ValueError("a price must be above zero")


def _duration(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}(\.[0-9]{0,9})?|\.[0-9]{1,9}", text):
        raise ValueError("write seconds, such as 2.5")
    if Decimal(text) > DURATION_SECONDS_MAX:
        raise ValueError("that is more than a year")
    return int(Decimal(text) * SECOND)


def _name(text: str) -> str:
    if not re.fullmatch(rf"[!-~]{{1,{NAME_LENGTH_MAX}}}", text):
        raise ValueError(f"a name is 1 to {NAME_LENGTH_MAX} printable ASCII characters, no spaces")
    return text


def _order_name(text: str) -> str:
    """Whatever FIX can carry as a ClOrdID."""
    if not _ORDER_NAME.fullmatch(text):
        raise ValueError(f"an order's name is 1 to {NAME_LENGTH_MAX} Latin-1 characters but SOH")
    return text


def _items(text: str) -> list[str]:
    return [] if text.lower() in ("", "none") else [item.strip() for item in text.split(",")]


def _sizes(text: str) -> tuple[tuple[int, int], ...]:
    pairs = [item.partition("@") for item in _items(text)]
    if not all(at for _, at, _ in pairs):
        raise ValueError("write a size at a price, such as 500@3.11")
    return tuple((_whole_number(qty), _price(price)) for qty, _, price in pairs)


def _allotments(text: str) -> tuple[tuple[str, int], ...]:
    pairs = [item.rpartition(":") for item in _items(text)]
    if not all(name for name, _, _ in pairs):
        raise ValueError("write each name with its shares, such as ANN:500,BOB:300")
    return tuple((_name(name), _whole_number(qty)) for name, _, qty in pairs)


def _ratio(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"([1-9][0-9]{0,3}):([1-9][0-9]{0,3})", text)
    if found is None:
        raise ValueError("write new shares for old, such as 3:2")
    return int(found[1]), int(found[2])


def _bands(text: str) -> tuple[tuple[int, int], ...]:
    pairs = [item.rpartition(":") for item in _items(text)]
    bands = sorted((parse_price(start or "0"), _price(amount)) for start, _, amount in pairs)
    if not bands or bands[0][0] or not all(amount for _, amount in bands):
        raise ValueError("write an amount, then any from-price:amount, such as 0.05,5.00:0.15")
    return tuple(bands)


_READERS: dict[object, Callable[[str], object]] = {
    int: _whole_number,
    bool: lambda text: _choice(text, ("true", "false")) == "true",
    "price": _price,
    "amount": parse_price,
    "percent": lambda text: parse_price(text) // CENT,
    "duration": _duration,
    "name": _name,
    "order_name": _order_name,
    "names": lambda text: tuple(map(_name, _items(text))),
    "symbol": lambda text: _name(text).upper(),
    "sizes": _sizes,
    "bands": _bands,
    "allotments": _allotments,
    "ratio": _ratio,
}
