"""Post-only, iceberg, minimum-quantity, good-till-date and pegged orders, in every version of FIX.

It is 15:00 UTC on 11 March 2026, which is 11:00 in New York. In `more`, "+" stands for a space.
"""

import pytest

from exchange.model.events import Accepted, Cancelled, Refused
from fix_member import APPL_VER_IDS, FIX42, FIX43, FIX44, FIX50, FIXT11, LATEST, pairs
from journaled_exchange import JournaledExchange
from memory_exchange import XYZ, MemoryExchange
from stock_dictionaries import ValidatingMember

PRICE_TIME = XYZ | {"rules": "price_time"}
EVERY_TERM = "40=P 18=6+R 211=-0.01 111=100 59=6 126=20260311-19:30:00"
TERM_TAGS = (18, 40, 44, 59, 110, 111, 126, 211, 432)
EVERY_TERM_ECHOED = {
    18: "6 R",
    40: "P",
    44: "25.10",
    59: "6",
    111: "100",
    126: "20260311-19:30:00",
    211: "-0.01",
}


class Firm(ValidatingMember):
    def send(self, fields, *last):
        spaced = [(tag, value.replace("+", " ")) for tag, value in pairs(fields) if "+" in value]
        rest = " ".join(field for field in fields.split() if "+" not in field)
        super().send(rest, *spaced, *last)

    def status(self, name, side="buy"):
        self.ask_status(name, side)
        return self.expect(f"35=8 11={name} 17=0")

    def refusal(self, more, price="25.00", name="R"):
        self.order(name, "buy", 500, price, more)
        return self.expect("35=8 150=8 39=8")[58]


def terms_in(report):
    return {tag: report[tag] for tag in TERM_TAGS if tag in report}


def quote(exchange):
    """Returns a member that bids 25.00 and offers 25.03, for 100 shares each."""
    maker = Firm(exchange, "MAKER", FIX44)
    maker.enter("BID", "buy", 100, "25.00")
    maker.enter("ASK", "sell", 100, "25.03")
    return maker


@pytest.fixture
def exchange():
    return MemoryExchange(symbols=[PRICE_TIME])


@pytest.fixture
def journaled(tmp_path, cleanup):
    exchange = JournaledExchange(tmp_path / "journal", symbols=[PRICE_TIME])
    cleanup.callback(exchange.kill)
    return exchange.start()


@pytest.fixture
def maker(exchange):
    return quote(exchange)


@pytest.fixture
def firm(exchange, maker, version):
    member = Firm(exchange, "FIRM", version)
    yield member
    member.expect_nothing_more()


@pytest.fixture
def firm44(exchange, maker):
    return Firm(exchange, "FIRM", FIX44)


def test_a_post_only_order_rests_or_is_cancelled_with_the_cause(firm):
    assert firm.enter("B1", "buy", 100, "25.02", "18=6")[18] == "6"
    firm.enter("B2", "buy", 100, "25.03", "18=5+6")
    text = firm.expect("35=8 11=B2 150=4 39=4 14=0 151=0 18=6 378=")[58]
    assert "post-only" in text and "Rule" not in text


def test_a_minimum_quantity_trades_or_is_cancelled_with_the_cause(firm):
    firm.enter("B1", "buy", 300, "25.03", "110=101")
    assert "minimum quantity" in firm.expect("35=8 11=B1 150=4 14=0 110=101 378=")[58]
    firm.enter("B2", "buy", 300, "25.03", "110=100")
    firm.expect_fill("B2", 100, "25.03", "110=100")
    firm.replace("B3", "B2", "buy", 400, "25.02", "110=100")
    firm.expect("35=8 150=5 11=B3 151=300 110=100")
    firm.enter("B4", "buy", 300, "25.02", "110=1")
    firm.expect("35=8 11=B4 150=4")


