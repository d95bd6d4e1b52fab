"""What `/healthz` answers: whether the exchange can trade, and what faults it trades on with."""

from collections.abc import Callable

from exchange.model.times import SECOND
from gateways.sequencer import Sequencer

# Output that has waited longer than this for the disk or for JetStream is not merely slow.
HELD_MAX_NS = 5 * SECOND
SYMBOLS_NAMED_MAX = 100
# The route needs no token, so it spends at most one part in so many of the time on the symbols.
LOOK_SHARE = 100


class Health:
    """`server_trouble` says why the process takes no new FIX sessions, or returns ""."""

    def __init__(self, sequencer: Sequencer, server_trouble: Callable[[], str]) -> None:
        self._sequencer = sequencer
        self._server_trouble = server_trouble
        self._halted: list[str] = []
        self._next_look_ns = 0

    def answer(self) -> tuple[int, dict[str, object]]:
        """The HTTP status, and the body."""
        faults: dict[str, object] = {}
        if halted := self._halted_by_faults():
            faults["halted_by_fault"] = halted[:SYMBOLS_NAMED_MAX]
        if self._sequencer.outlet_faults:
            faults["outlet_faults"] = dict(self._sequencer.outlet_faults)
        if cause := self._trouble():
            return 503, {"status": "unavailable", "error": cause, **faults}
        return 200, {"status": "degraded" if faults else "ok", **faults}

    def _trouble(self) -> str:
        failure, held_ns = self._sequencer.failure, self._sequencer.held_for_ns()
        # Replication gives its failures the number 0, which no disk does.
        if failure is not None and failure.errno == 0:
            return f"This process no longer leads: {failure.strerror}"
        if failure is not None:
            return ": ".join(filter(None, ["The journal has failed", failure.strerror]))
        if held_ns > HELD_MAX_NS:
            return f"Output has waited {held_ns // SECOND} seconds for the disk or for JetStream"
        return self._server_trouble()

    def _halted_by_faults(self) -> list[str]:
        steady_ns = self._sequencer.clock.steady_ns
        if (started_ns := steady_ns()) >= self._next_look_ns:
            unrestored = self._sequencer.unrestored
            self._halted = [
                post.symbol
                for post in self._sequencer.venue.posts.values()
                if post.reason == "fault" or (not post.listed and post.symbol in unrestored)
            ]
            self._next_look_ns = started_ns + min(SECOND, LOOK_SHARE * (steady_ns() - started_ns))
        return self._halted
