"""The latest snapshot, in NATS's object store."""

import asyncio
from contextlib import suppress
from io import BytesIO

from msgspec import Struct, json
from nats.js import api
from nats.js.errors import NotFoundError

from gateways.journal import segments
from gateways.journal.files import write_whole
from gateways.journal.segments import explained
from gateways.replication.mirror import Mirror
from gateways.replication.stream import Stream

TIMEOUT_S = 30
_NAME = "snapshot"


class Label(Struct):
    """It stands for `count` records, all within the stream's first `sequence` messages."""

    count: int
    sequence: int
    first_segment: int


async def label_of(stream: Stream) -> Label | None:
    with suppress(NotFoundError):
        store = await stream.snapshots()
        return json.decode((await store.get_info(_NAME)).description or "", type=Label)
    return None


async def put(stream: Stream, mirror: Mirror, label: Label) -> None:
    """Only then does the stream lose what retention has removed."""
    shelved = await label_of(stream)
    if shelved is not None and shelved.count > label.count:
        return
    chunks = api.ObjectMetaOptions(max_chunk_size=stream.piece_size_max())
    meta = api.ObjectMeta(_NAME, json.encode(label).decode(), options=chunks)
    with segments.snapshot_path(mirror.folder, label.count).open("rb") as file:
        async with asyncio.timeout(TIMEOUT_S):
            await (await stream.snapshots()).put(_NAME, file, meta)
    if (first_kept := mirror.start_of(label.first_segment)) > 1:
        await stream.purge(first_kept)
        mirror.forget_before(label.first_segment)


async def get(stream: Stream) -> tuple[Label, bytes]:
    snapshot = BytesIO()
    async with asyncio.timeout(TIMEOUT_S):
        found = await (await stream.snapshots()).get(_NAME, snapshot)
    # nats-py returns what it has so far if its client closes meanwhile.
    if snapshot.tell() != found.info.size:
        raise ConnectionError("the snapshot was cut short")
    return json.decode(found.info.description or "", type=Label), snapshot.getvalue()


def install(mirror: Mirror, label: Label, snapshot: bytes) -> None:
    """Once the mirror has reached the label's sequence number."""
    path = segments.snapshot_path(mirror.folder, label.count)
    with explained(path):
        write_whole(path, snapshot)
        for other in set(segments.snapshot_paths(mirror.folder)) - {path}:
            other.unlink()
        mirror.forget_before(label.first_segment)
