"""`aemi audit` catches what is planted in a journal, and reads any journal that it may meet."""

import json

import pytest

from audited import as_revision_0, restated, scenario_entries
from command_line import aemi
from exchange.engine import Engine
from exchange.model import events
from exchange.model.command_syntax import parse_line
from exchange.model.commands import Restate
from exchange.model.frozen_struct import replace
from gateways.journal.segments import segment_path
from journals import complaint, journal_of, records_of, run, write_journal

STOCK = "symbol XYZ last=10.00\nmember SPEC role=specialist\nmember FB role=broker\n"
ETF = STOCK.replace("XYZ", "XYZ kind=etf")
OLD = STOCK.replace("XYZ", "XYZ kind=etf rules=autoex2004")
BID = "order B by=C1 side=buy qty=300 price=10.00\n"
SELL = "order S by=C2 side=sell qty=100 price=10.00\n"
QUOTE = "quote by=SPEC bid=500@10.00 ask=500@10.10\n"
ROUTED = STOCK + "market NYSE\naway_quote NYSE ask=200@10.00\n" + BID


def without(line):
    """As if the command had never come."""

    def plant(entries):
        return [
            (time_ns, command, events)
            for time_ns, command, events in entries
            if command != parse_line(line)
        ]

    return plant


def altered(kind, place=-1, **fields):
    """One event of this kind is changed; or dropped, if no field is given."""

    def plant(entries):
        spots = [(c, n) for _, _, c in entries for n, e in enumerate(c) if type(e) is kind]
        caused, n = spots[place]
        caused[n : n + 1] = [replace(caused[n], **fields)] if fields else []
        return entries

    return plant


