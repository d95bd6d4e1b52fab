"""Any ClOrdID can be written in a line, and a line with no `:=` is read as bare words."""

import json
import re
from random import Random

import pytest

from aemi import Venue, events, play
from exchange.model.command_syntax import (
    VERBS,
    CommandSyntaxError,
    parse_command,
    parse_line,
    split_line,
)
from order_names import AWKWARD_NAMES

BID = "by=A side=buy qty=100 price=24.00"


def quoted(name):
    return f"name:={json.dumps(name)}"


def test_a_scenario_enters_expects_and_cancels_an_order_of_any_name():
    lines = ["symbol XYZ last=25.00"]
    for name in map(quoted, AWKWARD_NAMES):
        lines += [
            f"order {name} {BID}  # a comment",
            f"expect order {name} leaves=100",
            f"expect fills {name} none",
            f"cancel {name}#another",
            f"expect order {name} status=cancelled",
        ]
    outcome = play("\n".join(lines))
    assert outcome.failures == []
    assert [event.order.name for event in outcome.events.of(events.Cancelled)] == AWKWARD_NAMES


def test_a_refused_order_and_held_orders_are_expected_by_any_name():
    text = """
        member SPEC role=specialist
        symbol XYZ last=25.00 rules=autoex2004
        order name:="a b" by=A side=buy qty=100
        order c by=A side=buy qty=100
        order name:="no good" by=A side=buy qty=0
        expect order name:="no good" status=rejected
        expect held name:="a b" c
        expect held a b c
    """
    assert play(text).failures == ['line 9: expected held a b c, found name:="a b" c']


@pytest.mark.parametrize(
    ("verb", "key", "more"),
    [
        *((verb, "name", {}) for verb in ("cancel", "replace", "status", "execute", "book")),
        *((verb, "request", {"name": "A"}) for verb in ("cancel", "replace")),
        ("split", "name", {"customers": "A:100"}),
        ("convert", "name", {"qty": 100}),
        ("commitment", "order", {"name": "NYSE", "side": "buy", "qty": 100}),
        ("cross", "buy_name", {"name": "X", "by": "A", "qty": 100}),
    ],
)
def test_each_key_that_names_an_order_keeps_the_name_whole(verb, key, more):
    for name in AWKWARD_NAMES:
        assert parse_command(verb, more | {key: name}) == VERBS[verb](
            **{field: getattr(parse_command(verb, more | {key: "A"}), field) for field in more},
            **{key: name},
        )


@pytest.mark.parametrize("name", ["", "x" * 65, "a\x01b", "\u0100"])
def test_what_fix_cannot_carry_is_no_name(name):
    with pytest.raises(CommandSyntaxError, match="1 to 64 Latin-1 characters"):
        parse_line(f"cancel {quoted(name)}")


@pytest.mark.parametrize("line", ['cancel "my order" by=A', "cancel a=b by=A", "cancel name:=x"])
def test_an_attempt_at_quoting_is_told_how(line):
    with pytest.raises(CommandSyntaxError, match='"my order"'):
        parse_line(line)


def test_quotation_marks_are_part_of_a_bare_word():
    assert parse_line('cancel "A" by="B#" no comment ends').name == '"A"'
    random = Random(1)
    for _ in range(5_000):
        line = "".join(random.choices("ab\"'\\  \t\xa0=,#", k=random.randrange(12)))
        assert split_line(line) == re.sub(r"\s*([=,])\s*", r"\1", line.partition("#")[0]).split()


def test_an_account_of_events_cannot_steer_a_terminal():
    venue = Venue()
    venue.submit("symbol XYZ")
    assert "\\x1b[2J" in str(venue.submit(f"order {BID}", name="\x1b[2J"))
