"""What `aemi serve` and `aemi demo` print when the exchange is ready."""

import shlex
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from aemi.cli.common import version
from exchange.model.prices import format_price
from exchange.model.settings import SymbolSettings

if TYPE_CHECKING:
    from gateways.server.active import ListenAddresses
    from gateways.settings import Settings

SYMBOLS_SHOWN = 12


def format_banner(settings: "Settings", listening: "ListenAddresses", config: Path | None) -> str:
    """Return the banner: the exchange's addresses, senders and symbols, and commands to try."""
    senders = [member.name for member in settings.members[:SYMBOLS_SHOWN]]
    senders += ["any name you like"] * settings.fix.guests
    symbols = [_symbol_line(symbol) for symbol in settings.symbols[:SYMBOLS_SHOWN]]
    if len(settings.symbols) > SYMBOLS_SHOWN:
        symbols.append(f"and {len(settings.symbols) - SYMBOLS_SHOWN} more")
    first, feed = settings.symbols[0], settings.feed
    aemi = "aemi" if shutil.which("aemi") == sys.argv[0] else shlex.quote(sys.argv[0])
    option = f" --config {shlex.quote(str(config))}" if config else ""
    order = f"order first by=ME symbol={first.name} side=buy qty={max(10, first.lot())}"
    rows = {
        "FIX": [
            f"{listening.fix}  FIX 4.2 to 4.4, or FIXT.1.1 with 5.0 to Latest",
            f"TargetCompID {settings.fix.comp_id}; SenderCompID {' or '.join(senders) or 'none'}",
        ],
        "Feed": [f"tape {feed.tape}, depth {feed.depth}, recovery {feed.recovery}"],
        "Console": [listening.console],
        "Data": [str(settings.data_dir)],
        "Symbols": symbols,
        "Try": [f"{aemi} watch{option}", f"{aemi} ctl{option} {order}"],
    }
    if config is None and Path("aemi.toml").is_file():
        rows["Note"] = ["aemi.toml is not in use; to serve it, add --config aemi.toml"]
    lines = [f"  {title:<9}" + f"\n{'':11}".join(row) for title, row in rows.items()]
    return "\n".join([f"AEMI {version()} is serving", *lines])


def _symbol_line(symbol: SymbolSettings) -> str:
    last, tick = format_price(symbol.last), format_price(symbol.tick)
    terms = f"lot {symbol.lot():<4} tick {tick:<6} rules {symbol.rules}"
    return f"{symbol.name:<8} {symbol.kind:<6} {last:>8}  {terms}"
