"""Uploading and downloading the latest snapshot, which is kept in NATS's object store."""

import asyncio
from contextlib import suppress
from io import BytesIO

from msgspec import Struct, json
from nats.js import api
from nats.js.errors import NotFoundError

from gateways.journal import segments
from gateways.journal.durable_files import write_atomically
from gateways.journal.segments import as_journal_error
from gateways.replication.mirror import Mirror
from gateways.replication.stream import Stream

TIMEOUT_S = 30
_NAME = "snapshot"


class SnapshotInfo(Struct):
    """The description stored with a snapshot.

    The snapshot covers `count` records, all within the stream's first `sequence` messages.
    `first_segment` is the oldest segment that the leader's retention has kept.
    """

    count: int
    sequence: int
    first_segment: int


async def latest_info(stream: Stream) -> SnapshotInfo | None:
    """Return the description of the stored snapshot, or None if there is none."""
    with suppress(NotFoundError):
        store = await stream.snapshot_bucket()
        return json.decode((await store.get_info(_NAME)).description or "", type=SnapshotInfo)
    return None


async def upload(
    stream: Stream, mirror: Mirror, snapshot_info: SnapshotInfo, snapshot: bytes
) -> None:
    """Upload a snapshot, unless a later one is stored, and then purge the stream.

    The purge removes the segments that retention has removed locally. It comes second so that a
    standby can always start from the stored snapshot. The caller then saves the mirror's contents.
    """
    stored = await latest_info(stream)
    if stored is not None and stored.count > snapshot_info.count:
        return
    chunks = api.ObjectMetaOptions(max_chunk_size=stream.piece_size_max())
    meta = api.ObjectMeta(_NAME, json.encode(snapshot_info).decode(), options=chunks)
    async with asyncio.timeout(TIMEOUT_S):
        await (await stream.snapshot_bucket()).put(_NAME, snapshot, meta)
    if (first_kept := mirror.first_sequence_of(snapshot_info.first_segment)) > 1:
        await stream.purge(first_kept)
        mirror.forget_segments_before(snapshot_info.first_segment)


async def download(stream: Stream) -> tuple[SnapshotInfo, bytes]:
    """Return the stored snapshot's description and the bytes of its file."""
    snapshot = BytesIO()
    async with asyncio.timeout(TIMEOUT_S):
        found = await (await stream.snapshot_bucket()).get(_NAME, snapshot)
    # nats-py returns what it has so far if its client closes meanwhile.
    if snapshot.tell() != found.info.size:
        raise ConnectionError("the snapshot was cut short")
    return json.decode(found.info.description or "", type=SnapshotInfo), snapshot.getvalue()


def install(mirror: Mirror, snapshot_info: SnapshotInfo, snapshot: bytes) -> None:
    """Write a downloaded snapshot into the mirror, and delete other snapshots and expired segments.

    The mirror must already have reached `snapshot_info.sequence`.
    """
    path = segments.snapshot_path(mirror.folder, snapshot_info.count)
    with as_journal_error(path):
        write_atomically(path, snapshot)
        for other in set(segments.snapshot_paths(mirror.folder)) - {path}:
            other.unlink()
        mirror.remove_segments_before(snapshot_info.first_segment)
