"""Opening the console in a browser's page."""

from playwright.sync_api import expect

from running_exchange import TOKEN


def address_of(exchange):
    return "http://{}:{}/".format(*exchange.address("control"))


def open_symbol(page, exchange, symbol, token=TOKEN):
    page.goto(f"{address_of(exchange)}#token={token}")
    expect(page.locator("#connection")).to_have_text("Live")
    page.keyboard.type(f"/{symbol}\n")
    expect(page.locator("#name")).to_have_text(symbol)
    expect(page.locator("#state-name")).to_have_text("FIRM")
