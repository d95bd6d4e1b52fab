"""One life of the exchange, from its start to its end. It does the server's and driver's work."""

from concurrent.futures import Executor, Future
from functools import partial

from gateways.fix.member_connection import MemberConnection
from gateways.journal.files import Journal
from gateways.journal.segments import JournalError
from gateways.server.driver import TICK_S
from gateways.system.clock import Clock
from journaled_exchange import assemble

from .disk import Crash
from .timeline import Connection


class Process:
    def __init__(self, world):
        self.is_alive = True
        self.is_serving = False
        self.components = self.sequencer = None
        self.connections = []
        self._world = world
        self._journal = _WitnessedJournal(world.disk.folder, self._appending, world.switching)
        self._is_flushing = False
        self._alarm_ns = 0

    def start(self):
        world = self._world
        clock = Clock(lambda: world.timeline.now_ns)
        world.note_pending_segment()
        waits = world.settings.journal.sync == "always"
        try:
            self.components, diverged_symbols = assemble(
                world.settings, self._journal, clock, self, world.witness, waits
            )
        except JournalError as error:
            # Only an accident of the disk's, at this very moment, may stop a start.
            if "cannot be used" not in str(error):
                raise
            self.end("start_refused")
            return
        self.sequencer = self.components.sequencer
        self.components.maintenance.background = _MaintenanceThread(self, world.random)
        world.witness.check_recovery(self._journal, self.sequencer.engine, diverged_symbols)
        self._flushed = self._journal.count
        self.sequencer.on_commit = self._after_commit
        self.is_serving = True
        self.components.recover(diverged_symbols)
        self._ring()
        while self.sequencer.is_behind and self.sequencer.failure is None:
            self._flush(self._journal.count)
            self._ring()
        self.components.start()
        self.later(TICK_S, self._tick)

    def run(self, call, *arguments):
        """Everything that the exchange does goes through here, for it may die at any step."""
        if not self.is_alive:
            return
        try:
            call(*arguments)
        except Crash as crash:
            self.end(str(crash))
        assert self.sequencer is None or not self.sequencer.outlet_faults
        if self.is_alive and self.sequencer is not None and self.sequencer.failure is not None:
            self.end("disk_failure")

    def later(self, delay_s, call):
        self._world.timeline.later(delay_s, partial(self.run, call))

    def off_loop(self, work, then):
        self.later(0.01, lambda: then(work()))

    def connect(self, peer):
        protocol = (
            self.components.connectors[0]
            if peer.is_market
            else MemberConnection(self.components.acceptor)
        )
        if peer.is_market:
            protocol.on_lost = self._redial
        connection = Connection(self, protocol, peer, self._world.timeline, self._world.random)
        self.connections.append(connection)
        peer.connected(connection)
        protocol.connection_made(connection)

    def command(self, command):
        """As the control port does."""
        self.sequencer.begin()
        self.sequencer.submit(command)
        self.sequencer.commit(
            then=partial(self._world.witness.promise, self.sequencer.batch_number)
        )

    def terminate(self):
        self.is_serving = False
        self.components.log_everyone_out()
        self.later(0.5, self._finish)

    def end(self, how):
        self.is_alive = self.is_serving = False
        self._journal.close()
        self._world.disk.thaw()
        for connection in self.connections:
            connection.cut()
        self._world.ended(how)

    def _redial(self):
        self.later(1, lambda: self.is_serving and self.connect(self._world.market))

    def _finish(self):
        self.components.disconnect_everyone()
        self.components.maintenance.finish()
        if self.sequencer.failure is None:
            self._flush(self._journal.count)
            self.end("terminate")

    def _appending(self, record):
        self._world.witness.note(record, self.sequencer.engine)

    def _tick(self):
        self.later(TICK_S, self._tick)
        self.sequencer.begin()
        self.components.tick()
        self.sequencer.commit()
        self._start_flush()

    def _ring(self):
        self.sequencer.begin()
        self.sequencer.commit()

    def _after_commit(self):
        due_ns = self.sequencer.engine.next_due_ns()
        wait_s = self.sequencer.clock.seconds_until(due_ns)
        if due_ns != self._alarm_ns and wait_s < TICK_S:
            self._alarm_ns = due_ns
            self.later(max(0.001, wait_s), self._ring)
        if self.sequencer.waits_for_flush:
            self._start_flush()

    def _start_flush(self):
        count = self._journal.count
        if count == self._flushed:
            self.sequencer.release_through(count)
        elif not self._is_flushing and self.sequencer.failure is None:
            self._is_flushing = True
            delay_s = self._world.random.choice([0.0005, 0.0005, 0.02, 0.2])
            self.later(delay_s, partial(self._flush, count))

    def _flush(self, count):
        self._is_flushing = False
        try:
            self._journal.flush()
        except OSError as error:
            self.sequencer.failure = error
            return
        self._flushed = count
        self._world.witness.promise(count)
        self.sequencer.release_through(count)
        self._after_commit()


class _MaintenanceThread(Executor):
    """Does each step at some later moment, unless the process has died by then."""

    def __init__(self, process, random):
        self._process = process
        self._random = random
        self._step = None

    def submit(self, work):
        assert self._step is None, "two steps at once"
        future = Future()
        self._step = work, future
        self._process.later(self._random.choice([0.0005, 0.0005, 0.05, 0.4]), self._work)
        return future

    def shutdown(self):
        self._work()

    def _work(self):
        if self._step is not None:
            (work, future), self._step = self._step, None
            try:
                future.set_result(work())
            except OSError as error:
                future.set_exception(error)


class _WitnessedJournal(Journal):
    def __init__(self, folder, on_append, on_switch):
        super().__init__(folder)
        self._on_append = on_append
        self._on_switch = on_switch

    def switch_segment(self):
        self._on_switch()
        return super().switch_segment()

    def append(self, record, marks):
        self._on_append(record)
        super().append(record, marks)
