"""Builds commands and events from rows: the arrays that MessagePack or JSON decodes.

A row holds a struct's tag, if it has one, and then its fields in order. Fields with a default may
be missing from the end. `packer` writes rows with codes and repeats, and `as_row` writes them in
full, as snapshots and format 1 of the journal have them. This reads both.
"""

from sys import intern
from types import NoneType, UnionType
from typing import Any, Final, Literal, TypeVar, Union, cast, final, get_args, get_origin

from msgspec import ValidationError, convert

from exchange.model import commands, events, settings, snapshot
from exchange.model.frozen_struct import FrozenStruct, field_hints
from exchange.model.packer import CODES, REPEATING_FIELDS, WORDS
from exchange.model.struct_methods import plain_type

S = TypeVar("S", bound=FrozenStruct)

# The groups of fields that repeat one another. The first is that of times.
_GROUPS: Final = list(dict.fromkeys(REPEATING_FIELDS.values()))
_TIMES: Final = 0


@final
class _Field:
    """How a field's stored value becomes its value."""

    def __init__(self, name: str, hint: object) -> None:
        kind = plain_type(hint)
        self.name: Final = name
        # The field's place in `_GROUPS`, or -1.
        group = REPEATING_FIELDS.get((name, kind))
        self.group: Final = -1 if group is None else _GROUPS.index(group)
        self.is_optional: Final = get_origin(kind) in (Union, UnionType)
        if self.is_optional:
            [kind] = [plain_type(choice) for choice in get_args(kind) if choice is not NoneType]
        self.type: Final[Any] = kind
        self.choices: Final = set(get_args(kind) if get_origin(kind) is Literal else ())
        self.choices_by_code: Final = [word if word in self.choices else None for word in WORDS]
        self.is_plain_tuple: Final = _is_plain_tuple(kind)
        is_struct = isinstance(kind, type) and issubclass(kind, FrozenStruct)
        self.shape: Final = _shape_of(cast(type[FrozenStruct], kind)) if is_struct else None


@final
class _Shape:
    """A class of struct, with its fields."""

    def __init__(self, kind: type[FrozenStruct]) -> None:
        self.kind: Final = kind
        self.fields: Final = [_Field(name, hint) for name, hint in field_hints(kind).items()]


def _is_plain_tuple(kind: object) -> bool:
    """Whether a type is a tuple that holds, at any depth, only numbers and text."""
    parts = [part for part in get_args(kind) if part not in (int, str, ...)]
    return get_origin(kind) is tuple and all(_is_plain_tuple(part) for part in parts)


_shapes: Final[dict[type, _Shape]] = {}


def _shape_of(kind: type[FrozenStruct]) -> _Shape:
    shape = _shapes.get(kind)
    if shape is None:
        shape = _shapes[kind] = _Shape(kind)
    return shape


def _kinds_by_tag(base: type[FrozenStruct]) -> dict[object, type[FrozenStruct]]:
    """Return the subclasses of `base` that are stored, by tag and by the tag's code."""
    modules = commands, events, settings, snapshot
    found = [kind for module in modules for kind in vars(module).values() if isinstance(kind, type)]
    kinds: dict[object, type[FrozenStruct]] = {}
    for kind in found:
        if issubclass(kind, base) and (tag := kind.__struct_config__.tag):
            kinds[tag] = kinds[CODES.get(tag, tag)] = kind
    return kinds


_COMMANDS: Final = _kinds_by_tag(commands.Command)
_EVENTS: Final = _kinds_by_tag(events.Event)


@final
class Unpacker:
    """Reads the rows of one record, which must be given in the order in which they were written.

    The rows are used up. One that is no struct of this release raises `msgspec.ValidationError`.
    """

    def __init__(self) -> None:
        self._latest: Final[list[object]] = [""] * len(_GROUPS)
        self._latest[_TIMES] = 0

    def time(self, stored: object) -> int:
        """Return a time that `Packer.time` wrote."""
        time_ns = self._repeated(_TIMES, stored)
        if not isinstance(time_ns, int):
            raise ValidationError(f"Invalid time {stored!r}")
        return time_ns

    def command(self, row: object) -> commands.Command:
        return cast(commands.Command, self._tagged(_COMMANDS, row))

    def event(self, row: object) -> events.Event:
        return cast(events.Event, self._tagged(_EVENTS, row))

    def part(self, shape: _Shape, row: object) -> FrozenStruct:
        """Return the struct in a row that has no tag, or no longer has it."""
        fields = shape.fields
        if not isinstance(row, list) or len(row) > len(fields):
            raise ValidationError(f"{shape.kind.__name__} is an array of {len(fields)} fields")
        for place in range(len(row)):
            field, stored = fields[place], row[place]
            if field.group >= 0:
                stored = row[place] = self._repeated(field.group, stored)
            if type(stored) is not field.type:
                row[place] = self._converted(field, stored)
        try:
            return shape.kind(*row)
        except (TypeError, ValueError) as error:
            raise ValidationError(f"{shape.kind.__name__}: {error}") from None

    def _tagged(self, kinds: dict[object, type[FrozenStruct]], row: object) -> FrozenStruct:
        tag = row.pop(0) if isinstance(row, list) and row else None
        kind = kinds.get(tag) if isinstance(tag, (int, str)) else None
        if kind is None:
            raise ValidationError(f"Invalid tag {tag!r}")
        return self.part(_shape_of(kind), row)

    def _repeated(self, group: int, stored: object) -> object:
        if stored is None:
            return self._latest[group]
        self._latest[group] = stored
        return stored

    def _converted(self, field: _Field, stored: object) -> object:
        """Return the value of a field whose stored value is not already of its type."""
        if stored is None and field.is_optional:
            return None
        if field.choices:
            if isinstance(stored, int) and 0 <= stored < len(WORDS):
                word = field.choices_by_code[stored]
                if word is not None:
                    return word
            elif isinstance(stored, str) and stored in field.choices:
                return intern(stored)
            raise ValidationError(f"Invalid {field.name} {stored!r}")
        if field.shape is not None:
            return self.part(field.shape, stored)
        if field.is_plain_tuple and isinstance(stored, list):
            return _as_tuples(stored)
        return convert(stored, field.type, dec_hook=from_row)


def from_row(kind: type[S], row: object) -> S:
    """Return the struct in a row that `as_row` wrote. This serves as msgspec's `dec_hook`."""
    unpacker, row = Unpacker(), list(row) if isinstance(row, list) else row
    struct: FrozenStruct
    if issubclass(kind, commands.Command):
        struct = unpacker.command(row)
    elif issubclass(kind, events.Event):
        struct = unpacker.event(row)
    else:
        struct = unpacker.part(_shape_of(kind), row)
    if not isinstance(struct, kind):
        raise ValidationError(f"Expected {kind.__name__}, got {type(struct).__name__}")
    return struct


def _as_tuples(items: list[object]) -> tuple[object, ...]:
    return tuple([_as_tuples(item) if isinstance(item, list) else item for item in items])
