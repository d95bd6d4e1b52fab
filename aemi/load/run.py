"""Drives one load run: log on, send and time requests, cancel what rests, and log out.

One thread serves every target through one selector. With a rate, the loop is open: request n is due
at a fixed time after the start, whatever the venue does. Without a rate, the loop is closed: a
request is sent whenever fewer than `window` are unanswered. Sending stops when the time or the
messages are used up, the progress callback asks, the venue sends a Reject, or no answer has come
for `timeout_s`.

The run then waits for the outstanding answers and briefly for the feed, and builds its `Result`.
Last, it cancels the orders that still rest, and `checks` looks for failures. Every wait for input
calls `_poll`, which writes, reads, and every `TICK_NS` reports progress and sends heartbeats.

What must stay true:

- In an open loop, latency counts from when a request was due, not from when it was sent, so a stall
  shows in the percentiles. Requests that were due but never sent count as `unsent`.
- A burst is bounded, so answers are read and timed while sending goes on.
- The garbage collector is off during the run, and the lap is encoded before it.
- The final cancels are not in the rate or the latencies.
- Every session that logged on is logged out, even after an error.
"""

import gc
import select
import selectors
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import NamedTuple

from aemi.load.blotter import ORDER, Request
from aemi.load.checks import check_result
from aemi.load.results import Result, latency_of
from aemi.load.target_sessions import TargetClient
from aemi.load.targets import Target
from aemi.load.timing import Samples
from exchange.model.times import MILLISECOND, SECOND

# The default and the greatest number of requests that one target may have unanswered.
WINDOW = 2_000
WINDOW_MAX = 100_000
# The most requests written to a target between two reads of its answers.
BURST = 500
# With many sessions the burst is larger, so that each write still carries several requests.
BURST_PER_SESSION = 20
# An open loop that is keeping up sends at most this often, with all that has fallen due.
SEND_INTERVAL_MIN_NS = 100_000
TICK_NS = 250 * MILLISECOND
FEED_WAIT_NS = 500 * MILLISECOND


class Load(NamedTuple):
    """A target, and the lap of requests to send to it repeatedly."""

    target: Target
    lap: list[Request]


@dataclass(frozen=True)
class Plan:
    """How fast to send, and for how long: until `seconds` or `messages`, whichever comes first.

    With a `rate`, in messages a second, the loop is open. Without one, each target is kept at
    `window` unanswered requests. `alone` says that nobody else trades, so the shares bought must
    equal those sold. `leaves_orders` skips the final cancels.
    """

    seconds: float
    messages: int | None = None
    rate: float | None = None
    window: int | None = None
    timeout_s: float = 10
    alone: bool = False
    leaves_orders: bool = False


# Called with the seconds elapsed and the messages sent. Returns whether to keep sending.
ProgressCallback = Callable[[float, int], bool]


def run(
    loads: Sequence[Load], plan: Plan, on_progress: ProgressCallback = lambda *_: True
) -> Result:
    """Run the loads together under one plan, and return the checked result.

    Raise `LoadError` if a session cannot log on, or is lost.
    """
    clients = [TargetClient(*load) for load in loads]
    with ExitStack() as stack:
        selector = stack.enter_context(selectors.DefaultSelector())
        for client in clients:
            client.open(stack, selector, plan.timeout_s)
        if gc.isenabled():
            gc.disable()
            stack.callback(gc.enable)
        loop = _RunLoop(clients, selector, plan, on_progress)
        result = loop.measure()
        if not plan.leaves_orders:
            loop.cancel_all()
            result.left_open = sum(len(client.blotter.open) for client in clients)
    check_result(result, clients, plan.alone)
    return result


