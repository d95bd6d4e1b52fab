"""Quote, MassQuote and QuoteCancel."""

import pytest


@pytest.fixture
def trader(post):
    post.configure(kind="etf")
    return post.member(role="trader")


def quote(member, name, fields):
    member.send(f"35=S 117={name} 55={member.symbol} {fields}")


def expect_answer(member, name, fields):
    return member.expect(f"35={member.by_version('b', 'AI')} 117={name} {fields}")


def mass_quote(member, name, *entries, more=""):
    listed = " ".join(f"299={number} {entry}" for number, entry in enumerate(entries))
    heading = f"302=1 311={member.symbol} 304={len(entries)} 295={len(entries)}"
    member.send(f"35=i 117={name} {more} 296=1 {heading} {listed}")


def expect_book(member, *levels, symbol=None):
    member.ask_market_data("BOOK", 0, "264=0", symbols=symbol and [symbol])
    member.expect_entries("35=W", *levels)


def test_a_quote_trades_and_the_next_replaces_it(post, trader):
    quote(trader, "Q1", "132=24.98 133=25.02 134=500 135=300")
    expect_answer(trader, "Q1", "297=0")
    post.order("buy", 100, "25.02")
    trader.expect_fill("Q1", 100, "25.02", "54=2 38=300 151=200")

    quote(trader, "Q2", "132=24.97 133=25.03 134=100 135=100")
    expect_answer(trader, "Q2", "297=0")
    expect_book(trader, "0 24.97 100", "1 25.03 100")

    quote(trader, "Q3", "132=0 133=0 134=0 135=0")
    expect_answer(trader, "Q3", "297=0")
    expect_book(trader)


def test_the_specialist_may_quote_one_side(post):
    specialist = post.member(role="specialist")
    post.configure(specialist=specialist.name)
    quote(specialist, "Q", "132=24.98 134=500")
    expect_answer(specialist, "Q", "297=0")
    expect_book(specialist, "0 24.98 500")


def test_a_refused_quote_leaves_the_last_one_standing(post, trader):
    quote(trader, "Q1", "132=24.98 133=25.02 134=100 135=100 301=0")
    quote(trader, "Q2", "132=24.985 133=25.02 134=100 135=100")
    answer = expect_answer(trader, "Q2", f"297=5 300={trader.by_version(8, '', 8)}")
    assert "Rule 127-AEMI" in answer[58]
    expect_book(trader, "0 24.98 100", "1 25.02 100")

    outsider = post.member()
    quote(outsider, "Q", "132=24.99 133=25.01 134=100 135=100")
    expect_answer(outsider, "Q", f"297=5 300={trader.by_version(9, '', 9)}")


def test_the_response_level_says_which_answers_are_wanted(trader):
    good, bad = "132=24.98 133=25.02 134=100 135=100", "132=25.02 133=24.98 134=100 135=100"
    for name, level, terms in [("A", 0, good), ("B", 0, bad), ("C", 1, good), ("D", 1, bad)]:
        quote(trader, name, f"301={level} {terms}")
    quote(trader, "E", f"301=2 {good}")
    expect_answer(trader, "D", "297=5")
    expect_answer(trader, "E", "297=0")


def test_a_mass_quote_gives_levels_and_a_solo_quote_overrides_the_best(post, trader):
    other = post.list_symbol(kind="etf")
    mass_quote(
        trader,
        "M",
        f"55={post.symbol} 132=24.98 133=25.02 134=100 135=200",
        f"55={other} 132=24.90 133=25.10 134=500 135=500",
        f"55={post.symbol} 132=24.97 134=300",
    )
    trader.expect("35=b 117=M 297=0")
    expect_book(trader, "0 24.98 100", "0 24.97 300", "1 25.02 200")
    expect_book(trader, "0 24.90 500", "1 25.10 500", symbol=other)

    quote(trader, "SOLO", "132=24.99 133=25.01 134=100 135=100 9712=Y 301=0")
    expect_book(trader, "0 24.99 100", "0 24.97 300", "1 25.01 100")


def test_a_mass_quote_may_give_default_sizes(post, trader):
    mass_quote(trader, "M", f"55={post.symbol} 132=24.98 133=25.02 135=100", more="293=300 294=400")
    trader.expect("35=b 117=M 297=0")
    expect_book(trader, "0 24.98 300", "1 25.02 100")


@pytest.mark.parametrize("bid", ["132=24.985 134=100", "132=24.98001 134=100", "132=24.98"])
def test_each_symbol_of_a_mass_quote_stands_or_falls_alone(post, trader, bid):
    other = post.list_symbol(kind="etf")
    mass_quote(
        trader,
        "M",
        f"55={other} {bid} 133=25.02 135=100",
        f"55={post.symbol} 132=24.98 133=25.02 134=100 135=100",
    )
    assert trader.expect("35=b 117=M 297=5")[58].startswith(f"{other}: ")
    expect_book(trader, "0 24.98 100", "1 25.02 100")


def test_quote_cancel(post, trader):
    other = post.list_symbol(kind="etf")
    terms = "132=24.98 133=25.02 134=100 135=100"
    mass_quote(trader, "M", f"55={post.symbol} {terms}", f"55={other} {terms}", more="301=0")

    trader.send(f"35=Z 117=C1 298=1 295=1 55={post.symbol}")
    trader.expect("35=b 117=C1 297=1")
    expect_book(trader)
    expect_book(trader, "0 24.98 100", "1 25.02 100", symbol=other)

    trader.send("35=Z 117=C2 298=4 295=1 55=[N/A]")
    trader.expect("35=b 117=C2 297=4")
    expect_book(trader, symbol=other)

    trader.send("35=Z 117=C3 298=1 295=1 55=NOSUCH")
    trader.expect("35=b 117=C3 297=5 300=1")
    trader.send("35=Z 117=C4 298=2 295=1 55=XYZ")
    trader.expect("35=b 117=C4 297=5")


def test_cancelling_all_reaches_a_quote_that_waits_for_a_pair_off(post, trader):
    post.configure(kind="etf", pair_off_time=600, specialist=post.member(role="specialist").name)
    post.command("halt")
    post.command("pair_off_start")
    quote(trader, "Q", "132=24.98 133=25.02 134=100 135=100")
    expect_answer(trader, "Q", "297=0")
    trader.send("35=Z 117=C 298=4 295=1 55=[N/A]")
    trader.expect("35=b 117=C 297=4")
    post.command("pair_off")
    expect_book(trader)
