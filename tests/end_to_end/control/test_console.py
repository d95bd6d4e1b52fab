"""The console, in Chromium."""

import re

from playwright.sync_api import expect

from api_client import Api
from command_line import wait_until
from console_page import address_of, open_symbol
from running_exchange import TOKEN

MARKUP = "<img/src=x/onerror=alert(1)>"


def test_an_order_a_breach_a_pair_off_and_its_explanation(page, floor, symbol, order):
    order("ANN", "sell", 100, "25.00")
    order("ANN", "sell", 200, "25.40", name="FAR")
    order("BROKER", "sell", 100, "26.00")
    open_symbol(page, floor, symbol)
    expect(page.locator("#ladder tr[tabindex]")).to_have_text(["26.00100", "25.40200", "25.00100"])

    page.get_by_label("Shares", exact=True).fill("1,000")
    page.get_by_label("Limit").fill("25.50")
    page.get_by_role("button", name=f"Buy 1000 {symbol} at 25.50").click()
    expect(page.locator("#state")).to_contain_text("NOT FIRM")
    expect(page.locator("#state")).to_contain_text("The spread tolerance was breached")
    expect(page.get_by_role("timer")).to_have_text("10.0 s")
    expect(page.locator("#outlook dd")).to_have_text(["None", "200", "25.50"])

    page.get_by_label("Pair-off price").fill("25.45")
    expect(page.locator("#outlook dd")).to_have_text(["700 to buy", "200", "25.50"])
    page.get_by_role("button", name="Pair off").click()
    expect(page.locator("#state-name")).to_have_text("FIRM")
    page.get_by_role("button", name="Confirm").click()
    expect(page.locator("#position")).to_have_text("Short 400")

    page.locator("#tape tr", has_text="25.45").click()
    explanation = page.get_by_role("dialog")
    expect(explanation).to_contain_text(f"900 {symbol} at 25.45, an auction trade")
    expect(explanation.get_by_role("listitem")).to_have_text(
        [
            re.compile("ME .*900As a market order, or priced through"),
            re.compile("ANN .*order FAR200As a market order, or priced through"),
            re.compile("SPEC .*400As a share of the exposure"),
            re.compile("BROKER .*300As a share of the exposure"),
        ]
    )


def test_a_member_works_by_keyboard_alone(page, floor, symbol, order):
    order("BOB", "buy", 100, "25.00")
    open_symbol(page, floor, symbol, "token-of-ANN")
    expect(page.locator("#desk-closed")).to_contain_text("ANN is not the specialist")
    keyboard = page.keyboard
    keyboard.type("s300")
    keyboard.press("Tab")
    keyboard.type("25.005\n")
    expect(page.locator("#ticket output")).to_contain_text("Rule 127-AEMI")
    keyboard.press("Backspace")
    keyboard.press("Enter")
    expect(page.locator("#orders tr[tabindex]")).to_contain_text("Partial")
    keyboard.press("Escape")
    keyboard.press("o")
    expect(page.locator("#orders tr:focus")).to_have_css("outline-style", "solid")
    keyboard.press("Delete")
    expect(page.locator("#orders")).to_contain_text("No open order")
    keyboard.type("t\n")
    expect(page.get_by_role("dialog")).to_contain_text("not disclosed (Rule 174-AEMI)")
    expect(page.get_by_role("dialog")).not_to_contain_text("BOB")
    keyboard.press("Escape")
    keyboard.press("?")
    expect(page.get_by_role("dialog")).to_contain_text("Go to a symbol")


def test_the_specialist_gaps_halts_and_resumes(page, floor, symbol):
    open_symbol(page, floor, symbol, "token-of-SPEC")
    page.get_by_label("Shares of the imbalance").fill("20000")
    page.get_by_label("Where it would print").fill("25.50")
    for button, state in (
        ("Gap", r"is gapped.*2:00"),
        ("Halt", "HALTED"),
        ("Resume", "Auto-ex is on"),
    ):
        page.get_by_role("button", name=button).click()
        expect(page.locator("#state")).to_contain_text(re.compile(state, re.DOTALL))


