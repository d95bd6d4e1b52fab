"""`aemi explain`."""

import json

import pytest

from journals import complaint, journal_of, run

# The public and the broker split 400 shares equally, and the specialist is last in the public half.
PARITY = """
symbol XYZ last=10.00
member SPEC role=specialist
member FB role=broker
market NYSE respond=fill
quote by=SPEC bid=500@10.00
order P by=C1 side=buy qty=300 price=10.00
order Q by=FB side=buy qty=300 price=10.00
order LOW by=C1 side=buy qty=300 price=9.99
away_quote NYSE bid=100@10.01
order 1 by=C2 side=sell qty=500 price=10.00
wait 1
replace P request=P2 qty=500
order P by=C3 side=buy qty=100 price=10.005
correct 1 qty=300
"""


@pytest.fixture
def data(tmp_path):
    return journal_of(tmp_path / "aemi-data", PARITY)


def test_a_trade(data):
    parity = "in parity, by the equal split and the wheel (Rule 126-AEMI); 100 left"
    aggressor = "as the aggressing order (Rule 128A-AEMI)"
    later = "2026-03-11 10:00:01.000000 "
    assert run("explain", data, "--trade", 1).stdout.splitlines() == [
        "Trade 1 in XYZ: 400@10.00, at 2026-03-11 10:00:00.000000",
        "  Sent to other markets first",
        "    ISO 1 goes to NYSE to sell 100@10.01 (Rule 126A-AEMI)",
        "  Bought",
        f"    C1's order P buys 200@10.00 {parity}",
        f"    FB's order Q buys 200@10.00 {parity}",
        "  Sold",
        f"    C2's order 1 sells 200@10.00 {aggressor}; 300 left",
        f"    C2's order 1 sells 200@10.00 {aggressor}; 100 left",
        "  Stood at that price or better, and got nothing",
        "    SPEC's 10.00 bid, with 500 to buy: the specialist yields, and the shares ran out "
        "first (Rules 126 and 155-AEMI)",
        "  Afterwards",
        f"    {later} C2's order 1 has its fill of 200@10.00 corrected to 100@10.00",
        f"    {later} FB's order Q has its fill of 200@10.00 corrected to 100@10.00",
        f"    {later} Trade 1 is corrected to 300@10.00 (Rule 135-AEMI)",
    ]


def test_an_order_by_any_name_that_it_has_had(data):
    story = run("explain", data, "--order", "P2").stdout
    assert story == run("explain", data, "--order", "P", "--by", "C1").stdout
    assert story == run("explain", data, "--order-id", 2).stdout
    assert story.startswith("Order 2 in XYZ: C1's order P2\n")
    assert "is accepted: buy 300@10.00" in story and "(Rule 126-AEMI), in trade 1" in story
    assert story.endswith("It is open: 200 of 500 filled at an average of 10.00, 300 left\n")


def test_a_refused_order(data):
    assert (
        "Refused: Price 10.005 is not a multiple" in run("explain", data, "P", "--by", "C3").stdout
    )


def test_digits_are_a_name_and_a_trade_id_and_the_folder_has_a_default(data, monkeypatch):
    monkeypatch.chdir(data.parent)
    lines = run("explain", "1", "--json").stdout.splitlines()
    titles = [json.loads(line)["title"][:28] for line in lines]
    assert titles == ["Order 5 in XYZ: C2's order 1", "Trade 1 in XYZ: 400@10.00, a"]


def test_mistakes(data):
    assert "name one order or trade" in complaint(run("explain", data))
    assert "name one order or trade" in complaint(run("explain", data, "P", "--trade", 1))
    assert "--by goes with" in complaint(run("explain", data, "--trade", 1, "--by", "C1"))
    assert "no order named 7, and no trade 7" in complaint(run("explain", data, 7), 1)
    assert r"no order named \x1b[2J;" in complaint(run("explain", data, "\x1b[2J"), 1)
