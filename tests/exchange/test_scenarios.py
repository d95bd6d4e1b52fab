"""Every scenario in config/ passes from both sides of the market, and holds the shared ones."""

from pathlib import Path

import pytest

import exchange
from mirror import mirrored

FOLDER = Path(__file__).parents[2] / "config" / "scenarios"
SCENARIOS = {str(path.relative_to(FOLDER)): path for path in sorted(FOLDER.rglob("*.scenario"))}
# The scenarios that have no mirror image, by the rule that is not the same for both sides.
ONE_SIDED = {
    "A day begins on a zero-plus tick": [
        "autoex2004/close-listed-07-limit-at-price",
        "autoex2004/close-listed-08-tick-market-at-price",
        "autoex2004/close-listed-09-tick-limit-at-price",
        "autoex2004/close-listed-10-g",
        "day/close-07-limit-at-price",
        "day/close-08-tick-market-at-price",
    ],
    "Only a sale can be short": [
        "autoex2004/close-nasdaq-balanced",
        "orders/auction-cross-short",
        "orders/ppi-short",
        "orders/short-sales",
        "price_time/short-sales",
    ],
    "A midpoint rounds up": ["autoex2004/midpoint", "crosses/midpoint"],
    "An ex-date lowers prices": [
        "day/ex-dividend-day-order",
        "day/ex-dividend",
        "day/ex-split",
        "price_time/ex-date",
    ],
    "The tick changes at $1": ["orders/ticks"],
    "A peg is by default on the bid": ["quotes/peg-to-value", "quotes/pegged-emergency-quote"],
}
UNMIRRORED = {f"{name}.scenario" for names in ONE_SIDED.values() for name in names}


@pytest.mark.parametrize("name", SCENARIOS)
def test_scenario(name):
    text = SCENARIOS[name].read_text()
    assert "\nexpect " in text
    assert exchange.play(text).failures == []


@pytest.mark.parametrize("name", sorted(SCENARIOS.keys() - UNMIRRORED))
def test_scenario_from_the_other_side(name):
    assert exchange.play(mirrored(SCENARIOS[name].read_text())).failures == []


def test_a_mirror_image_swaps_the_sides_and_reflects_the_prices():
    text = "symbol XYZ last=20.00\norder S side=short price=20.05\nexpect apq ask=100@20.05"
    assert mirrored(text).splitlines()[1:] == [
        "order S side=buy_minus price=19.95",
        "expect apq bid=100@19.95",
    ]


def test_copies_of_shared_scenarios_are_exact(shared):
    originals = {name: shared / "scenarios" / name for name in SCENARIOS}
    copied = {name: path.read_text() for name, path in originals.items() if path.exists()}
    assert copied
    assert copied == {name: SCENARIOS[name].read_text() for name in copied}
