"""Builds commands and events from rows: the arrays that MessagePack or JSON decodes.

A row holds a struct's tag, if it has one, and then its fields in order. Fields with a default may
be missing from the end. `packer` writes rows with codes and repeats, and `as_row` writes them in
full, as snapshots and format 1 of the journal have them. This reads both.
"""

from typing import Any, Final, Literal, TypeVar, cast, final, get_args, get_origin

from msgspec import ValidationError, convert

from exchange.model import commands, events, settings, snapshot
from exchange.model.frozen_struct import FrozenStruct, field_hints, once_per_class
from exchange.model.packer import REPEATING_FIELDS, WORDS
from exchange.model.struct_methods import plain_type

S = TypeVar("S", bound=FrozenStruct)


def _tagged_kinds(base: type[FrozenStruct]) -> dict[str, type[FrozenStruct]]:
    found = [
        kind for module in (commands, events, settings, snapshot) for kind in vars(module).values()
    ]
    kinds = [kind for kind in found if isinstance(kind, type) and issubclass(kind, base)]
    return {kind.__struct_config__.tag: kind for kind in kinds if kind.__struct_config__.tag}


_COMMANDS: Final = _tagged_kinds(commands.Command)
_EVENTS: Final = _tagged_kinds(events.Event)


@final
class _Field:
    """What a field's stored value needs in order to become the field's value."""

    def __init__(self, name: str, hint: object) -> None:
        kind = plain_type(hint)
        self.name: Final = name
        self.hint: Final[Any] = kind
        # The fields whose values this one may repeat, or "" for none.
        self.repeats: Final = REPEATING_FIELDS.get((name, kind), "")
        self.choices: Final = set(get_args(kind)) if get_origin(kind) is Literal else None
        self.is_struct: Final = isinstance(kind, type) and issubclass(kind, FrozenStruct)


@once_per_class
def _fields_of(kind: type[FrozenStruct]) -> list[_Field]:
    return [_Field(name, hint) for name, hint in field_hints(kind).items()]


@final
class Unpacker:
    """Reads the rows of one record, which must be given in the order in which they were written.

    A row that is not a struct of this release raises `msgspec.ValidationError`.
    """

    def __init__(self) -> None:
        self._latest: Final[dict[str, object]] = dict.fromkeys(REPEATING_FIELDS.values(), "")
        self._latest["time"] = 0

    def time(self, stored: object) -> int:
        """Return a time that `Packer.time` wrote."""
        time_ns = self._repeated("time", stored)
        if not isinstance(time_ns, int):
            raise ValidationError(f"Invalid time {stored!r}")
        return time_ns

    def struct(self, base: type[S], row: object) -> S:
        """Return the struct in a row: a `base`, or the command or event that its tag names."""
        if not isinstance(row, list):
            raise ValidationError(f"Expected an array for {base.__name__}")
        kind: type[FrozenStruct] = base
        first = 0
        if issubclass(base, events.Event) or issubclass(base, commands.Command):
            kind, first = _kind_tagged(base, _word(row[0]) if row else None), 1
        fields = _fields_of(kind)
        if len(row) - first > len(fields):
            raise ValidationError(f"{kind.__name__} has only {len(fields)} fields")
        values = [
            self._value(fields[place - first], row[place]) for place in range(first, len(row))
        ]
        try:
            return cast(S, kind(*values))
        except (TypeError, ValueError) as error:
            raise ValidationError(f"{kind.__name__}: {error}") from None

    def _value(self, field: _Field, stored: object) -> object:
        if field.repeats:
            stored = self._repeated(field.repeats, stored)
        if type(stored) is field.hint:
            return stored
        if field.choices is not None:
            word = _word(stored)
            if word not in field.choices:
                raise ValidationError(f"Invalid {field.name} {stored!r}")
            return word
        if field.is_struct:
            return self.struct(field.hint, stored)
        return convert(stored, field.hint, dec_hook=from_row)

    def _repeated(self, group: str, stored: object) -> object:
        if stored is None:
            return self._latest[group]
        self._latest[group] = stored
        return stored


def from_row(kind: type[S], row: object) -> S:
    """Return the struct in a row that `as_row` wrote. This serves as msgspec's `dec_hook`."""
    return Unpacker().struct(kind, row)


def _word(stored: object) -> str | None:
    """Return the word that `Packer.word` wrote, or None if the value is no word."""
    if isinstance(stored, int) and 0 <= stored < len(WORDS):
        return WORDS[stored]
    return stored if isinstance(stored, str) else None


def _kind_tagged(base: type[FrozenStruct], tag: str | None) -> type[FrozenStruct]:
    kind = (_EVENTS if issubclass(base, events.Event) else _COMMANDS).get(tag or "")
    if kind is None or not issubclass(kind, base):
        raise ValidationError(f"Invalid {base.__name__} {tag!r}")
    return kind
