"""What the operator is shown, by GET and on the stream."""

import json

from api_client import read_until, watch
from fix_member import FIX42, FIX44


def pick(item, keys):
    return tuple(item[key] for key in keys.split())


def test_a_symbol_its_book_and_its_orders(operator, symbol, order):
    order("BROKER", "buy", 1_000, "24.99", "display=200", name="HIDDEN")
    order("ANN", "sell", 300, "25.02")
    order("BOB", "buy", 100, "25.02")
    shown = operator.get(f"symbols/{symbol.lower()}")
    assert pick(shown, "last change volume specialist") == ("25.02", "0.02", 100, "SPEC")
    assert shown["apq"] == {"bid": "24.99", "bid_size": 200, "ask": "25.02", "ask_size": 200}
    bids = operator.get(f"symbols/{symbol}/book")["bids"]
    assert bids == [{"price": "24.99", "size": 200, "reserve": 800}]
    orders = operator.get(f"orders?symbol={symbol}")["orders"]
    assert [pick(each, "member leaves") for each in orders] == [("BROKER", 1_000), ("ANN", 200)]
    assert operator.get(f"orders?symbol={symbol}&limit=1")["has_more"]
    [ended] = operator.get(f"orders?symbol={symbol}&member=BOB&status=all")["orders"]
    assert pick(ended, "status average_price") == ("filled", "25.02")
    assert "this exchange lists XYZ" in operator.get("symbols/NOPE", 404)["error"]


def test_looking_makes_no_member(operator):
    assert operator.get("orders?member=NOBODY")["orders"] == []
    assert operator.get("members?match=NOBODY")["total"] == 0


def test_a_symbol_may_have_a_slash(operator):
    operator.send("symbol BRK/B")
    assert operator.get("symbols/BRK/B")["name"] == operator.get("symbols/BRK/B/book")["symbol"]


def test_a_trade_says_who_got_what_and_why_until_it_is_busted(operator, symbol, order):
    order("ANN", "buy", 300, "25.00")
    order("BROKER", "buy", 1_000, "25.00", "display=200")
    order("BOB", "sell", 700, "25.00")
    [trade] = operator.get(f"trades?symbol={symbol}")["trades"]
    shares = operator.get(f"trades/{trade['trade_id']}")["shares"]
    assert [pick(share, "member qty step") for share in shares] == [
        ("BOB", 700, "aggressor"),
        ("ANN", 300, "parity"),
        ("BROKER", 200, "parity"),
        ("BROKER", 200, "reserve"),
    ]
    assert "Rule 126-AEMI" in shares[1]["why"]
    assert operator.get(f"trades?symbol={symbol}&before={trade['trade_id']}")["trades"] == []
    operator.send(f"bust {trade['trade_id']}")
    assert pick(operator.get(f"trades/{trade['trade_id']}"), "qty shares") == (0, [])
    assert pick(operator.get(f"symbols/{symbol}"), "volume high") == (0, None)


def test_the_desk_foretells_the_pair_off(operator, symbol, order):
    order("ANN", "sell", 100, "25.00")
    order("ANN", "sell", 200, "25.40")
    order("BROKER", "sell", 100, "26.00")
    order("BOB", "buy", 1_000, "25.50")
    shown = operator.get(f"symbols/{symbol}")
    assert pick(shown["state"], "auto_ex reason") == (False, "spread")
    assert shown["state"]["deadline"]["due_ns"] - shown["state"]["since_ns"] == 10**10
    keys = "price paired side imbalance"
    assert pick(operator.get(f"symbols/{symbol}/desk")["pair_off"], keys) == ("25.50", 200, None, 0)
    lower = operator.get(f"symbols/{symbol}/desk?price=25.45")["pair_off"]
    assert pick(lower, keys) == ("25.45", 200, "buy", 700)
    assert "tick" in operator.get(f"symbols/{symbol}/desk?price=25.455", 400)["error"]
    operator.send(f"pair_off symbol={symbol} price=25.45")
    [exposure] = operator.get(f"symbols/{symbol}/desk")["exposures"]
    assert pick(exposure, "side qty crowd") == ("sell", 700, ["BROKER"])
    trade = operator.get(f"trades/{exposure['trade_id']}")
    assert pick(trade, "others awaits_confirmation") == ({"buy": 0, "sell": 700}, True)


def test_sessions_show_why_a_logon_or_an_order_was_refused(floor, operator, raw_member):
    for version, tag in ((FIX42, 96), (FIX44, 554)):
        lost = raw_member(floor, f"LOST{tag}", version, log_on=False, password="hush-hush")
        lost.send_logon("56=AMEX")
        lost.expect("35=5")
        [session] = operator.get(f"sessions?match=LOST{tag}")["sessions"]
        assert pick(session, "status cause") == ("refused", "TargetCompID (56) must be AEMI")
        shown = operator.get(f"sessions/{session['id']}")
        assert "hush" not in json.dumps(shown)
        logout, logon = shown["messages"]
        assert pick(logout, "direction type is_refusal") == ("out", "Logout", True)
        assert (tag, "********") in [pick(field, "tag value") for field in logon["fields"]]
    found = raw_member(floor, "FOUND")
    found.order("B1", "buy", 100, "25.005")
    found.expect("35=8 150=8")
    [session] = operator.get("sessions?match=FOUND")["sessions"]
    report = operator.get(f"sessions/{session['id']}")["messages"][0]
    assert report["is_refusal"] and "Rule 127-AEMI" in report["words"]
    assert {"tag": 54, "name": "Side", "value": "1", "meaning": "Buy"} in report["fields"]


def test_the_stream_sends_a_view_when_it_changes_and_events_as_they_come(operator, symbol, order):
    with operator.connect() as stream:
        about = {"symbol": symbol}
        first = watch(
            stream,
            {"book": about, "markets": {}, "events": about | {"only": ["accepted", "state"]}},
        )
        assert first["book"]["bids"] == [] and first["markets"]["total"] == 1
        operator.send("wait 1")
        order("ANN", "buy", 100, "25.00")
        samples = read_until(stream, lambda sample: "book" in sample)
        assert samples[-1]["book"]["bids"][0]["size"] == 100
        assert [e["event"] for sample in samples for e in sample.get("events", [])] == ["accepted"]
        assert not any("markets" in sample for sample in samples)


def test_the_stream_survives_bad_questions(operator):
    with operator.connect() as stream:
        for text in ("", "[", "[" * 8_000, "[]", '{"bok": {}}', '{"book": {}}', b"\xff"):
            stream.send(text)
            read_until(stream, lambda sample: "error" in sample)
        stream.send('{"book": {"symbol": "NOPE"}}')
        assert read_until(stream, lambda sample: "book" in sample)[-1]["book"]["status"] == 404
