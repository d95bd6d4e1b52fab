"""`FrozenStruct`, the base class of commands and events: immutable values, declared by fields.

A subclass lists its fields as a dataclass does, and `struct_methods` writes the methods that name
them. In an interpreted module, that happens when the class is defined. For a compiled module,
`native_structs` writes them into the source that mypyc is given, so the class is native: compiled
code builds it and reads its fields with no lookup.

What must stay true:

- A struct behaves the same either way, except that a native one checks its arguments' types and
  cannot be subclassed at run time.
- The reflection attributes keep msgspec's names, which programs read.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import cache, partialmethod
from typing import (
    Any,
    ClassVar,
    NamedTuple,
    NoReturn,
    TypeVar,
    cast,
    dataclass_transform,
    final,
    get_type_hints,
)

from mypy_extensions import mypyc_attr

from exchange.model.packer import Packer
from exchange.model.struct_methods import interpreted_methods

S = TypeVar("S", bound="FrozenStruct")
T = TypeVar("T")


class StructConfig(NamedTuple):
    """`tag` names the class in text and in the journal. It is empty for a base class or a part."""

    tag: str


@dataclass_transform(frozen_default=True)
@mypyc_attr(allow_interpreted_subclasses=True, acyclic=True)
class FrozenStruct:
    """An immutable value with named fields, which compares, hashes, prints and pickles by them.

    A subclass may define `__post_init__` to check its fields. `is_public` marks a class that
    users construct, which is lenient with its arguments: see `struct_methods.argument`.
    """

    __struct_config__: ClassVar[StructConfig]
    __struct_fields__: ClassVar[tuple[str, ...]] = ()
    # The defaults of the last fields.
    __struct_defaults__: ClassVar[tuple[object, ...]] = ()

    def __init_subclass__(cls, tag: str = "", is_public: bool = False) -> None:
        is_native = "__init__" in vars(cls)
        if not is_native:
            _finish_interpreted_class(cls, tag, is_public)

    def _values(self) -> tuple[object, ...]:
        """Return the values of the fields, in order."""
        return ()

    def _pack(self, out: Packer) -> None:
        """Write the struct as the journal stores it."""
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FrozenStruct) or type(other) is not type(self):
            return NotImplemented
        return self._values() == other._values()

    def __hash__(self) -> int:
        return hash(self._values())

    def __repr__(self) -> str:
        fields = ", ".join([f"{name}={value!r}" for name, value in asdict(self).items()])
        return f"{type(self).__name__}({fields})"

    def __rich_repr__(self) -> list[tuple[str, object]]:
        return list(asdict(self).items())

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), self._values()

    def __replace__(self, **changes: object) -> FrozenStruct:
        return replace(self, **changes)


def once_per_class(function: Callable[[type[S]], T]) -> Callable[[type[S]], T]:
    """Cache a function of a struct's class. mypy wrongly doubts that `cache` can hash one."""
    return cast(Callable[[type[S]], T], cache(function))


def asdict(struct: FrozenStruct) -> dict[str, object]:
    """Return a struct's fields by name."""
    return dict(zip(type(struct).__struct_fields__, struct._values()))


def replace(struct: S, /, **changes: object) -> S:
    """Return a copy of a struct with some fields changed."""
    return type(struct)(**(asdict(struct) | changes))


def as_row(struct: FrozenStruct) -> list[object]:
    """Return a struct's tag, if it has one, followed by the values of its fields."""
    tag = type(struct).__struct_config__.tag
    return [tag, *struct._values()] if tag else list(struct._values())


def field_defaults(kind: type[FrozenStruct]) -> dict[str, object]:
    """Return the default of each field that has one."""
    defaults = kind.__struct_defaults__
    names = kind.__struct_fields__
    return dict(zip(names[len(names) - len(defaults) :], defaults))


@once_per_class
def field_hints(kind: type[FrozenStruct]) -> dict[str, object]:
    """Return the type of each field, as it was declared."""
    hints = get_type_hints(kind, include_extras=True)
    return {name: hints[name] for name in kind.__struct_fields__}


def declare_fields(
    kind: Any, tag: str, annotations: dict[str, Any], defaults: tuple[object, ...], doc: str | None
) -> None:
    """Set a new class's reflection attributes, from the fields that it adds to its base's."""
    kind.__annotations__, kind.__doc__ = annotations, doc
    kind.__struct_config__, kind.__signature__ = StructConfig(tag), _Signature()
    fields = (*kind.__struct_fields__, *annotations)
    for attribute in ("__struct_fields__", "__match_args__"):
        setattr(kind, attribute, fields)
    kind.__struct_defaults__ = (*kind.__struct_defaults__, *defaults)


@final
class _Signature:
    """Gives `help` and `inspect.signature` a struct's fields with their types, on demand."""

    def __get__(self, instance: object, kind: Any) -> inspect.Signature:
        defaults, none = field_defaults(kind), inspect.Parameter.empty
        way = inspect.Parameter.POSITIONAL_OR_KEYWORD
        return inspect.Signature(
            [
                inspect.Parameter(name, way, default=defaults.get(name, none), annotation=hint)
                for name, hint in field_hints(kind).items()
            ]
        )


def whole_number(name: str, given: object) -> int:
    """Return an argument that must be an `int`, or raise a `TypeError` that says what to do."""
    if isinstance(given, int):
        return given
    raise TypeError(
        f"{name}={given!r}: a command's numbers are whole, and its prices ten-thousandths of a "
        'dollar; to write dollars, submit a line such as "order B1 ... price=25.01"'
    )


def _finish_interpreted_class(kind: Any, tag: str, is_public: bool) -> None:
    annotations = inspect.get_annotations(kind)
    defaults = tuple([vars(kind)[name] for name in annotations if name in vars(kind)])
    declare_fields(kind, tag, annotations, defaults, kind.__doc__)
    has_post_init = hasattr(kind, "__post_init__")
    methods: dict[str, Any] = {}
    source = interpreted_methods(tag, field_hints(kind), is_public, has_post_init)
    names = {"__name__": kind.__module__, "Packer": Packer, "whole_number": whole_number}
    exec(source, names, methods)
    methods["__init__"].__defaults__ = kind.__struct_defaults__
    for name, method in methods.items():
        method.__qualname__ = f"{kind.__name__}.{name}"
        setattr(kind, name, method)
    # A compiled function does not bind as a method by itself.
    kind.__setattr__ = kind.__delattr__ = partialmethod(_refuse_change)


def _refuse_change(struct: FrozenStruct, name: str, value: object = None) -> NoReturn:
    raise AttributeError(f"immutable type: {type(struct).__name__!r}")