def test_an_iceberg_adds_liquidity_with_every_slice(firm, maker):
    tag = 1138 if firm.version in APPL_VER_IDS else 111
    added = "" if firm.version in (FIX42, FIX43) else "1"
    firm.enter("B1", "buy", 500, "25.01", f"{tag}=100")
    maker.enter("S", "sell", 250, "25.01")
    firm.expect_fill("B1", 100, "25.01", f"{tag}=100 851={added}")
    firm.expect_fill("B1", 150, "25.01", f"{tag}=100 851={added}")
    firm.replace("B2", "B1", "buy", 500, "25.01", f"{tag}=40")
    firm.expect(f"35=8 150=5 {tag}=40")


def test_a_midpoint_peg_trades_at_exactly_half_a_tick(firm):
    added, removed = ("", "") if firm.version in (FIX42, FIX43) else "12"
    firm.enter("M", "buy", 200, None, "40=P 18=M 111=0")
    firm.enter("S", "sell", 250, "25.00")
    fills = {(each[11], each[31]): each for each in firm.receive_all()}
    hidden, first, last = fills["M", "25.015"], fills["S", "25.015"], fills["S", "25.00"]
    assert (hidden[6], hidden.get(851, ""), hidden.get(44)) == ("25.015", added, None)
    assert (first.get(851, ""), last[6]) == (removed, "25.012")


@pytest.mark.parametrize(
    ("side", "more", "price"),
    [
        ("buy", "40=P 18=R", "25.00"),
        ("sell", "40=P 18=R 211=0.02", "25.05"),
        ("buy", "40=P 18=P 211=-0.01", "25.02"),
        ("sell", "40=P 18=P 211=.01", "25.01"),
        ("buy", "40=P 18=M 44=0", "25.015"),
        ("buy", "40=1 18=M", "25.015"),
        ("buy", "40=1 18=M 44=25.01", "25.01"),
        ("buy", "40=2 18=R 44=24.90", "24.90"),
        ("buy", "40=P 1094=2", "25.015"),
        ("buy", "40=P 1094=4 211=-0.02", "25.01"),
        ("sell", "40=P 1094=5 18=R 211=-0.01 835=0 836=0 837=0 838=2 840=2", "25.02"),
    ],
)
def test_each_spelling_of_a_peg(firm, maker, side, more, price):
    firm.enter("P", side, 100, None, more)
    assert firm.status("P", side).get(839) == (None if firm.version in (FIX42, FIX43) else price)
    maker.order("T", "sell" if side == "buy" else "buy", 200)
    firm.expect_fill("P", 100, price)


def test_a_peg_moves_with_no_report_even_to_a_drop_copy():
    exchange = MemoryExchange(symbols=[PRICE_TIME], members=[{"name": "C", "drop_copy": ["FIRM"]}])
    maker, firm, copy = quote(exchange), Firm(exchange, "FIRM", FIX50), Firm(exchange, "C", FIX42)
    assert firm.enter("P", "buy", 100, None, "40=P 18=R")[1094] == "5"
    copy.expect("35=8 150=0 1094=")
    maker.enter("B", "buy", 100, "25.01")
    firm.expect_nothing_more()
    copy.expect_nothing_more()
    assert firm.status("P")[839] == "25.01"


def test_an_order_expires_at_its_expire_time_in_utc(exchange, firm):
    firm.enter("B1", "buy", 100, "24.00", "59=6 126=20260311-15:00:01.500 432=20260311")
    exchange.wait(1.4)
    firm.expect_silence()
    exchange.wait(0.1)
    report = firm.expect("35=8 150=C 39=C 151=0 59=6 126=20260311-15:00:01.500 432=")
    assert "Rule" not in report[58]
    assert firm.status("B1")[39] == "C"


def test_an_order_expires_at_the_close_of_its_expire_date():
    exchange = MemoryExchange(symbols=[PRICE_TIME], calendar="exchange")
    firm = Firm(exchange, "FIRM", FIX44)
    firm.enter("TODAY", "buy", 100, "24.00", "59=6 432=20260311")
    # 21:00 in New York is on the next day in UTC.
    firm.enter("LATER", "buy", 100, "24.00", "59=6 432=20260312 126=20260313-01:00:00")
    exchange.now_ns += 5 * 3_600 * 10**9
    exchange.wait(1)
    firm.expect("35=8 11=TODAY 150=C 39=C 432=20260311")
    firm.expect_nothing_more()


