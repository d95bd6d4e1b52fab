"""The `/healthz` answer: whether the exchange can trade, and any faults that it has contained."""

from collections.abc import Callable

from exchange.model.times import SECOND
from gateways.sequencer import Sequencer

# The exchange is unavailable once output has waited this long for the disk or for JetStream.
HELD_MAX_NS = 5 * SECOND
SYMBOLS_NAMED_MAX = 100
# Anyone may call the route, so a scan of the symbols is reused for this many times as long as it
# took, up to a second.
SCAN_INTERVAL_FACTOR = 100


class Health:
    """Works out the exchange's health from the sequencer's state.

    `server_trouble` returns why the process accepts no new FIX sessions, or "" if it accepts them.
    """

    def __init__(self, sequencer: Sequencer, server_trouble: Callable[[], str]) -> None:
        self._sequencer = sequencer
        self._server_trouble = server_trouble
        self._halted: list[str] = []
        self._next_scan_ns = 0

    def answer(self) -> tuple[int, dict[str, object]]:
        """Return the HTTP status and the JSON body for `/healthz`."""
        faults: dict[str, object] = {}
        if halted := self._halted_by_faults():
            faults["halted_by_fault"] = halted[:SYMBOLS_NAMED_MAX]
        if self._sequencer.outlet_faults:
            faults["outlet_faults"] = dict(self._sequencer.outlet_faults)
        if cause := self._why_unavailable():
            return 503, {"status": "unavailable", "error": cause, **faults}
        return 200, {"status": "degraded" if faults else "ok", **faults}

    def _why_unavailable(self) -> str:
        """Return why the exchange cannot trade, or "" if it can."""
        failure, held_ns = self._sequencer.failure, self._sequencer.held_for_ns()
        # Replication's failures have errno 0, which a disk's never do.
        if failure is not None and failure.errno == 0:
            return f"This process no longer leads: {failure.strerror}"
        if failure is not None:
            return ": ".join(filter(None, ["The journal has failed", failure.strerror]))
        if held_ns > HELD_MAX_NS:
            return f"Output has waited {held_ns // SECOND} seconds for the disk or for JetStream"
        return self._server_trouble()

    def _halted_by_faults(self) -> list[str]:
        """Return the symbols that a fault has halted or closed, as of at most a second ago."""
        steady_ns = self._sequencer.clock.steady_ns
        if (started_ns := steady_ns()) >= self._next_scan_ns:
            unrestored = self._sequencer.unrestored_symbols
            self._halted = [
                post.symbol
                for post in self._sequencer.engine.posts.values()
                if post.reason == "fault" or (not post.listed and post.symbol in unrestored)
            ]
            self._next_scan_ns = started_ns + min(
                SECOND, SCAN_INTERVAL_FACTOR * (steady_ns() - started_ns)
            )
        return self._halted
