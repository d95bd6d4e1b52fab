"""A change of segment, held at each of its steps, and with its real thread and writer."""

import errno
import os
import shutil
import signal
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from threading import Event

import pytest

from command_line import PATIENCE_SECONDS, wait_until
from disk_calls import disk_calls
from exchange.model import events
from gateways.journal import maintenance, segments, snapshot_writer
from gateways.journal.files import Journal
from gateways.journal.history import History

SEGMENT_MB = 0.004
PREPARED, SWITCHED, FLUSHED, DONE = range(4)


class HeldExecutor(Executor):
    """Does the maintenance thread's work when the test says so."""

    def submit(self, work):
        self.waiting = work, Future()
        return self.waiting[1]

    def step(self):
        work, future = self.waiting
        try:
            future.set_result(work())
        except OSError as error:
            future.set_exception(error)


class Change:
    """An exchange with a full first segment, and the orders that it has acknowledged."""

    def __init__(self, exchange):
        self.exchange, self.folder = exchange, exchange.folder
        self.maintenance = exchange.components.maintenance
        self.thread = self.maintenance.background = HeldExecutor()
        self.member, self.names = exchange.member("FIRM"), []
        self.old = segments.segment_path(self.folder, 1)
        self.pending = segments.pending_path(self.folder, 2)
        self.fill()

    def enter(self):
        self.names.append(f"B{len(self.names)}")
        self.member.enter(self.names[-1], "buy", 100, "24.00")

    def fill(self):
        while self.exchange.journal.offset < SEGMENT_MB * 2**20:
            self.enter()

    def run_to(self, stage):
        """An order comes after each step. Returns where the last one of the old segment starts."""
        self.exchange.wait(0.1)
        self.thread.step()
        last_offset = self.exchange.journal.offset
        self.enter()
        steps = [lambda: self.exchange.wait(0.1), self.thread.step, self._tidy_up]
        for step in steps[:stage]:
            step()
            self.enter()
        return last_offset

    def use_thread_and_writer(self, cleanup):
        self.maintenance.forks, self.maintenance.background = True, ThreadPoolExecutor(1)
        cleanup.callback(self.maintenance.stop)

    def tick_until(self, condition):
        wait_until(lambda: self.exchange.wait(0.1) or condition(), "a step of the round")

    def recorded(self):
        return [event.order.name for event in self.exchange.recorded(events.Accepted)]

    def resting_after_a_restart(self):
        return self.exchange.restart().engine.posts["XYZ"].apq.bid_size // 100

    def suffixes(self):
        return {path.suffix for path in self.folder.iterdir()}

    def _tidy_up(self):
        self.exchange.wait(0.1)
        self.thread.step()


@pytest.fixture
def change(journaled):
    return Change(journaled(journal={"segment_mb": SEGMENT_MB, "retention_mb": 0.001}))