def test_markup_appears_as_text(page, floor, symbol, order, raw_member):
    member = raw_member(floor, "<b>FIRM</b>")
    member.symbol = symbol
    open_symbol(page, floor, symbol)
    page.get_by_label("Member", exact=True).fill(member.name)
    member.enter(MARKUP, "buy", 200, "25.00", "58=<script>alert(2)</script>")
    order("ANN", "sell", 100, "25.00")
    for panel in ("#orders", "#activity"):
        expect(page.locator(panel)).to_contain_text(MARKUP)
    page.locator("#tape tr[tabindex]").click()
    expect(page.get_by_role("dialog")).to_contain_text(f"<b>FIRM</b> off-floor, order {MARKUP}")
    page.keyboard.press("Escape")
    page.get_by_role("link", name="FIX sessions").click()
    page.locator("#connections tr", has_text="<b>FIRM</b>").click()
    page.locator("#messages tr", has_text="NewOrderSingle").click()
    expect(page.locator("#fields")).to_contain_text(f"ClOrdID{MARKUP}")
    expect(page.locator("#fields")).to_contain_text("Text<script>alert(2)</script>")
    assert page.locator("body img, body script, td b").count() == 0


def test_a_session_lists_what_was_tolerated(page, floor, raw_member):
    member = raw_member(floor, "SLOPPY", "FIX.5.0SP1")
    member.send("35=D 11=B1 55=NOSUCH 54=1 38=100 40=1 660=12 21=<b> 21994=x")
    member.expect("35=8")
    page.goto(f"{address_of(floor)}#token={TOKEN}")
    page.get_by_role("link", name="FIX sessions").click()
    page.locator("#connections tr", has_text="SLOPPY").click()
    expect(page.locator("#connections tr", has_text="SLOPPY")).to_contain_text("FIX.5.0SP1")
    expect(page.locator("#tolerated li")).to_have_text(
        [
            "35=D: AcctIDSource (660) has no value 12 in FIX.5.0SP1",
            "35=D: HandlInst (21) must be one character",
            "35=D: Required tag missing: TransactTime (60)",
            "35=D: There is no tag 21994 in FIX.5.0SP1",
        ]
    )


def test_a_wrong_token_asks_for_another(page, floor):
    page.goto(f"{address_of(floor)}#token=wrong")
    expect(page.locator("#sign-in")).to_contain_text("That token is wrong")
    page.get_by_label("Token").fill("token-of-ANN")
    page.keyboard.press("Enter")
    expect(page.locator("#holder")).to_contain_text("ANN")
    page.get_by_role("button", name="Sign out").click()
    expect(page.locator("#sign-in")).to_be_visible()


def test_the_printed_address_many_symbols_and_a_restart(page, serve):
    exchange = serve(symbols=[{"name": f"N{n}", "specialist": "none"} for n in range(5_000)])
    page.goto(wait_until(lambda: re.search(r"http://\S+", exchange.output()), "the address")[0])
    expect(page.locator("#market-pager")).to_contain_text("50 of 5,000")
    assert page.url == address_of(exchange)
    page.keyboard.press("]")
    expect(page.locator("#symbols td").first).to_have_text("N50")
    page.get_by_label("Auto-ex off").check()
    expect(page.locator("#symbols")).to_contain_text("No symbol matches")

    exchange.kill()
    expect(page.get_by_role("alert")).to_contain_text("The connection is lost")
    exchange.start()
    Api(exchange).send("halt symbol=N4999")
    expect(page.locator("#symbols tr[tabindex]")).to_contain_text("N4999")
    expect(page.locator("#lost")).to_be_hidden()


def test_an_order_of_any_name_is_shown_as_text_and_cancelled(page, floor, symbol):
    name = " a = #1\t<b>"
    floor.command("order", name, by="ME", symbol=symbol, side="buy", qty=100, price="24.00")
    open_symbol(page, floor, symbol)
    cell = page.locator("#orders td.name")
    expect(cell).to_have_attribute("title", " a = #1\\t<b>")
    page.locator("#orders").get_by_role("button", name="Cancel").click()
    expect(page.locator("#orders")).to_contain_text("No open order")
    assert floor.command("status", name, by="ME")["events"][0]["order"]["status"] == "cancelled"


def test_a_volume_beyond_what_a_double_holds_is_read_exactly(page, floor):
    page.goto(address_of(floor))
    page.route("**/api/vast", lambda route: route.fulfill(body=f'{{"volume": {2**64 + 1}}}'))
    shown = page.evaluate(
        """async () => {
            const { request } = await import("./console/link.js");
            const { count } = await import("./console/format.js");
            return count((await request("vast")).volume);
        }"""
    )
    assert shown == f"{2**64 + 1:,}"
