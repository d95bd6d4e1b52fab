"""No field that changes an order's meaning is ignored."""

import re
import xml.etree.ElementTree as ElementTree
from importlib.resources import files

import pytest

from command_line import REPOSITORY
from fix_member import FIX42, FIX44, FIXT11, LATEST, VERSIONS
from gateways.wire.fix.read_tags import READ_TAGS
from memory_exchange import XYZ, MemoryExchange
from stock_dictionaries import FILES, STOCK, ValidatingMember

TABLE = (files("gateways.wire.fix") / "tables" / "order_tags.txt").read_text()
ROWS = [line.split() for line in TABLE.splitlines() if not line.startswith("#")]
VERDICTS = {int(row[0]): row[2] for row in ROWS}
CROSS = "35=s 548=X 549=2 550=0 552=2 54=1 11=B 38=500 54=2 11=S 38=500 55=XYZ 40=2 44=25.00"


@pytest.fixture
def exchange():
    return MemoryExchange(
        symbols=[XYZ, XYZ | {"name": "XYZ.B"}], members=[{"name": "BROKER", "role": "broker"}]
    )


def tags_of_orders(file):
    """The tags of D, G and s, without those in repeating groups other than a cross's sides."""
    root = ElementTree.parse(STOCK / file).getroot()
    numbers = {field.get("name"): int(field.get("number")) for field in root.find("fields")}
    components = {each.get("name"): each for each in root.findall("components/component")}

    def walk(parent):
        for node in parent:
            if node.tag == "component":
                yield from walk(components[node.get("name")])
            else:
                yield numbers[node.get("name")]
                yield from walk(node) if node.get("name") == "NoSides" else ()

    messages = [each for each in root.find("messages") if each.get("msgtype") in ("D", "G", "s")]
    return {tag for message in messages for tag in walk(message)}


@pytest.mark.parametrize("file", sorted(set(FILES.values())))
def test_every_tag_of_an_order_has_a_verdict(file):
    assert tags_of_orders(file) - set(VERDICTS) == set()


def test_handlers_see_just_the_tags_that_are_read_or_refused():
    seen = {tag for kind in "DGs" for tag in READ_TAGS[kind].checked | READ_TAGS[kind].unchecked}
    assert {tag for tag, verdict in VERDICTS.items() if verdict != "harmless"} == seen & set(
        VERDICTS
    )


@pytest.mark.parametrize("version", [FIX42, FIX44, LATEST])
def test_every_refused_tag_is_refused_by_name_in_any_version(exchange, version):
    member = ValidatingMember(exchange, "FIRM", version)
    member.enter("LIVE", "buy", 100, "24.00")
    for tag, name, *_ in [row for row in ROWS if row[2] == "refused"]:
        member.order(f"D{tag}", "buy", 100, "24.00", f"{tag}=9")
        assert f"{name} ({tag}) of 9" in member.expect("35=8 150=8")[58]
        member.replace(f"G{tag}", "LIVE", "buy", 200, "24.00", f"{tag}=9")
        assert f"{name} ({tag}) of 9" in member.expect("35=9")[58]


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("167=OPT 200=202712 201=1 202=25", "SecurityType (167) of OPT"),
        ("201=0", "PutOrCall"),
        ("461=OCASPS", "CFICode"),
        ("167=PS", "only shares"),
        ("65=WI", "Unknown symbol XYZ.WI"),
        ("15=EUR", "only in USD"),
        ("48=ABC 22=8", "SecurityID (48) is ABC"),
        ("55=[N/A] 48=US123 22=4", "with 22=8"),
        ("1138=100", "reserve order"),
        ("210=100", "reserve order"),
        ("1138=0", "no order is hidden"),
        ("110=200", "minimum-quantity"),
        ("126=20260311-15:30:00", "ExpireTime"),
        ("168=20260311-15:30:00", "EffectiveTime"),
        ("64=20260401", "SettlDate"),
        ("388=0 389=0.02", "discretionary"),
        ("2593=1 2594=09 2595=Y", "OrderAttributeType"),
        ("336=6", "only the day's session"),
        ("336=1 625=4", "TimeInForce (59) 2 or 7"),
        ("9703=Y", "only for a cross"),
        ("9708=100", "percentage order"),
    ],
)
def test_an_order_that_means_something_else_is_refused(exchange, more, words):
    member = ValidatingMember(exchange, "FIRM", FIXT11)
    for name in ("B1", "B2"):
        member.order(name, "buy", 500, "24.00", more)
        assert words in member.expect("35=8 150=8 39=8")[58]


