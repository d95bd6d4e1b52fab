"""One run: log on, send while the clock runs, wait for the answers, cancel what rests, log out."""

import gc
import select
import selectors
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import NamedTuple

from aemi.load.blotter import ORDER, Request
from aemi.load.checks import check
from aemi.load.results import Result, latency_of
from aemi.load.target_sessions import Desk
from aemi.load.targets import Target
from aemi.load.timing import Samples
from exchange.model.times import MILLISECOND, SECOND

WINDOW = 2_000
WINDOW_MAX = 100_000
# So many requests are written between one look at the answers and the next.
BURST = 500
# With many sessions it is more, so that each write still carries several.
BURST_A_SESSION = 20
# An open loop sends no more often than this, with all that has fallen due.
GRAIN_NS = 100_000
TICK_NS = 250 * MILLISECOND
FEED_WAIT_NS = 500 * MILLISECOND


class Load(NamedTuple):
    target: Target
    lap: list[Request]


@dataclass(frozen=True)
class Plan:
    """It ends after `seconds` or `messages`, whichever comes first.

    With a `rate` the loop is open. Without one, each target has `window` requests unanswered.
    `alone` says that nobody else trades, so that the shares bought must be those sold.
    """

    seconds: float
    messages: int | None = None
    rate: float | None = None
    window: int | None = None
    timeout_s: float = 10
    alone: bool = False
    leaves_orders: bool = False


# Is told the seconds that have passed and the messages sent. Returns whether to go on.
Watcher = Callable[[float, int], bool]


def run(loads: Sequence[Load], plan: Plan, watcher: Watcher = lambda *_: True) -> Result:
    desks = [Desk(*load) for load in loads]
    with ExitStack() as stack:
        selector = stack.enter_context(selectors.DefaultSelector())
        for desk in desks:
            desk.open(stack, selector, plan.timeout_s)
        if gc.isenabled():
            gc.disable()
            stack.callback(gc.enable)
        loop = _Loop(desks, selector, plan, watcher)
        result = loop.measure()
        if not plan.leaves_orders:
            loop.cancel_all()
            result.left_open = sum(len(desk.blotter.open) for desk in desks)
    check(result, desks, plan.alone)
    return result


