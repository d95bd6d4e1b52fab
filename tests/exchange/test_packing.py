"""What `Packer` writes is MessagePack, as msgspec reads it, and `Unpacker` undoes it."""

from random import Random
from types import NoneType, UnionType
from typing import Literal, Union, get_args, get_origin

import pytest
from msgspec import ValidationError, msgpack

from exchange.model import commands, events
from exchange.model.frozen_struct import FrozenStruct, as_row, field_hints, replace
from exchange.model.packer import FIRST_RARE_FIELDS, WORDS, Packer
from exchange.model.struct_methods import plain_type
from exchange.model.unpacker import Unpacker, from_row
from seeds import seeds

ENCODER = msgpack.Encoder(enc_hook=as_row)
NUMBERS = [
    sign * 2**bits + step for bits in (0, 7, 8, 16, 32, 62) for step in (-1, 0) for sign in (1, -1)
]
NUMBERS += [2**63, 2**64 - 1, -(2**63)]
TEXTS = [
    "",
    "XYZ",
    "buy",
    "\x00",
    "é€",
    "é" * 16,
    *("x" * size for size in (16, 17, 31, 32, 255, 256)),
]
DATA = [b"\x01" * size for size in (0, 1, 255, 256, 2_047, 2_048, 70_000)]
KINDS = [
    kind
    for module in (commands, events)
    for kind in vars(module).values()
    if isinstance(kind, type) and kind.__module__ == module.__name__ and kind.__struct_config__.tag
]


def any_value(chance, hint):
    kind = plain_type(hint)
    origin, parts = get_origin(kind), get_args(kind)
    if origin is Literal:
        return chance.choice(parts)
    if origin in (Union, UnionType):
        return any_value(chance, chance.choice(parts))
    if origin is dict:
        return {any_value(chance, parts[0]): any_value(chance, parts[1]) for _ in range(2)}
    if origin is tuple:
        parts = parts[:1] * chance.randrange(3) if parts[-1] is ... else parts
        return tuple(any_value(chance, part) for part in parts)
    if issubclass(kind, FrozenStruct):
        return kind(*(any_value(chance, hint) for hint in field_hints(kind).values()))
    choices = {int: NUMBERS, str: TEXTS, bytes: DATA, bool: [True, False], NoneType: [None]}
    return chance.choice(choices[kind])


def rows_of(*structs):
    packer = Packer(ENCODER)
    packer.array(len(structs))
    for struct in structs:
        packer.struct(struct)
    return msgpack.decode(b"".join(packer.take()))


@pytest.mark.parametrize("seed", seeds("1-5"))
def test_every_command_and_event_comes_back_with_extreme_values(seed):
    chance = Random(seed)
    structs = [any_value(chance, kind) for kind in chance.sample(KINDS * 4, 4 * len(KINDS))]
    unpacker = Unpacker()
    bases = [events.Event if isinstance(s, events.Event) else commands.Command for s in structs]
    unpack = {events.Event: unpacker.event, commands.Command: unpacker.command}
    assert [unpack[base](row) for base, row in zip(bases, rows_of(*structs))] == structs
    assert list(map(from_row, bases, msgpack.decode(ENCODER.encode(structs)))) == structs


def test_words_are_codes_and_repeats_are_nil():
    quote = events.Published(5, "XYZ", 250_000, 100, 0, 0, "R")
    assert rows_of(quote, quote, events.Bell(6, "", True)) == [
        [WORDS.index("published"), 5, "XYZ", 250_000, 100, 0, 0, WORDS.index("R")],
        [WORDS.index("published"), None, None, 250_000, 100, 0, 0, WORDS.index("R")],
        ["bell", 6, "", True],
    ]


@pytest.mark.parametrize("kind", [commands.NewOrder, events.Accepted])
def test_rare_fields_are_left_out_unless_any_one_is_set(kind):
    chance, hints, names = Random(1), field_hints(kind), kind.__struct_fields__
    first = names.index(FIRST_RARE_FIELDS[kind.__struct_config__.tag])
    plain = kind(*(any_value(chance, hints[name]) for name in names[:first]))
    assert len(rows_of(plain)[0]) == 1 + first
    unusual = [
        replace(plain, **{name: any_value(chance, hints[name])}) for name in names[first:] * 9
    ]
    for struct in [plain, *unusual]:
        assert from_row(kind, rows_of(struct)[0]) == struct


def test_a_field_that_was_added_later_takes_its_default():
    assert from_row(commands.Command, ["cancel", "B1"]) == commands.Cancel("B1")


@pytest.mark.parametrize(
    "row",
    [
        [],
        "bell",
        ["no_such_event", 1, ""],
        [len(WORDS), 1, ""],
        ["cancel", "B1"],
        ["bell", 1, ""],
        ["bell", 1, "", True, "a later release's field"],
        ["bell", 1, "", "yes"],
        ["published", 1, "XYZ", 0, 0, 0, 0, "no_such_condition"],
        ["published", 1, "XYZ", 0, 0, 0, 0, WORDS.index("buy")],
    ],
    ids=str,
)
def test_a_row_that_is_no_event_of_this_release_is_refused(row):
    with pytest.raises(ValidationError):
        from_row(events.Event, row)