# For each: a clean scenario, what is done to its record, and the words that must follow.
PLANTED = {
    "specialist_ahead": [
        (STOCK + BID + "cancel B\n" + QUOTE + SELL, without("cancel B"), "ahead of C1's order B"),
        (
            ETF
            + "order R by=FB side=buy qty=900 price=10.00 display=100\ncancel R\n"
            + QUOTE
            + SELL,
            without("cancel R"),
            "bought at 10.00 in trade 1, ahead of FB's order R",
        ),
        (
            STOCK + QUOTE + BID.replace("C1", "FB") + "cancel B\nhalt\n" + SELL + "pair_off",
            without("cancel B"),
            "ahead of FB's order B",
        ),
        (
            STOCK + "order M by=C1 side=buy qty=100 tif=close\ncancel M\n"
            "order N by=C2 side=sell qty=100 tif=close\nat 16:00:00\npair_off price=10.00",
            without("cancel M"),
            "ahead of C1's order M",
        ),
        (
            STOCK + BID + "away_quote NYSE ask=200@10.00\ncancel B\nquote by=SPEC bid=100@10.00",
            without("cancel B"),
            "sent ISO 1 to buy 100@10.00 on NYSE, ahead of C1's order B",
        ),
        (OLD + BID + "cancel B\n" + QUOTE + SELL, without("cancel B"), "(Rule 155)"),
    ],
    "price_priority": [
        (
            STOCK + "order H by=C3 side=buy qty=200 price=10.01\ncancel H\n" + BID + SELL,
            without("cancel H"),
            "at 10.00 to C1's order B, and left 200@10.01 of C3's order H on the book",
        ),
        (
            STOCK + "unusual\norder M by=C3 side=buy qty=200\ncancel M\n" + BID + SELL + "pair_off",
            without("cancel M"),
            "left 200 at the market of C3's order M",
        ),
    ],
    "trade_through": [
        (
            STOCK + BID + "away_quote NYSE bid=200@10.01\naway_quote NYSE\n" + SELL,
            without("away_quote NYSE"),
            "filled C2's order S at 10.00, through NYSE's bid of 200@10.01 (Rule 126A-AEMI)",
        ),
        (
            STOCK + BID + "away_quote NYSE bid=200@10.01\naway_status NYSE failed=true\n" + SELL,
            without("away_status NYSE failed=true"),
            "through NYSE's bid",
        ),
        (
            STOCK.replace("XYZ", "XYZ flicker_exception=true")
            + BID
            + "away_quote NYSE bid=200@10.00\naway_quote NYSE bid=200@10.01\n"
            + SELL,
            without("away_quote NYSE bid=200@10.00"),
            "through NYSE's bid",
        ),
        (
            OLD + QUOTE + "away_quote NYSE bid=200@10.01\naway_quote NYSE\n" + SELL,
            without("away_quote NYSE"),
            "through NYSE's bid of 200@10.01 (Rule 128A(f))",
        ),
    ],
    "non_firm": [
        (STOCK + BID + "unusual\nresume\n" + SELL, without("resume"), "auto-ex was off (unusual)"),
        (STOCK + BID + "halt\nresume\n" + SELL, without("resume"), "while XYZ was halted"),
        (STOCK + BID + SELL, altered(events.Published, 0, condition="U"), "quote was not firm"),
        (OLD + QUOTE + "unusual\nresume\n" + SELL, without("resume"), "(Rule 128A)"),
    ],
    "shares": [
        (STOCK + BID, altered(events.Filed), "300 shares in round lots here, and 0 on the book"),
        (STOCK + BID, altered(events.Filed, price=99_900), "filed at 9.99, which is not its limit"),
        (STOCK + BID + "cancel B", altered(events.Filed), "is over, and still has 300 shares"),
        (STOCK + "unusual\n" + BID + "resume", altered(events.Filed), "and 0 on the book"),
        (STOCK + BID + SELL, altered(events.Filled), "in match 1, which has no other side"),
        (STOCK + BID + SELL, altered(events.Filled, qty=50), "The sides of match 1 differ"),
        (STOCK + BID + SELL, altered(events.Accepted, 0), "Order 1 is filed, but is not open"),
        (
            ROUTED + "away_report NYSE filled=100",
            altered(events.IsoReturned, released=0),
            "ISO 1 took 200 shares of order 1 to NYSE, and 100 of order 1 came back",
        ),
        (
            ROUTED + "away_report NYSE filled=200",
            altered(events.Filled),
            "Orders were given 200 fewer shares than NYSE reported filled",
        ),
        (
            STOCK + "order R by=FB side=buy qty=100 price=9.00\nunusual\n"
            "order S by=C2 side=sell qty=400\npair_off price=10.00\nconfirm",
            altered(events.Filled),
            "200 shares of the exposure of trade 1 went to nobody",
        ),
    ],
    "tape": [
        (STOCK + BID + SELL, altered(events.Printed, qty=200), "its fills buy 100 and sell 100"),
        (STOCK + BID + SELL, altered(events.Printed), "Trade 1 has fills, and no print"),
        (STOCK + BID + SELL + "bust 1", altered(events.Corrected), "and its print is not"),
        (STOCK + BID + SELL + "bust 1", altered(events.Corrected, qty=100), "are not revised so"),
    ],
}


def audited(folder, *options):
    result = run("audit", folder, "--json", *options)
    report = json.loads(result.stdout)
    assert result.exit_code == (0 if report["clean"] else 1)
    return report


@pytest.mark.parametrize(
    ("kind", "scenario", "plant", "words"),
    [
        pytest.param(kind, *case, id=f"{kind}-{place}")
        for kind, cases in PLANTED.items()
        for place, case in enumerate(cases)
    ],
)
def test_a_planted_violation(tmp_path, kind, scenario, plant, words):
    assert audited(journal_of(tmp_path / "honest", scenario))["clean"]
    write_journal(tmp_path / "forged", records_of(plant(list(scenario_entries(scenario)))))
    found = audited(tmp_path / "forged")["violations"]
    assert {violation["kind"] for violation in found} == {kind}
    assert any(words in f"{each['text']} ({each['rule']})" for each in found), found


def test_the_tape_that_was_sent_is_compared_with_the_prints(tmp_path):
    records = records_of(scenario_entries(STOCK + BID + SELL))
    other = records_of(scenario_entries(STOCK + BID + SELL.replace("100", "200")))
    records[-1] = replace(records[-1], marks=other[-1].marks)
    found = audited(write_journal(tmp_path, records))["violations"]
    assert [violation["text"] for violation in found] == [
        "Trade 1, 100@10.00 (regular), was recorded, and not sent on the tape",
        "Trade 1, 200@10.00 (regular), was sent on the tape, and not recorded",
    ]