class _Loop:
    def __init__(
        self, desks: list[Desk], selector: selectors.DefaultSelector, plan: Plan, watcher: Watcher
    ) -> None:
        self._desks = desks
        self._blotters = [desk.blotter for desk in desks]
        self._selector = selector
        self._plan = plan
        self._watcher = watcher
        # The targets share the rate and the messages equally.
        self._spacing_ps = round(1_000 * SECOND * len(desks) / plan.rate) if plan.rate else 0
        self._quota = -(-plan.messages // len(desks)) if plan.messages else 2**62
        # An open loop may fall a second behind before it holds requests back.
        self._window = plan.window or min(WINDOW_MAX, max(WINDOW, int(plan.rate or 0)))
        self._lag = Samples()
        self._goes_on = True
        self._started_ns = self._ticked_ns = self._moved_ns = time.perf_counter_ns()
        self._answered = 0

    def measure(self) -> Result:
        cpu_started_s = time.process_time()
        unsent = self._send_all()
        self._wait_for_answers()
        seconds = (time.perf_counter_ns() - self._started_ns) / SECOND
        cpu_share = (time.process_time() - cpu_started_s) / seconds
        messages = sum(blotter.sent for blotter in self._blotters)
        unanswered = self._waiting()
        self._wait_for_the_feed()
        return Result(
            self._plan.rate,
            seconds,
            messages,
            unsent,
            cpu_share,
            latency_of(blotter.samples for blotter in self._blotters),
            latency_of(desk.sightings.samples for desk in self._desks),
            latency_of([self._lag]),
            rate=(messages - unanswered) / seconds,
            unanswered=unanswered,
        )

    def cancel_all(self) -> None:
        """Round after round, since a venue may refuse a cancel for now."""
        fewest, deadline = 2**62, 0.0
        while count := sum(len(blotter.open) for blotter in self._blotters):
            if count < fewest:
                fewest, deadline = count, time.monotonic() + self._plan.timeout_s
            elif time.monotonic() < deadline:
                self._poll(TICK_NS)
                time.sleep(0.1)
            else:
                return
            for desk in self._desks:
                self._cancel_open(desk)

    def _cancel_open(self, desk: Desk) -> None:
        blotter = desk.blotter
        blotter.stop_waiting()
        tickets = [ticket for ticket in blotter.open.values() if ticket.request.kind == ORDER]
        for first in range(0, len(tickets), WINDOW):
            for ticket in tickets[first : first + WINDOW]:
                if not ticket.is_over:
                    blotter.cancel(ticket, time.perf_counter_ns(), time.time_ns())
            self._moved_ns = time.perf_counter_ns()
            self._wait_for_answers()
            if blotter.waiting:
                return

    def _send_all(self) -> int:
        """Returns how many fell due but were never sent."""
        ends_ns = self._started_ns + int(self._plan.seconds * SECOND)
        next_ns = 0
        while self._goes_on and any(blotter.sent < self._quota for blotter in self._blotters):
            now_ns = time.perf_counter_ns()
            if now_ns >= next_ns or now_ns >= ends_ns:
                next_ns = min([self._send(desk, min(now_ns, ends_ns - 1)) for desk in self._desks])
            if now_ns >= ends_ns:
                due = self._due_by(ends_ns - 1) if self._spacing_ps else 0
                return sum(max(0, due - blotter.sent) for blotter in self._blotters)
            has_room = any(
                blotter.waiting < self._window and blotter.sent < self._quota
                for blotter in self._blotters
            )
            wakes_ns = min(next_ns, ends_ns) if has_room else ends_ns
            self._poll(wakes_ns - time.perf_counter_ns())
        return 0

    def _send(self, desk: Desk, now_ns: int) -> int:
        """Returns when there will be more to send, if the window has room."""
        blotter, spacing_ps = desk.blotter, self._spacing_ps
        due = self._due_by(now_ns) if spacing_ps else self._quota
        burst = max(BURST, BURST_A_SESSION * len(desk.lines))
        count = min(due - blotter.sent, self._window - blotter.waiting, burst)
        if count > 0:
            due_ns = self._due_ns(blotter.sent) if spacing_ps else time.perf_counter_ns()
            blotter.send(count, due_ns, spacing_ps, time.time_ns())
            desk.flush()
            if spacing_ps:
                self._lag.add(now_ns - due_ns)
        if blotter.sent < due or not spacing_ps:
            return now_ns
        return max(self._due_ns(blotter.sent), now_ns + GRAIN_NS)

    def _due_by(self, now_ns: int) -> int:
        return min(self._quota, (now_ns - self._started_ns) * 1_000 // self._spacing_ps + 1)

    def _due_ns(self, number: int) -> int:
        return self._started_ns + number * self._spacing_ps // 1_000

    def _waiting(self) -> int:
        return sum(blotter.waiting for blotter in self._blotters)

    def _wait_for_answers(self) -> None:
        while self._waiting() and not self._is_stalled():
            self._poll(TICK_NS)

    def _wait_for_the_feed(self) -> None:
        """Its last packets follow the last reports. An order that has traded is never seen."""
        ends_ns = time.perf_counter_ns() + FEED_WAIT_NS
        while any(desk.sightings.is_waiting() for desk in self._desks if desk.target.feed):
            if (wait_ns := ends_ns - time.perf_counter_ns()) <= 0:
                return
            self._poll(wait_ns)

    def _is_stalled(self) -> bool:
        return self._ticked_ns - self._moved_ns > self._plan.timeout_s * SECOND

    def _poll(self, wait_ns: int) -> None:
        for desk in self._desks:
            if desk.blotter.stirred and not desk.flush():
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
        self._ticked_ns = now_ns
        sent, waiting = sum(blotter.sent for blotter in self._blotters), self._waiting()
        if sent - waiting != self._answered or not waiting:
            self._answered, self._moved_ns = sent - waiting, now_ns
        is_wanted = self._watcher((now_ns - self._started_ns) / SECOND, sent)
        lines = [line for desk in self._desks for line in desk.lines]
        for line in lines:
            line.keep_alive()
        if not is_wanted or self._is_stalled() or any(line.first_reject for line in lines):
            self._goes_on = False