class _RunLoop:
    """The sending and polling loop of one run, over clients that have logged on."""

    def __init__(
        self,
        clients: list[TargetClient],
        selector: selectors.DefaultSelector,
        plan: Plan,
        on_progress: ProgressCallback,
    ) -> None:
        self._clients = clients
        self._blotters = [client.blotter for client in clients]
        self._selector = selector
        self._plan = plan
        self._on_progress = on_progress
        # The targets share the rate and the messages equally.
        self._spacing_ps = round(1_000 * SECOND * len(clients) / plan.rate) if plan.rate else 0
        self._quota = -(-plan.messages // len(clients)) if plan.messages else 2**62
        # An open loop may fall a second behind before it holds requests back.
        self._window = plan.window or min(WINDOW_MAX, max(WINDOW, int(plan.rate or 0)))
        self._lag = Samples()
        self._keeps_sending = True
        self._started_ns = self._ticked_ns = self._progressed_ns = time.perf_counter_ns()
        self._answered = 0

    def measure(self) -> Result:
        """Send as the plan says, wait for the answers, and return the rate and the latencies."""
        cpu_started_s = time.process_time()
        unsent = self._send_all()
        self._wait_for_answers()
        seconds = (time.perf_counter_ns() - self._started_ns) / SECOND
        cpu_share = (time.process_time() - cpu_started_s) / seconds
        messages = sum(blotter.sent for blotter in self._blotters)
        unanswered = self._waiting()
        self._wait_for_feed()
        return Result(
            self._plan.rate,
            seconds,
            messages,
            unsent,
            cpu_share,
            latency_of(blotter.samples for blotter in self._blotters),
            latency_of(client.feed_timer.samples for client in self._clients),
            latency_of([self._lag]),
            rate=(messages - unanswered) / seconds,
            unanswered=unanswered,
        )

    def cancel_all(self) -> None:
        """Cancel every open order, in rounds, since a venue may refuse a cancel for a while.

        Give up once the number of open orders has not fallen for `timeout_s`.
        """
        fewest, deadline = 2**62, 0.0
        while count := sum(len(blotter.open) for blotter in self._blotters):
            if count < fewest:
                fewest, deadline = count, time.monotonic() + self._plan.timeout_s
            elif time.monotonic() < deadline:
                self._poll(TICK_NS)
                time.sleep(0.1)
            else:
                return
            for client in self._clients:
                self._cancel_open(client)

    def _cancel_open(self, client: TargetClient) -> None:
        """Cancel one target's open orders, `WINDOW` at a time, until done or the venue stalls."""
        blotter = client.blotter
        blotter.stop_waiting()
        tickets = [ticket for ticket in blotter.open.values() if ticket.request.kind == ORDER]
        for first in range(0, len(tickets), WINDOW):
            for ticket in tickets[first : first + WINDOW]:
                if not ticket.is_done:
                    blotter.cancel(ticket, time.perf_counter_ns(), time.time_ns())
            self._progressed_ns = time.perf_counter_ns()
            self._wait_for_answers()
            if blotter.waiting:
                return

    def _send_all(self) -> int:
        """Send until the run ends. Return how many requests its time limit left due but unsent."""
        ends_ns = self._started_ns + int(self._plan.seconds * SECOND)
        next_ns = 0
        while self._keeps_sending and any(blotter.sent < self._quota for blotter in self._blotters):
            now_ns = time.perf_counter_ns()
            if now_ns >= next_ns or now_ns >= ends_ns:
                next_ns = min(
                    [self._send(client, min(now_ns, ends_ns - 1)) for client in self._clients]
                )
            if now_ns >= ends_ns:
                due = self._due_by(ends_ns - 1) if self._spacing_ps else 0
                return sum(max(0, due - blotter.sent) for blotter in self._blotters)
            can_send = any(
                blotter.waiting < self._window and blotter.sent < self._quota
                for blotter in self._blotters
            )
            wakes_ns = min(next_ns, ends_ns) if can_send else ends_ns
            self._poll(wakes_ns - time.perf_counter_ns())
        return 0

    def _send(self, client: TargetClient, now_ns: int) -> int:
        """Send one burst of due requests, as the window allows, and return when to send again."""
        blotter, spacing_ps = client.blotter, self._spacing_ps
        due = self._due_by(now_ns) if spacing_ps else self._quota
        burst = max(BURST, BURST_PER_SESSION * len(client.connections))
        count = min(due - blotter.sent, self._window - blotter.waiting, burst)
        if count > 0:
            due_ns = self._due_ns(blotter.sent) if spacing_ps else time.perf_counter_ns()
            blotter.send(count, due_ns, spacing_ps, time.time_ns())
            client.flush()
            if spacing_ps:
                self._lag.add(now_ns - due_ns)
        if blotter.sent < due or not spacing_ps:
            return now_ns
        return max(self._due_ns(blotter.sent), now_ns + SEND_INTERVAL_MIN_NS)

    def _due_by(self, now_ns: int) -> int:
        """Return how many requests are due for each target by `now_ns`, in an open loop."""
        return min(self._quota, (now_ns - self._started_ns) * 1_000 // self._spacing_ps + 1)

    def _due_ns(self, number: int) -> int:
        """Return the time at which request `number` is due, in an open loop."""
        return self._started_ns + number * self._spacing_ps // 1_000

    def _waiting(self) -> int:
        return sum(blotter.waiting for blotter in self._blotters)

    def _wait_for_answers(self) -> None:
        while self._waiting() and not self._is_stalled():
            self._poll(TICK_NS)

    def _wait_for_feed(self) -> None:
        """Wait up to `FEED_WAIT_NS` for the feed's last packets, which follow the last reports.

        The wait has a limit because an order that trades on arrival never appears on the feed.
        """
        ends_ns = time.perf_counter_ns() + FEED_WAIT_NS
        while any(client.feed_timer.is_waiting() for client in self._clients if client.target.feed):
            if (wait_ns := ends_ns - time.perf_counter_ns()) <= 0:
                return
            self._poll(wait_ns)

    def _is_stalled(self) -> bool:
        """Whether answers were awaited and none came for `timeout_s`, as of the last tick."""
        return self._ticked_ns - self._progressed_ns > self._plan.timeout_s * SECOND

    def _poll(self, wait_ns: int) -> None:
        """Flush output, wait up to `wait_ns` for input, process it, and tick if a tick is due."""
        for client in self._clients:
            if client.blotter.unflushed and not client.flush():
                wait_ns = min(wait_ns, MILLISECOND)
        if wait_ns >= TICK_NS:
            ready = self._selector.select(TICK_NS / SECOND)
        else:
            # The selector's own timeout is in whole milliseconds.
            if wait_ns > 0:
                select.select([self._selector], [], [], wait_ns / SECOND)
            ready = self._selector.select(0)
        for key, _ in ready:
            key.data()
        if (now_ns := time.perf_counter_ns()) - self._ticked_ns >= TICK_NS:
            self._tick(now_ns)

    def _tick(self, now_ns: int) -> None:
        """Report progress, send heartbeats, and decide whether to stop sending."""
        self._ticked_ns = now_ns
        sent, waiting = sum(blotter.sent for blotter in self._blotters), self._waiting()
        if sent - waiting != self._answered or not waiting:
            self._answered, self._progressed_ns = sent - waiting, now_ns
        is_wanted = self._on_progress((now_ns - self._started_ns) / SECOND, sent)
        connections = [connection for client in self._clients for connection in client.connections]
        for connection in connections:
            connection.keep_alive()
        if (
            not is_wanted
            or self._is_stalled()
            or any(connection.first_reject for connection in connections)
        ):
            self._keeps_sending = False
