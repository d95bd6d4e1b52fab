"""Formats the feed's messages for `aemi watch`, one line each."""

from typing import Any

from exchange.model.prices import format_price, format_size
from exchange.model.times import SECOND, format_clock


def format_message(message: dict[str, Any]) -> str:
    """Return one of `FeedSubscriber`'s messages as a line of text."""
    time_ns, kind = message.get("timestamp", 0), message["message"]
    clock = format_clock(time_ns) if message["channel"] == "tape" else _format_time_of_day(time_ns)
    start = f"{clock}  {message['symbol']:<8} {kind:<13}"
    if kind == "Quote":
        bid = format_size(message["bidSize"], message["bidPrice"])
        ask = format_size(message["askSize"], message["askPrice"])
        firmness = "" if message["condition"] == "R" else f"  not firm ({message['condition']})"
        return f"{start} {bid} / {ask}{firmness}"
    if kind == "Trade":
        return f"{start} {message['size']}@{format_price(message['price'])}  {message['condition']}"
    omitted = ("channel", "sequence", "message", "timestamp", "symbol", "locate")
    return f"{start} " + " ".join(
        f"{key}={format_price(value) if 'price' in key.lower() else value}"
        for key, value in message.items()
        if key not in omitted and value != ""
    )


def _format_time_of_day(time_ns: int) -> str:
    """Format nanoseconds after midnight as HH:MM:SS.mmm."""
    minutes, rest_ns = divmod(time_ns, 60 * SECOND)
    return f"{minutes // 60:02d}:{minutes % 60:02d}:{rest_ns // 1_000_000 / 1_000:06.3f}"
