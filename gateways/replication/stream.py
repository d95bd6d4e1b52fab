"""A partition's stream, lease and snapshot, as NATS holds them."""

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
from gateways.replication.connection import Connection
from gateways.replication.retry import TROUBLE, Overtaken
from gateways.replication.stream_message import Piece
from gateways.settings import JournalSection

TIMEOUT_S = 1.0
PIECE_SIZE_MAX = 256 * 1024
# One read is replayed without a pause, and the lease must be looked at between two.
READ_COUNT_MAX = 256
READ_SIZE_MAX = 1024 * 1024
# The first that reads a batch with no consumer.
SERVER_VERSION_MIN = (2, 11)
_HEADERS_SIZE_MAX = 512
_WRITER = "Aemi-Writer"
_WRONG_LAST_SEQUENCE = 10071
_NAME_IN_USE = 10058
_NOT_CLUSTERED = 10074


class Stream:
    def __init__(self, connection: Connection, settings: JournalSection) -> None:
        self.name = f"AEMI_{settings.partition}"
        self._subject = f"aemi.{settings.partition}.journal"
        self._replicas = settings.replicas or (3 if len(settings.nats) >= 3 else 1)
        self.process_name = secrets.token_hex(8).encode()
        self._connection = connection
        # The lease's bucket, after the client through which it was opened.
        self._leases: tuple[object, KeyValue] | None = None
        self._writer = secrets.token_hex(8)

    @property
    def _js(self) -> JetStreamContext:
        return self._connection.client.jetstream(timeout=TIMEOUT_S)

    async def leases(self) -> KeyValue:
        """The lease's bucket. It is tied to the present client, so ask again for each use."""
        client = self._connection.client
        if self._leases is None or self._leases[0] is not client:
            self._leases = client, await self._js.key_value(f"{self.name}_lease")
        return self._leases[1]

    async def snapshots(self) -> ObjectStore:
        """The snapshot's store. It is tied to the present client, so ask again for each use."""
        return await self._js.object_store(f"{self.name}_snapshot")

    async def create(self) -> None:
        """Whatever is not there yet. The description tells this stream from a namesake."""
        js = self._js
        with suppress(NotFoundError):
            await self.leases()
            await self.snapshots()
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
        """For a reader, which makes nothing."""
        try:
            return await self.info()
        except NotFoundError:
            raise JournalError(f"NATS has no stream {self.name}; check the partition") from None

    async def info(self) -> api.StreamInfo:
        return await self._js.stream_info(self.name)

    def piece_size_max(self) -> int:
        return min(PIECE_SIZE_MAX, self._connection.client.max_payload - _HEADERS_SIZE_MAX)

    def begin_writing(self) -> None:
        """Under a new name, so that nothing from an earlier term passes for its own."""
        self._writer = secrets.token_hex(8)

    async def publish(self, piece: Piece, after: int) -> None:
        """It may be tried again: a copy is refused, and the first is then found in its place."""
        headers = {api.Header.EXPECTED_LAST_SEQUENCE.value: str(after), _WRITER: self._writer}
        try:
            await self._js.publish(self._subject, piece.encode(), TIMEOUT_S / 2, None, headers)
        except APIError as error:
            if error.err_code != _WRONG_LAST_SEQUENCE:
                raise
            if await self._writer_of(after + 1) != self._writer:
                raise Overtaken(0, "another process has written to the stream") from None

    async def _writer_of(self, sequence: int) -> str | None:
        """Raises while that message may still be on its way to the replicas."""
        try:
            return ((await self._js.get_msg(self.name, sequence)).headers or {}).get(_WRITER)
        except NotFoundError:
            if (await self.info()).state.last_seq in (sequence - 1, sequence):
                raise
            return None

    async def read(self, after: int) -> list[Piece]:
        """Some of the pieces that follow this one. Any replica answers, so they may be none.

        It needs no consumer, which could die with its server and not be made again in an election.
        """
        request = {"seq": after + 1, "next_by_subj": self._subject}
        request |= {"batch": READ_COUNT_MAX, "max_bytes": READ_SIZE_MAX}
        found: list[Piece] = []
        client = self._connection.client
        inbox = await client.subscribe(client.new_inbox())
        try:
            asked = f"$JS.API.DIRECT.GET.{self.name}"
            await client.publish(asked, json.encode(request), inbox.subject)
            while True:
                message = await inbox.next_msg(TIMEOUT_S)
                if (message.headers or {}).get("Nats-Sequence") != str(after + len(found) + 1):
                    return found
                found.append(stream_message.decode(message.data))
        finally:
            await inbox.unsubscribe()

    async def purge(self, first_kept: int) -> None:
        await self._js.purge_stream(self.name, first_kept)


@asynccontextmanager
async def connected(settings: JournalSection, waits: bool) -> AsyncIterator[Stream]:
    """If it waits, it keeps trying until NATS answers. It reconnects for ever."""
    connection = Connection(settings, is_logged=waits)
    try:
        async with asyncio.timeout(None if waits else 5 * TIMEOUT_S):
            await connection.open()
    except TROUBLE as error:
        said = "; ".join(connection.causes.values()) or str(error) or "no answer"
        raise JournalError(f"journal.nats cannot be reached: {said}") from None
    try:
        version = connection.client.connected_server_version
        if (version.major, version.minor) < SERVER_VERSION_MIN:
            raise JournalError("journal.nats needs nats-server 2.11 or later")
        yield Stream(connection, settings)
    finally:
        await connection.close()