def test_every_report_echoes_the_terms(firm, maker):
    reports = [firm.enter("B1", "buy", 500, "25.10", EVERY_TERM)]
    firm.replace("B2", "B1", "buy", 400, "25.10", EVERY_TERM)
    reports.append(firm.expect("35=8 150=5"))
    firm.send("35=G 11=B3 41=B2 38=300")
    reports += [firm.expect("35=8 150=5"), firm.status("B3")]
    if firm.version != FIX42:
        firm.send("35=AF 584=M 585=7")
        reports.append(firm.expect("35=8 150=I"))
    maker.order("S", "sell", 150, "24.99")
    reports.append(firm.expect_fill("B3", 50, "24.99"))
    firm.cancel("C", "B3", "buy")
    reports.append(firm.expect("35=8 150=4"))
    firm.order("B4", "buy", 500, "25.10", f"{EVERY_TERM} 55=NOSUCH")
    reports.append(firm.expect("35=8 150=8"))
    assert [terms_in(report) for report in reports] == [EVERY_TERM_ECHOED] * len(reports)


def test_a_replace_changes_the_offset_expiry_display_and_limit(exchange, firm):
    firm.enter("B1", "buy", 500, "25.10", EVERY_TERM)
    firm.replace("B2", "B1", "buy", 500, None, "40=P 211=-0.05 111=50 432=20260313")
    changed = {18: "6 R", 40: "P", 59: "6", 111: "50", 211: "-0.05", 432: "20260313"}
    assert terms_in(firm.expect("35=8 150=5")) == changed
    assert firm.status("B2").get(839, "24.95") == "24.95"
    firm.replace("B3", "B2", "buy", 500, "24.98", "18=R+6 211=0 59=6 126=20260311-15:00:01")
    firm.expect("35=8 150=5 40=2 44=24.98 211=0.00 126=20260311-15:00:01 432=")
    exchange.wait(1)
    firm.expect("35=8 11=B3 150=C")


@pytest.mark.parametrize(
    ("entered", "replaced", "words"),
    [
        ("", "18=6", "post-only"),
        ("18=6", "18=5", "post-only"),
        ("", "40=P", "cannot peg"),
        ("", "40=P 18=R", "the peg"),
        ("", "211=0.01", "only for a pegged order"),
        ("40=P 18=R", "40=P 18=M", "the peg"),
        ("40=P 18=R", "40=P 1094=4", "the peg"),
        ("40=P 18=R", "40=2", "take away the peg"),
        ("40=P 18=R", "40=P 835=1", "PegMoveType (835)"),
        ("40=P 18=R", "40=P 211=0.005", "tick"),
        ("", "59=6 432=20260313", "TimeInForce (59)"),
        ("", "432=20260313", "only for TimeInForce (59) 6"),
        ("59=6 432=20260313", "59=0", "TimeInForce (59)"),
        ("59=6 432=20260313", "432=20260310", "in the past"),
        ("", "110=100", "only on arrival"),
    ],
)
def test_a_replace_that_changes_another_term_is_refused(firm44, entered, replaced, words):
    before = terms_in(firm44.enter("B1", "buy", 500, "24.00", entered))
    firm44.replace("B2", "B1", "buy", 500, "24.00", replaced)
    assert words in firm44.expect("35=9 39=0")[58]
    assert terms_in(firm44.status("B1")) == before


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("59=6", "needs ExpireTime (126) or ExpireDate (432)"),
        ("126=20260311-19:30:00", "only for TimeInForce (59) 6"),
        ("59=1 432=20260313", "only for TimeInForce (59) 6"),
        ("59=6 126=20260311-19:30:00 432=20260313", "not on the ExpireDate"),
        ("59=6 126=20260311-14:59:59", "in the past"),
        ("59=6 126=15:30", "must be a UTC time"),
        ("59=6 126=99991231-00:00:00", "year"),
        ("59=6 432=20260231", "must be a date"),
        ("40=P", "needs an ExecInst (18)"),
        ("40=P 18=6", "needs an ExecInst (18)"),
        ("40=P 18=R+M", "one peg"),
        ("40=P 18=R 1094=2", "one peg"),
        ("40=P 18=L", "ExecInst (18)"),
        ("40=P 1094=7", "PegPriceType (1094) of 7"),
        ("40=P 18=R 211=x", "PegOffsetValue (211) must be dollars"),
        ("40=P 18=R 211=0.00001", "four decimals"),
        ("40=P 18=R 211=-30", "offset"),
        ("40=P 18=R 211=1 836=2", "PegOffsetType (836) of 2"),
        ("40=P 18=R 835=1", "PegMoveType (835) of 1"),
        ("40=P 18=R 837=2", "PegLimitType (837) of 2"),
        ("40=P 18=R 838=1", "PegRoundDirection (838) of 1"),
        ("40=P 18=R 840=1", "PegScope (840) of 1"),
        ("40=P 18=R 1098=ABC", "its own symbol"),
        ("40=4 99=26 18=R", "cannot be a stop"),
        ("211=0.01", "only for a pegged order"),
        ("18=6 59=3", "post-only"),
        ("18=6+f", "post-only"),
        ("110=501", "minimum quantity"),
        ("110=1.5", "MinQty (110) must be a whole number"),
        ("110=100 1822=2", "MinQtyMethod (1822) of 2"),
        ("111=0", "other than a midpoint peg"),
        ("54=7", "Side (54)"),
        ("63=1", "regular way"),
        ("9701=Y", "price_time"),
    ],
)
def test_terms_that_cannot_be_kept_to_are_refused_citing_no_floor_rule(firm, more, words):
    text = firm.refusal(more)
    assert words in text and "Rule" not in text


