"""The scenarios, on the feed: the outside decoders read every message and every condition."""

from pathlib import Path

import pytest

from exchange.model import events
from exchange.model.commands import Command, Fault
from exchange.scenarios.script import parse_script
from gateways.wire import itch, sbe
from memory_feed import MemoryFeed, tape_schema
from mold_receiver import messages_in

SCENARIOS = Path(__file__).parents[3] / "config" / "scenarios"
SELL_IMBALANCE = """
symbol XYZ last=20.00
order M by=C1 side=sell qty=50000 tif=close
at 15:40:00
"""
# The consolidated tape's codes.
SALE_CONDITIONS = {
    "regular": "@",
    "sweep": "F",
    "cross": "X",
    "opening": "O",
    "reopening": "5",
    "closing": "6",
    "official_close": "M",
}


@pytest.fixture(scope="module")
def feeds():
    feeds = []
    for text in [SELL_IMBALANCE, *(p.read_text() for p in sorted(SCENARIOS.rglob("*.scenario")))]:
        script = parse_script(text, None)
        feed = MemoryFeed("exchange", script.start_ns)
        for line in script.declarations + script.lines:
            if isinstance(line.action, Command):
                feed.play(line.action)
            elif isinstance(line.action, int):
                feed.wait_until(line.action)
        feed.play(Fault(next(iter(feed.engine.posts)), "a test"))
        feeds.append(feed)
    return feeds


def on_the_tape(event):
    """A message's name and its fields after the symbol, or None."""
    match event:
        case events.Published():
            return "Quote", event.bid, event.bid_size, event.ask, event.ask_size, event.condition
        case events.Printed():
            return "Trade", event.price, event.qty, event.condition, event.trade_id
        case events.OfficialClose():
            return "Trade", event.price, 0, "official_close", 0
        case events.StateChanged():
            return "Status", event.phase, "on" if event.auto_ex else "off", event.reason
        case events.ImbalancePublished():
            return "Imbalance", event.kind, event.side, event.qty, event.paired, event.price
        case events.Indicated():
            return "Indication", event.low, event.high
        case events.Corrected():
            return "Correction", event.trade_id, event.price, event.qty
    return None


def caused(feed):
    return [event for *_, heard in feed.since_snapshot()[1] for event in heard]


def test_the_tape_says_what_happened(feeds):
    for feed in feeds:
        public = [(event, said) for event in caused(feed) if (said := on_the_tape(event))]
        expected = [(said[0], event.time_ns, event.symbol, *said[1:]) for event, said in public]
        assert [tuple(message.values()) for message in feed.tape] == expected


@pytest.mark.parametrize(
    ("name", "field", "enum"),
    [
        ("Quote", "condition", "QuoteCondition"),
        ("Trade", "condition", "SaleCondition"),
        ("Status", "phase", "Phase"),
        ("Status", "autoEx", "AutoEx"),
        ("Status", "reason", "Reason"),
        ("Imbalance", "kind", "ImbalanceKind"),
        ("Imbalance", "side", "Side"),
    ],
)
def test_every_value_is_seen_on_the_tape(feeds, name, field, enum):
    seen = {m[field] for feed in feeds for m in feed.tape if m["message"] == name}
    assert seen == set(sbe.ENUMS[enum])


def test_every_message_is_seen(feeds):
    tape = {message["message"] for feed in feeds for message in feed.tape}
    assert tape == {"Quote", "Trade", "Status", "Imbalance", "Indication", "Correction"}
    depth = [message for feed in feeds for message in feed.depth]
    assert {message.message_type.decode() for message in depth} == set("SRHAECXDUPQBI")
    assert {m.cross_type.decode() for m in depth if m.message_type == b"Q"} == set("OHCI")
    assert {m.printable for m in depth if m.message_type == b"C"} == {b"Y", b"N"}


def test_sale_conditions_follow_the_consolidated_tape():
    assert SALE_CONDITIONS.items() <= sbe.ENUMS["SaleCondition"].items()


def test_imbalances_are_the_same_on_both_channels(feeds):
    for feed in feeds:
        assert [
            (m.paired_shares, m.imbalance_shares, m.current_reference_price, m.imbalance_direction)
            for m in feed.depth
            if m.message_type == b"I"
        ] == [
            (m["pairedSize"], m["size"], m["price"], m["side"][0].upper().encode())
            for m in feed.tape
            if m["message"] == "Imbalance"
        ]


def test_our_decoders_agree_with_the_outside_ones(feeds):
    for feed in feeds:
        tape, depth = ([m for p in sent for m in messages_in(p)] for sent in feed.packets.values())
        assert [sbe.decode(message) for message in tape] == feed.tape
        for data, theirs in zip(depth, feed.depth, strict=True):
            _, locate, timestamp, *ours = itch.decode(data).values()
            fields = [v.decode().rstrip() if type(v) is bytes else v for v in vars(theirs).values()]
            assert [locate, 0, *ours, timestamp] == fields


def test_the_tapes_snapshot():
    feed = MemoryFeed()
    feed.play("symbol XYZ last=25.00 specialist=none", "order A by=C1 side=buy qty=300 price=25.01")
    feed.play("order B by=C2 side=sell qty=100")
    following, messages = feed.snapshot("tape")
    decoded = [tape_schema().decode(message) for message in messages]
    assert following == len(feed.tape) + 1
    assert [(m.message_name, *list(m.value.values())[1:]) for m in decoded] == [
        ("Status", "XYZ", "open", "on", "none"),
        ("Quote", "XYZ", 250_100, 200, 0, 0, "R"),
        ("LastSale", "XYZ", 250_100),
    ]
