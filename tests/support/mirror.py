"""A scenario from the other side of the market: buys are sells, and prices are reflected."""

import re

from exchange.model.prices import format_price, parse_price

# The keys whose values hold prices, rather than amounts or times.
PRICE_KEYS = {"price", "stop", "bid", "ask", "last", "low", "high", "fills"}
OPPOSITES = {
    "buy": "sell",
    "buy_minus": "sell_plus",
    "bid": "ask",
    "reserve_bid": "reserve_ask",
    "buyer": "seller",
    "low": "high",
}
OPPOSITES |= {other: word for word, other in OPPOSITES.items()}


def mirrored(text):
    """Prices are reflected about the first symbol's last sale. A short sale becomes a buy minus."""
    middle = parse_price(re.search(r"^symbol .*last=(\S+)", text, re.MULTILINE)[1])
    lines = [line.partition("#")[0].split() for line in text.splitlines()]
    return "\n".join(" ".join(_word(word, middle) for word in words) for words in lines)


def _word(word, middle):
    key, equals, value = word.partition("=")
    if not equals:
        word = re.sub(r"\.(buy|sell)$", lambda found: f".{OPPOSITES[found[1]]}", word)
        return _reflect(word, middle) if "@" in word else word
    if key.removeprefix("reserve_") in PRICE_KEYS:
        value = _reflect(value, middle)
    elif key == "offset":
        value = value[1:] if value.startswith("-") else f"-{value}"
    elif key in ("side", "improve"):
        value = "buy_minus" if value == "short" else OPPOSITES.get(value, value)
    return f"{OPPOSITES.get(key, key)}={value}"


def _reflect(text, middle):
    """A price that would fall below a cent, such as a stray order's, becomes one."""
    return re.sub(
        r"\d+\.\d+", lambda found: format_price(max(100, 2 * middle - parse_price(found[0]))), text
    )