def test_an_offset_that_is_sent_twice_is_refused(firm44):
    firm44.send("35=D 11=B 55=XYZ 54=1 38=100 40=P 18=R 211=-0.01 211=-0.02")
    assert "two values" in firm44.expect("35=8 150=8")[58]


@pytest.mark.parametrize("rules", ["aemi", "autoex2004"])
def test_the_other_rule_sets_name_this_one(rules, version):
    firm = Firm(MemoryExchange(symbols=[XYZ | {"rules": rules}]), "FIRM", version, "383=512")
    firm.enter("LIVE", "buy", 500, "24.00", "110=1 835=1")
    asked = ["18=6", "111=100", "1138=100", "110=100", "59=6 126=20260311-19:30:00", "59=6"]
    asked += ["59=6 432=20260313", "40=P 18=R", "18=P", "40=P 1094=2", "40=P", "211=1", EVERY_TERM]
    for number, more in enumerate(asked):
        assert "price_time" in firm.refusal(more, name=f"D{number}"), more
        firm.replace(f"G{number}", "LIVE", "buy", 500, "24.00", more)
        assert "price_time" in firm.expect("35=9")[58], more


@pytest.mark.parametrize("rules", ["aemi", "price_time"])
@pytest.mark.parametrize(
    "more",
    ["18=6", "18=R", "110=100", "59=6", "126=20260311-19:30:00", "432=20260313", "211=1", "1094=2"],
)
def test_a_cross_takes_none_of_them(rules, more):
    firm = Firm(MemoryExchange(symbols=[XYZ | {"rules": rules}]), "FIRM", FIXT11)
    assert f"({more.partition('=')[0]})" in firm.refusal(f"54=8 {more}")


def test_a_strict_port_takes_them(version):
    exchange = MemoryExchange(symbols=[PRICE_TIME], fix={"strict": True})
    quote(exchange)
    firm = Firm(exchange, "FIRM", version)
    assert terms_in(firm.enter("B1", "buy", 500, "25.10", EVERY_TERM)) == EVERY_TERM_ECHOED


