"""Removing the snapshots and segments that are no longer wanted. It runs off the event loop."""

from pathlib import Path

from gateways.journal import segments
from gateways.journal.durable_files import remove_durably
from gateways.journal.files import Journal
from gateways.settings import JournalSection

SNAPSHOTS_KEPT = 2
MEBIBYTE = 1024 * 1024
DAY_S = 86_400


def prune(journal: Journal, settings: JournalSection, now_s: float) -> None:
    """Remove the old snapshots, and then the old segments that retention does not keep."""
    first_needed = _remove_snapshots(journal)
    if settings.retention_days or settings.retention_mb:
        _remove_segments(journal.folder, first_needed, settings, now_s)


def _remove_snapshots(journal: Journal) -> int:
    """Remove all but the newest snapshots, and return the first segment that must be kept.

    That is the segment that a start needs if the latest snapshot turns out to be damaged.
    """
    paths = segments.snapshot_paths(journal.folder)
    for path in paths[:-SNAPSHOTS_KEPT]:
        remove_durably(path)
    if len(paths) < SNAPSHOTS_KEPT:
        return 1
    oldest = segments.snapshot_count(paths[-SNAPSHOTS_KEPT])
    known = {count: n for count, n in journal.snapshot_segments.items() if count >= oldest}
    journal.snapshot_segments = known
    return known.get(oldest, 1)


def _remove_segments(
    folder: Path, first_needed: int, settings: JournalSection, now_s: float
) -> None:
    """Remove the oldest segments before `first_needed` while a retention limit is exceeded."""
    paths = {n: segments.segment_path(folder, n) for n in segments.segment_numbers(folder)}
    size = sum(path.stat().st_size for path in paths.values())
    for number, path in paths.items():
        status = path.stat()
        is_old = 0 < settings.retention_days * DAY_S < now_s - status.st_mtime
        is_over_size = 0 < settings.retention_mb * MEBIBYTE < size
        if number >= first_needed or not (is_old or is_over_size):
            return
        size -= status.st_size
        remove_durably(path)
