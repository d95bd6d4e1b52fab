"""Every side, type and time in force, in each version of FIX."""

import pytest

from fix_member import FIX42, FIX44, FIXT11


def test_reports_say_back_the_orders_terms(post):
    seller, buyer = post.member(), post.member()
    terms = f"1=ACCOUNT-7 40=2 59=1 44=25.02 54=2 55={post.symbol} 57=DESK"
    seller.order("S", "sell", 300, "25.02", "1=ACCOUNT-7 59=1 50=DESK")
    ack = seller.expect(f"35=8 150=0 39=0 11=S 38=300 14=0 151=300 6=0 {terms}")

    buyer.enter("B", "buy", 100, "25.05")
    took = buyer.expect_fill("B", 100, "25.02", f"30=AEMI 851={buyer.by_version('', 2)} 9713=")
    made = seller.expect_fill("S", 100, "25.02", f"851={seller.by_version('', 1)} {terms}")
    assert made[37] == ack[37] != took[37]
    assert len({ack[17], made[17], took[17]}) == 3


@pytest.mark.parametrize(
    ("side", "code", "other", "tick_test_holds_it"),
    [
        ("buy", 1, "sell", False),
        ("sell", 2, "buy", False),
        ("buy_minus", 3, "sell", True),
        ("sell_plus", 4, "buy", True),
        ("short", 5, "buy", True),
        ("short_exempt", 6, "buy", False),
    ],
)
def test_sides(post, side, code, other, tick_test_holds_it):
    """The other order is a tick away from the last sale, on the destabilizing side."""
    member = post.member()
    price = "25.01" if other == "sell" else "24.99"
    post.order(other, 100, price)
    assert member.enter("A", side, 100, price)[54] == str(code)
    if tick_test_holds_it:
        member.cancel("B", "A", side)
        member.expect(f"35=8 150=4 11=B 41=A 14=0 54={code}")
    else:
        member.expect_fill("A", 100, price, f"54={code}")


def test_a_market_order_gets_a_report_for_each_order_that_it_meets(post):
    member = post.member()
    for price in ("25.01", "25.01", "25.04"):
        post.order("sell", 100, price)
    member.enter("A", "buy", 300)
    member.expect_fill("A", 100, "25.01", "40=1 44=")
    member.expect_fill("A", 100, "25.01")
    member.expect_fill("A", 100, "25.04", "6=25.02")


def test_immediate_orders(post):
    member = post.member()
    post.order("sell", 100, "25.01")
    member.enter("FOK", "buy", 200, "25.01", "59=4")
    member.expect("35=8 150=4 39=4 11=FOK 41= 14=0 151=0")
    member.enter("IOC", "buy", 200, "25.01", "59=3")
    member.expect_fill("IOC", 100, "25.01")
    member.expect("35=8 150=4 39=4 11=IOC 14=100 151=0")


def test_stop_and_stop_limit_orders(post):
    member = post.member()
    member.enter("STOP", "buy", 100, None, "40=3 99=25.02")
    member.enter("LIMIT", "buy", 100, "25.03", "40=4 99=25.02")
    post.order("sell", 200, "25.04")
    member.expect_nothing_more()

    post.trade("25.02")
    member.expect_fill("STOP", 100, "25.04", "40=3 99=25.02")
    post.order("sell", 100, "25.03")
    member.expect_fill("LIMIT", 100, "25.03", "40=4 99=25.02 44=25.03")


@pytest.mark.parametrize("marks", ["18=f", "9700=its", "18=f 9700=its"])
def test_an_intermarket_sweep_ignores_away_quotes(post, marks):
    member = post.member()
    post.command("away_quote", "NYSE", ask="100@25.00")
    post.order("sell", 100, "25.02")
    assert 18 not in member.enter("A", "buy", 200, "25.02", marks)
    member.expect_fill("A", 100, "25.02", "18= 30=AEMI")
    member.expect("35=8 150=4 11=A 14=100")


def test_a_hit_or_take_order_never_rests(post):
    member = post.member()
    post.order("sell", 100, "25.02")
    member.enter("A", "buy", 200, "25.02", "9700=hit_take")
    member.expect_fill("A", 100, "25.02")
    member.expect("35=8 150=4 11=A 14=100")


def test_a_reserve_order_shows_its_max_floor(post):
    broker, stranger = post.member(role="broker"), post.member()
    assert broker.enter("A", "sell", 1000, "25.02", "111=200")[111] == "200"
    stranger.ask_market_data("M", 0, "264=0")
    stranger.expect_entries("35=W", "1 25.02 200")

    stranger.order("B", "sell", 1000, "25.02", "111=200")
    stranger.expect_refusal("B", "Floor Broker")
    broker.order("C", "sell", 1000, "25.02", "111=200 9701=N")
    broker.expect_refusal("C", "crowd order")


def test_a_percentage_order_is_elected_by_a_trade(post):
    broker = post.member(role="broker")
    broker.enter("A", "buy", 1000, "25.00", "18=D")
    post.order("buy", 200, "25.00")
    post.order("sell", 400, "25.00")
    broker.expect_fill("A", 200, "25.00")


def test_a_percentage_order_converts_on_its_own_terms(post):
    broker = post.member(role="broker")
    broker.enter("A", "buy", 1000, "25.00", "18=D 9707=0.03 9708=200 9709=2 9710=200 9711=N")
    post.order("buy", 1000, "24.95")
    post.order("sell", 500, "24.98")
    broker.expect_fill("A", 200, "24.98")