@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize(
    "more",
    [
        "167=CS 15=USD 460=5 461=ESVUFR 207=XASE 100=AMEX 231=1.0 423=2 854=0 114=N",
        "48=US123 22=4 63=0 64=20260316 168=20260311-15:00:00 211=0.00 389=0 152=0 18=B",
        "423=02 460=05 854=00 711=00",
        "111=500",
        "1138=900",
    ],
)
def test_values_that_change_nothing_are_let_through(exchange, version, more):
    ValidatingMember(exchange, "FIRM", version).enter("B1", "buy", 500, "24.00", more)


def test_a_mass_cancel_for_an_option_leaves_the_stocks_orders(exchange):
    member = ValidatingMember(exchange, "FIRM", FIX44)
    member.enter("B1", "buy", 100, "24.00")
    member.send("35=q 11=M 530=1 55=XYZ 167=OPT")
    member.expect("35=r 531=0")
    member.expect_nothing_more()


def test_a_suffix_names_a_symbol_of_its_own(exchange):
    member = ValidatingMember(exchange, "FIRM", FIX44)
    assert member.enter("B1", "buy", 100, "24.00", "65=B")[55] == "XYZ.B"
    member.cancel("C1", "B1", "buy", "65=B")
    member.expect("35=8 150=4 55=XYZ.B")


@pytest.mark.parametrize(
    ("version", "tag", "echoed"), [(FIXT11, 1138, 1138), (FIX44, 1138, 111), (FIX42, 210, 111)]
)
def test_display_qty_makes_a_reserve_order(exchange, version, tag, echoed):
    broker = ValidatingMember(exchange, "BROKER", version)
    assert broker.enter("B1", "buy", 5_000, "24.00", f"{tag}=1000")[echoed] == "1000"
    broker.send("35=V 262=1 263=0 264=1 267=1 269=0 146=1 55=XYZ")
    broker.expect("35=W 271=1000")


@pytest.mark.parametrize(
    ("version", "more", "is_customer"),
    [
        (FIX44, "47=P", False),
        (FIX42, "528=P", False),
        (FIX42, "204=1", False),
        (LATEST, "1815=3", False),
        (FIX44, "528=A 47=P", True),
        (FIX42, "204=0", True),
    ],
)
def test_capacity_is_read_from_any_versions_tag(exchange, version, more, is_customer):
    exchange.member("FIRM", version).enter("B1", "buy", 100, "24.00", more)
    assert exchange.sequencer.engine.ledger.member("FIRM").names["B1"].customer == is_customer


@pytest.mark.parametrize(
    ("good", "bad", "words"),
    [
        ("40=2", "40=4 99=26", "OrdType (40) of 4"),
        ("40=2", "40=2 59=2", "TimeInForce (59) of 2"),
        ("549=2", "549=3 59=1", "TimeInForce (59) of 1"),
        ("549=2", "549=1 9702=cross", "CrossType (549) of 1"),
        ("40=2", "40=2 18=f", "ExecInst (18) of f"),
        ("40=2", "40=2 111=100", "no reserve"),
        ("40=2", "40=2 110=100", "MinQty"),
        ("40=2", "40=2 167=OPT", "SecurityType"),
        ("40=2", "40=2 9700=ppi", "AemiOrderType"),
    ],
)
def test_a_cross_ignores_no_term_either(exchange, good, bad, words):
    member = ValidatingMember(exchange, "FIRM", FIX44)
    member.send(CROSS.replace(good, bad))
    for name in "BS":
        assert words in member.expect(f"35=8 150=8 11={name}")[58]


def test_the_docs_give_each_tag_its_verdict_and_its_name():
    page = (REPOSITORY / "docs" / "fix-order-tags.md").read_text()
    names = {int(row[0]): row[1] for row in ROWS}
    for verdict, section in re.findall(r"^## (\w+)\n(.*?)(?=^## |\Z)", page, re.M | re.S):
        documented = {int(tag): name for name, tag in re.findall(r"(\w+) \((\d+)\)", section)}
        assert documented == {tag: names[tag] for tag in documented}
        assert {VERDICTS[tag] for tag in documented} == {verdict.lower()}
        if verdict == "Read":
            assert len(documented) == list(VERDICTS.values()).count("read")
