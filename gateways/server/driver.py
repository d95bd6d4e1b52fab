"""Connects the sequencer to the event loop: periodic ticks, engine timers and journal flushes."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from gateways.journal.flusher import Flusher
from gateways.sequencer import Sequencer

# The period of session and feed housekeeping, and of flushes under `sync = "interval"`.
TICK_S = 0.1


class Driver:
    """Runs a batch at each tick and whenever an engine timer is due, and starts the flushes.

    It is also the FIX gateway's `Scheduler`. `on_failure` is called once the journal has failed.
    """

    def __init__(
        self, sequencer: Sequencer, flusher: Flusher, on_failure: Callable[[], None]
    ) -> None:
        # Called every `TICK_S`, within a batch.
        self.tickers: list[Callable[[], None]] = []
        self._sequencer = sequencer
        self._flusher = flusher
        self._on_failure = on_failure
        self._loop = asyncio.get_running_loop()
        self._worker = ThreadPoolExecutor(1, "work")
        self._durable_count = sequencer.store.count
        self._is_flushing = False
        self._tick_handle = self._loop.call_later(TICK_S, self._tick)
        # The wake-up for the engine's next timer, and that timer's exchange time.
        self._alarm: asyncio.TimerHandle | None = None
        self._alarm_ns = 0
        sequencer.on_commit = self._after_commit

    def later(self, delay_s: float, call: Callable[[], None]) -> None:
        self._loop.call_later(delay_s, call)

    def off_loop(self, work: Callable[[], bool], then: Callable[[bool], None]) -> None:
        """Run `work` on a worker thread, then pass its result to `then` on the event loop."""
        self._worker.submit(lambda: self._loop.call_soon_threadsafe(then, work()))

    async def catch_up(self, ending: asyncio.Event) -> None:
        """Wait until the driver has fired every overdue timer, or until `ending` is set."""
        self._sequencer.begin()
        self._sequencer.commit()
        while self._sequencer.is_behind and not ending.is_set():
            await asyncio.sleep(TICK_S / 10)

    def stop_timers(self) -> None:
        self._sequencer.on_commit = lambda: None
        self._tick_handle.cancel()
        if self._alarm is not None:
            self._alarm.cancel()

    async def finish(self) -> None:
        """Flush the remaining records and release their output, unless the journal has failed."""
        sequencer = self._sequencer
        while sequencer.failure is None and self._durable_count < sequencer.store.count:
            self._start_flush()
            await asyncio.sleep(TICK_S / 20)

    def close(self) -> None:
        self.stop_timers()
        self._worker.shutdown(cancel_futures=True)
        self._flusher.close()

    def _tick(self) -> None:
        self._tick_handle = self._loop.call_later(TICK_S, self._tick)
        self._sequencer.begin()
        for ticker in self.tickers:
            ticker()
        self._sequencer.commit()
        self._start_flush()

    def _on_alarm(self) -> None:
        self._alarm, self._alarm_ns = None, 0
        self._sequencer.begin()
        self._sequencer.commit()

    def _after_commit(self) -> None:
        """Report a journal failure, or else set the next alarm and start any flush needed."""
        sequencer = self._sequencer
        if sequencer.failure is not None:
            self._on_failure()
            return
        due_ns = sequencer.engine.next_due_ns()
        if due_ns != self._alarm_ns and not sequencer.must_wait_for_flush():
            if self._alarm is not None:
                self._alarm.cancel()
            wait_s = max(0.001, min(60, sequencer.clock.seconds_until(due_ns)))
            self._alarm, self._alarm_ns = self._loop.call_later(wait_s, self._on_alarm), due_ns
        if sequencer.waits_for_flush:
            self._start_flush()

    def _start_flush(self) -> None:
        """Start a flush unless one is running.

        Records written during a flush share the next one.
        """
        count = self._sequencer.store.count
        if count == self._durable_count:
            self._sequencer.release_through(count)
        elif not self._is_flushing and self._sequencer.failure is None:
            self._is_flushing = True
            self._flusher.start(partial(self._finish_flush, count))

    def _finish_flush(self, count: int, failure: OSError | None) -> None:
        self._is_flushing = False
        if failure is None:
            self._durable_count = count
            self._sequencer.release_through(count)
        else:
            self._sequencer.failure = failure
        self._sequencer.on_commit()