def test_a_percentage_order_permits_the_specialist_parity(post):
    broker, specialist = post.member(role="broker"), post.member(role="specialist")
    post.configure(specialist=specialist.name)
    post.command("quote", bid="1000@24.95")
    broker.enter("A", "buy", 1000, "25.00", "18=D 9714=Y")
    post.command("convert", "A", owner=broker.name, qty=1000, price="24.95", passive=True)
    post.order("sell", 400, "24.95")
    broker.expect_fill("A", 200, "24.95")


def test_a_ppi_order_improves_on_its_owners_quote(post):
    post.configure(kind="etf")
    trader = post.member(role="trader")
    post.command("quote", by=trader.name, bid="500@24.95", ask="500@25.05")
    trader.enter("A", "buy", 200, "24.97", "9700=ppi")
    post.order("sell", 200, "24.95")
    trader.expect_fill("A", 200, "24.97")


def test_in_an_etf_a_customer_goes_before_a_broker_dealer(post):
    post.configure(kind="etf")
    member = post.member()
    tag = member.by_version(47, 528)
    names = {"PRINCIPAL": f"{tag}=P", "AGENCY": f"{tag}=A", "PERSON": f"{tag}=I", "UNMARKED": ""}
    for name, capacity in names.items():
        member.enter(name, "buy", 100, "25.00", capacity)
    post.order("sell", 400, "25.00")
    for name in ("AGENCY", "PERSON", "UNMARKED", "PRINCIPAL"):
        member.expect_fill(name, 100, "25.00")


def test_an_odd_lot_is_told_what_it_waits_for(post):
    member = post.member()
    assert "next round-lot trade" in member.enter("A", "buy", 10, "25.02")[58]
    post.trade("25.01")
    member.expect_fill("A", 10, "25.01")


def test_refusals_have_the_code_of_their_version(post):
    member = post.member()
    unsupported = member.by_version(0, 11)
    for number, (fields, reason, words) in enumerate(
        [
            ("55=NOSUCH", 1, "XYZ"),
            ("44=25.005", member.by_version(0, 99, 18), "Rule 127-AEMI"),
            ("38=0", member.by_version(0, 13), "OrderQty"),
            ("40=4", member.by_version(0, 99), "99"),
            ("40=P", unsupported, "OrdType"),
            ("54=7", unsupported, "Side"),
            ("59=6", unsupported, "TimeInForce"),
            ("110=100", unsupported, "price_time"),
            ("63=1", unsupported, "regular way"),
            ("18=6", unsupported, "price_time"),
            ("18=E", unsupported, "ExecInst"),
            ("18=G", unsupported, "all_or_none"),
            ("18=1", unsupported, "Rule 154-AEMI"),
            ("59=2", unsupported, 'calendar = "exchange"'),
            (member.by_version("40=B", "59=7"), unsupported, 'calendar = "exchange"'),
        ]
    ):
        member.order(number, "buy", 100, "25.00", fields)
        member.expect_refusal(number, words, f"103={reason}")
    member.expect_nothing_more()


def test_a_message_that_aemi_does_not_take(post):
    member = post.member()
    member.send("35=R 131=Q 146=1 55=XYZ")
    member.expect("35=j 45=2 372=R 380=3")


def test_orders_for_the_opening_and_the_close(serve, checked_member):
    symbols = [
        {"name": "XYZ", "specialist": "none"},
        {"name": "ETF", "kind": "etf", "close": "16:15", "specialist": "none"},
    ]
    exchange = serve(calendar="exchange", clock={"start": "2026-03-11 09:00"}, symbols=symbols)
    versions = [FIX42, FIX44, FIXT11]
    members = [checked_member(exchange, f"FIRM{n}", version) for n, version in enumerate(versions)]
    for member in members:
        member.enter("OPEN", "buy", 100, "25.00", "59=2")
        member.enter("MISSED", "buy", 100, "24.00", "59=2")
        member.enter("MOC", "buy", 100, None, member.by_version("40=5", "59=7"))
        member.enter("LOC", "sell", 100, "24.50", member.by_version("40=B", "59=7"))
        member.enter("CASH-B", "buy", 100, None, "55=ETF 9705=Y")
        member.enter("CASH-S", "sell", 100, None, "55=ETF 9705=Y")
        member.enter("DAY", "buy", 100, "23.00", "59=0")
        member.enter("GTC", "buy", 100, "23.00", "59=1")
        member.enter("DNR", "buy", 100, "23.00", "59=1 18=F")
    exchange.command("order", "S", by="OTHER", symbol="XYZ", side="sell", qty=300, price="25.00")
    exchange.command("order", "T", by="OTHER", symbol="XYZ", side="sell", qty=100, price="25.01")
    for member in members:
        member.log_out()
    exchange.kill()
    exchange.settings["clock"] = {"start": "2026-03-11 16:30"}
    exchange.start()
    exchange.command("ex_date", symbol="XYZ", dividend="0.10")

    for member in members:
        member.next_number = 1
        member.log_on("141=Y")
        reports = {report[11]: report for report in (member.receive() for _ in range(8))}
        assert {name: report[39] for name, report in reports.items()} == {
            **dict.fromkeys(["OPEN", "MOC", "LOC", "CASH-B", "CASH-S"], "2"),
            "MISSED": "4",
            "DAY": "C",
            "GTC": "0",
        }
        assert [reports["GTC"][tag] for tag in (150, 378, 44)] == ["D", "0", "22.90"]
        member.order("LATE", "buy", 100, "25.00")
        member.expect_refusal("LATE", "closed", "103=2")


def test_the_dictionary_check_can_fail(post):
    member = post.member()
    member.parser.append_buffer(member.encode("35=9 37=1 11=A 41=B 39=0 434=1 102=77"))
    with pytest.raises(AssertionError, match="QuickFIX rejects"):
        member.receive()
