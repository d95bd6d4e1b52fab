"""Writes, as source, the methods of a `FrozenStruct` that name each of its fields.

For `class Bell(Event, tag="bell")` with its one field, `opens: bool`, they are a constructor and:

    def _values(self) -> tuple[object, ...]:
        return (self.time_ns, self.symbol, self.opens, )
    def _pack(self, out: Packer) -> None:
        out.array(4)
        out.word(-1, 'bell')
        out.time(self.time_ns)
        out.symbol(self.symbol)
        out.flag(self.opens)
"""

from types import UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

from exchange.model.packer import CODES, FIRST_RARE_FIELDS, REPEATING_FIELDS

# The `Packer` method for each type of field that has its own.
_PACKING_METHODS: dict[object, str] = {int: "number", bool: "flag", str: "text", bytes: "data"}


def interpreted_methods(
    tag: str, hints: dict[str, object], is_public: bool, has_post_init: bool
) -> str:
    """Return the source of all the methods of a class that is not compiled."""
    values = [f"{name}={argument(name, hint, is_public)}" for name, hint in hints.items()]
    lines = [
        f"def __init__(self, {', '.join(hints)}):",
        f"    self.__dict__.update({', '.join(values)})",
        "    self.__post_init__()" if has_post_init else "",
    ]
    return "\n".join([*lines, values_and_pack(tag, hints)])


def argument(name: str, hint: object, is_public: bool) -> str:
    """Return the expression for the value that a constructor stores in a field.

    A public class takes any true or false value for a flag, and None for a number that it can do
    without. It explains a number of the wrong type, which is usually a price in dollars.
    """
    choices = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    kind, is_optional = plain_type(choices[0]), len(choices) > 1
    if not is_public or kind not in (int, bool):
        return name
    is_needed = is_optional or name in ("qty", "price")
    given = name if is_needed else f"{name} or 0"
    # The usual argument is tested for first, which compiled code does without a call.
    if kind is bool:
        value = f"({name} is not False and bool({name}))"
    else:
        value = f"({name} if isinstance({name}, int) else whole_number({name!r}, {given}))"
    return f"None if {name} is None else {value}" if is_optional else value


def values_and_pack(tag: str, hints: dict[str, object]) -> str:
    """Return the source of `_values` and `_pack`."""
    names = list(hints)
    usual = names.index(FIRST_RARE_FIELDS[tag]) if tag in FIRST_RARE_FIELDS else len(names)
    calls = [f"out.{_packing_call(name, plain_type(hint))}" for name, hint in hints.items()]
    tag_calls = [f"out.word({CODES.get(tag, -1)}, {tag!r})"] if tag else []
    whole, short = len(names) + len(tag_calls), usual + len(tag_calls)
    if whole == short:
        body = [f"out.array({whole})", *tag_calls, *calls]
    else:
        is_set = " or ".join(_test_of_being_set(name, hints[name]) for name in names[usual:])
        body = [f"is_whole = {is_set}", f"out.array({whole} if is_whole else {short})"]
        body += [*tag_calls, *calls[:usual], "if is_whole:", *(f"    {c}" for c in calls[usual:])]
    lines = [
        "def _values(self) -> tuple[object, ...]:",
        f"    return ({''.join(f'self.{name}, ' for name in hints)})",
        "def _pack(self, out: Packer) -> None:",
        *(f"    {line}" for line in body),
    ]
    return "\n".join(lines)


def _test_of_being_set(name: str, hint: object) -> str:
    """Return the expression for whether a rare field differs from its empty default."""
    kind = plain_type(hint)
    if kind is bool:
        return f"self.{name}"
    if kind is int or kind is str:
        return f"self.{name} != 0" if kind is int else f"len(self.{name}) > 0"
    return f"self.{name} is not None"


def plain_type(hint: object) -> object:
    """Return a type without any `Annotated` format."""
    return get_args(hint)[0] if get_origin(hint) is Annotated else hint


def _packing_call(name: str, kind: object) -> str:
    if (name, kind) in REPEATING_FIELDS:
        return f"{REPEATING_FIELDS[name, kind]}(self.{name})"
    if get_origin(kind) is Literal:
        coded = [word for word in get_args(kind) if word in CODES]
        code = "".join(f"{CODES[word]} if self.{name} == {word!r} else " for word in coded)
        return f"word({code}-1, self.{name})"
    if hasattr(kind, "_pack"):
        return f"struct(self.{name})"
    return f"{_PACKING_METHODS.get(kind, 'anything')}(self.{name})"
