"""Access to a partition's objects in NATS: its stream, lease bucket and snapshot store."""

import asyncio
import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from msgspec import json
from nats.js import JetStreamContext, api
from nats.js.errors import APIError, BadRequestError, NotFoundError, ServerError
from nats.js.kv import KeyValue
from nats.js.object_store import ObjectStore

from gateways.journal.segments import JournalError
from gateways.replication import stream_message
from gateways.replication.connection import NatsConnection
from gateways.replication.retry import RETRYABLE_ERRORS, LeadershipLost
from gateways.replication.stream_message import Piece
from gateways.settings import JournalSection

TIMEOUT_S = 1.0
PIECE_SIZE_MAX = 256 * 1024
# Reads are small because each is replayed without yielding, and the lease needs regular checks.
READ_COUNT_MAX = 256
READ_SIZE_MAX = 1024 * 1024
# The first nats-server version that can return a batch of messages without a consumer.
SERVER_VERSION_MIN = (2, 11)
_HEADERS_SIZE_MAX = 512
_WRITER_HEADER = "Aemi-Writer"
# JetStream API error codes.
_WRONG_LAST_SEQUENCE = 10071
_NAME_IN_USE = 10058
_NOT_CLUSTERED = 10074


class Stream:
    """The JetStream stream that holds one partition's journal, with its two buckets."""

    def __init__(self, connection: NatsConnection, settings: JournalSection) -> None:
        self.name = f"AEMI_{settings.partition}"
        self._subject = f"aemi.{settings.partition}.journal"
        self._replicas = settings.replicas or (3 if len(settings.nats) >= 3 else 1)
        self.process_name = secrets.token_hex(8).encode()
        self._connection = connection
        # The lease's bucket, and the client through which it was opened.
        self._lease_bucket: KeyValue | None = None
        self._lease_client: object = None
        self._writer_id = secrets.token_hex(8)

    @property
    def _js(self) -> JetStreamContext:
        return self._connection.client.jetstream(timeout=TIMEOUT_S)

    async def lease_bucket(self) -> KeyValue:
        """Return the lease's bucket. It is tied to the current client, so do not keep it."""
        client = self._connection.client
        if self._lease_bucket is None or self._lease_client is not client:
            self._lease_bucket = await self._js.key_value(f"{self.name}_lease")
            self._lease_client = client
        return self._lease_bucket

    async def snapshot_bucket(self) -> ObjectStore:
        """Return the snapshot's object store.

        It is tied to the current client, so do not keep it.
        """
        return await self._js.object_store(f"{self.name}_snapshot")

    async def create(self) -> None:
        """Create the stream and its two buckets, unless they exist.

        The stream gets a random description, which distinguishes it from an earlier one of the same
        name.
        """
        js = self._js
        with suppress(NotFoundError):
            await self.lease_bucket()
            await self.snapshot_bucket()
            await self.info()
            return
        config: dict[str, Any] = {"replicas": self._replicas, "storage": api.StorageType.FILE}
        try:
            await js.create_key_value(bucket=f"{self.name}_lease", **config)
            await js.create_object_store(f"{self.name}_snapshot", **config)
            await js.add_stream(
                name=self.name,
                subjects=[self._subject],
                description=f"AEMI journal {secrets.token_hex(8)}",
                num_replicas=self._replicas,
                allow_direct=True,
                discard=api.DiscardPolicy.NEW,
                storage=api.StorageType.FILE,
            )
        except (BadRequestError, ServerError) as error:
            if error.err_code == _NOT_CLUSTERED:
                raise JournalError("NATS is not a cluster; set journal.replicas = 1") from None
            if error.err_code != _NAME_IN_USE:
                raise

    async def find(self) -> api.StreamInfo:
        """Return the stream's info, or raise `JournalError` if the stream does not exist."""
        try:
            return await self.info()
        except NotFoundError:
            raise JournalError(f"NATS has no stream {self.name}; check the partition") from None

    async def info(self) -> api.StreamInfo:
        return await self._js.stream_info(self.name)

    def piece_size_max(self) -> int:
        return min(PIECE_SIZE_MAX, self._connection.client.max_payload - _HEADERS_SIZE_MAX)

    def begin_writing(self) -> None:
        """Choose a new writer id, so that messages from an earlier leadership do not match it."""
        self._writer_id = secrets.token_hex(8)

    async def publish(self, piece: Piece, after: int) -> None:
        """Publish a piece as message `after + 1`, or raise `LeadershipLost` if another writer did.

        Retrying is safe: JetStream rejects the duplicate, and the writer id shows that the first
        attempt succeeded.
        """
        headers = {
            api.Header.EXPECTED_LAST_SEQUENCE.value: str(after),
            _WRITER_HEADER: self._writer_id,
        }
        try:
            await self._js.publish(self._subject, piece.encode(), TIMEOUT_S / 2, None, headers)
        except APIError as error:
            if error.err_code != _WRONG_LAST_SEQUENCE:
                raise
            if await self._writer_of(after + 1) != self._writer_id:
                raise LeadershipLost(0, "another process has written to the stream") from None

    async def _writer_of(self, sequence: int) -> str | None:
        """Return the writer id on a message, or None if it has none or is gone.

        Raises `NotFoundError` while the message may still be on its way to the replicas.
        """
        try:
            return ((await self._js.get_msg(self.name, sequence)).headers or {}).get(_WRITER_HEADER)
        except NotFoundError:
            if (await self.info()).state.last_seq in (sequence - 1, sequence):
                raise
            return None

    async def read(self, after: int) -> list[Piece]:
        """Return a batch of the consecutive pieces that follow sequence number `after`.

        Any replica may answer, so the batch can be empty. This uses a direct get, because a
        consumer could die with its server, and cannot be recreated during an election.
        """
        request = {"seq": after + 1, "next_by_subj": self._subject}
        request |= {"batch": READ_COUNT_MAX, "max_bytes": READ_SIZE_MAX}
        pieces: list[Piece] = []
        client = self._connection.client
        inbox = await client.subscribe(client.new_inbox())
        try:
            subject = f"$JS.API.DIRECT.GET.{self.name}"
            await client.publish(subject, json.encode(request), inbox.subject)
            while True:
                message = await inbox.next_msg(TIMEOUT_S)
                if (message.headers or {}).get("Nats-Sequence") != str(after + len(pieces) + 1):
                    return pieces
                pieces.append(stream_message.decode(message.data))
        finally:
            await inbox.unsubscribe()

    async def purge(self, first_kept: int) -> None:
        """Delete the messages before sequence number `first_kept`."""
        await self._js.purge_stream(self.name, first_kept)


@asynccontextmanager
async def open_stream(settings: JournalSection, waits: bool) -> AsyncIterator[Stream]:
    """Connect to NATS, and yield the partition's stream.

    With `waits`, the first connection is retried until NATS answers. Otherwise `JournalError` is
    raised after a few seconds. Once connected, it reconnects indefinitely.
    """
    connection = NatsConnection(settings, log_errors=waits)
    try:
        async with asyncio.timeout(None if waits else 5 * TIMEOUT_S):
            await connection.open()
    except RETRYABLE_ERRORS as error:
        reason = "; ".join(connection.recent_errors.values()) or str(error) or "no answer"
        raise JournalError(f"journal.nats cannot be reached: {reason}") from None
    try:
        version = connection.client.connected_server_version
        if (version.major, version.minor) < SERVER_VERSION_MIN:
            raise JournalError("journal.nats needs nats-server 2.11 or later")
        yield Stream(connection, settings)
    finally:
        await connection.close()