def test_violations_in_words_are_bounded_and_counted(tmp_path):
    sales = "".join(SELL.replace("S by", f"S{n} by") for n in range(3))
    entries = scenario_entries(STOCK + BID + "cancel B\n" + QUOTE + sales)
    write_journal(tmp_path, records_of(without("cancel B")(entries)))
    finished = aemi("audit", tmp_path, "--limit", 1)
    lines = finished.stdout.splitlines()
    assert finished.returncode == 1
    assert lines[0] == (
        "2026-03-11 10:00:00.000000  XYZ  specialist_ahead trade=1 order=2 harmed_order=1: "
        "The specialist bought at 10.00 in trade 1, ahead of C1's order B, a customer's "
        "(Rules 155-AEMI and 126-AEMI, Commentary .06)"
    )
    assert (lines[1], lines[-1]) == ("... and 2 more; --limit lists them", "3 violations")


def test_an_earlier_release_gets_its_own_checks_up_to_the_upgrade(tmp_path):
    away = "away_quote NYSE ask=200@9.99\naway_quote NYSE\n"
    scenario = STOCK + away + BID + "wait 60\n" + BID.replace("B by", "D by")
    *earlier, later = without("away_quote NYSE")(list(scenario_entries(scenario)))
    old = run("audit", write_journal(tmp_path / "old", records_of(as_revision_0(earlier))))
    assert old.exit_code == 0 and old.stdout.count("(not checked)") == 5
    assert "1 symbol are from an earlier release, and got only that release's checks" in old.stdout

    restatement = [e for *_, caused in earlier for e in caused if type(e) is events.Listed]
    upgraded = [*as_revision_0(earlier), (later[0], Restate(), restatement), later]
    report = audited(write_journal(tmp_path / "both", records_of(upgraded)))
    assert [(found["kind"], found["ids"]) for found in report["violations"]] == [
        ("locked_quote", {"order": 2})
    ]
    assert report["earlier_rules_until"] == {"XYZ": "2026-03-11 10:00:00.000000"}
    assert "not checked" not in run("audit", tmp_path / "both").stdout
    assert audited(journal_of(tmp_path / "new", scenario))["earlier_rules_until"] == {}


def test_a_torn_tail_is_no_violation(tmp_path):
    path = segment_path(journal_of(tmp_path, STOCK + BID + SELL), 1)
    torn = path.read_bytes()[:-5]
    path.write_bytes(torn)
    result = run("audit", tmp_path)
    assert result.exit_code == 0 and "torn tail" in result.stdout and "0 trades" in result.stdout
    assert path.read_bytes() == torn


def test_a_history_without_its_beginning(tmp_path):
    engine = Engine()

    def entries(*lines):
        commands = map(parse_line, lines)
        return [
            restated(engine),
            *((engine.now_ns, c, engine.apply(c, engine.now_ns)) for c in commands),
        ]

    first = entries("symbol XYZ last=10.00 specialist=none", BID)
    write_journal(tmp_path, records_of(first), records_of(entries(SELL, "cancel B")))
    segment_path(tmp_path, 1).unlink()
    result = run("audit", tmp_path)
    assert result.exit_code == 0 and "The history is partial" in result.stdout
    story = run("explain", tmp_path, "B")
    assert "accepted before this record begins" in story.stdout and "retention" in story.stderr


@pytest.mark.parametrize("verb", [["audit"], ["explain", "1"], ["export", "trades"]])
def test_what_cannot_be_read(tmp_path, verb):
    def cause(folder):
        return complaint(run(verb[0], folder, *verb[1:]))

    assert "does not exist" in cause(tmp_path / "nowhere")
    assert "holds no journal" in cause(tmp_path)
    path = segment_path(journal_of(tmp_path, STOCK + BID + SELL), 1)
    assert "is not a folder" in cause(path)
    data = bytearray(path.read_bytes())
    data[40] ^= 1
    path.write_bytes(data)
    assert f"{path} is damaged at offset 16" in cause(tmp_path)


def test_a_running_exchange(exchange):
    exchange.command("order", "B", by="C1", side="buy", qty=300, price="25.00")
    exchange.command("order", "S", by="C2", side="sell", qty=100)
    exchange.command("correct", "1", price="24.99")
    report = json.loads(run("audit", "--config", exchange.config, "--json").stdout)
    assert report["clean"] and (report["checked"]["trades"], report["checked"]["revisions"]) == (
        1,
        1,
    )
