"""Prices are whole ten-thousandths of a dollar. Zero stands for "no price"."""

import re
from typing import Final

DOLLAR: Final = 10_000
CENT: Final = 100
# The largest price and size that ITCH's 32-bit fields carry, rounded down.
PRICE_MAX: Final = 200_000 * DOLLAR
QTY_MAX: Final = 999_999_999
# The largest value of one order's fills that the journal stores. No member's order comes near it.
VALUE_MAX: Final = 2**64 - 1
# The specialist's position, long or short, from which no order may add to it. With all that
# open orders can still add, it stays below 2**53, which every reader of JSON holds exactly.
POSITION_MAX: Final = 10**15

_DECIMAL: Final = re.compile(r"\$?([0-9]{0,12})(?:\.([0-9]{0,4})0*)?")


def tick_at(price: int) -> int:
    """The minimum price variation (Rule 127-AEMI)."""
    return CENT if price >= DOLLAR else 1


def round_down(number: int, unit: int) -> int:
    return number - number % unit


def round_up(number: int, unit: int) -> int:
    return round_down(number + unit - 1, unit)


def after_split(position: int, split: tuple[int, int]) -> int:
    """So many new shares for so many old. A fraction is dropped, long or short."""
    shares = abs(position) * split[0] // split[1]
    return shares if position > 0 else -shares


def on_tick(price: int) -> int:
    """The nearest valid price at or below this one."""
    price = max(1, min(price, PRICE_MAX))
    return round_down(price, tick_at(price))


def add_ticks(price: int, ticks: int) -> int:
    """The price so many ticks higher (lower if negative), stopping at the ends of the range."""
    number = price if price < DOLLAR else DOLLAR + (price - DOLLAR) // CENT
    number += ticks
    return on_tick(number if number < DOLLAR else DOLLAR + (number - DOLLAR) * CENT)


def midpoint(bid: int, ask: int) -> int:
    """Rounded up to a valid price."""
    below = on_tick((bid + ask) // 2)
    return below if 2 * below == bid + ask else add_ticks(below, 1)


def parse_price(text: str) -> int:
    found = _DECIMAL.fullmatch(text)
    if found is None or not text.strip("$."):
        raise ValueError("write dollars with at most four decimals, such as 25.01")
    return int(found[1] or "0") * DOLLAR + int((found[2] or "").ljust(4, "0"))


def format_price(price: int) -> str:
    """Two decimals, or as many more as the price needs."""
    dollars, rest = divmod(abs(price), DOLLAR)
    decimals = f"{rest:04d}".rstrip("0").ljust(2, "0")
    return f"{'-' if price < 0 else ''}{dollars}.{decimals}"


def format_size(qty: int, price: int) -> str:
    return f"{qty}@{format_price(price)}" if qty else "none"