def test_the_terms_follow_the_console_and_outlast_a_restart(journaled, version):
    quote(journaled)
    firm = Firm(journaled, "FIRM", version)
    firm.enter("B1", "buy", 500, "25.10", "18=R 59=6 126=20260311-19:30:00.000")
    expected = {18: "R", 40: "2", 44: "25.10", 59: "6", 126: "20260311-19:30:00.000"}
    for keys, changes in [
        ("qty=400", {}),
        ("offset=-0.02 display=100", {211: "-0.02", 111: "100"}),
        ("offset=0.01 expires=2026-03-13", {211: "0.01", 126: None, 432: "20260313"}),
        ("expires=15:45:00 price=25.2", {126: "20260311-19:45:00", 432: None, 44: "25.20"}),
        ("price=none", {40: "1", 44: None}),
    ]:
        journaled.command(f"replace B1 by=FIRM {keys}")
        expected = {tag: value for tag, value in (expected | changes).items() if value}
        assert terms_in(firm.expect("35=8 150=D")) == expected
    journaled.restart()
    firm.log_on()
    assert terms_in(firm.status("B1")) == expected


def test_a_replace_in_another_version_echoes_the_kept_terms(firm44):
    firm44.enter("B1", "buy", 500, "25.10", EVERY_TERM)
    firm44.drop()
    later = Firm(firm44.exchange, "FIRM", LATEST, "141=Y")
    later.replace("B2", "B1", "buy", 400, "25.10", "40=P 111=100")
    assert terms_in(later.expect("35=8 150=5 1094=5")) == EVERY_TERM_ECHOED


def test_market_data_shows_no_hidden_size(firm):
    firm.send("35=V 262=1 263=1 264=0 265=0 267=2 269=0 269=1 146=1 55=XYZ")
    firm.receive()
    firm.order("M", "buy", 700, None, "40=P 18=M")
    firm.order("I", "buy", 900, "25.00", "111=50")
    firm.order("D", "buy", 900, "24.00", "111=30")
    shown = []
    while firm.wire.arrived:
        fields = firm.receive_pairs()
        shown += [[value for tag, value in fields if tag in (270, 271)]] * ((35, "W") in fields)
    assert shown == [
        ["25.00", "150", "25.03", "100"],
        ["25.00", "150", "24.00", "30", "25.03", "100"],
    ]


def test_any_member_may_quote(firm, maker):
    firm.send("35=S 117=Q1 55=XYZ 132=25.01 134=7")
    firm.expect("297=0")
    firm.send("35=i 117=Q2 296=1 302=1 304=1 295=1 299=1 55=XYZ 132=25.02 134=9")
    firm.expect("35=b 297=0")
    maker.order("S", "sell", 9, "25.00")
    firm.expect_fill("Q2", 9, "25.02")
    firm.send("35=i 117=Q3 296=1 302=1 304=1 295=1 299=1 55=XYZ 132=25.02 133=25.01 134=9 135=9")
    assert "Rule" not in firm.expect("35=b 297=5")[58]


def test_a_broker_is_an_ordinary_member_from_logon_to_disconnect(tmp_path, cleanup):
    broker = {"name": "BROKER", "role": "broker", "cancel_on_disconnect": True}
    exchange = JournaledExchange(tmp_path / "journal", symbols=[PRICE_TIME], members=[broker])
    cleanup.callback(exchange.kill)
    member = Firm(exchange.start(), "BROKER", FIX44)
    member.enter("B1", "buy", 500, "24.00", "111=100")
    member.drop()
    assert exchange.recorded(Refused) == []
    assert [event.crowd for event in exchange.recorded(Accepted)] == [False]
    assert [event.order.name for event in exchange.recorded(Cancelled)] == ["B1"]


def test_a_security_has_its_own_tick_and_round_lot(version):
    firm = Firm(MemoryExchange(symbols=[PRICE_TIME | {"tick": "0.05"}]), "FIRM", version)
    tick = "0.05" if version in APPL_VER_IDS else ""
    firm.send("35=c 320=1 321=0 55=XYZ")
    assert firm.expect(f"35=d 969={tick}")[58] == "Round lot 1, tick 0.05"
    if version != FIX42:
        firm.send("35=x 320=2 559=4")
        firm.expect(f"35=y 561=1 969={tick} 1208={'' if version == FIX50 else tick}")
