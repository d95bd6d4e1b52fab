"""A price-time symbol, and a symbol's tick, in the console."""

import re

import pytest
from playwright.sync_api import expect

from console_page import open_symbol

PEG = "primary peg \N{MINUS SIGN}0.05"


@pytest.fixture
def symbol(symbol, operator):
    operator.send(f"symbol {symbol} rules=price_time tick=0.05")
    return symbol


@pytest.fixture
def tab(page, floor, symbol, order):
    """The operator's console, with the ticket's further terms open. The quote is 25.00 to 25.15."""
    order("BOB", "buy", 10, "25.00")
    order("BOB", "sell", 10, "25.15")
    open_symbol(page, floor, symbol)
    page.locator("#more-terms").click()
    return page


def field(tab, name):
    return tab.locator(f"#ticket [name={name}]")


def options(tab, name):
    return field(tab, name).locator("option:not([hidden])")


def test_the_ticket_sends_each_term_and_the_table_shows_it(tab, symbol, order):
    newest = tab.locator("#orders tr[tabindex]").first
    expect(field(tab, "offset")).to_be_disabled()
    field(tab, "peg").select_option("Primary")
    field(tab, "offset").press("ArrowDown")
    field(tab, "price").fill("26")
    field(tab, "display").fill("20")
    field(tab, "post_only").check()
    field(tab, "tif").select_option("Till date")
    field(tab, "expires").fill("2090-03-20 15:30")
    tab.get_by_role("button", name=f"Buy 100 {symbol} {PEG}, limit 26").click()
    terms = f"{PEG}, limit 26.00, post-only, shows 20, until 2090-03-20 15:30:00"
    expect(newest).to_contain_text(f"24.95New, {terms}")
    order("BOB", "buy", 10, "25.05")
    expect(newest).to_contain_text("25.00New")
    expect(tab.locator("#ladder .own")).to_have_text("+803025.00")

    field(tab, "peg").select_option("None")
    field(tab, "tif").select_option("Day")
    field(tab, "post_only").uncheck()
    field(tab, "display").fill("")
    field(tab, "min_qty").fill("10")
    field(tab, "price").fill("25.15")
    tab.locator("#send").click()
    expect(newest).to_contain_text("Partial, minimum 10")


def test_a_half_tick_sale_is_shown_whole_and_prices_step_to_the_tick(tab, order):
    order("ANN", "buy", 5, more="peg=midpoint")
    order("BROKER", "sell", 3, "25.00")
    expect(tab.locator("#last")).to_have_text("25.075")
    expect(tab.locator("#change")).to_have_text("+0.075 (+0.30%)")
    expect(tab.locator("#ladder tr[tabindex]")).to_have_text(["25.1510", "1025.00"])
    price = field(tab, "price")
    for typed, key, wanted in (
        ("", "ArrowUp", "25.10"),
        ("", "ArrowDown", "25.05"),
        ("25.10", "ArrowUp", "25.15"),
        ("1", "ArrowDown", "0.9999"),
        ("0.9999", "ArrowUp", "1.00"),
        ("0.0001", "ArrowDown", "0.0001"),
        ("cheap", "ArrowUp", "cheap"),
    ):
        price.fill(typed)
        price.press(key)
        expect(price).to_have_value(wanted)


def test_a_tick_below_a_cent_sets_the_decimals(tab, operator, symbol, order):
    operator.send(f"cancel_all by=BOB symbol={symbol}")
    operator.send(f"symbol {symbol} rules=aemi tick=0.005")
    order("BOB", "buy", 100, "25.00")
    order("BOB", "sell", 100, "25.005")
    expect(tab.locator("#ladder tr[tabindex]")).to_have_text(["25.005100", "10025.000"])
    expect(tab.locator("#ladder .spread")).to_have_text("0.005")
    operator.send(f"halt symbol={symbol}")
    order("ANN", "buy", 300, "25.01")
    tab.get_by_label("Pair-off price").fill("25.005")
    expect(tab.locator("#outlook dd")).to_have_text(["200 to buy", "100", "25.010"])


def test_only_what_the_rule_set_has_is_offered_or_named(tab, operator, symbol):
    expect(tab.locator("#terms")).to_have_text(
        "Listed · Price-time · lot 1 · tick 0.05 · market maker SPEC"
    )
    expect(options(tab, "type")).to_have_text(["Regular", "ISO"])
    expect(options(tab, "tif").last).to_have_text("On close")
    expect(tab.locator("#desk button:visible")).to_have_text(["Run the auction", "Halt", "Resume"])
    floor_words = re.compile("specialist|auto-ex|pair.off", re.IGNORECASE)
    for line, state in (("unusual", "NOT FIRM"), ("halt", "HALTED"), ("resume", "FIRM")):
        operator.send(f"{line} symbol={symbol}")
        if line == "resume":
            operator.send(f"resume symbol={symbol}")
        expect(tab.locator("#state-name")).to_have_text(state)
        for part in ("#headline", "#side"):
            expect(tab.locator(part)).not_to_contain_text(floor_words, use_inner_text=True)

    field(tab, "peg").select_option("Midpoint")
    field(tab, "post_only").check()
    field(tab, "tif").select_option("Till date")
    operator.send(f"cancel_all by=BOB symbol={symbol}")
    operator.send(f"symbol {symbol} rules=aemi")
    expect(tab.locator("#terms")).to_contain_text("AEMI · lot 100 · tick 0.05 · specialist SPEC")
    expect(options(tab, "type")).to_have_text(
        ["Regular", "ISO", "Hit or take", "PPI", "Percentage"]
    )
    for name in ("peg", "offset", "min_qty", "post_only", "expires"):
        expect(field(tab, name)).to_be_hidden()
    field(tab, "price").fill("24")
    tab.locator("#send").click()
    expect(tab.locator("#orders tr[tabindex]")).to_contain_text("24.00New")


def test_the_operator_sees_hidden_size_in_the_auction_and_runs_it(tab, order):
    order("ANN", "buy", 500, more="peg=midpoint")
    order("ANN", "buy", 300, "25.05", "display=10")
    tab.get_by_role("button", name="Halt").click()
    expect(tab.locator("#state-name")).to_have_text("HALTED")
    order("BROKER", "sell", 800, "25.05")
    expect(tab.locator("#outlook dd")).to_have_text(["None", "800", "25.05"])
    tab.get_by_role("button", name="Run the auction").click()
    expect(tab.locator("#state-name")).to_have_text("FIRM")
    expect(tab.locator("#tape tr[tabindex]")).to_contain_text("80025.05reopening")
