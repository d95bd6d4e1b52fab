"""Turning a configuration into a demo: simulated or recorded order flow, and a separate journal."""

import re
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from itertools import chain, islice
from pathlib import Path

import structlog

from exchange.model.commands import Command
from exchange.model.frozen_struct import replace
from exchange.model.prices import PENNIES
from exchange.scenarios import lobster
from exchange.simulation.order_flow import OrderFlow
from gateways.control.operator_token import ensure_token, token_path
from gateways.journal.files import Journal
from gateways.journal.segments import DEMO_FOLDER, JournalError
from gateways.server.active import ActiveExchange
from gateways.server.flow_pump import keep_submitting
from gateways.settings import Settings, load_settings
from gateways.system.bounded_files import MIB, read_plain_file

# Only a folder that holds this file is ever emptied.
NOTICE = "README.txt"
NOTICE_TEXT = "The journal of the latest `aemi demo`. The next one empties this folder.\n"
# Used for keys that the configuration omits, so that a demo left running cannot fill the disk.
JOURNAL_DEFAULTS = {"sync": "interval", "segment_mb": 32, "retention_mb": 512}
# How many rows of a LOBSTER file are checked before the start, and the most submitted per batch.
ROWS_CHECKED = 5_000
ROWS_PER_BATCH = 200

# The demo's settings, and the function that starts its order flow once the exchange is ready.
Demo = tuple[Settings, Callable[[ActiveExchange], None]]

log = structlog.get_logger()


def simulated_demo(settings: Settings, seed: int) -> Demo:
    """Return a demo with random order flow from `seed`.

    Each stub market follows the price, unless it sets `follow = false`, or responds manually and
    does not set `follow`.
    """
    markets = settings.markets or load_settings(None).markets
    following = [
        market.name
        for market in markets
        if market.follow
        or not ("follow" in market.model_fields_set or market.declaration().respond == "manual")
    ]

    def start(active: ActiveExchange) -> None:
        sequencer = active.components.sequencer
        flow = OrderFlow(seed, sequencer.engine.posts, following, with_members=True)
        active.start_task(keep_submitting(sequencer, flow.due))

    # The demo's flow quotes for these markets, so `ActiveExchange` must not start a second flow.
    markets = [market.model_copy(update={"follow": False}) for market in markets]
    return settings.model_copy(update={"markets": markets}), start


def recorded_demo(settings: Settings, path: Path, lines: Iterable[str]) -> Demo:
    """Return a demo that replays the lines of a LOBSTER message file.

    The symbol is taken from the start of the file name, as in AAPL_2012-06-21_message_10.csv.
    """
    rows = lobster.read_rows(lines)
    first = list(islice(rows, ROWS_CHECKED))
    prices = [row.price for row in first if row.kind == lobster.ADD]
    if not prices:
        raise lobster.LobsterError("no row adds an order")
    named = re.match(r"([A-Za-z][A-Za-z.]{0,7})_", path.name)
    name = named[1].upper() if named else lobster.MEMBER
    plain = replace(lobster.nasdaq_like_settings(name), last=PENNIES.round_down(prices[0]))
    symbols = {name: plain} | {symbol.name: symbol for symbol in settings.symbols}
    recording = _Recording(path, chain(first, rows), name)

    def start(active: ActiveExchange) -> None:
        active.start_task(keep_submitting(active.components.sequencer, recording.due))

    return settings.model_copy(update={"symbols": list(symbols.values())}), start


class _Recording:
    """Plays LOBSTER rows at their recorded pace, starting with the first call to `due`."""

    def __init__(self, path: Path, rows: Iterator[lobster.LobsterRow], symbol: str) -> None:
        self._path = path
        self._commands = lobster.as_commands(rows, symbol)
        self._next = next(self._commands, None)
        self._offset_ns: int | None = None

    def due(self, now_ns: int) -> Iterator[Command]:
        """Yield the commands of the rows that are due by `now_ns`, up to `ROWS_PER_BATCH` rows."""
        for _ in range(ROWS_PER_BATCH):
            if self._next is None:
                return
            row, command = self._next
            if self._offset_ns is None:
                self._offset_ns = now_ns - row.time_ns
            if row.time_ns + self._offset_ns > now_ns:
                return
            if command is not None:
                yield command
            self._advance()

    def _advance(self) -> None:
        try:
            self._next = next(self._commands, None)
        except (lobster.LobsterError, OSError) as error:
            self._next = None
            log.error("The file cannot be read further", file=str(self._path), cause=str(error))
        if self._next is None:
            log.info("The recorded flow has ended; trading goes on", file=str(self._path))


def prepare_demo_folder(settings: Settings) -> Settings:
    """Empty the demo's folder within `data_dir`, and return settings that use it.

    The operator token is copied in, so that `aemi ctl` works with the same configuration.
    """
    folder = settings.data_dir / DEMO_FOLDER
    journal = settings.journal
    defaults = {
        key: value for key, value in JOURNAL_DEFAULTS.items() if key not in journal.model_fields_set
    }
    # A replicated journal belongs to the real exchange, so a demo always uses a local one.
    journal = journal.model_copy(update=defaults | {"nats": []})
    demo = settings.model_copy(update={"data_dir": folder, "journal": journal})
    settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    with closing(Journal(folder)):
        files = list(folder.iterdir())
        notice = folder / NOTICE
        if files and not (notice in files and read_plain_file(notice, MIB) == NOTICE_TEXT.encode()):
            raise JournalError(f"{folder} holds files that no demo wrote; move them elsewhere")
        for path in files:
            if path != notice and not path.is_dir():
                path.unlink()
        notice.write_text(NOTICE_TEXT)
        if settings.control.token is None:
            ensure_token(settings)
            shutil.copy(token_path(settings), token_path(demo))
    return demo
