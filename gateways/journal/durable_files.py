"""Creating, flushing, renaming and cutting the journal's files, in an order that survives a crash.

Everything here waits for the disk, so none of it runs on the event loop during trading.
"""

import os
from pathlib import Path

import structlog

from gateways.journal.segments import PENDING_SUFFIX, SEGMENT_SUFFIX, TornTail
from gateways.wire.journal_records import FILE_HEADER

log = structlog.get_logger()


class OpenSegment:
    """A segment file that is open for appending.

    It is pending while it has a `previous` segment, whose last records may not be on disk yet.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.descriptor = os.open(path, os.O_WRONLY | os.O_APPEND)
        self.previous: OpenSegment | None = None

    def flush(self) -> None:
        """Make this segment's records, and all earlier ones, durable.

        A pending segment gets its final name only after the previous one is whole on disk.
        """
        previous = self.previous
        if previous is not None:
            previous.flush()
        getattr(os, "fdatasync", os.fsync)(self.descriptor)
        if previous is not None:
            self.path = self.path.replace(self.path.with_suffix(SEGMENT_SUFFIX))
            flush_folder(self.path.parent)
            self.previous = None
            previous.close()

    def close(self) -> None:
        if self.previous is not None:
            self.previous.close()
        os.close(self.descriptor)


def write_atomically(path: Path, data: bytes) -> None:
    """Write a file, readable only by its owner, so that a crash leaves all of it or none."""
    write_unfinished(path, data)
    finish_file(path, os.getpid())


def write_unfinished(path: Path, data: bytes) -> None:
    """Write and flush a file under a temporary name, which `finish_file` changes to `path`."""
    unfinished = _unfinished_path(path, os.getpid())
    try:
        with open(os.open(unfinished, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        unfinished.unlink(missing_ok=True)
        raise


def finish_file(path: Path, writer_pid: int) -> None:
    """Give its name to the file that the process `writer_pid` wrote with `write_unfinished`."""
    _unfinished_path(path, writer_pid).replace(path)
    flush_folder(path.parent)


def remove_unfinished(folder: Path, prefix: str = "") -> None:
    """Delete the files that were never finished, and whose names start with `prefix`."""
    for unfinished in folder.glob(f"{prefix}*.unfinished"):
        unfinished.unlink(missing_ok=True)


def remove_durably(path: Path) -> None:
    """Delete a file and flush its folder, so that a crash cannot reorder two deletions."""
    path.unlink(missing_ok=True)
    flush_folder(path.parent)


def flush_folder(path: Path) -> None:
    folder = os.open(path, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def cut_torn_tail(tail: TornTail) -> None:
    """Copy a torn tail to a `.torn-OFFSET` file, and truncate the segment before it."""
    with tail.path.open("r+b") as file:
        file.seek(tail.offset)
        torn = file.read()
        write_atomically(_torn_path(tail.path, tail.offset), torn)
        file.truncate(tail.offset)
    _log_cut(tail.path, tail.offset, len(torn))


def set_aside_pending(folder: Path) -> None:
    """Delete each pending segment that is empty, and rename any other to a `.torn-0` file."""
    for path in sorted(folder.glob(f"journal-*{PENDING_SUFFIX}")):
        size = path.stat().st_size
        if size <= FILE_HEADER.size:
            path.unlink()
        else:
            path.replace(_torn_path(path, 0))
            _log_cut(path, 0, size)


def _unfinished_path(path: Path, writer_pid: int) -> Path:
    # Named by pid: a killed exchange's snapshot writer may overlap with its successor's.
    return path.with_name(f"{path.name}.{writer_pid}.unfinished")


def _torn_path(segment: Path, offset: int) -> Path:
    return segment.with_suffix(f".torn-{offset}")


def _log_cut(segment: Path, offset: int, size: int) -> None:
    log.warning(
        "Cut a torn tail from the journal",
        file=str(segment),
        offset=offset,
        size=size,
        kept_in=str(_torn_path(segment, offset)),
    )