def fail(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_the_trading_thread_never_waits_for_the_disk(change, cleanup):
    change.use_thread_and_writer(cleanup)
    with disk_calls() as calls:
        while change.exchange.journal.segment < 5:
            change.fill()
            change.tick_until(lambda: change.exchange.journal.offset < SEGMENT_MB * 2**20)
    assert calls == []
    assert segments.segment_numbers(change.folder)[0] > 1
    change.maintenance.stop()
    with disk_calls() as calls:
        change.exchange.journal.flush()
    assert calls
    assert change.resting_after_a_restart() == len(change.names)


@pytest.mark.parametrize("stage", [PREPARED, SWITCHED, FLUSHED, DONE])
def test_readers_resends_and_a_kill_find_every_record_at_each_step(change, stage):
    change.run_to(stage)
    assert change.pending.exists() == (stage < FLUSHED)
    assert bool(segments.snapshot_paths(change.folder)) == (stage == DONE)
    assert change.recorded() == change.names
    change.member.send("35=2 7=2 16=0")
    assert [report[11] for report in change.member.receive_all()] == change.names

    assert change.resting_after_a_restart() == len(change.names)
    assert change.suffixes() == {".aemi"}
    assert change.recorded() == change.names


@pytest.mark.parametrize("stage", [PREPARED, SWITCHED, FLUSHED, DONE])
def test_a_clean_stop_at_each_step_leaves_only_finished_files(change, stage):
    change.run_to(stage)
    change.exchange.terminate()
    assert change.suffixes() == {".aemi"}
    assert len(segments.read_snapshot(segments.snapshot_paths(change.folder)[-1]).venue.orders) == (
        len(change.names)
    )
    assert change.resting_after_a_restart() == len(change.names)


@pytest.mark.parametrize("bytes_left", [0, 30], ids=["between records", "within a record"])
def test_a_power_cut_that_takes_the_old_tail_takes_the_new_segment_too(change, log, bytes_left):
    last_offset = change.run_to(SWITCHED)
    change.exchange.kill()
    os.truncate(change.old, last_offset + bytes_left)
    lost = change.pending.read_bytes()

    assert change.recorded() == change.names[:-2]
    assert change.resting_after_a_restart() == len(change.names) - 2
    assert change.pending.with_suffix(".torn-0").read_bytes() == lost
    assert str(change.pending) in [line.get("file") for line in log]
    assert ".pending" not in change.suffixes()


@pytest.mark.parametrize("size", [30, -7], ids=["its first record", "its last"])
def test_a_torn_pending_segment_loses_only_what_is_torn(change, size):
    change.run_to(SWITCHED)
    change.exchange.kill()
    change.pending.write_bytes(change.pending.read_bytes()[:size])
    assert change.resting_after_a_restart() == len(change.names) - 1
    assert change.recorded() == change.names[:-1]
    assert ".pending" not in change.suffixes()


def test_a_backup_whose_old_segment_was_copied_early_has_no_hole(change, tmp_path):
    (copy := tmp_path / "copy").mkdir()
    shutil.copy(change.old, copy)
    count = change.exchange.journal.count
    change.run_to(SWITCHED)
    shutil.copy(change.pending, copy)
    assert len(list(History(copy).records())) == count


def test_a_reader_follows_a_segment_that_is_renamed_under_it(change):
    change.run_to(SWITCHED)
    journal, records = change.exchange.journal, History(change.folder).records()
    next(records)
    journal.flush()
    assert not change.pending.exists()
    assert 1 + len(list(records)) == journal.count


def test_a_segment_that_cannot_be_created_stops_trading(change, monkeypatch):
    change.exchange.wait(0.1)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail)
        change.thread.step()
    change.exchange.wait(0.1)
    assert change.exchange.sequencer.failure.errno == errno.ENOSPC
    assert change.resting_after_a_restart() == len(change.names)


@pytest.mark.parametrize("call", ["fdatasync", "fsync"], ids=["a segment", "the folder"])
def test_a_failed_flush_in_a_change_is_final_and_names_no_snapshot(change, monkeypatch, call):
    change.run_to(SWITCHED)
    with monkeypatch.context() as patch:
        patch.setattr(os, call, fail, raising=False)
        change.thread.step()
    change.exchange.wait(0.2)
    assert change.exchange.sequencer.failure.errno == errno.ENOSPC
    with pytest.raises(OSError, match="No space"):
        change.exchange.journal.flush()
    assert not segments.snapshot_paths(change.folder)
    assert change.resting_after_a_restart() == len(change.names)


def test_a_slow_removal_delays_no_flush(change, cleanup, monkeypatch):
    began, may_end = Event(), Event()
    monkeypatch.setattr(maintenance, "prune", lambda *_: (began.set(), may_end.wait()))
    change.use_thread_and_writer(cleanup)
    flusher = cleanup.enter_context(ThreadPoolExecutor(1))
    cleanup.callback(may_end.set)
    change.tick_until(began.is_set)
    change.enter()
    assert flusher.submit(change.exchange.journal.flush).result(PATIENCE_SECONDS) is None


def test_a_starved_writer_is_replaced_by_one_that_competes(change, cleanup, monkeypatch, log):
    def starved_if_idle(work, uses_idle_time):
        return snapshot_writer.SnapshotWriter(signal.pause if uses_idle_time else work, False)

    monkeypatch.setattr(maintenance, "SnapshotWriter", starved_if_idle)
    change.use_thread_and_writer(cleanup)
    change.tick_until(segments.segment_path(change.folder, 2).exists)
    change.exchange.wait(5)
    assert not [line for line in log if line["log_level"] == "warning"]

    change.fill()
    change.tick_until(lambda: segments.snapshot_paths(change.folder))
    [warning] = [line for line in log if line["log_level"] == "warning"]
    assert "too little idle time" in warning["cause"]


def test_a_writer_that_is_killed_leaves_no_file_and_stops_nothing(
    change, cleanup, monkeypatch, log
):
    def write_and_die(journal, engine):
        write_snapshot(journal, engine)
        os.kill(os.getpid(), signal.SIGKILL)

    write_snapshot = Journal.write_snapshot
    monkeypatch.setattr(Journal, "write_snapshot", write_and_die)
    change.use_thread_and_writer(cleanup)
    change.tick_until(lambda: any("signal 9" in line.get("cause", "") for line in log))
    assert not list(change.folder.glob("snapshot-*"))
    change.enter()
